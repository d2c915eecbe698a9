#include "host/model/evaluator.hpp"

#include "host/model/functions.hpp"

namespace shoal {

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
  const Function& function = function_of(node.op);
  result.values.resize(cells);
  for (std::size_t cell = 0; cell < cells; ++cell) {
    Values values{};
    for (int i = 0; i < node.arity; ++i) {
      values[i] = done_[node.arguments[i]][cell];
    }
    result.values[cell] = function.evaluate(values);
  }
  return result;
}

} // namespace shoal
