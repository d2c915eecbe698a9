// The members of a generated Model that the stiff method uses. kernels/implicit describes them.
#pragma once

#include "host/codegen/emitter.hpp"
#include "host/codegen/program.hpp"
#include "host/codegen/sparsity.hpp"

namespace shoal {

/// The functions of the state, as terms in the drift's graph.
struct ImplicitTerms {
  std::vector<Expr> jacobian; ///< By slot,
  std::vector<Expr> bend; ///< and its change along the inputs: those of the state, and the time's.
  std::vector<Expr> time_slopes;
  std::vector<Expr> roundings; ///< Bounds on the rates' rounding errors, in double precision.
  Expr growth;
  bool is_forced = false;

  ImplicitTerms(const Model& model, const Sparsity& sparsity, const std::vector<Expr>& drift,
                bool has_tangents);
};

/// It adds their cost to the program's.
std::string implicit_members(const Model& model, const ModelParts& parts,
                             const std::vector<Expr>& drift, Inputs& inputs, Program& program);

} // namespace shoal
