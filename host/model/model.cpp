#include "host/model/model.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/model/angles.hpp"
#include "host/model/array_checks.hpp"
#include "host/model/arrays.hpp"
#include "host/model/event_reader.hpp"
#include "host/model/events.hpp"
#include "host/model/groups.hpp"
#include "host/model/members.hpp"
#include "host/model/rates.hpp"
#include "host/model/symbols.hpp"
#include "host/model/table_domain.hpp"
#include "host/model/walls.hpp"
#include "host/model/white_noise.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// Adds to a model, table by table.
class Builder {
public:
  explicit Builder(Model& model)
      : model_(model), graph_(model.graph), symbols_(model.source, model.graph) {}

  void run() {
    const ModelSource& source = model_.source;
    for (const auto& [name, expression] : source.parameters) {
      model_.parameters.push_back({name, symbols_.value_of(name), expression.place});
    }
    for (const auto& [name, expression] : source.state) {
      model_.variables.push_back({name, symbols_.value_of(name), no_node, expression.place});
    }
    for (int number = 0; number < std::ssize(source.tables); ++number) {
      symbols_.load_table(number);
    }
    for (const Bound& bound : source.bounds) {
      add_bound(bound);
    }
    for (const Definition& piece : source.pieces) {
      symbols_.value_of(piece.name);
    }
    for (const Definition& noise : source.wiener) {
      add_process(calculus(), noise.expression.place);
    }
    for (const Definition& equation : source.equations) {
      add_equation(equation);
    }
    for (const Reaction& reaction : source.reactions) {
      add_reaction(reaction);
    }
    check_equations();
    if (model_.is_map()) { // Its events and bounds act on the next value with the noise.
      add_noise();
      fold_noise_into_map(model_);
    }
    add_events();
    find_populations(model_);
    find_groups(model_);
    if (!model_.is_map()) {
      add_noise();
    }
    for (Variable& variable : model_.variables) {
      variable.free_drift = variable.drift;
    }
    for (const Bound& bound : source.bounds) {
      if (const int i = index_of_variable(bound.variable, bound.place);
          model_.variables[i].absorbs) {
        hold_at_bound(i);
      }
    }
    if (!source.has_no_angles) {
      std::ranges::for_each(source.angles, std::bind_front(&Builder::add_angle, this));
    }

    for (const Located& text : source.conditions) {
      add_condition(text);
    }
    if (source.section) {
      add_section(*source.section);
    }
    for (const auto& [name, expression] : source.outputs) {
      model_.outputs.push_back({name, parse(expression)});
    }
    add_quantities();
    add_extras();
    std::ranges::for_each(source.histories, std::bind_front(&Builder::add_history, this));
    model_.delays = symbols_.delays();
    if (!source.has_no_angles) {
      find_angles(model_);
    }
    fail_outside_tables(model_);
    warn_of_unread_values(model_.source, symbols_);
    model_.source.structural.merge(std::set(symbols_.structural()));
  }

private:
  [[nodiscard]] int index_of_variable(const std::string& name, const Place& place) const {
    const auto index = index_of(model_.variables, name);
    if (const auto fault =
            index ? std::nullopt : fault_of_member(name, names_of(model_.variables))) {
      throw InputError(place, printable(*fault));
    }
    if (!index) {
      throw InputError(place,
                       fmt::format("'{}' is not in [state]. Give it a starting value there.{}",
                                   printable(name), suggest(name, names_of(model_.variables))));
    }
    return *index;
  }

  [[nodiscard]] Calculus calculus() const {
    return model_.is_map() ? Calculus::none : model_.source.calculus;
  }

  /// For anything but an equation.
  NodeId parse(const Located& text) {
    const NodeId id = symbols_.parse(text);
    if (!model_.source.wiener.empty() && has_noise(graph_, id)) {
      throw InputError(
          text.place,
          model_.is_map()
              ? "a map's noise (wiener) can stand only in its next values. To use it here, keep it "
                "in a variable whose next value is that noise."
              : "white noise (wiener) has no value of its own, so it can stand only in an "
                "equation.");
    }
    return id;
  }

  void add_equation(const Definition& equation) {
    const Place& place = equation.expression.place;
    const int index = index_of_variable(equation.name, place);
    NodeId& drift = model_.variables[index].drift;
    drift = model_.variables[index].equation = symbols_.parse(equation.expression);
    if (model_.source.wiener.empty() || model_.is_map()) {
      return;
    }
    for (const auto& [process, term] : split_noise(graph_, drift, place)) {
      (process < 0 ? drift : model_.processes[process].coefficients[index]) = term;
      if (process >= 0) {
        check_calculus(term, place);
      }
    }
  }

