// One thread's tile on a device, advanced in slices short enough to report on, to save and to stop.
// The tile is made there and stays there. Only its results come back, and a snapshot when one is
// due.
#pragma once

#include "host/device/device.hpp"
#include "host/run/checkpoint.hpp"
#include "host/run/remark.hpp"
#include "host/run/tape.hpp"
#include "kernels/tile/carried_past.hpp"

#include <atomic>
#include <chrono>

namespace shoal {

struct Stepping {
  double dt = 1;        ///< The step, or the longest adaptive one.
  double tolerance = 0; ///< Zero for fixed steps.
  double most_steps = 0;
  std::uint64_t seed = 1;
  double brisk_weight = 1; ///< See kernel::Launch,
  double most_count = 0;   ///< for these too.
  kernel::StiffLanes stiff = kernel::StiffLanes::none;
  bool is_guarded = false;
  double least_gain = 0;
  int series_order = 0; ///< Of Taylor's method.

  [[nodiscard]] bool is_adaptive() const { return tolerance > 0; }
};

/// What the threads of a process share.
struct RunState {
  const Model& model;
  const Grid& grid;
  const Device& device;
  Stepping stepping;
  double checkpoint_seconds;
  int threads;
  const std::atomic<bool>* interrupt = nullptr; ///< Set from outside, as by Ctrl-C.
  std::atomic<bool> abandoned = false;          ///< Set when any thread or rank fails.
  std::atomic<double> steps = 0;                ///< These two feed the progress bar.
  std::atomic<double> covered = 0;
  Remark remark{};

  [[nodiscard]] bool is_stopping() const {
    return abandoned || (interrupt != nullptr && *interrupt);
  }
};

/// The memory of a tile, in doubles.
struct TileShape {
  std::int64_t rows = 0; ///< That the observer needs.
  std::int64_t columns = 0;
  std::int64_t units = 0; ///< Of the results,
  std::int64_t width = 0; ///< and the values of each.
  std::int64_t store = 0;
  kernel::IdleRows idle{};
  const Departure* departure = nullptr; ///< That the tape which starts the tile has.
};

/// The trajectories at some places of the results. Place 0 is `first_path` of `first_cell`, and the
/// places count on through the paths of each cell in turn.
struct Paths {
  Span places;
  std::int64_t first_cell = 0;
  std::int64_t first_path = 0;
  std::int64_t per_cell = 1;

  /// A range of the paths of all cells.
  static Paths of(Span range, std::int64_t per_cell = 1) {
    return {{0, range.count}, range.first / per_cell, range.first % per_cell, per_cell};
  }
};

class Batch {
public:
  using Save = std::function<void(Part)>;

  Batch(RunState& run, const Device& device, int worker_index, Save save);

  /// Takes up a part. If that has a snapshot, play() goes on from there.
  void begin(Part part);
  [[nodiscard]] const Effort& effort() const { return part_.effort; }
  [[nodiscard]] std::int64_t stiff_count() const { return part_.stiff; }

  void prepare(const TileShape& shape);
  /// Starts trajectories by a tape from TapeWriter::begin_trajectory(). They follow the first
  /// `kept` columns, which go on as they are.
  void start(const Tape& tape, const Paths& paths, const TapeInputs& inputs = {},
             std::int64_t kept = 0);
  [[nodiscard]] std::int64_t count() const { return count_; }
  [[nodiscard]] std::int64_t running() const { return running_; }

  /// Calls `round(number)` for 0, 1, ... until that returns false. A round starts with its one
  /// advance(), and keeps what it has to remember on the device or in the scratch: a run may be
  /// stopped within it and resumed. `table` is the launch's.
  template <class Round>
  void play(const Table<>& table, Round round) {
    load(table);
    for (round_ = part_.snapshot.round; round(round_); ++round_) {
    }
  }

  /// What is saved with a snapshot. A part that plays several times keeps its place here.
  template <class Scratch>
  Scratch& scratch() {
    return part_.partial.as<Scratch>();
  }

  /// Of such a part: the work that its earlier stages have done, and how many paths this one may
  /// leave unfinished.
  struct Stage {
    double covered = 0;
    std::int64_t stragglers = 0;
  };
  Stage& stage() { return stage_; }
  [[nodiscard]] TileAdvice advise(std::int64_t rows) const {
    return device_.advise(device_.tile_rows(rows).count + device_.past_values());
  }

