// One noisy path with its tangent vectors, and what bounds and events do to those.
#pragma once

#include "kernels/integrate/fixed.hpp"
#include "kernels/observers/noisy_range.hpp"
#include "kernels/observers/noisy_rows.hpp"
#include "kernels/observers/tangent_frame.hpp"
#include "kernels/systems/driven.hpp"
#include "kernels/systems/variational.hpp"

namespace shoal::kernel {

struct NoisySettings {
  NoisyRows rows;
  i64 first_noise; ///< Each run has a stretch of the noise to itself.
  int events;
  double ceiling;         ///< See shrink_if_linear().
  u64 smooth_populations; ///< These two are a map's Vanishing.
  bool has_smooth_slopes;
};

template <class Stepper, class Model, class R>
class NoisyFrame {
  using System = Variational<Driven, Model, R>;
  using W = Wide<R>;

public:
  const Model& model;
  const Columns<R>& columns;
  Mask<R> running;
  R values[System::capacity];

  // NOLINTNEXTLINE(*-member-init): the loops fill what is used
  SHOAL_INLINE NoisyFrame(const Model& model, const Columns<R>& columns, const Launch& launch,
                          const NoisySettings& settings, NoisyRows::Path path)
      : model(model), columns(columns), running(columns.load(status_row) == R(ok)), launch_(launch),
        settings_(settings), rows_(settings.rows), path_(path) {
    SHOAL_UNROLL
    for (int i = 0, n = end_of_vectors(); i < n; ++i) {
      values[i] = columns.load(rows_.value(path, i));
    }
    values[end_of_vectors()] = R(0);
  }

  SHOAL_INLINE void begin_leg() { peak_ = first_size_ = largest_of(model, values); }

  SHOAL_INLINE void advance(const Step<R, W>& step, W end, const R* white) {
    // As a member, it would point back at the integrator, and keep both out of the registers.
    System system(model, columns, launch_);
    system.inner().white = white;
    if constexpr (Stepper::iterates) {
      R before[Model::capacity];
      copy(model, values, before);
      advance_unconfined<Stepper>(system, step, values);
      watch_populations(system.inner().at(step.start), before);
      watch_slopes();
    } else {
      advance_unconfined<Stepper>(system, step, values);
    }
    peak_ = larger(largest_of(model, values), peak_);
    if (model.has_walls() || Stepper::iterates) {
      meet_bounds(end);
    }
    if constexpr (has_step_events<Model>) {
      if (model.has_events()) {
        fire_events(step.start, end);
      }
    }
    if constexpr (Stepper::iterates) {
      keep_in_range(end, white);
    }
  }

  /// The second pass is for variables of very different sizes.
  SHOAL_INLINE void orthogonalize() {
    gram_schmidt<2, !Stepper::iterates || is_double<R>, false>(
        model, values + model.size(), doublings_, [](int, int, R) SHOAL_LAMBDA {});
  }

  /// The same where the other lanes must not change, not even by rounding.
  SHOAL_STEP void orthogonalize(Mask<R> lanes) {
    R vectors[System::capacity];
    R doublings[Model::tangent_capacity];
    SHOAL_UNROLL
    for (int i = model.size(), n = end_of_vectors(); i < n; ++i) {
      vectors[i] = values[i];
    }
    SHOAL_UNROLL
    for (int k = 0, count = model.tangents(); k < count; ++k) {
      doublings[k] = doublings_[k];
    }
    orthogonalize();
    SHOAL_UNROLL
    for (int i = model.size(), n = end_of_vectors(); i < n; ++i) {
      values[i] = select(lanes, values[i], vectors[i]);
    }
    SHOAL_UNROLL
    for (int k = 0, count = model.tangents(); k < count; ++k) {
      doublings_[k] = select(lanes, doublings_[k], doublings[k]);
    }
  }

  /// `ok` unless the state is not finite. A NaN that follows a burst is part of a divergence.
  [[nodiscard]] SHOAL_INLINE R failure() const {
    const Mask<R> has_burst = peak_ > R(0x1p20F) * first_size_ && first_size_ > R(0);
    return select(
        all_finite(model, values), R(ok),
        select(has_burst || peak_ > huge_state<R>(), R(diverged), R(not_a_number_status)));
  }

