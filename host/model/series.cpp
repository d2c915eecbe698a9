// The recurrences are those of Griewank and Walther, Evaluating Derivatives, 2nd ed. (2008), 13.2.
#include "host/model/series.hpp"

#include "host/model/functions.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

bool is_arithmetic_of_series(Op op) {
  return op == Op::variable || (op >= Op::add && op <= Op::negate);
}

bool has_series(Op op) {
  return is_arithmetic_of_series(op) || op == Op::time || op == Op::pow ||
         (op >= Op::exp && op <= Op::tanh && op != Op::atan2) ||
         (op >= Op::asin && op <= Op::erfc && op != Op::exprel);
}

class Recurrences {
public:
  Recurrences(Graph& graph, const std::vector<NodeId>& drift)
      : drift_(drift), h_{&graph, graph.input(0)} {}

  Expr term(Expr e, int k) {
    if (k == 0 || !e.node().varies_along_path()) {
      return k == 0 ? e : e.number(0);
    }
    if (const auto known = known_.find({e.id, k}); known != known_.end()) {
      return known->second;
    }
    const Expr value = recurrence(e, k);
    return known_[{e.id, k}] = value;
  }

private:
  /// The sum over j from `first` to `last`, for order k. The terms of lower orders are ready
  /// sooner, so they come first.
  template <class Product>
  Expr convolve(int k, int first, int last, Product product) {
    std::vector<int> order;
    for (int j = first; j <= last; ++j) {
      order.push_back(j);
    }
    std::ranges::stable_sort(order, {}, [&](int j) { return std::max(j, k - j); });
    Expr sum = h_.number(0);
    for (const int j : order) {
      sum = sum + product(j);
    }
    return sum;
  }

  Expr times(Expr a, int j, Expr b, int k) { return term(a, j) * term(b, k); }

  static bool is_reciprocal(Expr e) { return e.op() == Op::divide && e.node().varies_along_path(); }

  /// Of q = a/b, from q b = a.
  Expr quotient(Expr q, Expr a, Expr reciprocal, int k) {
    const Expr b = reciprocal.argument(1);
    const Expr rest = convolve(k, 1, k, [&](int j) { return times(b, j, q, k - j); });
    return (term(a, k) - rest) * reciprocal;
  }

  Expr product(Expr e, int k) {
    const Expr a = e.argument(0);
    const Expr b = e.argument(1);
    if (a.id == b.id) {
      const Expr half = convolve(k, 0, (k - 1) / 2, [&](int j) { return times(a, j, a, k - j); });
      const Expr twice = half + half;
      return k % 2 == 0 ? twice + times(a, k / 2, a, k / 2) : twice;
    }
    if (is_reciprocal(a) || is_reciprocal(b)) {
      return is_reciprocal(b) ? quotient(e, a, b, k) : quotient(e, b, a, k);
    }
    return convolve(k, 0, k, [&](int j) { return times(a, j, b, k - j); });
  }

  /// Of y = a^c, from a y' = c y a'.
  Expr power(Expr y, int k) {
    const Expr a = y.argument(0);
    const Expr c = y.argument(1);
    if (c.node().varies_along_path()) {
      return chain(c * call(Op::log, a), y, k);
    }
    const Expr sum = convolve(k, 1, k, [&](int j) {
      return (1.0 / k) * (j * c - c.number(k - j)) * term(a, j) * term(y, k - j);
    });
    return sum / a;
  }

  /// Of y = f(a), from y' = slope a'.
  Expr chain(Expr a, Expr slope, int k) {
    return (1.0 / k) *
           convolve(k, 1, k, [&](int j) { return j * term(a, j) * term(slope, k - j); });
  }

  Expr slope_of(Expr e) {
    const Expr leaf{e.graph, e.graph->input(1)};
    const Expr slope = Differentiator::by(leaf)(call(e.op(), leaf));
    return Rewriter([&](Expr part) {
      return part.id == leaf.id ? std::optional(e.argument(0)) : std::nullopt;
    })(slope);
  }

