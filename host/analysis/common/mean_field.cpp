#include "host/analysis/common/mean_field.hpp"

#include "host/analysis/common/host_integrator.hpp"
#include "host/analysis/equilibria/stability.hpp"

#include <algorithm>

namespace shoal {
namespace {

constexpr std::int64_t mean_field_cells = 9;

/// Calls `visit(state)` along the path without noise and events, up to a time or a condition.
/// Returns the last state before that.
template <class Visit>
HostState follow_mean_field(const Model& model, HostModel& cell, double end, Visit visit) {
  std::vector<NodeId> roots;
  std::ranges::transform(model.conditions, std::back_inserter(roots), &Condition::event);
  HostTerms conditions = cell.terms(roots);
  std::vector<double> distances(roots.size());
  HostState last = cell.start();
  visit(last);
  const std::int64_t attempts = std::clamp<std::int64_t>(cell.steps_within(1e6), 200, 4000);
  for (HostIntegrator path(cell, last, {attempts, 1e-6, end / 16}); path.advance(end);) {
    visit(path.state());
    conditions.evaluate(path.time(), path.state().data(), distances.data());
    if (std::ranges::any_of(distances, [](double distance) { return distance <= 0; })) {
      break;
    }
    last = path.state();
  }
  return last;
}

/// A count moves by half an individual, since its rates may have a kink.
double difference_step(const Model& model, const HostState& x, int i) {
  return model.is_count(i) ? 0.5 : 1e-6 * (x[i] != 0 ? std::abs(x[i]) : 1);
}

std::vector<double> mean_field_jacobian(const Model& model, HostModel& cell, const HostState& x) {
  const HostState here = cell.right_side(0, x);
  std::vector<double> columns;
  for (int j = 0; j < model.size(); ++j) {
    const double step = difference_step(model, x, j);
    HostState moved = x;
    moved[j] += step;
    for (int i = 0; const double rate : cell.right_side(0, moved)) {
      columns.push_back((rate - here[i++]) / step);
    }
  }
  return columns;
}

/// That the reactions give each variable, per unit of time.
std::vector<double> jump_variances(const Model& model, HostModel& cell, const HostState& x) {
  std::vector<double> variances(model.size());
  for (const Channel& reaction : model.reactions) {
    for (const auto& [i, change] : reaction.changes) {
      std::array<double, 2> values{};
      cell.terms({reaction.rate, change}).evaluate(0, x.data(), values.data());
      variances[i] += std::fmax(values[0] * values[1] * values[1], 0);
    }
  }
  return variances;
}

/// The least time in which a count wanders as far as its own size, or by three individuals. It
/// stands in where nothing pulls a path back, as in a queue.
double wandering_time(const Model& model, HostModel& cell, const HostState& x) {
  const std::vector<double> variances = jump_variances(model, cell, x);
  double least = INFINITY;
  for (int i = 0; i < model.size(); ++i) {
    const bool drives = (model.jump_traits[i] & kernel::drives_rates) != 0;
    const double size = model.is_count(i) ? std::max(std::abs(x[i]), 3.0) : INFINITY;
    least = drives || model.size() == 1 ? std::min(least, size * size / variances[i]) : least;
  }
  return least;
}

Relaxation relaxation_at(const Model& model, HostModel& cell, const HostState& x) {
  const auto eigenvalues =
      Stability{false, 0}.eigenvalues(mean_field_jacobian(model, cell, x), model.size());
  Relaxation times{wandering_time(model, cell, x)};
  for (const std::complex<double> value : eigenvalues) {
    times.shortest = std::fmin(times.shortest, 1 / std::sqrt(std::norm(value)));
  }
  times.longest = times.shortest;
  // What is far slower than that is taken to be conserved.
  for (const std::complex<double> value : eigenvalues) {
    if (const double time = 1 / std::abs(value.real()); time < 1e4 * times.shortest) {
      times.longest = std::max(times.longest, std::min(time, 1e3 * times.shortest));
    }
  }
  return times;
}

/// A rare path takes about as long to reach a condition as the drift, or else the noise, would take
/// to carry one back from there. Both are tried at three points of the straight way.
double travel_time(const Model& model, HostModel& cell, const HostState& x, NodeId event) {
  HostTerms function = cell.terms({event});
  const auto distance_at = [&](const HostState& state) {
    double distance = 0;
    function.evaluate(0, state.data(), &distance);
    return distance;
  };
  const double distance = distance_at(x);
  HostState slopes;
  double square = 0;
  for (int i = 0; i < model.size(); ++i) {
    HostState moved = x;
    moved[i] += difference_step(model, x, i);
    slopes.push_back((distance_at(moved) - distance) / difference_step(model, x, i));
    square += slopes[i] * slopes[i];
  }
  double least = INFINITY;
  for (const double share : {0.25, 0.5, 0.75}) {
    HostState point = x;
    for (int i = 0; i < model.size(); ++i) {
      point[i] -= share * distance * slopes[i] / square;
    }
    const HostState drift = cell.right_side(0, point);
    const std::vector<double> variances = jump_variances(model, cell, point);
    double speed = 0;
    double variance = 0;
    for (int i = 0; i < model.size(); ++i) {
      speed += slopes[i] * drift[i];
      variance += slopes[i] * slopes[i] * variances[i];
    }
    least = std::fmin(least, std::fmin(std::abs(distance / speed), distance * distance / variance));
  }
  return std::isfinite(least) ? least : 0;
}

HostState settled_state(const Model& model, HostModel& cell) {
  const double time = 100 * relaxation_at(model, cell, cell.start()).longest;
  return std::isfinite(time) ? follow_mean_field(model, cell, time, [](const HostState& /*x*/) {})
                             : cell.start();
}

} // namespace

void limit_counts(Setup& setup, double end) {
  const Model& model = setup.model;
  if (!model.jumps) {
    return;
  }
  // It takes a million reactions to find that a path explodes, and more if the model is meant to
  // have large numbers. No path could reach a mean field beyond this one.
  constexpr double most_plausible = 1e8;
  double largest = 1e5;
  for (const std::int64_t index : setup.spread_cells(mean_field_cells)) {
    HostModel cell(model, setup.grid, index);
    double start = -1;
    double peak = 0;
    follow_mean_field(model, cell, end, [&](const HostState& x) {
      for (int i = 0; i < model.size(); ++i) {
        const bool matters = model.jump_traits[i] == (kernel::is_count | kernel::drives_rates);
        peak = std::fmax(peak, matters ? std::abs(x[i]) : 0);
      }
      start = start < 0 ? peak : start;
    });
    largest = std::max(largest, peak <= std::max(most_plausible, 10 * start) ? peak : start);
  }
  const std::int64_t most = std::int64_t{1} << (setup.is_single() ? 23 : 52);
  std::int64_t usual = 1'000'000;
  while (static_cast<double>(usual) < 10 * largest && usual < most) {
    usual *= 10;
  }
  setup.stepping.most_count =
      static_cast<double>(setup.settings.max_count.within(std::min(usual, most), 1, most));
}

Relaxation relaxation_times(const Setup& setup) {
  const Model& model = setup.model;
  Relaxation all;
  for (const std::int64_t index : setup.spread_cells(mean_field_cells)) {
    HostModel cell(model, setup.grid, index);
    const HostState settled = settled_state(model, cell);
    Relaxation own = relaxation_at(model, cell, settled);
    own = std::isfinite(own.shortest) ? own : relaxation_at(model, cell, cell.start());
    if (!std::isfinite(own.shortest)) {
      continue;
    }
    for (const Condition& condition : model.conditions) {
      own.longest = std::max(own.longest, travel_time(model, cell, settled, condition.event) / 2);
    }
    all = {std::min(all.shortest, own.shortest), std::max(all.longest, own.longest),
           std::max(all.period, forcing_in(model, setup.grid, index).longest_period)};
  }
  return std::isfinite(all.shortest) ? all : Relaxation{1, 1};
}

std::vector<double> typical_rates(const Setup& setup, std::int64_t cell) {
  const Model& model = setup.model;
  HostModel equations(model, setup.grid, cell);
  const std::vector<NodeId>& roots =
      model.jumps.value().functions.at(static_cast<int>(kernel::Reacting::rates));
  std::vector<double> rates(roots.size());
  equations.terms(roots).evaluate(0, settled_state(model, equations).data(), rates.data());
  return rates;
}

} // namespace shoal
