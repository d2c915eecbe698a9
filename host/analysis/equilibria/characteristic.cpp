#include "host/analysis/equilibria/characteristic.hpp"

#include "host/analysis/equilibria/quasipolynomial.hpp"
#include "host/model/delays.hpp"
#include "host/model/forcing.hpp"
#include "host/run/terms.hpp"

#include <fmt/core.h>

#include <set>

namespace shoal {
namespace {

void check_read(const Setup& setup, const Delay& delay, double kept) {
  const Model& model = setup.model;
  if ((model.graph[delay.lag].needs & needs_time) != 0) {
    throw InputError(delay.place, "this lag depends on t, so no characteristic roots tell whether "
                                  "an equilibrium is stable. Use lyapunov or orbit.");
  }
  CellValues values(model, setup.grid, setup.spread_cells(4096));
  if (const double lag = std::ranges::max(values(delay.longest).values);
      model.is_map() && model.size() + kept * lag > most_dimensions) {
    throw InputError(delay.place,
                     fmt::format("with a lag of {:g}, the map's state has {:g} dimensions, and the "
                                 "limit for equilibria is {}. Use lyapunov.",
                                 lag, model.size() + kept * lag, most_dimensions));
  }
}

} // namespace

std::optional<CharacteristicRoots> CharacteristicRoots::of(const Setup& setup) {
  if (setup.model.delays.empty()) {
    return std::nullopt;
  }
  ModelSource source = setup.model.source;
  source.drops_delays = false;
  Model model = build_model(std::move(source));
  std::vector<NodeId> drifts;
  std::ranges::transform(model.variables, std::back_inserter(drifts), &Variable::drift);
  const std::vector<int> reads = reads_in(model, drifts);
  if (reads.empty()) {
    return std::nullopt;
  }
  std::set<int> kept;
  for (const int read : reads) {
    kept.insert(model.delays[read].variable);
  }
  for (const Delay& delay : setup.model.delays) {
    if (kept.contains(delay.variable)) {
      check_read(setup, delay, static_cast<double>(kept.size()));
    }
  }
  return CharacteristicRoots(std::move(model));
}

// The past of an equilibrium has no slope, so a lag that depends on the state counts as fixed
// (Cooke and Huang, Proc. Amer. Math. Soc. 124 (1996) 1417).
CharacteristicRoots::CharacteristicRoots(Model model) : model_(std::move(model)) {
  const auto add = [&](Differentiator slope_of, int variable, NodeId lag) {
    for (int i = 0; i < model_.size(); ++i) {
      if (const Expr slope = slope_of({&model_.graph, model_.variables[i].drift}); !slope.is(0)) {
        slopes_.push_back({i, variable, lag, slope.id});
      }
    }
  };
  for (int j = 0; j < model_.size(); ++j) {
    add(Differentiator(j), j, no_node);
  }
  for (int read = 0; const Delay& delay : model_.delays) {
    add(Differentiator::by({&model_.graph, model_.graph.past(delay.variable, read++)}),
        delay.variable, delay.lag);
  }
}

std::vector<std::complex<double>> CharacteristicRoots::at(CellValues& cell,
                                                          const std::vector<double>& state) const {
  Evaluator evaluate =
      term_evaluator(model_, cell, [&](int i) { return Column{{state[i]}}; }, {{0}});
  Quasipolynomial equation{model_.size(), {}};
  for (const Slope& slope : slopes_) {
    const double lag = slope.lag == no_node ? 0 : evaluate(slope.lag)[0];
    const double value = evaluate(slope.value)[0];
    if (!std::isfinite(value + lag) || lag < 0) {
      return std::vector<std::complex<double>>(count(), NAN);
    }
    if (value != 0) {
      equation.terms.push_back({slope.row, slope.variable, lag, value});
    }
  }
  return model_.is_map() ? equation.multipliers(count()) : equation.rightmost_roots(count());
}

} // namespace shoal
