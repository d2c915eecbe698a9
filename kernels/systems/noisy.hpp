// A model whose forcing also holds the white noise dW/dt of the current step.
#pragma once

#include "kernels/random/noise.hpp"
#include "kernels/systems/plain.hpp"

namespace shoal::kernel {

template <class Model, class R, bool Iterates = false>
class Noisy : public Plain<Model, R> {
public:
  SHOAL_INLINE Noisy(const Model& model, const Columns<R>& columns, const Launch& launch)
      : Plain<Model, R>(model, columns, launch), noise_(columns, launch) {}

  SHOAL_INLINE void expect_steps(i64 end) { noise_.expect_steps(end); }

  /// `follows` says that the last call was for the step before.
  SHOAL_INLINE void begin_step(i64 index, bool follows) {
    noise_.draw(this->model.processes(), index, follows);
    if constexpr (Iterates) {
      noise_.avoid_zero(this->model.processes());
    }
  }

  template <int Stages, class Visit>
  SHOAL_INLINE void for_each_block(Visit visit) const {
    visit(*this, 0);
  }

  template <class Time>
  [[nodiscard]] SHOAL_INLINE auto at(Time t) const {
    auto forcing = this->model.at(t);
    forcing.white = noise_.values();
    return forcing;
  }

private:
  WhiteNoise<Model::process_capacity, R> noise_;
};

template <class Model, class R>
struct Linearized; // In kernels/implicit, which an implicit stepper includes.

/// The model as this stepper needs it: with its noise, with its Jacobian, or alone.
template <class Stepper, class Model, class R>
using SystemFor = Choose<Stepper::stochastic, Noisy<Model, R, Stepper::iterates>,
                         Choose<Stepper::implicit, Linearized<Model, R>, Plain<Model, R>>>;

} // namespace shoal::kernel
