// Keeps tangent vectors orthogonal, and their lengths near 1.
#pragma once

#include "kernels/math/basic.hpp"

namespace shoal::kernel {

/// Component i of the k-th starting vector. The vectors are independent and lie in no coordinate
/// plane, since such planes are invariant in most population models.
SHOAL_SHARED float seed_tangent(int k, int i) {
  return (i == k ? 1.0F : 0.0F) + static_cast<float>((i * 37 + k * 11 + i * k * 5) % 61 + 3) / 4096;
}

template <class R>
SHOAL_INLINE R dot(int n, const R* a, const R* b) {
  R sum = a[0] * b[0];
  SHOAL_UNROLL
  for (int i = 1; i < n; ++i) {
    sum = fma(a[i], b[i], sum);
  }
  return sum;
}

/// Modified Gram-Schmidt. A vector is brought back to a length near 1 by a power of two, which
/// is added to its `doublings`: that is exact, and needs no root and no logarithm.
/// A second pass recovers a direction that one step has shrunk below the rounding of the others.
/// With `MayCancel`, a vector has vanished if only the rounding errors of its components are left.
/// `note(j, k, along)` hears of each multiple of vector j that is added to vector k.
/// With `RoundsDown`, a length ends between 1 and 2 whatever powers of two were taken out before.
template <int Passes, bool MayCancel, bool RoundsDown, class Model, class R, class Note>
SHOAL_STEP void gram_schmidt(const Model& model, R* vectors, R* doublings, Note note) {
  const int n = model.size();
  R inverse_square[Model::tangent_capacity + 1];
  SHOAL_UNROLL
  for (int k = 0, count = model.tangents(); k < count; ++k) {
    R* v = vectors + k * n;
    R before[Model::capacity];
    SHOAL_UNROLL
    for (int i = 0; i < n && MayCancel; ++i) {
      before[i] = v[i];
    }
    SHOAL_UNROLL
    for (int pass = 0; pass < Passes; ++pass) {
      SHOAL_UNROLL
      for (int j = 0; j < k; ++j) {
        const R* u = vectors + j * n;
        const R along = -dot(n, u, v) * inverse_square[j];
        note(j, k, along);
        SHOAL_UNROLL
        for (int i = 0; i < n; ++i) {
          v[i] = fma(along, u[i], v[i]);
        }
      }
    }
    const R square = dot(n, v, v);
    const R exponent = RoundsDown ? binary_exponent(square) - R(0.5) : binary_exponent(square);
    const R shift = fma(exponent, R(0.5), rounding_shift<R>()) - rounding_shift<R>();
    const R scale = power_of_two(-shift);
    // A vector that has vanished, as on a superstable orbit, or overflowed starts afresh.
    Mask<R> vanished = flush_tiny(square) == R(0);
    if (MayCancel && k > 0) {
      R weight(0);
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        weight = weight + abs(v[i] * before[i]);
      }
      vanished = vanished || square < R(0x1p-48) * weight;
    }
    const Mask<R> lost = vanished || !is_finite(square);
    doublings[k] = doublings[k] + select(lost, select(vanished, -infinity<R>(), square), shift);
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      v[i] = select(lost, convert<R>(seed_tangent(k, i)), v[i] * scale);
    }
    inverse_square[k] = select(lost, R(0), R(1) / (square * scale * scale));
  }
}

} // namespace shoal::kernel
