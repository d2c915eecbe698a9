#include "host/model/switching/holds.hpp"

namespace shoal {

State constrained(const std::vector<Hold>& holds, State vector, std::vector<Expr> excess) {
  const std::size_t count = holds.size();
  const int n = static_cast<int>(vector.size());
  const Expr zero = vector[0].number(0);
  // The row of a hold that is not active is that of the unit matrix.
  std::vector<std::vector<Expr>> matrix(count);
  for (std::size_t j = 0; j < count; ++j) {
    const State gradient = gradient_of(holds[j].constraint, n);
    for (std::size_t k = 0; k < count; ++k) {
      const Expr entry =
          call(Op::choose, holds[k].is_held, dot(gradient, holds[k].direction), zero);
      matrix[j].push_back(call(Op::choose, holds[j].is_held, entry, zero.number(j == k ? 1 : 0)));
    }
    excess[j] = call(Op::choose, holds[j].is_held, excess[j], zero);
  }
  // Surfaces that attract have pivots on the diagonal. One vanishes where both pushes do.
  const auto over_pivot = [&](Expr e, std::size_t k) {
    return call(Op::choose, matrix[k][k], e / matrix[k][k], zero);
  };
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t j = 0; j < count; ++j) {
      if (const Expr factor = over_pivot(matrix[j][k], k); j != k && !factor.is(0)) {
        for (std::size_t column = k + 1; column < count; ++column) {
          matrix[j][column] = matrix[j][column] - factor * matrix[k][column];
        }
        excess[j] = excess[j] - factor * excess[k];
      }
    }
  }
  for (std::size_t k = 0; k < count; ++k) {
    const Expr multiple = over_pivot(excess[k], k);
    for (int i = 0; i < n; ++i) {
      vector[i] =
          vector[i] - call(Op::choose, holds[k].is_held, multiple * holds[k].direction[i], zero);
    }
  }
  return vector;
}

State held_drift(const std::vector<Hold>& holds, const State& drift) {
  Differentiator rate_of = along(drift, drift[0].number(1));
  std::vector<Expr> excess;
  excess.reserve(holds.size());
  for (const Hold& hold : holds) {
    excess.push_back(rate_of(hold.constraint));
  }
  State held = constrained(holds, drift, excess);
  // A variable that is held alone stands exactly still, and mostly needs no multiple at all.
  for (const Hold& hold : holds) {
    if (const auto i = lone_variable(factor_out(hold.constraint).core)) {
      Rewriter if_free([&](Expr part) {
        return part.id == hold.is_held.id ? std::optional(part.number(0)) : std::nullopt;
      });
      held[*i] = call(Op::choose, hold.is_held, drift[0].number(0), if_free(held[*i]));
    }
  }
  return held;
}

} // namespace shoal
