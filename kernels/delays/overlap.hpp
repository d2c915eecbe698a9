// A step that is longer than a lag reads from itself. It is repeated, each time with the last
// round's polynomials as its guess, until those stay the same (Bellen and Zennaro, Numerical
// Methods for Delay Differential Equations, 2003, chapter 4). Each round gains one order.
#pragma once

#include "kernels/delays/past.hpp"
#include "kernels/steppers/stepper.hpp"

namespace shoal::kernel {

template <class Model, class R>
class Overlap {
  using W = Wide<R>;

public:
  /// `rate` is that of the state, or null.
  template <class Time>
  SHOAL_INLINE Overlap(const Model& model, Mask<R> lanes, const Step<R, Time>& step, const R* x,
                       const R* rate)
      : past_{model}, lanes_(lanes) {
    auto& past = model.past;
    const W start(step.start);
    const W length(step.length);
    past.overlaps = {};
    past.has_guess = any(widen<R>(lanes) &&
                         past_.load(PastRow::shortest) <=
                             fma(start, W(0x1p-45), length * W(1.001)) + W(0x1p-17) * past.reach);
    if (past.has_guess) {
      make_guess(start, length, x, rate);
    }
    past.draft.start = start;
    past.draft.per_time = W(1) / length;
  }

  /// Whether to take the step again, after this round.
  [[nodiscard]] SHOAL_INLINE bool repeats(R tolerance, int most_rounds) {
    auto& past = past_.model.past;
    lanes_ = lanes_ && past.overlaps;
    if (any(lanes_)) {
      lanes_ = lanes_ && has_changed(tolerance);
    }
    past.has_guess = any(lanes_) && ++rounds_ < most_rounds;
    if (past.has_guess) {
      take_draft(lanes_);
    }
    return past.has_guess;
  }

  /// After the last round.
  [[nodiscard]] SHOAL_INLINE Mask<R> is_unsettled() const { return lanes_; }

private:
  [[nodiscard]] SHOAL_INLINE int values() const { return past_.curves() * past_.model.size(); }

  /// The last step's polynomials go on, unless this one is far longer. Else it is a straight line.
  SHOAL_CALLED void make_guess(const W& start, const W& length, const R* x, const R* rate) const {
    auto& past = past_.model.past;
    const int terms = past_.layout().terms;
    past.guess.start = start;
    past.guess.per_time = W(1) / length;
    SHOAL_NO_UNROLL
    for (int i = 0; i < values(); ++i) {
      for (int j = 0; j < terms; ++j) {
        const bool has_rate = j == 1 && rate != nullptr && i < past_.model.size();
        past.guess.terms[i * terms + j] = j == 0     ? x[i]
                                          : has_rate ? convert<R>(length) * rate[i]
                                                     : R(0);
      }
    }
    if (any(past.has_draft)) {
      take_draft(past.has_draft &&
                 narrow<R>((start + length - past.draft.start) * past.draft.per_time <= W(3)));
    }
  }

  SHOAL_CALLED void take_draft(const Mask<R>& lanes) const {
    auto& past = past_.model.past;
    past.guess.start = select(widen<R>(lanes), past.draft.start, past.guess.start);
    past.guess.per_time = select(widen<R>(lanes), past.draft.per_time, past.guess.per_time);
    SHOAL_NO_UNROLL
    for (int j = 0; j < values() * past_.layout().terms; ++j) {
      past.guess.terms[j] = select(lanes, past.draft.terms[j], past.guess.terms[j]);
    }
  }

  /// The state is compared with how far it moves in the step, and a vector with its size.
  [[nodiscard]] SHOAL_CALLED Mask<R> has_changed(const R& tolerance) const {
    const auto& past = past_.model.past;
    const int n = past_.model.size();
    const int terms = past_.layout().terms;
    const auto theta_of = [&](double share) SHOAL_LAMBDA {
      return convert<R>((past.draft.start - past.guess.start + W(share) / past.draft.per_time) *
                        past.guess.per_time);
    };
    const R middle = theta_of(0.5);
    const R end = theta_of(1);
    Mask<R> changes{};
    SHOAL_NO_UNROLL
    for (int i = 0; i < values(); ++i) {
      if (past_.model.slot_of(i % n) < 0) {
        continue;
      }
      const R* draft = past.draft.terms + i * terms;
      const R* guess = past.guess.terms + i * terms;
      const R half = polynomial_at(draft, terms, R(0.5));
      const R whole = polynomial_at(draft, terms, R(1));
      const R change = larger(abs(half - polynomial_at(guess, terms, middle)),
                              abs(whole - polynomial_at(guess, terms, end)));
      const R size = abs(draft[0]) + abs(whole);
      const R scale = i < n ? abs(whole - draft[0]) + abs(half - draft[0]) : R(16) * size;
      const R rounding =
          fma(size, by_precision<R>(0x1p-48, 0x1p-22), by_precision<R>(0x1p-930, 0x1p-110));
      changes = changes || change > fma(tolerance, scale, rounding);
    }
    return changes;
  }

  Past<Model, R> past_;
  Mask<R> lanes_;
  int rounds_ = 0;
};

/// The coefficients of a curve's powers of theta.
template <class R>
SHOAL_INLINE void write_terms(const Quartic<R>& curve, R* terms) {
  terms[0] = curve.c0;
  terms[1] = curve.c1;
  terms[2] = curve.c2;
  terms[3] = curve.c3;
  terms[4] = curve.c4;
}
template <class Curve, class R>
SHOAL_INLINE void write_terms(const Curve& curve, R* terms) {
  curve.expand(terms);
}

/// A fixed step without an interpolant leaves a straight line, and a map's leaves its start.
/// `advance(x)` takes the step.
template <class Model, class R, class Time, class Advance>
SHOAL_INLINE void draft_fixed_step(const Model& model, const Step<R, Time>& step, int stages,
                                   int size, R* x, R* from, Advance advance) {
  const Past<Model, R> past{model};
  const int terms = past.layout().terms;
  const auto draft = [&]() SHOAL_LAMBDA {
    SHOAL_UNROLL
    for (int i = 0, count = smaller(past.curves() * model.size(), size); i < count; ++i) {
      model.past.draft.terms[i * terms] = from[i];
      if (terms > 1) {
        model.past.draft.terms[i * terms + 1] = x[i] - from[i];
      }
    }
  };
  SHOAL_UNROLL
  for (int i = 0; i < size; ++i) {
    from[i] = x[i];
  }
  // One stage reads only at the step's start.
  Overlap<Model, R> overlap(model, stages > 1 ? model.past.readers : Mask<R>{}, step, x, nullptr);
  SHOAL_NO_UNROLL
  do {
    SHOAL_UNROLL
    for (int i = 0; i < size; ++i) {
      x[i] = from[i];
    }
    advance(x);
    draft();
  } while (overlap.repeats(R(0), 2));
}

} // namespace shoal::kernel
