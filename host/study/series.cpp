#include "host/study/series.hpp"

#include "host/model/series.hpp"
#include "kernels/math/exponential.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// Jorba and Zou's 1 - ln(tolerance)/2, and one more for the work of choosing and checking a step.
int series_order_for(double tolerance) {
  const double logarithm = kernel::log(tolerance);
  return std::clamp(static_cast<int>(2.75 - logarithm / 2), 6, kernel::Taylor::highest_order);
}

/// Compares the instructions of a step with those of Tsitouras's, whose steps are about a third as
/// long at a tolerance of 1e-6. Stability holds both back alike, so the gain has to be twofold. At
/// a loose tolerance, it comes only from evaluating functions less often.
bool series_is_faster(const Setup& setup, int order) {
  const SeriesKind kind = series_kind(setup.model);
  if (!kind.is_regular || (kind.is_rational && setup.stepping.tolerance > 1e-8)) {
    return false;
  }
  Graph graph;
  const std::vector<NodeId> drift = simplified_drift(setup.model, graph);
  const auto cost_of = [&](const std::vector<NodeId>& roots) {
    double cost = 0;
    for (const NodeId id : graph.reachable(roots)) {
      // Most products and sums are fused.
      const Node node = graph[id];
      cost += !node.varies_along_path() || node.arity == 0 || node.op == Op::negate ? 0
              : node.op == Op::divide                                               ? 8
              : node.op < Op::divide                                                ? 0.6
                                                                                    : 30;
    }
    return cost;
  };
  const double n = setup.model.size();
  const double pair = 6 * cost_of(drift) + 38 * n + 40;
  const double series =
      cost_of(series_terms(graph, drift, order)) + cost_of(drift) + (2 * order + 22) * n + 50;
  const double longer = 3 * kernel::pow(1e-6 / setup.stepping.tolerance, 0.18);
  constexpr double most = 900; // More would be slow to compile.
  return series < std::min(pair * longer / 2, most);
}

} // namespace

void choose_series(Setup& setup) {
  const Word& flag = setup.settings.method;
  const Method& taylor = std::get<MethodRow<kernel::Taylor>>(method_rows);
  const Method& pair = usual_pair;
  const bool is_taken = setup.traits.series != Traits::never && !setup.decides;
  const int order = series_order_for(setup.stepping.tolerance);
  if (setup.method.expands) {
    const std::string obstacle = obstacle_to_series(setup.model);
    if (is_taken && obstacle.empty()) {
      setup.stepping.series_order = order;
      return;
    }
    if (flag.is_from_user()) {
      throw InputError(
          flag.place(),
          (is_taken ? fmt::format("'taylor' takes no model with {}.", obstacle)
                    : std::string("'taylor' is for simulate, ensemble, measure, passage and "
                                  "convergence, and for orbit with given times.")) +
              " Choose 'adaptive' or 'dop853'.");
    }
    setup.method = pair; // What a model only suggests gives way.
    flag.record(std::string(pair.name));
  } else if (setup.method.name == pair.name && !flag.is_given() && is_taken &&
             setup.traits.series == Traits::by_default && !setup.is_single() &&
             !std::isfinite(setup.stepping.dt) && setup.model.size() <= 12 &&
             setup.model.graph.size() <= 400 && obstacle_to_series(setup.model).empty() &&
             series_is_faster(setup, order)) {
    setup.method = taylor;
    setup.stepping.series_order = order;
    flag.record(std::string(taylor.name));
  }
}

} // namespace shoal
