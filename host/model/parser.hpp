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
  virtual std::optional<NodeId> find(const std::string& name) = 0;
  [[nodiscard]] virtual std::vector<std::string> names() const = 0;
};

/// Adds an expression to the graph exactly as it is written.
NodeId parse_expression(const Located& expression, Graph& graph, Scope& scope);

/// The finite value of an expression without names, such as "1e6", "8/3" or "2*pi".
double parse_number(const Located& expression);

/// Whether the language has its own meaning for a name.
bool is_reserved(const std::string& name);

} // namespace shoal
