#include "host/analysis/basins/scouting.hpp"

#include "host/analysis/strobe.hpp"

#include "host/base/interval.hpp"
#include "kernels/math/trigonometric.hpp"

#include <algorithm>

namespace shoal {
namespace {

constexpr double nudge_size = 1e-3;
/// The copies' states are kept at this many of the last looks.
constexpr std::size_t copy_looks = 32;

double whole_periods(const Setup& setup, double time, double strobe) {
  return strobe > 0 ? setup.on_step(std::ceil(time / strobe * (1 - 1e-12)) * strobe) : time;
}

} // namespace

Timing::Timing(Setup& setup)
    : strobe(fit_step_to_strobe(setup)),
      transient(whole_periods(setup,
                              setup.time("transient",
                                         setup.model.is_map() ? 1000
                                         : strobe > 0         ? 300 * strobe
                                                              : 200,
                                         true),
                              strobe)),
      observed(whole_periods(setup,
                             setup.time("time",
                                        setup.model.is_map() ? 4000
                                        : strobe > 0         ? 300 * strobe
                                                             : 500,
                                        false),
                             strobe)) {}

std::vector<double> Timing::looks(const Setup& setup, double from, double to, int count) const {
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

Scouting::Scouting(Setup& setup, const Timing& timing)
    : setup_(setup), n_(setup.model.size()), nudged_(timing.end()),
      looks_(timing.looks(setup, nudged_ + timing.transient, 2 * nudged_, 8192)),
      spectrum_(setup, 2 * nudged_,
                whole_periods(setup, setup.on_step(timing.observed / 16), timing.strobe),
                timing.observed, n_) {
  CellValues values(setup.model, setup.grid, setup.spread_cells(4096));
  for (int i = 0; i < n_; ++i) {
    const auto [low, high] = std::ranges::minmax(values.start(i).values);
    spread_.push_back(high > low ? high - low : high != 0 ? std::abs(high) : 1);
  }
}

std::int64_t Scouting::group_of(std::int64_t cell) const {
  std::int64_t group = 0;
  for (int axis = 0; const GridAxis& varied : setup_.grid.axes()) {
    if (!varied.is_start) {
      const std::int64_t run = setup_.grid.run_of(axis);
      group += cell / run % varied.values.size() * run;
    }
    ++axis;
  }
  return group;
}

Workload Scouting::workload(std::int64_t scouts) const {
  return {scouts, spectrum_.rows(), std::ssize(looks_) * n_, copies};
}

/// A population is nudged by a share of itself, or up from zero, so that it keeps its sign.
void Scouting::nudge(Batch& batch) const {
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

Harvest Scouting::run(Batch& batch, std::span<const double> cells) const {
  using Settings = kernel::Lyapunov::Settings;
  std::vector<Bundle> bundles;
  std::vector<std::int64_t> cell_of;
  for (const double cell : cells) {
    bundles.push_back({static_cast<std::int64_t>(cell), {0, copies}});
    cell_of.insert(cell_of.end(), copies, bundles.back().cell);
  }
  batch.prepare(spectrum_.rows(), bundles);
  spectrum_.seed(batch);
  Harvest harvest = batch.play({}, [&](std::int64_t round, Harvest& kept) {
    if (round > std::ssize(looks_)) {
      return spectrum_.round(batch, round - std::ssize(looks_) - 1);
    }
    batch.advance(round == 0   ? 0
                  : round == 1 ? nudged_
                               : looks_[round - 2],
                  round == 0 ? nudged_ : looks_[round - 1], Settings{Settings::settling});
    if (round == 0) {
      batch.edit([&] { nudge(batch); });
      return true;
    }
    batch.fetch(kernel::state_row + n_);
    const bool with_copies = round + copy_looks > looks_.size();
    for (std::int64_t place = 0; place < batch.count(); place += with_copies ? 1 : copies) {
      std::vector<double>& seen = kept[std::to_string(place)];
      for (int i = 0; i < n_; ++i) {
        seen.push_back(batch.at(kernel::state_row + i, place));
      }
    }
    return true;
  });
  std::vector<Spectrum::Reading> readings;
  spectrum_.read(batch, cell_of, [&](std::int64_t, const Spectrum::Reading& reading) {
    readings.push_back(reading);
  });
  for (std::int64_t scout = 0; scout < std::ssize(cells); ++scout) {
    judge(batch, scout, readings, harvest);
  }
  std::erase_if(harvest, [](const auto& entry) { return entry.first != "found"; });
  return harvest;
}

/// A quarter of the states that were seen are held back at first, to learn how far a new state
/// on the same attractor lies from the others.
Attractor Scouting::outline(std::span<const double> seen, bool is_point) const {
  Attractor found;
  seen = is_point ? seen.last(n_) : seen;
  for (int i = 0; i < n_; ++i) {
    Interval range;
    for (std::size_t k = i; k < seen.size(); k += n_) {
      range.add(seen[k]);
    }
    const auto [low, high] = range;
    found.scale.push_back(
        std::max({high - low, is_point ? std::abs(high) : 0.1 * std::abs(high), 0.1 * spread_[i]}));
  }
  std::vector<double> held_back;
  for (std::size_t k = 0; k < seen.size(); k += n_) {
    append(k / n_ % 7 == 3 || k / n_ % 11 == 5 ? held_back : found.points, seen.subspan(k, n_));
  }
  const Cloud cloud(found);
  std::vector<double> distances{0};
  for (std::size_t k = 0; k < held_back.size(); k += n_) {
    distances.push_back(cloud.distance(&held_back[k]));
  }
  std::ranges::sort(distances);
  found.radius = std::max(1.5 * distances[(distances.size() - 1) * 98 / 100], nudge_size);
  found.points.assign(seen.begin(), seen.end());
  return found;
}

void Scouting::judge(Batch& batch, std::int64_t scout,
                     const std::vector<Spectrum::Reading>& readings, Harvest& harvest) const {
  const std::span own(&readings[scout * copies], copies);
  const auto seen = [&](int copy) -> const std::vector<double>& {
    return harvest[std::to_string(scout * copies + copy)];
  };
  if (own[0].status != kernel::ok) {
    return;
  }
  // Weak chaos may leave one copy undecided, but not most of them.
  const auto chaotic = std::ranges::count_if(own, [](const auto& reading) {
    return reading.regime == Regime::chaotic || reading.regime == Regime::hyperchaotic;
  });
  const Regime regime =
      own[0].regime == Regime::undecided && 2 * chaotic > copies ? Regime::chaotic : own[0].regime;
  const bool is_chaos = regime == Regime::chaotic || regime == Regime::hyperchaotic;
  Attractor found = outline(seen(0), regime == Regime::fixed_point);
  found.group = static_cast<double>(group_of(batch.cells()[scout]));
  found.regime = regime;
  const Cloud cloud(found);
  int staying = 0;
  int lasting = 0; // Those that are still there when the spectrum has been measured.
  for (int copy = 0; copy < copies; ++copy) {
    if (own[copy].status == kernel::ok && cloud.share_held(seen(copy)) > 0.5 &&
        (!is_chaos || own[copy].regime >= Regime::chaotic)) {
      std::vector<double> end(n_);
      for (int i = 0; i < n_; ++i) {
        end[i] = batch.at(kernel::state_row + i, scout * copies + copy);
      }
      ++staying;
      lasting += cloud.distance(end.data()) <= 2 * found.radius ? 1 : 0;
    }
  }
  // A scout that has moved on to another place since its first looks was only passing through.
  const std::span<const double> all = seen(0);
  const std::size_t quarter = std::max<std::size_t>(all.size() / n_ / 4, 1) * n_;
  Attractor late = found;
  late.points.assign(all.end() - static_cast<std::ptrdiff_t>(std::min(3 * quarter, all.size())),
                     all.end());
  const bool is_settled =
      regime == Regime::fixed_point || (Cloud(late).share_held(all.first(quarter)) > 0.6 &&
                                        4 * lasting > std::max(3 * staying, copies));
  if (!is_settled || regime == Regime::undecided || (is_chaos && staying < copies)) {

    return;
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
  found.save(harvest["found"]);
}

} // namespace shoal
