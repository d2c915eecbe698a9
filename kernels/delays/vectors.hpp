// Tangent vectors of a model with delays. Each is a function over the longest lag, and that past
// counts in its length (Farmer, Physica D 4 (1982) 366).
#pragma once

#include "kernels/delays/past.hpp"
#include "kernels/math/eigenvalues.hpp"

namespace shoal::kernel {

/// The vectors of one lane: their present values, and their polynomials in the records.
template <class Model, class R>
class PastVectors {
public:
  static constexpr int capacity = Model::tangent_capacity + 1;
  double present[capacity][Model::capacity];
  double weight[Model::capacity]; ///< Of each variable in a length.
  double growth[capacity];        ///< In doublings.

  // NOLINTNEXTLINE(*-member-init): the caller fills what is used
  SHOAL_INLINE PastVectors(const Model& model, const PastRing& ring)
      : model_(model), ring_(ring), end_(ring[PastRow::end]), reach_(ring[PastRow::reach]),
        first_(ring.count() > 0 ? ring.find(end_ - reach_) : 0) {}

  /// Takes the next step towards orthonormal vectors. A fixed `step` limits how many there can be.
  SHOAL_CALLED void tend(double step) {
    for (int k = 0; k < count(); ++k) {
      growth[k] = 0;
    }
    if (ring_[PastRow::seeding] == static_cast<int>(needs_seeds)) {
      prepare(step);
    }
    if (ring_[PastRow::seeding] == static_cast<int>(awaits_seeds)) {
      if (end_ < ring_[PastRow::seed_time]) {
        return;
      }
      seed();
      orthonormalize();
      for (int k = 0; k < count(); ++k) {
        growth[k] = 0;
      }
      ring_[PastRow::seeding] = has_seeds;
    } else {
      orthonormalize();
    }
    // So often, the work is in proportion to the steps, however many of those a lag has.
    const i64 next = ring_.count() + (ring_.count() - first_) / 2;
    ring_[PastRow::next_record] = static_cast<double>(next);
    ring_[PastRow::last_time] = end_;
  }

private:
  using Square = double[capacity][capacity];
  static constexpr double vanishing = is_double<R> ? 0x1p-40 : 0x1p-17;

  [[nodiscard]] SHOAL_INLINE int count() const { return model_.tangents(); }
  [[nodiscard]] SHOAL_INLINE PastLayout layout() const { return model_.past_layout(); }

  /// Calls `visit(record, variable, first term of its first vector)` within the longest lag.
  template <class Visit>
  SHOAL_INLINE void each_curve(i64 number, Visit visit) const {
    double* record = ring_.record(number);
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      if (const int slot = model_.slot_of(i); slot >= 0) {
        visit(i, record + layout().curve(slot, 1));
      }
    }
  }

  /// Vectors beyond the number of variables differ only in their past, so that has to be recorded
  /// in short steps before they can be set. Until then all are zero.
  SHOAL_INLINE void prepare(double step) {
    const int n = model_.size();
    const double resolved = model_.is_map() ? reach_ * layout().kept
                            : step > 0      ? floor(reach_ / (4 * step))
                            : reach_ > 0    ? count()
                                            : 0;
    ring_[PastRow::vectors] = smaller<double>(n + resolved, count());
    ring_[PastRow::seed_time] = end_ + (ring_[PastRow::vectors] > n ? reach_ : 0);
    ring_[PastRow::seeding] = awaits_seeds;
    ring_[PastRow::calm] = ring_[PastRow::next_record] = 0;
    for (i64 number = ring_.oldest(); number < ring_.count(); ++number) {
      each_curve(number, [&](int /*i*/, double* terms) SHOAL_LAMBDA {
        for (int j = 0; j < count() * layout().terms; ++j) {
          terms[j] = 0;
        }
      });
    }
    for (int k = 0; k < count(); ++k) {
      for (int i = 0; i < n; ++i) {
        present[k][i] = 0;
      }
    }
    each_shift([&](auto shift) SHOAL_LAMBDA {
      for (int k = 0; k < count(); ++k) {
        shift(k) = 0;
      }
    });
  }

  template <class Visit>
  SHOAL_INLINE void each_shift(Visit visit) const {
    if (layout().shifts > 0) {
      visit([&](int k) -> double& { return ring_.shift(k); });
      ring_.each_break(-infinity<double>(), [&](double* record) SHOAL_LAMBDA {
        visit([&](int k) -> double& { return record[layout().shift(k)]; });
      });
    }
  }

