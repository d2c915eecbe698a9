#include "host/model/xpp/reader.hpp"

#include "host/base/text.hpp"
#include "host/model/evaluator.hpp"
#include "host/model/functions.hpp"
#include "host/model/model.hpp"
#include "host/model/symbols.hpp"
#include "host/model/white_noise.hpp"
#include "host/model/xpp/flags.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

namespace shoal::xpp {
namespace {

/// Makes a model of the declarations.
class Assembler {
public:
  Assembler(Declarations file, ModelSource source, const Numerics& numerics,
            Translator::Remedies remedies)
      : file_(std::move(file)), source_(std::move(source)), numerics_(numerics),
        translator_(file_, source_, numerics, remedies) {}

  ModelSource run() {
    FlagReader flags(file_, translator_, source_);
    translator_.prepare();
    add_state(flags);
    add_equations(flags);
    flags.add_events();
    add_markov_variables(file_, translator_, numerics_, translator_.uses().chance, source_);
    const Uses of_trajectory = translator_.take_uses();
    std::ranges::for_each(file_.outputs, std::bind_front(&Assembler::add_output, this));
    if (of_trajectory.past || translator_.uses().past) {
      std::ranges::for_each(with_role(Symbol::variable),
                            std::bind_front(&Assembler::add_history, this));
    }
    translator_.finish(of_trajectory, translator_.take_uses());
    std::ranges::for_each(file_.sets, std::bind_front(&Assembler::add_case, this));
    set_defaults(file_.options, numerics_, source_);
    return std::move(source_);
  }

private:
  [[nodiscard]] std::vector<const Symbol*> with_role(Symbol::Role role) const {
    std::vector<const Symbol*> found;
    for (const Symbol& symbol : file_.symbols) {
      if (symbol.role == role) {
        found.push_back(&symbol);
      }
    }
    return found;
  }

  Phrase array_start(const Located& formula) {
    Translator::Values values;
    Phrase start = translator_.at_start(formula, values);
    translator_.take_uses();
    return start;
  }

  /// In XPPAUT's order, and then the parameters that events set.
  void add_state(FlagReader& flags) {
    std::vector<const Symbol*> variables = with_role(Symbol::variable);
    std::ranges::copy(with_role(Symbol::markov), std::back_inserter(variables));
    std::ranges::copy(flags.changing(), std::back_inserter(variables));
    if (variables.size() > max_variables) {
      throw InputError(variables[max_variables]->formula.place,
                       fmt::format("the model has {} variables, and the limit is {}.",
                                   variables.size(), max_variables));
    }
    Translator::Values starts;
    for (const Symbol* variable : variables) {
      if (variable->array_start) {
        starts[variable] = array_start(*variable->array_start);
      }
    }
    flags.fire_at_start(starts);
    for (const Symbol* variable : variables) {
      Located start = variable->array_start.value_or(variable->start);
      start.text = starts.contains(variable)             ? starts.at(variable).text
                   : variable->role == Symbol::parameter ? variable->name
                                                         : start.text;
      source_.state.push_back({translator_.variable_of(*variable), start});
    }
  }

  void add_equations(const FlagReader& flags) {
    for (const Symbol* variable : with_role(Symbol::variable)) {
      const Phrase rate = translator_.along_path(variable->formula);
      source_.equations.push_back(
          {variable->name,
           {(numerics_.runs_backwards ? negated(rate) : rate).text, variable->formula.place}});
    }
    for (const Symbol* parameter : flags.changing()) {
      const std::string name = translator_.variable_of(*parameter);
      source_.equations.push_back({name, {source_.is_map ? name : "0", parameter->formula.place}});
    }
  }

  /// XPPAUT takes it from a line x(0)=, and else as zero, whatever init or x[1..n](0)= says.
  void add_history(const Symbol* variable) {
    const std::optional<Located>& formula = variable->history;
    source_.histories.push_back(
        {variable->name, formula ? Located{translator_.before_start(*formula).text, formula->place}
                                 : Located{"0", variable->formula.place}});
  }

