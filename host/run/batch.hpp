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
  const std::atomic<bool>* interrupt = nullptr; ///< Set from outside, as by Ctrl-C.
  std::atomic<bool> abandoned = false;          ///< Set when one thread fails.
  std::atomic<std::int64_t> steps = 0;          ///< Summed over trajectories.
};

class Batch {
public:
  Batch(RunState& run, int worker_index);

  /// Lays out a tile of `rows` rows and the coefficients, with these cells at their start.
  void prepare(std::int64_t rows, Span cells);
  Tile& tile() { return tile_; }
  /// Hands the tile to the device, once the analysis has filled in its own rows.
  void start(std::span<const double> table = {});

  /// Takes the steps from `begin` to `end`. `settings_for(from, to)` gives each slice's settings.
  template <class SettingsFor>
  void advance(std::int64_t begin, std::int64_t end, SettingsFor settings_for) {
    do {
      const std::int64_t stop = end_of_slice(begin, end);
      const auto settings = settings_for(begin, stop);
      run_slice(begin, stop, &settings);
      begin = stop;
    } while (begin < end);
  }

  void fetch(Span rows) { worker_->fetch(rows); }

private:
  [[nodiscard]] std::int64_t end_of_slice(std::int64_t begin, std::int64_t end) const;
  void run_slice(std::int64_t begin, std::int64_t end, const void* settings);

  RunState& run_;
  std::unique_ptr<Worker> worker_;
  Coefficients coefficients_;
  Tile tile_;
  std::int64_t slice_steps_ = kernel::leg_steps;
};

} // namespace shoal
