// Bounds as switching surfaces. A switch or an event can lie on a bound, as in if(N > 0, H, 0), and
// the state then never passes it. So steps end on the bounds of the variables that those read.
// An interpolant would pass a bound, so `measure` and adaptive runs have them end on all.
#pragma once

#include "host/model/switching/surfaces.hpp"
#include "host/model/switching/switching.hpp"

namespace shoal {

class LocatedBounds {
public:
  /// Makes their surfaces, which have to come first. Events always count as readers, and the
  /// equations' jumps if they are located.
  LocatedBounds(Model& model, Surfaces& surfaces, Locates locates);

  /// A variable's drift under its bounds, from the free one.
  [[nodiscard]] Expr confine(int variable, Expr drift) const;
  /// The expression without the kinks of these bounds, which a step's trial points would meet.
  [[nodiscard]] Expr smooth(Expr e) const;
  /// Whether a bound has a say in this rate.
  [[nodiscard]] bool stops(Expr e) const;
  /// Whether this is the side of an absorbing bound, which is never left.
  [[nodiscard]] bool absorbs(Expr side) const;
  /// Frees the tangents that make_walls() would pin: on arrival they need the saltation matrix, and
  /// a reflecting bound holds them as any surface does.
  void unpin() const;

private:
  struct Wall {
    int variable;
    Expr place;
    Expr side; ///< Positive within the bound.
    bool is_lower;
  };

  Model& model_;
  std::set<int> variables_; ///< Those that are read.
  std::vector<Wall> walls_;
};

} // namespace shoal