  void check_calculus(NodeId coefficient, const Place& place) const {
    if (!model_.is_map() && (graph_[coefficient].needs & needs_state) != 0 &&
        model_.source.calculus == Calculus::none) {
      throw InputError(place,
                       "this noise depends on the state, so the equation has two readings. Put "
                       "calculus = \"ito\" or calculus = \"stratonovich\" at the top of the file.");
    }
  }

  void check_equations() const {
    for (const Variable& variable : model_.variables) {
      if (variable.drift == no_node) {
        throw InputError(
            variable.place,
            fmt::format("the variable '{0}' has no equation. Add {2} = \"...\" under "
                        "[{1}], or move it to [parameters].",
                        variable.name, model_.is_map() ? "map" : "equations",
                        subscripts_of(variable.name) ? '"' + variable.name + '"' : variable.name));
      }
    }
  }

  void add_events() {
    const auto variable_of = [&](const Definition& reset) {
      if (index_of(model_.parameters, reset.name)) {
        throw InputError(reset.expression.place,
                         fmt::format("'{0}' is a parameter, and an event sets only variables. Move "
                                     "it to [state], with the equation {0} = \"{1}\".",
                                     reset.name, model_.is_map() ? reset.name : "0"));
      }
      return index_of_variable(reset.name, reset.expression.place);
    };
    for (const EventSource& event : model_.source.events) {
      model_.events.push_back(build_event(event, graph_, symbols_,
                                          std::bind_front(&Builder::parse, this), variable_of));
      meet_bounds(model_, model_.events.back());
    }
    for (std::size_t c = 0; c < model_.source.conditions.size() && !model_.events.empty(); ++c) {
      yield_to(model_, {&graph_, parse(model_.source.conditions[c])});
    }

    if (model_.is_map() && !model_.events.empty()) {
      refuse_delays_in_map_events(model_);
      State next;
      for (int i = 0; i < model_.size(); ++i) {
        next.push_back({&graph_, fold_bounds_into_map(graph_, i, model_.variables[i])});
      }

      next = after_events(model_, variables_of(graph_, model_.size()), next,
                          1 + Expr{&graph_, graph_.time()}, 1);
      for (int i = 0; i < model_.size(); ++i) {
        model_.variables[i].drift = next[i].id;
      }
    }
  }

  void add_history(const Definition& history) {
    const int index = index_of_variable(history.name, history.expression.place);
    model_.variables[index].history =
        history_from(model_, parse(history.expression), history.expression.place);
  }

  void add_angle(const Definition& angle) {
    const int index = index_of_variable(angle.name, angle.expression.place);
    Variable& variable = model_.variables[index];
    if (variable.confined != no_node) {
      throw InputError(
          angle.expression.place,
          fmt::format("'{}' has bounds, and an angle has none. Keep one of the two.", angle.name));
    }
    variable.circle = symbols_.parse_fixed(angle.expression, "the length of a circle");
    variable.lead = index;
  }

  void add_bound(const Bound& bound) {
    const int index = index_of_variable(bound.variable, bound.place);
    Variable& variable = model_.variables[index];
    variable.lower = bound.lower ? symbols_.parse_fixed(*bound.lower, "a bound") : no_node;
    variable.upper = bound.upper ? symbols_.parse_fixed(*bound.upper, "a bound") : no_node;
    const NodeId x = graph_.variable(index);
    variable.absorbs = bound.absorbs;
    // A stepper's trial points may lie outside, where a root of the variable would not exist.
    symbols_.read_as(variable.name, variable.clamped = clamp(graph_, x, variable));
    variable.confined = confine(graph_, x, variable);
  }

  /// A variable that sits on an absorbing bound feels neither drift nor noise.
  void hold_at_bound(int index) {
    Variable& variable = model_.variables[index];
    const NodeId x = graph_.variable(index);
    for (const NodeId bound : {variable.lower, variable.upper}) {
      if (bound == no_node) {
        continue;
      }
      const NodeId there = graph_.apply(Op::equal, x, bound);
      variable.drift =
          graph_.apply(Op::choose, there, model_.is_map() ? x : graph_.constant(0), variable.drift);
      for (Process& process : model_.processes) {
        if (const auto term = process.coefficients.find(index);
            term != process.coefficients.end()) {
          term->second = graph_.apply(Op::choose, there, graph_.constant(0), term->second);
        }
      }
    }
  }

  void add_process(Calculus calculus, const Place& place) {
    if (model_.processes.size() == max_processes) {
      throw InputError(
          place, fmt::format("the limit is {} reactions and Wiener processes.", max_processes));
    }
    model_.processes.push_back({calculus, {}});
  }

