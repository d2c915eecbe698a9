// A model's reactions as exact jumps, in the form that kernels/jumps/layout.hpp describes.
#pragma once

#include "host/model/graph.hpp"
#include "kernels/jumps/layout.hpp"

namespace shoal {

struct Model;

struct Jumps {
  using Outputs = std::vector<NodeId>;

  Outputs flows; ///< The drift between reactions.
  std::array<Outputs, static_cast<int>(kernel::Reacting::count)> functions;
  Outputs due_times; ///< Of each event, after the time.
  bool has_flow = false;
  /// Whether anything but a rate or a reset changes between reactions, so that steps must be short.
  bool moves = false;
  bool is_chain = false;

  Outputs& operator[](kernel::Reacting which) { return functions.at(static_cast<int>(which)); }
};

/// Each variable's kernel::JumpTrait bits.
std::vector<int> jump_traits_of(const Model& model);

/// Gives a model its `jump_traits` and its `jumps`. The tolerance is that of its equations.
void make_jumps(Model& model, double tolerance, bool is_single);

/// A change or a start such as 0.1*30 is meant as a whole number if it is this near to one.
inline constexpr double nearly_whole = 0x1p-40;

} // namespace shoal
