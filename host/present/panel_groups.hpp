// Which panels of several figures show the same thing.
#pragma once

#include "host/present/overlay.hpp"

#include <array>

namespace shoal {

/// A panel of the k-th figure.
struct Member {
  std::size_t k;
  plot::Panel* panel;
};

/// On x, y and z. A plane of starts is the plane of the variables.
std::array<std::string, 3> quantities_of(const plot::Panel& panel);

/// The n-th panel with some axes in one figure goes with the n-th in each other.
std::vector<std::vector<Member>> matching_panels(std::vector<LabelledFigure>& figures);
/// The maxima and minima of a variable go with another result's panel of that variable, as the
/// cycles of a bifurcation diagram do with its equilibria.
void join_turning_points(std::vector<std::vector<Member>>& groups);

bool same_points(const plot::Series& a, const plot::Series& b);
bool is_same_in_all(const std::vector<Member>& members);

} // namespace shoal
