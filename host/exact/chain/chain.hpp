// The reactions of one species as a Markov chain on the whole numbers.
#pragma once

#include "host/exact/diffusion.hpp"

#include <span>

namespace shoal::exact {

/// Doubles hold every whole number up to here, with room for a jump.
inline constexpr double largest_count = 0x1p50;

/// The terms of the chain, derived once for all parameters.
struct Reactions {
  /// Throws InputError unless the model is one species that only its reactions change.
  explicit Reactions(const Model& model);

  const Model& model;
  /// The model's own, since a simplified 1 - n/K need not be zero at n = K.
  Graph graph;
  std::vector<NodeId> gross; ///< For each rate, the size of the terms that cancel in it.
  std::vector<NodeId> marks; ///< See marks_of().
};

struct Jump {
  double rate;
  double target; ///< Within the bounds.
};

/// What can happen at some states.
struct Moves {
  std::size_t width = 0;       ///< The number of reactions.
  std::vector<Jump> jumps;     ///< For each state, one of each reaction.
  std::vector<int> conditions; ///< The first that holds at each state, or -1.

  [[nodiscard]] std::span<const Jump> from(std::size_t state) const {
    return std::span(jumps).subspan(state * width, width);
  }
};

/// For one set of parameters, and one thread's use.
struct Chain {
  const Reactions& reactions;
  std::shared_ptr<Terms> terms;
  double start;
  std::array<double, 2> bounds; ///< The lower side is 0, and the upper 1.
  bool absorbs;
  bool has_thresholds = true; ///< False to leave the model's conditions out.

  /// Rates are as the model gives them, so they may be negative. A jump that changes nothing, or
  /// starts on an absorbing bound, has the rate 0.
  [[nodiscard]] Moves at(const std::vector<double>& states) const;
  [[nodiscard]] int conditions() const {
    return has_thresholds ? static_cast<int>(reactions.model.conditions.size()) : 0;
  }
  [[nodiscard]] int condition_at(double state) const { return at({state}).conditions[0]; }
  /// Positive until the condition holds.
  [[nodiscard]] std::vector<double> event(int condition, const std::vector<double>& states) const;
  /// Throws Unsolvable unless the start is a whole number.
  void check_start() const;
  /// Throws Unsolvable unless this jump of a reaction can be made.
  void check(double state, std::size_t reaction, Jump jump) const;
  /// The nearest whole number on one side of the start that meets a condition, or NaN.
  [[nodiscard]] double threshold(int side) const;
};

/// The nearest whole number, if only rounding keeps x from it, and else x.
double snapped(double x);
/// Whole numbers from `first` up or down to `last`, each about 9 % farther than the one before.
std::vector<double> strides(double first, double last);
/// The first whole number from `outside` towards `inside` at which a test holds.
double first_whole(double outside, double inside, const std::function<bool(double)>& holds);

} // namespace shoal::exact
