// The attractors that `basins` knows, as a kernel recognises them. Each is a cloud of points with a
// radius. The points are hashed by the box of a grid in which they lie, so a search meets only a
// few.
#pragma once

#include "kernels/decision/verdict.hpp"
#include "kernels/reduce/estimate.hpp"

namespace shoal::kernel {

/// The labels of cells that are on no attractor.
inline constexpr int divergent_label = -1;
inline constexpr int undecided_label = -2;

/// A state whose variables lie `stride` apart.
struct StateAt {
  const double* first;
  i64 stride = 1;

  SHOAL_INLINE double operator[](int i) const { return first[i * stride]; }
};

struct CloudEntry {
  static constexpr int most_axes = 3;

  double group; ///< The first cell that has its parameters.
  int index;    ///< In the catalogue.
  Regime regime;
  bool attracts;
  bool has_angles;       ///< Then its values start with each variable's circle and lead.
  double radius;         ///< In units of the scales.
  double samples_needed; ///< See SampleBasins.
  Estimate transverse;   ///< The first exponent that is known to be negative.
  int axis_count;        ///< The grid spans the variables in which the points spread the most.
  int axes[most_axes];
  i64 bucket_count; ///< A power of two.
  i64 first;        ///< Of its values in the table.
};

/// An entry with its values: the scales, the lowest and the highest point, where each bucket
/// starts, and the points. All are in units of the scales.
struct CloudView {
  const CloudEntry& entry;
  const double* scale;
  int n;

  SHOAL_INLINE CloudView(const CloudEntry& entry, const double* table, int variables)
      : entry(entry), scale(table + entry.first + (entry.has_angles ? 2 * variables : 0)),
        n(variables) {}

  [[nodiscard]] SHOAL_INLINE const double* low() const { return scale + n; }
  [[nodiscard]] SHOAL_INLINE const double* high() const { return low() + n; }
  [[nodiscard]] SHOAL_INLINE const double* starts() const { return high() + n; }
  [[nodiscard]] SHOAL_INLINE const double* points() const {
    return starts() + entry.bucket_count + 1;
  }

  /// A box is as wide as the radius, so its own points nearly always hold a state.
  [[nodiscard]] SHOAL_INLINE i64 box(int axis, double scaled) const {
    return static_cast<i64>((scaled - low()[entry.axes[axis]]) / entry.radius + 16);
  }

  [[nodiscard]] SHOAL_INLINE i64 bucket(i64 a, i64 b, i64 c) const {
    const auto key = static_cast<u64>(a + (b << 21) + (c << 42));
    return static_cast<i64>(key * 0x9e3779b97f4a7c15 >> 40) & (entry.bucket_count - 1);
  }

  /// Variable i of the state's copy, by whole turns, that is nearest to the middle of the cloud.
  [[nodiscard]] SHOAL_INLINE double nearest_copy(StateAt state, int i) const {
    const auto lead = static_cast<int>(scale[i - n]);
    if (lead < 0) {
      return state[i];
    }
    const double circle = scale[i - 2 * n];
    const double middle = (low()[lead] + high()[lead]) / 2 * scale[lead];
    return fma(round((middle - state[lead]) / circle), circle, state[i]);
  }

  /// The square of the distance to the nearest point, or infinity if that is not within `reach`
  /// radii, of which there may be 8. The search ends at the first point that is within `enough`.
  [[nodiscard]] SHOAL_CALLED double nearest_square(StateAt state, int reach, double enough) const {
    double x[64]; // The most variables that `basins` takes.
    const double limit = reach * entry.radius;
    for (int i = 0; i < n; ++i) {
      x[i] = (entry.has_angles ? nearest_copy(state, i) : state[i]) / scale[i];
      if (!(x[i] >= low()[i] - limit && x[i] <= high()[i] + limit)) {
        return infinity<double>();
      }
    }
    i64 own[CloudEntry::most_axes] = {};
    int span[CloudEntry::most_axes] = {};
    for (int axis = 0; axis < entry.axis_count; ++axis) {
      own[axis] = box(axis, x[entry.axes[axis]]);
      span[axis] = reach;
    }
    const double wanted = enough * enough;
    double least = search(bucket(own[0], own[1], own[2]), x, infinity<double>(), wanted);
    for (int a = -span[0]; a <= span[0] && least >= wanted; ++a) {
      for (int b = -span[1]; b <= span[1]; ++b) {
        for (int c = -span[2]; c <= span[2]; ++c) {
          least = search(bucket(own[0] + a, own[1] + b, own[2] + c), x, least, wanted);
        }
      }
    }
    return least <= limit * limit ? least : infinity<double>();
  }

