#pragma once

#include "host/run/grid.hpp"

namespace shoal {

/// Evaluates terms of a model on the host. `variable` and `time` give those leaves' columns.
inline Evaluator term_evaluator(const Model& model, CellValues& cells,
                                std::function<Column(int)> variable, Column time) {
  return {model.graph,
          [&cells, variable = std::move(variable), time = std::move(time)](const Node& leaf) {
            return leaf.op == Op::parameter ? cells.parameter(leaf.index)
                   : leaf.op == Op::time    ? time
                                            : variable(leaf.index);
          }};
}

} // namespace shoal
