// What a tile leaves behind, in one block that kernels fill and that crosses the bus once.
#pragma once

#include "host/base/buffer.hpp"
#include "host/io/sink.hpp"

namespace shoal {

/// So many values for each unit of a tile, one unit after the other.
struct Field {
  std::int64_t before = 0; ///< The widths of the fields before it.
  std::int64_t width = 0;

  [[nodiscard]] std::int64_t end() const { return before + width; }
};

struct Results {
  std::int64_t units = 0;
  Buffer values;

  std::span<double> operator[](const Field& field) const {
    return std::span(values).subspan(field.before * units, field.width * units);
  }

  template <class P>
  void fields(P& p) {
    p(units, values);
  }
};

/// The fields of some results, of which some are datasets whose units are cells.
class Packing {
public:
  Field add(std::int64_t width) {
    width_ += width;
    return {width_ - width, width};
  }
  Field add(const Layout& layout, DatasetId dataset);
  /// Of all datasets that have the grid's axes, but for some.
  static Packing of(const Layout& layout, std::initializer_list<DatasetId> left_out = {});

  [[nodiscard]] std::int64_t width() const { return width_; }
  [[nodiscard]] Field operator[](DatasetId dataset) const { return datasets_.at(dataset.index); }

  /// Writes the datasets of consecutive cells, or of cells anywhere in the grid.
  void write(const Results& results, std::int64_t first_cell, Sink& out) const;
  void write(const Results& results, std::span<const std::int64_t> cells, Sink& out) const;

private:
  std::int64_t width_ = 0;
  std::map<int, Field, std::greater<>> datasets_; ///< The status comes last, as a Sink wants it.
};

} // namespace shoal