  struct Point {
    double value, slope;
  };

  /// Chebyshev's polynomial T_k over the longest lag, which is 1 at present.
  [[nodiscard]] SHOAL_INLINE Point chebyshev(int k, double time) const {
    const double pace = 2 / reach_;
    const double z = larger(1 + (time - end_) * pace, -1.0);
    Point before{z, 1};
    Point now{1, 0};
    for (; k > 0; --k) {
      const Point next{2 * z * now.value - before.value,
                       2 * (now.value + z * now.slope) - before.slope};
      before = now;
      now = next;
    }
    return {now.value, z > -1 ? now.slope * pace : 0};
  }

  SHOAL_INLINE void seed() {
    const int n = model_.size();
    const int terms = layout().terms;
    const auto size_of = [&](int k, int i) SHOAL_LAMBDA {
      const double turns = (i * i + 3 * i + 1) * (k * k + k + 2) * 0.6180339887498949;
      return (turns - floor(turns) + (i == k ? 1.5 : 0.25)) / weight[i];
    };
    for (int k = 0; k < ring_.whole(PastRow::vectors); ++k) {
      for (int i = 0; i < n; ++i) {
        present[k][i] = size_of(k, i);
      }
      for (i64 number = first_; number < ring_.count() && reach_ > 0; ++number) {
        const double length = 1 / ring_.record(number)[PastLayout::per_time];
        const int degree = larger(k + 1 - n, 0);
        const Point from = chebyshev(degree, ring_.start_of(number));
        const Point to = chebyshev(degree, ring_.start_of(number) + smaller(length, reach_));
        const double rise = to.value - from.value;
        const double a = from.slope == 0 || terms < 4 ? 0 : length * from.slope - rise;
        const double b = from.slope == 0 || terms < 4 ? 0 : rise - length * to.slope;
        const double cubic[] = {from.value, rise + a, b - 2 * a, a - b};
        each_curve(number, [&](int i, double* own) SHOAL_LAMBDA {
          for (int j = 0; j < terms && j < 4; ++j) {
            own[k * terms + j] = present[k][i] * cubic[j];
          }
        });
      }
    }
  }

  /// The products of the vectors: of their present values, plus the mean over the longest lag by
  /// Gauss's rule in each record. Returns whether the first vectors hardly change over that time.
  SHOAL_INLINE bool multiply(Square& products) const {
    const int terms = layout().terms;
    double changes[capacity];
    const auto add = [&](const double* values, double share) SHOAL_LAMBDA {
      SHOAL_UNROLL
      for (int k = 0; k < count(); ++k) {
        SHOAL_UNROLL
        for (int j = 0; j <= k; ++j) {
          products[k][j] = fma(share * values[k], values[j], products[k][j]);
        }
      }
    };
    double values[capacity];
    for (int k = 0; k < count(); ++k) {
      changes[k] = 0;
      for (int j = 0; j <= k; ++j) {
        products[k][j] = 0;
      }
    }
    for (int i = 0; i < model_.size(); ++i) {
      for (int k = 0; k < count(); ++k) {
        values[k] = present[k][i] * weight[i];
      }
      add(values, 1);
    }
    const double per_reach = 1 / reach_;
    const bool is_short = ring_.count() - first_ <= 8 * count();
    SHOAL_NO_UNROLL
    for (i64 number = first_; number < ring_.count() && reach_ > 0; ++number) {
      const double* record = ring_.record(number);
      const double from = larger(record[PastLayout::start], end_ - reach_);
      const double span = ring_.end_of(number) - from;
      const int points = terms > 2 ? 2 : 1;
      SHOAL_UNROLL
      for (int point = 0; point < points; ++point) {
        const double share = points == 1 ? 0.5 : point == 0 ? 0.211324865405187 : 0.788675134594813;
        const double theta =
            fma(share, span, from - record[PastLayout::start]) * record[PastLayout::per_time];
        each_curve(number, [&](int i, const double* own) SHOAL_LAMBDA {
          SHOAL_UNROLL
          for (int k = 0; k < count(); ++k) {
            values[k] = polynomial_at(own + k * terms, terms, theta) * weight[i];
          }
          add(values, span * per_reach / points);
          for (int k = 0; k < count() && k < model_.size() && is_short; ++k) {
            const double change = values[k] - present[k][i] * weight[i];
            changes[k] += change * change * span * per_reach / points;
          }
        });
      }
    }
    bool is_calm = is_short;
    for (int k = 0; k < count() && k < model_.size(); ++k) {
      is_calm = is_calm && changes[k] <= 0x1p-12 * products[k][k];
    }
    return is_calm;
  }