  [[nodiscard]] std::int64_t past_values() const { return device_.past_values(); }

  /// From here on in this part, fixed step number k starts at `origin` + k `dt`.
  void set_steps(double origin, double dt) {
    origin_ = origin;
    dt_ = dt;
  }

  /// How trajectories end. If often, as adaptive ones always do, those that did are moved behind
  /// the others, unless columns have to stay `in_place`. Jump paths then move too, and come back.
  enum Ends { rarely, often, in_place };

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
  /// In place of advance(), where each lane ends by itself. Columns stay in place.
  void advance_to_ends(SettingsBytes settings);
  /// Whether the next advance() or take_turn() goes on from a snapshot.
  [[nodiscard]] bool is_resuming() const { return !part_.snapshot.rows.empty(); }

  // What follows takes no step, and may come anywhere after a round's advance().

  template <class T>
  void visit(double time, const T& settings) {
    run_once(time, settings_of(settings));
  }
  /// Puts the cause of each failure of a fixed step in the status, and remarks on the reactions.
  void diagnose();
  /// Names the tables that failed paths may have left. diagnose() does so too.
  void remark_on_tables();
  /// Moves the columns with these statuses to the front. They are then those that are running.
  void compact(std::uint64_t statuses, std::int64_t columns);

  template <class T>
  void run(Work work, const typename T::Settings& settings) {
    worker_->run(operation<T>, work, launch(count_), settings_of(settings));
  }
  /// The same with an item for each column, and this many rows of scratch.
  template <class T>
  void run_on_columns(const typename T::Settings& settings, std::int64_t scratch_rows = 0) {
    run<T>({count_, scratch_rows * stride_}, settings);
  }
  /// Runs a tape in every column. Its output is the results, unless another is given.
  void evaluate(const Tape& tape, const TapeInputs& inputs = {}, double* output = nullptr);
  /// The sum of what a tape puts at each column's number. Only that of whole numbers is exact.
  double sum(const Tape& tape, const TapeInputs& inputs = {});
  void clear(double* values, std::int64_t count) { run<kernel::Fill>({count}, {values, 0}); }

  /// Where kernels find a table, the store, or a field of the results.
  template <class T>
  const T* share(const Table<T>& table) {
    return table && !table->empty()
               ? static_cast<const T*>(worker_->share(table, std::as_bytes(std::span(*table))))
               : nullptr;
  }
  [[nodiscard]] double* store() const { return store_; }
  double* operator[](const Field& field) const { return results_ + field.before * shape_.units; }

  /// For the operations that hand on a past. See kernel::CarriedPast.
  [[nodiscard]] kernel::CarriedPast carried_past(std::int64_t carried, std::int64_t offset) const;

  /// Ends the work on the tile. Only fields within the given width are taken.
  Results take_results(std::optional<std::int64_t> width = {});
  /// Some of the results, before that.
  std::vector<double> read(const double* first, std::int64_t count);
  void write(std::span<const double> values, double* to) { worker_->write(values, to); }
  /// The cores that this worker may keep busy with what is left for the host.
  [[nodiscard]] int host_threads() const { return std::max(run_.threads / device_.workers(), 1); }

  /// True about ten times a second, which is how often progress is worth a wait.
  bool is_progress_due();
  /// Reports this much of the tile as done.
  void cover_up_to(double amount) {
    cover(std::max(stage_.covered + amount - part_.effort.covered, 0.0));
  }
  /// These two are for work without a kernel. Both throw if the run is to stop, and the second
  /// reports this much as done.
  void stop_if_asked() const;
  void count_on_host(double amount = 1);

private:
  [[nodiscard]] std::int64_t kept_rows() const { return layout_.coefficients; }
  [[nodiscard]] std::int64_t padded(std::int64_t columns) const;
  [[nodiscard]] kernel::Launch launch(std::int64_t count) const;
  void run_tape(const Tape& tape, const TapeInputs& inputs, Span columns, double* output,
                const Paths& paths = {});
  kernel::Compaction pair_columns(std::uint64_t statuses, std::int64_t columns);
  void return_columns();
  [[nodiscard]] Table<> common_values_of(const Coefficients& coefficients) const;
  void remark_on_reactions();
  void run_once(double time, SettingsBytes settings);
  void run_slices(double from, double to, SettingsBytes settings, Ends ends);
  void run_slice(Routine routine, const kernel::Launch& slice, SettingsBytes settings);
  std::int64_t wait();
  void cover(double time);
  void save_if_due(std::int64_t step);
  void load(const Table<>& table);
  void restore();

