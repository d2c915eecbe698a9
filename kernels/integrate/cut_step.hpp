// One attempt under fixed modes, cut short where a guard turns negative.
#pragma once

#include "kernels/delays/overlap.hpp"
#include "kernels/integrate/step_controller.hpp"
#include "kernels/switching/crossing.hpp"
#include "kernels/systems/plain.hpp"

namespace shoal::kernel {

/// A block whose time counts from the start of a step. A step towards a spike can be shorter than
/// the rounding of the time itself.
template <class Block, class R>
struct FromStart {
  static constexpr int capacity = Block::capacity;
  const Block& block;
  Wide<R> start;

  [[nodiscard]] SHOAL_INLINE int size() const { return block.size(); }
  [[nodiscard]] SHOAL_INLINE auto at(Wide<R> since) const { return block.at(start + since); }
  template <class Forcing>
  SHOAL_INLINE void drift(const Forcing& forcing, const R* x, R* rate) const {
    block.drift(forcing, x, rate);
  }
};

template <class Stepper, class System, class R>
class CutStep {
  using Model = BaseOf<System>;
  static constexpr int slope_count = Stepper::adaptive ? Stepper::stages : 2;

public:
  R next[System::capacity];     ///< Where it ends,
  R last_rate[Model::capacity]; ///< and the state's rate there.
  Guards<Model, R> guards;      ///< At the end of the whole step.
  Crossing<R> crossing;
  R ratio = R(least_error_ratio);

  // NOLINTNEXTLINE(*-member-init): attempt() fills the arrays
  SHOAL_INLINE CutStep(const System& system, const Step<R, Wide<R>>& step, const R* x,
                       const R* rate)
      : system_(system), model_(base_of(system)), step_(step), x_(x), rate_(rate) {}

  /// A step of at most `least_checked` is taken to resolve its guards, so that it can pass a pole.
  SHOAL_INLINE void attempt(Mask<R> running, const Guards<Model, R>& before, Element<R> tolerance,
                            R instant, R least_checked) {
    if constexpr (has_past<Model>) {
      if (model_.reads() > 0) {
        Overlap<Model, R> overlap(model_, running, step_, x_, rate_);
        SHOAL_NO_UNROLL
        do {
          crossing = {};
          ratio = R(least_error_ratio);
          take_round(running, before, tolerance, instant, least_checked);
        } while (Stepper::adaptive ? overlap.repeats(own_tolerance(tolerance), 12)
                                   : overlap.repeats(R(0), Stepper::order + 1));
        ratio = select(overlap.is_unsettled(), larger(ratio, R(4)), ratio);
        return;
      }
    }
    take_round(running, before, tolerance, instant, least_checked);
  }

  /// Of the state, where the system has no other block. It spans the whole step.
  [[nodiscard]] SHOAL_INLINE auto interpolant() const { return interpolant(system_, ends_); }
  [[nodiscard]] SHOAL_INLINE const R* first_rate() const {
    return Stepper::implicit ? slopes_.k[0] : rate_;
  }

private:
  [[nodiscard]] SHOAL_INLINE R own_tolerance([[maybe_unused]] Element<R> shared) const {
    if constexpr (requires { system_.model.tolerance(); }) {
      return system_.model.tolerance();
    }
    return R(shared);
  }

  SHOAL_INLINE void take_round(Mask<R> running, const Guards<Model, R>& before,
                               Element<R> tolerance, R instant, R least_checked) {
    system_.keep_idle(x_, next);
    // The interpolant may take three more stages.
    system_.template for_each_block<Stepper::stages + 3>(
        [&](const auto& block, int at) SHOAL_LAMBDA {
          if constexpr (is_tangent_block<decltype(plain_type_of(block))>) {
            advance(block, x_ + at, next + at, tolerance);
            draft(block, at, next + at);
            if (any(crossing.is_found())) {
              cut_tangent(block, x_ + at, next + at);
            }
          } else {
            advance(block, x_, whole_, tolerance);
            draft(block, 0, whole_);
            cut_state(block, running, {model_, before, guards, step_.h, instant}, least_checked);
          }
        });
  }

  /// Gives a block's polynomials to the past. A copy counts the interpolant's stages for itself.
  template <class Block>
  SHOAL_INLINE void draft(const Block& block, int at, const R* to) const {
    with_past<R>(model_, [&](auto past) SHOAL_LAMBDA {
      const StepEnds<R> ends = ends_of(x_ + at, to);
      const Choose<(Stepper::terms > 5), Block, const Block&> twin = block;
      const auto curve_of = interpolant(twin, ends);
      SHOAL_UNROLL
      for (int i = 0, n = block.size(); i < n; ++i) {
        if (past.model.slot_of(i) >= 0) {
          write_terms(curve_of(i), past.model.past.draft.terms + (at + i) * Stepper::terms);
        }
      }
    });
  }

  template <class Block>
  SHOAL_INLINE void advance(const Block& block, const R* x, R* y, Element<R> tolerance) {
    if constexpr (Stepper::adaptive) {
      find_first_slope<Stepper, System>(block, step_.start, x, rate_, slopes_.k[0]);
      Stepper::attempt(block, step_, x, slopes_, y);
      const auto error = [&](int i) SHOAL_LAMBDA {
        const R own = beyond_time_rounding<Block>(Stepper::error(slopes_, i), i);
        if (is_tangent_block<Block> || (model_.traits() & is_bound) == 0) {
          return own;
        }
        // A variable leaves a bound at zero through a kink, whose relative error no step makes
        // small. What it moves within the rounding of the time is no error.
        const R blur = keep_here(convert<R>(step_.start * Wide<R>(0x1p-44))) / step_.h;
        return select(abs(own) < blur * abs(slopes_.k[slope_count - 1][i]), R(0), own);
      };
      ratio = block.error_ratio(tolerance, step_.h, x, y, error, ratio);
    } else {
      copy(block, x, y);
      Stepper::advance(block, step_, y);
      find_first_slope<Stepper, System>(block, step_.start, x, rate_, slopes_.k[0]);
      block.drift(block.at(step_.time(1)), y, slopes_.k[1]);
    }
  }

