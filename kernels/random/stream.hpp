// A path's random numbers: a pure function of the seed, the cell, the path and their position.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/math/exponential.hpp"
#include "kernels/math/trigonometric.hpp"
#include "kernels/random/philox.hpp"

namespace shoal::kernel {

/// (bits + 1/2)/2^32, so never 0. The halves are converted apart, since both convert exactly.
template <class F>
SHOAL_INLINE F uniform(Bits<F> bits) {
  const F high = from_bits((bits >> 16) | to_bits(F(0x1p7F))) - F(0x1p7F);
  const F low = from_bits((bits & Bits<F>(0xffff)) | to_bits(F(0x1p-9F))) - F(0x1p-9F - 0x1p-33F);
  return high + low;
}

/// Box and Muller's two normals, from the logarithm of a uniform and a word.
template <class F>
SHOAL_INLINE void normal_pair_from(F logarithm, Bits<F> for_angle, F* out) {
  const F radius = sqrt(F(-2) * logarithm);
  // The low 23 bits give an angle within pi/4 of zero, and the top two turn it to any quadrant.
  const F unit = from_bits((for_angle & Bits<F>(0x7fffff)) | to_bits(F(1))) - F(1.5F);
  const F angle = fma(unit, half_pi_high<F>(), F(0x1.921fb6p-24F));
  const F signed_radius = flip_sign(radius, from_bits(for_angle));
  const F along = signed_radius * small_cos(angle);
  const F across = signed_radius * small_sin(angle);
  const Mask<F> swapped = (for_angle & Bits<F>(0x40000000)) == Bits<F>(0);
  out[0] = select(swapped, across, along);
  out[1] = select(swapped, along, across);
}

/// The same from two words, in single precision. They reach 6.76 deviations.
template <class F>
SHOAL_INLINE void normal_pair(Bits<F> for_radius, Bits<F> for_angle, F* out) {
  normal_pair_from(log_of(split_normal(uniform<F>(for_radius))), for_angle, out);
}

/// A row's whole number, in the low half of each lane.
template <class R>
SHOAL_INLINE Like<u64, R> whole_number(const Columns<R>& columns, int row) {
  return to_bits(columns.template load<Wide<R>>(row) + whole_limit<Wide<R>>());
}

/// One path's random numbers, in blocks of four.
template <class R>
class RandomStream {
public:
  using Single = Like<float, R>;
  using U = Like<u64, R>;

  SHOAL_INLINE RandomStream(const Columns<R>& columns, u64 seed)
      : path_(whole_number(columns, path_row)), cell_(whole_number(columns, cell_row)),
        keys_(seed) {}

  SHOAL_STEP void normals(u64 block, Single* out) const {
    const Words<U> bits = draw(block);
    const auto word = [&](int k) SHOAL_LAMBDA { return convert<Bits<Single>>(bits.word[k]); };
    normal_pair<Single>(word(0), word(1), out);
    normal_pair<Single>(word(2), word(3), out + 2);
  }

  /// A number that belongs to the path from this step on, from a block that no step reaches.
  [[nodiscard]] SHOAL_OUTLINE R spare_uniform(i64 step) const {
    return convert<R>(
        uniform<Single>(convert<Bits<Single>>(draw(~static_cast<u64>(step)).word[0])));
  }

  [[nodiscard]] SHOAL_INLINE Words<U> draw(u64 block) const {
    return philox(Words<U>{{U(block), U(block >> 32), path_, cell_}}, keys_);
  }

private:
  U path_;
  U cell_;
  RoundKeys keys_;
};

} // namespace shoal::kernel
