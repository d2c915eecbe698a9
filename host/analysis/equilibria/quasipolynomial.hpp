// The characteristic equation of a linear system with delays.
#pragma once

#include <complex>
#include <vector>

namespace shoal {

/// Of the matrix whose eigenvalues stand for its roots.
inline constexpr int most_dimensions = 512;

struct Quasipolynomial {
  /// Variable `row` changes by `factor` times variable `column`, as that was a lag earlier.
  struct Term {
    int row;
    int column;
    double lag;
    double factor;
  };

  int variables;
  std::vector<Term> terms;

  /// Both give up to `count`, the least stable first. The roots are NaN if an unstable one may have
  /// been missed.
  [[nodiscard]] std::vector<std::complex<double>> rightmost_roots(int count) const;
  /// For a map, whose lags count whole iterations.
  [[nodiscard]] std::vector<std::complex<double>> multipliers(int count) const;
};

} // namespace shoal
