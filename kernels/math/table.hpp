// Reads the tables of a model: functions of one argument that join their rows by straight lines.
//
// The data start with the offset of each table. A table is a Header, and a Record for each row.
// Rows without values, ever wider, lie beyond both ends. Any argument thus has a row, and the value
// outside the table is NaN.
//
//   table_row(x)         the row that x lies in
//   table_edge(row)      where that begins
//   table_value(x, row)  on that row's line, which goes on beyond it for the trial points of a step
//   table_slope(row)
//   table_least(a, b), table_most(a, b)   bounds on the values from a to b
#pragma once

#include "kernels/math/basic.hpp"
#include "kernels/math/op.hpp"

namespace shoal::kernel {

SHOAL_SHARED bool reads_table(Op op) {
  return op >= Op::table_row && op <= Op::table_most;
}

class TableView {
public:
  /// The scale is the largest size of an argument, and the density the rows in a unit of it. The
  /// outer rows go on by the overhang, since steps ripple about a state that rests on an end.
  enum Header { record_count, scale, density, overhang, least, most, header_size };
  enum Record { start, per_width, height, rise, record_size };
  static constexpr int outer_rows = 24; ///< On each side.

  /// An argument that rounding has carried beyond an end, or beyond its row, counts as on it.
  SHOAL_INLINE TableView(const double* data, int number, bool is_single)
      : header_(data + static_cast<i64>(data[number])),
        count_(static_cast<int>(header_[record_count])),
        margin_(header_[scale] * (is_single ? 0x1p-22 : 0x1p-40)) {}

  [[nodiscard]] SHOAL_INLINE int first() const { return outer_rows; }
  /// The record at which the values end.
  [[nodiscard]] SHOAL_INLINE int last() const { return count_ - 1 - outer_rows; }
  [[nodiscard]] SHOAL_INLINE double field(int row, Record which) const {
    return header_[header_size + record_size * row + which];
  }
  /// Any number, even NaN, gives a record that exists.
  [[nodiscard]] SHOAL_INLINE int record(double row) const {
    return row >= 0 ? static_cast<int>(smaller<double>(row, count_ - 1)) : 0;
  }

  [[nodiscard]] SHOAL_INLINE double edge(int row) const {
    const double beyond = larger(header_[overhang], margin_);
    return field(row, start) + (row == first() ? -beyond : row == last() ? beyond : 0);
  }
  [[nodiscard]] SHOAL_INLINE bool is_outside(double x) const {
    return x < field(first(), start) - margin_ || x >= field(last(), start) + margin_;
  }

  /// Even rows are found at the first guess, and others by bisection.
  [[nodiscard]] SHOAL_INLINE int row_of(double x) const {
    int low = record(fma(x - field(first(), start), header_[density], double{outer_rows}));
    if (low + 1 < count_ && edge(low) <= x && x < edge(low + 1)) {
      return low;
    }
    low = 0;
    SHOAL_NO_UNROLL
    for (int high = count_ - 1; high - low > 1;) {
      const int middle = (low + high) / 2;
      const bool is_above = edge(middle) <= x;
      low = is_above ? middle : low;
      high = is_above ? high : middle;
    }
    return low;
  }

  /// In this form, a value between two that are not negative cannot be rounded below zero.
  /// `of(field)` gives that of each lane's row.
  template <class W, class Of>
  [[nodiscard]] SHOAL_INLINE W interpolate(W x, Of of) const {
    const W steepness = of(per_width);
    const W share = (x - of(start)) * steepness;
    const W within = smaller(larger(share, W(0)), W(1));
    const auto is_near = abs(share - within) <= W(margin_) * steepness;
    return fma(of(rise), select(is_near, within, share), of(height));
  }

  template <class W>
  [[nodiscard]] SHOAL_INLINE W value(W x, int row) const {
    return interpolate(x, [&](Record which) SHOAL_LAMBDA { return W(field(row, which)); });
  }

  /// The most of sign times the value. Over many rows it is that of the whole table.
  [[nodiscard]] SHOAL_INLINE double bound(double from, double to, double sign) const {
    constexpr int most_rows = 256;
    if (!(to >= edge(first()) && from < edge(last()))) {
      return not_a_number<double>();
    }
    from = smaller(larger(from, field(first(), start)), field(last(), start));
    to = larger(smaller(to, field(last(), start)), field(first(), start));
    const int low = smaller(row_of(from), last() - 1);
    const int high = smaller(row_of(to), last() - 1);
    if (high - low > most_rows) {
      return header_[sign > 0 ? most : least];
    }
    double found = larger(sign * value(from, low), sign * value(to, high));
    SHOAL_NO_UNROLL
    for (int row = low + 1; row <= high; ++row) {
      found = larger(sign * field(row, height), found);
    }
    return sign * found;
  }

  [[nodiscard]] SHOAL_INLINE double apply(Op op, double a, double b) const {
    switch (op) {
    case Op::table_row: return row_of(a);
    case Op::table_edge: return edge(record(a));
    case Op::table_value: return value(a, record(b));
    case Op::table_slope: return field(record(a), rise) * field(record(a), per_width);
    default: return bound(a, b, op == Op::table_most ? 1 : -1);
    }
  }

private:
  const double* header_;
  int count_;
  double margin_;
};

/// With the arguments of a node.
SHOAL_CALLED double apply_table(const double* data, Op op, double a, double b, double c) {
  const bool takes_two = op == Op::table_value || op >= Op::table_least;
  return TableView(data, static_cast<int>(takes_two ? c : b), false).apply(op, a, b);
}

/// For generated code. The lanes of a vector are often all in one row, which is then read once.
template <Op Which, class R>
SHOAL_OUTLINE R read_table(const double* data, int number, R a, R b = R(0)) {
  using W = Wide<R>;
  constexpr int lanes = LaneTraits<R>::count;
  const TableView table(data, number, !is_double<R>);
  const W x = convert<W>(a);
  if constexpr (lanes == 1) {
    return convert<R>(table.apply(Which, x, b));
  } else if constexpr (Which == Op::table_value) {
    if (!any(b != R(lane(b, 0)))) {
      return convert<R>(table.value(x, table.record(lane(b, 0))));
    }
    const auto rows = convert<Like<int, R>>(smaller(larger(b, R(0)), R(table.last() + 1)));
    return convert<R>(table.interpolate(x, [&](TableView::Record which) SHOAL_LAMBDA {
      return from_lanes<W>([&](int i) SHOAL_LAMBDA { return table.field(lane(rows, i), which); });
    }));
  } else {
    if (!any(a != R(lane(a, 0)) || b != R(lane(b, 0)))) {
      return convert<R>(table.apply(Which, lane(x, 0), lane(b, 0)));
    }
    double found[lanes];
    SHOAL_NO_UNROLL
    for (int i = 0; i < lanes; ++i) {
      found[i] = table.apply(Which, lane(x, i), lane(b, i));
    }
    return convert<R>(W::load(found));
  }
}

} // namespace shoal::kernel
