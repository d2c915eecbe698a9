#include "host/model/angles.hpp"
#include "host/base/text.hpp"
#include "host/model/forcing.hpp"
#include "host/model/generic.hpp"
#include "host/study/hybrid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// Tries what a turn of some angles does to a model in one cell, at points all round the circles.
class TurnTrial {
public:
  TurnTrial(const Setup& setup, std::int64_t cell)
      : model_(setup.model), values_(model_, setup.grid, {cell}) {}

  enum Effect { nothing, whole_turns, stretching, change };

  Effect of(const std::vector<int>& members) {
    Evaluator before = evaluator({});
    Evaluator after = evaluator(members);
    Effect worst = nothing;
    // `variable` is the one whose new value the term is, or -1.
    const auto compare = [&](NodeId term, int variable) {
      const bool is_angle = variable >= 0 && model_.variables[variable].is_angle();
      const double own = static_cast<double>(std::ranges::count(members, variable));
      for (std::size_t point = 0; point < points; ++point) {
        const double a = before(term)[point];
        const double b = after(term)[point];
        const double turns = is_angle ? std::round((b - a) / circle(variable)) : 0;
        const double rest = b - a - (is_angle ? turns * circle(variable) : 0);
        const double size = std::abs(
            std::ranges::max(before(term).values, {}, [](double x) { return std::abs(x); }));
        // Six digits of 2 pi, as people type it, are close enough.
        const Effect effect = std::abs(rest) > 1e-4 * size ? change
                              : turns == own               ? nothing
                              : own > 0                    ? stretching
                                                           : whole_turns;
        worst = std::max(worst, effect == stretching && !model_.is_map() ? whole_turns : effect);
      }
    };
    for (int i = 0; i < model_.size(); ++i) {
      compare(model_.variables[i].drift, model_.is_map() ? i : -1);
    }
    std::ranges::for_each(other_terms_of(model_), [&](NodeId term) { compare(term, -1); });
    for (const Event& event : model_.events) {
      for (const auto& [variable, value] : event.resets) {
        compare(value, variable);
      }
    }
    return worst;
  }

private:
  static constexpr std::size_t points = 64;

  double circle(int i) { return values_(model_.variables[i].circle)[0]; }

  Evaluator evaluator(const std::vector<int>& turned) {
    return {
        model_.graph, [this, turned](const Node& leaf) {
          if (leaf.op == Op::parameter) {
            return values_.parameter(leaf.index);
          }
          const bool is_variable = leaf.op == Op::variable;
          Column column;
          for (std::size_t point = 0; point < points; ++point) {
            const double value = generic_value(leaf, static_cast<int>(point));
            column.values.push_back(
                is_variable && model_.variables[leaf.index].is_angle()
                    ? (value - 0.8 + static_cast<double>(std::ranges::count(turned, leaf.index))) *
                          circle(leaf.index)
                    : value);
          }
          return column;
        }};
  }

  const Model& model_;
  CellValues values_;
};

TurnTrial::Effect effect_of_turn(const Setup& setup, const std::vector<int>& members) {
  TurnTrial::Effect worst = TurnTrial::nothing;
  for (const std::int64_t cell : setup.spread_cells(setup.model.size() > 16 ? 2 : 8)) {
    worst = std::max(worst, TurnTrial(setup, cell).of(members));
  }
  return worst;
}

