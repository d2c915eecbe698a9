#include "host/model/indices.hpp"

#include "host/base/text.hpp"
#include "host/model/members.hpp"

#include <fmt/core.h>

#include <cmath>

namespace shoal {
namespace {

class FixedValues {
public:
  FixedValues(const Graph& graph, Scope& scope) : graph_(graph), scope_(scope) {}

  std::optional<double> of(NodeId id) {
    if (id == no_node || graph_[id].varies_along_path()) {
      return std::nullopt;
    }
    const auto known = known_.find(id);
    return known != known_.end() ? known->second : known_[id] = compute(graph_[id]);
  }

private:
  std::optional<double> compute(const Node& node) {
    if (node.arity == 0) {
      return node.op == Op::constant ? node.value : of(scope_.fix_parameter(node.index));
    }
    std::array<double, 3> values{};
    for (int i = 0; i < node.arity; ++i) {
      const std::optional<double> value = of(node.arguments.at(i));
      if (!value) {
        return std::nullopt;
      }
      values.at(i) = *value;
    }
    return graph_.evaluate(node.op, values[0], values[1], values[2]);
  }

  const Graph& graph_;
  Scope& scope_;
  std::map<NodeId, std::optional<double>> known_;
};

} // namespace

std::optional<double> fixed_value(const Graph& graph, Scope& scope, NodeId id) {
  return FixedValues(graph, scope).of(id);
}

std::string fault_of_index(std::optional<double> value) {
  if (!value) {
    return "an index is fixed before the run, so it cannot depend on t, the state or what is "
           "varied. To choose among members, use if().";
  }
  // 0.1*30 is 3, whatever the rounding says.
  if (!(std::abs(*value - std::round(*value)) <= 1e-9)) {
    return fmt::format("an index is a whole number, and this one is {}. Round it with floor().",
                       *value);
  }
  return std::abs(*value) > max_index
             ? fmt::format("this index is {}, and the limit is {}.", *value, with_commas(max_index))
             : "";
}

std::string taken_index_message(const std::string& name) {
  return fmt::format("'{}' has a meaning here already. Give the index another name.", name);
}

std::string backward_range_message(int first, int last) {
  return fmt::format("the range from {} to {} runs backwards. Put the lower end first. An empty "
                     "range ends just before its start, as 2..1 does.",
                     first, last);
}

std::string misplaced_symbol_message(const std::string& symbol) {
  return fmt::format("'{}' cannot stand in an expression{}", symbol,
                     symbol == "=" ? ". Give the right-hand side alone, or compare with '=='."
                     : symbol == "["
                         ? ", but after the name of an array. Group with round parentheses."
                         : ", but in a sum, as in sum(j=1..3, x[j]).");
}

} // namespace shoal
