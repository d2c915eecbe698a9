// Many lanes on a CPU. A pack spans several vector registers, because a step is a chain of
// dependent operations and one register alone would wait on their latency.
#pragma once

#include "kernels/lanes/native.hpp"

namespace shoal::kernel {

template <int... I>
struct Indices {};
template <int N, int... I>
struct CountTo : CountTo<N - 1, N - 1, I...> {};
template <int... I>
struct CountTo<0, I...> {
  using Type = Indices<I...>;
};

/// The fewest equal registers that hold the lanes.
template <class T, int Count, int Width = native::bytes / sizeof(T)>
inline constexpr int registers_for = Count / (Count % Width == 0 ? Width : Count & -Count);

template <class T, int Count, class = typename CountTo<registers_for<T, Count>>::Type>
struct Pack;

/// The outcome of comparing two packs: all ones or all zeros in each lane.
template <class V, int... I>
struct PackMask {
  V part[sizeof...(I)];

  friend SHOAL_INLINE PackMask operator&&(const PackMask& a, const PackMask& b) {
    return {{(a.part[I] & b.part[I])...}};
  }
  friend SHOAL_INLINE PackMask operator||(const PackMask& a, const PackMask& b) {
    return {{(a.part[I] | b.part[I])...}};
  }
  friend SHOAL_INLINE PackMask operator!=(const PackMask& a, const PackMask& b) {
    return {{(a.part[I] ^ b.part[I])...}};
  }
  friend SHOAL_INLINE PackMask operator!(const PackMask& a) { return {{~a.part[I]...}}; }
  friend SHOAL_INLINE bool any(const PackMask& a) { return native::any((a.part[I] | ...)); }
  friend SHOAL_INLINE u64 lane_bits(const PackMask& a) {
    return ((native::lane_bits(a.part[I]) << I * native::width<V>) | ...);
  }
};

template <class T, int Count, int... I>
struct Pack<T, Count, Indices<I...>> {
  static constexpr int width = Count / sizeof...(I);
  using Vector = native::Vector<T, width>;
  using Mask = PackMask<decltype(Vector{} < Vector{}), I...>;
  using Unaligned [[gnu::aligned(sizeof(T))]] = Vector;
  struct Parts {};

  Vector part[sizeof...(I)];

  Pack() = default;
  // Subtracting zero is how a scalar is broadcast without losing the sign of -0.
  SHOAL_INLINE explicit Pack(T x) : part{(static_cast<void>(I), x - Vector{})...} {}
  template <class... V>
  SHOAL_INLINE explicit Pack(Parts /*tag*/, V... parts) : part{parts...} {}

  // GCC copies a struct in pieces of 16 bytes, and a wider load of those has to wait.
  SHOAL_INLINE Pack(const Pack& other) : part{other.part[I]...} {}
  SHOAL_INLINE Pack& operator=(const Pack& other) { // NOLINT(*-self-assignment, cert-oop54-cpp)
    ((part[I] = other.part[I]), ...);
    return *this;
  }
  SHOAL_INLINE static Pack load(const T* values) {
    return Pack(Parts{}, Vector(reinterpret_cast<const Unaligned*>(values)[I])...);
  }
  SHOAL_INLINE static Pack load_floats(const float* values) {
    using Floats = native::Vector<float, width>;
    using Loose [[gnu::aligned(sizeof(float))]] = Floats;
    return Pack(Parts{},
                native::convert<Vector>(Floats(reinterpret_cast<const Loose*>(values)[I]))...);
  }
  template <class Get>
  SHOAL_INLINE static Pack of(Get get) {
    return Pack(Parts{}, vector_of(get, I * width, typename CountTo<width>::Type{})...);
  }
  SHOAL_INLINE void store(T* values) const {
    ((reinterpret_cast<Unaligned*>(values)[I] = part[I]), ...);
  }

#define SHOAL_PACK_OPERATOR(op)                                                                    \
  friend SHOAL_INLINE Pack operator op(const Pack& a, const Pack& b) {                             \
    return Pack(Parts{}, (a.part[I] op b.part[I])...);                                             \
  }
#define SHOAL_PACK_COMPARISON(op)                                                                  \
  friend SHOAL_INLINE Mask operator op(const Pack& a, const Pack& b) {                             \
    return {{(a.part[I] op b.part[I])...}};                                                        \
  }
  // clang-format off
  SHOAL_PACK_OPERATOR(+) SHOAL_PACK_OPERATOR(-) SHOAL_PACK_OPERATOR(*) SHOAL_PACK_OPERATOR(/)
  SHOAL_PACK_OPERATOR(&) SHOAL_PACK_OPERATOR(|) SHOAL_PACK_OPERATOR(^)
  SHOAL_PACK_COMPARISON(<) SHOAL_PACK_COMPARISON(<=) SHOAL_PACK_COMPARISON(==)
  SHOAL_PACK_COMPARISON(>) SHOAL_PACK_COMPARISON(>=) SHOAL_PACK_COMPARISON(!=)
#undef SHOAL_PACK_OPERATOR
#undef SHOAL_PACK_COMPARISON

