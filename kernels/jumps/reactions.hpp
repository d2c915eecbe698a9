// What both integrators of jump paths do with a model's reactions.
#pragma once

#include "kernels/jumps/layout.hpp"
#include "kernels/random/noise.hpp"
#include "kernels/random/xoroshiro.hpp"
#include "kernels/systems/state.hpp"

namespace shoal::kernel {

/// The two random numbers of one reaction.
template <class R>
struct JumpDraw {
  R wait;   ///< Exponential, with a mean of 1.
  R choice; ///< Uniform, below 1.

  JumpDraw() = default;

  /// The wait has single precision, as normal variates do, and takes the low half of the bits. A
  /// choice among rates of very different sizes needs more than the other half. So the two share
  /// some, which decide less than one choice in 10^9 for each reaction.
  SHOAL_INLINE explicit JumpDraw(Like<u64, R> bits) {
    using F = Like<float, R>;
    const F whole = convert<F>(convert<Like<i32, R>>(convert<Bits<F>>(bits) >> 1));
    const F variate = -log_of(split_normal(fma(whole, F(0x1p-31F), F(0x1p-32F))));
    wait = convert<R>(larger(variate, F(0x1p-26F)));
    if constexpr (is_double<R>) {
      choice = from_bits((bits >> 12) | to_bits(R(1))) - R(1);
    } else {
      choice = from_bits(convert<Bits<F>>(bits >> 41) | to_bits(R(1))) - R(1 - 0x1p-24F);
    }
  }
};

/// The reactions' rates at one point.
template <class Model, class R>
class Propensities {
public:
  /// With `IsClipped`, a negative rate counts as zero in the sums.
  template <bool IsClipped, class Forcing>
  SHOAL_INLINE void read(const Model& model, const Forcing& forcing, const R* x) {
    model.template reacting<Reacting::rates>(forcing, x, x, sums_);
    least_ = sums_[0];
    SHOAL_UNROLL
    for (int j = 0, count = model.reactions(); j < count; ++j) {
      least_ = j == 0 ? least_ : smaller(sums_[j], least_);
      const R rate = IsClipped ? larger(R(0), sums_[j]) : sums_[j];
      total_ = sums_[j] = j == 0 ? rate : total_ + rate;
    }
  }

  [[nodiscard]] SHOAL_INLINE R total() const { return total_; }
  [[nodiscard]] SHOAL_INLINE R least() const { return least_; }

  /// Fires the first reaction at which the sum of the rates exceeds `level`, if there is one.
  template <class Forcing>
  SHOAL_INLINE void fire(const Model& model, const Forcing& forcing, R level, R* x) {
    R has_fired(0);
    SHOAL_UNROLL
    for (int j = 0, count = model.reactions(); j < count; ++j) {
      const R is_reached = or_zero(level < sums_[j], R(1));
      sums_[j] = from_bits(to_bits(is_reached) ^ to_bits(has_fired)); // The difference.
      has_fired = is_reached;
    }
    R next[Model::capacity];
    model.template reacting<Reacting::react>(forcing, x, sums_, next);
    copy(model, next, x);
  }

  /// The status that they call for. A rate may be negative by `slack`.
  [[nodiscard]] SHOAL_INLINE R fault(R slack) const {
    return select(least_ < -slack, R(negative_rate),
                  select(is_finite(total_), R(ok),
                         select(is_nan(total_), R(not_a_number_status), R(diverged))));
  }

private:
  R sums_[Model::reaction_capacity];
  R total_;
  R least_;
};

/// The status of lanes after a leg, from that which they have come to. A fault in the counts
/// prevails over a goal, and a goal over an explosion.
template <class Model, class R>
SHOAL_INLINE R checked_status(const Model& model, const Launch& launch, const R* x, R status) {
  const R limit = keep_here(convert<R>(launch.most_count));
  Mask<R> has_exploded{};
  Mask<R> has_fraction{};
  SHOAL_UNROLL
  for (int i = 0, n = model.size(); i < n; ++i) {
    if (const int traits = model.jump_traits(i); (traits & is_count) != 0) {
      const R size = abs(x[i]);
      has_exploded =
          has_exploded || size > ((traits & drives_rates) != 0 ? limit : whole_limit<R>());
      has_fraction = has_fraction || (size < whole_limit<R>() &&
                                      (size + whole_limit<R>()) - whole_limit<R>() != size);
    }
  }
  status = select(has_exploded && status < R(first_outcome), R(diverged), status);
  status = select(all_finite(model, x) || status == R(diverged), status, R(not_a_number_status));
  return select(has_fraction, R(not_whole), status);
}

/// A path's rows beyond the observer's.
template <class R>
class JumpRecord {
  using U = Like<u64, R>;

public:
  using Generator = Xoroshiro<U>;
  SHOAL_INLINE JumpRecord(const Columns<R>& columns, const Launch& launch)
      : columns_(columns), launch_(launch) {}

