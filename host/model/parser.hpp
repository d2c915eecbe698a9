#pragma once

#include "host/base/error.hpp"
#include "host/model/graph.hpp"

#include <optional>
#include <string>

namespace shoal {

/// The user's names, as the parser asks for them.
class Scope {
public:
  virtual ~Scope() = default;
  int nesting = 0; ///< Of all the expressions that wait on each other, which bounds the stack.
  std::size_t summed = 0; ///< The tokens that sums have been written out to.
  virtual std::optional<NodeId> find(const std::string& name) = 0;
  [[nodiscard]] virtual std::vector<std::string> names() const = 0;
  /// How many arguments the user's function of this name takes, or -1 if there is none.
  [[nodiscard]] virtual int arity(const std::string& /*name*/) const { return -1; }
  virtual NodeId call(const std::string& /*name*/, const std::vector<NodeId>& /*arguments*/) {
    return no_node;
  }
  /// A value at an earlier time. `longest` may be no_node. Throws an InputError without a place.
  virtual NodeId delay(NodeId /*value*/, NodeId /*lag*/, NodeId /*longest*/,
                       const Place& /*place*/) {
    throw InputError("a delay has no meaning here.");
  }
  /// Whether a name is taken, so that an index cannot have it.
  [[nodiscard]] virtual bool has(const std::string& /*name*/) const { return false; }
  /// What a parameter is defined as, if the model's structure may be made from it.
  virtual NodeId fix_parameter(int /*index*/) { return no_node; }
};

/// Adds an expression to the graph exactly as it is written.
NodeId parse_expression(const Located& expression, Graph& graph, Scope& scope);

/// The whole number that a subscript or the end of a range stands for.
int parse_index(const Located& expression, Graph& graph, Scope& scope);

/// The finite value of an expression without names, such as "1e6", "8/3" or "2*pi".
double parse_number(const Located& expression);

/// Whether the language has its own meaning for a name.
bool is_reserved(const std::string& name);
/// Whether it is a function that a model may not define for itself, as it may those from asin on.
bool is_function(const std::string& name);

} // namespace shoal
