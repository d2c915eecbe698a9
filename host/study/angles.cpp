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
        worst = std::max(worst, effect);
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

/// Where results keep the turns, an angle that the model itself wraps or stretches stays as
/// written.
void fit_angle(Setup& setup, int i, TurnTrial::Effect effect, bool is_wrapped) {
  Model& model = setup.model;
  Variable& angle = model.variables[i];
  const Expr circle{&model.graph, angle.circle};
  const Expr next{&model.graph, angle.drift};
  angle.is_population = false;
  angle.counts_turns = effect != TurnTrial::stretching;
  if (!model.is_on_cylinder && (effect != TurnTrial::nothing || is_wrapped)) {
    angle.circle = no_node;
    angle.lead = -1;
  } else if (model.is_on_cylinder && model.is_map() && !setup.traits.steps) {
    // A point that goes once round is a fixed point too.
    const Expr turns = (next - Expr{&model.graph, model.graph.variable(i)}) / circle;
    angle.drift = (next - circle * call(Op::round, turns)).id;
  } else if (model.is_map() && !angle.counts_turns) {
    angle.drift = call(Op::mod, next, circle).id;
  }
  angle.free_drift = angle.drift;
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
  std::map<int, bool> is_wrapped;
  for (int i = 0; i < model.size(); ++i) {
    if (model.variables[i].is_angle()) {
      is_wrapped[i] = lift_angle(model, i);
    }
  }
  std::map<int, TurnTrial::Effect> effects = check_declared(setup);
  record_angles(setup);
  for (const auto& [i, wraps] : is_wrapped) {
    fit_angle(setup, i, effects[i], wraps);
  }
  if (model.source.section && model.is_on_cylinder) {
    model.conditions.back().event = section_on_cylinder(model, model.conditions.back().event);
  }
}

} // namespace shoal
