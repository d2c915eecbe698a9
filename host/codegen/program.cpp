#include "host/codegen/program.hpp"

#include "host/base/text.hpp"
#include "host/codegen/delays.hpp"
#include "host/codegen/emitter.hpp"
#include "host/codegen/hybrid.hpp"
#include "host/codegen/implicit.hpp"
#include "host/codegen/ranges.hpp"
#include "host/model/expr.hpp"
#include "host/model/noisy_tangents.hpp"
#include "host/model/series.hpp"
#include "host/model/white_noise.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

class Generator {
public:
  Generator(const Model& model, const ModelParts& parts)
      : model_(model), parts_(parts), simplify_(model.graph, program_.graph) {
    for (int i = 0; i < model.size(); ++i) {
      drift_.push_back(term_of(model.stepped_drift(i)));
      derivatives_.emplace_back(i);
    }
    if (parts.calculus != Calculus::none) {
      add_noise();
    } else if (model.is_map() && !model.processes.empty()) {
      std::ranges::transform(drift_, drift_.begin(), without_noise);
    }
    for (const Expr& rate : drift_) {
      roots_.push_back(rate.id);
    }
    inputs_.common_parameters = parts.common;
    inputs_.interleaves = parts.is_for_cpu;
    inputs_.has_past = model.has_delays();
    inputs_.pairs = pair_reciprocals(program_.graph, roots_);
  }

  Program run() {
    Emitter drift = with_drift();
    constexpr int operations_per_normal = 40;
    program_.is_noisy = !noise_.empty();
    program_.operations =
        drift.operations() + operations_per_normal * static_cast<int>(noise_.size());
    program_.stages = parts_.stages;
    program_.has_many_variables = model_.size() > 32;
    program_.state_values = model_.size() * (parts_.tangents + 1);
    std::string functions = fmt::format(
        "  SHOAL_STEP void drift(const Forcing& forcing, const R* x, R* rate) const {{\n{}  }}\n",
        drift.body());
    if (parts_.jacobian) {
      functions += linearization();
    }
    if (parts_.implicit) {
      functions += implicit_members(model_, parts_, drift_, inputs_, program_);
    }
    if (parts_.series_order > 0) {
      functions += series();
    }
    functions += confinement() + walls() + event_functions() + groups() + saturation();
    functions += hybrid_members(model_, simplify_, inputs_, program_);
    functions +=
        model_.has_delays() ? delay_members(model_, parts_, simplify_, inputs_, program_) : "";
    // Each stage can be written only when the later ones have said what they need of it.
    const std::string forcing = forcing_function();
    program_.steps_whole = parts_.tangents > 0 && program_.state_values <= 20 &&
                           program_.is_small() && (parts_.stages >= 4 || parts_.series_order > 0) &&
                           !parts_.implicit && !model_.switching && !model_.has_delays();
    functions += program_.steps_whole ? "  static constexpr bool steps_whole = true;\n" : "";
    check_room();
    program_.source = fmt::format("template <class R>\nstruct Model {{\n{}{}{}{}}};\n", members(),
                                  attachment(), forcing, functions);
    program_.magnifies_tiny_values = model_.switching || model_.jumps || model_.has_delays() ||
                                     !model_.quantities.empty() ||
                                     magnifies_tiny_values(program_.graph, roots_);
    return std::move(program_);
  }

private:
  void assign(Emitter& emitter, const std::string& target, Expr value) {
    emitter.assign(target, value.id);
    roots_.push_back(value.id);
  }

  Expr term_of(NodeId id) {
    const bool has_noisy_tangents = parts_.jacobian && parts_.calculus != Calculus::none;
    return has_noisy_tangents ? with_flat_roots(simplify_(id), model_.size()) : simplify_(id);
  }

  /// How fast an expression changes with one Wiener process.
  Expr along(const std::map<int, Expr>& process, Expr e) {
    Expr sum = e.number(0);
    for (const auto& [variable, coefficient] : process) {
      const Expr slope = derivatives_[variable](e);
      // Where a root's argument vanishes, its slope is infinite and the noise is gone.
      const bool may_vanish =
          slope.node().varies_along_path() && coefficient.node().varies_along_path();
      const Expr term = coefficient * slope;
      // A Jacobian needs the term's slope also where the coefficient merely passes through zero.
      const Expr exists = parts_.jacobian ? call(Op::equal, term, term) : coefficient;
      sum = sum + (may_vanish ? call(Op::choose, exists, term, e.number(0)) : term);
    }
    return sum;
  }