  /// No trajectory depends on it, so one that cannot be computed is only left out.
  void add_output(const Definition& output) {
    const Place& place = output.expression.place;
    Uses outer = translator_.take_uses();
    const std::size_t warnings = source_.warnings.size();
    std::string fault;
    try {
      const Phrase value = translator_.along_path(output.expression);
      if (const Symbol* last = translator_.uses().last_temporary;
          last != nullptr && last->role == Symbol::network) {
        warn(source_, place,
             "shoal gives an aux the present value of a network. XPPAUT gives it that of the "
             "last stage of a step.");
      }
      if (!translator_.uses().chance) {
        source_.outputs.push_back({output.name, {value.text, place}});
        translator_.resume_uses(std::move(outer), translator_.take_uses());
        return;
      }
      fault = "It reads noise or a random number, which only the equations see.";
    } catch (const InputError& error) {
      translator_.check_size();
      fault = error.what();
      fault = fault.substr(0, fault.find('\n'));
      const std::string own_place = place.to_string() + ": ";
      fault = "The cause: " + fault.substr(fault.starts_with(own_place) ? own_place.size() : 0);
    }
    translator_.resume_uses(std::move(outer), {});
    source_.warnings.resize(warnings);
    warn(source_, place, fmt::format("the aux '{}' is left out. {}", excerpt(output.name), fault));
  }

  /// A set counts only when it is chosen, so no fault in it is one of the file's.
  void add_case(const Definition& set) {
    const Place& place = set.expression.place;
    NamedCase made{trim(printable(set.name)), {}, {}};
    for (const Item& item : items_of(set.expression)) {
      const Symbol* symbol = file_.find(item.name);
      const double value = leading_number(item.value.text);
      const bool is_settable =
          symbol != nullptr && !symbol->is_number &&
          (index_of(source_.state, symbol->name) ||
           (symbol->role == Symbol::parameter && index_of(source_.parameters, symbol->name)));
      if (item.is_in_comment || item.value.text.empty()) {
        continue;
      }
      if (is_settable && std::isfinite(value) && is_plain_number(item.value.text)) {
        std::erase_if(made.values, [&](const Definition& own) { return own.name == symbol->name; });
        made.values.push_back({symbol->name, {fmt::format("{}", value), place}});
      } else if (symbol != nullptr || is_run_option(item.name)) {
        made.left_out.push_back(excerpt(item.name + "=" + item.value.text));
      }
    }
    if (!made.name.empty() && !index_of(source_.cases, made.name)) {
      source_.cases.push_back(std::move(made));
    }
  }

  Declarations file_;
  ModelSource source_;
  Numerics numerics_;
  Translator translator_;
};

/// Whether the noise has a limit for short steps: it enters the equations linearly, and no event.
bool is_white(const ModelSource& source) {
  Graph graph;
  Symbols symbols(source, graph);
  const auto is_linear = [&](const Definition& equation) {
    const NodeId id = symbols.parse(equation.expression);
    try {
      split_noise(graph, id, equation.expression.place);
      return true;
    } catch (const InputError&) {
      return false;
    }
  };
  return std::ranges::all_of(source.equations, is_linear) &&
         std::ranges::none_of(source.events, [&](const EventSource& event) {
           return event.when && has_noise(graph, symbols.parse(*event.when));
         });
}

/// Finds equations by their parts, and by what those are at the file's start.
class EquationSearch {
public:
  explicit EquationSearch(const ModelSource& source) : source_(source), symbols_(source, graph_) {
    for (const Definition& piece : source.pieces) {
      symbols_.value_of(piece.name);
    }
    for (const Definition& parameter : source.parameters) {
      parameters_.push_back(symbols_.value_of(parameter.name));
    }
    for (const Definition& variable : source.state) {
      starts_.push_back(symbols_.value_of(variable.name));
    }
    for (const Definition& equation : source.equations) {
      rates_.push_back(symbols_.parse(equation.expression));
    }
    value_ = std::make_unique<Evaluator>(graph_, [this](const Node& leaf) {
      return Column{{leaf.op == Op::parameter  ? at_start(parameters_[leaf.index])
                     : leaf.op == Op::variable ? at_start(starts_[leaf.index])
                                               : 0}};
    });
  }

