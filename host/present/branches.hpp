// `basins` over parameters: its branches, and their shares of the starts.
#pragma once

#include "host/present/commands.hpp"

namespace shoal {

/// Of so many attractors or branches.
plot::Colour basin_colour(std::int64_t number, std::int64_t count);

/// The grid's axes that set parameters. None if the result has no branches.
std::vector<std::string> parameter_axes(const ResultFile& result);

/// An attractor's index on each of those.
Indices parameters_of(const ResultFile& result, std::int64_t attractor);

/// Whether a place agrees with the view on every axis that is held.
bool is_in_view(const View& view, const Indices& place);

/// Each branch's number and regimes, with its colour.
std::vector<plot::Category> branch_categories(const ResultFile& result);

/// A point on an attractor, in its first few variables.
std::string state_text(const ResultFile& result, std::int64_t attractor);

void summarize_branches(const ResultFile& result, Summary& summary);

/// For a view that shows one or two axes of parameters.
void draw_shares(const View& view, plot::Figure& figure);

} // namespace shoal
