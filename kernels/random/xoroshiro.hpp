// xoroshiro128++ (Blackman and Vigna, ACM Trans. Math. Softw. 47 (2021) 36). It takes a third of
// Philox's work, which would be half of a jump's. Philox gives each path its first state.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace shoal::kernel {

template <class U>
struct Xoroshiro {
  U first;
  U second;

  [[nodiscard]] SHOAL_INLINE U bits() const { return rotated(first + second, 17) + first; }

  [[nodiscard]] SHOAL_INLINE Xoroshiro next() const {
    const U mixed = first ^ second;
    return {rotated(first, 49) ^ mixed ^ (mixed << 21), rotated(mixed, 28)};
  }

  template <class Lanes>
  SHOAL_INLINE void advance(Lanes lanes) {
    const Xoroshiro moved = next();
    first = select(lanes, moved.first, first);
    second = select(lanes, moved.second, second);
  }

private:
  SHOAL_INLINE static U rotated(U x, int by) { return (x << by) | (x >> (64 - by)); }
};

} // namespace shoal::kernel
