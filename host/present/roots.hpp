// How equilibria are marked. Stable ones are filled or solid, and all others open or dashed.
#pragma once

#include "host/present/view.hpp"

namespace shoal {

/// The name of a kind or of a bifurcation, for a reader.
std::string in_words(const std::string& name);

/// Without points yet.
plot::Series root_line(const ResultFile& result, double kind);

/// Adds `look` with the points whose code is `wanted`, if there are any.
void add_where(plot::Panel& panel, plot::Series look, const std::vector<double>& codes,
               double wanted, const std::vector<double>& x, const std::vector<double>& y);
/// A series of markers for each kind that occurs.
void add_roots(plot::Panel& panel, const ResultFile& result, const std::vector<double>& kinds,
               const std::vector<double>& x, const std::vector<double>& y, double size);

/// One cell: the rate of one variable, a map's graph and cobweb, or the flow in a plane.
void draw_portrait(const View& view, plot::Figure& figure);

} // namespace shoal
