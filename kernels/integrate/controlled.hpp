// What the integrators with a step controller have in common, and what observers ask of them.
#pragma once

#include "kernels/integrate/dense_step.hpp"
#include "kernels/integrate/step_controller.hpp"
#include "kernels/integrate/turns.hpp"

namespace shoal::kernel {

template <class Stepper, class System, class R, class Limits>
class ControlledIntegrator {
public:
  R* x;

  // NOLINTNEXTLINE(*-member-init): begin_leg() finds the rate
  SHOAL_INLINE ControlledIntegrator(System& system, R* x, const Columns<R>& columns,
                                    const Launch& launch, const Limits& limits)
      : x(x), system_(system), columns_(columns),
        tolerance_(keep_here(static_cast<Element<R>>(launch.tolerance))),
        controller_(columns, limits, is_forced()) {}

  [[nodiscard]] SHOAL_INLINE const auto& model() const { return base_of(system_); }
  [[nodiscard]] SHOAL_INLINE const System& system() const { return system_; }
  [[nodiscard]] SHOAL_INLINE const Columns<R>& columns() const { return columns_; }
  [[nodiscard]] SHOAL_INLINE const Moment<R>& now() const { return controller_.now(); }
  [[nodiscard]] SHOAL_INLINE const R* rate() const { return rate_; }
  [[nodiscard]] SHOAL_INLINE Wide<R> time() const { return now().value(); }
  [[nodiscard]] SHOAL_INLINE Wide<R> time(i64 /*index*/) const { return time(); }
  [[nodiscard]] SHOAL_INLINE Mask<R> running() const { return controller_.running(); }
  [[nodiscard]] SHOAL_INLINE bool can_step() const { return any(running()); }
  SHOAL_INLINE void stop(R outcome) { controller_.stop(outcome); }

  /// Saves the controller and the state. False once no lane is running.
  SHOAL_INLINE bool finish_leg(i64 /*begin*/, i64 /*end*/) {
    controller_.finish_leg(save_state(system_.model, columns_, x));
    return any(running());
  }

protected:
  System& system_;
  const Columns<R>& columns_;
  Element<R> tolerance_;
  StepController<Stepper, R, Limits> controller_;
  R rate_[System::block_capacity]; ///< At x, if the system reuses its last slope.

private:
  [[nodiscard]] SHOAL_INLINE bool is_forced() const {
    if constexpr (Stepper::implicit) {
      return model().is_forced();
    }
    return true;
  }
};

} // namespace shoal::kernel
