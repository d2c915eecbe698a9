// Lyapunov exponents under noise, by Benettin's algorithm. The tangent vectors follow
// dv = f'(x) v dt + g'(x) v dW with the path's own dW, so a step of theirs is the derivative of the
// path's step.
#pragma once

#include "kernels/integrate/paired.hpp"
#include "kernels/observers/noisy_frame.hpp"

namespace shoal::kernel {

/// The steps of a run up to one of its marks.
template <class W>
SHOAL_INLINE W steps_to_mark(W transient, W observed, W mark) {
  return transient + floor(observed * mark * W(1.0 / NoisyRows::blocks));
}

template <class Stepper, class Model, class R>
class NoisyBenettin : public Observer {
  using W = Wide<R>;

public:
  static constexpr i64 interval = TangentFrame<Model, R>::template interval<Stepper>;

  SHOAL_INLINE NoisyBenettin(const Model& model, const Columns<R>& columns, NoisyRows rows)
      : model_(model), columns_(columns), rows_(rows) {}

  template <class Pair>
  SHOAL_INLINE void begin_leg(Pair& /*pair*/, i64 index) {
    await_mark(index);
  }

  template <class Pair>
  SHOAL_INLINE void before_step(Pair& pair, i64 index) {
    if (const Mask<R> is_there = pair.running() && until_mark_ == R(0); any(is_there)) {
      pass_mark(pair, is_there, index);
    }
    until_mark_ = until_mark_ - R(1);
  }

  template <class Pair>
  SHOAL_INLINE void after_interval(Pair& pair, Mask<R> /*moved*/, i64 /*end*/) {
    pair.fine.orthogonalize();
    if constexpr (!Stepper::iterates) {
      pair.coarse.orthogonalize();
    }
  }

  template <class Pair>
  SHOAL_INLINE void after_leg(Pair& pair, i64 /*begin*/, i64 end) {
    pair.fine.end_leg(pair.time(end), pair.white());
    if constexpr (!Stepper::iterates) {
      pair.coarse.end_leg(pair.time(end), pair.white());
      probe(pair.running(), pair.step_at(end), pair.white(), pair.fine.values);
    }
  }

private:
  [[nodiscard]] SHOAL_INLINE W load(NoisyRows::Value value) const {
    return columns_.template load<W>(rows_.of(value));
  }

  SHOAL_INLINE void await_mark(i64 index) {
    const W mark = steps_to_mark(load(NoisyRows::transient), load(NoisyRows::observed),
                                 load(NoisyRows::next_mark));
    until_mark_ = keep_here(convert<R>(mark - W(static_cast<double>(index))));
  }

  template <class Pair>
  SHOAL_OUTLINE void pass_mark(Pair& pair, Mask<R> lanes, i64 index) {
    pair.stop(select(lanes, pair.fine.failure(), R(ok)));
    lanes = lanes && pair.running();
    const R mark = convert<R>(load(NoisyRows::next_mark));
    pair.fine.note(lanes, mark);
    if constexpr (!Stepper::iterates) {
      pair.coarse.note(lanes, mark);
    }
    forget_transient(lanes && mark == R(0));
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      if (model_.is_population(i)) {
        columns_.store_where(lanes && columns_.load(rows_.of(NoisyRows::was_tiny, i)) != R(0) &&
                                 abs(pair.fine.values[i]) > recovered_size<R>(),
                             rows_.of(NoisyRows::has_underflowed), R(1));
      }
    }
    columns_.store_where(lanes, rows_.of(NoisyRows::next_mark), mark + R(1));
    pair.stop(select(lanes && mark == R(NoisyRows::blocks), R(arrived), R(ok)));
    await_mark(index);
  }

  SHOAL_INLINE void forget_transient(Mask<R> lanes) const {
    SHOAL_NO_UNROLL
    for (int row = rows_.of(NoisyRows::probes); row < rows_.of(NoisyRows::was_absorbed); ++row) {
      columns_.store_where(lanes, row, R(0));
    }
    SHOAL_NO_UNROLL
    for (int row = rows_.of(NoisyRows::motion, 0); row < rows_.of(NoisyRows::each_count, 0);
         ++row) {
      columns_.store_where(lanes, row, R(0));
    }
    columns_.store_where(lanes, rows_.of(NoisyRows::was_absorbed),
                         columns_.load(rows_.absorbed(NoisyRows::fine)));
  }

