// Where the Orbit observer keeps what it records: in rows, and in a slot of the store.
#pragma once

#include "kernels/launch.hpp"

namespace shoal::kernel {

struct OrbitLayout {
  /// The observed time comes in thirds, and the range of each variable is kept for each.
  static constexpr int parts = 3;
  /// A closed orbit is recorded for this many periods, which show each of its returns twice.
  static constexpr int laps = 3;
  enum Returns { at_maxima, on_section, by_strobe };
  /// What is counted, and has a ring. That of the returns holds their times.
  enum Kind { maxima, minima, returns };

  struct Rows {
    int variables;
    int ring;
    int first;
    bool has_circles;

    [[nodiscard]] SHOAL_SHARED int period() const { return first; }
    [[nodiscard]] SHOAL_SHARED int next_strobe() const { return period() + 1; }
    [[nodiscard]] SHOAL_SHARED int last_turn() const { return period() + 2; }
    /// 1 if the last turning point was a maximum, and -1 if it was a minimum.
    [[nodiscard]] SHOAL_SHARED int last_side() const { return period() + 3; }
    [[nodiscard]] SHOAL_SHARED int slot() const { return period() + 4; }
    /// The period that the returns suggest, after given times. After a decision, 1 if the record
    /// ends after its `laps`, to be repeated.
    [[nodiscard]] SHOAL_SHARED int claim() const { return period() + 5; }
    [[nodiscard]] SHOAL_SHARED int tally(Kind kind) const { return period() + 6 + kind; }
    [[nodiscard]] SHOAL_SHARED int low(int part, int i) const {
      return tally(returns) + 1 + 2 * (part * variables + i);
    }
    [[nodiscard]] SHOAL_SHARED int high(int part, int i) const { return low(part, i) + 1; }
    /// With angles: the length of a variable's circle, or 0,
    [[nodiscard]] SHOAL_SHARED int circle(int i) const { return low(parts, 0) + i; }
    /// and one more than the turning points so far, when the observed one last left its range.
    [[nodiscard]] SHOAL_SHARED int turns_at_seam() const { return circle(variables); }
    [[nodiscard]] SHOAL_SHARED int count() const {
      return has_circles ? turns_at_seam() + 1 : low(parts, 0);
    }

    // The places in a slot's record, by the position in the ring.
    [[nodiscard]] SHOAL_SHARED int entry(Kind kind, int position) const {
      return kind * ring + position;
    }
    [[nodiscard]] SHOAL_SHARED int returned_state(int position) const {
      return 3 * ring + position * variables;
    }
    [[nodiscard]] SHOAL_SHARED int record_size() const { return returned_state(ring); }
    SHOAL_INLINE double* record(double* store, double slot) const {
      return store + static_cast<i64>(slot) * record_size();
    }
    [[nodiscard]] SHOAL_INLINE int position(i64 number) const {
      return static_cast<int>(number < ring            ? number
                              : number < 2 * i64{ring} ? number - ring
                                                       : number % ring);
    }
  };

  struct Settings {
    int part; ///< Negative in the transient.
    int ring;
    int observed;
    Returns returns;
    double ripple; ///< Turning points that differ by less than this fraction are one.
    int first_row;
    bool has_circles;

    [[nodiscard]] SHOAL_SHARED Rows rows(int variables) const {
      return {variables, ring, first_row, has_circles};
    }
  };
};

} // namespace shoal::kernel
