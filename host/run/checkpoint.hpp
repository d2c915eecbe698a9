// How far a run has come. With the result file, this is all that it needs to go on.
#pragma once

#include "host/base/buffer.hpp"
#include "host/base/span.hpp"
#include "host/run/partial.hpp"

#include <filesystem>
#include <functional>
#include <optional>

namespace shoal {

struct Effort {
  double steps = 0;      ///< Taken, summed over trajectories.
  double lane_steps = 0; ///< The same with the idle lanes of part-filled packs.
  double covered = 0;    ///< The time that trajectories ran for, or were spared by ending early.

  Effort& operator+=(const Effort& other) {
    steps += other.steps;
    lane_steps += other.lane_steps;
    covered += other.covered;
    return *this;
  }
  template <class P>
  void fields(P& p) {
    p(steps, lane_steps, covered);
  }
};

/// A tile between two slices, on any device.
struct Snapshot {
  std::int64_t round = 0;
  std::int64_t step = 0;
  std::int64_t running = 0;
  Buffer rows;  ///< Without the coefficients. Empty if the tile has not started.
  Buffer store; ///< And after it the pool of the past.
  Buffer results;

  [[nodiscard]] std::size_t bytes() const {
    return 8 * (rows.size() + store.size() + results.size());
  }

  template <class P>
  void fields(P& p) {
    p(round, step, running, rows, store, results);
  }
};

/// Consecutive units of a pass: to do, on their way or finished.
struct Part {
  Span span;
  bool finished = false;
  Partial partial{}; ///< Its result or, on its way, what it has to remember.
  Snapshot snapshot{};
  Effort effort{};
  std::int64_t stiff = 0; ///< Trajectories that the stiff method has taken over.
  bool is_stored = false; ///< As it is, in a file of its own. Its snapshot may then be dropped.

  /// A larger one always gets such a file.
  static constexpr std::size_t most_bytes = 16 << 20;

  template <class P>
  void fields(P& p) {
    p(span.first, span.count, finished, partial, snapshot, effort, stiff);
  }
};

struct Checkpoint {
  std::string run_id;        ///< Ties a checkpoint to its result file.
  std::int64_t revision = 0; ///< How many changes the command's method had had.
  std::int64_t pass = 0;
  Partial given{};  ///< What earlier passes left.
  Partial totals{}; ///< The same, with the units below `committed` added.
  std::int64_t committed = 0;
  std::map<std::int64_t, Part> parts{}; ///< Beyond those, by their first unit.
  Effort effort{};
  double seconds = 0;
  std::int64_t stiff = 0; ///< Likewise, of the committed units.

  /// All but the parts, which only the build that saved them can read.
  template <class P>
  void fields(P& p) {
    p(run_id, revision, pass, given, totals, committed, effort, seconds, stiff);
  }
};

/// Totals as checkpoints of format 2 hold them.
using NamedArrays = std::map<std::string, std::vector<double>>;
using Migrate = std::function<Partial(NamedArrays)>;

/// Replaces the file in one step, so that a crash leaves either the old checkpoint or the new.
/// Large parts are stored beside it while there is time, and else keep an earlier state.
void save_checkpoint(
    Checkpoint& checkpoint, const std::filesystem::path& path,
    const std::function<bool()>& has_time = [] { return true; });

/// Nothing if the file is missing, damaged or of another run. One from another build comes
/// without its parts. Throws InputError for a newer format.
std::optional<Checkpoint> load_checkpoint(const std::filesystem::path& path,
                                          const std::string& run_id, const Migrate& migrate);

} // namespace shoal
