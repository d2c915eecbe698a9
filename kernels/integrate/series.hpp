// The integrator for Taylor's method. A step's length follows from the last terms of its series.
// A series knows only its own point, so the step is then checked against the equations at its end.
#pragma once

#include "kernels/integrate/controlled.hpp"
#include "kernels/steppers/taylor.hpp"

namespace shoal::kernel {

template <class Stepper, class System, class R>
class SeriesIntegrator : public ControlledIntegrator<Stepper, System, R, SharedLimits> {
  using Base = ControlledIntegrator<Stepper, System, R, SharedLimits>;
  using Base::controller_;
  using Base::rate_;
  using Base::system_;
  using Base::tolerance_;

public:
  using Base::model;
  using Base::now;
  using Base::running;
  using Base::time;
  using Base::x;

  SHOAL_INLINE SeriesIntegrator(System& system, R* x, const Columns<R>& columns,
                                const Launch& launch)
      : Base(system, x, columns, launch, {launch}) {}

  template <Output Wanted>
  SHOAL_INLINE void begin_leg(i64 /*index*/) {
    controller_.begin_leg();
    forcing_ = system_.at(time());
    system_.drift(forcing_, x, rate_);
  }

  template <class Observer>
  SHOAL_INLINE void step(i64 /*index*/, bool /*follows*/, Observer& observer) {
    const Moment<R> start = now();
    // The terms are for the last step's length, so that no unit of time can make them overflow.
    const R length = controller_.next_step();
    const R per_length = R(1) / length;
    R terms[most_terms * capacity];
    model().expand(forcing_, x, &length, terms);
    drop_broken_terms(terms);
    controller_.choose_step(length * growth(terms));
    const auto step = controller_.propose();
    const auto curve = [&, reach = step.h * per_length](int i) SHOAL_LAMBDA {
      Series<most_terms, R> series;
      series.term[0] = x[i];
      series.reach = reach;
      SHOAL_UNROLL_ALWAYS
      for (int k = 0; k < most_terms; ++k) {
        series.term[k + 1] = k < model().series_order() ? terms[at(k, i)] : R(0);
      }
      return series;
    };
    R next[capacity];
    R last_rate[capacity];
    SHOAL_UNROLL
    for (int i = 0, n = system_.size(); i < n; ++i) {
      next[i] = curve(i).value(R(1));
    }
    forcing_ = system_.at(step.time(1));
    system_.drift(forcing_, next, last_rate);
    // The defect of order p is p + 1 times the error. Dropped terms can leave p as low as 1.
    const auto defect = [&](int i) SHOAL_LAMBDA {
      return fma(step.h, last_rate[i], -curve(i).slope(R(1)));
    };
    const R ratio = limit_turning<Observer::output>(
        model(), x, next,
        system_.error_ratio(tolerance_, R(0.25), x, next, defect, R(least_error_ratio)));
    R checked[capacity]; // A step must not end where the equations fail.
    displace(system_, next, R(0), last_rate, checked);
    const Mask<R> taken = controller_.accept_series(system_.model, step, ratio, x, checked);
    // In single precision, the step's end and the new time differ by rounding.
    if (!is_double<R> || any(running() && !taken)) {
      forcing_ = system_.at(time());
    }
    if constexpr (Observer::output != Output::state) {
      show_step<Stepper>(
          *this, system_,
          dense_step<R>({start, now(), step.h, x, next, rate_, last_rate}, taken,
                        [&](const StepEnds<R>& /*ends*/) SHOAL_LAMBDA { return curve; }),
          [&]() SHOAL_LAMBDA { return running() || controller_.has_arrived(); }, observer);
    }
    copy_where(taken, system_, next, x);
    copy_where(taken, system_, last_rate, rate_);
  }

private:
  static constexpr int capacity = System::capacity;
  static constexpr int most_terms = BaseOf<System>::series_capacity;

  [[nodiscard]] SHOAL_INLINE int at(int k, int i) const { return k * system_.size() + i; }

  /// A root of zero has no series. The terms before the first that fails still make a short step.
  SHOAL_INLINE void drop_broken_terms(R* terms) const {
    const int order = model().series_order();
    if (__builtin_expect(any(running() && !all_finite(system_, terms + at(order - 1, 0))), 0)) {
      SHOAL_UNROLL_ALWAYS
      for (int k = 1; k < order; ++k) {
        SHOAL_UNROLL
        for (int i = 0, n = system_.size(); i < n; ++i) {
          terms[at(k, i)] = or_zero(is_finite(terms[at(k, i)]), terms[at(k, i)]);
        }
      }
    }
  }

  /// By how much the length must change to bring the last term to an eighth of the allowed error.
  /// The one before counts too, since an odd or even function lacks every second term.
  SHOAL_INLINE R growth(const R* terms) const {
    const int order = model().series_order();
    R ahead[capacity];
    SHOAL_UNROLL
    for (int i = 0, n = system_.size(); i < n; ++i) {
      ahead[i] = x[i] + terms[at(0, i)] + terms[at(1, i)];
    }
    const auto last = [&](int i) SHOAL_LAMBDA {
      return larger(abs(terms[at(order - 2, i)]) * R(0.0625), abs(terms[at(order - 1, i)]));
    };
    const R ratio =
        system_.error_ratio(tolerance_, R(8), x, ahead, last, R(-4) * convert<R>(order));
    return rough_exp2(smaller(ratio, R(8) * convert<R>(order)) * convert<R>(-1.0 / order));
  }

  decltype(system_.at(Wide<R>())) forcing_{}; ///< At the present time.
};

} // namespace shoal::kernel
