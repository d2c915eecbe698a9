// Gillespie's direct method, J. Phys. Chem. 81 (1977) 2340. The time to the next reaction is
// exponential with the sum of the rates, and each reaction is that one by its share of the sum.
//
// The k-th reaction of a path takes the k-th draw. One that would come after the launch's end is
// left for the next launch, so the path does not depend on where an observer stops to look.
#pragma once

#include "kernels/jumps/reactions.hpp"

namespace shoal::kernel {

/// What the direct method asks of an observer. Its times count from the `origin` of the leg.
template <class R>
struct ChainObserver {
  /// It has seen these lanes up to the time `seen`.
  SHOAL_INLINE void begin_leg(Mask<R> /*lanes*/, const R* /*x*/, Wide<R> /*origin*/, R /*seen*/) {}
  /// The lanes that may go on from this state.
  [[nodiscard]] SHOAL_INLINE Mask<R> lets_pass(Mask<R> lanes, const R* /*x*/) const {
    return lanes;
  }
  /// The status with which it ends any others, at this time.
  [[nodiscard]] SHOAL_INLINE R outcome(Mask<R> /*lanes*/, const R* /*x*/, Wide<R> /*time*/) const {
    return R(ok);
  }
  /// The state is x until just before this time, which may be one that it has seen.
  SHOAL_INLINE void hold(const R* /*x*/, R /*end*/) {}
  /// The same, where the lanes that have `arrived` stay at x through the launch's end.
  SHOAL_INLINE void end_leg(const R* /*x*/, R /*end*/, Mask<R> /*arrived*/) {}
};

template <class Model, class R>
class DirectIntegrator {
  using W = Wide<R>;
  /// A CPU draws in a loop of its own, whose rounds overlap since none waits for the state.
  static constexpr int draws_ahead = LaneTraits<R>::count > 1 ? 8 : 1;

public:
  SHOAL_INLINE DirectIntegrator(const Model& model, const Columns<R>& columns, const Launch& launch)
      : model_(model), columns_(columns), until_(launch.until), record_(columns, launch) {
    record_.set_out();
  }

  /// False once no lane is running.
  template <class Watcher>
  SHOAL_INLINE bool take_leg(Watcher& observer) {
    const Mask<R> lanes = columns_.load(status_row) == R(ok);
    const W origin = record_[JumpRows::last_jump];
    Leg leg{keep_here(convert<R>(until_ - origin)), lanes};
    load_state(model_, columns_, leg.x);
    observer.begin_leg(lanes, leg.x, origin,
                       keep_here(convert<R>(record_[JumpRows::time] - origin)));

    auto generator = record_.generator();
    SHOAL_NO_UNROLL
    for (int left = leg_steps; left > 0 && any(leg.going); left -= draws_ahead) {
      JumpDraw<R> draws[draws_ahead];
      SHOAL_NO_UNROLL
      for (JumpDraw<R>& draw : draws) {
        draw = JumpDraw<R>(generator.bits());
        generator = generator.next();
      }
      SHOAL_NO_UNROLL
      for (const JumpDraw<R>& draw : draws) {
        attempt(draw, leg, observer);
      }
    }

    const W last_jump = smaller(origin + convert<W>(keep_here(leg.elapsed)), until_);
    Propensities<Model, R> rates;
    rates.template read<false>(model_, model_.at(0.0), leg.x);
    R status = observer.outcome(lanes, leg.x, last_jump);
    status = select(status == R(ok), rates.fault(R(0)), status);
    const Mask<R> has_arrived = lanes && !leg.going && status == R(ok);
    observer.end_leg(leg.x, select(has_arrived, leg.span, leg.elapsed), has_arrived);
    record_.set(lanes, JumpRows::time, select(widen<R>(has_arrived), until_, last_jump));
    record_.set(lanes, JumpRows::last_jump, last_jump);
    keep_generator(leg.going, generator, lanes && !leg.going, leg.steps);
    return record_.finish_leg(model_, lanes, leg.x, select(has_arrived, R(arrived), status),
                              leg.steps, R(0));
  }

private:
  /// Times count from the last reaction before it, so that single precision keeps their digits.
  struct Leg {
    R span; ///< To the launch's end.
    Mask<R> going;
    R elapsed = R(0);
    R steps = R(0);
    R x[Model::capacity] = {};
  };

  /// A lane that cannot take its reaction halts for the rest of the leg. The cause is found then.
  template <class Watcher>
  SHOAL_INLINE void attempt(const JumpDraw<R>& draw, Leg& leg, Watcher& observer) const {
    const auto forcing = model_.at(0.0);
    Propensities<Model, R> rates;
    rates.template read<false>(model_, forcing, leg.x);
    // As a product, the test does not wait for the division, and holds for a total of zero too.
    leg.going = observer.lets_pass(leg.going, leg.x) && rates.least() >= R(0) &&
                draw.wait < (leg.span - leg.elapsed) * rates.total();
    leg.elapsed = leg.elapsed + or_zero(leg.going, draw.wait / rates.total());
    leg.steps = leg.steps + or_zero(leg.going, R(1));
    observer.hold(leg.x, leg.elapsed);
    rates.fire(model_, forcing, select(leg.going, draw.choice * rates.total(), infinity<R>()),
               leg.x);
  }

  /// The generator has run on beyond the lanes that halted, so theirs takes its steps again.
  /// Those that ended need that too, since --rare gives their columns to new paths.
  SHOAL_INLINE void keep_generator(Mask<R> going, const typename JumpRecord<R>::Generator& last,
                                   Mask<R> halted, R steps) const {
    auto generator = record_.generator();
    SHOAL_NO_UNROLL
    for (R left = or_zero(halted, steps); any(left > R(0)); left = left - R(1)) {
      generator.advance(widen<R>(left > R(0)));
    }
    record_.set(halted, generator);
    record_.set(going, last);
  }

  const Model& model_;
  const Columns<R>& columns_;
  W until_;
  JumpRecord<R> record_;
};

/// Advances a chain over the launch's slice, which is whole legs.
template <class Model, class R, class Watcher = ChainObserver<R>>
SHOAL_INLINE void integrate_chain(const Model& model, const Columns<R>& columns,
                                  const Launch& launch, Watcher observer = {}) {
  DirectIntegrator<Model, R> path(model, columns, launch);
  SHOAL_NO_UNROLL
  for (i64 step = launch.begin; step < launch.end && path.take_leg(observer);) {
    step += leg_steps;
  }
}

} // namespace shoal::kernel
