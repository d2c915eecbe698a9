// The integrator for a model with switches or events. A step keeps the model's modes fixed, and
// ends early where one of them changes. What happens there is an Instant. Delays take it too, since
// their breakpoints are such instants.
#pragma once

#include "kernels/delays/breakpoints.hpp"
#include "kernels/integrate/cut_step.hpp"
#include "kernels/integrate/fixed_pace.hpp"
#include "kernels/integrate/turns.hpp"
#include "kernels/switching/instant.hpp"
#include "kernels/switching/schedule.hpp"

namespace shoal::kernel {

template <class Stepper, class System, class R, class Limits = SharedLimits>
class SwitchingIntegrator {
  using Model = BaseOf<System>;
  using W = Wide<R>;
  static constexpr bool has_tangents = !System::reuses_last_slope;
  /// Then step number k ends at (k + 1) dt in every lane, in as many pieces as that takes.
  static constexpr bool is_numbered = !Stepper::adaptive && Limits::is_shared;
  using Pace = Choose<Stepper::adaptive, StepController<Stepper, R, Limits, true>,
                      FixedPace<R, Limits, is_numbered>>;
  using Happenings = Instant<Model, R, Choose<has_tangents, Saltation<Model, R>, NoSaltation>>;

public:
  R* x;

  // NOLINTNEXTLINE(*-member-init): begin_leg() finds the rate and the guards
  SHOAL_INLINE SwitchingIntegrator(System& system, R* x, const Columns<R>& columns,
                                   const Launch& launch, const Limits& limits)
      : x(x), system_(system), model_(base_of(system)), columns_(columns), limits_(limits),
        tolerance_(keep_here(static_cast<Element<R>>(launch.tolerance))), pace_(columns, limits),
        schedule_(model_), breakpoints_(model_) {}
  SHOAL_INLINE SwitchingIntegrator(System& system, R* x, const Columns<R>& columns,
                                   const Launch& launch)
      : SwitchingIntegrator(system, x, columns, launch, {launch}) {}

  [[nodiscard]] SHOAL_INLINE const Model& model() const { return model_; }
  [[nodiscard]] SHOAL_INLINE const System& system() const { return system_; }
  [[nodiscard]] SHOAL_INLINE const Columns<R>& columns() const { return columns_; }
  /// In single precision, an observer counts its offsets from the start of the leg.
  [[nodiscard]] SHOAL_INLINE Moment<R> now() const {
    Moment<R> moment = pace_.now();
    if constexpr (!is_double<R>) {
      moment.offset = moment.offset + since_start_;
      moment.origin = leg_start_;
    }
    return moment;
  }
  [[nodiscard]] SHOAL_INLINE const R* rate() const { return rate_; }
  [[nodiscard]] SHOAL_INLINE W time() const { return pace_.now().value(); }
  [[nodiscard]] SHOAL_INLINE W time(i64 index) const {
    return is_numbered ? time_of_step(index) : time();
  }
  [[nodiscard]] SHOAL_INLINE Mask<R> running() const { return pace_.running(); }
  [[nodiscard]] SHOAL_INLINE R status() const { return pace_.status(); }
  [[nodiscard]] SHOAL_INLINE bool can_step() const { return any(running()); }
  SHOAL_INLINE void stop(R outcome) { pace_.stop(outcome); }

  template <Output Wanted>
  SHOAL_OUTLINE void begin_leg(i64 index) {
    pace_.begin_leg();
    const Mask<R> lanes = running();
    leg_start_ = time(index);
    leg_end_ = leg_start_ + W(leg_steps + 1) * longest();
    until_ = is_numbered ? leg_end_ : W(limits_.until());
    leg_end_ = smaller(until_, leg_end_);
    least_checked_ = keep_here(convert<R>((leg_start_ + longest()) * W(0x1p-40)));
    instants_ = since_start_ = R(0);
    is_fresh_ = {};
    with_past<R>(model_, [&](auto past) SHOAL_LAMBDA { past.begin_leg(lanes); });
    schedule_.plan(lanes, leg_start_, leg_end_);
    aim(lanes, leg_start_);
    const auto forcing = model_.at(just_after(leg_start_));
    Modes<Model, R>{model_}.find(lanes, forcing, x);
    hold_tangents(lanes, forcing);
    model_.drift(forcing, x, rate_);
    guards_.read(
        model_, [&]() SHOAL_LAMBDA { return forcing; }, x, rate_);
    plan_breakpoint(lanes, leg_start_);
  }

  template <class Observer>
  SHOAL_INLINE void step(i64 index, bool /*follows*/, Observer& observer) {
    if constexpr (is_numbered) {
      step_between(time_of_step(index), time_of_step(index + 1), observer);
    } else {
      attempt(observer);
    }
  }

