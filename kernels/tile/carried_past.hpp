// Hands the past of a followed cell on to the next one, as evenly spaced values.
#pragma once

#include "kernels/delays/ring.hpp"
#include "kernels/operation.hpp"

namespace shoal::kernel {

/// What a path hands on starts with its state, which is NaN if it has failed.
struct CarriedPast {
  static constexpr int most_samples = 128;

  PastLayout layout;
  i64 first_row; ///< Of the past.
  i64 carried;   ///< The values of each path,
  i64 offset;    ///< among which the spacing comes here, and then the samples, the latest first.
  int samples = most_samples; ///< Intervals between the values of each kept variable.

  SHOAL_SHARED static int size(int kept) { return 1 + kept * (most_samples + 1); }
  [[nodiscard]] SHOAL_INLINE PastRing ring(const Launch& launch, i64 column) const {
    return {{launch.rows + first_row * launch.stride + column, launch.stride}, launch.past, layout};
  }
  [[nodiscard]] SHOAL_INLINE double own_spacing(const PastRing& ring) const {
    return even_spacing(ring[PastRow::reach], samples, layout.terms == 1);
  }
};

/// An item for each column.
struct LeavePast {
  static constexpr OperationKind kind{"LeavePast", "kernels/tile/carried_past.hpp", Shape::items};

  struct Settings {
    CarriedPast past;
    double* ends;
  };

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const CarriedPast& past = settings.past;
    const PastRing ring = past.ring(launch, item);
    double* out = settings.ends + place_of({launch, item}) * past.carried + past.offset;
    const double end = ring[PastRow::end];
    const double spacing = out[0] = ring.count() == 0 ? 0 : past.own_spacing(ring);
    // Records beyond the longest lag may be gone, and a short run has none that early.
    const double earliest = larger(end - ring[PastRow::reach], ring[PastRow::begin]);
    for (int slot = 0; slot < past.layout.kept; ++slot) {
      for (int j = 0; j <= past.samples; ++j) {
        out[1 + slot * (past.samples + 1) + j] =
            spacing > 0 ? ring.value(slot, larger(end - j * spacing, earliest)) : 0;
      }
    }
  }
};

/// An item for each column. It writes straight lines, and before those a constant. A negative
/// spacing stands for the trajectory's own.
struct TakePast {
  static constexpr OperationKind kind{"TakePast", "kernels/tile/carried_past.hpp", Shape::items};

  struct Settings {
    CarriedPast past;
    const double* ends; ///< Of the tile's first path.
    i64 time_row;       ///< Negative if all start at 0.
  };

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const CarriedPast& past = settings.past;
    const Columns<double> column(launch, item);
    const PastRing ring = past.ring(launch, item);
    const double* own = settings.ends + place_of(column) * past.carried;
    const double end = settings.time_row < 0 ? 0 : column[settings.time_row];
    const double spacing = own[past.offset] < 0 ? past.own_spacing(ring) : own[past.offset];
    ring[PastRow::begin] = ring[PastRow::end] = end;
    if (is_nan(own[0]) || !(spacing > 0)) {
      return;
    }
    const double level = ring[PastRow::level];
    ring[PastRow::level] = 0;
    ring[PastRow::begin] = -infinity<double>();
    for (int j = past.samples + 1; j > 0; --j) {
      const bool is_constant = j > past.samples;
      double* record =
          ring.add(is_constant ? -0x1p200 : end - j * spacing, is_constant ? 0 : 1 / spacing, end);
      for (int slot = 0; slot < past.layout.kept; ++slot) {
        const double* values = own + past.offset + 1 + slot * (past.samples + 1);
        const double from = values[is_constant ? j - 1 : j];
        for (int k = 0; k < past.layout.terms; ++k) {
          record[past.layout.curve(slot, 0) + k] = k == 0   ? from
                                                   : k == 1 ? values[j - 1] - from
                                                            : 0;
        }
      }
    }
    ring[PastRow::level] = level;
  }
};

} // namespace shoal::kernel
