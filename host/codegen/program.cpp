#include "host/codegen/program.hpp"

#include "host/codegen/emitter.hpp"
#include "host/codegen/ranges.hpp"
#include "host/model/expr.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

class Generator {
public:
  Generator(const Model& model, const ModelParts& parts) : model_(model), parts_(parts) {
    Simplifier simplify(model.graph, program_.graph);
    for (const Variable& variable : model.variables) {
      drift_.push_back(simplify(variable.drift));
      roots_.push_back(drift_.back().id);
    }
    inputs_.pairs = pair_reciprocals(program_.graph, roots_);
  }

  Program run() {
    Emitter drift = with_drift();
    program_.operations = drift.operations();
    program_.state_values = model_.size() * (parts_.tangents + 1);
    std::string functions = fmt::format(
        "  SHOAL_STEP void drift(const Forcing& forcing, const R* x, R* rate) const {{\n{}  }}\n",
        drift.body());
    if (parts_.jacobian) {
      functions += linearization();
    }
    // Each stage can be written only when the later ones have said what they need of it.
    const std::string forcing = forcing_function();
    program_.source = fmt::format("template <class R>\nstruct Model {{\n{}{}{}}};\n", members(),
                                  forcing, functions);
    program_.magnifies_tiny_values = magnifies_tiny_values(program_.graph, roots_);
    return std::move(program_);
  }

private:
  void assign(Emitter& emitter, const std::string& target, Expr value) {
    emitter.assign(target, value.id);
    roots_.push_back(value.id);
  }

  Emitter with_drift() {
    Emitter emitter(program_.graph, inputs_, Emitter::step);
    for (int i = 0; i < model_.size(); ++i) {
      assign(emitter, fmt::format("rate[{}]", i), drift_[i]);
    }
    return emitter;
  }

  /// The Jacobian's entries that are not always zero, and its product with a vector.
  std::string linearization() {
    Emitter emitter = with_drift();
    Slots entries;
    Expr trace = drift_[0].number(0);
    std::vector<std::string> products(model_.size());
    int terms = 0;
    for (int j = 0; j < model_.size(); ++j) {
      Differentiator derivative(j);
      for (int i = 0; i < model_.size(); ++i) {
        const Expr entry = derivative(drift_[i]);
        if (entry.is(0)) {
          continue;
        }
        trace = i == j ? trace + entry : trace;
        const bool negative = entry.op() == Op::negate;
        const std::string factor = fmt::format("{}jacobian.entry[{}]", negative ? "-" : "",
                                               entries.slot((negative ? -entry : entry).id));
        products[i] = products[i].empty()
                          ? fmt::format("{} * v[{}]", factor, j)
                          : fmt::format("fma({}, v[{}], {})", factor, j, products[i]);
        ++terms;
      }
    }
    for (std::size_t i = 0; i < entries.nodes.size(); ++i) {
      assign(emitter, fmt::format("jacobian.entry[{}]", i), {&program_.graph, entries.nodes[i]});
    }
    assign(emitter, "jacobian.trace", model_.is_map() ? trace.number(0) : trace);
    program_.operations = emitter.operations() + parts_.tangents * terms;

    std::string apply;
    for (int i = 0; i < model_.size(); ++i) {
      apply += fmt::format("    out[{}] = {};\n", i, products[i].empty() ? "R(0)" : products[i]);
    }
    return fmt::format(R"(  struct Jacobian {{ R entry[{}]; R trace; }};
  SHOAL_STEP void linearize(const Forcing& forcing, const R* x, R* rate, Jacobian& jacobian) const {{
{}  }}
  SHOAL_STEP static void apply(const Jacobian& jacobian, const R* v, R* out) {{
{}  }}
)",
                       entries.nodes.size() + 1, emitter.body(), apply);
  }

  std::string forcing_function() {
    Emitter emitter(program_.graph, inputs_, Emitter::forcing);
    for (std::size_t i = 0; i < inputs_.forcing.nodes.size(); ++i) {
      emitter.assign(fmt::format("forcing.term[{}]", i), inputs_.forcing.nodes[i]);
    }
    program_.operations += emitter.operations();
    return fmt::format(R"(  struct Forcing {{ R term[{}]; }};
  template <class Time>
  SHOAL_STEP Forcing at(Time t) const {{
    Forcing forcing = {{}};
{}    return forcing;
  }}
)",
                       std::max<std::size_t>(inputs_.forcing.nodes.size(), 1), emitter.body());
  }

  std::string members() {
    const std::vector<NodeId>& narrow = inputs_.coefficients.nodes;
    const std::vector<NodeId>& wide = inputs_.wide_coefficients.nodes;
    program_.coefficients = narrow;
    program_.coefficients.insert(program_.coefficients.end(), wide.begin(), wide.end());
    return fmt::format(R"(  static constexpr int capacity = {0};
  static constexpr int tangent_capacity = {1};
  SHOAL_SHARED static int size() {{ return capacity; }}
  SHOAL_SHARED static int tangents() {{ return tangent_capacity; }}
  SHOAL_SHARED static bool is_map() {{ return {2}; }}
  R coefficient[{3} + 1];
  Wide<R> wide_coefficient[{4} + 1];
  SHOAL_INLINE Model(const Columns<R>& columns, i64 row) {{
    SHOAL_UNROLL
    for (int i = 0; i < {3}; ++i) coefficient[i] = columns.load(row + i);
    SHOAL_UNROLL
    for (int i = 0; i < {4}; ++i) wide_coefficient[i] = columns.template load<Wide<R>>(row + {3} + i);
  }}
)",
                       model_.size(), parts_.tangents, model_.is_map(), narrow.size(), wide.size());
  }

  const Model& model_;
  ModelParts parts_;
  Program program_;
  Inputs inputs_;
  std::vector<Expr> drift_;
  std::vector<NodeId> roots_;
};

} // namespace

Program generate_program(const Model& model, const ModelParts& parts) {
  return Generator(model, parts).run();
}

} // namespace shoal
