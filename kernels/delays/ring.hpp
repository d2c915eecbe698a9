// The records of one trajectory.
#pragma once

#include "kernels/delays/layout.hpp"
#include "kernels/launch.hpp"
#include "kernels/math/basic.hpp"

namespace shoal::kernel {

template <class T, class V>
SHOAL_INLINE T polynomial_at(const V* terms, int count, T theta) {
  T sum = convert<T>(terms[count - 1]);
  SHOAL_UNROLL_ALWAYS
  for (int j = count - 2; j >= 0; --j) {
    sum = fma(sum, theta, convert<T>(terms[j]));
  }
  return sum;
}

class PastRing {
public:
  /// Records that an observer may still read after a step, or that a step aside takes.
  static constexpr int spare = 4;

  /// `rows` starts at the first of the past's.
  SHOAL_INLINE PastRing(const Columns<double>& rows, double* pool, const PastLayout& layout)
      : rows_(rows), pool_(pool), layout_(layout), data_(pool + whole(PastRow::region)),
        last_(whole(PastRow::capacity) - 1) {}

  SHOAL_INLINE double& operator[](PastRow row) const { return rows_[static_cast<int>(row)]; }
  [[nodiscard]] SHOAL_INLINE i64 whole(PastRow row) const { return static_cast<i64>((*this)[row]); }
  [[nodiscard]] SHOAL_INLINE double& shift(int k) const { return rows_[layout_.shift_row(k)]; }
  [[nodiscard]] SHOAL_INLINE i64 count() const { return whole(PastRow::records); }
  [[nodiscard]] SHOAL_INLINE i64 oldest() const { return whole(PastRow::oldest); }

  [[nodiscard]] SHOAL_INLINE double* record(i64 number) const {
    return data_ + (number & last_) * layout_.record_size();
  }
  [[nodiscard]] SHOAL_INLINE double start_of(i64 number) const {
    return record(number)[PastLayout::start];
  }
  [[nodiscard]] SHOAL_INLINE double end_of(i64 number) const {
    return number + 1 < count() ? start_of(number + 1) : (*this)[PastRow::end];
  }

  /// The last record that starts by this time, or else the oldest. `near` is a guess.
  [[nodiscard]] SHOAL_INLINE i64 find(double time, i64 near = 0) const {
    i64 low = oldest();
    i64 high = count();
    if (near >= low && near < high) {
      (start_of(near) <= time ? low : high) = near;
      if (low + 1 < high && start_of(low + 1) > time) {
        return low;
      }
      if (high - 1 > low && start_of(high - 1) <= time) {
        return high - 1;
      }
    }
    SHOAL_NO_UNROLL
    while (high - low > 1) {
      const i64 middle = (low + high) / 2;
      (start_of(middle) <= time ? low : high) = middle;
    }
    return low;
  }

  /// Of a kept variable, at a time that the records cover.
  [[nodiscard]] SHOAL_INLINE double value(int slot, double time) const {
    const double* own = record(find(time));
    return polynomial_at(own + layout_.curve(slot, 0), layout_.terms,
                         (time - own[PastLayout::start]) * own[PastLayout::per_time]);
  }

  /// Whether this many more records fit, once those beyond the longest lag are forgotten.
  [[nodiscard]] SHOAL_INLINE bool has_room(i64 more) const {
    if (count() + more - oldest() <= last_) {
      return true;
    }
    const i64 needed = find((*this)[PastRow::end] - (*this)[PastRow::reach]);
    (*this)[PastRow::oldest] = static_cast<double>(larger(needed - spare, oldest()));
    return count() + more - oldest() <= last_;
  }

  /// Begins the next record, whose polynomials the caller writes.
  [[nodiscard]] SHOAL_INLINE double* add(double start, double per_time, double end) const {
    const i64 number = count();
    double* own = record(number);
    own[PastLayout::start] = start;
    own[PastLayout::per_time] = per_time;
    (*this)[PastRow::records] = static_cast<double>(number + 1);
    (*this)[PastRow::end] = end;
    if ((*this)[PastRow::level] > 0) {
      own[layout_.level()] = (*this)[PastRow::level];
      own[layout_.break_before()] = (*this)[PastRow::last_break];
      for (int k = 0; k < layout_.shifts; ++k) {
        own[layout_.shift(k)] = shift(k);
        shift(k) = 0;
      }
      (*this)[PastRow::level] = 0;
      (*this)[PastRow::last_break] = static_cast<double>(number + 1);
    }
    return own;
  }

  /// Calls `visit(record)` for those with a level that start after this time, the latest first.
  template <class Visit>
  SHOAL_INLINE void each_break(double after, Visit visit) const {
    SHOAL_NO_UNROLL
    for (i64 next = whole(PastRow::last_break); next > oldest() && start_of(next - 1) > after;) {
      double* own = record(next - 1);
      visit(own);
      next = static_cast<i64>(own[layout_.break_before()]);
    }
  }

  /// To the larger region that the host has given it.
  SHOAL_INLINE void move() const {
    double* to = pool_ + whole(PastRow::next_region);
    SHOAL_NO_UNROLL
    for (i64 number = oldest(); number < count(); ++number) {
      SHOAL_NO_UNROLL
      for (int k = 0; k < layout_.record_size(); ++k) {
        to[(number & (2 * last_ + 1)) * layout_.record_size() + k] = record(number)[k];
      }
    }
    (*this)[PastRow::region] = (*this)[PastRow::next_region];
    (*this)[PastRow::capacity] *= 2;
    (*this)[PastRow::next_region] = 0;
  }

private:
  Columns<double> rows_;
  double* pool_;
  PastLayout layout_;
  double* data_;
  i64 last_;
};

} // namespace shoal::kernel
