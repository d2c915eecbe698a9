// Reads an orbit's returns. docs/methods.md gives the rules in words.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/math/basic.hpp"

namespace shoal::kernel {

/// The entries that a ring still holds, oldest first. Each has `width` values.
struct Ring {
  const double* values;
  int width;
  int size;
  int oldest;
  int count;

  SHOAL_INLINE Ring(const double* values, int width, int size, double tally)
      : values(values), width(width), size(size),
        oldest(tally > size ? static_cast<int>(static_cast<i64>(tally) % size) : 0),
        count(tally > size ? size : static_cast<int>(tally)) {}

  SHOAL_INLINE double operator()(int k, int i = 0) const {
    return values[(oldest + k - (oldest + k >= size ? size : 0)) * width + i];
  }

  /// Writes the last entries, as many as there is room for, and counts the values.
  SHOAL_CALLED int copy_last(int room, double* out) const {
    const int kept = smaller(count, room);
    const int first = (oldest + count - kept) % size * width;
    const int before_end = smaller(kept * width, size * width - first);
    for (int k = 0; k < before_end; ++k) {
      out[k] = values[first + k];
    }
    for (int k = before_end; k < kept * width; ++k) {
      out[k] = values[k - before_end];
    }
    return kept * width;
  }
};

/// Whether a variable is at rest, from its ranges r1, r2 and r3 in the thirds of the run. It is if
/// r3 is at most `ripple`, the numerical noise; or r3 is below `small` and each range is under 0.9
/// of the one before; or each is under a quarter of the one before, and that decay is not slowing
/// by a factor of 3.
SHOAL_INLINE bool is_at_rest(const double* ranges, double ripple, double small) {
  return ranges[2] <= ripple ||
         (ranges[2] < small && ranges[2] < 0.9 * ranges[1] && ranges[1] < 0.9 * ranges[0]) ||
         (ranges[2] < ranges[1] / 4 && ranges[1] < ranges[0] / 4 &&
          ranges[2] / ranges[1] < 3 * ranges[1] / ranges[0]);
}

/// Two returns count as equal if they differ by no more than `allowed[i]` in each variable i.
struct Returns {
  Ring states;
  Columns<double> allowed;
  const double* circles; ///< Those of the variables, a stride apart. Null if there are no angles.
  i64 stride;

  [[nodiscard]] SHOAL_INLINE double circle(int i) const {
    return circles != nullptr ? circles[i * stride] : 0;
  }
  [[nodiscard]] SHOAL_INLINE double distance(int i, double difference) const {
    return abs(circle(i) > 0 ? difference - circle(i) * round(difference / circle(i)) : difference);
  }

  /// The largest difference, in units of what is allowed, between each of the `length` returns
  /// before `end` and the one `lag` earlier. The search ends once that is beyond `enough`.
  [[nodiscard]] SHOAL_CALLED double mismatch(int lag, int end, int length, double enough) const {
    double worst = 0;
    for (int k = end - length; k < end && worst <= enough; ++k) {
      for (int i = 0; i < states.width; ++i) {
        worst = larger(distance(i, states(k, i) - states(k - lag, i)) / allowed[i], worst);
      }
    }
    return worst;
  }

  [[nodiscard]] SHOAL_INLINE bool repeat(int lag, int length, double factor = 1) const {
    return mismatch(lag, states.count, length, factor) <= factor;
  }

  /// Near a period doubling, the returns converge slowly to the shorter period. From the mismatches
  /// d1, d2 and d3 at three times, Aitken's delta-squared formula gives their limit as
  /// d3 - (d2 - d3)^2/(d1 - 2 d2 + d3). It counts as zero if it is below d3/4.
  [[nodiscard]] SHOAL_INLINE bool close_in(int lag, int period) const {
    const int gap = (states.count - lag - period) / 2 / period * period;
    if (gap == 0) {
      return false;
    }
    const double early = mismatch(lag, states.count - 2 * gap, period, infinity<double>());
    const double middle = mismatch(lag, states.count - gap, period, infinity<double>());
    const double late = mismatch(lag, states.count, period, infinity<double>());
    const double bend = early - 2 * middle + late;
    return late < 0.98 * middle && bend > 0 &&
           late - (middle - late) * (middle - late) / bend < late / 4;
  }

  /// The fewest returns after which they repeat, or -1.
  [[nodiscard]] SHOAL_CALLED int period(int longest) const {
    for (int period = 1; period <= longest && 2 * period + 1 <= states.count; ++period) {
      // Chaos can follow an unstable cycle for a while. So the last half of the returns must also
      // repeat, to within 100 times what is allowed.
      if (repeat(period, period) && repeat(period, states.count / 2, 100)) {
        int divisor = 1;
        while (divisor < period && !(period % divisor == 0 && close_in(divisor, period))) {
          ++divisor;
        }
        return divisor;
      }
    }
    return -1;
  }

  /// The least divisor of a period after which the last returns repeat as well.
  [[nodiscard]] SHOAL_INLINE int least_repeat(int period) const {
    for (int divisor = 1; divisor < period && period + divisor <= states.count; ++divisor) {
      if (period % divisor == 0 && repeat(divisor, period)) {
        return divisor;
      }
    }
    return period;
  }
};

/// How many of the returns at these times fall in one period of a closed orbit, or -1.
SHOAL_CALLED int returns_in_period(const Ring& times, double period, int longest) {
  // A maximum as small as the steps' errors comes and goes, so the last few returns take a vote.
  constexpr int voters = 9;
  int votes[voters] = {};
  for (int voter = 0, last = times.count - 1; voter < voters && last > 0; ++voter, --last) {
    double least = period / 8; // Returns come a little off while a trajectory still settles.
    for (int count = 1; count <= last; ++count) {
      const double off = times(last) - times(last - count) - period;
      votes[voter] = abs(off) < least ? count : votes[voter];
      least = smaller(abs(off), least);
      if (off > period) {
        break;
      }
    }
  }
  int winner = -1;
  int most = 0;
  for (const int candidate : votes) {
    int count = 0;
    for (const int vote : votes) {
      count += vote == candidate && vote > 0 ? 1 : 0;
    }
    if (count > most || (count == most && count > 0 && candidate < winner)) {
      winner = candidate;
      most = count;
    }
  }
  return winner <= longest ? winner : -1;
}

/// The fewest strobes that last a whole number of periods, to within this share of one, or -1.
SHOAL_INLINE int strobes_in_period(double strobe, double period, double tolerance, int longest) {
  for (int count = 1; count <= longest; ++count) {
    const double periods = count * strobe / period;
    if (periods > 0.5 && abs(periods - floor(periods + 0.5)) <= tolerance) {
      return count;
    }
  }
  return -1;
}

} // namespace shoal::kernel
