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

/// The keys and multipliers of all rounds. A vector unit takes them from memory with one
/// instruction, where GCC would build each anew in a scalar register.
struct RoundKeys {
  u64 key[10][2];
  u64 multiplier[2] = {0xd2511f53, 0xcd9e8d57};

  SHOAL_INLINE RoundKeys(u64 seed) { // NOLINT(*-explicit-*, *-member-init)
    SHOAL_UNROLL_ALWAYS
    for (u32 round = 0; round < 10; ++round) {
      key[round][0] = static_cast<u32>(seed) + round * 0x9e3779b9;
      key[round][1] = static_cast<u32>(seed >> 32) + round * 0xbb67ae85;
    }
  }
};

template <class U>
SHOAL_INLINE Words<U> philox(Words<U> counter, const RoundKeys& keys) {
  U* c = counter.word;
#if defined(SHOAL_HAS_CURAND)
  const uint4 bits = curand_Philox4x32_10(uint4{u32(c[0]), u32(c[1]), u32(c[2]), u32(c[3])},
                                          uint2{u32(keys.key[0][0]), u32(keys.key[0][1])});
  return {{bits.x, bits.y, bits.z, bits.w}};
#else
  const RoundKeys& held = *keep_in_memory(&keys);
  SHOAL_UNROLL
  for (const auto& key : held.key) {
    const U first = multiply_low_halves(c[0], U(held.multiplier[0]));
    const U second = multiply_low_halves(c[2], U(held.multiplier[1]));
    c[0] = (second >> 32) ^ (c[1] ^ U(key[0]));
    c[1] = second;
    c[2] = (first >> 32) ^ (c[3] ^ U(key[1]));
    c[3] = first;
  }
  return counter;
#endif
}

} // namespace shoal::kernel