  /// A fixed step.
  template <class Observer>
  SHOAL_INLINE void step_between(W from, W to, Observer& observer) {
    constexpr int most_pieces = 4096;
    until_ = to;
    aim(running(), from);
    for (int left = most_pieces; left > 0 && can_step(); --left) {
      attempt(observer);
    }
    stop(select(running(), R(piled_up), R(ok)));
    pace_.go_on(pace_.has_arrived());
    const Mask<R> has_failed = !running();
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      x[i] = select(has_failed, not_a_number<R>(), x[i]);
    }
  }

  /// Saves the pace and the state. False once no lane is running.
  SHOAL_INLINE bool finish_leg(i64 /*begin*/, i64 /*end*/) {
    const Mask<R> is_crowded = instants_ >= R(0.25 * leg_steps);
    if (any(is_crowded)) {
      const auto has_stalled = time() - leg_start_ <= leg_start_ * W(0x1p-30);
      stop(select(running() && is_crowded && narrow<R>(has_stalled), R(piled_up), R(ok)));
    }
    const Mask<R> was_running = running();
    Modes<Model, R>{model_}.hold(has_moved_, model_.at(just_after(time())), x);
    has_moved_ = {};
    pace_.finish_leg(save_state(model_, columns_, x) && !is_crowded);
    if (const Mask<R> is_stuck = was_running && !running() && is_crowded; any(is_stuck)) {
      stop(select(is_stuck, R(piled_up), R(ok)));
      columns_.store_where(is_stuck, status_row, R(piled_up));
    }
    return any(running());
  }

private:
  [[nodiscard]] SHOAL_INLINE W longest() const { return W(limits_.longest_step()); }
  [[nodiscard]] SHOAL_INLINE W time_of_step(i64 index) const {
    if constexpr (is_numbered) {
      return W(static_cast<double>(index)) * longest() + W(limits_.launch.origin);
    }
    return {};
  }

  [[nodiscard]] SHOAL_INLINE W due() const {
    if constexpr (has_past<Model>) {
      return smaller(breakpoints_.due(), schedule_.due());
    }
    return schedule_.due();
  }

  SHOAL_INLINE void plan_breakpoint([[maybe_unused]] Mask<R> lanes, [[maybe_unused]] W time) {
    if constexpr (has_past<Model>) {
      if (model_.reads() > 0) {
        breakpoints_.plan(lanes, time, pace_.next_step(), x, rate_);
        aim(lanes, time);
      }
    }
  }

  SHOAL_INLINE void prepare_past() {
    if constexpr (has_past<Model>) {
      if (model_.reads() > 0) {
        pace_.shorten(running(), model_.past.longest_step);
        if (const Mask<R> lanes = running() && breakpoints_.needs_watching(); any(lanes)) {
          plan_breakpoint(lanes, time());
        }
      }
    }
  }

  /// Records the step, before an observer reads from it. An adaptive one that finds no room is
  /// stiff.
  SHOAL_INLINE void commit(Mask<R> taken, Mask<R> is_smooth) {
    with_past<R>(model_, [&](auto past) SHOAL_LAMBDA {
      if (const Mask<R> is_full = past.commit(taken, time()); any(is_full)) {
        stop(select(is_full, R(Stepper::adaptive ? stiff : piled_up), R(ok)));
      }
      // With fixed steps, a lane loses its draft while it waits for the pieces of another.
      past.model.past.has_draft = Stepper::adaptive ? is_smooth : Mask<R>{};
    });
  }

  /// After an instant, which the lanes `happen` came to by a switch or an event.
  template <class Cut>
  SHOAL_INLINE void
  leave_breakpoint([[maybe_unused]] Mask<R> lanes, [[maybe_unused]] Mask<R> is_breakpoint,
                   [[maybe_unused]] Mask<R> happen, [[maybe_unused]] const Cut& cut,
                   [[maybe_unused]] Happenings& instant) {
    if constexpr (has_past<Model>) {
      if (model_.reads() > 0) {
        breakpoints_.pass(is_breakpoint);
        const Mask<R> jumps =
            breakpoints_.add(lanes, happen, {cut.next, cut.last_rate}, {x, rate_});
        if constexpr (has_tangents) {
          breakpoints_.keep_shifts(jumps, instant.saltation().delays());
        }
        plan_breakpoint(lanes, time());
      }
    }
  }

  /// Lets these lanes run from a time to the next one at which something is due.
  SHOAL_INLINE void aim(Mask<R> lanes, W time) {
    pace_.time().restart(lanes, time, larger(smaller(due(), until_), time));
    if constexpr (!is_double<R>) {
      since_start_ = select(lanes, keep_here(convert<R>(time - leg_start_)), since_start_);
    }
  }