  /// Ito's drift is Stratonovich's plus half of each coefficient's change along its own process.
  void add_noise() {
    for (const Process& process : model_.processes) {
      const Expr white{&program_.graph, program_.graph.noise(static_cast<int>(noise_.size()))};
      std::map<int, Expr>& terms = noise_.emplace_back();
      for (const auto& [variable, coefficient] : process.coefficients) {
        terms[variable] = term_of(coefficient);
      }
      for (const auto& [variable, coefficient] : terms) {
        if (process.calculus != Calculus::none && process.calculus != parts_.calculus) {
          const double half = parts_.calculus == Calculus::ito ? 0.5 : -0.5;
          drift_[variable] = drift_[variable] + half * along(terms, coefficient);
        }
        drift_[variable] = drift_[variable] + coefficient * white;
      }
    }
  }

  std::string confinement() {
    Emitter emitter(program_.graph, inputs_, Emitter::step);
    for (int i = 0; i < model_.size(); ++i) {
      if (const NodeId confined = model_.variables[i].confined; confined != no_node) {
        assign(emitter, fmt::format("x[{}]", i), simplify_(confined));
      }
    }
    return fmt::format("  SHOAL_INLINE void confine(R* x) const {{\n{}  }}\n", emitter.body());
  }

  std::string walls() {
    Emitter emitter(program_.graph, inputs_, Emitter::step);
    const bool has_walls = parts_.jacobian && model_.has_walls();
    for (int i = 0; i < model_.size() && has_walls; ++i) {
      const NodeId pinned = model_.variables[i].pinned;
      assign(emitter, fmt::format("pinned[{}]", i),
             pinned == no_node ? drift_[i].number(0) : simplify_(pinned));
    }
    return fmt::format(R"(  SHOAL_SHARED static bool has_walls() {{ return {}; }}
  SHOAL_STEP void find_pinned(const Forcing& forcing, const R* x, R* pinned) const {{
{}  }}
)",
                       has_walls, emitter.body());
  }

  std::string event_functions() {
    Emitter emitter(program_.graph, inputs_, Emitter::step);
    unsigned strict = 0;
    for (std::size_t c = 0; c < model_.conditions.size(); ++c) {
      const Expr event = simplify_(model_.conditions[c].event);
      Expr variance = event.number(0);
      for (const auto& process : noise_) {
        const Expr change = along(process, event);
        variance = variance + change * change;
      }
      if (const NodeId is_shielded = model_.conditions[c].is_shielded; is_shielded != no_node) {
        variance = call(Op::choose, simplify_(is_shielded), event.number(0), variance);
      }

      assign(emitter, fmt::format("value[{}]", c), event);
      assign(emitter, fmt::format("variance[{}]", c), variance);
      strict |= model_.conditions[c].is_strict ? 1U << c : 0;
    }
    program_.operations += emitter.operations();
    return fmt::format(R"(  static constexpr int condition_capacity = {};
  SHOAL_SHARED static int conditions() {{ return condition_capacity; }}
  SHOAL_SHARED static bool is_strict(int c) {{ return ({} >> c & 1) != 0; }}
  SHOAL_STEP void event_functions(const Forcing& forcing, const R* x, R* value, R* variance) const {{
{}  }}
)",
                       model_.conditions.size(), strict, emitter.body());
  }

  Emitter with_drift() {
    Emitter emitter(program_.graph, inputs_, Emitter::step);
    for (int i = 0; i < model_.size(); ++i) {
      assign(emitter, fmt::format("rate[{}]", i), drift_[i]);
    }
    return emitter;
  }

  /// The body of a product with the Jacobian, and how many operations it takes.
  struct Product {
    std::string body;
    int operations = 0;
  };

  /// From the entries that are not always zero.
  Product product_by_entries(Inputs& inputs) {
    std::vector<std::optional<Operand>> sums(model_.size());
    Body body;
    for (int j = 0; j < model_.size(); ++j) {
      for (int i = 0; i < model_.size(); ++i) {
        const Expr entry = derivatives_[j](drift_[i]);
        if (entry.is(0)) {
          continue;
        }
        const bool negative = entry.op() == Op::negate;
        const std::string sign = negative ? "-" : "";
        const Operand factor{"jacobian.entry",
                             inputs.jacobian.slot((negative ? -entry : entry).id)};
        sums[i] = body.add(
            sums[i] ? Statement{"R", "fma(" + sign + "{}, {}, {})", {factor, {"v", j}, *sums[i]}}
                    : Statement{"R", sign + "{} * {}", {factor, {"v", j}}});
      }
    }
    for (int i = 0; i < model_.size(); ++i) {
      body.assignments.push_back(
          {fmt::format("out[{}]", i), sums[i].value_or(Operand{.before = "R(0)"})});
    }
    return {body.text(inputs.interleaves), static_cast<int>(body.statements.size())};
  }

  /// By the chain rule. A community's Jacobian has n^2 entries, where this needs to keep only 2 n
  /// values, which stay in the fastest cache.
  Product product_by_chain_rule(Inputs& inputs) {
    Emitter emitter(program_.graph, inputs, Emitter::tangent);
    Differentiator along(Differentiator::along_tangent);
    for (int i = 0; i < model_.size(); ++i) {
      emitter.assign(fmt::format("out[{}]", i), along(drift_[i]).id);
    }
    return {emitter.body(), emitter.operations()};
  }

  std::string linearization() {
    Inputs chained = inputs_;
    Product product = product_by_entries(inputs_);
    constexpr std::size_t few_entries = 48;
    if (const std::size_t entries = inputs_.jacobian.nodes.size(); entries > few_entries) {
      const Product other = product_by_chain_rule(chained);
      if (2 * chained.jacobian.nodes.size() < entries &&
          other.operations < 2 * product.operations) {
        product = other;
        inputs_ = chained;
      }
    }
    const PastProduct past = product_with_past(model_, drift_, parts_.tangents, inputs_);
    Emitter emitter = with_drift();
    const Slots& entries = inputs_.jacobian;
    for (std::size_t i = 0; i < entries.nodes.size(); ++i) {
      assign(emitter, fmt::format("jacobian.entry[{}]", i), {&program_.graph, entries.nodes[i]});
    }
    Expr trace = drift_[0].number(0);
    for (int i = 0; i < model_.size() && !model_.is_map(); ++i) {
      trace = trace + derivatives_[i](drift_[i]);
    }
    assign(emitter, "jacobian.trace", trace);
    program_.operations = emitter.operations() + parts_.tangents * product.operations;
    return fmt::format(R"(  struct Jacobian {{ R entry[{}]; R trace;{} }};
  SHOAL_STEP void linearize(const Forcing& forcing, const R* x, R* rate, Jacobian& jacobian) const {{
{}{}  }}
  SHOAL_STEP void apply(const Jacobian& jacobian, const R* v, R* out) const {{
{}  }}
{})",
                       entries.nodes.size() + 1, past.members, emitter.body(), past.reading,
                       product.body, past.function);
  }

  std::string series() {
    std::vector<NodeId> drift(drift_.size());
    std::ranges::transform(drift_, drift.begin(), &Expr::id);
    Emitter emitter(program_.graph, inputs_, Emitter::step);
    for (int k = 0; const NodeId term : series_terms(program_.graph, drift, parts_.series_order)) {
      emitter.assign(fmt::format("terms[{}]", k++), term);
    }
    return fmt::format(R"(  static constexpr int series_capacity = {};
  SHOAL_SHARED static int series_order() {{ return series_capacity; }}
  SHOAL_STEP void expand(const Forcing& forcing, const R* x, const R* in, R* terms) const {{
{}  }}
)",
                       parts_.series_order, emitter.body());
  }

  std::string forcing_function() {
    Emitter emitter(program_.graph, inputs_, Emitter::forcing);
    for (std::size_t i = 0; i < inputs_.forcing.nodes.size(); ++i) {
      emitter.assign(fmt::format("forcing.term[{}]", i), inputs_.forcing.nodes[i]);
    }
    program_.operations += emitter.operations();
    return fmt::format(R"(  struct Forcing {{ R term[{}]; const R* white;{} }};
  template <class Time>
  SHOAL_STEP Forcing at(Time t) const {{
    Forcing forcing = {{}};
{}{}    return forcing;
  }}
)",
                       std::max<std::size_t>(inputs_.forcing.nodes.size(), 1),
                       model_.has_delays() ? " Wide<R> time;" : "", emitter.body(),
                       model_.has_delays() ? "    forcing.time = Wide<R>(t);\n" : "");
  }

  /// A thread's stack has 8 MB for vectors of 64 bytes, two at a time with noise, and a GPU's 512
  /// kB.
  void check_room() const {
    const std::size_t most = program_.is_noisy && model_.size() > max_linearized ? 30'000 : 60'000;
    const std::size_t values = inputs_.coefficients.nodes.size() +
                               inputs_.wide_coefficients.nodes.size() +
                               parts_.stages * inputs_.jacobian.nodes.size();
    if (values > most) {
      throw InputError({model_.source.file},
                       fmt::format("each path would keep {} coefficients and derivatives, and the "
                                   "limit is {}. Move a varied factor out of its sum, or make the "
                                   "model smaller.",
                                   with_commas(static_cast<long long>(values)),
                                   with_commas(static_cast<long long>(most))));
    }
  }

  /// See kernel::attach().
  std::string attachment() {
    program_.common = inputs_.common.nodes;
    if (program_.common.empty() && !program_.graph.tables) {
      return "";
    }
    return fmt::format(R"(  mutable const double* tables;
  mutable const Element<R>* common;
  SHOAL_INLINE void attach(const Launch& launch) const {{
    tables = launch.model_tables;
    common = reinterpret_cast<const Element<R>*>(launch.common + (is_double<R> ? 0 : {}));
  }}
)",
                       program_.common.size());
  }

  [[nodiscard]] std::string groups() const {
    std::string choices;
    for (int i = 0; i < model_.size(); ++i) {
      if (const std::uint64_t group = model_.variables[i].group; group != 0) {
        choices += fmt::format("i == {} ? {}ULL : ", i, group);
      }
    }
    return choices.empty()
               ? ""
               : fmt::format("  SHOAL_SHARED static u64 group_of(int i) {{ return {}0; }}\n",
                             choices);
  }

  [[nodiscard]] std::string saturation() const {
    std::string marks;
    for (const Variable& variable : model_.variables) {
      marks += variable.saturates ? '1' : '0';
    }
    return marks.find('1') == std::string::npos
               ? ""
               : fmt::format(
                     "  SHOAL_SHARED static bool saturates(int i) {{ return \"{}\"[i] != '0'; }}\n",
                     marks);
  }

  std::string members() {
    const std::vector<NodeId>& narrow = inputs_.coefficients.nodes;
    const std::vector<NodeId>& wide = inputs_.wide_coefficients.nodes;
    std::string populations;
    for (const Variable& variable : model_.variables) {
      populations += variable.is_population ? '1' : '0';
    }
    const int own = model_.own_rows();
    program_.coefficients = narrow;
    program_.coefficients.insert(program_.coefficients.end(), wide.begin(), wide.end());
    return fmt::format(
        R"(  static constexpr int capacity = {0};
  static constexpr int tangent_capacity = {1};
  static constexpr int process_capacity = {5};
  SHOAL_SHARED static int processes() {{ return process_capacity; }}
  SHOAL_SHARED static int size() {{ return capacity; }}
  SHOAL_SHARED static int tangents() {{ return tangent_capacity; }}
  SHOAL_SHARED static bool is_map() {{ return {2}; }}
  SHOAL_SHARED static bool is_population(int i) {{ return "{6}"[i] != '0'; }}
  R coefficient[{3} + 1];
  Wide<R> wide_coefficient[{4} + 1];
{7}  SHOAL_INLINE Model(const Columns<R>& columns, i64 row){8} {{
    SHOAL_UNROLL
    for (int i = 0; i < {3}; ++i) coefficient[i] = columns.load({9}i);
    SHOAL_UNROLL
    for (int i = 0; i < {4}; ++i) wide_coefficient[i] = columns.template load<Wide<R>>({9}{3} + i);
  }}
)",
        model_.size(), parts_.tangents, model_.is_map(), narrow.size(), wide.size(), noise_.size(),
        populations, own == 0 ? "" : "  OwnRows own_rows;\n",
        own == 0 ? ""
                 : fmt::format(" : own_rows{{row - {}, {}, {}}}",
                               own + parts_.past.rows() + parts_.kept_rows,
                               model_.has_angles() ? model_.size() : 0, model_.is_on_cylinder),
        parts_.implicit ? "" : "row + "); // See kernel::coefficients_for().
  }

  const Model& model_;
  ModelParts parts_;
  Program program_;
  Inputs inputs_;
  Simplifier simplify_;
  std::vector<Differentiator> derivatives_;
  std::vector<std::map<int, Expr>> noise_; ///< The coefficients of each process, by variable.
  std::vector<Expr> drift_;
  std::vector<NodeId> roots_;
};

} // namespace

Program generate_program(const Model& model, const ModelParts& parts) {
  return Generator(model, parts).run();
}

} // namespace shoal
