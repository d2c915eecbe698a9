// The members that kernels/delays asks of a model.
#pragma once

#include "host/codegen/emitter.hpp"
#include "host/codegen/program.hpp"
#include "host/model/expr.hpp"

namespace shoal {

std::string delay_members(const Model& model, const ModelParts& parts, Simplifier& simplify,
                          Inputs& inputs, Program& program);

/// What the past of a tangent vector adds to its rate. All are empty without delays.
struct PastProduct {
  std::string members;  ///< Of the Jacobian,
  std::string reading;  ///< the statements that fill them,
  std::string function; ///< and `add_past`.
};

/// Adds the slopes of the drift by its delayed values to the Jacobian's entries.
PastProduct product_with_past(const Model& model, const std::vector<Expr>& drift, int vectors,
                              Inputs& inputs);

} // namespace shoal