  /// Inlined through all the levels above it, this would take twice as long to compile.
  template <class Observer>
  SHOAL_OUTLINE void attempt(Observer& observer) {
    prepare_past();
    const Moment<R> start = now();
    const R first_offset = pace_.now().offset;
    const auto step = pace_.propose();
    CutStep<Stepper, System, R> cut(system_, step, x, rate_);
    const R rounding = is_double<R> ? (first_offset + step.h) * convert<R>(same_instant) : R(0);
    cut.attempt(running(), guards_, tolerance_, smaller(rounding, step.h * R(0x1p-24F)),
                least_checked_);
    const R ratio = limit_turning<Observer::output>(model_, x, cut.next, cut.ratio);
    const Mask<R> taken = pace_.accept(system_.model, step, ratio, x, cut.next);
    const Mask<R> crossed = taken && cut.crossing.is_found();
    const Mask<R> is_due = taken && has_come_due();
    has_moved_ = has_moved_ || taken;
    if (!any(crossed || is_due)) {
      commit(taken, taken);
      confine(taken, cut);
      show(start, step, cut, taken, {}, observer);
      take(taken, cut);
      is_fresh_ = is_fresh_ && !taken;
      return;
    }
    const Mask<R> is_cut = crossed && cut.crossing.theta < R(1);
    const R length = cut.crossing.theta * step.h;
    pace_.time().go_back(is_cut, first_offset + length);
    // A flight that takes one step shows an observer nothing, and one of no length may be an error.
    pace_.shorten(is_cut && is_fresh_, larger(length, step.h * R(0x1p-6F)) * R(0.25));
    const Mask<R> is_timed = is_due && has_come_due();
    const Mask<R> jumps = crossed || is_timed;
    const Mask<R> has_arrived = pace_.has_arrived() && !is_cut;
    // After a jump at the very end, a step of no length shows the new state.
    pace_.go_on(jumps);
    commit(taken, taken && !jumps);
    Happenings instant(model_, columns_, time(), step.h, least_rebound());
    confine(taken, cut);
    if (model_.guards() > 0) {
      instant.land(crossed, cut.crossing, cut.next, cut.last_rate);
    }
    show(start, step, cut, taken, {jumps, has_arrived}, observer);
    take(taken, cut);
    is_fresh_ = jumps || (is_fresh_ && !taken);
    Mask<R> is_scheduled = is_timed;
    Mask<R> is_breakpoint{};
    if constexpr (has_past<Model>) {
      is_scheduled = is_timed && narrow<R>(schedule_.due() <= just_after(time()));
      is_breakpoint = is_timed && narrow<R>(breakpoints_.due() <= just_after(time()));
      if constexpr (has_tangents) {
        instant.saltation().take(x + model_.size(), [&](int k) SHOAL_LAMBDA {
          return select(is_breakpoint, breakpoints_.shift(k), R(0));
        });
      }
    }
    if (!schedule_.is_empty() && any(is_scheduled)) {
      keep_schedule(is_scheduled, instant);
    }
    if constexpr (has_tangents) { // The slope of the interpolant is less accurate.
      R rate[Model::capacity];
      model_.drift(instant.forcing(), x, rate);
      copy_where(is_cut && !is_timed, model_, rate, rate_);
    }
    pass(jumps, instant);
    leave_breakpoint(jumps, is_breakpoint, crossed || is_scheduled, cut, instant);
    observer.after_jump(*this, Jump<R>{jumps, time(), cut.next, x, cut.last_rate, rate_});
  }

  [[nodiscard]] SHOAL_INLINE Mask<R> has_come_due() const {
    if ((schedule_.is_empty() && count_reads(model_) == 0) ||
        (!is_double<R> && !any(pace_.has_arrived()))) {
      return {};
    }
    const Mask<R> is_due = narrow<R>(due() <= just_after(time()));
    return is_double<R> ? is_due : is_due && pace_.has_arrived();
  }

  /// The share of the hardest impact's speed whose energy is a thousandth of the tolerance.
  [[nodiscard]] SHOAL_INLINE R least_rebound() const {
    return convert<R>(
        sqrt(Element<R>(1e-3F) * (Stepper::adaptive ? tolerance_ : Element<R>(1e-7F))));
  }

  template <class Cut>
  SHOAL_INLINE void confine(Mask<R> taken, Cut& cut) const {
    system_.confine(time(), cut.next);
    if (const Modes<Model, R> modes{model_}; modes.has_holds() && any(taken && modes.is_held())) {
      modes.hold(taken, model_.at(time()), cut.next);
    }
  }

  template <class Cut>
  SHOAL_INLINE void take(Mask<R> taken, const Cut& cut) {
    copy_where(taken, system_, cut.next, x);
    copy_where(taken, model_, cut.last_rate, rate_);
    guards_.take(model_, taken, cut.guards);
    with_past<R>(model_, [](auto past) SHOAL_LAMBDA { past.begin_step(); });
  }

