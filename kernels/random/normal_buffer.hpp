// The normals of a CPU's pack of paths, for several steps at a time. They are those of
// RandomStream::normals(). Made in short loops of their own, they need no spills, and the long
// chains of the logarithm run side by side.
#pragma once

#include "kernels/lanes/pack.hpp"
#include "kernels/random/stream.hpp"

namespace shoal::kernel {

/// It holds up to `Blocks` blocks of four normals for each lane of R.
template <int Blocks, class R>
class NormalBuffer {
public:
  // NOLINTNEXTLINE(*-member-init): fill() writes the arrays
  SHOAL_INLINE NormalBuffer(const Columns<R>& columns, u64 seed) : keys_(seed) {
    convert<Like<u32, R>>(whole_number(columns, path_row)).store(path_);
    convert<Like<u32, R>>(whole_number(columns, cell_row)).store(cell_);
  }

  /// Whether it has the normals from this position to before `end`.
  [[nodiscard]] SHOAL_INLINE bool holds(i64 position, i64 end) const {
    return position >= first_ && end <= end_;
  }

  [[nodiscard]] SHOAL_INLINE R at(i64 position) const {
    return R::load_floats(normals_[position & 1] + ((position - first_) >> 1) * lanes);
  }

  SHOAL_OUTLINE void fill(i64 first_block, int blocks) {
    first_ = 4 * first_block;
    end_ = 4 * (first_block + blocks);
    const int count = 2 * blocks * lanes;
    draw_words(first_block, blocks);
    for (int k = count; k % chunk != 0; ++k) {
      words_[0][k] = words_[1][k] = 0;
    }
    using F = Pack<float, chunk>;
    SHOAL_NO_UNROLL
    for (int k = 0; k < count; k += chunk) {
      log_of(split_normal(uniform<F>(Bits<F>::load(words_[0] + k)))).store(normals_[0] + k);
    }
    using G = Pack<float, chunk / 2>;
    SHOAL_NO_UNROLL
    for (int k = 0; k < count; k += chunk / 2) {
      G pair[2];
      normal_pair_from<G>(G::load(normals_[0] + k), Bits<G>::load(words_[1] + k), pair);
      pair[0].store(normals_[0] + k);
      pair[1].store(normals_[1] + k);
    }
  }

private:
  static constexpr int lanes = LaneTraits<R>::count;
  static constexpr int per_vector = native::bytes / 4;
  static constexpr int chunk = 4 * per_vector;
  static constexpr int room = (2 * Blocks * lanes + chunk - 1) / chunk * chunk;

  SHOAL_INLINE void draw_words(i64 first_block, int blocks) {
    constexpr int group = lanes % (2 * per_vector) == 0 ? 2 * per_vector : lanes;
    using U = Pack<u32, group>;
    SHOAL_NO_UNROLL
    for (int lane = 0; lane < lanes; lane += group) {
      SHOAL_NO_UNROLL
      for (int b = 0; b < blocks;) { // A run ends where the block's upper word changes.
        const PhiloxRun<U> run(static_cast<u32>((first_block + b) >> 32), U::load(path_ + lane),
                               U::load(cell_ + lane), keys_);
        SHOAL_NO_UNROLL
        do {
          const Words<U> bits = run.at(static_cast<u32>(first_block + b), keys_);
          SHOAL_UNROLL_ALWAYS
          for (int k = 0; k < 4; ++k) {
            bits.word[k].store(words_[k & 1] + (2 * b + k / 2) * lanes + lane);
          }
        } while (++b < blocks && static_cast<u32>(first_block + b) != 0);
      }
    }
  }

  alignas(native::bytes) u32 words_[2][room]; ///< For the radius, and for the angle.
  alignas(native::bytes) float normals_[2][room];
  alignas(native::bytes) u32 path_[lanes];
  alignas(native::bytes) u32 cell_[lanes];
  RoundKeys keys_;
  i64 first_ = 0;
  i64 end_ = 0;
};

} // namespace shoal::kernel
