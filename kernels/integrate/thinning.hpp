// Reactions whose rates change between them, by thinning (Lewis and Shedler, Nav. Res. Logist. Q.
// 26 (1979) 403).
//
// A step first moves the variables that have equations. Interval arithmetic then bounds the sum of
// the rates over it, and candidates come at that constant rate. The first ends the step, and is a
// reaction with the probability of its rate over the bound. So the rates may do anything in time.
#pragma once

#include "kernels/integrate/dense_step.hpp"
#include "kernels/integrate/step_controller.hpp"
#include "kernels/jumps/reactions.hpp"

namespace shoal::kernel {

template <class Stepper, class System, class R>
class ThinningIntegrator {
  using Model = BaseOf<System>;
  using W = Wide<R>;
  static constexpr int capacity = Model::capacity;

public:
  R* x;

  // NOLINTNEXTLINE(*-member-init): begin_leg() loads the rest
  SHOAL_INLINE ThinningIntegrator(System& system, R* x, const Columns<R>& columns,
                                  const Launch& launch)
      : x(x), system_(system), columns_(columns), launch_(launch), record_(columns, launch) {
    record_.set_out();
    status_ = columns.load(status_row);
    time_ = record_[JumpRows::time];
  }

  [[nodiscard]] SHOAL_INLINE const Model& model() const { return base_of(system_); }
  [[nodiscard]] SHOAL_INLINE const Columns<R>& columns() const { return columns_; }
  [[nodiscard]] SHOAL_INLINE Moment<R> now() const { return moment(time_); }
  [[nodiscard]] SHOAL_INLINE const R* rate() const { return rate_; }
  [[nodiscard]] SHOAL_INLINE W time(i64 /*index*/) const { return time_; }
  [[nodiscard]] SHOAL_INLINE Mask<R> running() const { return status_ == R(ok); }
  [[nodiscard]] SHOAL_INLINE bool can_step() const { return any(running()); }
  SHOAL_INLINE void stop(R outcome) { status_ = select(outcome != R(ok), outcome, status_); }

  template <Output Wanted>
  SHOAL_INLINE void begin_leg(i64 /*index*/) {
    lanes_ = running();
    origin_ = time_;
    h_ = convert<R>(record_[JumpRows::step]);
    const double first = launch_.dt < infinity<double>() ? launch_.dt * 0x1p-12 : launch_.until;
    h_ = select(h_ == R(0), convert<R>(first), h_);
    generator_ = record_.generator();
    steps_ = candidates_ = R(0);
    read_rate();
    plan_stop();
  }

  template <class Watcher>
  SHOAL_INLINE void step(i64 /*index*/, bool /*follows*/, Watcher& observer) {
    const JumpDraw<R> draw(generator_.bits());
    generator_.advance(widen<R>(running()));
    steps_ = steps_ + or_zero(running(), R(1));

    Attempt attempt(*this);
    const Mask<R> taken = judge(attempt);
    R theta = smaller(draw.wait / (attempt.ceiling * attempt.h), R(1));
    Mask<R> is_candidate = taken && theta < R(1);
    candidates_ = candidates_ + or_zero(is_candidate, R(1));
    R held[Model::event_capacity + 1];
    is_candidate = !end_on_events(attempt, taken, theta, held) && is_candidate;
    move(attempt, taken, theta, observer);

    const auto forcing = model().at(time_);
    Propensities<Model, R> rates;
    rates.template read<true>(model(), forcing, x);
    // The equations are solved to a tolerance, and so is a rate that they bring to zero.
    const double slack = model().has_flow() ? 100 * launch_.tolerance : 0x1p-30;
    stop(select(taken && running(), rates.fault(convert<R>(slack) / h_), R(ok)));
    jump(is_candidate && running(), observer, [&](R* next) SHOAL_LAMBDA {
      rates.fire(model(), forcing, draw.choice * attempt.ceiling, next);
    });
    fire_events(taken && running(), held, observer);
    stop(select(taken && running() && narrow<R>(time_ >= W(launch_.until)), R(arrived), R(ok)));
  }