  SHOAL_INLINE void keep_schedule(Mask<R> lanes, Happenings& instant) {
    const W now = time();
    SHOAL_UNROLL
    for (int k = model_.switches(), count = model_.triggers(); k < count; ++k) {
      if ((model_.traits(k) & is_timed_event) != 0) {
        instant.make_due(lanes && schedule_.has_come(k - model_.switches(), now), k, Cause::time);
      }
    }
    schedule_.plan(lanes, now, leg_end_);
    instant.read_forcing(now);
    aim(lanes, now);
  }

  SHOAL_OUTLINE void pass(Mask<R> lanes, Happenings& instant) {
    instants_ = instants_ + select(lanes, R(1), R(0));
    stop(select(instant.pass(lanes, x, rate_), R(piled_up), R(ok)));
    stop(select(lanes && running() && !all_finite(model_, x), R(not_a_number_status), R(ok)));
    Guards<Model, R> guards;
    guards.read(
        model_, [&]() SHOAL_LAMBDA { return instant.forcing(); }, x, rate_);
    guards_.take(model_, lanes, guards);
    if constexpr (has_tangents) {
      const int n = model_.size();
      SHOAL_UNROLL
      for (int k = 1, count = model_.tangents(); k <= count; ++k) {
        instant.saltation().apply(lanes, k - 1, x + k * n);
      }
      if (R& volume = x[system_.size() - 1];
          model_.tangents() + 1 >= n && count_reads(model_) == 0) {
        volume = select(lanes, volume + instant.saltation().take_log_determinant(), volume);
      }
      hold_tangents(lanes, instant.forcing());
    }
  }

  /// A surface that holds a trajectory holds its neighbours too.
  template <class Forcing>
  SHOAL_INLINE void hold_tangents(Mask<R> lanes, const Forcing& forcing) {
    const Modes<Model, R> modes{model_};
    if (lanes = lanes && modes.is_held(); has_tangents && modes.has_holds() && any(lanes)) {
      SHOAL_UNROLL
      for (int k = 1, count = model_.tangents(); k <= count; ++k) {
        modes.template hold<Hybrid::hold_tangent>(lanes, forcing, x, x + k * model_.size());
      }
      x[system_.size() - 1] = select(lanes, -infinity<R>(), x[system_.size() - 1]);
    }
  }

  struct Ending {
    Mask<R> jumps{};
    Mask<R> has_arrived{};
  };

  /// A step that ends in a jump is shown as ending just before it. A sample at that very time then
  /// falls to the next step, and sees the new state.
  template <class Cut, class Observer>
  SHOAL_INLINE void show(Moment<R> start, const Step<R, W>& step, const Cut& cut, Mask<R> taken,
                         Ending ending, Observer& observer) {
    if constexpr (Observer::output != Output::state) {
      Moment<R> end = now();
      if constexpr (!is_double<R>) { // An offset beyond the limit gives that exactly.
        end.offset = select(pace_.has_arrived() || ending.has_arrived, end.offset * R(1 + 0x1p-20F),
                            end.offset);
      }
      if (any(ending.jumps)) {
        end.keep_before(ending.jumps, time() * W(1 - 4 * same_instant));
      }
      const R length = cut.crossing.theta * step.h;
      if (const Mask<R> is_brief =
              taken && length <= end.offset * by_precision<R>(0x1p-40, 0x1p-18);
          any(is_brief)) {
        start.keep_before(is_brief, step.start * W(1 - 8 * same_instant));
      }
      const auto curves = [&](const StepEnds<R>& /*ends*/) SHOAL_LAMBDA {
        return [whole = cut.interpolant(), width = cut.crossing.theta](int i) SHOAL_LAMBDA {
          return CurvePiece<decltype(whole(i)), R>{whole(i), R(0), width};
        };
      };
      show_step<Stepper>(
          *this, system_,
          dense_step<R>({start, end, length, x, cut.next, cut.first_rate(), cut.last_rate}, taken,
                        curves),
          [&]() SHOAL_LAMBDA { return running() || pace_.has_arrived(); }, observer);
    }
  }

  System& system_;
  const Model& model_;
  const Columns<R>& columns_;
  Limits limits_;
  Element<R> tolerance_;
  Pace pace_;
  Schedule<Model, R> schedule_;
  Choose<has_past<Model>, Breakpoints<Model, R>, NoBreakpoints> breakpoints_;
  W until_{};
  W leg_start_{};
  W leg_end_{};     ///< The latest that it can be.
  R since_start_{}; ///< From the leg's start to the origin of the pace.
  R least_checked_{};
  R instants_{};            ///< In this leg.
  Mask<R> is_fresh_{};      ///< Whether the last step ended in a jump.
  Mask<R> has_moved_{};     ///< In this leg.
  R rate_[Model::capacity]; ///< These two are at x.
  Guards<Model, R> guards_;
};

} // namespace shoal::kernel
