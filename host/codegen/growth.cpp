// How fast a disturbance of the state can grow, from Routh's test of the Jacobian's characteristic
// polynomial. That takes no iteration and no branch, so all lanes can make it in every step.
#include "host/codegen/sparsity.hpp"

#include <bit>

namespace shoal {
namespace {

using Polynomial = std::vector<Expr>; ///< Its coefficients, from the constant up.

/// det(s + A), by minors. Unlike the traces of powers, these cancel only where eigenvalues do.
Polynomial characteristic_polynomial(const std::vector<std::vector<Expr>>& a) {
  const Expr zero = a[0][0].number(0);
  std::map<unsigned, Polynomial> minors{{0, {zero.number(1)}}};
  for (std::size_t row = 0; row < a.size(); ++row) {
    std::map<unsigned, Polynomial> next;
    for (const auto& [columns, minor] : minors) {
      for (std::size_t k = 0; k < a.size(); ++k) {
        if ((columns >> k & 1) != 0 || (a[row][k].is(0) && k != row)) {
          continue;
        }
        const double sign = std::popcount(columns >> k) % 2 == 0 ? 1 : -1;
        Polynomial& sum = next.try_emplace(columns | 1U << k, row + 2, zero).first->second;
        for (std::size_t power = 0; power < minor.size(); ++power) {
          sum[power] = sum[power] + sign * (a[row][k] * minor[power]);
          sum[power + 1] = k == row ? sum[power + 1] + sign * minor[power] : sum[power + 1];
        }
      }
    }
    minors = std::move(next);
  }
  return minors.begin()->second;
}

/// The ratios of neighbours in the first column of Routh's array.
std::vector<Expr> routh_ratios(const Polynomial& polynomial) {
  Polynomial c(polynomial.rbegin(), polynomial.rend());
  std::vector<Expr> ratios;
  for (std::size_t k = 1; k < c.size(); ++k) {
    ratios.push_back(c[k] / c[k - 1]);
    for (std::size_t j = k + 1; j + 1 < c.size(); j += 2) {
      c[j] = c[j] - c[k - 1] * (c[j + 1] / c[k]);
    }
  }
  return ratios;
}

/// The ratios follow the roots from the fastest down. That of a real root is -lambda. Those of a
/// pair are -2 Re lambda, and |lambda|^2 over that. This gives the square of the growing modulus.
Expr squared_growth(const std::vector<Expr>& ratios) {
  const Expr zero = ratios[0].number(0);
  Expr largest = zero;
  for (std::size_t k = 0; k < ratios.size(); ++k) {
    const Expr own = ratios[k] * ratios[k];
    Expr square =
        k + 1 < ratios.size() ? call(Op::max, own, call(Op::abs, ratios[k] * ratios[k + 1])) : own;
    // One far above the ratio before it ends a pair, and has no bound as Re lambda -> 0.
    if (k > 0) {
      const Expr pair = 16 * call(Op::abs, ratios[k - 1] * ratios[k]);
      square = call(Op::choose, call(Op::less, pair, own), pair, square);
    }
    largest =
        call(Op::max, largest, call(Op::choose, call(Op::less, ratios[k], zero), square, zero));
  }
  return largest;
}

Expr growth_of_loop(const Sparsity& sparsity, const std::vector<int>& loop,
                    const std::vector<Expr>& jacobian) {
  Graph* graph = jacobian[0].graph;
  // In units of the fastest rate, no coefficient overflows.
  const Expr pace{graph, graph->input(0)};
  Expr unit = pace;
  for (const int i : loop) {
    unit = unit + call(Op::abs, jacobian[i]);
  }
  const Expr per_unit = 1 / unit;
  // The determinant's terms are as large as the diagonal's product. Where k - 1 eigenvalues vanish,
  // their rounding moves those by this much, so a smaller real part does not count.
  Expr rounding{graph, graph->input(1)};
  for (const int i : loop) {
    rounding = rounding * ((call(Op::abs, jacobian[i]) + pace) * per_unit);
  }
  const Expr margin =
      call(Op::pow, rounding, unit.number(1 / static_cast<double>(loop.size() - 1)));
  std::vector<std::vector<Expr>> a;
  for (const int i : loop) {
    std::vector<Expr>& row = a.emplace_back();
    for (const int j : loop) {
      const Expr entry =
          sparsity.is_entry(i, j) ? jacobian[sparsity.slot(i, j)] * per_unit : unit.number(0);
      row.push_back(i == j ? margin - entry : -entry);
    }
  }
  return unit * call(Op::sqrt, squared_growth(routh_ratios(characteristic_polynomial(a))));
}

} // namespace

Expr fastest_growth(const Model& model, const Sparsity& sparsity, std::vector<Expr> jacobian) {
  Expr fastest = jacobian[0].number(0);
  for (int i = 0; i < model.size(); ++i) {
    if (model.variables[i].is_population) { // One that is absent cannot grow.
      const Expr size{fastest.graph, fastest.graph->variable(i)};
      jacobian[i] = call(Op::choose, size, jacobian[i], size.number(0));
    }
  }
  for (const std::vector<int>& loop : sparsity.guarded_loops()) {
    fastest = call(Op::max, fastest,
                   loop.size() == 1 ? jacobian[loop[0]] : growth_of_loop(sparsity, loop, jacobian));
  }
  return fastest;
}

} // namespace shoal
