#include "host/device/interpreted_model.hpp"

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

} // namespace

InterpretedModel::InterpretedModel(const Model& model, const ModelParts& parts)
    : model_(model), parts_(parts), size_(model.size()), parameters_(model.parameters.size()),
      drift_(model.graph, nodes_of(model.variables, &Variable::drift)),
      confined_(model.graph, nodes_of(model.variables, &Variable::confined)),
      pinned_(model.graph, nodes_of(model.variables, &Variable::pinned)),
      events_(model.graph, nodes_of(model.conditions, &Condition::event)) {
  for (std::size_t j = 0; parts.calculus != Calculus::none && j < model.processes.size(); ++j) {
    noise_.emplace_back(model.graph, nodes_of(model.processes[j].coefficients,
                                              &std::pair<const int, NodeId>::second));
  }
}

void InterpretedModel::load(const kernel::Columns<double>& columns, kernel::i64 row) {
  for (double& parameter : parameters_) {
    parameter = columns.load(row++);
  }
}

InterpretedModel::Vector InterpretedModel::coefficients(int process, double time, const double* x,
                                                        const double* direction) const {
  noise_[process].evaluate(parameters_.data(), time, x, direction);
  Vector values{};
  for (int root = 0; const auto& [variable, node] : model_.processes[process].coefficients) {
    const Dual value = noise_[process][root++];
    values[variable] = direction == nullptr ? value.value : value.slope;
  }
  return values;
}

void InterpretedModel::drift(Forcing forcing, const double* x, double* rate) const {
  drift_.evaluate(parameters_.data(), forcing.time, x, nullptr);
  for (int i = 0; i < size_; ++i) {
    rate[i] = drift_[i].value;
  }
  for (int j = 0; forcing.white != nullptr && j < processes(); ++j) {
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
  for (int j = 0; j < size_; ++j) {
    direction[j] = 1;
    drift_.evaluate(parameters_.data(), forcing.time, x, direction.data());
    direction[j] = 0;
    for (int i = 0; i < size_; ++i) {
      rate[i] = drift_[i].value;
      jacobian.column[j][i] = drift_[i].slope;
    }
    jacobian.trace += is_map() ? 0 : jacobian.column[j][j];
  }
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
  pinned_.evaluate(parameters_.data(), forcing.time, x, nullptr);
  for (int i = 0, root = 0; i < size_; ++i) {
    pinned[i] = model_.variables[i].pinned == no_node ? 0 : pinned_[root++].value;
  }
}

void InterpretedModel::event_functions(Forcing forcing, const double* x, double* value,
                                       double* variance) const {
  events_.evaluate(parameters_.data(), forcing.time, x, nullptr);
  for (int c = 0; c < conditions(); ++c) {
    value[c] = events_[c].value;
    variance[c] = 0;
  }
  for (int j = 0; j < processes(); ++j) {
    events_.evaluate(parameters_.data(), forcing.time, x, coefficients(j, forcing.time, x).data());
    for (int c = 0; c < conditions(); ++c) {
      variance[c] += events_[c].slope * events_[c].slope;
    }
  }
}

} // namespace shoal
