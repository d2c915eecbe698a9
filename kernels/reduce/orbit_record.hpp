// What the Orbit observer has kept of one cell, and the datasets that are made of it.
#pragma once

#include "kernels/observers/orbit.hpp"
#include "kernels/operation.hpp"
#include "kernels/reduce/period.hpp"

namespace shoal::kernel {

/// The settings of the operations of `orbit`, which take a row of scratch for each variable.
struct OrbitReading {
  Orbit::Settings observer;
  int variables;
  int longest; ///< Period.
  int samples;
  double match;
  bool is_map;
  bool is_forced;
  /// The datasets, by place.
  double *status, *returns, *period, *period_time, *lowest, *highest, *maxima, *minima, *section,
      *section_time;
};

class OrbitRecord {
public:
  int period = -1;
  double period_time = not_a_number<double>();
  bool is_level = false; ///< The observed variable rests, and its one value stands for its turns.

  SHOAL_INLINE OrbitRecord(const Launch& launch, const OrbitReading& settings, i64 item)
      : own_(settings), column_(launch, item), rows_(settings.observer.rows(settings.variables)),
        record_(rows_.record(launch.store, column_[rows_.slot()])),
        returns_{{record_ + rows_.returned_state(0), rows_.variables, rows_.ring,
                  column_[rows_.tally(Orbit::returns)]},
                 {launch.scratch + item, launch.stride},
                 rows_.has_circles ? &column_[rows_.circle(0)] : nullptr,
                 launch.stride} {}

  [[nodiscard]] SHOAL_INLINE const Returns& returns() const { return returns_; }
  [[nodiscard]] SHOAL_INLINE double end(int i) const {
    return column_[state_row + i] - whole_turns(i, column_[state_row + i]);
  }
  [[nodiscard]] SHOAL_INLINE double width(int i) const { return highest(i) - lowest(i); }
  [[nodiscard]] SHOAL_INLINE bool is_strobed() const {
    return own_.observer.returns == Orbit::by_strobe;
  }

  [[nodiscard]] SHOAL_CALLED bool rests(int i) const {
    double ranges[Orbit::parts];
    for (int part = 0; part < Orbit::parts; ++part) {
      ranges[part] = column_[rows_.high(part, i)] - column_[rows_.low(part, i)];
    }
    return is_at_rest(ranges, own_.observer.ripple * abs(end(i)), own_.match * abs(end(i)));
  }

  /// Sets by how much each variable may differ between returns that count as equal.
  SHOAL_CALLED void allow_mismatch(double divisor = 1) const {
    for (int i = 0; i < rows_.variables; ++i) {
      // The time of a maximum is less certain than its value, and the other variables change in
      // proportion to that time. They get 30 times the tolerance.
      const double slack =
          own_.observer.returns == Orbit::at_maxima && i != own_.observer.observed ? 30 : 1;
      returns_.allowed[i] =
          slack * larger(own_.observer.ripple * abs(end(i)), own_.match * width(i)) / divisor;
    }
  }

  /// Takes the period in returns, and its time from theirs.
  SHOAL_CALLED void set_period(int returns_in_period) {
    period = returns_in_period;
    const Ring times = ring(Orbit::returns);
    const int whole = period > 0 ? times.count / 2 / period * period : 0;
    period_time = whole > 0
                      ? (times(times.count - 1) - times(times.count - 1 - whole)) * period / whole
                      : not_a_number<double>();
  }

  /// Takes the period from that of the closed orbit, as a time.
  SHOAL_CALLED void set_closed_period(double time) {
    const Ring times = ring(Orbit::returns);
    const double strobe = column_[rows_.period()];
    int count = is_strobed() ? strobes_in_period(strobe, time, own_.is_forced ? 1e-9 : own_.match,
                                                 own_.longest)
                             : returns_in_period(times, time, own_.longest);
    // A forcing such as sin(t)^2 repeats twice as often as its terms.
    if (own_.is_forced && count > 0) {
      allow_mismatch(30);
      const int least = returns_.least_repeat(count);
      time *= static_cast<double>(least) / count;
      count = least;
    }
    // A variable that rests while the others go round has no maxima to count.
    period = own_.observer.returns == Orbit::at_maxima && times.count < 2 ? 1 : count;
    period_time = period < 0 ? not_a_number<double>() : is_strobed() ? count * strobe : time;
  }

  /// Makes it the record of a fixed point, seen at this time.
  SHOAL_INLINE void set_fixed(double time) {
    is_level = true;
    period = 0;
    point_time_ = is_strobed() ? point_time_ : time;
  }

  /// The same where nothing was recorded: every strobe from this time on would show the point.
  SHOAL_INLINE void set_unrecorded_point(double time) {
    is_level = is_unrecorded_ = true;
    period = 0;
    point_time_ = time;
  }

  [[nodiscard]] SHOAL_INLINE bool has_turns() const {
    return own_.is_map ? turns_of_map(1, 0, nullptr) + turns_of_map(-1, 0, nullptr) > 0
                       : ring(Orbit::maxima).count + ring(Orbit::minima).count > 0;
  }

