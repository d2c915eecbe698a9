#include "host/analysis/passage/rare_sums.hpp"

#include "kernels/math/exponential.hpp"

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

/// 1 - e^-x, also for a tiny x.
double fallen(double x) {
  return x > 40 ? 1 : -kernel::split_exp(-x, 0.0).minus_one();
}

std::vector<std::string> assumption_names(bool jumps) {
  std::vector<std::string> names{"hold", "not_reached", "not_steady", "uneven"};
  names.insert(names.end(), jumps ? 1 : 0, "rare_reaction");
  return names;
}

} // namespace

RareDatasets::RareDatasets(Layout& layout, bool jumps)
    : rate(layout, {"rate", "the steady rate at which paths end"}, "standard error of the rate"),
      assumptions(layout.add({"assumptions",
                              "whether the estimate can be trusted",
                              {},
                              Dataset::category,
                              assumption_names(jumps),
                              0})) {}

/// The escape rate k: the weight that ended, over the integral of the surviving weight, in these
/// quarters. By default the first is left out, as the time in which the ensemble relaxes.
double RareSums::rate_of(const Sums& sums, int from, int to) {
  const double ended = std::accumulate(&sums[flux + from], &sums[flux + to], 0.0);
  return ended == 0 ? 0
                    : ended / std::accumulate(&sums[exposure + from], &sums[exposure + to], 0.0);
}

/// S(w) (1 - exp(-k (t - w))): the weight that survives the window w and ends by the time t.
double RareSums::ends_later(const Sums& sums, double time) const {
  return time > window_ ? sums[surviving] * fallen(rate_of(sums) * (time - window_)) : 0;
}

/// The mean and the standard deviation, with an exponential tail of rate k beyond the window. The
/// second moment is taken in units of the squared mean, or it would overflow.
std::pair<double, double> RareSums::moments_of(const Sums& sums) const {
  const double rest = sums[surviving] > 0 ? 1 / rate_of(sums) : 0;
  const double mean = sums[time_sum] + sums[surviving] * (window_ + rest);
  const double late = (window_ + rest) / mean;
  const double square = sums[square_sum] / mean / mean +
                        sums[surviving] * (late * late + rest / mean * (rest / mean));
  return {mean, mean > 0 ? mean * std::sqrt(std::max(square - 1, 0.0)) : 0};
}

double RareSums::close_cell(const Sums& all, const PassageDatasets& usual, const RareDatasets& own,
                            Cells& cells) const {
  const std::int64_t repeats = std::ssize(all) / size();
  // The mean of all repeats, then of all but one, for each one: Quenouille's jackknife.
  const auto n = static_cast<double>(repeats);
  std::vector<Sums> means(repeats + 1, Sums(size()));
  for (std::int64_t left_out = -1; left_out < repeats; ++left_out) {
    for (std::int64_t k = 0; k < std::ssize(all); ++k) {
      means[left_out + 1][k % size()] +=
          k / size() == left_out ? 0 : all[k] / (left_out < 0 ? n : n - 1);
    }
  }
  const auto estimate = [&](const std::function<double(const Sums&)>& statistic) {
    const double value = statistic(means[0]);
    const double unit = value != 0 ? std::abs(value) : 1;
    double squares = 0;
    for (const Sums& others : std::span(means).subspan(1)) {
      const double change = (statistic(others) - value) / unit;
      squares += change * change;
    }
    return Estimate{value, unit * std::sqrt(squares * (n - 1) / n)};
  };
  const auto put = [&](const EstimateDatasets& datasets, Estimate result) {
    datasets.append(cells, {std::isfinite(result.value) ? result.value : NAN, result.error});
    return result;
  };
  const Estimate mean =
      put(usual.mean_time, estimate([&](const Sums& sums) { return moments_of(sums).first; }));
  put(usual.sd_time, estimate([&](const Sums& sums) { return moments_of(sums).second; }));
  const Estimate rate = put(own.rate, estimate([](const Sums& sums) { return rate_of(sums); }));
  double going = 1;
  for (int c = 0; c < conditions; ++c) {
    going -=
        put(usual.probability, estimate([&](const Sums& sums) {
              const double share =
                  sums[late_flux(c)] == 0
                      ? 0
                      : sums[late_flux(c)] / std::accumulate(&sums[flux + 1], &sums[flux + 4], 0.0);
              return sums[within_horizon(c)] + share * ends_later(sums, times_.horizon);
            }))
            .value;
  }
  cells[usual.censored].push_back(std::max(going, 0.0));
  double ended = 0;
  for (std::int64_t sample = 0; sample < std::ssize(times_.survival); ++sample) {
    ended += means[0][ended_by(sample)];
    cells[usual.survival].push_back(
        std::max(1 - ended - ends_later(means[0], times_.survival[sample]), 0.0));
  }
  const Estimate drift =
      estimate([](const Sums& sums) { return rate_of(sums, 3, 4) - rate_of(sums, 1, 2); });
  const bool rate_matters = means[0][surviving] > 0.01 * mean.value * rate.value;
  const bool drifts = std::abs(drift.value) > std::max(4 * drift.error, 0.05 * rate.value);
  cells[own.assumptions].push_back(!std::isfinite(mean.value)           ? 1
                                   : rate_matters && drifts             ? 2
                                   : !(mean.error <= 0.25 * mean.value) ? 3
                                                                        : 0);
  return mean.value;
}

} // namespace shoal
