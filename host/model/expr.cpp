#include "host/model/expr.hpp"

#include "host/model/functions.hpp"

#include <cmath>

namespace shoal {
namespace {

/// The operation itself, or its value if all arguments are constants.
Expr make(Op op, Expr a, Expr b = {}, Expr c = {}) {
  const Function& function = function_of(op);
  const std::array arguments{a, b, c};
  Values values{};
  for (int i = 0; i < function.arity; ++i) {
    if (arguments[i].op() != Op::constant) {
      return {a.graph, a.graph->apply(op, a.id, b.id, c.id)};
    }
    values[i] = arguments[i].node().value;
  }
  return a.number(a.graph->evaluate(op, values[0], values[1], values[2]));
}

/// The order decides which product is fused, so it must not vary with the compiler of this file.
Expr commuting(Op op, Expr a, Expr b) {
  return a.node().shape < b.node().shape ? make(op, a, b) : make(op, b, a);
}

bool is_fixed(Expr e) {
  return !e.node().varies_along_path();
}

Expr whole_power(Expr base, int exponent) {
  if (exponent == 0) {
    return base.number(1);
  }
  const Expr root = whole_power(base, exponent / 2);
  return exponent % 2 == 0 ? root * root : root * root * base;
}

Expr power(Expr base, Expr exponent) {
  if (exponent.op() == Op::constant && base.op() != Op::constant) {
    const double size = std::abs(exponent.node().value);
    constexpr double largest = 32;
    if (size <= largest && 2 * size == std::floor(2 * size)) {
      Expr result = whole_power(base, static_cast<int>(size));
      result = size == std::floor(size) ? result : result * call(Op::sqrt, base);
      return exponent.node().value < 0 ? 1 / result : result;
    }
  }
  return make(Op::pow, base, exponent);
}

} // namespace

Expr operator-(Expr a) {
  return a.op() == Op::negate ? a.argument(0) : make(Op::negate, a);
}

Expr operator+(Expr a, Expr b) {
  if (a.is(0) || b.is(0)) {
    return a.is(0) ? b : a;
  }
  if (b.op() == Op::negate) {
    return a - b.argument(0);
  }
  return a.op() == Op::negate ? b - a.argument(0) : commuting(Op::add, a, b);
}

Expr operator-(Expr a, Expr b) {
  if (a.is(0) || b.is(0)) {
    return b.is(0) ? a : -b;
  }
  if (a.id == b.id) {
    return a.number(0);
  }
  return b.op() == Op::negate ? a + b.argument(0) : make(Op::subtract, a, b);
}

Expr operator*(Expr a, Expr b) {
  if (is_fixed(b) && (!is_fixed(a) || b.op() == Op::constant)) {
    std::swap(a, b);
  }
  if (a.is(0) || b.is(0)) {
    return a.number(0);
  }
  if (a.is(1) || b.is(1)) {
    return a.is(1) ? b : a;
  }
  if (a.is(-1)) {
    return -b;
  }
  // Signs move outwards, where a sum absorbs them.
  if (a.op() == Op::negate) {
    return -(a.argument(0) * b);
  }
  if (b.op() == Op::negate) {
    return -(a * b.argument(0));
  }
  // Factors that stay fixed along a trajectory gather, so that the host multiplies them once.
  if (is_fixed(a) && !is_fixed(b) && b.op() == Op::multiply) {
    for (int i = 0; i < 2; ++i) {
      if (is_fixed(b.argument(i))) {
        return (a * b.argument(i)) * b.argument(1 - i);
      }
    }
  }
  return commuting(Op::multiply, a, b);
}

Expr operator/(Expr a, Expr b) {
  if (b.is(1) || (a.is(0) && !b.is(0))) {
    return a;
  }
  if (is_fixed(a) && is_fixed(b)) {
    return make(Op::divide, a, b);
  }
  return a * make(Op::divide, a.number(1), b);
}

Expr call(Op op, Expr a, Expr b, Expr c) {
  switch (op) {
  case Op::add: return a + b;
  case Op::subtract: return a - b;
  case Op::multiply: return a * b;
  case Op::divide: return a / b;
  case Op::negate: return -a;
  case Op::pow: return power(a, b);
  case Op::choose:
    if (b.id == c.id || a.op() == Op::constant) {
      return a.is(0) ? c : b;
    }
    return make(op, a, b, c);
  default: return make(op, a, b, c);
  }
}

Expr Simplifier::copy(NodeId id, bool literal) {
  if (const auto found = done_.find({id, literal}); found != done_.end()) {
    return found->second;
  }
  const Node node = from_[id];
  Expr result{&to_};
  switch (node.op) {
  case Op::constant: result.id = to_.constant(node.value); break;
  case Op::parameter:
    result.id = !zeros_.empty() && zeros_[node.index] ? to_.constant(0) : to_.parameter(node.index);
    break;
  case Op::variable:
    result.id = node.index == absent_ ? to_.constant(0) : to_.variable(node.index);
    break;
  case Op::time: result.id = to_.time(); break;
  case Op::noise: result.id = to_.noise(node.index); break;
  case Op::mode: result.id = to_.mode(node.index); break;
  case Op::clock: result.id = to_.clock(node.index); break;
  case Op::input: result.id = to_.input(node.index); break;
  case Op::past: result.id = to_.past(node.index, static_cast<int>(node.value)); break;
  default: {
    // Under a jump the last bit counts: floor(49/49) is 1, but floor(49*(1/49)) is 0.
    std::array<Expr, 3> in{};
    for (int i = 0; i < node.arity; ++i) {
      in[i] = copy(node.arguments[i], literal || function_of(node.op).jumps);
    }
    const bool as_written = literal && (node.op == Op::divide || node.op == Op::multiply);
    result = as_written ? make(node.op, in[0], in[1]) : call(node.op, in[0], in[1], in[2]);
  }
  }
  return done_[{id, literal}] = result;
}

Expr Rewriter::operator()(Expr e) {
  if (const auto found = done_.find(e.id); found != done_.end()) {
    return found->second;
  }
  const std::optional<Expr> replaced = rule_(e);
  const Expr result = replaced ? *replaced : inside(e);
  return done_[e.id] = result;
}

Expr Rewriter::inside(Expr e) {
  std::array<Expr, 3> in{};
  bool is_same = true;
  for (int i = 0; i < e.node().arity; ++i) {
    in.at(i) = (*this)(e.argument(i));
    is_same = is_same && in.at(i).id == e.argument(i).id;
  }
  // A quotient stays one, since under a jump its last bit counts.
  const bool stays = e.op() == Op::divide && !is_same && !in[0].is(0);
  return is_same ? e : stays ? make(e.op(), in[0], in[1]) : call(e.op(), in[0], in[1], in[2]);
}

Differentiator::Differentiator(int variable)
    : Differentiator(needs_state, [variable](Expr leaf) {
        const Node node = leaf.node();
        return node.op == Op::variable && variable == along_tangent
                   ? Expr{leaf.graph, leaf.graph->tangent(node.index)}
                   : leaf.number(node.op == Op::variable && node.index == variable ? 1 : 0);
      }) {}

Differentiator Differentiator::by(Expr leaf) {
  // A delayed value changes with the time, although it does not need that.
  return {leaf.node().needs | (leaf.op() == Op::time ? unsigned{needs_state} : 0U),
          [leaf](Expr other) { return leaf.number(other.id == leaf.id ? 1 : 0); }};
}

Expr Differentiator::operator()(Expr e) {
  const Node node = e.node();
  if ((node.needs & needs_) == 0 || node.arity == 0) {
    return (node.needs & needs_) == 0 ? e.number(0) : slope_of_(e);
  }
  if (const auto found = done_.find(e.id); found != done_.end()) {
    return found->second;
  }
  Chain chain{.value = e};
  const std::array arguments{&chain.a, &chain.b, &chain.c};
  const std::array slopes{&chain.da, &chain.db, &chain.dc};
  bool constant = true;
  for (int i = 0; i < node.arity; ++i) {
    *arguments[i] = e.argument(i);
    *slopes[i] = (*this)(e.argument(i));
    constant = constant && slopes[i]->is(0);
  }
  return done_[e.id] = constant ? e.number(0) : function_of(node.op).derivative(chain);
}

} // namespace shoal
