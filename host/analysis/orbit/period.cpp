#include "host/analysis/orbit/period.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace shoal {
namespace {

struct Returns {
  std::span<const double> states;
  std::span<const double> allowed;

  [[nodiscard]] int count() const { return static_cast<int>(states.size() / allowed.size()); }

  /// The largest difference, in units of what is allowed, between each of the `length` returns
  /// before `end` and the one `lag` earlier.
  [[nodiscard]] double mismatch(int lag, int end, int length) const {
    double worst = 0;
    for (std::size_t k = (end - length) * allowed.size(); k < end * allowed.size(); ++k) {
      worst = std::max(worst, std::abs(states[k] - states[k - lag * allowed.size()]) /
                                  allowed[k % allowed.size()]);
    }
    return worst;
  }

  /// Near a period doubling, the returns converge slowly to the shorter period. From the mismatches
  /// d1, d2 and d3 at three times, Aitken's delta-squared formula gives their limit as d3 - (d2 -
  /// d3)^2/(d1 - 2 d2 + d3). It counts as zero if it is below d3/4.
  [[nodiscard]] bool closes_in(int lag, int period) const {
    const int gap = (count() - lag - period) / 2 / period * period;
    if (gap == 0) {
      return false;
    }
    const double early = mismatch(lag, count() - 2 * gap, period);
    const double middle = mismatch(lag, count() - gap, period);
    const double late = mismatch(lag, count(), period);
    const double bend = early - 2 * middle + late;
    return late < 0.98 * middle && bend > 0 &&
           late - (middle - late) * (middle - late) / bend < late / 4;
  }
};

} // namespace

bool is_at_rest(const std::array<double, 3>& ranges, double ripple, double small) {
  return ranges[2] <= ripple ||
         (ranges[2] < small && ranges[2] < 0.9 * ranges[1] && ranges[1] < 0.9 * ranges[0]) ||
         (ranges[2] < ranges[1] / 4 && ranges[1] < ranges[0] / 4 &&
          ranges[2] / ranges[1] < 3 * ranges[1] / ranges[0]);
}

int period_of(std::span<const double> states, std::span<const double> allowed, int longest) {
  const Returns returns{states, allowed};
  const int count = returns.count();
  for (int period = 1; period <= longest && 2 * period + 1 <= count; ++period) {
    // Chaos can follow an unstable cycle for a while. So the last half of the returns must also
    // repeat, to within 100 times what is allowed.
    const bool repeats = returns.mismatch(period, count, period) <= 1 &&
                         returns.mismatch(period, count, count / 2) <= 100;
    if (!repeats) {
      continue;
    }
    for (int divisor = 1; divisor < period; ++divisor) {
      if (period % divisor == 0 && returns.closes_in(divisor, period)) {
        return divisor;
      }
    }
    return period;
  }
  return -1;
}

int returns_in_period(std::span<const double> times, double period, int longest) {
  // A maximum as small as the steps' errors comes and goes, so the last few returns take a vote.
  std::map<int, int> votes;
  for (int voter = 0; voter < 9 && times.size() > 1;
       ++voter, times = times.first(times.size() - 1)) {
    int best = 0;
    double least = period / 8; // Returns come a little off while a trajectory still settles.
    for (int count = 1; count < std::ssize(times); ++count) {
      const double off = std::abs(times.back() - times[times.size() - 1 - count] - period);
      best = off < least ? count : best;
      least = std::min(off, least);
    }
    votes[best] += best > 0 ? 1 : 0;
  }
  const auto most =
      std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; });
  return most != votes.end() && most->second > 0 && most->first <= longest ? most->first : -1;
}

int strobes_in_period(double strobe, double period, double tolerance, int longest) {
  for (int count = 1; count <= longest; ++count) {
    const double periods = count * strobe / period;
    if (periods > 0.5 && std::abs(periods - std::round(periods)) <= tolerance) {
      return count;
    }
  }
  return -1;
}

int least_repeat(std::span<const double> states, std::span<const double> allowed, int period) {
  const Returns returns{states, allowed};
  for (int divisor = 1; divisor < period && period + divisor <= returns.count(); ++divisor) {
    if (period % divisor == 0 && returns.mismatch(divisor, returns.count(), period) <= 1) {
      return divisor;
    }
  }
  return period;
}

} // namespace shoal
