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

/// The rounds from `First` on.
template <int First, class U>
SHOAL_INLINE Words<U> philox_rounds(U c0, U c1, U c2, U c3, const RoundKeys& keys) {
  // The words are named one by one, since GCC would copy an array of packs in every round.
  const RoundKeys& held = *keep_in_memory(&keys);
  SHOAL_UNROLL_ALWAYS
  for (int round = First; round < 10; ++round) {
    const U keyed1 = c1 ^ U(held.key[round][0]);
    const U keyed3 = c3 ^ U(held.key[round][1]);
    U first;
    U second;
    multiply_words(c0, U(held.multiplier[0]), first, c3);
    multiply_words(c2, U(held.multiplier[1]), second, c1);
    c0 = second ^ keyed1;
    c2 = first ^ keyed3;
  }
  return {{c0, c1, c2, c3}};
}

template <class U>
SHOAL_INLINE Words<U> philox(const Words<U>& counter, const RoundKeys& keys) {
  const U* c = counter.word;
#if defined(SHOAL_HAS_CURAND)
  const uint4 bits = curand_Philox4x32_10(uint4{u32(c[0]), u32(c[1]), u32(c[2]), u32(c[3])},
                                          uint2{u32(keys.key[0][0]), u32(keys.key[0][1])});
  return {{bits.x, bits.y, bits.z, bits.w}};
#else
  return philox_rounds<0>(c[0], c[1], c[2], c[3], keys);
#endif
}

/// The same for counters that differ only in their first word, which all lanes share. Three of the
/// four products in the first two rounds are then known ahead, or scalar.
template <class U>
class PhiloxRun {
public:
  SHOAL_INLINE PhiloxRun(u32 second, U third, U fourth, const RoundKeys& keys) {
    U high;
    multiply_words(third, U(keys.multiplier[1]), high, mixed_);
    multiply_words(high ^ U(second ^ keys.key[0][0]), U(keys.multiplier[0]), high_, low_);
    mixed_ = mixed_ ^ U(keys.key[1][0]);
    high_ = high_ ^ U(keys.key[1][1]);
    fourth_ = fourth ^ U(keys.key[0][1]);
  }

  [[nodiscard]] SHOAL_INLINE Words<U> at(u32 first, const RoundKeys& keys) const {
    const u64 product = u64{first} * keys.multiplier[0];
    U high;
    U low;
    multiply_words(fourth_ ^ U(static_cast<u32>(product >> 32)), U(keys.multiplier[1]), high, low);
    return philox_rounds<2>(high ^ mixed_, low, high_ ^ U(static_cast<u32>(product)), low_, keys);
  }

private:
  U mixed_;
  U high_;
  U low_;
  U fourth_;
};

} // namespace shoal::kernel
