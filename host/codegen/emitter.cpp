#include "host/codegen/emitter.hpp"

#include "host/base/text.hpp"
#include "host/model/functions.hpp"

#include <fmt/core.h>

#include <cmath>

namespace shoal {
namespace {

std::string literal(double value, const std::string& type) {
  if (std::isnan(value)) {
    return fmt::format("not_a_number<{}>()", type);
  }
  if (std::isinf(value)) {
    return fmt::format("({}infinity<{}>())", value < 0 ? "-" : "", type);
  }
  return fmt::format("convert<{}>({:a})", type, value);
}

/// A rough count of instructions, to judge a model's size by.
int cost_of(Op op) {
  const bool is_long =
      (op >= Op::exp && op <= Op::tanh && op != Op::sqrt) || (op >= Op::asin && op <= Op::erfc);
  return is_long || op == Op::pow || op == Op::exprel_derivative ? 30 : 1;
}

} // namespace

int Slots::slot(NodeId id) {
  const auto [entry, is_new] = numbers.try_emplace(id, static_cast<int>(nodes.size()));
  if (is_new) {
    nodes.push_back(id);
  }
  return entry->second;
}

void Emitter::assign(const std::string& target, NodeId id, const std::string& type) {
  assignments_ += fmt::format("    {} = {};\n", target, value(id, type));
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

std::string Emitter::value(NodeId id, const std::string& type) {
  const Node node = graph_[id];
  if (node.op == Op::constant) {
    return literal(node.value, type);
  }
  if (!node.varies_along_path()) {
    return stage_ != forcing
               ? fmt::format("coefficient[{}]", inputs_.coefficients.slot(id))
               : fmt::format("wide_coefficient[{}]", inputs_.wide_coefficients.slot(id));
  }
  if (!is_computed_here(id)) {
    return stage_ == tangent ? fmt::format("jacobian.entry[{}]", inputs_.jacobian.slot(id))
                             : fmt::format("forcing.term[{}]", inputs_.forcing.slot(id));
  }
  if (node.op == Op::variable && stage_ == tangent) {
    return fmt::format("v[{}]", ~node.index);
  }
  const std::string name = node.op == Op::variable ? fmt::format("x[{}]", node.index)
                           : node.op == Op::noise  ? fmt::format("forcing.white[{}]", node.index)
                           : node.op == Op::mode   ? fmt::format("mode[{}]", node.index)
                           : node.op == Op::clock  ? fmt::format("clock[{}]", node.index)
                           : node.op == Op::input  ? fmt::format("in[{}]", node.index)
                           : node.op == Op::time   ? "t"
                                                   : temporary(id);
  return type == type_of(id) ? name : fmt::format("convert<{}>({})", type, name);
}

std::string Emitter::value(Term term, const std::string& type) {
  return (term.negative ? "-" : "") + value(term.id, type);
}

std::string Emitter::temporary(NodeId id) {
  if (inputs_.pairs.contains(id) && !names_.contains(id)) {
    share_division(inputs_.pairs.at(id).first, inputs_.pairs.at(id).second);
  }
  if (const auto found = names_.find(id); found != names_.end()) {
    return found->second;
  }
  const std::string computation = formula(id);
  const std::string name = fmt::format("v{}", names_.size());
  temporaries_ += fmt::format("    const {} {} = {};\n", type_of(id), name, computation);
  operations_ += cost_of(graph_[id].op);
  return names_[id] = name;
}

void Emitter::share_division(NodeId first, NodeId second) {
  const std::string a = value(graph_[first].arguments[1], "R");
  const std::string b = value(graph_[second].arguments[1], "R");
  const std::string name = fmt::format("v{}", names_.size());
  temporaries_ += fmt::format("    const auto {} = reciprocals({}, {});\n", name, a, b);
  operations_ += 4;
  names_[first] = name + ".first";
  names_[second] = name + ".second";
}

std::string Emitter::formula(NodeId id) {
  const Node node = graph_[id];
  if (node.op == Op::add || node.op == Op::subtract) {
    return sum(id);
  }
  std::vector<std::string> arguments;
  arguments.reserve(node.arity);
  for (int i = 0; i < node.arity; ++i) {
    arguments.push_back(value(node.arguments[i], type_of(id)));
  }
  const std::string_view name = function_of(node.op).name;
  const Node first = graph_[node.arguments[0]];
  // These are one instruction, and differ only where the first argument is NaN.
  if ((node.op == Op::max || node.op == Op::min) && first.op == Op::constant &&
      !std::isnan(first.value)) {
    return fmt::format("{}({})", node.op == Op::max ? "larger" : "smaller", join(arguments));
  }
  switch (node.op) {
  case Op::negate: return "-" + arguments[0];
  case Op::multiply:
  case Op::divide: return fmt::format("{} {} {}", arguments[0], name, arguments[1]);
  default: return fmt::format("{}({})", name, join(arguments));
  }
}

/// A product is fused whether or not it is needed elsewhere too. The choice then depends on the
/// sum alone, and a drift has the same bits with its Jacobian as without.
std::string Emitter::sum(NodeId id) {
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
    const std::string left = value(product, type);
    return fmt::format("{} {} {}", left, other.negative ? '-' : '+', value(other.id, type));
  }
  if (merit(other) > merit(product)) {
    std::swap(product, other);
  }
  const Node factors = graph_[product.id];
  const std::string addend = value(other, type);
  const std::string first = value(Term{factors.arguments[0], product.negative}, type);
  return fmt::format("fma({}, {}, {})", first, value(factors.arguments[1], type), addend);
}

} // namespace shoal
