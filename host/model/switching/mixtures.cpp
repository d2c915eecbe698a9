#include "host/model/switching/mixtures.hpp"

#include "host/model/functions.hpp"

#include <algorithm>

namespace shoal {
namespace {

bool has_jump(Expr e) {
  return std::ranges::any_of(e.graph->reachable({e.id}), [&](NodeId id) {
    const Node node = (*e.graph)[id];
    return node.arity > 0 && node.varies_along_path() && function_of(node.op).jumps;
  });
}

struct Mixture {
  Expr value;
  bool mixes_a_jump = false;
};

/// The expression slides as one more component of the drift would.
Mixture mixture_of(Expr given, Surfaces& surfaces, State drift, std::vector<Hold> holds) {
  Expr locked = surfaces.lock(given);
  if (!has_leaf(locked, {Op::mode, Op::clock})) {
    return {given};
  }
  bool is_mixed = false;
  for (Hold& hold : holds) {
    hold.direction.push_back(hold.jump_in ? hold.jump_in({locked})[0] : given.number(0));
    is_mixed = is_mixed || !hold.direction.back().is(0);
  }
  if (has_limited_domain(locked)) {
    locked = call(Op::choose, call(Op::equal, locked, locked), locked, given);
  }
  drift.push_back(locked);
  return {held_drift(holds, drift).back(), is_mixed && has_jump(given)};
}

} // namespace

void mix_quantities(Model& model, Surfaces& surfaces, const State& drift,
                    const std::vector<Hold>& holds) {
  surfaces.close();
  const auto mix = [&](NodeId id) {
    return mixture_of({&model.graph, id}, surfaces, drift, holds);
  };
  for (Quantity& quantity : model.quantities) {
    // A bare comparison of the state means the same in a mean as in a fraction.
    if (const Expr own{&model.graph, quantity.argument};
        !kernel::is_of_inequality(quantity.statistic) &&
        (own.op() == Op::less || own.op() == Op::less_equal) &&
        !has_jump(own.argument(0) - own.argument(1))) {
      continue;
    }
    const Mixture mixture = mix(quantity.signal);
    quantity.signal = mixture.value.id;
    // The share of the time is then the mixture of the two truth values.
    if (mixture.mixes_a_jump && quantity.statistic == kernel::Statistic::fraction) {
      quantity = {kernel::Statistic::mean, quantity.argument, mix(quantity.argument).value.id};
    }
  }
}

} // namespace shoal
