// Newton's method for a zero of the drift, or a fixed point of a map, within a box.
#pragma once

#include "kernels/systems/state.hpp"

namespace shoal::kernel {

struct Newton {
  static constexpr bool takes_noise = false;

  /// The launch's table holds the lower and the upper end of the box for each variable. A start
  /// that converges gets `first_outcome`, and leaves its Jacobian.
  struct Settings {
    int unused;
  };

  struct Rows {
    int variables;

    /// The derivative of equation i by variable j.
    [[nodiscard]] SHOAL_SHARED int jacobian(int i, int j) const {
      return state_row + (1 + j) * variables + i;
    }
    [[nodiscard]] SHOAL_SHARED int count() const { return jacobian(0, variables); }
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& /*settings*/) {
    SHOAL_NO_UNROLL
    for (i64 step = launch.begin; step < launch.end; ++step) {
      if (!any(columns.load(status_row) == R(ok))) {
        return;
      }
      iterate(model, columns, launch.table);
    }
  }

  template <class Model, class R>
  SHOAL_OUTLINE static void iterate(const Model& model, const Columns<R>& columns,
                                    const double* box) {
    const int n = model.size();
    const Mask<R> running = columns.load(status_row) == R(ok);
    R x[Model::capacity] = {};
    R matrix[Model::capacity + 1][Model::capacity]; // By column; the last is the residual.
    load_state(model, columns, x);
    typename Model::Jacobian jacobian;
    model.linearize(model.at(0.0), x, matrix[n], jacobian);
    Mask<R> exact = running;
    SHOAL_UNROLL
    for (int j = 0; j < n; ++j) {
      R unit[Model::capacity];
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        unit[i] = i == j ? R(1) : R(0);
      }
      model.apply(jacobian, unit, matrix[j]);
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        columns.store_where(running, Rows{n}.jacobian(i, j), matrix[j][i]);
      }
      if (model.is_map()) {
        matrix[j][j] = matrix[j][j] - R(1);
        matrix[n][j] = matrix[n][j] - x[j];
      }
      exact = exact && matrix[n][j] == R(0);
    }
    solve(n, matrix);
    Mask<R> close = running;
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      const R low = convert<R>(box[2 * i]);
      const R high = convert<R>(box[2 * i + 1]);
      const R size = fma(high - low, by_precision<R>(1e-6, 1e-3), abs(x[i]));
      close = close && abs(matrix[n][i]) <= by_precision<R>(1e-11, 1e-5) * size;
      x[i] = flush_tiny(min(max(x[i] - matrix[n][i], low), high));
      columns.store_where(running && !exact, state_row + i, x[i]);
    }
    columns.store_where(running && !all_finite(model, x), status_row, R(not_a_number_status));
    columns.store_where(exact || close, status_row, R(first_outcome));
  }

  /// Gaussian elimination, in which each lane swaps its own rows. The solution replaces column n.
  template <int Width, int Height, class R>
  SHOAL_INLINE static void solve(int n, R (&a)[Width][Height]) {
    SHOAL_UNROLL
    for (int k = 0; k < n; ++k) {
      SHOAL_UNROLL
      for (int i = k + 1; i < n; ++i) {
        const Mask<R> swap = abs(a[k][i]) > abs(a[k][k]);
        const R pivot = select(swap, a[k][i], a[k][k]);
        const R factor = select(pivot == R(0), R(0), select(swap, a[k][k], a[k][i]) / pivot);
        a[k][k] = pivot;
        SHOAL_UNROLL
        for (int j = k + 1; j <= n; ++j) {
          const R upper = select(swap, a[j][i], a[j][k]);
          a[j][i] = fma(-factor, upper, select(swap, a[j][k], a[j][i]));
          a[j][k] = upper;
        }
      }
    }
    SHOAL_UNROLL
    for (int k = n - 1; k >= 0; --k) {
      a[n][k] = a[n][k] / a[k][k];
      SHOAL_UNROLL
      for (int i = 0; i < k; ++i) {
        a[n][i] = fma(-a[k][i], a[n][k], a[n][i]);
      }
    }
  }
};

} // namespace shoal::kernel
