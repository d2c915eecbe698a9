// The noise of a path, step by step.
#pragma once

#include "kernels/random/stream.hpp"

#if !defined(__CUDACC__)
#include "kernels/random/normal_buffer.hpp"
#endif

namespace shoal::kernel {

template <int Blocks, class R>
class NormalBuffer;

/// dW/dt over one step, for each of a model's Wiener processes.
template <int Capacity, class R>
class WhiteNoise {
public:
  SHOAL_INLINE WhiteNoise(const Columns<R>& columns, const Launch& launch)
      : stream_(columns, launch.seed), scale_(keep_here(convert<R>(1 / sqrt(launch.dt)))) {}

  /// Says that the steps up to this one will all be taken, so that a pack can draw ahead.
  SHOAL_INLINE void expect_steps(i64 end) { end_ = end; }

  /// One or two processes share a block among steps; more take whole blocks each step.
  /// `follows` says that the last call was for the step before.
  SHOAL_INLINE void draw(int processes, i64 step, [[maybe_unused]] bool follows) {
    if constexpr (is_pack) {
      draw_from_buffer(step);
    } else {
      draw_alone(processes, step, follows);
    }
  }

  /// One uniform in 2^25 rounds to 1, which makes its normals zero, with a random sign. They stand
  /// for values below 2^-12, and get half of that, so that sign(w) is never 0.
  SHOAL_INLINE void avoid_zero(int processes) {
    SHOAL_UNROLL
    for (int j = 0; j < processes; ++j) {
      white_[j] = select(white_[j] == R(0), flip_sign(R(0x1p-13F), white_[j]), white_[j]);
    }
  }

  [[nodiscard]] SHOAL_INLINE const R* values() const { return white_; }

private:
  using Single = typename RandomStream<R>::Single;
  static constexpr bool is_pack = LaneTraits<R>::count > 1;
  /// The normals that a step uses up, and the blocks of as many whole steps as a pack draws at
  /// once.
  static constexpr int stride = Capacity <= 2 ? Capacity : (Capacity + 3) / 4 * 4;
  static constexpr int most_blocks = stride <= 4    ? 8
                                     : stride <= 32 ? 32 / stride * (stride / 4)
                                                    : stride / 4;

  SHOAL_INLINE void draw_from_buffer(i64 step) {
    const i64 position = step * stride;
    if (__builtin_expect(!stream_.holds(position, position + stride), 0)) {
      const i64 left = ((larger(end_, step + 1) * stride + 3) >> 2) - (position >> 2);
      stream_.fill(position >> 2, static_cast<int>(smaller<i64>(left, most_blocks)));
    }
    SHOAL_UNROLL
    for (int j = 0; j < Capacity; ++j) {
      white_[j] = scale_ * stream_.at(position + j);
    }
  }

  SHOAL_INLINE void draw_alone(int processes, i64 step, bool follows) {
    if (processes <= 2) {
      const i64 position = step * processes;
      if (position % 4 == 0 || !follows) {
        stream_.normals(position >> 2, block_);
      }
      const bool late = (position & 2) != 0;
      const Single first = late ? block_[2] : block_[0];
      const Single second = late ? block_[3] : block_[1];
      white_[0] = scale_ * convert<R>((position & 1) != 0 ? second : first);
      white_[1] = scale_ * convert<R>(second);
      return;
    }
    const int blocks = (processes + 3) / 4;
    SHOAL_UNROLL
    for (int b = 0; b < blocks; ++b) {
      stream_.normals(step * blocks + b, block_);
      SHOAL_UNROLL
      for (int i = 0; i < 4; ++i) {
        white_[4 * b + i] = scale_ * convert<R>(block_[i]);
      }
    }
  }

  Choose<is_pack, NormalBuffer<most_blocks, R>, RandomStream<R>> stream_;
  i64 end_ = 0;
  R scale_;
  Single block_[4] = {};
  R white_[Capacity + 4];
};

} // namespace shoal::kernel
