// Where a model's Jacobian can be other than zero, and how to factorise it with little fill.
#pragma once

#include "host/model/expr.hpp"
#include "host/model/model.hpp"
#include "kernels/implicit/layout.hpp"

namespace shoal {

/// Of the factors for the stiff method, and of a Jacobian that tangent vectors keep for each stage.
/// A GPU's thread has 512 kB for them.
inline constexpr int max_slots = 8192;
inline constexpr int max_tangent_slots = 2600;

class Sparsity {
public:
  using Item = std::array<int, 3>;

  /// It stops once there are more than `max_slots`.
  explicit Sparsity(const Model& model);

  /// Each slot's row and column: the diagonal, the Jacobian's other entries, and then the fill.
  [[nodiscard]] const std::vector<std::pair<int, int>>& slots() const { return slots_; }
  [[nodiscard]] int entries() const { return entries_; }
  [[nodiscard]] bool fits(bool has_tangents) const {
    return std::ssize(slots_) <= (has_tangents ? max_tangent_slots : max_slots);
  }
  [[nodiscard]] std::vector<Item> list(kernel::Sparse which) const;

  /// The sets of variables that feed back on each other, if their growth is cheap to find.
  [[nodiscard]] const std::vector<std::vector<int>>& guarded_loops() const { return loops_; }
  /// Whether those hold all variables.
  [[nodiscard]] bool is_guarded() const { return is_guarded_; }
  /// -1 if there is none.
  [[nodiscard]] int slot(int row, int column) const { return slot_of_[row * n_ + column]; }
  [[nodiscard]] bool is_entry(int row, int column) const {
    return slot(row, column) >= 0 && slot(row, column) < entries_;
  }

private:
  void add(int row, int column);
  void find_loops();
  [[nodiscard]] int cost_of(const std::vector<int>& loop) const;
  void choose_pivots();
  [[nodiscard]] std::vector<Item> elimination() const;
  [[nodiscard]] std::vector<Item> substitution() const;

  int n_;
  int entries_ = 0;
  std::vector<std::pair<int, int>> slots_;
  std::vector<int> slot_of_;
  std::vector<int> pivots_;
  std::vector<std::vector<int>> loops_;
  bool is_guarded_ = true;
};

/// The modulus of the fastest eigenvalue with a positive real part, roughly, or no more than 0.
/// `jacobian` has a term for each entry. Input 0 is 1/h, and input 1 the relative rounding error.
Expr fastest_growth(const Model& model, const Sparsity& sparsity, std::vector<Expr> jacobian);

} // namespace shoal