  /// Without an orbit, all that the cell gets is its status.
  SHOAL_CALLED void write(int status, bool has_orbit) const {
    const i64 place = place_of(column_);
    const int n = rows_.variables;
    const int samples = own_.samples;
    own_.status[place] = status;
    own_.period[place] = period;
    own_.period_time[place] = period_time;
    own_.returns[place] = !has_orbit                       ? 0
                          : is_unrecorded_ && is_strobed() ? samples
                                                           : column_[rows_.tally(Orbit::returns)];
    for (int i = 0; i < n; ++i) {
      own_.lowest[place * n + i] = !has_orbit       ? not_a_number<double>()
                                   : is_unrecorded_ ? end(i)
                                                    : lowest(i);
      own_.highest[place * n + i] = !has_orbit       ? not_a_number<double>()
                                    : is_unrecorded_ ? end(i)
                                                     : highest(i);
    }
    double* maxima = own_.maxima + place * samples;
    double* minima = own_.minima + place * samples;
    double* states = own_.section + place * samples * n;
    double* times = own_.section_time + place * samples;
    pad(maxima, has_orbit ? write_turns(Orbit::maxima, maxima) : 0, samples);
    pad(minima, has_orbit ? write_turns(Orbit::minima, minima) : 0, samples);
    const int count = has_orbit ? write_returns(states, times) : 0;
    pad(states, count * n, samples * n);
    pad(times, count, samples);
  }

private:
  [[nodiscard]] SHOAL_INLINE Ring ring(Orbit::Kind kind) const {
    return {record_ + rows_.entry(kind, 0), 1, rows_.ring, column_[rows_.tally(kind)]};
  }

  /// What takes a value of an angle into its range.
  [[nodiscard]] SHOAL_CALLED double whole_turns(int i, double value) const {
    const double circle = returns_.circle(i);
    return circle > 0 ? circle * turns_beyond_range(value, circle, own_.is_map) : 0;
  }

  /// The range of an angle is its whole circle, or else has its middle within that.
  [[nodiscard]] SHOAL_CALLED double end_of_range(int i, bool is_upper) const {
    const double low = smaller(column_[rows_.low(2, i)],
                               smaller(column_[rows_.low(1, i)], column_[rows_.low(0, i)]));
    const double high = larger(column_[rows_.high(2, i)],
                               larger(column_[rows_.high(1, i)], column_[rows_.high(0, i)]));
    const double circle = returns_.circle(i);
    return circle > 0 && high - low >= circle
               ? (is_upper ? 0.5 : -0.5) * circle
               : (is_upper ? high : low) - whole_turns(i, (low + high) / 2);
  }
  [[nodiscard]] SHOAL_INLINE double lowest(int i) const { return end_of_range(i, false); }
  [[nodiscard]] SHOAL_INLINE double highest(int i) const { return end_of_range(i, true); }

  SHOAL_CALLED static void pad(double* values, int count, int room) {
    for (; count < room; ++count) {
      values[count] = not_a_number<double>();
    }
  }

  /// The turning points of a map are those of its iterates. This counts them, and writes all but
  /// the first `skipped` unless `out` is null. It may write one more value, if there is room.
  SHOAL_CALLED int turns_of_map(double side, int skipped, double* out) const {
    const Ring states = returns_.states;
    const int i = own_.observer.observed;
    const int room = own_.samples;
    if (states.count < 3) {
      return 0;
    }
    int count = -skipped;
    double before = states(0, i);
    double here = states(1, i);
    for (int k = 2; k < states.count; ++k) {
      const double after = states(k, i);
      if (out != nullptr && count < room) {
        out[larger(count, 0)] = here;
      }
      // No branch depends on this, since chaos would make it a toss of a coin.
      count += static_cast<int>(side * (here - before) > 0) &
               static_cast<int>(side * (here - after) >= 0);
      before = here;
      here = after;
    }
    return count;
  }

  SHOAL_INLINE int write_turns(Orbit::Kind kind, double* out) const {
    if (is_level) {
      out[0] = end(own_.observer.observed);
      return 1;
    }
    if (!own_.is_map) {
      return ring(kind).copy_last(own_.samples, out);
    }
    const double side = kind == Orbit::maxima ? 1 : -1;
    const bool all_fit = own_.samples >= rows_.ring / 2;
    return turns_of_map(
        side, all_fit ? 0 : larger(turns_of_map(side, 0, nullptr) - own_.samples, 0), out);
  }

  SHOAL_INLINE int write_returns(double* states, double* times) const {
    if (is_nan(point_time_)) {
      returns_.states.copy_last(own_.samples, states);
      return ring(Orbit::returns).copy_last(own_.samples, times);
    }
    const double strobe = column_[rows_.period()];
    const double passed = floor(point_time_ / strobe);
    const int count = is_strobed() ? own_.samples : 1;
    for (int k = 0; k < count; ++k) {
      times[k] = is_strobed() ? (passed + (k + 1)) * strobe : point_time_;
      for (int i = 0; i < rows_.variables; ++i) {
        states[k * rows_.variables + i] = end(i);
      }
    }
    return count;
  }

  const OrbitReading& own_;
  Columns<double> column_;
  Orbit::Rows rows_;
  const double* record_;
  Returns returns_;
  bool is_unrecorded_ = false;
  double point_time_ = not_a_number<double>(); ///< If the returns are to show the last state.
};

} // namespace shoal::kernel
