// Finds the trajectories that the stiff method should take over from an explicit one. The host asks
// at fixed numbers of steps, so the answer rests on each trajectory alone.
#pragma once

#include "kernels/integrate/stiffness.hpp"
#include "kernels/switching/modes.hpp"
#include "kernels/systems/angles.hpp"

namespace shoal::kernel {

/// Whether a variable takes many steps of h to change. At their limit of stability, steps make it
/// ripple by a few times the error that they are allowed.
template <class R>
SHOAL_INLINE Mask<R> is_slow_beside(R h, R rate, R size, R tolerance, R noise) {
  return abs(h * rate) <= fma(larger(R(32) * tolerance, R(0x1p-8F)), size, R(64) * noise);
}

template <class Model, class R>
class StiffnessTest {
public:
  // NOLINTNEXTLINE(*-member-init): run() fills the arrays
  SHOAL_INLINE StiffnessTest(const Model& model, const Columns<R>& columns, const Launch& launch)
      : model_(model), columns_(columns), launch_(launch),
        h_(columns.load(row(EmbeddedPair::step_row))), longest_(convert<R>(launch.dt)) {}

  SHOAL_INLINE void run() {
    const R before = columns_.load(stiffness_row(launch_));
    const Mask<R> is_fresh = h_ == R(0);
    const Mask<R> is_open = columns_.load(status_row) == R(ok) && before <= number<R>(may_be_stiff);
    const Mask<R> is_short = !is_fresh && h_ * convert<R>(launch_.least_gain) < longest_;
    Mask<R> is_held_back{};
    Mask<R> is_hopeless{};
    if (any(is_open && (is_fresh || is_short))) {
      probe(is_open);
      // Steps that tangent vectors hold back stop short of the limit of stability.
      const R limit = model_.tangents() > 0 ? R(0.4F) : R(1);
      is_held_back = is_short && h_ * radius_ > limit && is_slow();
      // The shortest explicit step is 2^-60 of the longest.
      is_hopeless = is_fresh && is_finite(radius_) &&
                    (radius_ * longest_ > R(0x1p40F) || has_unseen_variable());
    }
    const Mask<R> is_stiff = is_open && (is_hopeless || (is_held_back && before > R(0)));
    columns_.store_where(is_open, stiffness_row(launch_),
                         select(is_stiff, number<R>(is_newly_stiff),
                                select(is_held_back, number<R>(may_be_stiff), R(0))));
    if (any(is_stiff)) {
      launch_.notes->mark = launch_.mark;
    }
  }

private:
  [[nodiscard]] SHOAL_INLINE i64 row(int kept) const {
    return launch_.layout.integrator(kept, EmbeddedPair::row_count);
  }

  /// Finds the rate, and the spectral radius by the power method on differences. The first round
  /// changes each variable by a share of itself, which shows how large the terms of each rate are.
  SHOAL_INLINE void probe([[maybe_unused]] Mask<R> lanes) {
    constexpr int rounds = 8;
    auto time = columns_.template load<Wide<R>>(row(EmbeddedPair::time_row));
    load_state(model_, columns_, x_);
    if constexpr (has_switches<Model>) {
      time = just_after(time);
      Modes<Model, R>{model_}.read_clocks(lanes, time);
      Modes<Model, R>{model_}.find(lanes, model_.at(time), x_);
    }
    const auto forcing = model_.at(time);
    const R nudge = by_precision<R>(0x1p-24, 0x1p-10);
    const int n = model_.size();
    R change[Model::capacity];
    largest_ = R(0);
    for (int i = 0; i < n; ++i) {
      largest_ = larger(abs(x_[i]), largest_);
      change[i] = R(0);
    }
    R gains(0);
    SHOAL_NO_UNROLL
    for (int round = -1; round < rounds; ++round) {
      R moved[Model::capacity];
      R rate[Model::capacity];
      displace(model_, x_, nudge, change, moved);
      model_.drift(forcing, moved, rate);
      R gain(0);
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        rate_[i] = round < 0 ? rate[i] : rate_[i];
        change[i] = (rate[i] - rate_[i]) * (R(1) / nudge);
        terms_[i] = round <= 0 ? abs(change[i]) : terms_[i];
        gain = larger(abs(change[i]) / scale(i), gain);
      }
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) { // Uneven shares with both signs, which seldom cancel.
        const R share = number<R>((i * 11 + 5) % 16 - 24 * (i % 2) + 4) * R(0.0625);
        change[i] = round < 0 ? share * x_[i] : round == 0 ? share * scale(i) : change[i] / gain;
      }
      gains = gains + (round < rounds - 4 ? R(0) : rough_log2(gain) - rough_log2(R(1)));
    }
    radius_ = rough_exp2(larger(smaller(gains * R(0.25), R(120)), R(-120)));
  }

  [[nodiscard]] SHOAL_INLINE R scale(int i) const {
    return fma(largest_, by_precision<R>(0x1p-16, 0x1p-6), abs(x_[i])) + R(0x1p-100F);
  }
  [[nodiscard]] SHOAL_INLINE R size(int i) const {
    if constexpr (has_angles<Model>) {
      return is_angle(model_, i) ? model_.circle(i) : abs(x_[i]);
    }
    return abs(x_[i]);
  }

  [[nodiscard]] SHOAL_INLINE Mask<R> is_slow() const {
    Mask<R> is_slow = R(0) == R(0);
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      is_slow = is_slow && is_slow_beside(h_, rate_[i], size(i), convert<R>(launch_.tolerance),
                                          largest_ * by_precision<R>(0x1p-46, 0x1p-23));
    }
    return is_slow;
  }

  /// An explicit step allows every variable the rounding error of the largest. One whose own size
  /// is near that would go unchecked. In a large network it is rather a patch that is still empty.
  [[nodiscard]] SHOAL_INLINE Mask<R> has_unseen_variable() const {
    const R span = smaller(R(16) / radius_, longest_);
    Mask<R> has{};
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n && launch_.is_guarded; ++i) {
      const R reach = fma(abs(rate_[i]) + terms_[i], span, abs(x_[i]));
      if (!model_.is_population(i)) {
        has = has || (reach > R(0) && reach < largest_ * by_precision<R>(0x1p-27, 0x1p-16));
      }
    }
    return has;
  }

  const Model& model_;
  const Columns<R>& columns_;
  const Launch& launch_;
  R h_;
  R longest_;
  R radius_;
  R largest_;
  R x_[Model::capacity];
  R rate_[Model::capacity];
  R terms_[Model::capacity];
};

} // namespace shoal::kernel
