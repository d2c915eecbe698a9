#include "host/analysis/common/host_model.hpp"

#include "host/model/forcing.hpp"
#include "kernels/math/table.hpp"

#include <algorithm>

namespace shoal {
namespace {

std::vector<NodeId> nodes_of_variables(const Model& model, NodeId Variable::*node) {
  std::vector<NodeId> nodes;
  for (const Variable& variable : model.variables) {
    if (variable.*node != no_node) {
      nodes.push_back(variable.*node);
    }
  }
  return nodes;
}

} // namespace

HostTerms::HostTerms(const Model& model, CellValues& cell, const std::vector<NodeId>& roots)
    : tables_(model.graph.tables), variables_(model.size()), values_(variables_ + 1) {
  std::map<NodeId, int> places;
  const auto add = [&](double value) {
    values_.push_back(value);
    return static_cast<int>(values_.size()) - 1;
  };
  for (const NodeId id : model.graph.reachable(roots)) {
    const Node node = model.graph[id];
    if (node.op == Op::variable || node.op == Op::past || node.op == Op::time) {
      places[id] = node.op == Op::time ? variables_ : node.index;
    } else if (node.arity == 0) {
      places[id] = add(node.op == Op::constant    ? node.value
                       : node.op == Op::parameter ? cell(id)[0]
                       : node.op == Op::noise     ? 0
                       : node.op == Op::clock     ? cell.start(node.index)[0] // In a history.
                                                  : NAN);
    } else {
      std::array<int, 3> arguments{};
      for (int i = 0; i < node.arity; ++i) {
        arguments.at(i) = places.at(node.arguments.at(i));
      }
      const auto& [a, b, c] = arguments;
      places[id] = add(model.graph.evaluate(node.op, values_[a], values_[b], values_[c]));
      if (node.varies_along_path()) {
        instructions_.push_back({node.op, arguments, places[id]});
      }
    }
  }
  std::ranges::transform(roots, std::back_inserter(roots_), [&](NodeId id) { return places[id]; });
}

void HostTerms::evaluate(double time, const double* x, double* out, const Past& past) {
  double* values = values_.data();
  std::copy_n(x, variables_, values);
  values[variables_] = time;
  for (const auto& [op, arguments, result] : instructions_) {
    const auto& [a, b, c] = arguments;
    values[result] = op == Op::delayed && past ? past(a, time - values[c], values[a])
                     : kernel::reads_table(op)
                         ? kernel::apply_table(tables_->data(), op, values[a], values[b], values[c])
                         : kernel::apply(op, values[a], values[b], values[c]);
  }
  for (const int root : roots_) {
    *out++ = values[root];
  }
}

CellForcing forcing_in(const Model& model, const Grid& grid, std::int64_t cell) {
  if (!model.is_forced()) {
    return {};
  }
  CellValues values(model, grid, {cell});
  std::vector<bool> zeros;
  std::ranges::transform(values.first_parameters(), std::back_inserter(zeros),
                         [](double value) { return value == 0; });
  const Forcing forcing = forcing_of(model, zeros);
  CellForcing found{.may_pulse = !forcing.repeats, .repeats = forcing.repeats};
  constexpr std::array gentle{Op::time,   Op::add,    Op::subtract, Op::multiply,
                              Op::divide, Op::negate, Op::sin,      Op::cos};
  for (const NodeId id : forcing.graph.reachable(forcing.roots)) {
    if (const Node node = forcing.graph[id]; (node.needs & needs_time) != 0) {
      found.is_forced = true;
      found.may_pulse = found.may_pulse || std::ranges::count(gentle, node.op) == 0;
    }
  }
  Evaluator evaluate = values.evaluator(forcing.graph);
  for (const Shift::Cycle& cycle : forcing.cycles) {
    const double period = 1 / std::abs(evaluate(cycle.frequency)[0]);
    found.period = std::min(found.period, period);
    found.longest_period = std::max(found.longest_period, std::isfinite(period) ? period : 0);
  }
  return found;
}

HostModel::HostModel(const Model& model, const Grid& grid, std::int64_t cell)
    : model_(model), values_(model, grid, {cell}),
      drift_(terms(nodes_of_variables(model, &Variable::drift))),
      confined_(terms(nodes_of_variables(model, &Variable::confined))) {
  const auto value_or = [&](NodeId id, double otherwise) {
    return id == no_node ? otherwise : values_(id)[0];
  };
  for (int i = 0; const Variable& variable : model.variables) {
    start_.push_back(values_.start(i++)[0]);
    bounds_.push_back({value_or(variable.lower, -INFINITY), value_or(variable.upper, INFINITY)});
    circles_.push_back(value_or(variable.circle, 0));
    if (variable.history != no_node) {
      histories_.emplace(i - 1, terms({variable.history}));
    }
  }
}

void HostModel::remember(double start, double length,
                         const std::vector<kernel::Quartic<double>>& curves) {
  if (model_.has_delays()) {
    past_[start] = {length, curves};
  }
}

double HostModel::earlier(int variable, double time, double present) {
  if (time < 0) {
    double value = start_[variable];
    if (const auto history = histories_.find(variable); history != histories_.end()) {
      history->second.evaluate(time, start_.data(), &value);
    }
    return value;
  }
  const auto after = past_.upper_bound(time);
  if (after == past_.begin()) {
    return present;
  }
  const auto& [start, step] = *std::prev(after);
  return time <= start + step.length ? step.curves[variable].value((time - start) / step.length)
                                     : present;
}

void HostModel::clamp(HostState& x) const {
  for (int i = 0; i < size(); ++i) {
    x[i] = std::min(std::max(x[i], bounds_[i].low), bounds_[i].high);
  }
}

void HostModel::drift(double time, const double* x, double* rate) {
  inside_.assign(x, x + size());
  clamp(inside_);
  drift_.evaluate(time, inside_.data(), rate,
                  model_.has_delays()
                      ? HostTerms::Past([this](auto... read) { return earlier(read...); })
                      : HostTerms::Past());
  for (int i = 0; i < size(); ++i) {
    if (rate[i] < 0 ? x[i] <= bounds_[i].low : x[i] >= bounds_[i].high) {
      rate[i] = 0;
    }
  }
}

HostState HostModel::right_side(double time, const HostState& x) {
  HostState next(size());
  if (!is_map()) {
    drift(time, x.data(), next.data());
    return next;
  }
  drift_.evaluate(time, x.data(), next.data());
  inside_.resize(size());
  confined_.evaluate(time + 1, next.data(), inside_.data());
  for (int i = 0, k = 0; i < size(); ++i) {
    next[i] = model_.variables[i].confined != no_node ? inside_[k++] : next[i];
  }
  return next;
}

std::int64_t HostModel::steps_within(double operations) const {
  const std::int64_t stage = drift_.instructions() + 8 * size();
  return static_cast<std::int64_t>(operations) / (is_map() ? stage : 6 * stage);
}

} // namespace shoal