  /// Notes each series at the mark that these lanes have reached, and saves their values.
  SHOAL_INLINE void note(Mask<R> lanes, R mark) {
    orthogonalize(lanes);
    save(lanes);
    const auto put = [&](int q, W unit, R rest) SHOAL_LAMBDA {
      columns.store_where(lanes && mark == R(0), rows_.taken_out(path_, q), R(0));
      const W total =
          fma(columns.template load<W>(rows_.taken_out(path_, q)), unit, convert<W>(rest));
      columns.each(lanes, [&](int i, auto column) {
        column(rows_.noted(path_, static_cast<int>(lane(mark, i)), q)) = lane(total, i);
      });
    };
    constexpr double ln2 = 0.6931471805599453;
    SHOAL_UNROLL
    for (int k = 0, count = model.tangents(); k < count; ++k) {
      const R* v = values + (k + 1) * model.size();
      put(k, W(ln2), R(0.5) * log_of(split_normal(dot(model.size(), v, v))));
    }
    if constexpr (has_angles<Model>) {
      for_each_angle(model, [&](int i) SHOAL_LAMBDA {
        put(model.tangents() + i, W(1), values[i] / model.circle(i));
      });
    }
  }

  SHOAL_INLINE void end_leg(W time, const R* white) {
    if constexpr (!Stepper::iterates) {
      keep_in_range(time, white);
    }
    take_off_turns();
    SHOAL_UNROLL
    for (int i = model.size(), n = end_of_vectors(); i < n; ++i) {
      values[i] = flush_tiny(values[i]);
    }
    save(running);
  }

private:
  [[nodiscard]] SHOAL_INLINE int end_of_vectors() const {
    return model.size() * (model.tangents() + 1);
  }

  SHOAL_INLINE void flag(Mask<R> lanes, int row) const {
    if (path_ == NoisyRows::fine) {
      columns.store_where(lanes && running, row, R(1));
    }
  }

  SHOAL_INLINE void take_out(int q, R amount) const {
    columns.add(rows_.taken_out(path_, q), select(running, amount, R(0)));
  }

  SHOAL_INLINE void save(Mask<R> lanes) {
    SHOAL_UNROLL
    for (int i = 0, n = end_of_vectors(); i < n; ++i) {
      columns.store_where(lanes, rows_.value(path_, i), values[i]);
    }
    SHOAL_UNROLL
    for (int k = 0, count = model.tangents(); k < count; ++k) {
      take_out(k, doublings_[k]);
      doublings_[k] = R(0);
    }
    columns.store_where(lanes, rows_.absorbed(path_), absorbed_);
  }

