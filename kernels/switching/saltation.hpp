// The saltation matrix, which carries tangent vectors over a jump (Aizerman and Gantmakher, J.
// Appl. Math. Mech. 22 (1958) 1065; with resets, Mueller, Chaos Solitons Fractals 5 (1995) 1671).
//
// A neighbour at the distance v meets the surface g = 0 later by dt = -grad(g) v / g'. With the
// drifts f before and F after a reset R, its distance afterwards is DR (v + f dt) + R_t dt - F dt.
#pragma once

#include "kernels/delays/past.hpp"
#include "kernels/math/exponential.hpp"
#include "kernels/switching/modes.hpp"

namespace shoal::kernel {

/// Its columns start as unit vectors, and go through all that happens at one instant. With delays a
/// vector's past counts too, so the columns are the tangent vectors themselves.
template <class Model, class R>
class Saltation {
public:
  // NOLINTNEXTLINE(*-member-init): the loop fills what is used
  SHOAL_INLINE explicit Saltation(const Model& model) : model_(model) {
    SHOAL_UNROLL
    for (int j = 0, n = model.size(); j < n; ++j) {
      delay_[j] = R(0);
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        column_[j][i] = R(i == j ? 1 : 0);
      }
    }
  }

  /// With delays. A neighbour along vector k comes to this instant later by `shift(k)`.
  template <class Shift>
  SHOAL_INLINE void take(const R* vectors, Shift shift) {
    for (int k = 0; k < columns() && count_reads(model_) > 0; ++k) {
      copy(model_, vectors + k * model_.size(), column_[k]);
      delay_[k] = shift(k);
    }
  }
  [[nodiscard]] SHOAL_INLINE const R* delays() const { return delay_; }

  /// The lanes that are `crossing` take the delays from the surface, and those that are `on_time`
  /// have none. The others keep those of the crossing that brought this about.
  SHOAL_INLINE void set_delays(Mask<R> crossing, Mask<R> on_time,
                               const SurfaceAt<Model, R>& surface) {
    const R per_speed = R(-1) / surface[SurfaceValue::speed];
    SHOAL_UNROLL
    for (int j = 0, n = model_.size(); j < columns(); ++j) {
      R height(0);
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        height = fma(surface.gradient()[i], column_[j][i], height);
      }
      with_past<R>(model_, [&](auto past) SHOAL_LAMBDA {
        for (int r = 0; r < past.model.reads(); ++r) {
          const R slope = surface.gradient()[n + r];
          height = select(slope != R(0), fma(slope, past.tangent(r, j), height), height);
        }
      });
      delay_[j] = select(on_time, R(0), select(crossing, height * per_speed, delay_[j]));
    }
  }

  /// Lets each neighbour move at this rate for its delay, or back if the `sign` is -1.
  SHOAL_INLINE void move(Mask<R> lanes, const R* rate, R sign) {
    SHOAL_UNROLL
    for (int j = 0, n = model_.size(); j < columns(); ++j) {
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        column_[j][i] = select(lanes, fma(sign * delay_[j], rate[i], column_[j][i]), column_[j][i]);
      }
    }
  }

  template <class Forcing>
  SHOAL_INLINE void reset(Mask<R> lanes, const Forcing& forcing, const R* x, R event) {
    SHOAL_UNROLL
    for (int j = 0; j < columns(); ++j) {
      R in[Model::capacity + 2];
      R out[Model::capacity];
      in[0] = event;
      in[1] = delay_[j];
      copy(model_, column_[j], in + 2);
      model_.template evaluate<Hybrid::reset_tangent>(forcing, x, in, out);
      copy_where(lanes, model_, out, column_[j]);
    }
  }

  /// To tangent vector k.
  SHOAL_INLINE void apply(Mask<R> lanes, int k, R* v) const {
    if (count_reads(model_) > 0) {
      copy_where(lanes, model_, column_[k], v);
      return;
    }
    R out[Model::capacity];
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      out[i] = column_[0][i] * v[0];
      SHOAL_UNROLL
      for (int j = 1; j < n; ++j) {
        out[i] = fma(column_[j][i], v[j], out[i]);
      }
    }
    copy_where(lanes, model_, out, v);
  }

  /// ln |det|, by Gaussian elimination, which uses the matrix up. What is left of an entry but for
  /// rounding is zero, so that a reset which forgets a direction gives an exponent of -infinity.
  SHOAL_INLINE R take_log_determinant() {
    R product(1);
    SHOAL_UNROLL
    for (int k = 0, n = model_.size(); k < n; ++k) {
      SHOAL_UNROLL
      for (int j = k + 1; j < n; ++j) {
        eliminate(k, column_[k], column_[j]);
      }
      product = product * column_[k][k];
    }
    return log(abs(product));
  }

private:
  static constexpr int capacity =
      Model::tangent_capacity > Model::capacity ? Model::tangent_capacity : Model::capacity;

  [[nodiscard]] SHOAL_INLINE int columns() const {
    return count_reads(model_) > 0 ? model_.tangents() : model_.size();
  }

  SHOAL_INLINE void eliminate(int k, R* pivot, R* other) const {
    const Mask<R> swap = abs(other[k]) > abs(pivot[k]);
    const R top = select(swap, other[k], pivot[k]);
    const R factor = select(top == R(0), R(0), select(swap, pivot[k], other[k]) / top);
    pivot[k] = top;
    SHOAL_UNROLL
    for (int i = k + 1, n = model_.size(); i < n; ++i) {
      const R upper = select(swap, other[i], pivot[i]);
      const R lower = select(swap, pivot[i], other[i]);
      const R rest = fma(-factor, upper, lower);
      other[i] = select(abs(rest) <= by_precision<R>(0x1p-48, 0x1p-21) * abs(lower), R(0), rest);
      pivot[i] = upper;
    }
  }

  const Model& model_;
  R column_[capacity][Model::capacity];
  R delay_[capacity];
};

/// Stands in where no tangent vectors are carried.
struct NoSaltation {
  template <class Model>
  SHOAL_INLINE explicit NoSaltation(const Model& /*model*/) {}
  template <class... T>
  SHOAL_INLINE static void set_delays(const T&... /*unused*/) {}
  template <class... T>
  SHOAL_INLINE static void move(const T&... /*unused*/) {}
  template <class... T>
  SHOAL_INLINE static void reset(const T&... /*unused*/) {}
};

} // namespace shoal::kernel