  /// Cholesky's factor, with the reciprocals of its diagonal. A vector that is zero gets zeros.
  /// False if one lies so near to the others that the factor has few digits.
  SHOAL_INLINE bool factorize(Square& a) const {
    bool is_accurate = true;
    for (int k = 0; k < count(); ++k) {
      double rest = a[k][k];
      for (int j = 0; j < k; ++j) {
        for (int m = 0; m < j; ++m) {
          a[k][j] -= a[k][m] * a[j][m];
        }
        a[k][j] *= a[j][j];
        rest -= a[k][j] * a[k][j];
      }
      is_accurate = is_accurate && !(rest < 0x1p-24 * a[k][k]);
      a[k][k] = a[k][k] < 0x1p-900 ? 0 : 1 / sqrt(larger(0x1p-50 * a[k][k], rest));
    }
    return is_accurate;
  }

  /// Replaces the vectors by those that the factor makes of them.
  SHOAL_INLINE void transform(const Square& factor) {
    const auto solve = [&](auto value) SHOAL_LAMBDA {
      double found[capacity];
      SHOAL_UNROLL
      for (int k = 0; k < count(); ++k) {
        double rest = value(k);
        SHOAL_UNROLL
        for (int j = 0; j < k; ++j) {
          rest = fma(-factor[k][j], found[j], rest);
        }
        value(k) = found[k] = rest * factor[k][k];
      }
    };
    for (int i = 0; i < model_.size(); ++i) {
      solve([&](int k) -> double& { return present[k][i]; });
    }
    each_shift(solve);
    const int terms = layout().terms;
    // A reading at the longest lag can lean into the record before.
    SHOAL_NO_UNROLL
    for (i64 number = larger(first_ - 1, ring_.oldest()); number < ring_.count(); ++number) {
      each_curve(number, [&](int /*i*/, double* own) SHOAL_LAMBDA {
        SHOAL_UNROLL_ALWAYS
        for (int j = 0; j < terms; ++j) {
          solve([&](int k) -> double& { return own[k * terms + j]; });
        }
      });
    }
  }

  /// By Cholesky's factor of their products, which is repeated where that loses digits.
  SHOAL_INLINE void orthonormalize() {
    double lengths[capacity];
    double before[capacity];
    bool is_calm = false;
    bool is_done = false;
    Square factor;
    SHOAL_NO_UNROLL
    for (int round = 0; !is_done; ++round) {
      is_calm = multiply(factor);
      for (int k = 0; k < count() && round == 0; ++k) {
        before[k] = sqrt(factor[k][k]);
        lengths[k] = 1;
      }
      is_done = factorize(factor) || round == 2;
      for (int k = 0; k < count(); ++k) {
        lengths[k] = factor[k][k] == 0 ? 0 : lengths[k] / factor[k][k];
      }
      if (is_done) {
        drop_vectors(is_calm, before, lengths, factor);
      }
      transform(factor);
    }
    for (int k = 0; k < count(); ++k) {
      growth[k] = !is_finite(before[k]) ? not_a_number<double>()
                                        : scalar_log(lengths[k]) * 1.4426950408889634;
    }
  }

  /// A vector has vanished if only rounding is left of it. Those that only a very short delay adds
  /// are given up too, since they would hold all steps below that delay. Their exponents are below
  /// -4 per lag.
  SHOAL_INLINE void drop_vectors(bool is_calm, const double* before, double* lengths,
                                 Square& factor) const {
    const int n = model_.size();
    const bool decay = count() > n && !model_.is_map() &&
                       lengths[n] < scalar_exp(4 * (ring_[PastRow::last_time] - end_) / reach_);
    ring_[PastRow::calm] = is_calm && decay ? ring_[PastRow::calm] + 1 : 0;
    ring_[PastRow::vectors] = 0;
    for (int k = 0; k < count(); ++k) {
      if (lengths[k] <= vanishing * before[k] || (k >= n && ring_[PastRow::calm] >= 64)) {
        lengths[k] = factor[k][k] = 0;
      } else {
        ring_[PastRow::vectors] += 1;
      }
    }
  }

  const Model& model_;
  const PastRing& ring_;
  double end_;
  double reach_;
  i64 first_; ///< The oldest record that reaches into the longest lag.
};

} // namespace shoal::kernel
