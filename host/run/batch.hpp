// One thread's tile on a device, advanced in slices short enough to report on, to save and to stop.
#pragma once

#include "host/device/device.hpp"
#include "host/run/checkpoint.hpp"
#include "host/run/grid.hpp"

#include <atomic>
#include <chrono>

namespace shoal {

struct Stepping {
  double dt = 1;        ///< The step, or the longest adaptive one.
  double tolerance = 0; ///< Zero for fixed steps.
  double most_steps = 0;
  std::uint64_t seed = 1;
  double brisk_weight = 1; ///< See kernel::Launch.

  [[nodiscard]] bool is_adaptive() const { return tolerance > 0; }
};

/// What the threads of a process share.
struct RunState {
  const Model& model;
  const Grid& grid;
  const Device& device;
  Stepping stepping;
  double checkpoint_seconds;
  const std::atomic<bool>* interrupt = nullptr; ///< Set from outside, as by Ctrl-C.
  std::atomic<bool> abandoned = false;          ///< Set when any thread or rank fails.
  std::atomic<double> steps = 0;                ///< These two feed the progress bar.
  std::atomic<double> covered = 0;

  [[nodiscard]] bool is_stopping() const {
    return abandoned || (interrupt != nullptr && *interrupt);
  }
};

/// Consecutive paths of one cell.
struct Bundle {
  std::int64_t cell = 0;
  Span paths{0, 1};
};

/// A range of paths, numbered through all cells in turn, as one bundle per cell.
std::vector<Bundle> bundles_of(Span range, std::int64_t paths_per_cell = 1);
/// The first paths of each of these cells.
std::vector<Bundle> bundles_in(std::span<const std::int64_t> cells, std::int64_t paths = 1);

class Batch {
public:
  using Save = std::function<void(Part)>;
  Batch(RunState& run, int worker_index, Save save);

  /// Takes up a part. If that has a snapshot, play() goes on from there.
  void begin(Part part);
  [[nodiscard]] const Effort& effort() const { return part_.effort; }

  /// Lays out a tile with `rows` rows for the observer and these paths, in order, at their start.
  void prepare(std::int64_t rows, const std::vector<Bundle>& bundles);
  [[nodiscard]] std::int64_t count() const { return tile_.count(); }
  /// The cell of each bundle.
  [[nodiscard]] const std::vector<std::int64_t>& cells() const { return cells_; }
  /// A row's value for the path that prepare() got at this place, wherever it has moved since.
  double& at(std::int64_t row, std::int64_t place) { return tile_.row(row)[columns_[place]]; }
  [[nodiscard]] int status(std::int64_t place);
  void fill(std::int64_t row, double value);

  /// Hands the tile to the device and calls `round(number, scratch)` for 0, 1, ... until that
  /// returns false. A round starts with its one advance(), and keeps what it has to remember in
  /// the tile or the scratch: a run may be stopped within it and resumed.
  template <class Scratch, class Round>
  Scratch play(std::span<const double> table, Round round) {
    play(table, [&](std::int64_t number) { return round(number, scratch<Scratch>()); });
    return std::move(scratch<Scratch>());
  }
  /// The same for `round(number)`, which needs only the tile.
  template <class Round>
  void play(std::span<const double> table, Round round) {
    load(table);
    for (round_ = part_.snapshot.round; round(round_); ++round_) {
    }
  }
  /// What is saved with a snapshot. A part that plays several tiles in turn keeps its place here.
  template <class Scratch>
  Scratch& scratch() {
    return part_.partial.as<Scratch>();
  }

  /// Of such a part: the work that its earlier tiles have done, and how many paths this one may
  /// leave unfinished.
  struct Stage {
    double covered = 0;
    std::int64_t stragglers = 0;
  };
  Stage& stage() { return stage_; }
  [[nodiscard]] TileAdvice advise(std::int64_t rows) const {
    return run_.device.advise(run_.device.tile_rows(rows).count);
  }

  enum Ends { rarely, often }; ///< How trajectories end. If often, those that did are dropped.
  /// Runs from one time to another. With fixed steps, both are whole steps.
  template <class T>
  void advance(double from, double to, const T& settings, Ends ends = rarely) {
    run_slices(from, to, settings_of(settings), ends);
  }
  /// In place of advance(), where lanes have their own times: the judge lets those run whose turn
  /// it is, and looks at them after each slice. The turn ends once few are left, and the last once
  /// none are.
  void take_turn(Routine routine, SettingsBytes settings, SettingsBytes judge,
                 bool is_last = false);
  /// Whether the next advance() or take_turn() goes on from a snapshot.
  [[nodiscard]] bool is_resuming() const { return !part_.snapshot.rows.empty(); }
  /// Takes no step, and may come anywhere in a round.
  template <class T>
  void visit(double time, const T& settings) {
    run_once(time, settings_of(settings));
  }
  /// Brings the first rows up to date on the host, with the cause of each failure in the status.
  void fetch(std::int64_t rows);
  /// Lets `change` alter all of the observer's rows, then drops the paths that are not running.
  void edit(const std::function<void()>& change);
  [[nodiscard]] std::int64_t running() const { return running_; }

  /// Of the paths, as last fetched.
  [[nodiscard]] std::int64_t count_status(int status) const;

  /// True about ten times a second, which is how often progress is worth a fetch.
  bool is_progress_due();
  /// Reports this much of the tile as done.
  void cover_up_to(double amount) {
    cover(std::max(stage_.covered + amount - part_.effort.covered, 0.0));
  }
  /// For work without a kernel: reports one unit as done, and throws if the run is to stop.
  void count_on_host();

private:
  [[nodiscard]] std::int64_t kept_rows() const { return layout_.coefficients; }
  [[nodiscard]] kernel::Launch launch(std::int64_t count) const;
  void run_once(double time, SettingsBytes settings);
  void run_slices(double from, double to, SettingsBytes settings, Ends ends);
  double time_covered(double from);
  void run_slice(Routine routine, const kernel::Launch& slice, SettingsBytes settings);
  void cover(double time);
  void find_columns();
  void save_if_due(std::int64_t step);
  void load(std::span<const double> table);
  void restore();

  RunState& run_;
  std::unique_ptr<Worker> worker_;
  Save save_;
  Coefficients coefficients_;
  Part part_;
  Stage stage_;
  std::chrono::steady_clock::time_point saved_;
  std::chrono::steady_clock::time_point reported_;
  std::span<const double> table_;
  Tile tile_;
  std::vector<std::int64_t> cells_;
  std::vector<std::int64_t> columns_;
  kernel::TileRows layout_{};
  bool is_shuffled_ = false;
  std::int64_t round_ = 0;
  std::int64_t running_ = 0;
  std::int64_t turn_steps_ = 0; ///< Of all turns on this tile.
  std::int64_t granule_ = 1;
  std::int64_t slice_steps_ = kernel::leg_steps;
};

} // namespace shoal
