// The tasks that carry a full set of tangent vectors. A shot keeps the whole period map, factored
// by QR in pieces so that no small multiplier is lost. An epoch keeps the vectors' growth by
// blocks.
#pragma once

#include "kernels/decision/own_time.hpp"
#include "kernels/observers/tangent_frame.hpp"
#include "kernels/systems/variational.hpp"

namespace shoal::kernel {

template <class Stepper, class Model, class R>
struct Stretcher : TaskObserver<Model, R> {
  using Base = TaskObserver<Model, R>;
  using Frame = TangentFrame<Gauged<Model, R>, R>;
  using Base::columns;
  using Base::get;
  using Base::model;
  using Base::rows;
  static constexpr i64 interval = Frame::template interval<Stepper>;

  /// One vector need not be made orthogonal to any other, and scaling it is exact.
  static constexpr bool has_quiet_steps = Base::gains_from_quiet_steps && Model::capacity == 1;

  static constexpr bool is_crowded = is_short_of_registers<R> && Stepper::adaptive;

  Frame frame;
  R scale[Model::capacity] = {}; ///< In single precision, which would have to convert its rows.
  Mask<R> is_shot = columns.load(rows.of(Value::task)) == R(static_cast<int>(Task::shoot));

  SHOAL_INLINE Stretcher(Gauged<Model, R>& gauged, const Columns<R>& lanes)
      : Base(gauged, lanes), frame(gauged, lanes, rows.vector(0, 0)) {
    SHOAL_UNROLL
    for (int k = 0, n = model.size(); k < n; ++k) {
      scale[k] = columns.load(rows.of(Each::scale, k));
    }
    load_doublings();
    set_slack();
    model.needs_last_vector = !Stepper::adaptive || any(is_shot);
    leave_scales();
  }

  /// The vectors are stepped in the variables' own units, and measured in units of their scales.
  SHOAL_INLINE void enter_scales() {
    rescale([&](int i) SHOAL_LAMBDA { return model.per_scale(i); });
  }
  SHOAL_INLINE void leave_scales() {
    rescale([&](int i) SHOAL_LAMBDA {
      return is_double<R> ? columns.load(rows.of(Each::scale, i)) : scale[i];
    });
  }
  template <class Factor>
  SHOAL_INLINE void rescale(Factor factor_of) {
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n && n > 1; ++i) {
      const R factor = factor_of(i);
      SHOAL_UNROLL
      for (int k = 1; k <= n; ++k) {
        frame.values[k * n + i] = frame.values[k * n + i] * factor;
      }
    }
  }

  SHOAL_INLINE static R bounded_power_of_two(R k) {
    return power_of_two(larger(smaller(k, R(60)), R(-100)));
  }

  SHOAL_INLINE void set_slack() {
    if (const int last = model.size() - 1; Stepper::adaptive) {
      const R gap = larger(frame.doublings[last > 0 ? last - 1 : 0] - frame.doublings[last], R(0));
      model.last_vector_slack = select(is_shot, bounded_power_of_two(gap), infinity<R>());
    }
  }

  /// Vector k has had `along` times vector j added, so row j of the triangle takes that back.
  SHOAL_INLINE void undo_in_triangle(Mask<R> lanes, int j, int k, R along) const {
    const auto factor =
        convert<Wide<R>>(along * bounded_power_of_two(frame.doublings[k] - frame.doublings[j]));
    SHOAL_UNROLL
    for (int i = k, n = model.size(); i < n; ++i) {
      columns.store_where(lanes, rows.triangle(j, i),
                          fma(-factor, columns.template load<Wide<R>>(rows.triangle(k, i)),
                              columns.template load<Wide<R>>(rows.triangle(j, i))));
    }
  }

  SHOAL_INLINE static R quiet_steps() { return infinity<R>(); }
  /// Within these lengths, no step can have made the vector vanish or overflow.
  SHOAL_INLINE static Mask<R> is_quiet(const R* x) {
    return abs(x[1]) > by_precision<R>(0x1p-200, 0x1p-24) &&
           abs(x[1]) < by_precision<R>(0x1p200, 0x1p24);
  }
  SHOAL_INLINE void after_quiet(Mask<R> lanes, R /*steps*/,
                                const Range<Model::capacity, R>& wider) {
    this->take_range(lanes, wider);
    frame.template orthogonalize<Stepper, true>(lanes, [](int, int, R) SHOAL_LAMBDA {});
  }

