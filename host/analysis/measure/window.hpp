// The times of `measure`: a transient, and then the observed time in blocks.
#pragma once

#include "host/study/setup.hpp"

namespace shoal {

class MeasureWindow {
public:
  /// Reads --transient and --time.
  explicit MeasureWindow(Setup& setup);

  [[nodiscard]] double end() const { return transient_ + ends_.back(); }
  /// From the start of the first block to the end of each.
  [[nodiscard]] const std::vector<double>& block_ends() const { return ends_; }

  /// Runs a batch through a block, or through the transient for -1.
  void advance(Batch& batch, int block, Batch::Ends ends) const;

private:
  const Setup& setup_;
  double transient_ = 0;
  std::vector<double> ends_;

  // A fixed step is shortened until it divides the transient, and again for the observed time.
  double first_step_;
  double step_;
  double origin_ = 0;
};

} // namespace shoal
