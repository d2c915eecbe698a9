#include "host/model/forcing.hpp"

#include "host/model/expr.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace shoal {
namespace {

/// Writes each term as slope * t plus something that repeats, where it can.
class TimeSlopes {
public:
  explicit TimeSlopes(Forcing& forcing) : forcing_(forcing) {}

  void add(NodeId id) {
    const Expr e{&forcing_.graph, id};
    slopes_[id] = (e.node().needs & needs_time) == 0 ? e.number(0) : slope_of(e);
    forcing_.repeats = forcing_.repeats && slopes_[id];
  }
  [[nodiscard]] bool is_level(NodeId id) const { return slopes_.at(id).value().is(0); }

private:
  std::optional<Expr> slope_of(Expr e) {
    const Node node = e.node();
    if (node.op == Op::time) {
      return e.number(1);
    }
    if (std::all_of(node.arguments.begin(), node.arguments.begin() + node.arity,
                    [&](NodeId argument) { return is_level(argument); })) {
      return e.number(0);
    }
    const auto slope = [&](int i) { return slopes_.at(node.arguments[i]).value(); };
    const auto is_fixed = [&](int i) { return !e.argument(i).node().varies_along_path(); };
    const auto repeats_at = [&](Expr frequency, Expr left) {
      forcing_.cycles.push_back({e.id, frequency.id});
      return left;
    };
    switch (node.op) {
    case Op::add: return slope(0) + slope(1);
    case Op::subtract: return slope(0) - slope(1);
    case Op::negate: return -slope(0);
    case Op::multiply:
      return is_fixed(0)   ? e.argument(0) * slope(1)
             : is_fixed(1) ? std::optional(e.argument(1) * slope(0))
                           : std::nullopt;
    case Op::divide: return is_fixed(1) ? std::optional(slope(0) / e.argument(1)) : std::nullopt;
    case Op::sin:
    case Op::cos: return repeats_at(0.5 / std::numbers::pi * slope(0), e.number(0));
    case Op::tan: return repeats_at(1 / std::numbers::pi * slope(0), e.number(0));
    case Op::floor: return repeats_at(slope(0), slope(0));
    case Op::mod:
      return is_fixed(1) ? std::optional(repeats_at(slope(0) / e.argument(1), e.number(0)))
                         : std::nullopt;
    default: return std::nullopt;
    }
  }

  Forcing& forcing_;
  std::map<NodeId, std::optional<Expr>> slopes_;
};

std::vector<NodeId> drifts_of(const Model& model) {
  std::vector<NodeId> drifts;
  drifts.reserve(model.variables.size());
  for (const Variable& variable : model.variables) {
    drifts.push_back(variable.drift);
  }
  return drifts;
}

bool is_among(Op op, std::initializer_list<Op> ops) {
  return std::ranges::count(ops, op) > 0;
}

std::vector<bool> variables_in(const Model& model, const std::vector<NodeId>& roots) {
  std::vector<bool> found(model.size());
  for (const NodeId id : model.graph.reachable(roots)) {
    if (model.graph[id].op == Op::variable) {
      found[model.graph[id].index] = true;
    }
  }
  return found;
}

} // namespace

Forcing forcing_of(const Model& model, const std::vector<bool>& zeros) {
  Forcing forcing;
  Simplifier simplify(model.graph, forcing.graph, zeros);
  std::vector<NodeId>& roots = forcing.drifts = drifts_of(model);
  std::ranges::transform(roots, roots.begin(), [&](NodeId id) { return simplify(id).id; });
  TimeSlopes slopes(forcing);
  for (const NodeId id : forcing.graph.reachable(roots)) {
    slopes.add(id);
    const Node& node = forcing.graph[id];
    if ((node.needs & needs_time) != 0 &&
        is_among(node.op, {Op::less, Op::less_equal, Op::heav, Op::sign, Op::floor, Op::mod})) {
      forcing.jumps.push_back(id);
    }
    if (!forcing.repeats) {
      return forcing;
    }
  }
  forcing.repeats = std::ranges::all_of(roots, [&](NodeId id) { return slopes.is_level(id); });
  return forcing;
}

std::vector<bool> possible_angles(const Model& model) {
  std::vector<NodeId> phases;
  for (const NodeId id : model.graph.reachable(drifts_of(model))) {
    if (is_among(model.graph[id].op, {Op::sin, Op::cos, Op::tan, Op::mod, Op::floor})) {
      phases.push_back(model.graph[id].arguments[0]);
    }
  }
  return variables_in(model, phases);
}

std::vector<bool> counters_of(const Model& model) {
  std::vector<bool> counters =
      model.is_map() ? std::vector(model.size(), true) : variables_in(model, drifts_of(model));
  counters.flip();
  return counters;
}

} // namespace shoal