  template <class Path>
  SHOAL_INLINE void after_interval(Path& path, Mask<R> moved, i64 step) {
    const Mask<R> shooting = moved && is_shot;
    const bool any_shot = any(shooting);
    if constexpr (is_crowded) {
      this->load_range();
      load_doublings();
    }
    enter_scales();
    frame.template after_steps<Stepper>(path, moved, step, [&]() SHOAL_LAMBDA {
      frame.template orthogonalize<Stepper, true>(moved, [&](int j, int k, R along) SHOAL_LAMBDA {
        if (any_shot) {
          undo_in_triangle(shooting, j, k, along);
        }
      });
    });
    set_slack();
    this->widen_range(path.x, moved);
    if (step % leg_steps == 0) {
      save_frame();
      if (const Mask<R> averaging = path.running() && !is_shot; any(averaging)) {
        add_to_block(averaging, path.time());
      }
      this->end_leg(path);
    } else if constexpr (is_crowded) {
      this->save_range();
      save_doublings();
    }
    leave_scales();
  }

  template <class Path>
  SHOAL_INLINE void after_jump(Path& path, const Jump<R>& jump) {
    if constexpr (is_crowded) {
      this->load_range();
    }
    Base::after_jump(path, jump);
    if constexpr (is_crowded) {
      this->save_range();
    }
  }

  SHOAL_INLINE void load_doublings() {
    SHOAL_UNROLL
    for (int k = 0, n = model.size(); k < n; ++k) {
      frame.doublings[k] = columns.load(rows.of(Each::doublings, k));
    }
  }
  SHOAL_INLINE void save_doublings() const {
    SHOAL_UNROLL
    for (int k = 0, n = model.size(); k < n; ++k) {
      columns.store_where(this->active, rows.of(Each::doublings, k), frame.doublings[k]);
    }
  }

  SHOAL_INLINE void save_frame() {
    const int n = model.size();
    this->set(this->active, Value::volume,
              get(Value::volume) + convert<Wide<R>>(frame.log_volume()));
    frame.restart_volume();
    save_doublings();
    SHOAL_UNROLL
    for (int k = 0; k < n; ++k) {
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        columns.store_where(this->active, rows.vector(k, i), frame.values[(k + 1) * n + i]);
      }
    }
  }

  SHOAL_INLINE void add_to_block(Mask<R> lanes, Wide<R> time) const {
    const int n = model.size();
    Wide<R> values[Model::tangent_capacity + 1];
    Wide<R> rest = get(Value::volume);
    SHOAL_UNROLL
    for (int k = 0; k < n; ++k) {
      values[k] = fma(convert<Wide<R>>(frame.doublings[k]), ln2_high<Wide<R>>(),
                      convert<Wide<R>>(frame.log_length(k)));
      // Liouville's formula gives a flow's last exponent, however fast that direction shrinks.
      values[k] = k == n - 1 && !model.is_map() ? rest : values[k];
      rest = select(is_finite(rest), rest - values[k], rest);
    }
    values[n] = time - get(Value::task_time);
    const Wide<R> legs = get(Value::legs_done);
    const Wide<R> block = legs / get(Value::block_legs);
    this->set(lanes, Value::legs_done, legs + Wide<R>(1));
    columns.each(lanes, [&](int index, auto column) SHOAL_LAMBDA {
      const int first = rows.block(static_cast<int>(lane(block, index)), 0);
      SHOAL_UNROLL
      for (int k = 0; k <= n; ++k) {
        column(first + k) += lane(values[k], index);
      }
    });
  }
};

struct Stretch {
  static constexpr bool takes_noise = false;
  static constexpr bool carries_tangents = true;
  using Settings = DecisionSettings;

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& /*settings*/) {
    Gauged<Model, R> gauged(model, columns);
    Stretcher<Stepper, Model, R> stretcher(gauged, columns);
    VariationalFor<Stepper, Gauged<Model, R>, R> system(gauged, columns, launch);
    run_task<Stepper>(system, stretcher.frame.values, launch, stretcher);
  }
};

} // namespace shoal::kernel
