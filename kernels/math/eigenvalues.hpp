// Eigenvalues of a real matrix by Francis's double-shift QR algorithm, as in Golub and Van Loan,
// Matrix Computations, 4th ed. (2013), section 7.5. A GPU thread runs this, so it is not Eigen's.
#pragma once

#include "kernels/math/exponential.hpp"
#include "kernels/math/matrix.hpp"

namespace shoal::kernel {

/// One copy of each, where the compiler would inline many.
SHOAL_CALLED double scalar_log(double x) {
  return log(x);
}
SHOAL_CALLED double scalar_exp(double x) {
  return exp(x);
}

struct Eigenvalue {
  double real;
  double imaginary;

  [[nodiscard]] SHOAL_INLINE double modulus() const {
    return imaginary == 0 ? abs(real) : sqrt(real * real + imaginary * imaginary);
  }
};

/// Osborne's balancing, which takes out the variables' units. A row or column that is empty but for
/// its diagonal has that eigenvalue, and is cut loose.
template <int N>
SHOAL_CALLED void balance(Matrix<N>& a) {
  bool has_changed = true;
  for (int sweep = 0; sweep < 16 && has_changed; ++sweep) {
    has_changed = false;
    for (int i = 0; i < a.n; ++i) {
      double row = 0;
      double column = 0;
      for (int j = 0; j < a.n; ++j) {
        row += j == i ? 0 : abs(a[i][j]);
        column += j == i ? 0 : abs(a[j][i]);
      }
      if (row <= 16 * column && column <= 16 * row) {
        continue;
      }
      const bool is_loose = flush_tiny(row) == 0 || flush_tiny(column) == 0;
      const double shift = floor((binary_exponent(row) - binary_exponent(column)) / 2);
      for (int j = 0; j < a.n; ++j) {
        a[i][j] *= j == i ? 1 : is_loose ? 0 : power_of_two(-shift);
        a[j][i] *= j == i ? 1 : is_loose ? 0 : power_of_two(shift);
      }
      has_changed = true;
    }
  }
}

/// The similarity transform by Householder's reflection that takes v, which starts at row `first`,
/// to a multiple of that row's unit vector. It acts within rows and columns `low` to `high`.
template <int N>
SHOAL_CALLED void reflect(Matrix<N>& a, double* v, int first, int length, int low, int high) {
  if (flush_tiny(largest_of(length - 1, v + 1)) == 0) {
    return;
  }
  const double unit = 1 / largest_of(length, v);
  double square = 0;
  for (int k = 0; k < length; ++k) {
    v[k] *= unit;
    square += v[k] * v[k];
  }
  const double norm = flip_sign(sqrt(square), v[0]);
  v[0] += norm;
  const double weight = 1 / (norm * v[0]);
  for (int side = 0; side < 2; ++side) {
    const int stride = side == 0 ? N : 1;
    for (int j = low; j <= high; ++j) {
      double* line = &a[0][0] + (side == 0 ? first * N + j : j * N + first);
      double along = 0;
      for (int k = 0, at = 0; k < length; ++k, at += stride) {
        along += v[k] * line[at];
      }
      for (int k = 0, at = 0; k < length; ++k, at += stride) {
        line[at] -= along * weight * v[k];
      }
    }
  }
}

/// Brings rows `low` to `high` to Hessenberg's form, if no entry is more than `band` below the
/// diagonal.
template <int N>
SHOAL_CALLED void to_hessenberg(Matrix<N>& a, int low, int high, int band) {
  double v[N];
  for (int column = low; column + 2 <= high; ++column) {
    const int length = high - column < band ? high - column : band;
    for (int k = 0; k < length; ++k) {
      v[k] = a[column + 1 + k][column];
    }
    reflect(a, v, column + 1, length, low, high);
    for (int k = 1; k < length; ++k) {
      a[column + 1 + k][column] = 0;
    }
  }
}

/// Those of the block of two rows that starts at k, each to its own relative accuracy.
template <int N>
SHOAL_INLINE void eigenvalues_of_pair(const Matrix<N>& a, int k, Eigenvalue* pair) {
  const double mean = (a[k][k] + a[k + 1][k + 1]) / 2;
  const double half = (a[k][k] - a[k + 1][k + 1]) / 2;
  const double product = a[k][k + 1] * a[k + 1][k];
  const double square = half * half + product;
  const double root = sqrt(abs(square));
  if (square < 0) {
    pair[0] = {mean, root};
    pair[1] = {mean, -root};
  } else {
    const double outer = mean + flip_sign(root, mean);
    pair[0] = {outer, 0};
    pair[1] = {outer == 0 ? 0 : (a[k][k] * a[k + 1][k + 1] - product) / outer, 0};
  }
}

/// Destroys a. The values are NaN if it is not finite.
template <int N>
SHOAL_CALLED void find_eigenvalues(Matrix<N>& a, Eigenvalue* values) {
  balance(a);
  to_hessenberg(a, 0, a.n - 1, a.n);
  for (int high = a.n - 1, tries = 0; high >= 0;) {
    int low = high;
    // Repeated eigenvalues converge slowly, and are only defined to a root of the rounding error.
    const double negligible = tries < 30 ? 0x1p-52 : 0x1p-30;
    while (low > 0 &&
           !(abs(a[low][low - 1]) <= negligible * (abs(a[low][low]) + abs(a[low - 1][low - 1])))) {
      --low;
    }
    if (low + 1 == high) {
      eigenvalues_of_pair(a, low, values + low);
    } else if (low == high || tries == 100) {
      values[high] = {low == high ? a[high][high] : not_a_number<double>(), 0};
      low = high;
    } else {
      // The shifts are the last block's eigenvalues. Every tenth pair is off, to break a cycle.
      const double off =
          ++tries % 10 == 0 ? abs(a[high][high - 1]) + abs(a[high - 1][high - 2]) : 0;
      double p = a[low][low] - a[high][high] - off;
      double q = a[low][low] - a[high - 1][high - 1] - 0.7 * off;
      double product = a[high][high - 1] * a[high - 1][high];
      // Two real shifts can sit on two complex pairs for ever. One of them twice parts the pairs.
      if (tries > 10 && off == 0) {
        Eigenvalue shifts[2];
        eigenvalues_of_pair(a, high - 1, shifts);
        if (shifts[0].imaginary == 0) {
          const bool is_first =
              abs(shifts[0].real - a[high][high]) < abs(shifts[1].real - a[high][high]);
          p = q = a[low][low] - shifts[is_first ? 0 : 1].real;
          product = 0;
        }
      }
      const double below = a[low + 1][low];
      double v[3] = {p * q - product + a[low][low + 1] * below,
                     below * (p + q + a[low + 1][low + 1] - a[low][low]),
                     below * a[low + 2][low + 1]};
      reflect(a, v, low, 3, low, high);
      to_hessenberg(a, low, high, 3);
      continue;
    }
    high = low - 1;
    tries = 0;
  }
}

/// Whether the first `count` rows of D W, and their Schur complement, have its eigenvalues to about
/// 1e-8. Across a gap g in D they do so to within exp(-g) times the squared condition of those
/// rows, which is large on a cycle that stretches and folds back.
template <int N>
SHOAL_CALLED bool splits_at(Matrix<N> w, const double* d, int count) {
  double upper = d[0];
  double lower = d[count];
  double largest = 0;
  for (int i = 0; i < w.n; ++i) {
    upper = i < count ? smaller(d[i], upper) : upper;
    lower = i < count ? lower : larger(d[i], lower);
    largest = d[i] > -infinity<double>() ? larger(largest_of(w.n, w[i]), largest) : largest;
  }
  const double spare = upper - lower - 18;
  if (!(spare > 0) || spare > 200) {
    return spare > 0;
  }
  double unused[N] = {};
  eliminate(w, count, unused);
  double pivot = largest;
  for (int i = 0; i < count; ++i) {
    pivot = smaller(abs(w[i][i]), pivot);
  }
  return spare > 2 * scalar_log(largest / pivot);
}

/// The logarithms of the moduli of the eigenvalues of D W, descending, where `logs` comes with the
/// logarithms of the diagonal D. They may span any range. Destroys w.
template <int N>
SHOAL_CALLED void graded_log_moduli(Matrix<N>& w, double* logs) {
  constexpr double most_range = 300; // Products of two entries must not underflow.
  const int n = w.n;
  for (int first = 0; first < n && logs[first] > -infinity<double>();) {
    const double* d = logs + first;
    double top = d[0];
    int count = 1;
    for (int widest = 1; count < w.n && !splits_at(w, d, count); ++count) {
      widest = d[count - 1] - d[count] > d[widest - 1] - d[widest] ? count : widest;
      if (top - d[count] > most_range) {
        count = widest;
        break;
      }
      top = larger(d[count], top);
    }
    Matrix<N> block(count);
    for (int i = 0; i < count; ++i) {
      const double factor = scalar_exp(d[i] - top);
      for (int j = 0; j < count; ++j) {
        block[i][j] = factor * w[i][j];
      }
    }
    Eigenvalue values[N];
    find_eigenvalues(block, values);
    for (int i = 0; i < count; ++i) {
      logs[first++] = top + scalar_log(values[i].modulus());
    }
    double unused[N] = {};
    eliminate(w, count, unused);
    w.n -= count;
    for (int i = 0; i < w.n; ++i) {
      for (int j = 0; j < w.n; ++j) {
        w[i][j] = w[i + count][j + count];
      }
    }
  }
  sort_descending(n, logs);
}

} // namespace shoal::kernel
