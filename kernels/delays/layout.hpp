// How a trajectory with delays keeps its past. docs/contributing.md has the whole picture.
//
// Each step leaves a record: its start, and a polynomial for each variable that is read late. The
// records of one trajectory form a ring, in a region of the tile's pool. A read is one delayed
// value of the model: a variable, and a lag.
#pragma once

#include "kernels/portability.hpp"

namespace shoal::kernel {

/// The rows that a trajectory has for its past.
enum class PastRow {
  // Set by the host.
  region,      ///< Where its ring starts in the pool,
  capacity,    ///< and how many records that holds: a power of two.
  next_region, ///< Of a ring twice as large. 0 if there is none, and -1 asks for one.
  reach,       ///< The longest lag,
  shortest,    ///< and the shortest that is not zero.
  // The ring.
  records, ///< That were ever written.
  oldest,  ///< The number of the first that is still needed.
  begin,   ///< Before this time, the history holds.
  end,
  // Breakpoints.
  level,      ///< Of the next record.
  last_break, ///< One more than the number of the last record with a level.
  // Tangent vectors.
  seeding, ///< A Seeding.
  seed_time,
  vectors,     ///< That have not vanished.
  next_record, ///< The count at which they are made orthonormal again,
  last_time,   ///< and when they last were.
  calm,        ///< How often in a row the delays were far shorter than the motion's time scale.
  count
};

enum Seeding { needs_seeds, awaits_seeds, has_seeds };

/// The bits of a read's traits.
enum ReadTrait {
  is_read = 1,     ///< By anything that the study computes.
  drives = 2,      ///< It enters the dynamics or what a step measures, so it has breakpoints.
  has_own_lag = 4, ///< One that depends on the time or the state.
  is_bounded = 8
};

struct PastLayout {
  int variables = 0;
  int kept = 0;    ///< Of those, which have a polynomial in each record.
  int vectors = 0; ///< Tangent vectors, which have one too.
  int terms = 0;   ///< Of a polynomial.
  int shifts = 0;  ///< As many as vectors, if events can make the past jump.
  int depth = 0;   ///< The level of the start.

  /// A record's polynomials are in (t - start) per_time. One at which the trajectory is not smooth
  /// has a level, the number of delays over which steps still land on that, and only then the
  /// fields after the polynomials.
  enum Field { start, per_time, first_term };
  [[nodiscard]] SHOAL_SHARED int curve(int slot, int vector) const {
    return first_term + (slot * (vectors + 1) + vector) * terms;
  }
  [[nodiscard]] SHOAL_SHARED int level() const { return curve(kept, 0); }
  [[nodiscard]] SHOAL_SHARED int break_before() const { return level() + 1; }
  /// By how much later a neighbour along this vector has jumped.
  [[nodiscard]] SHOAL_SHARED int shift(int k) const { return level() + 2 + k; }
  [[nodiscard]] SHOAL_SHARED int record_size() const { return shift(shifts); }

  // The rows after those of PastRow.
  [[nodiscard]] SHOAL_SHARED static int start_row(int i) {
    return static_cast<int>(PastRow::count) + i;
  }
  [[nodiscard]] SHOAL_SHARED int shift_row(int k) const { return start_row(variables) + k; }
  [[nodiscard]] SHOAL_SHARED int rows() const { return kept > 0 ? shift_row(shifts) : 0; }

  /// Adaptive steps may fill a ring of this many records, or more where --dt holds them back.
  [[nodiscard]] SHOAL_SHARED i64 most_records() const {
    i64 most = 1 << 12;
    while (2 * most * record_size() <= 1 << 20) {
      most *= 2;
    }
    return most;
  }
};

/// The time between values that sample the longest lag in so many intervals. A map's is whole.
SHOAL_SHARED double even_spacing(double reach, int intervals, bool is_map) {
  const i64 whole = is_map ? (static_cast<i64>(reach) + intervals - 1) / intervals : 0;
  return is_map ? static_cast<double>(whole) : reach / intervals;
}

/// Sets that overlap in the state can differ in their past. So a point of an attractor is the state
/// and then some earlier values of each kept variable, evenly spaced over the longest lag.
struct Echoes {
  u64 kept = 0; ///< A bit for each such variable.
  int each = 0;

  [[nodiscard]] SHOAL_SHARED int coordinates(int variables) const {
    int count = variables;
    for (int i = 0; i < variables && each > 0; ++i) {
      count += (kept >> i & 1) != 0 ? each : 0;
    }
    return count;
  }
  /// The variable of which a coordinate is a value.
  [[nodiscard]] SHOAL_SHARED int variable_of(int coordinate, int variables) const {
    int i = coordinate < variables ? coordinate : -1;
    for (int left = coordinate - variables; left >= 0; left -= (kept >> i & 1) != 0 ? each : 0) {
      ++i;
    }
    return i;
  }
};

} // namespace shoal::kernel
