#include "host/codegen/emitter.hpp"

#include "host/base/text.hpp"
#include "host/model/functions.hpp"
#include "host/model/tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

Operand converted(Operand operand, const std::string& type) {
  operand.before = fmt::format("convert<{}>({}", type, operand.before);
  operand.after += ')';
  return operand;
}

Operand literal(double value, const std::string& type) {
  if (std::isnan(value)) {
    return {.before = fmt::format("not_a_number<{}>()", type)};
  }
  if (std::isinf(value)) {
    return {.before = fmt::format("({}infinity<{}>())", value < 0 ? "-" : "", type)};
  }
  return converted({.number = value}, type);
}

std::string call_form(std::string_view function, int arity) {
  return fmt::format("{}({})", function, join(std::vector<std::string>(arity, "{}")));
}

/// A rough count of instructions, to judge a model's size by.
int cost_of(Op op) {
  const bool is_long =
      (op >= Op::exp && op <= Op::tanh && op != Op::sqrt) || (op >= Op::asin && op <= Op::erfc);
  return is_long || op == Op::pow || op == Op::exprel_derivative || op == Op::delayed ? 30 : 1;
}

} // namespace

int Slots::slot(NodeId id) {
  const auto [entry, is_new] = numbers.try_emplace(id, static_cast<int>(nodes.size()));
  if (is_new) {
    nodes.push_back(id);
  }
  return entry->second;
}

bool Inputs::is_common(const Graph& graph, NodeId id) {
  const Node node = graph[id];
  if (common_parameters.empty() || node.op == Op::parameter) {
    return !common_parameters.empty() && common_parameters[node.index];
  }
  if (const auto known = known_common.find(id); known != known_common.end()) {
    return known->second;
  }
  const bool are_all = std::all_of(node.arguments.begin(), node.arguments.begin() + node.arity,
                                   [&](NodeId argument) { return is_common(graph, argument); });
  known_common[id] = are_all;
  return are_all;
}

void Emitter::assign(const std::string& target, NodeId id, const std::string& type) {
  const Operand result = value(id, type);
  body_.assignments.push_back({target, result});
}

/// Terms in the time alone keep its type, which is one scalar for all lanes at a fixed step.
std::string Emitter::type_of(NodeId id) const {
  return stage_ != forcing ? "R" : graph_[id].needs == needs_time ? "Time" : "Wide<R>";
}

bool Emitter::is_computed_here(NodeId id) const {
  return (graph_[id].needs & (stage_ == step      ? needs_state
                              : stage_ == tangent ? needs_tangent
                                                  : needs_time)) != 0;
}

Operand Emitter::coefficient(NodeId id) {
  if (stage_ == forcing) {
    return {"wide_coefficient", inputs_.wide_coefficients.slot(id)};
  }
  return inputs_.is_common(graph_, id) ? converted({"common", inputs_.common.slot(id)}, "R")
                                       : Operand{"coefficient", inputs_.coefficients.slot(id)};
}

Operand Emitter::value(NodeId id, const std::string& type) {
  const Node node = graph_[id];
  if (node.op == Op::constant) {
    return literal(node.value, type);
  }
  if (!node.varies_along_path()) {
    return coefficient(id);
  }
  if (!is_computed_here(id)) {
    return stage_ == tangent ? Operand{"jacobian.entry", inputs_.jacobian.slot(id)}
                             : Operand{"forcing.term", inputs_.forcing.slot(id)};
  }
  if (node.op == Op::variable && stage_ == tangent) {
    return {"v", ~node.index};
  }
  const Operand name = node.op == Op::variable ? Operand{"x", node.index}
                       : node.op == Op::noise  ? Operand{"forcing.white", node.index}
                       : node.op == Op::mode   ? Operand{"mode", node.index}
                       : node.op == Op::clock  ? Operand{"clock", node.index}
                       : node.op == Op::input  ? Operand{"in", node.index}
                       : node.op == Op::time   ? Operand{.before = "t"}
                                               : temporary(id);
  return type == type_of(id) ? name : converted(name, type);
}

