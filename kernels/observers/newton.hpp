// Newton's method for a zero of the drift, or a fixed point of a map, within a box.
#pragma once

#include "kernels/systems/state.hpp"

namespace shoal::kernel {

struct Newton {
  static constexpr bool takes_noise = false;

  /// The launch's table holds the lower and the upper end of the box for each variable, and then
  /// the same for the wider limits of the starts that may leave the box. A start that converges
  /// gets `first_outcome`, and leaves its Jacobian.
  struct Settings {
    int unused;
  };

  /// Where a start first met equations or derivatives that are NaN or infinite.
  enum Undefined { nowhere, at_start, on_the_way };

  struct Rows {
    int variables;

    /// The derivative of equation i by variable j.
    [[nodiscard]] SHOAL_SHARED int jacobian(int i, int j) const {
      return state_row + (1 + j) * variables + i;
    }
    /// 1 if the start may leave the box, and else 0.
    [[nodiscard]] SHOAL_SHARED int may_leave() const { return jacobian(0, variables); }
    /// The share of the box's width on which the start's absolute tolerance is based.
    [[nodiscard]] SHOAL_SHARED int zoom() const { return may_leave() + 1; }
    /// 1 if the start is to meet the tolerance twice, which makes its Jacobian more accurate.
    [[nodiscard]] SHOAL_SHARED int polish() const { return may_leave() + 2; }
    [[nodiscard]] SHOAL_SHARED int undefined() const { return may_leave() + 3; }
    [[nodiscard]] SHOAL_SHARED int count() const { return may_leave() + 4; }
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& /*settings*/) {
    SHOAL_NO_UNROLL
    for (i64 step = launch.begin; step < launch.end; ++step) {
      if (!any(columns.load(status_row) == R(ok))) {
        return;
      }
      iterate(model, columns, launch.table, step == 0 ? at_start : on_the_way);
    }
  }

  template <class Model, class R>
  SHOAL_OUTLINE static void iterate(const Model& model, const Columns<R>& columns,
                                    const double* box, int where) {
    const int n = model.size();
    const Mask<R> running = columns.load(status_row) == R(ok);
    R x[Model::capacity] = {};
    R matrix[Model::capacity + 1][Model::capacity]; // By column; the last is the residual.
    load_state(model, columns, x);
    typename Model::Jacobian jacobian;
    model.linearize(model.at(0.0), x, matrix[n], jacobian);
    Mask<R> exact = running;
    Mask<R> defined = all_finite(model, matrix[n]);
    SHOAL_UNROLL
    for (int j = 0; j < n; ++j) {
      R unit[Model::capacity];
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        unit[i] = i == j ? R(1) : R(0);
      }
      model.apply(jacobian, unit, matrix[j]);
      defined = defined && all_finite(model, matrix[j]);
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
    columns.store_where(running && !defined && columns.load(Rows{n}.undefined()) == R(0),
                        Rows{n}.undefined(), convert<R>(static_cast<double>(where)));
    const Mask<R> may_leave = columns.load(Rows{n}.may_leave()) == R(1);
    const R zoom = columns.load(Rows{n}.zoom());
    // An infinite derivative gives a step of zero, however large the residual is.
    Mask<R> close = running && defined;
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      const R low = convert<R>(box[2 * i]);
      const R high = convert<R>(box[2 * i + 1]);
      const R size = fma((high - low) * zoom, by_precision<R>(1e-6, 1e-3), abs(x[i]));
      close = close && abs(matrix[n][i]) <= by_precision<R>(1e-11, 1e-5) * size;
      const R least = select(may_leave, convert<R>(box[2 * (n + i)]), low);
      const R most = select(may_leave, convert<R>(box[2 * (n + i) + 1]), high);
      x[i] = flush_tiny(min(max(x[i] - matrix[n][i], least), most));
      columns.store_where(running && !exact, state_row + i, x[i]);
    }
    columns.store_where(running && !all_finite(model, x), status_row, R(not_a_number_status));
    const Mask<R> polished = columns.load(Rows{n}.polish()) == R(0);
    columns.store_where(close, Rows{n}.polish(), R(0));
    columns.store_where(exact || (close && polished), status_row, R(first_outcome));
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