  SHOAL_INLINE bool finish_leg(i64 /*begin*/, i64 /*end*/) {
    SHOAL_UNROLL
    for (int i = 0, n = model().size(); i < n; ++i) {
      x[i] = flush_tiny(x[i]);
    }
    record_.set(lanes_, JumpRows::time, time_);
    record_.set(lanes_, JumpRows::step, convert<W>(h_));
    record_.set(lanes_, generator_);
    const bool goes_on =
        record_.finish_leg(model(), lanes_, x, status_, candidates_, steps_ - candidates_);
    status_ = columns_.load(status_row);
    return goes_on;
  }

private:
  /// A step should hold about this many candidates. More would loosen the bound, and with fewer
  /// the step would often end without one.
  static constexpr int candidates_in_step = 6;

  /// A step of the equations, with the bound on the rates within it.
  struct Attempt {
    const ThinningIntegrator& path;
    R h;
    W end;
    Mask<R> is_last;
    R error_ratio = R(least_error_ratio);
    R ceiling;
    Mask<R> may_switch;
    R to[capacity];
    Quartic<R> curves[capacity];

    // NOLINTNEXTLINE(*-member-init): the arrays are filled as far as the model's size
    SHOAL_INLINE explicit Attempt(const ThinningIntegrator& path) : path(path) {
      const R span = convert<R>(path.stop_ - path.time_);
      is_last = path.h_ >= span;
      h = smaller(span, path.h_);
      end = select(widen<R>(is_last), path.stop_, smaller(path.time_ + convert<W>(h), path.stop_));
      follow_equations();
      bound_rates();
    }

    [[nodiscard]] SHOAL_INLINE W time(R theta) const {
      return select(widen<R>(theta < R(1)),
                    smaller(fma(convert<W>(theta), end - path.time_, path.time_), end), end);
    }

    SHOAL_INLINE void state(R theta, R* out) const {
      SHOAL_UNROLL
      for (int i = 0, n = path.model().size(); i < n; ++i) {
        out[i] = path.is_flowing(i) ? select(theta < R(1), curves[i].value(theta), to[i]) : to[i];
      }
      if (path.model().has_flow()) {
        path.model().confine(out);
      }
    }

    SHOAL_INLINE void follow_equations() {
      const System& system = path.system_;
      const R* from = path.x;
      if (path.model().has_flow()) {
        Slopes<Stepper::stages, capacity, R> slopes;
        copy(system, path.rate_, slopes.k[0]);
        Stepper::attempt(system, Step<R, W>(path.time_, h), from, slopes, to);
        error_ratio = system.error_ratio(
            static_cast<Element<R>>(path.launch_.tolerance), h, from, to,
            [&](int i)
                SHOAL_LAMBDA { return path.is_flowing(i) ? Stepper::error(slopes, i) : R(0); },
            error_ratio);
        const StepEnds<R> ends{
            Moment<R>::at(R(0)),          Moment<R>::at(h), h, from, to, slopes.k[0],
            slopes.k[Stepper::stages - 1]};
        const auto curve = Stepper::interpolant(system, ends, slopes);
        SHOAL_UNROLL
        for (int i = 0, n = system.size(); i < n; ++i) {
          curves[i] = curve(i);
        }
      }
      SHOAL_UNROLL
      for (int i = 0, n = system.size(); i < n; ++i) {
        if (!path.is_flowing(i)) {
          to[i] = from[i];
          curves[i] = {from[i], R(0), R(0), R(0), R(0)};
        }
      }
    }

    /// A polynomial lies between the least and the greatest of its Bernstein coefficients.
    SHOAL_INLINE void bound_rates() {
      const Model& model = path.model();
      R range[2 * capacity];
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        const Quartic<R>& c = curves[i];
        const R second = fma(R(0.25), c.c1, c.c0);
        const R third = fma(convert<R>(1.0 / 6), c.c2, fma(R(0.5), c.c1, c.c0));
        const R fourth = fma(R(-0.25), c.slope(R(1)), to[i]);
        range[i] = smaller(smaller(smaller(c.c0, to[i]), third), smaller(second, fourth));
        range[n + i] = larger(larger(larger(c.c0, to[i]), third), larger(second, fourth));
      }
      R found[CeilingValue::count];
      model.clock[0] = end;
      model.template reacting<Reacting::ceiling>(model.at(path.time_), path.x, range, found);
      ceiling = abs(found[CeilingValue::total_rate]);
      may_switch = found[CeilingValue::may_switch] != R(0);
    }
  };

