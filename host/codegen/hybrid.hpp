// The members that a generated Model has only if it has switches, events, angles or quantities.
#pragma once

#include "host/codegen/emitter.hpp"
#include "host/codegen/program.hpp"
#include "host/model/expr.hpp"

namespace shoal {

/// `simplify` copies the model's expressions into the program's graph.
std::string hybrid_members(const Model& model, Simplifier& simplify, Inputs& inputs,
                           Program& program);

} // namespace shoal
