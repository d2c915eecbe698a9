#include "host/model/symbols.hpp"

#include "host/base/text.hpp"
#include "host/model/evaluator.hpp"
#include "host/model/indices.hpp"
#include "host/model/lexer.hpp"
#include "host/model/members.hpp"
#include "host/model/singularities.hpp"
#include "host/model/tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace shoal {

Symbols::Symbols(const ModelSource& source, Graph& graph) : source_(source), graph_(graph) {
  declare(source.parameters, Role::parameter);
  declare(source.state, Role::variable);
  declare(source.pieces, Role::piece);
  declare(source.wiener, Role::noise);
  for (const UserFunction& function : source.functions) {
    declare(function);
  }
  for (const TableSource& table : source.tables) {
    declare(table);
  }
}

void Symbols::declare(const TableSource& table) {
  const std::string& name = table.name;
  if ((!is_name(name) && !subscripts_of(name)) || is_function(name) || is_reserved(name) ||
      symbols_.contains(name) || functions_.contains(name) ||
      !tables_.emplace(name, tables_.size()).second) {
    throw InputError(table.place,
                     fmt::format("'{}' is taken, or is no name. Call the table something else.",
                                 printable(name)));
  }
  if (tables_.size() > max_tables) {
    throw InputError(table.place, fmt::format("the limit is {} tables.", max_tables));
  }
}

bool Symbols::has(const std::string& name) const {
  return symbols_.contains(name) || arguments_.contains(name);
}

NodeId Symbols::fix_parameter(int index) {
  return value_of(*structural_.insert(source_.parameters.at(index).name).first);
}

double Symbols::fixed_number(const Located& expression) {
  return fixed_value(graph_, *this, parse_fixed(expression, "the extent of a table")).value_or(NAN);
}

std::vector<double> Symbols::sample(const TableSource& table, const std::vector<double>& points) {
  const NodeId formula = parse(table.formula.value());
  if ((graph_[formula].needs & needs_state) != 0) {
    throw InputError(table.place, "the formula of a table may use t, which stands for its "
                                  "argument, and parameters, but not the state.");
  }
  const std::vector<NodeId> parts = graph_.reachable({formula});
  if (constexpr std::size_t most = 20'000'000; parts.size() * points.size() > most) {
    throw InputError(table.place, fmt::format("the limit is {} operations at all points together. "
                                              "Give this table fewer.",
                                              with_commas(most)));
  }
  std::map<int, double> parameters;
  for (const NodeId id : parts) {
    if (graph_[id].op == Op::parameter) {
      parameters[graph_[id].index] = fixed_value(graph_, *this, id).value_or(NAN);
    }
  }
  std::vector<double> values =
      Evaluator(graph_,
                [&](const Node& leaf) {
                  return Column{leaf.op == Op::time ? points
                                                    : std::vector{parameters.at(leaf.index)}};
                })(formula)
          .values;
  values.resize(points.size(), values[0]);
  return values;
}

void Symbols::load_table(int number) {
  if (has_table(graph_, number)) {
    return;
  }
  const TableSource& table = source_.tables.at(number);
  enter(table.name, table.place);
  std::map<std::string, NodeId> outer = std::exchange(arguments_, {});
  std::vector<double> x = table.x;
  if (table.from && table.to) {
    const double from = fixed_number(*table.from);
    const double to = fixed_number(*table.to);
    x = even_points(
        from, to, table.points ? fixed_number(*table.points) : static_cast<double>(table.y.size()),
        table.place);
  }
  add_table(graph_, number, x, table.formula ? sample(table, x) : table.y, table.place);
  arguments_ = std::move(outer);
  open_.pop_back();
}

void Symbols::declare(const UserFunction& function) {
  const Place& place = function.body.place;
  if (!is_name(function.name) || is_function(function.name) || is_reserved(function.name) ||
      symbols_.contains(function.name) || !functions_.emplace(function.name, &function).second) {
    throw InputError(place,
                     fmt::format("'{}' is taken, or is no name. Call the function something else.",
                                 printable(function.name)));
  }
  for (const std::string& argument : function.arguments) {
    if (!is_name(argument) || std::ranges::count(function.arguments, argument) > 1) {
      throw InputError(place,
                       fmt::format("each argument needs a name of its own, and '{}' is none.",
                                   printable(argument)));
    }
  }
}

int Symbols::arity(const std::string& name) const {
  if (tables_.contains(name)) {
    return 1;
  }
  return functions_.contains(name) ? static_cast<int>(functions_.at(name)->arguments.size()) : -1;
}

