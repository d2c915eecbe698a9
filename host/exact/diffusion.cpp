#include "host/exact/diffusion.hpp"

#include "host/base/text.hpp"
#include "host/exact/landmarks.hpp"
#include "host/model/evaluator.hpp"

#include <fmt/core.h>

namespace shoal::exact {
namespace {

/// A root of max(..., 0) is flat where it is zero, but the chain rule gives 0/0 there.
Expr with_flat_roots(Expr e) {
  Rewriter guard([&](Expr part) -> std::optional<Expr> {
    if ((part.op() != Op::sqrt && part.op() != Op::pow) ||
        (part.argument(0).node().needs & needs_state) == 0) {
      return std::nullopt;
    }
    return call(Op::choose, call(Op::equal, part.argument(0), part.number(0)), part.number(0),
                guard.inside(part));
  });
  return guard(e);
}

} // namespace

Expr gross_of(Expr e, std::map<NodeId, Expr>& done) {
  if (const auto found = done.find(e.id); found != done.end()) {
    return found->second;
  }
  const auto part = [&](int i) { return gross_of(e.argument(i), done); };
  switch (e.op()) {
  case Op::add:
  case Op::subtract: return done[e.id] = part(0) + part(1);
  case Op::multiply: return done[e.id] = part(0) * part(1);
  case Op::negate: return done[e.id] = part(0);
  default: return done[e.id] = call(Op::abs, e);
  }
}

Terms::Terms(const Graph& graph, std::vector<double> parameters)
    : evaluate_(graph, [this, parameters = std::move(parameters)](const Node& leaf) {
        return leaf.op == Op::parameter ? Column{{parameters[leaf.index]}} : Column{*points_};
      }) {}

Evaluator& Terms::at(const std::vector<double>& points) {
  points_ = &points;
  evaluate_.forget_state();
  return evaluate_;
}

Equation::Equation(const Model& model, bool clips_rates) : model(model) {
  const Place place{model.source.file};
  if (model.is_map()) {
    throw InputError(place, "exact theory is for differential equations with noise, and this model "
                            "is a map. Simulate it with passage or ensemble.");
  }
  if (model.size() != 1) {
    throw InputError(
        place,
        fmt::format(
            "exact theory needs one variable, and this model has {}. Simulate it with passage.",
            model.size()));
  }
  if (model.processes.empty()) {
    throw InputError(
        place,
        "exact theory needs noise, and this model has none. Add [noise], or time it with passage.");
  }
  Simplifier simplify(model.graph, graph);
  Differentiator derivative(0);
  Expr own = simplify(model.variables[0].drift);
  Expr squares = own.number(0);
  Expr extra = squares;
  for (const Process& process : model.processes) {
    for (const auto& [variable, node] : process.coefficients) {
      const Expr noise = simplify(node);
      squares = squares + noise * noise;
      extra = process.calculus == Calculus::stratonovich
                  ? extra + 0.5 * noise * derivative(with_flat_roots(noise))
                  : extra;
      mixes_calculi = mixes_calculi || (process.calculus == Calculus::stratonovich) !=
                                           (model.processes[0].calculus == Calculus::stratonovich);
    }
  }
  if (clips_rates) {
    own = squares = own.number(0);
    for (const Channel& reaction : model.reactions) {
      for (const auto& [variable, node] : reaction.changes) {
        const Expr flow = simplify(node) * call(Op::max, simplify(reaction.rate), own.number(0));
        own = own + flow;
        squares = squares + simplify(node) * flow;
      }
    }
  }
  marks = marks_of(graph, {own.id, squares.id});
  std::map<NodeId, Expr> sizes;
  drift = own.id;
  gross = gross_of(own, sizes).id;
  correction = extra.id;
  variance = squares.id;
  variance_slope = derivative(with_flat_roots(squares)).id;
  is_stratonovich = !mixes_calculi && model.processes[0].calculus == Calculus::stratonovich;
  if (((own.node().needs | squares.node().needs) & needs_time) != 0) {
    throw InputError(place, "exact theory needs coefficients that do not depend on t. Simulate "
                            "this model with passage.");
  }
  for (std::size_t c = 0; c < model.conditions.size(); ++c) {
    events.push_back(simplify(model.conditions[c].event).id);
    if ((graph[events.back()].needs & needs_time) != 0) {
      throw InputError(
          model.source.conditions[c].place,
          "exact theory needs a threshold that does not depend on t. Simulate it with passage.");
    }
  }
}

Local Diffusion::at(const std::vector<double>& points) const {
  Evaluator& evaluate = terms->at(points);
  const Column& drift = evaluate(equation.drift);
  const Column& correction = evaluate(equation.correction);
  const Column& variance = evaluate(equation.variance);
  const Column& variance_slope = evaluate(equation.variance_slope);
  const Column& gross = tilt.is_termwise ? evaluate(equation.gross) : drift;
  const auto over_square = [](double strength) { return 1 / (strength * strength); };
  Local local{points, points, points, points};
  for (std::size_t k = 0; k < points.size(); ++k) {
    double own = drift[k];
    if (tilt.direction != 0) {
      // The slope is 2 a/b. It is most extreme if the part of the drift that points in the tilt's
      // direction is divided by (1 - noise)^2, and the part against it by (1 + noise)^2.
      const double error = tilt.drift * std::abs(points[k]);
      const double push = tilt.direction * own + error;
      const double hinders =
          tilt.is_termwise ? (gross[k] + error - push) / 2 : std::max(-push, 0.0);
      own = tilt.direction * ((push + hinders) * over_square(1 - tilt.noise) -
                              hinders * over_square(1 + tilt.noise));
    }
    local.slope[k] = 2 * (own + correction[k]) / variance[k];
    local.own_slope[k] = 2 * own / variance[k];
    local.variance[k] = variance[k];
    local.variance_slope[k] = variance_slope[k];
  }
  return local;
}

std::vector<double> Diffusion::event(int condition, const std::vector<double>& points) const {
  std::vector<double> values = terms->at(points)(equation.events[condition]).values;
  values.resize(points.size(), values[0]);
  return values;
}

double bisect(double inside, double outside, const std::function<bool(double)>& holds, int rounds) {
  for (int round = 0; round < rounds; ++round) {
    const double middle = inside + (outside - inside) / 2;
    if (middle == inside || middle == outside) {
      break;
    }
    (holds(middle) ? inside : outside) = middle;
  }
  return inside;
}

} // namespace shoal::exact
