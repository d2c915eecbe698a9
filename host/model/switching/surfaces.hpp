// Finds the switches in expressions, and puts a mode in the place of each.
#pragma once

#include "host/model/switching/terms.hpp"

#include <set>

namespace shoal {

struct Surface {
  Expr function; ///< It is zero on the surface or, for a staircase, whole. Inner modes are fixed.
  Expr side;     ///< The leaf that stands for its mode,
  Expr own_side; ///< and the value that this should have.
  int traits = 0;

  [[nodiscard]] bool has(kernel::TriggerTrait trait) const { return (traits & trait) != 0; }
};

/// Whether an operation has a jump or a kink.
bool is_switch(Op op);
/// The nodes that stand for a model's bounds, which have a treatment of their own.
std::set<NodeId> clamps_of(const Model& model);

class Surfaces {
public:
  explicit Surfaces(Model& model);

  /// The expression under fixed modes.
  Expr lock(Expr e) { return lock_(e); }

  /// The expression with each variable in the place of its clamped reading.
  Expr unclamp(Expr e) { return unclamp_(e); }
  /// Returns its side. The distance is positive within the bound.
  Expr add_bound(Expr distance);

  /// From now on, a test for equality on a known surface reads its side. `if(v == 0, 0, sign(v))`
  /// would otherwise be zero on both sides of it.
  void lock_equalities();

  /// From now on, a switch on no known surface stays a switch, and an equality stays as it is.
  void close();

  /// Inner ones come first. Those in the state have a mode, and those in time a clock.
  std::vector<Surface> in_state;
  std::vector<Surface> in_time;

private:
  std::optional<Expr> replace(Expr e);
  std::optional<Expr> equality_of(Expr a, Expr b);
  /// A function's sign, if its zero is this surface.
  std::optional<Expr> sign_by(const Surface& known, Expr function);
  Expr sign_of(Expr function, int traits);
  Expr stair_of(Expr function, Expr own_side);
  Expr row_of_table(Expr argument, Expr table);
  [[nodiscard]] std::optional<Expr> known_side(Expr own_side) const;
  Expr add(Surface surface);

  std::set<NodeId> clamps_;
  Rewriter lock_;
  Rewriter unclamp_;

  bool locks_equalities_ = false;
  bool is_closed_ = false;
};

} // namespace shoal
