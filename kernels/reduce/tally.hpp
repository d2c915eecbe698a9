// Adds values to the sums of a Distribution. Each lane takes a sample of its own.
#pragma once

#include "kernels/reduce/distribution.hpp"

namespace shoal::kernel {

struct Tally {
  const double* plan;
  const double* values;
  double* powers; ///< These are replaced,
  double* counts; ///< and these added to. Other samples may share them.
};

/// Finds a value's place among the knots without a branch.
class KnotTree {
public:
  /// In Eytzinger's layout, node k has the children 2 k and 2 k + 1.
  SHOAL_INLINE void fill(const double* knots) {
    for (int level = 1, span = leaves; level < leaves; level *= 2, span /= 2) {
      for (int k = 0; k < level; ++k) {
        keys_[level + k] = key_of(knots[k * span + span / 2 - 1]);
      }
    }
  }

  [[nodiscard]] SHOAL_INLINE u64 knots_below(u64 key) const {
    u64 node = 1;
    SHOAL_UNROLL_ALWAYS
    for (int level = 0; level < depth; ++level) {
#if defined(__x86_64__) && !defined(__CUDACC__) // GCC would take twice the instructions.
      asm("cmp %1, %2\n\tadc %0, %0" : "+r"(node) : "r"(key), "m"(keys_[node]) : "cc");
#else
      node = 2 * node + static_cast<u64>(keys_[node] < key);
#endif
    }
    return node - leaves;
  }

private:
  static constexpr int depth = 6;
  static constexpr int leaves = 1 << depth;
  static_assert(leaves == Distribution::knots + 1);

  u64 keys_[leaves];
};

/// Sums the powers of `count` values in their order. What is not finite is left out.
template <class R>
SHOAL_CALLED void sum_powers(const Tally* tallies, i64 count) {
  using D = Distribution;
  const R centre = from_lanes<R>([&](int i) SHOAL_LAMBDA { return tallies[i].plan[D::centre]; });
  const R unit = from_lanes<R>([&](int i) SHOAL_LAMBDA { return 1 / tallies[i].plan[D::scale]; });
  R sums[D::least] = {};
  R low = infinity<R>();
  R high = -low;
  for (i64 k = 0; k < count; ++k) {
    const R given = from_lanes<R>([&](int i) SHOAL_LAMBDA { return tallies[i].values[k]; });
    const R value = fma(given, R(0), given); // NaN unless it is finite.
    low = smaller(value, low);
    high = larger(value, high);
    const R z = select(!is_nan(value), (value - centre) * unit, R(0));
    const R z2 = z * z;
    const R z4 = z2 * z2;
    const R terms[] = {select(!is_nan(value), R(1), R(0)),
                       z,
                       z2,
                       z2 * z,
                       z4,
                       z4 * z,
                       z4 * z2,
                       z4 * (z2 * z),
                       z4 * z4};
    SHOAL_UNROLL_ALWAYS
    for (int power = 0; power < D::least; ++power) {
      sums[power] = sums[power] + terms[power];
    }
  }
  const auto put = [&](int place, R lanes) SHOAL_LAMBDA {
    for (int i = 0; i < LaneTraits<R>::count; ++i) {
      tallies[i].powers[place] = lane(lanes, i);
    }
  };
  SHOAL_UNROLL_ALWAYS
  for (int power = 0; power < D::least; ++power) {
    put(power, sums[power]);
  }
  put(D::least, select(sums[0] > R(0), low, R(0)));
  put(D::most, select(sums[0] > R(0), high, R(0)));
}

/// Counts the finite values of one sample by knots and by bins, a vector of them at a time.
template <class R>
SHOAL_CALLED void count_values(const Distribution& distribution, const Tally& tally, i64 count) {
  using D = Distribution;
  constexpr int lanes = LaneTraits<R>::count;
  KnotTree tree;
  tree.fill(tally.plan + D::first_knot);
  const R edge(tally.plan[D::first_edge]);
  const R per_bin(1 / tally.plan[D::bin_width]);
  const R last_bin(distribution.bins - 1.0);
  const double ceiling = distribution.ceiling;
  const double* values = tally.values;
  double* counts = tally.counts;
  const auto add = [&](R value, auto has_knot, auto has_bin) SHOAL_LAMBDA {
    const R bin = smaller(larger((value - edge) * per_bin, R(0)), last_bin);
    const Bits<R> key = key_of(value);
    SHOAL_UNROLL_ALWAYS
    for (int i = 0; i < lanes; ++i) {
      if (has_knot(lane(value, i))) {
        count_one(counts + tree.knots_below(lane(key, i)));
        if (has_bin(lane(value, i))) {
          count_one(counts + D::knots + 1 + static_cast<i64>(lane(bin, i)));
        }
      }
    }
  };
  const auto always = [](double /*value*/) SHOAL_LAMBDA { return true; };
  for (i64 first = 0; first < count; first += lanes) {
    const R value = first + lanes <= count
                        ? from_lanes<R>([&](int i) SHOAL_LAMBDA { return values[first + i]; })
                        : from_lanes<R>([&](int i) SHOAL_LAMBDA {
                            return first + i < count ? values[first + i] : not_a_number<double>();
                          });
    if (lanes > 1 && !any(!(value > -infinity<R>() && value < R(ceiling)))) {
      add(value, always, always);
    } else {
      add(
          value, [](double x) SHOAL_LAMBDA { return is_finite(x); },
          [&](double x) SHOAL_LAMBDA { return x < ceiling; });
    }
  }
}

SHOAL_INLINE void add_values(const Distribution& distribution, const Tally& tally, i64 count) {
  sum_powers<double>(&tally, count);
  count_values<double>(distribution, tally, count);
}

} // namespace shoal::kernel