  void add_reaction(const Reaction& reaction) {
    const NodeId rate = parse(reaction.rate);
    add_process(Calculus::ito, reaction.rate.place);
    model_.reactions.push_back({rate, {}, reaction.rate.place});
    for (const auto& [name, text] : reaction.changes) {
      const int index = index_of_variable(name, text.place);
      const NodeId change = parse(text);
      model_.reactions.back().changes[index] = change;
      const NodeId flow = graph_.apply(Op::multiply, change, rate);
      NodeId& drift = model_.variables[index].drift;
      drift = drift == no_node ? flow : graph_.apply(Op::add, drift, flow);
      model_.processes.back().coefficients[index] =
          graph_.apply(Op::multiply, change, graph_.apply(Op::sqrt, rate));
    }
  }

  void add_noise() {
    std::map<std::string, std::size_t> numbers;
    for (const auto& [variable, process, text] : model_.source.noise) {
      const NodeId coefficient = parse(text);
      check_calculus(coefficient, text.place);
      const auto [entry, is_new] =
          numbers.try_emplace(process.empty() ? variable : process, model_.processes.size());
      if (is_new) {
        add_process(calculus(), text.place);
      }
      model_.processes[entry->second].coefficients[index_of_variable(variable, text.place)] =
          coefficient;
    }
  }

  void add_condition(const Located& text) {
    const Node test = graph_[parse(text)];
    if ((test.op != Op::less && test.op != Op::less_equal) || !test.varies_along_path()) {
      throw InputError(
          text.place,
          fmt::format(
              "a condition is one inequality in the state, in quotes, such as \"{} <= 0.1\". "
              "For several, repeat the flag; for all at once, use max() or min().",
              model_.variables[0].name));
    }
    if (model_.conditions.size() == max_conditions) {
      throw InputError(text.place, fmt::format("the limit is {} conditions.", max_conditions));
    }
    const Expr distance{&graph_, graph_.apply(Op::subtract, test.arguments[0], test.arguments[1])};
    // An event on the same threshold would let no path get beyond it.
    model_.conditions.push_back(
        {distance.id, test.op == Op::less && !has_threshold(model_, distance)});
  }

  void add_quantities() {
    for (const Output& output : model_.outputs) {
      symbols_.add_name(output.name, output.value);
    }
    for (const auto& [statistic, argument] : model_.source.quantities) {
      model_.quantities.push_back({statistic, parse(argument)});
    }
  }

  /// They may name the outputs and the rates.
  void add_extras() {
    for (int i = 0; i < model_.size() && !model_.source.extras.empty(); ++i) {
      symbols_.add_name(rate_name(model_, i), rate_of(model_, i));
    }
    for (const Located& expression : model_.source.extras) {
      model_.extras.push_back(parse(expression));
    }
  }

  void add_section(const Located& text) {
    const NodeId id = parse(text);
    const Node test = graph_[id];
    if ((test.needs & needs_state) == 0) {
      throw InputError(
          text.place,
          fmt::format(
              "a section depends on the state, as in \"{} - 0.5\". For a time, use --strobe.",
              model_.variables[0].name));
    }
    const bool is_order = test.op == Op::less || test.op == Op::less_equal;
    const NodeId event = is_order ? graph_.apply(Op::subtract, test.arguments[0], test.arguments[1])
                         : test.op == Op::equal
                             ? graph_.apply(Op::subtract, test.arguments[1], test.arguments[0])
                             : graph_.apply(Op::negate, id);
    model_.conditions.push_back({event});
  }

  Model& model_;
  Graph& graph_;
  Symbols symbols_;
};

void check_size(const ModelSource& source) {
  if (source.state.empty()) {
    throw InputError({source.file}, "the model has no variables. List them with their starting "
                                    "values under [state], as in x = 0.1");
  }
  if (source.state.size() > max_variables) {
    throw InputError(source.state[max_variables].expression.place,
                     fmt::format("the model has {} variables, and the limit is {}.",
                                 source.state.size(), max_variables));
  }
}

} // namespace

Model build_model(ModelSource source) {
  write_out(source);
  check_size(source);
  Model model;
  model.source = std::move(source);
  Builder(model).run();
  return model;
}

Definition& settable(ModelSource& source, const std::string& name, const Place& place) {
  for (auto* definitions : {&source.parameters, &source.state}) {
    for (Definition& definition : *definitions) {
      if (definition.name == name) {
        return definition;
      }
    }
  }
  std::vector<std::string> known = names_of(source.parameters);
  append(known, names_of(source.state));
  if (const std::optional<std::string> fault = fault_of_member(name, known)) {
    throw InputError(place, printable(*fault));
  }
  throw InputError(place, fmt::format("the model has no parameter or variable '{}'.{}",
                                      printable(name), suggest(name, known)));
}

} // namespace shoal
