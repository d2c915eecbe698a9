// The times at which a state is recorded, and the walk through them.
#pragma once

#include "host/analysis/analysis.hpp"
#include "kernels/observers/samples.hpp"

#include <mutex>

namespace shoal {

inline constexpr std::int64_t max_samples = 20'000'001;

/// --samples and --at.
std::vector<Flag> sampling_flags();
/// The times that --at lists, unless --samples prevails.
std::optional<std::vector<double>> listed_times(Options& options);

class Sampling {
public:
  /// Reads --transient, --time, --samples and --at. With `equal_gaps`, times that must lie on
  /// steps keep equal distances, and may end early for it.
  Sampling(Setup& setup, double default_time, std::int64_t default_samples,
           bool equal_gaps = false);

  [[nodiscard]] const Sequence& times() const { return times_; }
  [[nodiscard]] std::int64_t count() const { return times_.size(); }
  [[nodiscard]] Axis axis() const { return {"time", "t", times_}; }
  [[nodiscard]] static KernelSpec kernel();
  [[nodiscard]] std::int64_t rows() const;

  /// Receives a sample's number and the tile row of its first variable. A failed path has NaN.
  using Visit = std::function<void(std::int64_t sample, std::int64_t row, Harvest&)>;
  /// Runs a prepared batch through all samples. Its status row is fetched too.
  Harvest run(Batch& batch, const Visit& visit) const;

private:
  [[nodiscard]] double reached_at(std::int64_t sample) const;
  [[nodiscard]] const std::vector<double>& table() const;
  [[nodiscard]] int window() const;

  const Setup& setup_;
  kernel::Samples::Rows rows_;
  Sequence times_;
  mutable std::vector<double>
      table_; ///< Made at its first use, once the study has passed its limits.
  mutable std::once_flag is_tabled_;
};

} // namespace shoal
