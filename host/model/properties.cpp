// What a built model says of itself.
#include "host/model/forcing.hpp"
#include "host/model/model.hpp"
#include "kernels/systems/own_rows.hpp"

#include <algorithm>

namespace shoal {

std::vector<NodeId> Model::stepped_drifts() const {
  std::vector<NodeId> drifts(size());
  for (int i = 0; i < size(); ++i) {
    drifts[i] = stepped_drift(i);
  }
  return drifts;
}

bool Model::has_walls() const {
  return std::ranges::any_of(variables, [](const Variable& v) { return v.pinned != no_node; });
}

bool Model::has_angles() const {
  return std::ranges::any_of(variables, &Variable::is_angle);
}

bool Model::has_groups() const {
  return std::ranges::any_of(variables, &Variable::group);
}

bool Model::has_delays() const {
  return std::ranges::any_of(delays, [](const Delay& delay) { return delay.traits != 0; });
}

bool Model::is_hybrid() const {
  return switching || has_angles() ||
         std::ranges::any_of(graph.reachable(dynamics_of(*this)),
                             [&](NodeId id) { return graph[id].op == Op::exprel; });
}

bool Model::is_discrete(int i) const {
  if (jumps) {
    return (jump_traits[i] & kernel::flows) == 0;
  }
  const Node drift = graph[variables[i].free_drift];
  return !is_map() && drift.op == Op::constant && drift.value == 0 &&
         std::ranges::none_of(processes,
                              [&](const Process& p) { return p.coefficients.contains(i); });
}

bool Model::is_threshold(const Event& event) const {
  return event.when != no_node && (graph[event.when].needs & needs_state) != 0 &&
         (graph[event.when].op == Op::less || graph[event.when].op == Op::less_equal);
}

int Model::own_rows() const {
  const bool has_contacts =
      has_modes() && !events.empty() && (switching->traits() & kernel::may_hold) != 0;
  return kernel::OwnRows{0, has_angles() ? size() : 0, is_on_cylinder}.impact(
             has_contacts ? static_cast<int>(events.size()) : 0) +
         mark_rows();
}

bool Model::is_forced() const {
  return std::ranges::any_of(events, [](const Event& event) { return event.when == no_node; }) ||
         std::ranges::any_of(dynamics_of(*this),
                             [&](NodeId id) { return (graph[id].needs & needs_time) != 0; });
}

bool Model::is_forced_without(const std::vector<bool>& zeros) const {
  const Forcing forcing = forcing_of(*this, zeros);
  return std::ranges::any_of(
      forcing.roots, [&](NodeId id) { return (forcing.graph[id].needs & needs_time) != 0; });
}

std::string Model::kind() const {
  const std::string delayed = delays.empty() ? "" : "delayed ";
  const std::string without_noise = is_map() ? delayed + "map" : delays.empty() ? "ODE" : "DDE";
  const std::string with_noise =
      is_map() ? "noisy " + delayed + "map" : delayed + (jumps ? "jump process" : "SDE");
  return (is_forced() ? "forced " : "") + (processes.empty() ? without_noise : with_noise);
}

} // namespace shoal
