// Cases and draws in the summary and the picture of any command.
#pragma once

#include "host/present/commands.hpp"

namespace shoal {

/// The model's names for what an axis of cases or draws sets.
std::vector<std::string> factor_names(const ResultFile& result, const DatasetInfo& axis);

/// The numbers of a few cases, or the quantiles over the draws and the share of each regime.
void summarize_design(const ResultFile& result, Summary& summary);

/// Calls `visit(label, place)` for each combination of indices on some axes, if there are no more
/// than `most`. Says whether it did.
bool for_each_place(const ResultFile& result, const std::vector<std::string>& axes,
                    std::int64_t most,
                    const std::function<void(const std::string&, const Indices&)>& visit);

/// The errors that go with a dataset, or an empty name.
std::string errors_of(const ResultFile& result, const std::string& dataset);

/// For a view with draws: a scatter plot of each number against each factor.
void draw_against_factors(const View& view, const std::vector<CellNumber>& numbers,
                          plot::Figure& figure);

/// The draws in the plane of their first two factors, coloured by codes from read().
plot::Panel draws_by_category(const View& view, const std::string& title,
                              const std::vector<double>& codes,
                              const std::vector<plot::Category>& categories);

} // namespace shoal
