// Operations on the values of a state. `system` gives their number.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/math/basic.hpp"

namespace shoal::kernel {

/// The model within a system, or within whatever else wraps one as its `model`.
template <class T>
SHOAL_INLINE const auto& base_of(const T& wrapper) {
  if constexpr (requires { wrapper.model; }) {
    return base_of(wrapper.model);
  } else {
    return wrapper;
  }
}

/// These two serve decltype, as std::decay_t and std::declval would.
template <class T>
SHOAL_SHARED T plain_type_of(const T&);
template <class T>
SHOAL_SHARED const T& instance_of();
template <class T>
using BaseOf = decltype(plain_type_of(base_of(instance_of<T>())));

/// Whether a model may have delays. See kernels/delays/past.hpp.
template <class Model>
inline constexpr bool has_past = requires {
  Model::read_capacity;
};

template <class Model>
SHOAL_SHARED int most_reads() {
  if constexpr (has_past<Model>) {
    return Model::read_capacity;
  }
  return 0;
}

/// The number of its delayed values.
template <class Model>
SHOAL_INLINE int count_reads([[maybe_unused]] const Model& model) {
  if constexpr (has_past<Model>) {
    return model.reads();
  }
  return 0;
}

/// A state that fails beyond this size has diverged, whatever the equations made of it.
template <class R>
SHOAL_INLINE R huge_state() {
  return by_precision<R>(1e75, 1e12);
}

/// out = x + h * rate
template <class System, class R>
SHOAL_INLINE void displace(const System& system, const R* x, R h, const R* rate, R* out) {
  SHOAL_UNROLL
  for (int i = 0, n = system.size(); i < n; ++i) {
    out[i] = fma(h, rate[i], x[i]);
  }
}

/// sum += more. It has the bits of displace() with h = 1, and leaves the multipliers free.
template <class System, class R>
SHOAL_INLINE void add_to(const System& system, const R* more, R* sum) {
  SHOAL_UNROLL
  for (int i = 0, n = system.size(); i < n; ++i) {
    sum[i] = sum[i] + more[i];
  }
}

template <class System, class R>
SHOAL_INLINE void copy(const System& system, const R* from, R* to) {
  SHOAL_UNROLL
  for (int i = 0, n = system.size(); i < n; ++i) {
    to[i] = from[i];
  }
}

template <class System, class R>
SHOAL_INLINE void copy_where(Mask<R> lanes, const System& system, const R* from, R* to) {
  SHOAL_UNROLL
  for (int i = 0, n = system.size(); i < n; ++i) {
    to[i] = select(lanes, from[i], to[i]);
  }
}

template <class System, class R>
SHOAL_INLINE Mask<R> all_finite(const System& system, const R* x) {
  R poison(0); // 0 * x is NaN unless x is finite
  SHOAL_UNROLL
  for (int i = 0, n = system.size(); i < n; ++i) {
    poison = fma(x[i], R(0), poison);
  }
  return poison == R(0);
}

template <class System, class R>
SHOAL_INLINE void load_state(const System& system, const Columns<R>& columns, R* x) {
  SHOAL_UNROLL
  for (int i = 0, n = system.size(); i < n; ++i) {
    x[i] = columns.load(state_row + i);
  }
}

/// The least and the greatest value of each variable.
template <int Capacity, class R>
struct Range {
  R low[Capacity];
  R high[Capacity];

  /// It passes over NaN.
  template <class System>
  SHOAL_INLINE void widen(const System& system, const R* x) {
    SHOAL_UNROLL
    for (int i = 0, n = system.size(); i < n; ++i) {
      low[i] = smaller(x[i], low[i]);
      high[i] = larger(x[i], high[i]);
    }
  }

  template <class System>
  SHOAL_INLINE void widen(const System& system, const R* x, Mask<R> lanes) {
    R values[Capacity];
    SHOAL_UNROLL
    for (int i = 0, n = system.size(); i < n; ++i) {
      values[i] = select(lanes, x[i], not_a_number<R>());
    }
    widen(system, values);
  }
};

} // namespace shoal::kernel
