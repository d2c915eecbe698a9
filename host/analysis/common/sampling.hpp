// The times at which a state is recorded, and the walk through them.
#pragma once

#include "host/study/analysis.hpp"
#include "kernels/observers/samples.hpp"

#include <mutex>

namespace shoal {

inline constexpr std::int64_t max_samples = 20'000'001;

/// --samples and --at.
struct SampleSettings {
  explicit SampleSettings(Settings& settings);

  /// The times that --at lists, unless --samples prevails.
  [[nodiscard]] std::optional<std::vector<double>> listed_times() const;

  Count samples;
  Setting<std::vector<double>> at;
};

class Sampling {
public:
  /// Also reads --transient and --time. With `equal_gaps`, times that must lie on steps keep equal
  /// distances, and may end early for it.
  Sampling(Setup& setup, const SampleSettings& settings, double default_time,
           std::int64_t default_samples, bool equal_gaps = false);

  [[nodiscard]] const Sequence& times() const { return times_; }
  [[nodiscard]] bool is_listed() const { return is_listed_; }
  [[nodiscard]] std::int64_t count() const { return times_.size(); }
  [[nodiscard]] Axis axis() const { return {"time", "t", times_}; }
  [[nodiscard]] static KernelSpec kernel();
  [[nodiscard]] std::int64_t rows() const;

  /// Runs a prepared batch through all samples, and fetches its status row too. It calls
  /// `visit(sample, row, scratch)` with the tile row of the sample's first variable. A failed path
  /// has NaN there.
  template <class Scratch, class Visit>
  Scratch run(Batch& batch, Visit visit) const {
    return batch.play<Scratch>(table(), [&](std::int64_t round, Scratch& scratch) {
      const Span samples = advance(batch, round);
      for (int k = 0; k < samples.count; ++k) {
        visit(samples.first + k, rows_.sample(k), scratch);
      }
      return samples.end() < count();
    });
  }

private:
  /// Records and fetches one window of samples.
  Span advance(Batch& batch, std::int64_t round) const;
  [[nodiscard]] double reached_at(std::int64_t sample) const;
  [[nodiscard]] const std::vector<double>& table() const;
  [[nodiscard]] int window() const;

  const Setup& setup_;
  kernel::Samples::Rows rows_;
  Sequence times_;
  bool is_listed_ = false;
  /// Made at its first use, once the study has passed its limits.
  mutable std::vector<double> table_;
  mutable std::once_flag is_tabled_;
};

} // namespace shoal
