#include "host/analysis/common/forcing_times.hpp"

#include "host/model/forcing.hpp"
#include "host/model/functions.hpp"
#include "host/model/switching/surfaces.hpp"
#include "host/model/switching/terms.hpp"

#include <algorithm>
#include <queue>

namespace shoal {
namespace {

using TermValues = std::map<double, double>;

/// Samples a term from time 0 to `window`. It halves the stretch with the widest interval bounds
/// until none exceeds 1/16 of the term's range, so that no pulse lies between two samples.
TermValues sample_closely(HostTerms& term, HostState x, double window, int stretches) {
  constexpr int most_halvings = 4096;
  TermValues samples;
  Interval range;
  std::priority_queue<std::array<double, 3>> open; // The width of the bounds, and the two ends.
  const auto look = [&](double from, double to) {
    std::array<double, 3> found{};
    x.back() = to;
    term.evaluate(from, x.data(), found.data());
    if (std::isfinite(found[0])) {
      range.add(samples[from] = found[0]);
    }
    if (const double width = found[2] - found[1]; width > 0 && to - from > 0x1p-40 * window) {
      open.push({width, from, to});
    }
  };
  for (int k = 0; k < stretches; ++k) {
    look(window * k / stretches, window * (k + 1) / stretches);
  }
  look(window, window);
  for (int k = 0; k < most_halvings && !open.empty() && 16 * open.top()[0] > range.width(); ++k) {
    const auto [width, from, to] = open.top();
    open.pop();
    look(from, (from + to) / 2);
    look((from + to) / 2, to);
  }
  return samples;
}

/// The integral of |u - mean| over the total variation of u. That is a pulse's area over its
/// height, and 1/(2 pi) of a sine's period.
double width_of(const TermValues& samples, double window) {
  const auto sum = [&](auto part) {
    double total = 0;
    for (auto a = samples.begin(), b = std::next(a); b != samples.end(); a = b++) {
      total += part(b->first - a->first, a->second, b->second);
    }
    return total;
  };
  if (samples.size() < 2) {
    return INFINITY;
  }
  const double mean = sum([](double h, double a, double b) { return h * (a + b) / 2; }) / window;
  const double variation = sum([](double, double a, double b) { return std::abs(b - a); });
  const double area = sum([&](double h, double a, double b) {
    return h * (std::abs(a - mean) + std::abs(b - mean)) / 2;
  });
  return variation > 0x1p-40 * std::abs(mean) ? area / variation : INFINITY;
}

std::vector<double> frequencies_of(const std::vector<Shift::Cycle>& cycles, Evaluator& evaluate) {
  std::vector<double> frequencies;
  for (const Shift::Cycle& cycle : cycles) {
    if (const double f = std::abs(evaluate(cycle.frequency)[0]); f > 0 && std::isfinite(f)) {
      frequencies.push_back(f);
    }
  }
  std::ranges::sort(frequencies);
  return frequencies;
}

/// Of ascending frequencies. Two that differ only by rounding have no beat.
double slowest_period(const std::vector<double>& frequencies) {
  double period = 0;
  for (double below = 0; const double f : frequencies) {
    period = f - below > 0x1p-40 * f ? std::max(period, 1 / (f - below)) : period;
    below = f;
  }
  return period;
}

} // namespace

ForcingSurvey::ForcingSurvey(Model model) : model_(std::move(model)) {
  Graph& graph = model_.graph;
  std::vector<NodeId> terms = dynamics_of(model_);
  for (const Process& process : model_.processes) {
    for (const auto& [i, coefficient] : process.coefficients) {
      terms.push_back(coefficient);
      model_.variables[i].drift = graph.apply(Op::max, model_.variables[i].drift, coefficient);
    }
  }
  for (const Event& event : model_.events) {
    listed_times_.insert(listed_times_.end(), event.times.begin(), event.times.end());
  }
  std::erase_if(model_.events, [](const Event& event) { return !event.times.empty(); });
  if (model_.is_map()) {
    return;
  }
  // The whole terms, at the start, and their largest parts that read no variable.
  std::set<NodeId> parts(terms.begin(), terms.end());
  for (const NodeId id : graph.reachable(terms)) {
    const Node node = graph[id];
    for (int i = 0; i < node.arity && (node.needs & needs_state) != 0; ++i) {
      if ((graph[node.arguments.at(i)].needs & needs_state) == 0) {
        parts.insert(node.arguments.at(i));
      }
    }
  }
  const Expr end{&graph, graph.variable(model_.size())};
  Variable& extra = model_.variables.emplace_back();
  extra.start = extra.drift = graph.constant(0);
  for (const NodeId id : parts) {
    add_signal(id, end);
  }
}

void ForcingSurvey::add_signal(NodeId id, Expr end) {
  Graph& graph = model_.graph;
  const Shift shift(graph, {id}, {graph.time()});
  if (shift.cycles().empty()) {
    return;
  }
  bool jumps = false;
  bool is_smooth = true;
  for (const NodeId part : graph.reachable({id})) {
    if (const Node node = graph[part]; (node.needs & needs_time) != 0 && is_switch(node.op)) {
      jumps = jumps || function_of(node.op).jumps;
      is_smooth = false;
    }
  }
  const Bounds bounds = bounds_until({&graph, id}, end);
  signals_.push_back({{id, bounds.low.id, bounds.high.id}, shift.cycles(), jumps, is_smooth});
}

void ForcingSurvey::limit_step(CellValues& values, ForcingTimes& times) const {
  HostState x(model_.size());
  for (int i = 0; i + 1 < model_.size(); ++i) {
    x[i] = values.start(i)[0];
  }
  Evaluator evaluate = values.evaluator(model_.graph);
  for (const Signal& signal : signals_) {
    const std::vector<double> frequencies = frequencies_of(signal.cycles, evaluate);
    if (frequencies.empty()) {
      continue;
    }
    const double window = 1 / frequencies.front();
    const auto stretches = static_cast<int>(std::min(64 * frequencies.back() * window, 4096.0));
    HostTerms term(model_, values, signal.nodes);
    const double width = width_of(sample_closely(term, x, window, stretches), window);
    // A step misplaces a jump by up to its length, and its companion may do so alike.
    times.longest_step = std::min(times.longest_step, width / (signal.jumps ? 64 : 4));
    times.resolved_step = std::min(times.resolved_step, width / 2);
    if (signal.is_smooth && 16 * width * frequencies.back() < 1) {
      times.narrowest_pulse = std::min(times.narrowest_pulse, width);
    }
  }
}

ForcingTimes ForcingSurvey::of(const Grid& grid, std::int64_t cell) const {
  ForcingTimes times;
  if (listed_times_.empty() && !model_.is_forced()) {
    return times;
  }
  CellValues values(model_, grid, {cell});
  for (const NodeId id : listed_times_) {
    const double time = values(id)[0];
    times.last_event = std::isfinite(time) ? std::max(times.last_event, time) : times.last_event;
  }
  std::vector<bool> zeros;
  std::ranges::transform(values.first_parameters(), std::back_inserter(zeros),
                         [](double value) { return value == 0; });
  const Forcing forcing = forcing_of(model_, zeros);
  times.repeats = forcing.repeats;
  Evaluator evaluate = values.evaluator(forcing.graph);
  std::vector<double> frequencies = frequencies_of(forcing.cycles, evaluate);
  if (frequencies.empty()) {
    return times;
  }
  if (model_.is_map()) { // Whole iterations see only the distance from a whole frequency.
    for (double& f : frequencies) {
      const double alias = std::abs(f - std::round(f));
      f = alias > 0x1p-40 * f ? alias : 0;
    }
    std::ranges::sort(frequencies);
  } else {
    times.longest_step = 1 / frequencies.back() / 64;
    times.resolved_step = 1 / frequencies.back() / 4;
    limit_step(values, times);
  }
  times.period = slowest_period(frequencies);
  return times;
}

void limit_step_to_pulses(Setup& setup) {
  const Model& model = setup.model;
  constexpr int largest = 2000; // The survey of a larger graph would hold up the start.
  if (!setup.method.is_adaptive || !setup.traits.steps || model.jumps || !model.is_forced() ||
      model.graph.size() > largest) {
    return;
  }
  const ForcingSurvey survey(model);
  double width = INFINITY;
  for (const std::int64_t cell : setup.spread_cells(9)) {
    width = std::min(width, survey.of(setup.grid, cell).narrowest_pulse);
  }
  if (std::isfinite(width)) {
    setup.limit_step(width);
  }
}

} // namespace shoal
