#include "host/device/interpreted_model.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// The member of each item, where it has one.
template <class Items, class Member>
std::vector<NodeId> nodes_of(const Items& items, Member member) {
  std::vector<NodeId> nodes;
  for (const auto& item : items) {
    if (item.*member != no_node) {
      nodes.push_back(item.*member);
    }
  }
  return nodes;
}

/// Each event function, and then each one's shield.
std::vector<NodeId> event_nodes(const Model& model) {
  std::vector<NodeId> nodes = nodes_of(model.conditions, &Condition::event);
  for (const Condition& condition : model.conditions) {
    nodes.push_back(condition.is_shielded == no_node ? condition.event : condition.is_shielded);
  }
  return nodes;
}

/// A variable that is no angle has its start in place of one.
std::vector<NodeId> circles_of(const Model& model) {
  std::vector<NodeId> circles;
  circles.reserve(model.size());
  for (const Variable& variable : model.variables) {
    circles.push_back(variable.is_angle() ? variable.circle : variable.start);
  }
  return circles;
}

} // namespace

// NOLINTNEXTLINE(*-member-init): attach_past() fills the past
InterpretedModel::InterpretedModel(const Model& model, const ModelParts& parts)
    : model_(model), parts_(parts), size_(model.size()), parameters_(model.parameters.size()),
      drift_(model.graph, model.stepped_drifts()),
      confined_(model.graph, nodes_of(model.variables, &Variable::confined)),
      pinned_(model.graph, nodes_of(model.variables, &Variable::pinned)),
      events_(model.graph, event_nodes(model)), circles_(model.graph, circles_of(model)),
      signals_(model.graph, model.signals.values),
      reads_(parts.past.kept > 0 ? static_cast<int>(model.delays.size()) : 0),
      slots_(slots_of(model)), lags_(model.graph, nodes_of(model.delays, &Delay::lag)),
      shown_(model.graph, shown_values(model)) {
  for (int i = 0; i < size_ && reads_ > 0; ++i) {
    histories_.emplace_back(model.graph,
                            nodes_of(std::span(&model.variables[i], 1), &Variable::history));
  }
  const auto add = [&](const std::vector<NodeId>& outputs) {
    functions_.emplace_back(model.graph, outputs);
  };
  if (model.jumps) {
    std::ranges::for_each(model.jumps->functions, add);
    add(model.jumps->due_times);
  } else if (model.switching) {
    std::ranges::for_each(model.switching->functions, add);
    std::ranges::for_each(model.switching->time_functions, add);
  }
  for (std::size_t j = 0; parts.calculus != Calculus::none && j < model.processes.size(); ++j) {
    noise_.emplace_back(model.graph, nodes_of(model.processes[j].coefficients,
                                              &std::pair<const int, NodeId>::second));
  }
}

void InterpretedModel::load(const kernel::Columns<double>& columns, kernel::i64 row) {
  own_rows = {row - parts_.kept_rows - parts_.past.rows() - model_.own_rows(),
              model_.has_angles() ? size_ : 0, model_.is_on_cylinder};
  for (double& parameter : parameters_) {
    parameter = columns.load(row++);
  }
  circles_.evaluate(parameters_.data(), 0, nullptr, nullptr);
}

void InterpretedModel::run(Interpreter& function, double time, const double* x, const double* in,
                           double* out) const {
  evaluate(function, time, x, nullptr, {.inputs = in});
  for (int k = 0; k < function.size(); ++k) {
    out[k] = function[k].value;
  }
}

InterpretedModel::Vector InterpretedModel::coefficients(int process, double time, const double* x,
                                                        const double* direction) const {
  evaluate(noise_[process], time, x, direction);
  Vector values{};
  for (int root = 0; const auto& [variable, node] : model_.processes[process].coefficients) {
    const Dual value = noise_[process][root++];
    values[variable] = direction == nullptr ? value.value : value.slope;
  }
  return values;
}

void InterpretedModel::drift(Forcing forcing, const double* x, double* rate) const {
  evaluate(drift_, forcing.time, x, nullptr, {.noise = forcing.white});
  for (int i = 0; i < size_; ++i) {
    rate[i] = drift_[i].value;
  }
  for (int j = 0; forcing.white != nullptr && !is_map() && j < processes(); ++j) {
    const Vector noise = coefficients(j, forcing.time, x);
    const Calculus meant = model_.processes[j].calculus;
    const bool converted = meant != Calculus::none && meant != parts_.calculus;
    const Vector change = converted ? coefficients(j, forcing.time, x, noise.data()) : Vector{};
    for (int i = 0; i < size_; ++i) {
      rate[i] +=
          noise[i] * forcing.white[j] + (meant == Calculus::ito ? -change[i] : change[i]) / 2;
    }
  }
}

void InterpretedModel::linearize(Forcing forcing, const double* x, double* rate,
                                 Jacobian& jacobian) const {
  Vector direction{};
  jacobian.trace = 0;
  jacobian.column.resize(size_);
  for (int j = 0; j < size_; ++j) {
    direction[j] = 1;
    evaluate(drift_, forcing.time, x, direction.data(), {.noise = forcing.white});
    direction[j] = 0;
    for (int i = 0; i < size_; ++i) {
      rate[i] = drift_[i].value;
      jacobian.column[j][i] = drift_[i].slope;
    }
    jacobian.trace += is_map() ? 0 : jacobian.column[j][j];
  }
  if (forcing.white != nullptr && !is_map()) {
    drift(forcing, x, rate);
    add_noise_slopes(forcing, x, jacobian);
  }
  push_by_past(forcing, x, jacobian);
}

void InterpretedModel::apply(const Jacobian& jacobian, const double* v, double* out) const {
  for (int i = 0; i < size_; ++i) {
    out[i] = 0;
    for (int j = 0; j < size_; ++j) {
      out[i] += jacobian.column[j][i] * v[j];
    }
  }
}

void InterpretedModel::confine(double* x) const {
  confined_.evaluate(parameters_.data(), 0, x, nullptr);
  for (int i = 0, root = 0; i < size_; ++i) {
    x[i] = model_.variables[i].confined == no_node ? x[i] : confined_[root++].value;
  }
}

void InterpretedModel::find_pinned(Forcing forcing, const double* x, double* pinned) const {
  evaluate(pinned_, forcing.time, x, nullptr);
  for (int i = 0, root = 0; i < size_; ++i) {
    pinned[i] = model_.variables[i].pinned == no_node ? 0 : pinned_[root++].value;
  }
}

void InterpretedModel::event_functions(Forcing forcing, const double* x, double* value,
                                       double* variance) const {
  evaluate(events_, forcing.time, x, nullptr);
  for (int c = 0; c < conditions(); ++c) {
    value[c] = events_[c].value;
    variance[c] = 0;
  }
  for (int j = 0; !is_map() && j < processes(); ++j) {
    evaluate(events_, forcing.time, x, coefficients(j, forcing.time, x).data());
    for (int c = 0; c < conditions(); ++c) {
      const bool is_shielded =
          model_.conditions[c].is_shielded != no_node && events_[conditions() + c].value != 0;
      variance[c] += is_shielded ? 0 : events_[c].slope * events_[c].slope;
    }
  }
}

} // namespace shoal