  [[nodiscard]] SHOAL_INLINE Wide<R> operator[](JumpRows::Row which) const {
    return columns_.template load<Wide<R>>(row(which));
  }
  SHOAL_INLINE void set(Mask<R> lanes, JumpRows::Row which, Wide<R> value) const {
    columns_.store_where(lanes, row(which), value);
  }

  [[nodiscard]] SHOAL_INLINE Generator generator() const {
    return {to_bits((*this)[JumpRows::generator]), to_bits((*this)[JumpRows::generator_rest])};
  }
  SHOAL_INLINE void set(Mask<R> lanes, const Generator& generator) const {
    set(lanes, JumpRows::generator, from_bits(generator.first));
    set(lanes, JumpRows::generator_rest, from_bits(generator.second));
  }

  /// If this launch has a new end: lets the lanes that had arrived go on, and seeds new ones.
  SHOAL_INLINE void set_out() const {
    if (launch_.begin == 0) {
      columns_.store_where(columns_.load(status_row) == R(arrived), status_row, R(ok));
      const Generator old = generator();
      if (const Mask<R> is_new = narrow<R>((old.first | old.second) == U(0)); any(is_new)) {
        seed(is_new);
      }
    }
  }

  /// Saves the lanes that have taken a leg, and says whether any go on. `steps` count in full
  /// towards the limit, and `slow_steps` more.
  template <class Model>
  SHOAL_INLINE bool finish_leg(const Model& model, Mask<R> lanes, const R* x, R status, R steps,
                               R slow_steps) const {
    using W = Wide<R>;
    const W effort = fma(convert<W>(slow_steps), W(1 / launch_.brisk_weight),
                         (*this)[JumpRows::effort] + convert<W>(steps));
    status = checked_status(model, launch_, x, status);
    status = select(status == R(ok) && narrow<R>(effort > W(launch_.most_steps)), R(stiff), status);
    set(lanes, JumpRows::effort, effort);
    set(lanes, JumpRows::tally, (*this)[JumpRows::tally] + convert<W>(steps + slow_steps));
    columns_.store_where(lanes, status_row, status);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      columns_.store_where(lanes, state_row + i, x[i]);
    }
    return any(lanes && status == R(ok));
  }

private:
  SHOAL_OUTLINE void seed(Mask<R> lanes) const {
    const Words<U> bits = RandomStream<R>(columns_, launch_.seed).draw(0);
    const auto joined = [&](int k) SHOAL_LAMBDA {
      return (bits.word[k] << 32) | (bits.word[k + 1] & U(0xffffffff));
    };
    set(lanes, Generator{joined(0), joined(2)});
  }

  [[nodiscard]] SHOAL_INLINE i64 row(JumpRows::Row which) const {
    return launch_.layout.integrator(which, JumpRows::count);
  }

  const Columns<R>& columns_;
  const Launch& launch_;
};

/// Sets paths out afresh from the launch's end, whatever state they have been given since. A wait
/// has no memory, so a chain drops the draw that it has pending.
template <bool IsChain, class R>
SHOAL_INLINE void restart_path(const Columns<R>& columns, const Launch& launch) {
  const JumpRecord<R> record(columns, launch);
  const Mask<R> all = R(0) == R(0);
  record.set(all, JumpRows::time, Wide<R>(launch.until));
  if (IsChain && launch.until > 0) {
    record.set(all, JumpRows::last_jump, Wide<R>(launch.until));
    record.set(all, record.generator().next());
  }
}

} // namespace shoal::kernel