  SHOAL_INLINE double search(i64 number, const double* x, double least, double wanted) const {
    const double* point = points() + static_cast<i64>(starts()[number]) * n;
    const double* end = points() + static_cast<i64>(starts()[number + 1]) * n;
    for (; point != end && least >= wanted; point += n) {
      double square = 0;
      for (int i = 0; i < n; ++i) {
        square += (x[i] - point[i]) * (x[i] - point[i]);
      }
      least = smaller(square, least);
    }
    return least;
  }

  [[nodiscard]] SHOAL_INLINE bool holds(StateAt state) const {
    return nearest_square(state, 1, entry.radius) < entry.radius * entry.radius;
  }
};

/// Cycles that lie close together differ in their exponents. The margin is wide, since an error
/// that is too small must not split one cycle into two.
SHOAL_INLINE bool are_other_cycles(Estimate known, Estimate other) {
  const double gap = abs(known.value - other.value);
  return is_finite(gap) && gap > 10 * (known.error + other.error) + 0.1 * abs(known.value);
}

/// The first of these exponents that is known to be negative, or else the last.
SHOAL_INLINE Estimate transverse_of(StateAt exponents, StateAt errors, int count) {
  int k = 0;
  while (k + 1 < count && !(exponents[k] < -3 * errors[k])) {
    ++k;
  }
  return {exponents[k], errors[k]};
}

struct CatalogueView {
  const CloudEntry* entries; ///< By group, and the tightest first.
  const double* table;
  int count;
  int variables;

  SHOAL_INLINE CloudView operator[](int k) const { return {entries[k], table, variables}; }

  [[nodiscard]] SHOAL_INLINE int first_of(double group) const {
    int first = 0;
    for (int end = count; first < end;) {
      const int middle = (first + end) / 2;
      first = entries[middle].group < group ? middle + 1 : first;
      end = entries[middle].group < group ? end : middle;
    }
    return first;
  }

  /// The tightest entry that holds a state, or -1.
  [[nodiscard]] SHOAL_INLINE int recognise(double group, StateAt state) const {
    for (int k = first_of(group); k < count && entries[k].group == group; ++k) {
      if ((*this)[k].holds(state)) {
        return k;
      }
    }
    return -1;
  }

  /// The nearest point or cycle of this regime whose transverse exponent agrees, or -1.
  [[nodiscard]] SHOAL_INLINE int match_closed(double group, Regime regime, StateAt state,
                                              Estimate transverse) const {
    constexpr int reach = 4; // In radii. The samples of a cycle leave some gaps wider than one.
    int best = -1;
    double nearest = reach;
    for (int k = first_of(group); k < count && entries[k].group == group; ++k) {
      if (entries[k].regime == regime &&
          !(regime == Regime::periodic && are_other_cycles(entries[k].transverse, transverse))) {
        const double distance =
            sqrt((*this)[k].nearest_square(state, reach, 0)) / entries[k].radius;
        best = distance < nearest ? k : best;
        nearest = smaller(distance, nearest);
      }
    }
    return best;
  }

  /// The tightest chaos or torus on which nine in ten of these states lie, or -1.
  [[nodiscard]] SHOAL_INLINE int match_open(double group, const double* states, int size) const {
    const int spare = size / 10;
    for (int k = first_of(group); k < count && entries[k].group == group; ++k) {
      int misses = entries[k].regime > Regime::periodic ? 0 : size;
      for (int tried = 0; misses <= spare && tried - misses < size - spare; ++tried) {
        misses += (*this)[k].holds({states + i64{tried} * variables}) ? 0 : 1;
      }
      if (misses <= spare) {
        return k;
      }
    }
    return -1;
  }
};

} // namespace shoal::kernel