Operand Emitter::temporary(NodeId id) {
  if (inputs_.pairs.contains(id) && !names_.contains(id)) {
    share_division(inputs_.pairs.at(id).first, inputs_.pairs.at(id).second);
  }
  if (const auto found = names_.find(id); found != names_.end()) {
    return found->second;
  }
  Statement statement = formula(id);
  operations_ += statement.cost = cost_of(graph_[id].op);
  return names_[id] = body_.add(std::move(statement));
}

void Emitter::share_division(NodeId first, NodeId second) {
  const Operand a = value(graph_[first].arguments[1], "R");
  const Operand b = value(graph_[second].arguments[1], "R");
  constexpr int cost = 4;
  names_[first] = names_[second] = body_.add({"auto", "reciprocals({}, {})", {a, b}, false, cost});
  operations_ += cost;
  names_[first].after = ".first";
  names_[second].after = ".second";
}

Statement Emitter::formula(NodeId id) {
  const Node node = graph_[id];
  if (node.op == Op::add || node.op == Op::subtract) {
    return sum(id);
  }
  const std::string type = type_of(id);
  if (node.op == Op::delayed || node.op == Op::delayed_slope) {
    const Node leaf = graph_[node.arguments[0]];
    if (!inputs_.has_past) {
      return {type, node.op == Op::delayed ? "{}" : "R(0) * {}", {{"x", leaf.index}}};
    }
    return {type,
            fmt::format("Past<Model, R>(*this).{}({}, forcing.time, {{}}, {{}})",
                        function_of(node.op).name, static_cast<int>(leaf.value)),
            {value(node.arguments[2], type), {"x", leaf.index}}};
  }
  const int arity = node.arity - (kernel::reads_table(node.op) ? 1 : 0);
  std::vector<Operand> arguments;
  arguments.reserve(arity);
  for (int i = 0; i < arity; ++i) {
    arguments.push_back(value(node.arguments[i], type));
  }
  const std::string_view name = function_of(node.op).name;
  if (kernel::reads_table(node.op)) {
    return {type,
            fmt::format("read_table<Op::{}>(tables, {}, {})", name, table_number(graph_, id),
                        arity == 1 ? "{}" : "{}, {}"),
            arguments};
  }
  const Node first = graph_[node.arguments[0]];
  // These are one instruction, and differ only where the first argument is NaN.
  if ((node.op == Op::max || node.op == Op::min) && first.op == Op::constant &&
      !std::isnan(first.value)) {
    return {type, call_form(node.op == Op::max ? "larger" : "smaller", 2), arguments};
  }
  switch (node.op) {
  case Op::negate: return {type, "-{}", arguments};
  case Op::multiply: return {type, "{} * {}", arguments, true};
  case Op::divide: return {type, "{} / {}", arguments};
  default: return {type, call_form(name, arity), arguments};
  }
}

/// A product is fused whether or not it is needed elsewhere too. The choice then depends on the
/// sum alone, and a drift has the same bits with its Jacobian as without.
Statement Emitter::sum(NodeId id) {
  const Node node = graph_[id];
  const auto term = [&](int i) {
    const Node argument = graph_[node.arguments[i]];
    const bool subtracted = i == 1 && node.op == Op::subtract;
    return argument.op == Op::negate ? Term{argument.arguments[0], !subtracted}
                                     : Term{node.arguments[i], subtracted};
  };
  // Of two products, the one that is ready later gains more from saving an instruction.
  const auto merit = [&](Term t) {
    return graph_[t.id].op == Op::multiply && is_computed_here(t.id) ? graph_[t.id].depth : 0;
  };
  Term product = term(0);
  Term other = term(1);
  const std::string type = type_of(id);
  if (merit(product) == 0 && merit(other) == 0) {
    const Operand left = value(product.id, type);
    return {type,
            fmt::format("{}{{}} {} {{}}", product.negative ? "-" : "", other.negative ? '-' : '+'),
            {left, value(other.id, type)},
            product.negative == other.negative};
  }
  if (merit(other) > merit(product)) {
    std::swap(product, other);
  }
  const Node factors = graph_[product.id];
  const Operand addend = value(other.id, type);
  const Operand first = value(factors.arguments[0], type);
  return {type,
          fmt::format("fma({}{{}}, {{}}, {}{{}})", product.negative ? "-" : "",
                      other.negative ? "-" : ""),
          {first, value(factors.arguments[1], type), addend},
          true};
}

} // namespace shoal
