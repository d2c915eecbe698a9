#include "host/model/switching/bounds.hpp"

#include "host/model/forcing.hpp"
#include "host/model/functions.hpp"
#include "host/model/generic.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// All that the conditions of events, and perhaps the jumps of the equations, are made of.
std::vector<NodeId> parts_of_jumps(const Model& model, bool locates_switches) {
  std::vector<NodeId> drifts;
  std::ranges::transform(model.variables, std::back_inserter(drifts), &Variable::free_drift);
  std::vector<NodeId> jumps = model.graph.reachable(drifts);
  std::erase_if(jumps, [&](NodeId id) {
    const Node node = model.graph[id];
    return !locates_switches || node.arity == 0 || !function_of(node.op).jumps;
  });
  std::ranges::copy(event_conditions_of(model), std::back_inserter(jumps));
  for (const Variable& variable : model.variables) {
    const bool is_measured =
        locates_switches && !model.quantities.empty() && variable.clamped != no_node;
    jumps.insert(jumps.end(), is_measured ? 1 : 0, variable.clamped);
  }
  return model.graph.reachable(jumps);
}

/// Whether an event turns a velocity round as this variable goes towards a reflecting bound. The
/// state may then come to rest there, and only one surface can hold it.
bool bounces(Model& model, int i, bool is_lower) {
  const Variable& variable = model.variables[i];
  const auto is_velocity = [&](const auto& reset) {
    return !model.is_discrete(reset.first) &&
           contains({&model.graph, variable.free_drift}, model.graph.variable(reset.first));
  };
  return !variable.absorbs && std::ranges::any_of(model.events, [&](const Event& event) {
    return model.is_threshold(event) && !event.resets.contains(i) &&
           contains(Expr{&model.graph, event.when}.argument(is_lower ? 0 : 1), variable.clamped) &&
           std::ranges::any_of(event.resets, is_velocity);
  });
}

/// A population only tends to zero.
bool is_wall(const Model& model, const Variable& variable, NodeId bound) {
  return bound != no_node && !(variable.is_population && model.graph[bound].op == Op::constant &&
                               model.graph[bound].value == 0);
}

int walls_of(const Model& model, const Variable& variable) {
  return static_cast<int>(is_wall(model, variable, variable.lower)) +
         static_cast<int>(is_wall(model, variable, variable.upper));
}

} // namespace

int count_walls(const Model& model) {
  int count = 0;
  for (const Variable& variable : model.variables) {
    count += walls_of(model, variable);
  }
  return count;
}

LocatedBounds::LocatedBounds(Model& model, Surfaces& surfaces, Locates locates) : model_(model) {
  const std::vector<NodeId> read = parts_of_jumps(model, locates != Locates::nothing);
  for (int i = 0; i < model.size(); ++i) {
    const Variable& variable = model.variables[i];
    if (!std::ranges::binary_search(read, variable.clamped) &&
        (locates != Locates::walls || walls_of(model, variable) == 0)) {
      continue;
    }
    variables_.insert(i);
    const Expr x{&model.graph, model.graph.variable(i)};
    for (const bool is_lower : {true, false}) {
      const Expr place{&model.graph, is_lower ? variable.lower : variable.upper};
      if (is_wall(model, variable, place.id) && !bounces(model, i, is_lower)) {
        walls_.push_back(
            {i, place, surfaces.add_bound(is_lower ? x - place : place - x), is_lower});
      }
    }
  }
}

Expr LocatedBounds::confine(int variable, Expr drift) const {
  const Variable& own = model_.variables[variable];
  const Expr zero = drift.number(0);
  const Expr unlocated = Rewriter([&](Expr part) {
    return part.id == own.free_drift ? std::optional(drift) : std::nullopt;
  })({drift.graph, own.drift});
  std::optional<Expr> confined;
  for (const Wall& wall : walls_) {
    if (wall.variable == variable) {
      const Expr there = own.absorbs ? call(Op::choose, wall.side, zero, unlocated)
                                     : call(wall.is_lower ? Op::max : Op::min, zero, drift);
      confined = call(Op::choose, call(Op::less, zero, wall.side), confined.value_or(drift), there);
    }
  }
  return confined.value_or(variables_.contains(variable) && !own.absorbs ? drift : unlocated);
}

Expr LocatedBounds::smooth(Expr e) const {
  return Rewriter([&](Expr part) {
    const auto own =
        std::ranges::find(variables_, part.id, [&](int i) { return model_.variables[i].clamped; });
    if (own == variables_.end()) {
      return std::optional<Expr>();
    }
    Expr reading{e.graph, e.graph->variable(*own)};
    for (const Wall& wall : walls_) {
      if (wall.variable == *own) {
        reading = call(Op::choose, call(Op::less, wall.side, e.number(0)), wall.place, reading);
      }
    }
    return std::optional(reading);
  })(e);
}

void LocatedBounds::unpin() const {
  for (const int i : variables_) {
    Variable& variable = model_.variables[i];
    if (!variable.absorbs || variable.pinned == no_node) {
      variable.pinned = no_node;
      continue;
    }
    const Expr pinned{&model_.graph, variable.pinned};
    std::optional<Expr> is_beyond;
    for (const Wall& wall : walls_) {
      if (wall.variable == i) {
        const Expr own = call(Op::less_equal, wall.side, pinned.number(0));
        is_beyond = is_beyond ? *is_beyond + own : own;
      }
    }
    variable.pinned = (is_beyond ? *is_beyond * pinned : pinned).id;
  }
}

bool LocatedBounds::stops(Expr e) const {
  return std::ranges::any_of(walls_, [&](const Wall& wall) { return contains(e, wall.side.id); });
}

bool LocatedBounds::absorbs(Expr side) const {
  return std::ranges::any_of(walls_, [&](const Wall& wall) {
    return wall.side.id == side.id && model_.variables[wall.variable].absorbs;
  });
}

} // namespace shoal
