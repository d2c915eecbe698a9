// Gaussian elimination of a chain's generator Q without a subtraction: each pivot is the sum of the
// rates that leave its state (Grassmann, Taksar and Heyman, Operations Research 33, 1985). Every
// result therefore keeps its relative accuracy, however rare the exit.
#pragma once

#include "host/exact/chain/network.hpp"
#include "host/exact/chain/wide.hpp"

#include <complex>

namespace shoal::exact {

/// A number for each state of a network.
using Weights = std::vector<Wide>;

class Elimination {
public:
  /// A jump out of the window ends the path on a side that `escapes`, and is not made on another.
  /// Throws TooLarge.
  Elimination(Network given, std::array<bool, 2> escapes);

  /// Solves -Q x = f: the integral of f along the path from each state.
  [[nodiscard]] Weights accumulated(Weights f) const;
  /// Solves -x Q = p: the time spent in each state by paths that start from p.
  [[nodiscard]] Weights occupation(Weights p) const;

  static constexpr std::size_t batch = 8;
  using Batch = std::array<std::complex<double>, batch>;
  /// E exp(-s T) for the time T from the start to a condition. Each s has a positive real part.
  [[nodiscard]] Batch transform(const Batch& s) const;

  /// The entries of both factors, which is what one solution costs.
  [[nodiscard]] std::size_t entries() const { return lower_.size() + upper_.size(); }

  Network network;
  /// One state of each class that no jump leaves. The solutions end a path there at the rate 1.
  std::vector<int> traps;

private:
  void find_pattern();
  void factor();

  std::vector<double> arriving_; ///< The rate at which each state meets a condition,
  std::vector<double> escaping_; ///< and at which it escapes.
  Ragged<int> earlier_;          ///< The columns of each row of L, in order,
  Ragged<int> later_;            ///< and of U.
  std::vector<int> last_use_;    ///< The last row that needs each row.
  Weights lower_;
  Weights upper_;
  Weights stays_; ///< The reciprocals of the pivots.
};

} // namespace shoal::exact
