#include "host/model/symbols.hpp"

#include "host/base/text.hpp"
#include "host/model/lexer.hpp"
#include "host/model/singularities.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace shoal {

Symbols::Symbols(const ModelSource& source, Graph& graph) : graph_(graph) {
  declare(source.parameters, Role::parameter);
  declare(source.state, Role::variable);
  declare(source.pieces, Role::piece);
  declare(source.wiener, Role::noise);
  for (const UserFunction& function : source.functions) {
    declare(function);
  }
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
  return functions_.contains(name) ? static_cast<int>(functions_.at(name)->arguments.size()) : -1;
}

NodeId Symbols::call(const std::string& name, const std::vector<NodeId>& arguments) {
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

std::optional<NodeId> Symbols::find(const std::string& name) {
  if (arguments_.contains(name)) {
    return arguments_.at(name);
  }
  const auto found = symbols_.find(name);
  if (found == symbols_.end()) {
    return std::nullopt;
  }
  Symbol& symbol = found->second;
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
  return remove_singularities(graph_, id);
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
    if (!is_name(definition.name)) {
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