  /// Sets the step against the dynamics in two ways, neither of which depends on the variables'
  /// units: by how much each rate changes in a step, and by the fastest rate of the Jacobian,
  /// which is about the root of the largest J_ii^2 + |sum of J_ij J_ji over the other j|.
  SHOAL_INLINE void probe(Mask<R> lanes, const Step<R, W>& step, const R* white, const R* x) const {
    const int n = model_.size();
    const auto at = [&](W time) SHOAL_LAMBDA {
      auto forcing = model_.at(time);
      forcing.white = white;
      return forcing;
    };
    const auto add = [&](int row, R value) SHOAL_LAMBDA {
      columns_.add(row, select(lanes && is_finite(value), value, R(0)));
    };
    R rate[Model::capacity];
    R next[Model::capacity];
    R a[Model::capacity];
    R b[Model::capacity];
    typename Model::Jacobian jacobian;
    model_.linearize(at(step.start), x, rate, jacobian);
    displace(model_, x, step.h, rate, a);
    model_.drift(at(step.time(1)), a, next);
    R y[Model::capacity];
    copy(model_, a, y);
    R fastest(0);
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      // At rest, a rate is all rounding.
      const R rounding = by_precision<R>(0x1p-44, 0x1p-19) * abs(x[i]);
      add(rows_.of(NoisyRows::motion, i), abs(step.h * rate[i]) + rounding);
      add(rows_.of(NoisyRows::change, i), abs(step.h * (next[i] - rate[i])));
      SHOAL_UNROLL
      for (int j = 0; j < n; ++j) {
        a[j] = j == i ? step.h : R(0);
      }
      model_.apply(jacobian, a, b);
      const R diagonal = b[i];
      b[i] = R(0);
      model_.apply(jacobian, b, a);
      fastest = larger(fma(diagonal, diagonal, abs(step.h * a[i])), fastest);
    }
    probe_slopes(lanes, fastest < R(0.25), step, x, y);
    if constexpr (has_angles<Model>) { // An angle's speed counts as a rate of 3 for each turn.
      for_each_angle(model_, [&](int i) SHOAL_LAMBDA {
        const R turning = R(3) * step.h * rate[i] / model_.circle(i);
        fastest = larger(turning * turning, fastest);
      });
    }
    add(rows_.of(NoisyRows::squared_rate), smaller(fastest, R(1)));
    add(rows_.of(NoisyRows::probes), R(1));
  }

  /// Between x and y, the drift changes by a slope on the way times y - x. Where the step resolves
  /// the drift, that slope lies between those at the ends, even across a kink. What lies outside
  /// belongs to a steep part between them.
  SHOAL_INLINE void probe_slopes(Mask<R> lanes, Mask<R> suits, const Step<R, W>& step, const R* x,
                                 const R* y) const {
    const int n = model_.size();
    const R calm[Model::process_capacity] = {};
    auto forcing = model_.at(step.start);
    forcing.white = calm;
    R way[Model::capacity];
    R blur[Model::capacity];
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      way[i] = y[i] - x[i];
      blur[i] = convert<R>(1 + 0.37 * i) * x[i]; // Unequal, or equal variables would cancel.
    }
    R rate[2][Model::capacity];
    R predicted[2][Model::capacity];
    R terms[Model::capacity];
    typename Model::Jacobian jacobian;
    model_.linearize(forcing, y, rate[1], jacobian);
    model_.apply(jacobian, way, predicted[1]);
    model_.linearize(forcing, x, rate[0], jacobian);
    model_.apply(jacobian, way, predicted[0]);
    model_.apply(jacobian, blur, terms);
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      const R change = rate[1][i] - rate[0][i];
      const R rounding = by_precision<R>(0x1p-44, 0x1p-19) *
                         (abs(terms[i]) + abs(rate[0][i]) + abs(x[i]) / step.h);
      const R outside = larger(change - larger(predicted[0][i], predicted[1][i]),
                               smaller(predicted[0][i], predicted[1][i]) - change) -
                        rounding;
      const Mask<R> counts = lanes && is_finite(change) && is_finite(outside);
      columns_.add(rows_.of(NoisyRows::drift_change, i), select(counts, abs(change), R(0)));
      columns_.add(rows_.of(NoisyRows::foreseen, i),
                   select(counts && suits, abs(predicted[0][i]), R(0)));
      columns_.add(rows_.of(NoisyRows::unexplained, i),
                   select(counts && outside > R(0), outside, R(0)));
    }
  }

  const Model& model_;
  const Columns<R>& columns_;
  NoisyRows rows_;
  R until_mark_ = R(0); ///< In steps.
};

struct NoisyLyapunov {
  static constexpr bool takes_noise = true;
  using Settings = NoisySettings;

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    if constexpr (Stepper::stochastic) {
      if (!any(columns.load(status_row) == R(ok))) {
        return;
      }
      using Frame = NoisyFrame<Stepper, Model, R>;
      const NoisyRows& rows = settings.rows;
      Frame fine(model, columns, launch, settings, NoisyRows::fine);
      Frame coarse(model, columns, launch, settings, NoisyRows::coarse);
      PairedIntegrator<Stepper, Frame, Model, R> pair(
          fine, coarse, launch, columns.template load<Wide<R>>(rows.of(NoisyRows::origin)),
          columns.template load<Wide<R>>(rows.of(NoisyRows::step)), settings.first_noise);
      NoisyBenettin<Stepper, Model, R> observer(model, columns, rows);
      pair.integrate(launch.begin, launch.end, observer);
    }
  }
};

} // namespace shoal::kernel
