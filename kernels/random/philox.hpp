// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): 128 random bits as a pure function of a
// counter and a key. A GPU calls cuRAND's; the version here is tested equal to it.
#pragma once

#include "kernels/lanes/scalar.hpp"

#if defined(__CUDACC__) && __has_include(<curand_philox4x32_x.h>)
#include <curand_philox4x32_x.h>
#define SHOAL_HAS_CURAND
#endif

namespace shoal::kernel {

/// Four words of 32 bits, each in the low half of a 64-bit lane, where a vector unit multiplies
/// them. The high halves mean nothing.
template <class U>
struct Words {
  U word[4];
};

template <class U>
SHOAL_INLINE Words<U> philox(Words<U> counter, u64 key) {
  u32 low = static_cast<u32>(key);
  u32 high = static_cast<u32>(key >> 32);
  U* c = counter.word;
#if defined(SHOAL_HAS_CURAND)
  const uint4 bits =
      curand_Philox4x32_10(uint4{u32(c[0]), u32(c[1]), u32(c[2]), u32(c[3])}, uint2{low, high});
  return {{bits.x, bits.y, bits.z, bits.w}};
#else
  SHOAL_UNROLL
  for (int round = 0; round < 10; ++round) {
    const U first = multiply_low_halves(c[0], U(0xd2511f53));
    const U second = multiply_low_halves(c[2], U(0xcd9e8d57));
    c[0] = (second >> 32) ^ c[1] ^ U(low);
    c[1] = second;
    c[2] = (first >> 32) ^ c[3] ^ U(high);
    c[3] = first;
    low += 0x9e3779b9;
    high += 0xbb67ae85;
  }
  return counter;
#endif
}

} // namespace shoal::kernel
