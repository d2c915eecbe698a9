// A stable merge sort by a team. Each member makes an equal share of every round's output, and
// finds its place in the two runs by bisection (the merge path of Odeh et al., IPDPSW 2012).
#pragma once

#include "kernels/math/basic.hpp"
#include "kernels/operation.hpp"

namespace shoal::kernel {

struct Keyed {
  u64 key;
  i64 index;
};

/// Keys are in the order of the numbers. This one comes after all of them.
inline constexpr u64 last_key = ~u64{0};

template <class R>
SHOAL_INLINE Bits<R> key_of(R value) {
  const Bits<R> bits = to_bits(value + R(0)); // -0 becomes 0.
  return bits ^ ((Bits<R>(0) - (bits >> 63)) | sign_bit<R>());
}

/// The doubles of scratch that sorting takes.
SHOAL_SHARED i64 room_to_sort(i64 count) {
  return 4 * count;
}

/// Makes the outputs from `at` up to `stop` of merging the runs left..middle and middle..right.
SHOAL_INLINE void merge(const Keyed* from, Keyed* to, i64 left, i64 middle, i64 right, i64 at,
                        i64 stop) {
  i64 i = larger(left, at - (right - middle));
  for (i64 high = smaller(at, middle); i < high;) {
    const i64 tried = (i + high) / 2;
    const bool is_taken = from[tried].key <= from[middle + at - tried - 1].key;
    i = is_taken ? tried + 1 : i;
    high = is_taken ? high : tried;
  }
  i64 j = middle + at - i;
  for (; at < stop && i < middle && j < right; ++at) {
    const i64 takes_right = from[j].key < from[i].key ? 1 : 0;
    to[at] = from[i + ((j - i) & -takes_right)]; // A branch would be a toss of a coin.
    i += 1 - takes_right;
    j += takes_right;
  }
  for (i64 rest = i < middle ? i : j; at < stop; ++at, ++rest) {
    to[at] = from[rest];
  }
}

struct Sorted {
  const Keyed* order;
  i64 count; ///< Of those with another key than last_key.
};

/// Sorts 0 to `count` by `key(index)`.
template <class Key>
SHOAL_INLINE Sorted sort(const Team& team, i64 count, double* room, Key key) {
  auto* from = reinterpret_cast<Keyed*>(room);
  Keyed* to = from + count;
  team.each(count, [&](i64 k) SHOAL_LAMBDA { from[k] = {key(k), k}; });
  const i64 share = divide_up(count, team.size);
  const i64 end = smaller(share * (team.member + 1), count);
  for (i64 width = 1; width < count; width *= 2) {
    for (i64 at = share * team.member; at < end;) {
      const i64 left = at & -(2 * width);
      const i64 right = smaller(left + 2 * width, count);
      merge(from, to, left, smaller(left + width, count), right, at, smaller(right, end));
      at = right;
    }
    Team::sync();
    Keyed* merged = to;
    to = from;
    from = merged;
  }
  i64 kept = 0;
  for (i64 high = count; kept < high;) {
    const i64 tried = (kept + high) / 2;
    kept = from[tried].key != last_key ? tried + 1 : kept;
    high = from[tried].key != last_key ? high : tried;
  }
  return {from, kept};
}

/// How many of these ascending values lie below one. `values` may be anything with [].
template <class Values>
SHOAL_INLINE i64 count_below(const Values& values, i64 count, double value) {
  i64 below = 0;
  for (; count > 1; count -= count / 2) {
    below += values[below + count / 2 - 1] < value ? count / 2 : 0;
  }
  return below + (count > 0 && values[below] < value ? 1 : 0);
}

} // namespace shoal::kernel
