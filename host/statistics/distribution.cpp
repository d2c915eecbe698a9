#include "host/statistics/distribution.hpp"

#include "kernels/math/exponential.hpp"

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

double logit(double p) {
  return kernel::log(p / (1 - p));
}

/// The values at which the rank is counted exactly. Their ranks are evenly spaced in the logit from
/// -5.5 to 5.5, and 6 more lie beyond each end.
std::vector<double> knots_of(const std::vector<double>& sorted) {
  constexpr int beyond = 6;
  constexpr int within = Distribution::knots - 2 * beyond;
  const auto last = static_cast<double>(sorted.size() - 1);
  const double median = sorted[sorted.size() / 2];
  std::vector<double> knots;
  for (int k = 0; k < within; ++k) {
    const double score = 5.5 * (2.0 * k / (within - 1) - 1);
    knots.push_back(sorted[std::llround(last / (1 + kernel::exp(-score)))]);
    // A value that many paths share, as on an absorbing bound, gets a knot just below it too.
    if (k > 0 && knots[k] == knots[k - 1]) {
      knots[k - 1] = std::nextafter(knots[k], -INFINITY);
    }
  }
  for (int k = 1; k <= beyond; ++k) {
    knots.push_back(knots[0] - 0.1 * k * (median - knots[0]));
    knots.push_back(knots[within - 1] + 0.1 * k * (knots[within - 1] - median));
  }
  std::ranges::sort(knots);
  return knots;
}

} // namespace

void Distribution::plan(std::vector<double> values, double margin, double floor,
                        std::vector<double>& plans) const {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  values.resize(std::max<std::size_t>(values.size(), 1));
  std::ranges::sort(values);
  const double median = values[values.size() / 2];
  const double above =
      std::accumulate(values.begin(), values.end(), 0.0,
                      [&](double sum, double value) { return sum + (value - median); });
  const double top =
      *(std::max(std::ranges::lower_bound(values, ceiling_), values.begin() + 1) - 1);
  const auto or_else = [&](double range) {
    return range > 0 ? range : median != 0 ? std::abs(median) * 1e-6 : 1;
  };
  const double range = or_else(top - values.front());
  const double pad = top > values.front() ? margin * range : range;
  const double low = std::max(values.front() - pad, std::min(floor, values.front()));
  plans.insert(plans.end(),
               {median + above / static_cast<double>(values.size()),
                or_else(values.back() - values.front()), low, (top + pad - low) / bins_});
  std::ranges::copy(knots_of(values), std::back_inserter(plans));
}

void Distribution::add(const double* plan, std::span<const double> values, double* sums) const {
  const double unit = 1 / plan[1];
  const double per_bin = 1 / plan[3];
  const double* knot = plan + 4;
  std::array<double, first_rank> own{};
  std::copy_n(sums, own.size(), own.begin());
  for (const double value : values) {
    if (!std::isfinite(value)) {
      continue;
    }
    own[least] = own[0] == 0 ? value : std::min(own[least], value);
    own[most] = own[0] == 0 ? value : std::max(own[most], value);
    const double z = (value - plan[0]) * unit;
    const double square = z * z;
    const double fourth = square * square;
    const std::array powers{1.0,
                            z,
                            square,
                            square * z,
                            fourth,
                            fourth * z,
                            fourth * square,
                            fourth * (square * z),
                            fourth * fourth};
#pragma GCC unroll 9
    for (std::size_t k = 0; k < powers.size(); ++k) {
      own[k] += powers[k];
    }
    int rank = 0;
#pragma GCC unroll 6
    for (int half = (knots + 1) / 2; half > 0; half /= 2) {
      rank += half * static_cast<int>(knot[rank + half - 1] < value);
    }
    sums[first_rank + rank] += 1;
    sums[first_bin + static_cast<int>(std::clamp((value - plan[2]) * per_bin, 0.0, bins_ - 1.0))] +=
        value < ceiling_ ? 1 : 0;
  }
  std::ranges::copy(own, sums);
}

void Distribution::merge(const double* more, double* sums) const {
  if (count(more) == 0) {
    return;
  }
  const double low = count(sums) == 0 ? more[least] : std::min(sums[least], more[least]);
  const double high = count(sums) == 0 ? more[most] : std::max(sums[most], more[most]);
  std::transform(more, more + sums_size(), sums, sums, std::plus());
  sums[least] = low;
  sums[most] = high;
}

/// The errors are those of the delta method, which assumes no particular distribution.
Moments Distribution::moments(const double* plan, const double* sums) {
  const double n = count(sums);
  if (n == 0 || sums[least] == sums[most]) {
    const double zero = n > 1 ? 0 : NAN;
    return {{n > 0 ? sums[least] : NAN, zero}, {zero, zero}, {}, {}};
  }
  const double offset = sums[1] / n;
  std::array<double, 9> m{};
  std::transform(sums, sums + m.size(), m.begin(), [&](double sum) { return sum / n; });
  for (std::size_t pass = 1; pass < m.size(); ++pass) { // Moves the moments to the mean.
    for (std::size_t k = m.size() - 1; k >= pass; --k) {
      m[k] -= offset * m[k - 1];
    }
  }
  const double spread = std::sqrt(m[2]);
  double power = 1;
  for (double& moment : m) {
    moment /= power;
    power *= spread;
  }
  const double g = m[3];
  const double k = m[4];
  const double variance = spread * spread * plan[1] * plan[1] * n / (n - 1);
  const auto error = [&](double square) { return std::sqrt(std::max(square, 0.0) / n); };
  return {{plan[0] + offset * plan[1], error(variance)},
          {variance, variance * error(k - (n - 3) / (n - 1))},
          {g, error(m[6] - 6 * k + 9 - 3 * g * m[5] + g * g * (9 * k + 35) / 4)},
          {k - 3, error(m[8] - 4 * k * m[6] + 4 * k * k * k - k * k + 16 * g * g * (k + 1) -
                        8 * g * m[5])}};
}

/// Between two knots the value is taken to be linear in the logit of the rank.
double Distribution::quantile(const double* plan, const double* sums, double level) const {
  const double n = count(sums);
  const double wanted = level * n;
  double below = 0;
  for (int k = 0; k <= knots && n > 0; below += sums[first_rank + k++]) {
    const double above = below + sums[first_rank + k];
    if (above < wanted) {
      continue;
    }
    const double low = k == 0 ? sums[least] : std::max(plan[3 + k], sums[least]);
    const double high = k == knots ? sums[most] : std::min(plan[4 + k], sums[most]);
    const auto score = [&](double rank) { return logit((rank + 0.5) / (n + 1)); };
    const double value =
        std::nextafter(low, high) == high
            ? high
            : low + (high - low) * (score(wanted) - score(below)) / (score(above) - score(below));
    return value < ceiling_ ? value : NAN;
  }
  return NAN;
}

void Distribution::histogram(const double* plan, const double* sums, std::vector<double>& counts,
                             std::vector<double>& edges) const {
  counts.insert(counts.end(), sums + first_bin, sums + first_bin + bins_);
  for (int bin = 0; bin <= bins_; ++bin) {
    const double edge = plan[2] + bin * plan[3];
    const bool stretches = count(sums) > 0;
    edges.push_back(stretches && bin == 0 ? std::min(edge, sums[least])
                    : stretches && bin == bins_ && sums[first_bin + bins_ - 1] > 0
                        ? std::max(edge, sums[most])
                        : edge);
  }
}

} // namespace shoal
