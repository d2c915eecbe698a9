// How far a run has come. With the result file, this is all that it needs to go on.
#pragma once

#include "host/device/tile.hpp"
#include "host/run/harvest.hpp"

#include <filesystem>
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
  std::vector<double> rows; ///< Without the coefficients. Empty if the tile has not started.

  template <class P>
  void fields(P& p) {
    p(round, step, running, rows);
  }
};

/// Consecutive units of a pass: to do, on their way or finished.
struct Part {
  Span span;
  bool finished = false;
  Harvest harvest{};
  Snapshot snapshot{};
  Effort effort{};

  template <class P>
  void fields(P& p) {
    p(span.first, span.count, finished, harvest, snapshot, effort);
  }
};

struct Ledger {
  std::string run_id; ///< Ties a checkpoint to its result file.
  std::int64_t pass = 0;
  Harvest given{};  ///< What earlier passes left.
  Harvest totals{}; ///< The same, with the units below `committed` added.
  std::int64_t committed = 0;
  std::map<std::int64_t, Part> parts{}; ///< Beyond those, by their first unit.
  Effort effort{};
  double seconds = 0;

  template <class P>
  void fields(P& p) {
    p(run_id, pass, given, totals, committed, parts, effort, seconds);
  }
};

/// Replaces the file in one step, so that a crash leaves either the old ledger or the new.
void save_checkpoint(const Ledger& ledger, const std::filesystem::path& path);

/// Nothing if the file is missing, damaged or of another run.
std::optional<Ledger> load_checkpoint(const std::filesystem::path& path, const std::string& run_id);

} // namespace shoal
