#include "host/analysis/basins/search.hpp"

#include "host/base/append.hpp"
#include "host/base/interval.hpp"

#include <algorithm>

namespace shoal {
namespace {

constexpr double nudge_size = 1e-3;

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
                timing.observed, n_),
      late_samples_(std::min<std::int64_t>(32, std::ssize(sample_times_))) {
  CellValues values(setup.model, setup.grid, setup.spread_cells(4096));
  for (int i = 0; i < n_; ++i) {
    const double spread = start_spread(setup.model, values, i);
    const double start = values.start(i)[0];
    spread_.push_back(spread > 0 ? spread : start != 0 ? std::abs(start) : 1);
  }
  Packing packing;
  seen_ = packing.add(std::ssize(sample_times_) * n_);
  is_free_flow_ = packing.add(1);
  late_seen_ = packing.add(copies * late_samples_ * n_);
  for (Field* field : {&statuses_, &regimes_, &dimensions_}) {
    *field = packing.add(copies);
  }
  for (Field* field : {&exponents_, &errors_, &ends_}) {
    *field = packing.add(copies * n_);
  }
  write_tapes();
}

void AttractorSearch::write_tapes() {
  start_ = setup_.tape([&](TapeWriter& tape) {
    tape.begin_trajectory([&](Term trial) { return tape.look_up(trial); });
    spectrum_.seed(tape);
  });
  nudge_ = setup_.tape([&](TapeWriter& tape) { nudge(tape); });
  // The argument is the sample's number.
  keep_ = setup_.tape([&](TapeWriter& tape) {
    const auto samples = static_cast<double>(sample_times_.size());
    const Term is_first = equal(tape.row(kernel::path_row), 0);
    const Term late = tape.argument(0) - (samples - static_cast<double>(late_samples_));
    for (int i = 0; i < n_; ++i) {
      const Term x = tape.row(kernel::state_row + i);
      tape.put(seen_, (tape.place() / copies * samples + tape.argument(0)) * n_ + i, x, is_first);
      tape.put(late_seen_, (tape.place() * static_cast<double>(late_samples_) + late) * n_ + i, x,
               less(-1, late));
    }
  });
  finish_ = setup_.tape([&](TapeWriter& tape) {
    tape.put(is_free_flow_, tape.place() / copies, spectrum_.is_free_flow(tape),
             equal(tape.row(kernel::path_row), 0));
    for (int i = 0; i < n_; ++i) {
      tape.put(ends_, tape.place() * n_ + i, tape.row(kernel::state_row + i));
    }
  });
}

Workload AttractorSearch::workload(std::int64_t trials) const {
  return {trials, spectrum_.rows(), ends_.end(), copies};
}

/// A population is nudged by a share of itself, or up from zero, so that it keeps its sign.
void AttractorSearch::nudge(TapeWriter& tape) const {
  const Term copy = tape.row(kernel::path_row);
  for (int i = 0; i < n_; ++i) {
    const Variable& variable = setup_.model.variables[i];
    const Term share = nudge_size / std::sqrt(n_) * apply(Op::sin, copy * ((2 * i + 1) * (i + 7)));
    const Term x = tape.row(kernel::state_row + i);
    const Term size = variable.is_angle()
                          ? 0.25 * tape.terms_of(setup_.model.graph)(variable.circle)
                          : larger(magnitude(x), 0.1 * spread_[i]);
    const Term change =
        variable.is_population ? choose(x, share * x, magnitude(share) * size) : share * size;
    if (variable.confined == no_node) {
      tape.store(kernel::state_row + i, choose(copy, x + change, x));
    }
  }
}

std::vector<Attractor> AttractorSearch::run(Batch& batch,
                                            std::span<const std::int64_t> cells) const {
  using Phase = kernel::LyapunovPhase;
  const std::int64_t trials = std::ssize(cells);
  batch.prepare({spectrum_.rows(), trials * copies, trials, ends_.end()});
  batch.start(start_, {{0, trials * copies}, 0, 0, copies},
              {{}, table_of(std::vector<double>(cells.begin(), cells.end()))});
  batch.play({}, [&](std::int64_t round) {
    if (round > std::ssize(sample_times_)) {
      return spectrum_.round(batch, round - std::ssize(sample_times_) - 1);
    }
    batch.advance(round == 0   ? 0
                  : round == 1 ? nudged_
                               : sample_times_[round - 2],
                  round == 0 ? nudged_ : sample_times_[round - 1], Phase{Phase::settling});
    batch.evaluate(round == 0 ? nudge_ : keep_, {{static_cast<double>(round - 1)}});
    return true;
  });
  spectrum_.read(batch, {batch[statuses_], batch[regimes_], batch[dimensions_], batch[exponents_],
                         batch[errors_], n_});
  batch.evaluate(finish_);
  const Results results = batch.take_results();
  std::vector<Attractor> found;
  for (std::int64_t trial = 0; trial < trials; ++trial) {
    if (auto attractor = assess(copies_of(results, trial), results[is_free_flow_][trial] != 0,
                                {setup_, cells[trial]})) {
      attractor->group = group_of(setup_.grid, cells[trial]);
      found.push_back(std::move(*attractor));
    }
  }
  return found;
}

std::vector<AttractorSearch::Copy> AttractorSearch::copies_of(const Results& results,
                                                              std::int64_t trial) const {
  std::vector<Copy> all;
  for (std::int64_t place = trial * copies; place < (trial + 1) * copies; ++place) {
    const auto own = [&](const Field& field) {
      return results[field].subspan(place * field.width / copies, field.width / copies);
    };
    all.push_back(
        {static_cast<int>(own(statuses_)[0]), static_cast<Regime>(own(regimes_)[0]),
         own(exponents_), own(errors_), own(ends_),
         all.empty() ? results[seen_].subspan(trial * seen_.width, seen_.width) : own(late_seen_)});
  }
  return all;
}

Attractor AttractorSearch::outline(std::span<const double> states, bool is_point,
                                   const Cylinder& cylinder) const {
  states = is_point ? states.last(n_) : states;
  std::vector<double> seen(states.begin(), states.end());
  cylinder.wrap(seen);
  std::vector<double> least;
  for (int i = 0; i < n_; ++i) {
    const double size = std::abs(range_of(seen, i, n_).high);
    least.push_back(std::max(is_point ? size : 0.1 * size, 0.1 * spread_[i]));
  }
  return outline_of(seen, cylinder, least, nudge_size);
}

std::optional<Attractor> AttractorSearch::assess(const std::vector<Copy>& own, bool is_free_flow,
                                                 const Cylinder& cylinder) const {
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
  Attractor found = outline(own[0].seen, regime == Regime::fixed_point, cylinder);
  found.regime = regime;
  const Cloud cloud(found, cylinder);
  int staying = 0;
  int lasting = 0; // Those that are still there when the spectrum has been measured.
  for (int copy = 0; copy < copies; ++copy) {
    if (own[copy].status == kernel::ok && cloud.share_held(own[copy].seen) > 0.5 &&
        (!is_chaos || own[copy].regime >= Regime::chaotic)) {
      ++staying;
      lasting += cloud.is_near(own[copy].end.data(), 2) ? 1 : 0;
    }
  }
  // The trial has settled if 60 % of its first quarter of samples lie on the cloud of the later
  // ones, and three quarters of the copies that stayed are still there at the end. Otherwise it was
  // a transient.
  const std::span<const double> all = found.points;
  const std::size_t quarter = std::max<std::size_t>(all.size() / n_ / 4, 1) * n_;
  Attractor late = found;
  late.points.assign(all.end() - static_cast<std::ptrdiff_t>(std::min(3 * quarter, all.size())),
                     all.end());
  const bool is_settled = regime == Regime::fixed_point ||
                          (Cloud(late, cylinder).share_held(all.first(quarter)) > 0.6 &&
                           4 * lasting > std::max(3 * staying, copies));
  if (!is_settled || regime == Regime::undecided || (is_chaos && staying < copies)) {
    return std::nullopt;
  }
  append(found.exponents, own[0].exponents);
  append(found.errors, own[0].errors);
  // Every direction but those along the motion has to contract.
  const int along = regime == Regime::periodic && is_free_flow ? 1 : 0;
  const int order = regime == Regime::quasiperiodic ? n_ - 1 : std::min(along, n_ - 1);
  const kernel::Estimate across{found.exponents[order], found.errors[order]};
  const bool is_held =
      std::ranges::any_of(setup_.model.variables,
                          [](const Variable& v) { return v.confined != no_node; }) &&
      across.value <= 3 * across.error;
  found.attracts = is_chaos || along == n_ || across.value < -3 * across.error || is_held;
  found.radius = staying == copies || !found.attracts || regime != Regime::fixed_point
                     ? found.radius
                     : found.radius / 1000;
  return found;
}

} // namespace shoal
