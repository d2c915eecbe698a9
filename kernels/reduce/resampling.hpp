// The weighted ensemble's step (Huber and Kim, 1996): split the paths that are ahead, and merge
// the others, so that every weight's expectation is kept.
#pragma once

#include "kernels/math/eigenvalues.hpp"
#include "kernels/reduce/sort.hpp"

namespace shoal::kernel {

struct Offspring {
  i64 parent;
  double weight;
};

/// The paths from `begin` in the order of progress, whose copies start at `first_child`.
struct Bin {
  i64 begin;
  i64 first_child;
};

/// Let W be the weight of a path and of all that are level with it or ahead. The paths up to W get
/// 4 + c ln(W/W_first) copies in all, with c such that the total stays the same. W_first is at
/// least 1e-280 of the total, to keep weights from underflowing. A last entry closes the bins,
/// whose number this gives.
SHOAL_CALLED i64 make_bins(const double* ahead, i64 alive, i64 count, Bin* bins) {
  constexpr int per_bin = 4;
  const double first = scalar_log(larger(ahead[alive - 1] * 1e-280, ahead[0]));
  const double depth = scalar_log(ahead[alive - 1]) - first;
  const double per_unit = static_cast<double>(count - per_bin) / larger(1e-9, depth);
  i64 number = 0;
  for (bins[0] = {0, 0}; bins[number].begin < alive; ++number) {
    // A bin ends at the first path for which that number exceeds the copies made so far.
    const auto [begin, made] = bins[number];
    const double goal = scalar_exp(first + static_cast<double>(made) / per_unit) * (1 - 1e-12);
    i64 end = smaller(begin + count_below(ahead + begin, alive - begin, goal) + 1, alive);
    while (end < alive && ahead[end] == ahead[end - 1]) {
      ++end;
    }
    const double earned = floor(per_bin + (scalar_log(ahead[end - 1]) - first) * per_unit + 0.5);
    const i64 total = larger(static_cast<i64>(earned), made + 1);
    bins[number + 1] = total >= count || end == alive ? Bin{alive, count} : Bin{end, total};
  }
  return number;
}

/// The doubles of scratch that resample() takes.
SHOAL_SHARED i64 room_to_resample(i64 count) {
  return room_to_sort(count) + 3 * count + 4;
}

/// Draws as many paths as there are weights, of which some may be zero. False if all are. The bins
/// are even in the logarithm of the weight that is further ahead, so they need no scale. Within a
/// bin, the copies have equal weights and are drawn by systematic resampling, with `uniform(bin)`.
template <class Uniform>
SHOAL_INLINE bool resample(const Team& team, const double* progress, const double* weights,
                           i64 count, Uniform uniform, double* room, Offspring* children) {
  const Sorted sorted = sort(team, count, room, [&](i64 k) SHOAL_LAMBDA {
    return weights[k] > 0 ? key_of(is_nan(progress[k]) ? infinity<double>() : -progress[k])
                          : last_key;
  });
  if (sorted.count == 0) {
    return false;
  }
  const auto weight = [&](i64 k) SHOAL_LAMBDA { return weights[sorted.order[k].index]; };
  double* ahead = room + room_to_sort(count);
  double& bin_count = ahead[count];
  auto* bins = reinterpret_cast<Bin*>(ahead + count + 2);
  if (team.leads()) {
    double sum = 0;
    for (i64 k = 0; k < sorted.count; ++k) {
      ahead[k] = sum += weight(k);
    }
    // Counts make many paths level. One that stayed ahead of its equals would be split for ever.
    for (i64 k = sorted.count - 1; k > 0; --k) {
      ahead[k - 1] = sorted.order[k - 1].key == sorted.order[k].key ? ahead[k] : ahead[k - 1];
    }
    bin_count = static_cast<double>(make_bins(ahead, sorted.count, count, bins));
  }
  Team::sync();
  team.each(static_cast<i64>(bin_count), [&](i64 number) SHOAL_LAMBDA {
    const Bin bin = bins[number];
    const Bin after = bins[number + 1];
    double mass = 0;
    for (i64 k = bin.begin; k < after.begin; ++k) {
      mass += weight(k);
    }
    const double each = mass / static_cast<double>(after.first_child - bin.first_child);
    double next = uniform(number) * each;
    for (i64 child = bin.first_child, k = bin.begin; child < after.first_child; ++child) {
      while (k + 1 < after.begin && next >= weight(k)) {
        next -= weight(k++);
      }
      children[child] = {sorted.order[k].index, each};
      next += each;
    }
  });
  return true;
}

} // namespace shoal::kernel
