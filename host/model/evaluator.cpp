#include "host/model/evaluator.hpp"

#include "host/model/functions.hpp"

namespace shoal {

namespace {

/// The plain operators get loops of their own, which saves a call for each value.
template <class Operator>
void combine(const Column& a, const Column& b, std::vector<double>& out, Operator apply) {
  const std::size_t a_step = a.values.size() == 1 ? 0 : 1;
  const std::size_t b_step = b.values.size() == 1 ? 0 : 1;
  for (std::size_t cell = 0; cell < out.size(); ++cell) {
    out[cell] = apply(a.values[cell * a_step], b.values[cell * b_step]);
  }
}

} // namespace

void Evaluator::forget_state() {
  for (NodeId id = 0; id < std::ssize(done_); ++id) {
    if ((graph_[id].needs & needs_state) != 0) {
      done_[id].values.clear();
    }
  }
}

const Column& Evaluator::operator()(NodeId id) {
  Column& result = done_[id];
  if (!result.values.empty()) {
    return result;
  }
  const Node node = graph_[id];
  if (node.arity == 0) {
    return result = node.op == Op::constant ? Column{{node.value}} : leaves_(node);
  }
  std::size_t cells = 1;
  for (int i = 0; i < node.arity; ++i) {
    cells = std::max(cells, (*this)(node.arguments[i]).values.size());
  }
  result.values.resize(cells);
  const auto with = [&](auto apply) -> const Column& {
    combine(done_[node.arguments[0]], done_[node.arguments[1]], result.values, apply);
    return result;
  };
  switch (node.op) {
  case Op::add: return with(std::plus());
  case Op::subtract: return with(std::minus());
  case Op::multiply: return with(std::multiplies());
  case Op::divide: return with(std::divides());
  default: break;
  }
  for (std::size_t cell = 0; cell < cells; ++cell) {
    Values values{};
    for (int i = 0; i < node.arity; ++i) {
      values[i] = done_[node.arguments[i]][cell];
    }
    result.values[cell] = graph_.evaluate(node.op, values[0], values[1], values[2]);
  }
  return result;
}

} // namespace shoal