  // These are in stiff_lanes.cpp.
  struct StiffTapes {
    Tape count;
    Tape park;
    Tape coefficients;
    std::int64_t rows = 0; ///< Of those.
    Table<> common;
  };
  [[nodiscard]] StiffTapes write_stiff_tapes() const;
  const StiffTapes& stiff_tapes();
  void remark_on_large_loops();
  void count_stiff_lanes();
  /// The first step after this one at which trajectories are tested.
  [[nodiscard]] std::int64_t next_stiffness_test(std::int64_t step) const;
  void test_stiffness(std::int64_t lanes);
  void run_both_methods(Routine routine, kernel::Launch slice, SettingsBytes settings);

  // These are in rings.cpp.
  struct Regions {
    std::vector<double> first;
    std::vector<double> capacity;
  };
  [[nodiscard]] bool has_past() const { return device_.past().kept > 0; }
  [[nodiscard]] std::int64_t first_past_row(const TileShape& shape) const;
  [[nodiscard]] std::int64_t past_row(kernel::PastRow row) const;
  std::vector<double> read_row(kernel::PastRow row);
  void write_row(kernel::PastRow row, const std::vector<double>& values);
  [[nodiscard]] Tape write_past_tape(const TileShape& shape) const;
  /// For the columns after those that are `kept`. They had these regions before.
  void start_rings(std::int64_t kept, Regions regions);
  double take_region(double records);
  /// To what is used of it. It keeps this many values.
  void enlarge_pool(std::int64_t kept);
  /// Gives a larger ring to the trajectories that have asked for one.
  void make_room();

  RunState& run_;
  const Device& device_;
  std::unique_ptr<Worker> worker_;
  Save save_;
  Tape coefficients_;
  Tape time_covered_;
  Tape take_count_; ///< Reads and clears a jump path's steps, or a diffusion's mark of few
                    ///< individuals.
  Tape not_numbers_;
  Tape bad_rates_;
  Tape negative_counts_;
  std::optional<StiffTapes> stiff_tapes_;
  std::int64_t mark_ = 1;      ///< Of the last launch that could find a trajectory to be stiff,
  bool has_new_stiff_ = false; ///< and whether it has.
  Tape past_start_;
  double* pool_ = nullptr;
  std::int64_t pool_size_ = 0;
  std::int64_t pool_used_ = 0;
  std::int64_t room_mark_ = 1; ///< The first since rings were last given room.
  bool needs_room_ = false;
  Part part_;
  Stage stage_;
  std::chrono::steady_clock::time_point saved_;
  std::chrono::steady_clock::time_point reported_;

  double origin_ = 0;
  double dt_ = 1;
  TileShape shape_;
  kernel::TileRows layout_{};
  std::int64_t granule_ = 1;
  std::int64_t stride_ = 0;
  double* rows_ = nullptr;
  double* store_ = nullptr;
  double* results_ = nullptr;
  const double* table_ = nullptr;
  Table<> common_values_; ///< See kernel::Launch for these three.
  const double* common_ = nullptr;
  const double* model_tables_ = nullptr;
  std::int64_t count_ = 0;
  std::int64_t running_ = 0;
  bool is_untested_ = false; ///< Whether trajectories have started since the last round.

  std::int64_t round_ = 0;
  std::int64_t turn_steps_ = 0; ///< Of all turns on this tile.
  std::int64_t slice_steps_ = kernel::leg_steps;
  double step_seconds_ = 1;       ///< That a step of all lanes took, when last timed.
  std::int64_t queued_steps_ = 0; ///< Of the slices since the last wait,
  int queued_slices_ = 0;         ///< and their number.
};

} // namespace shoal
