#include "host/model/model.hpp"

#include "host/base/text.hpp"
#include "host/model/expr.hpp"
#include "host/model/lexer.hpp"
#include "host/model/parser.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// Resolves names on first use, so that definitions may come in any order.
class Builder : public Scope {
public:
  explicit Builder(Model& model) : model_(model) {
    declare(model.source.parameters, Role::parameter);
    declare(model.source.state, Role::variable);
    declare(model.source.pieces, Role::piece);
  }

  std::optional<NodeId> find(const std::string& name) override {
    const auto found = symbols_.find(name);
    if (found == symbols_.end()) {
      return std::nullopt;
    }
    Symbol& symbol = found->second;
    if (symbol.role == Role::variable) {
      return model_.graph.variable(symbol.index);
    }
    const NodeId value = value_of(symbol);
    return symbol.role == Role::piece ? value : model_.graph.parameter(symbol.index);
  }

  [[nodiscard]] std::vector<std::string> names() const override {
    std::vector<std::string> result;
    for (const auto& [name, symbol] : symbols_) {
      result.push_back(name);
    }
    return result;
  }

  NodeId value_of(const std::string& name) { return value_of(symbols_.at(name)); }
  NodeId parse(const Located& expression) {
    return parse_expression(expression, model_.graph, *this);
  }

private:
  enum class Role { parameter, variable, piece };
  struct Symbol {
    const Definition* definition;
    Role role;
    int index;
    NodeId value = no_node;
  };

  void declare(const std::vector<Definition>& definitions, Role role) {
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
      const auto [entry, is_new] =
          symbols_.try_emplace(definition.name, Symbol{&definition, role, index++});
      if (!is_new) {
        throw InputError(place,
                         fmt::format("'{}' is already defined at {}. Rename one of the two.",
                                     definition.name,
                                     entry->second.definition->expression.place.to_string()));
      }
    }
  }

  NodeId value_of(Symbol& symbol) {
    if (symbol.value != no_node) {
      return symbol.value;
    }
    const auto& [name, expression] = *symbol.definition;
    if (const auto loop = std::ranges::find(open_, name); loop != open_.end()) {
      throw InputError(expression.place,
                       fmt::format("'{0}' is defined in a circle: {1} -> {0}. Give one of these a "
                                   "value of its own.",
                                   name, join({loop, open_.end()}, " -> ")));
    }
    constexpr std::size_t longest_chain = 100;
    if (open_.size() > longest_chain) {
      throw InputError(expression.place,
                       fmt::format("more than {} definitions wait on each other here. Put each "
                                   "after the ones that it uses.",
                                   longest_chain));
    }
    open_.push_back(name);
    symbol.value = parse(expression);
    open_.pop_back();
    if (symbol.role != Role::piece && model_.graph[symbol.value].varies_along_path()) {
      throw InputError(expression.place,
                       fmt::format("'{}' may depend on parameters only, not on t or the state.{}",
                                   name,
                                   symbol.role == Role::parameter ? " Move it to [define]." : ""));
    }
    return symbol.value;
  }

  Model& model_;
  std::map<std::string, Symbol> symbols_;
  std::vector<std::string> open_;
};

Variable& variable_named(Model& model, const std::string& name, const Place& place) {
  const auto index = index_of(model.variables, name);
  if (!index) {
    throw InputError(place, fmt::format("'{}' is not in [state]. Give it a starting value there.{}",
                                        printable(name), suggest(name, names_of(model.variables))));
  }
  return model.variables[*index];
}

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

bool Model::is_forced() const {
  return std::ranges::any_of(
      variables, [&](const Variable& v) { return (graph[v.drift].needs & needs_time) != 0; });
}

bool Model::is_forced_without(const std::vector<bool>& zeros) const {
  Graph folded;
  Simplifier simplify(graph, folded, zeros);
  return std::ranges::any_of(variables, [&](const Variable& v) {
    return (simplify(v.drift).node().needs & needs_time) != 0;
  });
}

std::string Model::kind() const {
  return std::string(is_forced() ? "forced " : "") + (is_map() ? "map" : "ODE");
}

Model build_model(ModelSource source) {
  check_size(source);
  Model model;
  model.source = std::move(source);
  Builder builder(model);
  for (const auto& [name, expression] : model.source.parameters) {
    model.parameters.push_back({name, builder.value_of(name), expression.place});
  }
  for (const auto& [name, expression] : model.source.state) {
    model.variables.push_back({name, builder.value_of(name), no_node, expression.place});
  }
  for (const Definition& piece : model.source.pieces) {
    builder.value_of(piece.name);
  }
  for (const auto& [name, expression] : model.source.equations) {
    variable_named(model, name, expression.place).drift = builder.parse(expression);
  }
  for (const Variable& variable : model.variables) {
    if (variable.drift == no_node) {
      throw InputError(variable.place,
                       fmt::format("the variable '{0}' has no equation. Add {0} = \"...\" under "
                                   "[{1}], or move it to [parameters].",
                                   variable.name, model.is_map() ? "map" : "equations"));
    }
  }
  return model;
}

Definition& settable(ModelSource& source, const std::string& name, const Place& place) {
  std::vector<std::string> known;
  for (auto* definitions : {&source.parameters, &source.state}) {
    for (Definition& definition : *definitions) {
      if (definition.name == name) {
        return definition;
      }
      known.push_back(definition.name);
    }
  }
  throw InputError(place, fmt::format("the model has no parameter or variable '{}'.{}",
                                      printable(name), suggest(name, known)));
}

} // namespace shoal
