#include "host/codegen/delays.hpp"

#include "host/codegen/hybrid.hpp"
#include "host/model/delays.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// A reading of one variable's history computes only that.
std::string history_cases(const Model& model, Simplifier& simplify, Inputs& inputs, Graph& graph) {
  const std::vector<int> slots = slots_of(model);
  Differentiator by_time = Differentiator::by({&graph, graph.time()});
  std::string cases;
  for (int i = 0; i < model.size(); ++i) {
    if (const NodeId history = model.variables[i].history; history != no_node && slots[i] >= 0) {
      Emitter emitter(graph, inputs, Emitter::forcing);
      const Expr value = simplify(history);
      const Expr slope = by_time(value);
      emitter.assign("out[0]", value.id, "Wide<R>");
      // A root has no slope at zero.
      const Expr is_finite = call(Op::less, call(Op::abs, slope), slope.number(INFINITY));
      emitter.assign("out[1]", call(Op::choose, is_finite, slope, slope.number(0)).id, "Wide<R>");
      cases += fmt::format("    if (i == {}) {{\n{}    }}\n", i, emitter.body());
    }
  }
  return cases;
}

} // namespace

std::string delay_members(const Model& model, const ModelParts& parts, Simplifier& simplify,
                          Inputs& inputs, Program& program) {
  program.has_delays = true;
  std::vector<int> variables;
  std::vector<int> traits;
  Emitter lags(program.graph, inputs, Emitter::step);
  for (const Delay& delay : model.delays) {
    lags.assign(fmt::format("out[{}]", variables.size()), (delay.traits & kernel::drives) != 0
                                                              ? simplify(delay.lag).id
                                                              : program.graph.constant(0));
    variables.push_back(delay.variable);
    traits.push_back(delay.traits);
  }
  std::vector<int> shown_variables;
  Emitter shown(program.graph, inputs, Emitter::step);
  for (const int read : model.shown_delays) {
    shown.assign(fmt::format("out[{}]", shown_variables.size()),
                 simplify(model.delays[read].value).id);
    shown_variables.push_back(model.delays[read].variable);
  }
  const kernel::PastLayout& past = parts.past;
  return fmt::format(
             R"(  static constexpr int read_capacity = {0};
  SHOAL_SHARED static int reads() {{ return read_capacity; }}
  SHOAL_SHARED static int shown_reads() {{ return {1}; }}
  SHOAL_SHARED static PastLayout past_layout() {{ return {{capacity, {2}, {3}, {4}, {5}, {6}}}; }}
  mutable PastState<R, read_capacity, capacity * ({3} + 1), {3}, {4}> past;
  SHOAL_INLINE void attach_past(const Launch& launch, i64 first) const {{
    Past<Model, R>(*this).attach(launch, launch.rows + (launch.layout.coefficients - {7}) * launch.stride + first);
  }}
  template <class Time, class Starts>
  SHOAL_INLINE void history(int i, Time t, const Starts& clock, Wide<R>* out) const {{
    out[0] = clock[i];
    out[1] = Wide<R>(0);
{8}  }}
  SHOAL_STEP void lags(const Forcing& forcing, const R* x, R* out) const {{
{9}  }}
  SHOAL_STEP void show_reads(const Forcing& forcing, const R* x, R* out) const {{
{10}  }}
)",
             model.delays.size(), model.shown_delays.size(), past.kept, past.vectors, past.terms,
             past.shifts, past.depth, parts.kept_rows + model.mark_rows() + past.rows(),
             history_cases(model, simplify, inputs, program.graph), lags.body(), shown.body()) +
         table_function("variable_of", variables) + table_function("read_traits", traits) +
         table_function("slot_of", slots_of(model)) +
         table_function("variable_shown", shown_variables);
}

PastProduct product_with_past(const Model& model, const std::vector<Expr>& drift, int vectors,
                              Inputs& inputs) {
  if (!model.has_delays()) {
    return {};
  }
  std::string reading;
  std::string sums;
  int count = 0;
  for (int read = 0; read < std::ssize(model.delays); ++read) {
    Graph& graph = *drift[0].graph;
    Differentiator by_read =
        Differentiator::by({&graph, graph.past(model.delays[read].variable, read)});
    const std::size_t before = sums.size();
    for (int i = 0; i < model.size(); ++i) {
      if (const Expr entry = by_read(drift[i]); !entry.is(0)) {
        sums += fmt::format(
            "    out[{0}] = fma(jacobian.entry[{1}], jacobian.past[k][{2}], out[{0}]);\n", i,
            inputs.jacobian.slot(entry.id), count);
      }
    }
    if (sums.size() > before) {
      reading += fmt::format("      jacobian.past[k][{}] = Past<Model, R>(*this).tangent({}, k);\n",
                             count++, read);
    }
  }
  return {
      fmt::format(" R past[{}][{}];", std::max(vectors, 1), std::max(count, 1)),
      fmt::format("    SHOAL_UNROLL\n    for (int k = 0; k < {}; ++k) {{\n{}    }}\n", vectors,
                  reading),
      fmt::format(
          "  SHOAL_STEP void add_past(const Jacobian& jacobian, int k, R* out) const {{\n{}  }}\n",
          sums)};
}

} // namespace shoal