  [[nodiscard]] SHOAL_INLINE bool is_flowing(int i) const {
    return (model().jump_traits(i) & flows) != 0;
  }

  /// In single precision, an offset a little too large gives the limit exactly.
  [[nodiscard]] SHOAL_INLINE Moment<R> moment(W time) const {
    if constexpr (is_double<R>) {
      return {time};
    } else {
      return {convert<R>(time - origin_) * R(1 + 0x1p-20F), origin_, time};
    }
  }

  /// Times this near to each other are the same, so that 3 times 0.1 is 0.3.
  SHOAL_INLINE static W just_after(W time) { return time * W(1 + 0x1p-46); }

  SHOAL_INLINE void read_rate() {
    SHOAL_UNROLL
    for (int i = 0, n = model().size(); i < n; ++i) {
      rate_[i] = R(0);
    }
    if (model().has_flow()) {
      system_.drift(system_.at(time_), x, rate_);
    }
  }

  /// Steps end just before a timed event, so that a sample at its time sees the state after it.
  SHOAL_INLINE void plan_stop() {
    stop_ = W(launch_.until);
    model().due_times(just_after(time_), due_);
    SHOAL_UNROLL
    for (int e = 0, count = model().events(); e < count; ++e) {
      stop_ = smaller(larger(due_[e] * W(1 - 0x1p-47), time_), stop_);
    }
  }

  /// Chooses the next step, and returns the lanes that take this one. A switch, or a rate without a
  /// bound, is closed in on, and crossed by the shortest step at the latest.
  SHOAL_INLINE Mask<R> judge(Attempt& attempt) {
    const double scale = smaller(launch_.dt, launch_.until);
    const R shortest = convert<R>(fma(time_, W(0x1p-46), W(scale * 0x1p-60)));
    const Mask<R> was_running = running();
    const Mask<R> is_shortest = attempt.h <= shortest;
    const Mask<R> is_defined = all_finite(model(), attempt.to);
    const Mask<R> is_bounded = is_finite(attempt.ceiling);
    const Mask<R> is_clear = is_defined && is_bounded && !attempt.may_switch;
    const Mask<R> taken =
        was_running && is_defined && (is_shortest || (is_clear && attempt.error_ratio <= R(0)));
    if (const Mask<R> fails = was_running && is_shortest && !is_defined; any(fails)) {
      stop(select(fails, cause_of_bad_step(model(), x, rate_, attempt.h), R(ok)));
    }
    attempt.ceiling = or_zero(is_bounded, attempt.ceiling);

    // With the error ratio r, h grows by 0.87 r^(-1/5), but by a factor of 4.8 at most either way.
    const R change = fma(convert<R>(-1.0 / Stepper::order), attempt.error_ratio, R(-0.2F));
    const R growth = rough_exp2(larger(smaller(change, R(2.25)), R(-2.25)));
    R next = attempt.h * select(is_clear, growth, select(taken, R(2), R(0.25)));
    next = select(taken && attempt.is_last, larger(h_, next), next);
    next = smaller(R(candidates_in_step) / attempt.ceiling, smaller(convert<R>(launch_.dt), next));
    h_ = select(was_running, larger(next, shortest), h_);
    return taken;
  }

