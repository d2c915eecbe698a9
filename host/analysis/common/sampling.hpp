// The times at which a state is recorded, and the walk through them.
#pragma once

#include "host/analysis/common/aliasing.hpp"
#include "host/base/lazy.hpp"
#include "host/study/analysis.hpp"
#include "kernels/reduce/samples.hpp"

namespace shoal {

inline constexpr std::int64_t max_samples = 20'000'001;
/// Of a result whose default samples are refined: 134 MB.
inline constexpr std::int64_t most_refined_values = 1 << 24;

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
           const DefaultSamples& defaults, bool equal_gaps = false);

  [[nodiscard]] const Sequence& times() const { return times_; }
  /// Throws InputError, at this flag, unless the times can give a spectrum.
  void check_for_spectrum(const Switch& flag) const;
  [[nodiscard]] std::int64_t count() const { return times_.size(); }
  [[nodiscard]] Axis axis() const { return {"time", "t", times_}; }
  [[nodiscard]] static KernelSpec kernel();
  /// A tile holds a window of samples at a time, unless it `keeps_all`.
  [[nodiscard]] std::int64_t rows(bool keeps_all = false) const;
  /// The first of the k-th sample in the tile.
  [[nodiscard]] int row_of(int k) const { return rows_.sample(k); }
  /// The rows that hold the samples, each of which is written before it is read. They may be idle
  /// where columns stay in place,
  [[nodiscard]] kernel::IdleRows sample_rows(bool keeps_all = false) const {
    return {rows_.sample(0), rows(keeps_all) - rows_.sample(0)};
  }
  /// and for jump paths they have to be.
  [[nodiscard]] kernel::IdleRows idle_rows() const {
    return setup_.method.jumps ? sample_rows() : kernel::IdleRows{};
  }
  [[nodiscard]] const Tape& start() const { return *start_; }

  struct Options {
    bool keeps_all = false;
    Batch::Ends ends = Batch::rarely;
    double* states = nullptr; ///< See kernel::KeepSamples.
  };
  using Window = kernel::Samples::Settings;

  /// Plays a started batch through all samples, and calls `visit` after each window. A failed path
  /// has values there that are not finite, and in the end the cause in its status.
  void run(Batch& batch, const Options& options,
           const std::function<void(const Window&)>& visit) const;

private:
  [[nodiscard]] double reached_at(std::int64_t sample) const;
  [[nodiscard]] std::vector<double> make_table() const;
  [[nodiscard]] int window() const;

  const Setup& setup_;
  kernel::Samples::Rows rows_;
  Sequence times_;
  bool is_listed_ = false;
  double length_ = 0; ///< The --time, unless the times are listed.
  /// Made at its first use, once the study has passed its limits.
  Lazy<Table<>> table_{[this] { return table_of(make_table()); }};
  Lazy<Tape> start_{
      [this] { return setup_.tape([](TapeWriter& tape) { tape.begin_trajectory(); }); }};
};

} // namespace shoal
