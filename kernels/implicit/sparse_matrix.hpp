// Sparse linear algebra across lanes. All lanes have the model's pattern and its order of pivots.
#pragma once

#include "kernels/implicit/layout.hpp"
#include "kernels/systems/state.hpp"

namespace shoal::kernel {

/// out += J v
template <class Model, class R>
SHOAL_STEP void add_product(const Model& model, const typename Model::Slots& jacobian, const R* v,
                            R* out) {
  SHOAL_UNROLL
  for (int i = 0, n = model.size(); i < n; ++i) {
    out[i] = fma(jacobian.slot[i], v[i], out[i]);
  }
  model.template each<Sparse::entries>([&](int slot, int i, int j) SHOAL_LAMBDA {
    out[i] = fma(jacobian.slot[slot], v[j], out[i]);
  });
}

/// The LU factors of shift - h J, with the reciprocals of the pivots on the diagonal.
///
/// The pivots are the diagonal, as in Sandu et al., Atmos. Environ. 31 (1997) 3151. One that is
/// small by chance spoils the error estimate, and the shorter step that follows makes it large.
template <class Model, class R>
class Factors {
public:
  // NOLINTNEXTLINE(*-member-init): factorize() fills the slots
  SHOAL_INLINE explicit Factors(const Model& model) : model_(model) {}

  SHOAL_STEP void factorize(const typename Model::Slots& jacobian, R shift, R h) {
    auto& w = factors_.slot;
    SHOAL_UNROLL
    for (int k = 0, n = model_.size(), entries = model_.entries(); k < model_.slots(); ++k) {
      w[k] = k < n ? fma(-h, jacobian.slot[k], shift) : k < entries ? -h * jacobian.slot[k] : R(0);
    }
    model_.template each<Sparse::elimination>([&](int target, int left, int right) SHOAL_LAMBDA {
      if (target != left) {
        w[target] = fma(-w[left], w[right], w[target]);
      } else if (target != right) {
        w[target] = w[target] * w[right];
      } else {
        w[target] = R(1) / w[target];
      }
    });
  }

  /// Replaces b by the solution.
  SHOAL_STEP void solve(R* b) const {
    const auto& w = factors_.slot;
    model_.template each<Sparse::substitution>([&](int slot, int i, int j) SHOAL_LAMBDA {
      if (i != j) {
        b[i] = fma(-w[slot], b[j], b[i]);
      } else {
        b[i] = b[i] * w[slot];
      }
    });
  }

  /// Whether the determinant is negative, so that a real eigenvalue of h J exceeds the shift. A
  /// variable without a `rate`, such as an absent species, cannot grow, and is left out.
  [[nodiscard]] SHOAL_INLINE Mask<R> is_past_pole(const R* rate) const {
    R sign(1);
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      sign = select(rate[i] != R(0), flip_sign(sign, factors_.slot[i]), sign);
    }
    return sign < R(0);
  }

private:
  const Model& model_;
  typename Model::Slots factors_;
};

} // namespace shoal::kernel
