// Where an analysis writes its datasets: a file, or memory.
#pragma once

#include "host/io/layout.hpp"

#include <span>

namespace shoal {

/// Some datasets' values in some cells, one cell after the other.
class Cells {
public:
  /// Throws std::logic_error for a dataset that was not declared.
  std::vector<double>& operator[](DatasetId dataset);
  /// The same for one that has no values here.
  const std::vector<double>& operator[](DatasetId dataset) const;

  template <class P>
  void fields(P& p) {
    p(values_);
  }

private:
  friend class Sink;
  std::map<int, std::vector<double>> values_;
};

/// A write that does not fit the layout throws std::logic_error.
class Sink {
public:
  explicit Sink(Layout layout) : layout_(std::move(layout)) { count_values(); }
  virtual ~Sink() = default;

  [[nodiscard]] const Layout& layout() const { return layout_; }

  /// Writes values from a position in row-major order on.
  void write(DatasetId dataset, std::int64_t first, std::span<const double> values);
  /// Writes the values of whole cells, from `first_cell` on.
  void write_cells(DatasetId dataset, std::int64_t first_cell, std::span<const double> values);
  /// The same for several datasets. The status goes last, so that no cell is marked too soon.
  void write_cells(std::int64_t first_cell, const Cells& cells);
  /// One dataset in cells anywhere in the grid.
  void write_scattered(DatasetId dataset, std::span<const std::int64_t> places,
                       std::span<const double> values);
  [[nodiscard]] std::vector<double> read_cells(DatasetId dataset, Span cells);

protected:
  void finish_layout(const std::vector<std::int64_t>& sizes) {
    layout_.finish(sizes);
    count_values();
  }

private:
  virtual void put(int dataset, std::int64_t first, std::span<const double> values) = 0;
  [[nodiscard]] virtual std::vector<double> get(int dataset, Span values) = 0;

  void count_values();
  [[nodiscard]] std::int64_t per_cell(DatasetId dataset) const {
    return sizes_.at(dataset.index).per_cell;
  }
  void check_range(DatasetId dataset, Span values) const;

  struct Size {
    std::int64_t per_cell;
    std::int64_t in_all;
  };

  Layout layout_;
  std::vector<Size> sizes_; ///< By dataset. Scattered cells take one write each.
};

class MemorySink : public Sink {
public:
  explicit MemorySink(Layout layout);

  /// Gives the late axes their sizes, and makes room for the late datasets.
  void add_late_datasets(const std::vector<std::int64_t>& sizes);
  /// All values of a dataset, in row-major order.
  [[nodiscard]] const std::vector<double>& values(DatasetId dataset) const {
    return values_.at(dataset.index);
  }

private:
  void put(int dataset, std::int64_t first, std::span<const double> values) override;
  [[nodiscard]] std::vector<double> get(int dataset, Span values) override;
  void make_room();

  std::vector<std::vector<double>> values_;
};

} // namespace shoal