/// Gives what a turn does to each declared angle. Those that a spring joins go round only together.
std::map<int, TurnTrial::Effect> check_declared(Setup& setup) {
  Model& model = setup.model;
  CellValues values(model, setup.grid, setup.spread_cells(model.source.angles.empty() ? 1 : 4096));
  std::map<int, TurnTrial::Effect> effects;
  for (const auto& [name, length] : model.source.angles) {
    const int i = index_of(model.variables, name).value();
    for (const double value : values(model.variables[i].circle).values) {
      if (!(value > 0) || !std::isfinite(value)) {
        throw InputError(
            length.place,
            fmt::format(
                "the length of a circle must be positive, not {}. Write it as in {} = \"2*pi\".",
                value, name));
      }
    }
    effects[i] = TurnTrial::nothing;
  }
  std::vector<int> joined;
  for (auto& [i, effect] : effects) {
    effect = effect_of_turn(setup, {i});
    joined.insert(joined.end(), effect == TurnTrial::change ? 1 : 0, i);
  }
  if (!joined.empty() && effect_of_turn(setup, joined) != TurnTrial::nothing) {
    const std::string& name = model.variables[joined[0]].name;
    throw InputError(
        model.source.angles[index_of(model.source.angles, name).value()].expression.place,
        fmt::format("the model changes when '{0}' goes round this circle, so it is no angle of "
                    "this length. "
                    "Check the length, and use {0} only through sin, cos or mod. For an event in "
                    "each turn, write a condition such as sin({0}) >= 0.",
                    name));
  }
  for (const int i : joined) {
    model.variables[i].lead = joined[0];
    effects[i] = TurnTrial::nothing;
  }
  return effects;
}

/// On the cylinder a map's angle keeps its turns, so that they can be counted, unless the map
/// stretches the circle. Elsewhere it stays as it is written.
void lift_angle_of_map(Setup& setup, int i, TurnTrial::Effect effect) {
  Model& model = setup.model;
  Variable& angle = model.variables[i];
  const Expr circle{&model.graph, angle.circle};
  const Expr next{&model.graph, angle.drift};
  const Expr x{&model.graph, model.graph.variable(i)};
  if (!model.is_on_cylinder) {
    if (effect != TurnTrial::nothing || next.op() == Op::mod) {
      angle.circle = no_node;
      angle.lead = -1;
    }
  } else if (!setup.traits.steps) { // A point that goes once round is a fixed point too.
    angle.drift = (next - circle * call(Op::round, (next - x) / circle)).id;
  } else if (effect == TurnTrial::stretching) {
    angle.counts_turns = false;
    angle.drift = call(Op::mod, next, circle).id;
  }
}

void record_angles(Setup& setup) {
  const Model& model = setup.model;
  CellValues values(model, setup.grid, {0, setup.grid.cells() - 1});
  std::vector<std::string> circles;
  std::map<std::string, std::vector<std::string>> kinds;
  for (const Variable& variable : model.variables) {
    const Column& length = values(variable.is_angle() ? variable.circle : variable.start);
    const bool is_shared = variable.is_angle() && length[0] == length[1];
    circles.push_back(fmt::format("{}", is_shared ? length[0] : 0));
    if (variable.is_angle()) {
      kinds[fmt::format("on a circle of {}{}",
                        is_shared ? fmt::format("{:g}", length[0]) : "varying length",
                        index_of(model.source.angles, variable.name) ? ""
                                                                     : ", found in the equations")]
          .push_back(variable.name);
    }
  }
  std::vector<std::string> parts;
  parts.reserve(kinds.size());
  for (const auto& [kind, names] : kinds) {
    parts.push_back(join(names) + " " + kind);
  }
  (*setup.used)["angles"] = join(parts, "; ");
  (*setup.used)["circles"] = join(circles, " ");
}

} // namespace

void prepare_angles(Setup& setup) {
  Model& model = setup.model;
  if (!model.has_angles()) {
    return;
  }
  model.is_on_cylinder = setup.traits.is_on_cylinder;
  for (int i = 0; i < model.size() && model.is_map() && model.is_on_cylinder; ++i) {
    if (model.variables[i].is_angle()) {
      model.variables[i].drift = lifted_drift(model, i);
    }
  }
  std::map<int, TurnTrial::Effect> effects = check_declared(setup);
  record_angles(setup);
  for (int i = 0; i < model.size(); ++i) {
    Variable& variable = model.variables[i];
    variable.is_population = variable.is_population && !variable.is_angle();
    if (variable.is_angle() && model.is_map()) {
      lift_angle_of_map(setup, i, effects[i]);
    }
    variable.free_drift = variable.confined == no_node ? variable.drift : variable.free_drift;
  }
  if (model.source.section && model.is_on_cylinder) {
    model.conditions.back().event = section_on_cylinder(model, model.conditions.back().event);
  }
}

} // namespace shoal
