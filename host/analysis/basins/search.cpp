#include "host/analysis/basins/search.hpp"

#include "host/base/append.hpp"
#include "host/base/interval.hpp"
#include "kernels/math/trigonometric.hpp"

#include <algorithm>

namespace shoal {
namespace {

constexpr double nudge_size = 1e-3;
/// The copies' states are kept at this many of the last sample times.
constexpr std::size_t copy_samples = 32;

double whole_periods(const Setup& setup, double time, double strobe) {
  return strobe > 0 ? setup.on_step(std::ceil(time / strobe * (1 - 1e-12)) * strobe) : time;
}

} // namespace

Timing::Timing(Setup& setup, const StrobeSettings& settings) : strobe(settings.fit_step(setup)) {
  const bool is_map = setup.model.is_map();
  transient = whole_periods(setup,
                            setup.transient(is_map       ? 1000
                                            : strobe > 0 ? 300 * strobe
                                                         : 200),
                            strobe);
  observed = whole_periods(setup,
                           setup.observed(is_map       ? 4000
                                          : strobe > 0 ? 300 * strobe
                                                       : 500),
                           strobe);
}

std::vector<double> Timing::sample_times(const Setup& setup, double from, double to,
                                         int count) const {
  std::vector<double> times;
  for (int k = 1; k <= count; ++k) {
    const double jitter = k == count ? 0 : std::fmod(k * k * 0.6180339887498949, 1.0);
    const double time = from + (to - from) * (k - jitter) / count;
    times.push_back(k == count ? to
                               : std::min(setup.on_step(whole_periods(setup, time, strobe)), to));
  }
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times;
}

AttractorSearch::AttractorSearch(Setup& setup, const Timing& timing)
    : setup_(setup), n_(setup.model.size()), nudged_(timing.end()),
      sample_times_(timing.sample_times(setup, nudged_ + timing.transient, 2 * nudged_, 8192)),
      spectrum_(setup, 2 * nudged_,
                whole_periods(setup, setup.on_step(timing.observed / 16), timing.strobe),
                timing.observed, n_) {
  CellValues values(setup.model, setup.grid, setup.spread_cells(4096));
  for (int i = 0; i < n_; ++i) {
    const auto [low, high] = std::ranges::minmax(values.start(i).values);
    spread_.push_back(high > low ? high - low : high != 0 ? std::abs(high) : 1);
  }
}

Workload AttractorSearch::workload(std::int64_t trials) const {
  return {trials, spectrum_.rows(), std::ssize(sample_times_) * n_, copies};
}

/// A population is nudged by a share of itself, or up from zero, so that it keeps its sign.
void AttractorSearch::nudge(Batch& batch) const {
  for (std::int64_t place = 0; place < batch.count(); ++place) {
    for (int i = 0; i < n_ && place % copies > 0; ++i) {
      const double share =
          nudge_size / std::sqrt(n_) *
          kernel::sin(static_cast<double>((place % copies) * (2 * i + 1) * (i + 7)));
      double& x = batch.at(kernel::state_row + i, place);
      const Variable& variable = setup_.model.variables[i];
      const double size = std::max(std::abs(x), 0.1 * spread_[i]);
      const bool is_confined = variable.confined != no_node;
      x += is_confined               ? 0
           : !variable.is_population ? share * size
           : x == 0                  ? std::abs(share) * size
                                     : share * x;
    }
  }
}

std::vector<Attractor> AttractorSearch::run(Batch& batch,
                                            std::span<const std::int64_t> cells) const {
  using Phase = kernel::LyapunovPhase;
  std::vector<std::int64_t> cell_of;
  for (const std::int64_t cell : cells) {
    cell_of.insert(cell_of.end(), copies, cell);
  }
  batch.prepare(spectrum_.rows(), bundles_in(cells, copies));
  spectrum_.seed(batch);
  const auto seen = batch.play<Seen>({}, [&](std::int64_t round, Seen& kept) {
    if (round > std::ssize(sample_times_)) {
      return spectrum_.round(batch, round - std::ssize(sample_times_) - 1);
    }
    batch.advance(round == 0   ? 0
                  : round == 1 ? nudged_
                               : sample_times_[round - 2],
                  round == 0 ? nudged_ : sample_times_[round - 1], Phase{Phase::settling});
    if (round == 0) {
      batch.edit([&] { nudge(batch); });
      return true;
    }
    batch.fetch(kernel::state_row + n_);
    kept.resize(batch.count());
    const bool with_copies = round + copy_samples > sample_times_.size();
    for (std::int64_t place = 0; place < batch.count(); place += with_copies ? 1 : copies) {
      for (int i = 0; i < n_; ++i) {
        kept[place].push_back(batch.at(kernel::state_row + i, place));
      }
    }
    return true;
  });
  std::vector<Spectrum::Reading> readings;
  spectrum_.read(batch, cell_of, [&](std::int64_t, const Spectrum::Reading& reading) {
    readings.push_back(reading);
  });
  std::vector<Attractor> found;
  for (std::int64_t trial = 0; trial < std::ssize(cells); ++trial) {
    if (auto attractor = assess(batch, trial, readings, seen)) {
      found.push_back(std::move(*attractor));
    }
  }
  return found;
}

Attractor AttractorSearch::outline(std::span<const double> seen, bool is_point) const {
  seen = is_point ? seen.last(n_) : seen;
  std::vector<double> least;
  for (int i = 0; i < n_; ++i) {
    const double size = std::abs(range_of(seen, i, n_).high);
    least.push_back(std::max(is_point ? size : 0.1 * size, 0.1 * spread_[i]));
  }
  return outline_of(seen, least, nudge_size);
}

std::optional<Attractor> AttractorSearch::assess(Batch& batch, std::int64_t trial,
                                                 const std::vector<Spectrum::Reading>& readings,
                                                 const Seen& all_seen) const {
  const std::span own(&readings[trial * copies], copies);
  const auto seen = [&](int copy) -> const std::vector<double>& {
    return all_seen[trial * copies + copy];
  };
  if (own[0].status != kernel::ok) {
    return std::nullopt;
  }
  // Weak chaos may leave one copy undecided, but not most of them.
  const auto chaotic = std::ranges::count_if(own, [](const auto& reading) {
    return reading.regime == Regime::chaotic || reading.regime == Regime::hyperchaotic;
  });
  const Regime regime =
      own[0].regime == Regime::undecided && 2 * chaotic > copies ? Regime::chaotic : own[0].regime;
  const bool is_chaos = regime == Regime::chaotic || regime == Regime::hyperchaotic;
  Attractor found = outline(seen(0), regime == Regime::fixed_point);
  found.group = group_of(setup_.grid, batch.cells()[trial]);
  found.regime = regime;
  const Cloud cloud(found);
  int staying = 0;
  int lasting = 0; // Those that are still there when the spectrum has been measured.
  for (int copy = 0; copy < copies; ++copy) {
    if (own[copy].status == kernel::ok && cloud.share_held(seen(copy)) > 0.5 &&
        (!is_chaos || own[copy].regime >= Regime::chaotic)) {
      std::vector<double> end(n_);
      for (int i = 0; i < n_; ++i) {
        end[i] = batch.at(kernel::state_row + i, trial * copies + copy);
      }
      ++staying;
      lasting += cloud.distance(end.data()) <= 2 * found.radius ? 1 : 0;
    }
  }
  // The trial has settled if 60 % of its first quarter of samples lie on the cloud of the later
  // ones, and three quarters of the copies that stayed are still there at the end. Otherwise it was
  // a transient.
  const std::span<const double> all = seen(0);
  const std::size_t quarter = std::max<std::size_t>(all.size() / n_ / 4, 1) * n_;
  Attractor late = found;
  late.points.assign(all.end() - static_cast<std::ptrdiff_t>(std::min(3 * quarter, all.size())),
                     all.end());
  const bool is_settled =
      regime == Regime::fixed_point || (Cloud(late).share_held(all.first(quarter)) > 0.6 &&
                                        4 * lasting > std::max(3 * staying, copies));
  if (!is_settled || regime == Regime::undecided || (is_chaos && staying < copies)) {
    return std::nullopt;
  }
  const std::vector<Exponent>& exponents = own[0].evidence.exponents;
  for (int k = 0; k < n_; ++k) {
    found.exponents.push_back(exponents[k].value);
    found.errors.push_back(exponents[k].error);
  }
  // Every direction but those along the motion has to contract.
  const int along =
      regime == Regime::periodic && own[0].evidence.dynamics == Dynamics::flow ? 1 : 0;
  const Exponent& across =
      regime == Regime::quasiperiodic ? exponents.back() : exponents[std::min(along, n_ - 1)];
  const bool is_held =
      std::ranges::any_of(setup_.model.variables,
                          [](const Variable& v) { return v.confined != no_node; }) &&
      across.value <= 3 * across.error;
  found.attracts = is_chaos || across.value < -3 * across.error || is_held;
  found.radius = staying == copies || !found.attracts || regime != Regime::fixed_point
                     ? found.radius
                     : found.radius / 1000;
  return found;
}

} // namespace shoal
