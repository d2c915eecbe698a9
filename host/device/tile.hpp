#pragma once

#include "host/base/span.hpp"

#include <sys/mman.h>

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace shoal {

/// The host's copy of a structure of arrays: one column per trajectory, initially zero.
class Tile {
public:
  /// Rows are padded to a multiple of `granule` columns.
  void reset(std::int64_t rows, std::int64_t count, std::int64_t granule) {
    rows_ = rows;
    count_ = count;
    padded_ = (count + granule - 1) / granule * granule;
    // An odd number of cache lines, or all rows would compete for the same few cache sets.
    const std::int64_t lines = ((padded_ + line - 1) / line) | 1;
    stride_ = lines * line;
    reserve(rows * lines);
    lines_.assign(rows * lines, {});
  }

  [[nodiscard]] std::int64_t rows() const { return rows_; }
  [[nodiscard]] std::int64_t count() const { return count_; }
  [[nodiscard]] std::int64_t padded_count() const { return padded_; }
  [[nodiscard]] std::int64_t stride() const { return stride_; }
  double* row(std::int64_t index) {
    return reinterpret_cast<double*>(lines_.data()) + index * stride_;
  }
  [[nodiscard]] const double* row(std::int64_t index) const {
    return reinterpret_cast<const double*>(lines_.data()) + index * stride_;
  }

  /// Of the first `count` columns, moves those with zero in row 0 to the front, and counts them.
  std::int64_t partition(std::int64_t count) {
    const double* key = row(0);
    for (std::int64_t front = 0; front < count; ++front) {
      while (count > front && key[count - 1] != 0) {
        --count;
      }
      if (front < count && key[front] != 0) {
        for (std::int64_t r = 0; r < rows_; ++r) {
          std::swap(row(r)[front], row(r)[count - 1]);
        }
      }
    }
    return count;
  }

private:
  static constexpr int line = 8;
  struct alignas(line * sizeof(double)) Line {
    double values[line];
  };

  /// A pack touches a page for each of its rows, so a large tile asks for huge pages.
  void reserve(std::size_t lines) {
    constexpr std::size_t huge_page = 2 << 20;
    if (lines > lines_.capacity() && lines * sizeof(Line) > 2 * huge_page) {
      lines_ = std::vector<Line>();
      lines_.reserve(lines);
      void* start = lines_.data();
      std::size_t bytes = lines * sizeof(Line);
      std::align(huge_page, huge_page, start, bytes);
      madvise(start, bytes / huge_page * huge_page, MADV_HUGEPAGE);
    }
  }

  std::vector<Line> lines_;
  std::int64_t rows_ = 0;
  std::int64_t count_ = 0;
  std::int64_t padded_ = 0;
  std::int64_t stride_ = 0;
};

} // namespace shoal
