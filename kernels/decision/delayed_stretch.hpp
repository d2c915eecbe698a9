// An epoch of a model with delays. It keeps the growth of the leading tangent vectors by blocks.
#pragma once

#include "kernels/decision/own_time.hpp"
#include "kernels/observers/past_frame.hpp"
#include "kernels/systems/variational.hpp"

namespace shoal::kernel {

template <class Stepper, class Model, class R>
struct DelayedStretcher : TaskObserver<Model, R> {
  using Base = TaskObserver<Model, R>;
  using Frame = PastFrame<Gauged<Model, R>, R>;
  using Base::columns;
  using Base::get;
  using Base::model;
  using Base::rows;
  using W = Wide<R>;
  static constexpr i64 interval = Frame::template interval<Stepper>;

  Frame frame;

  SHOAL_INLINE DelayedStretcher(Gauged<Model, R>& gauged, const Columns<R>& lanes, double dt)
      : Base(gauged, lanes),
        frame(gauged, lanes, rows.vector(0, 0), Stepper::adaptive ? 0 : dt, infinity<double>()) {}

  template <class Path>
  SHOAL_INLINE void begin_leg(Path& path, i64 index) {
    Base::begin_leg(path, index);
    frame.begin_leg(path.running());
  }

  template <class Path>
  SHOAL_INLINE void after_interval(Path& path, Mask<R> moved, i64 step) {
    frame.after_steps(moved);
    this->widen_range(path.x, moved);
    if (step % leg_steps == 0) {
      save(path.running(), path.time());
      this->end_leg(path);
    }
  }

  SHOAL_OUTLINE void save(Mask<R> lanes, W time) {
    const int n = model.size();
    const int count = model.tangents();
    W values[Model::tangent_capacity + 1];
    for (int k = 0; k < count; ++k) {
      const int row = rows.of(Each::doublings, k);
      const W doublings = columns.template load<W>(row) + convert<W>(frame.doublings[k]);
      columns.store_where(this->active, row, doublings);
      values[k] = doublings * ln2_high<W>();
    }
    frame.restart_growth();
    for (int i = 0; i < count * n; ++i) {
      columns.store_where(this->active, rows.vector(0, i), frame.values[n + i]);
    }
    values[count] = time - get(Value::task_time);
    const W legs = get(Value::legs_done);
    const W block = legs / get(Value::block_legs);
    this->set(lanes, Value::legs_done, legs + W(1));
    columns.each(lanes, [&](int index, auto column) SHOAL_LAMBDA {
      const int first = rows.block(static_cast<int>(lane(block, index)), 0);
      for (int k = 0; k <= count; ++k) {
        column(first + k) += lane(values[k], index);
      }
    });
  }
};

struct DelayedStretch {
  static constexpr bool takes_noise = false;
  static constexpr bool needs_delays = true;
  using Settings = DecisionSettings;

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& /*settings*/) {
    Gauged<Model, R> gauged(model, columns);
    DelayedStretcher<Stepper, Model, R> stretcher(gauged, columns, launch.dt);
    VariationalFor<Stepper, Gauged<Model, R>, R> system(gauged, columns, launch);
    run_task<Stepper>(system, stretcher.frame.values, launch, stretcher);
  }
};

} // namespace shoal::kernel