  friend SHOAL_INLINE Pack operator-(const Pack& a) { return Pack(Parts{}, -a.part[I]...); }
  // clang-format on
  friend SHOAL_INLINE Pack operator<<(const Pack& a, int n) {
    return Pack(Parts{}, (a.part[I] << n)...);
  }
  friend SHOAL_INLINE Pack operator>>(const Pack& a, int n) {
    return Pack(Parts{}, (a.part[I] >> n)...);
  }

  friend SHOAL_INLINE Pack select(const Mask& mask, const Pack& yes, const Pack& no) {
    return Pack(Parts{}, native::select(mask.part[I], yes.part[I], no.part[I])...);
  }
  friend SHOAL_INLINE Pack or_zero(const Mask& mask, const Pack& yes) {
    return Pack(Parts{}, native::or_zero(mask.part[I], yes.part[I])...);
  }
  friend SHOAL_INLINE Pack larger(const Pack& a, const Pack& b) {
    return Pack(Parts{}, native::larger(a.part[I], b.part[I])...);
  }
  friend SHOAL_INLINE Pack smaller(const Pack& a, const Pack& b) {
    return Pack(Parts{}, native::smaller(a.part[I], b.part[I])...);
  }
  friend SHOAL_INLINE Pack fma(const Pack& a, const Pack& b, const Pack& c) {
    return Pack(Parts{}, native::fma(a.part[I], b.part[I], c.part[I])...);
  }
  friend SHOAL_INLINE Pack sqrt(const Pack& a) {
    return Pack(Parts{}, native::sqrt(a.part[I])...);
  }

  friend SHOAL_INLINE Pack multiply_low_halves(const Pack& a, const Pack& b) {
    return Pack(Parts{}, native::multiply_low_halves(a.part[I], b.part[I])...);
  }

  friend SHOAL_INLINE void multiply_wide(const Pack& a, const Pack& factor, Pack& high, Pack& low) {
    (native::multiply_wide(a.part[I], factor.part[I], high.part[I], low.part[I]), ...);
  }

  friend SHOAL_INLINE T lane(const Pack& a, int index) {
    T value;
    __builtin_memcpy(&value, reinterpret_cast<const char*>(&a) + index * sizeof value,
                     sizeof value);
    return value;
  }
  friend SHOAL_INLINE void set_lane(Pack& a, int index, T value) {
    a.part[index / width][index % width] = value;
  }

  /// The same bits as another type of the same size.
  template <class U>
  [[nodiscard]] SHOAL_INLINE Pack<U, Count> reinterpreted() const {
    using To = Pack<U, Count>;
    return To(typename To::Parts{}, __builtin_bit_cast(typename To::Vector, part[I])...);
  }

  /// The same values as another type.
  template <class U>
  [[nodiscard]] SHOAL_INLINE Pack<U, Count> as() const {
    using To = Pack<U, Count>;
    if constexpr (To::width == width) {
      return To(typename To::Parts{}, __builtin_convertvector(part[I], typename To::Vector)...);
    } else {
      return regrouped<To>(typename CountTo<Count / To::width>::Type{},
                           typename CountTo<To::width>::Type{});
    }
  }

private:
  template <class Get, int... L>
  SHOAL_INLINE static Vector vector_of(Get get, int first, Indices<L...> /*lanes*/) {
    return Vector{get(first + L)...};
  }

  template <class To, int... J, class Lanes>
  [[nodiscard]] SHOAL_INLINE To regrouped(Indices<J...> /*parts*/, Lanes lanes) const {
    return To(typename To::Parts{}, gathered<typename To::Vector, J * To::width>(lanes)...);
  }

  /// Converts the lanes from `First` on, which are half of a part or two whole ones.
  template <class V, int First, int... L>
  [[nodiscard]] SHOAL_INLINE V gathered(Indices<L...> /*lanes*/) const {
    constexpr int from = First / width;
    if constexpr (sizeof...(L) > width) {
      return native::narrowed<V, Vector, L...>(part[from], part[from + 1]);
    } else {
#if __has_builtin(__builtin_shufflevector)
      return native::convert<V>(
          __builtin_shufflevector(part[from], part[from], (First % width + L)...));
#else
      return V{static_cast<decltype(+V{}[0])>(part[from][First % width + L])...};
#endif
    }
  }
};

template <class T, int Count>
struct LaneTraits<Pack<T, Count>> {
  using Element = T;
  template <class U>
  using With = Pack<U, Count>;
  static constexpr int count = Count;
};

template <int Count>
SHOAL_INLINE Pack<u64, Count> to_bits(Pack<double, Count> x) {
  return x.template reinterpreted<u64>();
}
template <int Count>
SHOAL_INLINE Pack<u32, Count> to_bits(Pack<float, Count> x) {
  return x.template reinterpreted<u32>();
}
template <int Count>
SHOAL_INLINE Pack<double, Count> from_bits(Pack<u64, Count> x) {
  return x.template reinterpreted<double>();
}
template <int Count>
SHOAL_INLINE Pack<float, Count> from_bits(Pack<u32, Count> x) {
  return x.template reinterpreted<float>();
}

} // namespace shoal::kernel
