// Sobol's sequence with Owen's scrambling. A point is a pure function of its number.
#pragma once

#include "kernels/portability.hpp"

namespace shoal::kernel {

/// One dimension, as whole numbers in a table of doubles: a direction number for each bit of the
/// index, with its own bits in reverse order, and then two keys.
struct SobolDimension {
  static constexpr int index_bits = 24;
  static constexpr int size = index_bits + 2;

  const double* entries;

  SHOAL_INLINE static u32 reversed(u32 bits) {
    u32 mask = 0xffffffff;
    SHOAL_UNROLL_ALWAYS
    for (int width = 16; width > 0; width /= 2) {
      mask ^= mask << width;
      bits = (bits >> width & mask) | (bits << width & ~mask);
    }
    return bits;
  }

  /// Strictly between 0 and 1.
  [[nodiscard]] SHOAL_INLINE double at(u32 index) const {
    u32 x = 0;
    SHOAL_NO_UNROLL
    for (int bit = 0; index >> bit != 0; ++bit) {
      x ^= entry(bit) * (index >> bit & 1);
    }
    // In a sum or a product, each bit depends on the lower ones alone, as Owen's scrambling asks of
    // the digits (Burley, J. Comput. Graph. Tech. 9 (2020) 1, with Vegdahl's multipliers).
    x ^= x * 0x3d20adea;
    x += entry(index_bits);
    x *= entry(index_bits + 1) | 1;
    x ^= x * 0x05526c56;
    x ^= x * 0x53a22864;
    return (static_cast<double>(reversed(x)) + 0.5) * 0x1p-32;
  }

private:
  [[nodiscard]] SHOAL_INLINE u32 entry(int k) const {
    return static_cast<u32>(static_cast<i64>(entries[k]));
  }
};

} // namespace shoal::kernel