  /// A steep row of a table turns the rounding of each stage's time into noise in the rate, which
  /// no step makes small beside a variable that starts from zero. It is no error.
  template <class Block>
  [[nodiscard]] SHOAL_INLINE R beyond_time_rounding(R error, int i) const {
    if (is_tangent_block<Block> || (model_.traits() & has_table_in_time) == 0) {
      return error;
    }
    const R blur = keep_here(convert<R>(step_.start * Wide<R>(0x1p-48)));
    const R change = slopes_.k[slope_count - 1][i] - slopes_.k[0][i];
    return select(abs(error) * step_.h < blur * abs(change), R(0), error);
  }

  [[nodiscard]] SHOAL_INLINE StepEnds<R> ends_of(const R* from, const R* to) const {
    return {Moment<R>::at(R(0)), Moment<R>::at(step_.h),    step_.h, from, to,
            slopes_.k[0],        slopes_.k[slope_count - 1]};
  }

  template <class Block>
  [[nodiscard]] SHOAL_INLINE auto interpolant(const Block& block, const StepEnds<R>& ends) const {
    if constexpr (Stepper::adaptive) {
      return Stepper::interpolant(FromStart<Block, R>{block, step_.start}, ends, slopes_);
    } else {
      return Stepper::interpolant(ends);
    }
  }

  template <class Block>
  SHOAL_INLINE void cut_state(const Block& block, Mask<R> running,
                              const CrossingSearch<Model, R>& search, R least_checked) {
    ends_ = ends_of(x_, whole_);
    copy(block, whole_, next);
    copy(block, ends_.last_rate, last_rate);
    guards.read_at(model_, step_.time(1), next, last_rate);
    if (const Mask<R> is_brief = running && step_.h <= least_checked; any(is_brief)) {
      Guards<Model, R> later;
      later.read_at(model_, guard_time(step_.time(1)), next, last_rate);
      guards.take(model_, is_brief, later);
    }
    if (Stepper::adaptive && search.has_curved_guards()) {
      ratio = select(step_.h > least_checked, search.error_ratio(guards_in_middle(), ratio), ratio);
    }
    running = running && (ratio <= R(0) || step_.h <= least_checked);
    if (!search.may_cross(running)) {
      return;
    }
    const auto curve_of = interpolant(block, ends_);
    decltype(curve_of(0)) curves[Model::capacity];
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      curves[i] = curve_of(i);
    }
    const R per_time = R(1) / step_.h;
    R x[Model::capacity];
    R rate[Model::capacity];
    const auto go_to = [&](R theta) SHOAL_LAMBDA {
      SHOAL_UNROLL
      for (int i = 0, n = model_.size(); i < n; ++i) {
        x[i] = curves[i].value(theta);
        rate[i] = curves[i].slope(theta) * per_time;
      }
    };
    crossing = search.find(running, [&](R theta) SHOAL_LAMBDA {
      go_to(theta);
      Guards<Model, R> there;
      there.read_at(model_, guard_time(fma(convert<Wide<R>>(theta), step_.length, step_.start)), x,
                    rate);
      return there;
    });
    go_to(crossing.theta);
    copy_where(crossing.theta < R(1), model_, x, next);
    copy_where(crossing.theta < R(1), model_, rate, last_rate);
  }

  /// The guards of the start were read just after it, and no later reading may go back before that.
  [[nodiscard]] SHOAL_INLINE Wide<R> guard_time(Wide<R> time) const {
    return larger(time, just_after(step_.start));
  }

  /// Hermite's cubic is enough to tell whether a guard is resolved.
  [[nodiscard]] SHOAL_INLINE Guards<Model, R> guards_in_middle() const {
    R x[Model::capacity];
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      x[i] =
          fma(R(0.125) * step_.h, ends_.first_rate[i] - last_rate[i], R(0.5) * (x_[i] + next[i]));
    }
    Guards<Model, R> middle;
    middle.read_at(model_, step_.time(0.5), x, last_rate);
    return middle;
  }

  /// The logarithm of a volume that has vanished stays at -infinity.
  template <class Block>
  SHOAL_INLINE void cut_tangent(const Block& block, const R* from, R* to) const {
    const StepEnds<R> ends = ends_of(from, to);
    const auto curve_of = interpolant(block, ends);
    SHOAL_UNROLL
    for (int i = 0, n = block.size(); i < n; ++i) {
      to[i] = select(crossing.theta < R(1) && is_finite(to[i]), curve_of(i).value(crossing.theta),
                     to[i]);
    }
  }

  const System& system_;
  const Model& model_;
  const Step<R, Wide<R>>& step_;
  const R* x_;
  const R* rate_;
  R whole_[Model::capacity]; ///< The state at the end of the whole step.
  StepEnds<R> ends_;
  Slopes<slope_count, Model::capacity, R> slopes_;
};

} // namespace shoal::kernel
