#include "host/device/interpreted_implicit.hpp"

#include "host/codegen/implicit.hpp"
#include "host/device/interpreted_model.hpp"

namespace shoal {

InterpretedImplicit::InterpretedImplicit(const Model& model, bool has_tangents) {
  const Sparsity sparsity(model);
  slots = static_cast<int>(sparsity.slots().size());
  entries = sparsity.entries();
  for (int which = 0; which < static_cast<int>(kernel::Sparse::count); ++which) {
    lists.push_back(sparsity.list(static_cast<kernel::Sparse>(which)));
  }
  Graph& graph = *terms_graph;
  Simplifier simplify(model.graph, graph);
  std::vector<Expr> drift(model.size());
  for (int i = 0; i < model.size(); ++i) {
    drift[i] = simplify(model.stepped_drift(i));
  }
  const ImplicitTerms terms(model, sparsity, drift, has_tangents);
  is_forced = terms.is_forced;
  for (const std::vector<Expr>& values :
       {terms.jacobian, terms.bend, terms.time_slopes, terms.roundings, {terms.growth}}) {
    std::vector<NodeId> roots;
    std::ranges::transform(values, std::back_inserter(roots), &Expr::id);
    functions.emplace_back(graph, roots);
  }
}

InterpretedImplicit& InterpretedModel::implicit() const {
  return implicit_ ? *implicit_ : implicit_.emplace(model_, parts_.jacobian);
}

void InterpretedModel::run(InterpretedImplicit::Function which, Forcing forcing, const double* x,
                           const double* in, Slots& out) const {
  out.slot.all.resize(entries());
  run(implicit().functions[which], forcing.time, x, in, out.slot.all.data());
}

} // namespace shoal
