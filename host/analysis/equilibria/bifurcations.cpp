#include "host/analysis/equilibria/bifurcations.hpp"

#include <algorithm>

namespace shoal {

BifurcationMarks::BifurcationMarks(const Box& box, const Stability& stability)
    : box_(box), stability_(stability) {
  for (int i = 0; i < box.size(); ++i) {
    widths_.push_back(box.width(i));
  }
}

/// Whether a root lies beyond a wall of the box, and the neighbouring cell has none beyond that
/// wall. A root that leaves through infinity returns from the other side with its stability
/// changed, and that is no branch point.
bool BifurcationMarks::escapes(const Root& root, const std::vector<Root>& there) const {
  for (int wall = 0; wall < 2 * box_.size(); ++wall) {
    const auto is_beyond = [&](const Root& other) {
      const double x = other.state[wall / 2];
      return box_.kept[wall] != box_.ends[wall] &&
             (wall % 2 == 0 ? x < box_.ends[wall] : x > box_.ends[wall]);
    };
    if (is_beyond(root) && std::ranges::none_of(there, is_beyond)) {
      return true;
    }
  }
  return false;
}

void BifurcationMarks::add(const std::vector<Root>& here, const std::vector<Root>& there, Side side,
                           double* marks) const {
  const std::vector<Bifurcation> changes = stability_.changes(here, there, widths_, side.wins_ties);
  for (std::size_t k = 0; k < changes.size(); ++k) {
    const auto before = static_cast<Bifurcation>(static_cast<int>(marks[k]));
    const Bifurcation change = changes[k] == Bifurcation::branch_point && escapes(here[k], there)
                                   ? Bifurcation::none
                                   : changes[k];
    Bifurcation mark = std::max(before, change);
    // A root exactly on a fold vanishes to one side. To the other it splits in two, which looks
    // like a change of stability. At the end of an axis, that side may be the only one.
    if ((mark == Bifurcation::branch_point || side.is_only) &&
        stability_.kind(here[k]) == Kind::degenerate &&
        (before == Bifurcation::fold || change == Bifurcation::fold ||
         (side.is_only && stability_.splits(here[k], there, widths_)))) {
      mark = Bifurcation::fold;
    }
    marks[k] = static_cast<double>(mark);
  }
}

} // namespace shoal