  Expr recurrence(Expr e, int k) {
    switch (e.op()) {
    case Op::variable: return (1.0 / k) * h_ * term({e.graph, drift_[e.node().index]}, k - 1);
    case Op::time: return k == 1 ? h_ : e.number(0);
    case Op::add:
    case Op::subtract: return call(e.op(), term(e.argument(0), k), term(e.argument(1), k));
    case Op::negate: return -term(e.argument(0), k);
    case Op::multiply: return product(e, k);
    case Op::divide: return quotient(e, e.argument(0), e, k); // Its numerator is 1.
    case Op::pow: return power(e, k);
    default: return chain(e.argument(0), slope_of(e), k);
    }
  }

  const std::vector<NodeId>& drift_;
  Expr h_;
  std::map<std::pair<NodeId, int>, Expr> known_;
};

} // namespace

std::string obstacle_to_series(const Model& model) {
  if (!model.events.empty() || !model.source.bounds.empty() || model.has_delays()) {
    return model.has_delays() ? "delays" : model.events.empty() ? "bounds" : "events";
  }
  int terms = 0;
  for (const NodeId id : model.graph.reachable(model.stepped_drifts())) {
    const Node node = model.graph[id];
    if (node.varies_along_path() && !has_series(node.op)) {
      return kernel::reads_table(node.op) ? "tables"
                                          : fmt::format("'{}'", function_of(node.op).name);
    }
    terms += node.varies_along_path() ? 1 : 0;
  }
  constexpr int most = 400; // Each takes up to 300 nodes of the graph.
  return terms > most ? fmt::format("more than {} terms", most) : "";
}

std::vector<NodeId> simplified_drift(const Model& model, Graph& graph) {
  Simplifier simplify(model.graph, graph);
  std::vector<NodeId> roots = model.stepped_drifts();
  std::ranges::transform(roots, roots.begin(), [&](NodeId id) { return simplify(id).id; });
  return roots;
}

SeriesKind series_kind(const Model& model) {
  Graph graph;
  SeriesKind kind;
  for (const NodeId id : graph.reachable(simplified_drift(model, graph))) {
    const Node node = graph[id];
    if (!node.varies_along_path()) {
      continue;
    }
    // An exponential that overflows in a divisor leaves the drift finite, and a function of a wave
    // can be a pulse.
    const auto holds = [&](int argument, auto test) {
      return std::ranges::any_of(graph.reachable({node.arguments[argument]}), [&](NodeId part) {
        return graph[part].varies_along_path() && test(graph[part].op);
      });
    };
    const auto is_beyond_state = [](Op op) { return !is_arithmetic_of_series(op); };
    const auto is_function = [&](Op op) { return op != Op::time && is_beyond_state(op); };
    const bool is_wave = node.op == Op::sin || node.op == Op::cos;
    const bool is_regular = node.op == Op::divide || node.op == Op::exp
                                ? !holds(node.arity - 1, is_beyond_state)
                            : is_wave ? !holds(0, is_function)
                                      : !is_function(node.op);
    kind.is_rational = kind.is_rational && !is_beyond_state(node.op);
    kind.is_regular = kind.is_regular && is_regular;
    kind.may_hide_bump =
        kind.may_hide_bump || node.op == Op::divide || (is_function(node.op) && !is_wave);
  }
  return kind;
}

std::vector<NodeId> series_terms(Graph& graph, const std::vector<NodeId>& drift, int order) {
  Recurrences recurrences(graph, drift);
  std::vector<NodeId> terms;
  for (int k = 1; k <= order; ++k) {
    for (int i = 0; i < std::ssize(drift); ++i) {
      terms.push_back(recurrences.term({&graph, graph.variable(i)}, k).id);
    }
  }
  return terms;
}

} // namespace shoal
