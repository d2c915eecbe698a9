#include "host/codegen/implicit.hpp"

#include "host/model/switching/terms.hpp"

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace shoal {
namespace {

/// A slope that is infinite, as that of a root at zero, is left out. The step is then of a lower
/// order there, and is made shorter.
class FiniteSlopes {
public:
  Expr operator()(Expr e) {
    return may_fail(e) ? call(Op::choose, call(Op::less, call(Op::abs, e), e.number(INFINITY)), e,
                              e.number(0))
                       : e;
  }

private:
  bool may_fail(Expr e) {
    const Node node = e.node();
    if (const auto found = known_.find(e.id); found != known_.end() || !node.varies_along_path()) {
      return found != known_.end() && found->second;
    }
    bool may = node.arity > 0 && node.op != Op::add && node.op != Op::subtract &&
               node.op != Op::multiply && node.op != Op::negate;
    for (int k = 0; k < node.arity && !may; ++k) {
      may = may_fail(e.argument(k));
    }
    return known_[e.id] = may;
  }

  std::unordered_map<NodeId, bool> known_;
};

/// A short list is written out, so that the slots stay in registers.
std::string list_body(const std::vector<Sparsity::Item>& items) {
  constexpr std::size_t few = 160;
  std::string text;
  for (const Sparsity::Item& item : items) {
    text += items.size() <= few ? fmt::format("      visit({});\n", fmt::join(item, ", "))
                                : fmt::format("{},", fmt::join(item, ","));
  }
  return items.size() <= few ? text
                             : fmt::format(R"(      static constexpr short items[] = {{{}}};
      SHOAL_NO_UNROLL
      for (int k = 0; k < {}; k += 3) visit(items[k], items[k + 1], items[k + 2]);
)",
                                           text, 3 * items.size());
}

std::string sparse_members(const Sparsity& sparsity) {
  std::string lists;
  for (int which = 0; which < static_cast<int>(kernel::Sparse::count); ++which) {
    lists += fmt::format("    if constexpr (static_cast<int>(Which) == {}) {{\n{}    }}\n", which,
                         list_body(sparsity.list(static_cast<kernel::Sparse>(which))));
  }
  return fmt::format(R"(  struct Slots {{ R slot[{0}]; }};
  SHOAL_SHARED static int slots() {{ return {0}; }}
  SHOAL_SHARED static int entries() {{ return {1}; }}
  template <Sparse Which, class Visit>
  SHOAL_INLINE static void each(Visit visit) {{
{2}  }}
)",
                     sparsity.slots().size(), sparsity.entries(), lists);
}

} // namespace

ImplicitTerms::ImplicitTerms(const Model& model, const Sparsity& sparsity,
                             const std::vector<Expr>& drift, bool has_tangents) {
  Graph* graph = drift[0].graph;
  const Expr zero = drift[0].number(0);
  std::vector<Differentiator> by_variable;
  State inputs;
  for (int i = 0; i < model.size(); ++i) {
    by_variable.emplace_back(i);
    inputs.push_back({graph, graph->input(i)});
  }
  FiniteSlopes finite;
  Differentiator bent = along(inputs, {graph, graph->input(model.size())});
  for (int slot = 0; slot < sparsity.entries(); ++slot) {
    const auto [row, column] = sparsity.slots()[slot];
    const Expr entry = by_variable[column](drift[row]);
    jacobian.push_back(finite(entry));
    bend.push_back(has_tangents ? finite(bent(entry)) : zero);
  }
  // In a large model the bounds would take long to compile. The Jacobian gives most of them.
  const bool is_bounded = sparsity.entries() <= 256;
  Differentiator by_time = Differentiator::by({graph, graph->time()});
  for (const Expr& rate : drift) {
    time_slopes.push_back(finite(by_time(rate)));
    is_forced = is_forced || (rate.node().needs & needs_time) != 0 || model.has_delays();
    roundings.push_back(is_bounded ? rounding_of(rate, false) : zero);
  }
  growth = fastest_growth(model, sparsity, jacobian);
}

std::string implicit_members(const Model& model, const ModelParts& parts,
                             const std::vector<Expr>& drift, Inputs& inputs, Program& program) {
  const Sparsity sparsity(model);
  const ImplicitTerms terms(model, sparsity, drift, parts.jacobian);
  int operations = 0;
  const auto function = [&](const char* name, const char* arguments, const char* target,
                            const std::vector<Expr>& values, bool has_rates = false) {
    Emitter emitter(program.graph, inputs, Emitter::step);
    for (std::size_t i = 0; i < drift.size() && has_rates; ++i) {
      emitter.assign(fmt::format("rate[{}]", i), drift[i].id);
    }
    for (std::size_t k = 0; k < values.size(); ++k) {
      emitter.assign(fmt::format("{}[{}]", target, k), values[k].id);
    }
    operations = emitter.operations();
    return fmt::format(
        "  SHOAL_STEP void {}(const Forcing& forcing, const R* x, {}) const {{\n{}  }}\n", name,
        arguments, emitter.body());
  };
  std::string text = sparse_members(sparsity);
  text += fmt::format("  SHOAL_SHARED static bool is_forced() {{ return {}; }}\n", terms.is_forced);
  text += function("sparse_jacobian", "R* rate, Slots& out", "out.slot", terms.jacobian, true);
  text += function("time_slopes", "R* out", "out", terms.time_slopes);
  text += function("rate_roundings", "R* out", "out", terms.roundings);
  text += function("fastest_growth", "const R* in, R* out", "out", {terms.growth});
  text += function("bend", "const R* in, Slots& out", "out.slot", terms.bend);
  // Each stage solves once for the state, and a vector takes two products besides.
  const auto slots = static_cast<int>(sparsity.slots().size());
  program.operations += operations + slots + 8 * model.size() + (parts.jacobian ? 3 * slots : 0);
  return text;
}

} // namespace shoal