  /// Cuts the step where the condition of an event becomes true between reactions, and returns
  /// those lanes. `held` gets the conditions that hold throughout.
  SHOAL_INLINE Mask<R> end_on_events(const Attempt& attempt, Mask<R> taken, R& theta,
                                     R* held) const {
    if (model().events() == 0) {
      return {};
    }
    model().template reacting<Reacting::truths>(model().at(time_), x, x, held);
    R truths[Model::event_capacity + 1];
    const auto has_become_true = [&](R at) SHOAL_LAMBDA {
      R state[capacity];
      attempt.state(at, state);
      model().template reacting<Reacting::truths>(model().at(attempt.time(at)), state, state,
                                                  truths);
      Mask<R> has{};
      SHOAL_UNROLL
      for (int e = 0, count = model().events(); e < count; ++e) {
        has = has || (truths[e] != R(0) && held[e] == R(0));
      }
      return has;
    };
    const Mask<R> is_cut = taken && has_become_true(theta);
    if (any(is_cut)) {
      R before(0);
      SHOAL_NO_UNROLL
      for (int left = mantissa_bits<R>; left >= 0; --left) { // The last round reads the truths.
        const R middle = left == 0 ? theta : select(is_cut, R(0.5) * (before + theta), theta);
        const Mask<R> is_past = has_become_true(middle);
        theta = select(is_past, middle, theta);
        before = select(is_past, before, middle);
      }
    }
    SHOAL_UNROLL
    for (int e = 0, count = model().events(); e < count; ++e) {
      held[e] = or_zero(held[e] != R(0) && truths[e] != R(0), R(1));
    }
    return is_cut;
  }

  /// Takes the step up to theta, and shows it.
  template <class Watcher>
  SHOAL_INLINE void move(const Attempt& attempt, Mask<R> taken, R theta, Watcher& observer) {
    const W start = time_;
    R from[capacity];
    R first_rate[capacity];
    R to[capacity];
    copy(model(), x, from);
    copy(model(), rate_, first_rate);
    attempt.state(theta, to);
    copy_where(taken, model(), to, x);
    time_ = select(widen<R>(taken), attempt.time(theta), time_);
    if constexpr (Watcher::output != Output::state) {
      SHOAL_UNROLL
      for (int i = 0, n = model().size(); i < n; ++i) {
        to[i] = is_flowing(i)
                    ? or_zero(attempt.h > R(0), attempt.curves[i].slope(theta) / attempt.h)
                    : R(0);
      }
      const auto curve = [&](int i) SHOAL_LAMBDA {
        return CurvePiece<Quartic<R>, R>{attempt.curves[i], R(0), theta};
      };
      const Mask<R> is_seen = taken && narrow<R>(time_ > start || time_ >= W(launch_.until));
      observer.after_step(
          *this,
          dense_step<R>({moment(start), now(), convert<R>(time_ - start), from, x, first_rate, to},
                        is_seen, [&](const StepEnds<R>& /*ends*/) SHOAL_LAMBDA { return curve; }));
    }
  }

  /// Lets `change(state)` act in these lanes, and shows that.
  template <class Watcher, class Change>
  SHOAL_INLINE void jump(Mask<R> lanes, Watcher& observer, Change change) {
    R from[capacity];
    R first_rate[capacity];
    R to[capacity];
    copy(model(), x, from);
    copy(model(), rate_, first_rate);
    copy(model(), x, to);
    change(to);
    copy_where(lanes, model(), to, x);
    read_rate();
    observer.after_jump(*this, Jump<R>{lanes, time_, from, x, first_rate, rate_});
  }

  template <class Watcher>
  SHOAL_INLINE void fire_events(Mask<R> lanes, R* held, Watcher& observer) {
    if (model().events() == 0) {
      return;
    }
    Mask<R> has_come{};
    SHOAL_UNROLL
    for (int e = 0, count = model().events(); e < count; ++e) {
      const Mask<R> is_due = narrow<R>(due_[e] <= just_after(time_));
      held[e] = select(is_due, R(1), held[e]);
      has_come = has_come || is_due;
    }
    jump(lanes, observer, [&](R* next) SHOAL_LAMBDA {
      model().template reacting<Reacting::fire>(model().at(time_), x, held, next);
    });
    if (any(has_come)) {
      plan_stop();
    }
  }

  System& system_;
  const Columns<R>& columns_;
  const Launch& launch_;
  JumpRecord<R> record_;
  R status_;
  W time_;
  R rate_[capacity]; ///< Of the equations, at x.
  W due_[Model::event_capacity + 1];
  W stop_; ///< Which no step passes.

  // The rest belongs to a leg.
  Mask<R> lanes_;
  W origin_;
  R h_;
  typename JumpRecord<R>::Generator generator_;
  R steps_;
  R candidates_;
};

} // namespace shoal::kernel
