// The times at which a state is recorded, and the walk through them.
#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

/// --samples and --at.
std::vector<Flag> sampling_flags();

class Sampling {
public:
  /// Reads --transient, --time, --samples and --at.
  Sampling(Setup& setup, double default_time, std::int64_t default_samples);

  [[nodiscard]] std::int64_t count() const { return std::ssize(times_); }
  [[nodiscard]] std::int64_t steps() const { return step(count() - 1); }
  [[nodiscard]] Axis axis() const { return {"time", "t", times_}; }
  [[nodiscard]] static KernelSpec kernel();
  [[nodiscard]] std::int64_t rows() const;

  /// Receives a sample's number and the tile row of its first variable.
  using Visit = std::function<void(std::int64_t sample, std::int64_t row)>;
  /// Starts a prepared batch and runs it through all samples. Its status row is fetched too.
  void run(Batch& batch, const Visit& visit) const;

private:
  [[nodiscard]] std::int64_t step(std::int64_t sample) const {
    return static_cast<std::int64_t>(table_[2 * sample]);
  }
  [[nodiscard]] std::int64_t window() const;

  int variables_;
  std::vector<double> times_;
  std::vector<double> table_;
};

} // namespace shoal