NodeId Symbols::call(const std::string& name, const std::vector<NodeId>& arguments) {
  if (const auto table = tables_.find(name); table != tables_.end()) {
    load_table(table->second);
    return table_at(graph_, table->second, arguments[0]);
  }
  if (const auto known = calls_.find({name, arguments}); known != calls_.end()) {
    return known->second;
  }
  const UserFunction& function = *functions_.at(name);
  constexpr std::size_t most_text = 2'000'000;
  if (expanded_ += function.body.text.size(); expanded_ > most_text) {
    throw InputError(function.body.place,
                     fmt::format("written out, the functions exceed the limit of {} characters.",
                                 with_commas(most_text)));
  }
  enter(name, function.body.place);
  std::map<std::string, NodeId> own;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    own[function.arguments[i]] = arguments[i];
  }
  std::swap(own, arguments_);
  const NodeId value = parse(function.body);
  std::swap(own, arguments_);
  open_.pop_back();
  return calls_[{name, arguments}] = value;
}

NodeId Symbols::delay(NodeId value, NodeId lag, NodeId longest, const Place& place) {
  std::vector<NodeId> readings;
  readings.reserve(source_.state.size());
  for (const Definition& variable : source_.state) {
    readings.push_back(symbols_.at(variable.name).reading);
  }
  return delays_.earlier(value, {lag, longest}, readings, place);
}

std::optional<NodeId> Symbols::find(const std::string& name) {
  if (arguments_.contains(name)) {
    return arguments_.at(name);
  }
  const auto found = symbols_.find(name);
  if (found == symbols_.end()) {
    return std::nullopt;
  }
  Symbol& symbol = found->second;
  symbol.is_read = true;
  if (symbol.role == Role::variable || symbol.role == Role::noise) {
    return symbol.reading;
  }
  const NodeId value = value_of(symbol); // For a parameter too, to find a circle.
  return symbol.role == Role::piece ? value : symbol.reading;
}

std::vector<std::string> Symbols::names() const {
  std::vector<std::string> result;
  result.reserve(symbols_.size());
  for (const auto& [name, symbol] : symbols_) {
    result.push_back(name);
  }
  return result;
}

NodeId Symbols::parse(const Located& expression) {
  const NodeId id = parse_expression(expression, graph_, *this);
  return graph_[id].arity == 0 ? id : remove_singularities(graph_, id);
}

NodeId Symbols::parse_fixed(const Located& expression, const std::string& what,
                            const std::string& advice) {
  const NodeId value = parse(expression);
  if (graph_[value].varies_along_path()) {
    throw InputError(
        expression.place,
        fmt::format("{} may depend on parameters only, not on t or the state.{}", what, advice));
  }
  return value;
}

void Symbols::declare(const std::vector<Definition>& definitions, Role role) {
  for (int index = 0; const Definition& definition : definitions) {
    const Place& place = definition.expression.place;
    if (!is_name(definition.name) && !subscripts_of(definition.name)) {
      throw InputError(place, fmt::format("'{}' cannot be a name. Use letters, digits and '_', "
                                          "and start with a letter.",
                                          printable(definition.name)));
    }
    if (is_reserved(definition.name)) {
      throw InputError(place, fmt::format("'{0}' has its own meaning in expressions. Choose "
                                          "another name, such as '{0}_'.",
                                          definition.name));
    }
    const NodeId leaf = role == Role::parameter  ? graph_.parameter(index)
                        : role == Role::variable ? graph_.variable(index)
                        : role == Role::noise    ? graph_.noise(index)
                                                 : no_node;
    ++index;
    const auto [entry, is_new] =
        symbols_.try_emplace(definition.name, Symbol{&definition, role, leaf});
    if (!is_new) {
      throw InputError(place, fmt::format("'{}' is already defined at {}. Rename one of the two.",
                                          definition.name,
                                          entry->second.definition->expression.place.to_string()));
    }
  }
}

void Symbols::enter(const std::string& name, const Place& place) {
  if (const auto loop = std::ranges::find(open_, name); loop != open_.end()) {
    throw InputError(place,
                     fmt::format("'{0}' is defined in a circle: {1} -> {0}. Give one of these a "
                                 "value of its own.",
                                 name, join({loop, open_.end()}, " -> ")));
  }
  constexpr std::size_t longest_chain = 100;
  if (open_.size() > longest_chain) {
    throw InputError(place,
                     fmt::format("more than {} definitions wait on each other here. Put each "
                                 "after the ones that it uses.",
                                 longest_chain));
  }
  open_.push_back(name);
}

NodeId Symbols::value_of(Symbol& symbol) {
  if (symbol.value != no_node) {
    return symbol.value;
  }
  const auto& [name, expression] = *symbol.definition;
  enter(name, expression.place);
  std::map<std::string, NodeId> outer = std::exchange(arguments_, {});
  symbol.value = symbol.role == Role::piece
                     ? parse(expression)
                     : parse_fixed(expression, "'" + name + "'",
                                   symbol.role == Role::parameter ? " Move it to [define]." : "");
  arguments_ = std::move(outer);
  open_.pop_back();
  return symbol.value;
}

} // namespace shoal
