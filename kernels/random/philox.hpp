// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): 128 random bits as a pure function of a
// counter and a key. A GPU calls cuRAND's; the version here is tested equal to it.
#pragma once

#include "kernels/lanes/scalar.hpp"

#if defined(__CUDACC__) && __has_include(<curand_philox4x32_x.h>)
#include <curand_philox4x32_x.h>
#define SHOAL_HAS_CURAND
#endif

namespace shoal::kernel {

/// Four words of 32 bits. In lanes of 64 bits, the high halves mean nothing.
template <class U>
struct Words {
  U word[4];
};

/// The keys and multipliers of all rounds. A vector unit takes them from memory with one
/// instruction, where GCC would build each anew in a scalar register.
struct RoundKeys {
  u32 key[10][2];
  u32 multiplier[2] = {0xd2511f53, 0xcd9e8d57};

  SHOAL_INLINE RoundKeys(u64 seed) { // NOLINT(*-explicit-*, *-member-init)
    SHOAL_UNROLL_ALWAYS
    for (u32 round = 0; round < 10; ++round) {
      key[round][0] = static_cast<u32>(seed) + round * 0x9e3779b9;
      key[round][1] = static_cast<u32>(seed >> 32) + round * 0xbb67ae85;
    }
  }
};

template <class U>
SHOAL_INLINE void multiply_words(U word, U factor, U& high, U& low) {
  if constexpr (sizeof(Element<U>) == 8) {
    low = multiply_low_halves(word, factor);
    high = low >> 32;
  } else {
    multiply_wide(word, factor, high, low);
  }
}

template <class U>
SHOAL_INLINE Words<U> philox(const Words<U>& counter, const RoundKeys& keys) {
  // Named one by one, since GCC would copy an array of packs through memory in every round.
  U c0 = counter.word[0];
  U c1 = counter.word[1];
  U c2 = counter.word[2];
  U c3 = counter.word[3];
#if defined(SHOAL_HAS_CURAND)
  const uint4 bits = curand_Philox4x32_10(uint4{u32(c0), u32(c1), u32(c2), u32(c3)},
                                          uint2{u32(keys.key[0][0]), u32(keys.key[0][1])});
  return {{bits.x, bits.y, bits.z, bits.w}};
#else
  const RoundKeys& held = *keep_in_memory(&keys);
  SHOAL_UNROLL_ALWAYS
  for (const auto& key : held.key) {
    const U keyed1 = c1 ^ U(key[0]);
    const U keyed3 = c3 ^ U(key[1]);
    U first;
    U second;
    multiply_words(c0, U(held.multiplier[0]), first, c3);
    multiply_words(c2, U(held.multiplier[1]), second, c1);
    c0 = second ^ keyed1;
    c2 = first ^ keyed3;
  }
  return {{c0, c1, c2, c3}};
#endif
}

} // namespace shoal::kernel
