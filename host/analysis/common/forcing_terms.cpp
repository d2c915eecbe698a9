#include "host/analysis/common/forcing_terms.hpp"

#include "host/model/forcing.hpp"

namespace shoal {
namespace {

Term either(Term a, Term b) {
  return a.is(0) ? b : b.is(0) ? a : a.is(1) || b.is(1) ? 1 : larger(a, b);
}

Term both(Term a, Term b) {
  return a.is(1) ? b : b.is(1) ? a : a.is(0) || b.is(0) ? 0 : smaller(a, b);
}

/// Which nodes of a graph have an effect on its roots, given the parameters of a cell.
class Effects {
public:
  Effects(const Graph& graph, const std::vector<NodeId>& roots, TapeWriter::Terms values)
      : graph_(graph), values_(std::move(values)) {
    const std::vector<NodeId> nodes = graph.reachable(roots);
    for (const NodeId id : nodes) {
      vanishes_[id] = vanishes(id);
    }
    for (const NodeId root : roots) {
      matters_[root] = 1;
    }
    // NOLINTNEXTLINE(modernize-loop-convert): clang 14 cannot compile views::reverse
    for (auto id = nodes.rbegin(); id != nodes.rend(); ++id) {
      const Node node = graph[*id];
      for (int i = 0; i < node.arity && (node.needs & needs_time) != 0; ++i) {
        Term& argument = matters_[node.arguments.at(i)];
        argument = either(argument, both(matters_[*id], passes_on(*id, i)));
      }
    }
  }

  Term matters(NodeId id) { return matters_[id]; }

private:
  [[nodiscard]] bool is_fixed(NodeId id) const { return !graph_[id].varies_along_path(); }

  /// Whether a node is zero at all times and in all states.
  Term vanishes(NodeId id) {
    if (is_fixed(id)) {
      return equal(values_(id), 0);
    }
    const Node node = graph_[id];
    const auto of = [&](int i) { return vanishes_[node.arguments.at(i)]; };
    switch (node.op) {
    case Op::multiply: return either(of(0), of(1));
    case Op::add:
    case Op::subtract:
    case Op::min:
    case Op::max: return both(of(0), of(1));
    case Op::choose:
      return is_fixed(node.arguments[0]) ? choose(of(0), of(2), of(1)) : both(of(1), of(2));
    case Op::pow:
      return is_fixed(node.arguments[1]) ? both(of(0), less(0, values_(node.arguments[1]))) : 0;
    case Op::divide:
    case Op::negate:
    case Op::sqrt:
    case Op::sin:
    case Op::tan:
    case Op::atan:
    case Op::sinh:
    case Op::tanh:
    case Op::abs:
    case Op::sign:
    case Op::floor:
    case Op::mod: return of(0);
    default: return 0;
    }
  }

  /// Whether a node depends on its i-th argument.
  Term passes_on(NodeId id, int i) {
    const Node node = graph_[id];
    Term ignores = vanishes_[id];
    if (node.op == Op::choose && i > 0 && is_fixed(node.arguments[0])) {
      const Term is_false = vanishes_[node.arguments[0]];
      ignores = either(ignores, i == 1 ? is_false : 1 - is_false);
    } else if (node.op == Op::pow && i == 0) {
      ignores = either(ignores, vanishes_[node.arguments[1]]);
    }
    return 1 - ignores;
  }

  const Graph& graph_;
  TapeWriter::Terms values_;
  std::map<NodeId, Term> vanishes_;
  std::map<NodeId, Term> matters_;
};

} // namespace

ForcingTerms forcing_terms(TapeWriter& tape, const Model& model) {
  if (!model.is_forced()) {
    return {0, model.is_map() ? 1 : 0, INFINITY};
  }
  std::vector<bool> zeros(model.parameters.size());
  for (std::size_t i = 0; i < zeros.size(); ++i) {
    zeros[i] = tape.parameter(static_cast<int>(i)).is(0);
  }
  Forcing forcing = forcing_of(model, zeros);
  const NodeId time = forcing.graph.time();
  const TapeWriter::Terms values = tape.terms_of(forcing.graph);
  Effects effects(forcing.graph, forcing.roots, values);

  std::vector<Term> frequencies(model.is_map() ? 1 : 0, 1.0);
  Term slowest = model.is_map() ? 1 : INFINITY;
  Term fastest = 0;
  for (const Shift::Cycle& cycle : forcing.cycles) {
    const Term frequency = frequencies.emplace_back(
        choose(effects.matters(cycle.node), magnitude(values(cycle.frequency)), 0));
    slowest = smaller(slowest, choose(frequency, frequency, INFINITY));
    fastest = larger(fastest, frequency);
  }
  Term cycles = 1;
  for (const Term& frequency : frequencies) {
    cycles = cycles_to_repeat(cycles, slowest, frequency);
  }
  return {effects.matters(time),
          model.is_map() ? whole_part(cycles / slowest + 0.5) : cycles / slowest, 1 / fastest / 8};
}

} // namespace shoal
