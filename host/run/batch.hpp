// One thread's tile on a device, advanced in slices short enough to report on and to stop.
#pragma once

#include "host/device/device.hpp"
#include "host/run/grid.hpp"

#include <atomic>

namespace shoal {

/// Thrown through the work in progress when a run is asked to stop.
struct Interrupted : std::runtime_error {
  Interrupted() : std::runtime_error("interrupted") {}
};

/// What the threads of a run share.
struct RunState {
  const Model& model;
  const Grid& grid;
  const Device& device;
  double dt;
  std::uint64_t seed;
  const std::atomic<bool>* interrupt = nullptr; ///< Set from outside, as by Ctrl-C.
  std::atomic<bool> abandoned = false;          ///< Set when one thread fails.
  std::atomic<std::int64_t> steps = 0;          ///< Taken, summed over trajectories.
  std::atomic<std::int64_t> lane_steps = 0; ///< The same with the idle lanes of part-filled packs.
  std::atomic<double> covered = 0; ///< Steps taken, and those that an early end has spared.
};

/// Consecutive paths of one cell.
struct Bundle {
  std::int64_t cell = 0;
  Span paths{0, 1};
};

/// A range of paths, numbered through all cells in turn, as one bundle per cell.
std::vector<Bundle> bundles_of(Span range, std::int64_t paths_per_cell = 1);

class Batch {
public:
  Batch(RunState& run, int worker_index);

  /// Lays out a tile with `rows` rows for the observer and these paths, in order, at their start.
  void prepare(std::int64_t rows, const std::vector<Bundle>& bundles);
  Tile& tile() { return tile_; }
  /// Hands the tile to the device, once the analysis has filled in its own rows.
  void start(std::span<const double> table = {});

  /// Takes the steps from `begin` to `end`. `settings_for(from, to)` gives each slice's settings.
  template <class SettingsFor>
  void advance(std::int64_t begin, std::int64_t end, SettingsFor settings_for) {
    do {
      const std::int64_t stop = end_of_slice(begin, end);
      const auto settings = settings_for(begin, stop);
      run_slice(begin, stop, settings_of(settings));
      begin = stop;
    } while (begin < end);
  }

  /// Drops finished trajectories from later slices, which reorders the columns, and counts the
  /// others. `steps_left` is what the dropped ones are spared.
  std::int64_t compact(std::int64_t steps_left);

  /// Brings the first rows up to date in tile(), with the cause of each failure in the status.
  void fetch(std::int64_t rows);

private:
  [[nodiscard]] std::int64_t end_of_slice(std::int64_t begin, std::int64_t end) const;
  void run_slice(std::int64_t begin, std::int64_t end, Settings settings);
  [[nodiscard]] kernel::Launch launch(std::int64_t count) const;

  RunState& run_;
  std::unique_ptr<Worker> worker_;
  Coefficients coefficients_;
  Tile tile_;
  std::int64_t running_ = 0;
  std::int64_t granule_ = 1;
  std::int64_t slice_steps_ = kernel::leg_steps;
};

} // namespace shoal
