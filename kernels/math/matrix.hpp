// Small dense matrices for one lane, in double precision.
#pragma once

#include "kernels/math/basic.hpp"

namespace shoal::kernel {

/// Has n rows and columns, of the N for which there is room.
template <int N>
struct Matrix {
  int n;
  double entry[N][N];

  SHOAL_INLINE explicit Matrix(int size) : n(size) {} // NOLINT(*-member-init): callers fill it
  SHOAL_INLINE double* operator[](int row) { return entry[row]; }
  SHOAL_INLINE const double* operator[](int row) const { return entry[row]; }
};

SHOAL_INLINE void exchange(double& a, double& b) {
  const double kept = a;
  a = b;
  b = kept;
}

/// The largest magnitude among n values, or NaN if there is one.
SHOAL_INLINE double largest_of(int n, const double* values) {
  double largest = 0;
  for (int i = 0; i < n; ++i) {
    largest = max(abs(values[i]), largest);
  }
  return largest;
}

/// Puts the largest first. `companions`, if there are any, move with the values.
SHOAL_CALLED void sort_descending(int n, double* values, double* companions = nullptr) {
  for (int i = 1; i < n; ++i) {
    for (int j = i; j > 0 && values[j] > values[j - 1]; --j) {
      exchange(values[j], values[j - 1]);
      if (companions != nullptr) {
        exchange(companions[j], companions[j - 1]);
      }
    }
  }
}

/// Gaussian elimination of the first `count` columns, with pivots from the first `count` rows. What
/// is left in the lower right is the Schur complement. `b` is treated as one more column.
template <int N>
SHOAL_CALLED void eliminate(Matrix<N>& a, int count, double* b) {
  for (int k = 0; k < count; ++k) {
    int pivot = k;
    for (int i = k + 1; i < count; ++i) {
      pivot = abs(a[i][k]) > abs(a[pivot][k]) ? i : pivot;
    }
    for (int j = k; j < a.n; ++j) {
      exchange(a[k][j], a[pivot][j]);
    }
    exchange(b[k], b[pivot]);
    for (int i = k + 1; i < a.n; ++i) {
      const double factor = a[i][k] == 0 ? 0 : a[i][k] / a[k][k];
      for (int j = k + 1; j < a.n; ++j) {
        a[i][j] -= factor * a[k][j];
      }
      b[i] -= factor * b[k];
    }
  }
}

/// Replaces b by the solution of a x = b, which is not finite if a is singular. Destroys a.
template <int N>
SHOAL_CALLED void solve(Matrix<N>& a, double* b) {
  eliminate(a, a.n, b);
  for (int k = a.n - 1; k >= 0; --k) {
    for (int j = k + 1; j < a.n; ++j) {
      b[k] -= a[k][j] * b[j];
    }
    b[k] /= a[k][k];
  }
}

/// Makes the rows orthonormal by Gram-Schmidt, twice over.
template <int N>
SHOAL_CALLED void orthonormalize_rows(Matrix<N>& a) {
  for (int k = 0; k < a.n; ++k) {
    for (int round = 0; round <= 2 * k; ++round) {
      const int j = round == 2 * k ? k : round % k;
      double product = 0;
      for (int i = 0; i < a.n; ++i) {
        product += a[k][i] * a[j][i];
      }
      const double factor = j == k ? 1 / sqrt(product) : product;
      for (int i = 0; i < a.n; ++i) {
        a[k][i] = j == k ? a[k][i] * factor : a[k][i] - factor * a[j][i];
      }
    }
  }
}

} // namespace shoal::kernel