  std::optional<Place> undefined_at_start() {
    return first([&](NodeId rate) { return !std::isfinite(at_start(rate)); });
  }
  /// XPPAUT has no exprel, so each stands for a quotient such as x/(exp(x) - 1).
  std::optional<Place> at_limit_at_start() {
    return first_with([&](const Node& node) {
      return node.op == Op::exprel && at_start(node.arguments[0]) == 0;
    });
  }
  std::optional<Place> with_jump() {
    return first_with([](const Node& node) {
      return node.arity > 0 && node.varies_along_path() && function_of(node.op).jumps;
    });
  }

private:
  double at_start(NodeId id) { return (*value_)(id)[0]; }

  std::optional<Place> first(const std::function<bool(NodeId)>& is_meant) const {
    const auto found = std::ranges::find_if(rates_, is_meant);
    return found == rates_.end()
               ? std::nullopt
               : std::optional(source_.equations[found - rates_.begin()].expression.place);
  }
  std::optional<Place> first_with(const std::function<bool(const Node&)>& is_meant) const {
    const auto has_part = [&](const std::vector<NodeId>& roots) {
      return std::ranges::any_of(graph_.reachable(roots),
                                 [&](NodeId id) { return is_meant(graph_[id]); });
    };
    return has_part(rates_) ? first([&](NodeId rate) { return has_part({rate}); }) : std::nullopt;
  }

  const ModelSource& source_;
  Graph graph_;
  Symbols symbols_;
  std::vector<NodeId> parameters_;
  std::vector<NodeId> starts_;
  std::vector<NodeId> rates_;
  std::unique_ptr<Evaluator> value_; ///< Once the graph is whole.
};

void warn_of_better_steps(ModelSource& model, EquationSearch& equations, const Numerics& numerics) {
  if (const std::optional<Place> place = equations.at_limit_at_start()) {
    warn(model, *place,
         "this equation has 0/0 at the start. shoal takes the limit, where XPPAUT takes 0.");
  }
  const bool locates = !model.is_map && numerics.method != "euler" && model.wiener.empty();
  if (const std::optional<Place> place = locates ? equations.with_jump() : std::nullopt) {
    warn(model, *place,
         "this equation jumps, and shoal's steps end on the jumps. XPPAUT steps over them, so the "
         "two differ by an error of the order of the step.");
  }
}

ModelSource translated(ModelSource& source) {
  const Declarations file = declarations_of(source);
  const Numerics numerics = numerics_of(file.options, source);
  source.is_map = numerics.is_map();
  Translator::Remedies remedies;
  ModelSource model = Assembler(file, source, numerics, remedies).run();
  if (numerics.method == "euler" && !model.wiener.empty() && !is_white(model)) {
    remedies.holds_noise = true;
    warn(source, {source.file},
         "the noise does not enter linearly, so as in XPPAUT each step draws numbers of its own, "
         "and the model depends on dt. Keep the file's method and step.");
    model = Assembler(file, source, numerics, remedies).run();
  }
  EquationSearch equations(model);
  if (const std::optional<Place> place = equations.undefined_at_start()) {
    remedies.guards_divisions = true;
    warn(source, *place,
         "this equation divides by zero at the start. As XPPAUT does, shoal therefore divides by "
         "2.23e-15 wherever a divisor is zero.");
    ModelSource guarded = Assembler(file, source, numerics, remedies).run();
    if (EquationSearch own(guarded); !own.undefined_at_start()) {
      warn_of_better_steps(guarded, own, numerics);
      return guarded;
    }
  }
  warn_of_better_steps(model, equations, numerics);
  return model;
}

} // namespace

ModelSource read(const std::string& text, const std::string& file, ModelFiles files) {
  ModelSource source;
  source.name = source.title = std::filesystem::path(file).stem();
  source.file = file;
  source.text = text;
  source.files = std::move(files);
  try {
    return translated(source);
  } catch (const InputError& error) {
    // A line that was passed over is the likely cause of an unknown name.
    const auto cause = std::ranges::find_if(source.warnings, [](const std::string& warning) {
      return warning.find("to include") != std::string::npos ||
             warning.find("is no statement") != std::string::npos ||
             warning.find("the file ends here") != std::string::npos;
    });
    if (cause == source.warnings.end()) {
      throw;
    }
    throw InputError(fmt::format("{}\nSee also {}", error.what(), *cause));
  }
}

} // namespace shoal::xpp
