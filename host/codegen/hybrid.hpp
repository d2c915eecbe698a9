// The members that a generated Model has only if it has switches, events, angles or quantities.
#pragma once

#include "host/codegen/emitter.hpp"
#include "host/codegen/program.hpp"
#include "host/model/expr.hpp"

namespace shoal {

/// `simplify` copies the model's expressions into the program's graph.
std::string hybrid_members(const Model& model, Simplifier& simplify, Inputs& inputs,
                           Program& program);

/// A static member that gives the k-th of these values.
std::string table_function(const char* name, const std::vector<int>& values);

} // namespace shoal