  /// A zero is an underflow unless a small state gives zero too, as with a factor of 0.
  template <class Forcing>
  SHOAL_INLINE void watch_populations(const Forcing& forcing, const R* before) const {
    const int n = model.size();
    Mask<R> falls[Model::capacity];
    Mask<R> any_falls{};
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      falls[i] = Mask<R>{};
      if (i < 64 && model.is_population(i) && (settings_.smooth_populations >> i & 1) != 0) {
        falls[i] = values[i] == R(0) && before[i] != R(0);
      }
      any_falls = any_falls || falls[i];
    }
    if (!any(any_falls)) {
      return;
    }
    R small[Model::capacity];
    R next[Model::capacity];
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      small[i] = R(0x1p-12F);
    }
    model.drift(forcing, small, next);
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      flag(falls[i] && next[i] != R(0), rows_.of(NoisyRows::has_vanished));
    }
  }

  /// One step of a map can shrink a vector so much that its square would underflow.
  SHOAL_INLINE void watch_slopes() {
    const int n = model.size();
    const R shift = by_precision<R>(700, 80);
    SHOAL_UNROLL
    for (int k = 0, count = model.tangents(); k < count; ++k) {
      R* v = values + (k + 1) * n;
      const Mask<R> is_small = largest_of(model, v) < by_precision<R>(0x1p-400, 0x1p-40);
      if (!any(is_small)) {
        continue;
      }
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        v[i] = select(is_small, v[i] * by_precision<R>(0x1p700, 0x1p80), v[i]);
      }
      doublings_[k] = select(is_small, doublings_[k] - shift, doublings_[k]);
      if (k == 0 && settings_.has_smooth_slopes) {
        columns.add(rows_.of(NoisyRows::lost_slopes),
                    select(running && flush_tiny(dot(n, v, v)) == R(0), R(1), R(0)));
      }
    }
  }

  /// A bound that pushes a path back pushes its neighbours to the same place, so the vectors lose
  /// their component across it (Skorokhod's reflection). An overshoot is only mirrored.
  SHOAL_INLINE void meet_bounds(W time) {
    const int n = model.size();
    R contact[Model::capacity];
    if (model.has_walls()) {
      model.find_pinned(model.at(time), values, contact);
      model.confine(values);
    }
    Mask<R> touches{};
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      contact[i] = model.has_walls() ? contact[i] : R(0);
      if (Stepper::iterates && model.is_population(i) && any(values[i] == R(0))) {
        const Mask<R> was_there = columns.load(rows_.of(NoisyRows::start, i)) != R(0);
        contact[i] = select(values[i] == R(0) && was_there, R(is_absorbed), contact[i]);
      }
      touches = touches || contact[i] != R(0);
    }
    absorbed_ = R(0);
    if (!any(touches)) {
      return;
    }
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      SHOAL_UNROLL
      for (int k = 1, count = model.tangents(); k <= count; ++k) {
        R& component = values[k * n + i];
        component =
            select(contact[i] > R(0), R(0), select(contact[i] < R(0), -component, component));
      }
      absorbed_ = select(contact[i] == R(is_absorbed), R(1), absorbed_);
      flag(contact[i] == R(is_pushed_back), rows_.of(NoisyRows::has_reflected));
      flag(contact[i] == R(overshoots), rows_.of(NoisyRows::has_overshot));
    }
    orthogonalize(touches); // A lost direction shows best at once.
  }

  /// The times of these events do not depend on the path, so the vectors only meet the Jacobian of
  /// each reset.
  SHOAL_INLINE void fire_events(W start, W end) {
    const int n = model.size();
    R before[timed_event_capacity];
    R in[Model::capacity + timed_event_capacity];
    const auto forcing = model.at(end);
    model.template evaluate<Hybrid::reach>(model.at(start), values, values, before);
    model.template evaluate<Hybrid::reach>(forcing, values, values, in + n);
    Mask<R> fires{};
    for (int e = 0; e < settings_.events; ++e) {
      const Mask<R> is_due = in[n + e] != before[e] && in[n + e] > R(0);
      in[n + e] = select(is_due, R(1), R(0));
      fires = fires || is_due;
    }
    if (!any(fires)) {
      return;
    }
    R out[2 * Model::capacity];
    SHOAL_UNROLL
    for (int k = 1, count = model.tangents(); k <= count; ++k) {
      copy(model, values + k * n, in);
      model.template evaluate<Hybrid::fire>(forcing, values, in, out);
      copy_where(fires, model, out + n, values + k * n);
    }
    copy_where(fires, model, out, values);
    orthogonalize(fires);
  }

  SHOAL_INLINE void keep_in_range(W time, const R* white) {
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      if (const Mask<R> is_tiny = abs(values[i]) < least_size<R>() && values[i] != R(0);
          any(is_tiny)) {
        values[i] = select(is_tiny, flip_sign(least_size<R>(), values[i]), values[i]);
        flag(is_tiny, rows_.of(NoisyRows::was_tiny, i));
        if (path_ == NoisyRows::fine) {
          auto forcing = model.at(time);
          forcing.white = white;
          R x[Model::capacity]; // A pointer to the members would keep them out of the registers.
          copy(model, values, x);
          flag(is_tiny && feels_floor(model, forcing, x, i), rows_.of(NoisyRows::has_underflowed));
        }
      }
    }
    if (const Mask<R> is_huge = largest_of(model, values) > convert<R>(settings_.ceiling);
        any(is_huge)) {
      auto forcing = model.at(time);
      forcing.white = white;
      flag(shrink_if_linear(model, forcing, is_huge, values), rows_.of(NoisyRows::is_unbounded));
    }
  }

  /// Angles that go round only together lose the turns of the first, which therefore comes last.
  SHOAL_INLINE void take_off_turns() {
    if constexpr (has_angles<Model>) {
      SHOAL_UNROLL
      for (int i = model.size() - 1; i >= 0; --i) {
        if (const int lead = model.lead(i); lead >= 0) {
          const R turns = nearest_whole(values[lead] / model.circle(i));
          values[i] = fma(-turns, model.circle(i), values[i]);
          take_out(model.tangents() + i, turns);
        }
      }
    }
  }

  const Launch& launch_;
  const NoisySettings& settings_;
  NoisyRows rows_;
  NoisyRows::Path path_;
  R doublings_[Model::tangent_capacity] = {};
  R absorbed_ = columns.load(rows_.absorbed(path_));
  R first_size_ = R(0); ///< Of the state in this leg,
  R peak_ = R(0);       ///< and its greatest.
};

} // namespace shoal::kernel
