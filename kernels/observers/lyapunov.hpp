// Benettin's algorithm: carry tangent vectors along the trajectory, keep them orthogonal, and
// record how their logarithmic lengths grow. The slopes of those records are the exponents.
#pragma once

#include "kernels/stride.hpp"
#include "kernels/tangent.hpp"

namespace shoal::kernel {

struct Lyapunov {
  static constexpr bool takes_noise = false;

  /// The observed time is cut into blocks, and each record is summed over each block. The means
  /// are free of the aliasing that single samples of a cycle would have.
  static constexpr int blocks = 33;

  /// One launch stays within one phase.
  struct Settings {
    static constexpr int settling = -2; ///< The state alone.
    static constexpr int aligning = -1; ///< With tangents, which turn into their directions.
    int phase;       ///< One of those, or a block. Adaptive lanes run through all blocks from 0.
    double from = 0; ///< When the first block starts.
  };

  /// There is one record per tangent vector, and one each of the volume, the state's motion, the
  /// time and the weight.
  struct Rows {
    int variables;
    int tangents;
    [[nodiscard]] SHOAL_SHARED int vectors() const { return state_row + variables; }
    [[nodiscard]] SHOAL_SHARED int growth(int k) const {
      return vectors() + tangents * variables + k;
    }
    [[nodiscard]] SHOAL_SHARED int volume() const { return tangents; }
    [[nodiscard]] SHOAL_SHARED int motion() const { return tangents + 1; }
    [[nodiscard]] SHOAL_SHARED int time() const { return tangents + 2; }
    [[nodiscard]] SHOAL_SHARED int weight() const { return tangents + 3; }
    [[nodiscard]] SHOAL_SHARED int sum(int block, int record) const {
      return growth(tangents + 1) + block * (tangents + 4) + record;
    }
    [[nodiscard]] SHOAL_SHARED int count() const { return sum(blocks, 0); }
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    if (settings.phase == Settings::settling) {
      settle<Stepper>(model, columns, launch);
    } else {
      measure<Stepper>(model, columns, launch, settings);
    }
  }

  /// The state, its tangent vectors and the logarithm of their volume, in one array.
  template <class Model, class R>
  struct Frame {
    const Model& model;
    const Columns<R>& columns;
    R y[Model::capacity * (Model::tangent_capacity + 1) + 1];
    R doublings[Model::tangent_capacity + 1];

    [[nodiscard]] SHOAL_INLINE int volume() const { return model.size() * (model.tangents() + 1); }

    SHOAL_INLINE void begin_record() {
      y[volume()] = R(0);
      SHOAL_UNROLL
      for (int k = 0, count = model.tangents(); k < count; ++k) {
        doublings[k] = R(0);
      }
    }

    /// Hands `add` each record's number and its value at `time`.
    template <class Time, class Add>
    SHOAL_INLINE void record(Time time, Add add) const {
      const Rows rows{model.size(), model.tangents()};
      SHOAL_UNROLL
      for (int k = 0, count = model.tangents(); k < count; ++k) {
        const R* v = y + (k + 1) * model.size();
        const R fraction = R(0.5) * log_of(split_normal(dot(model.size(), v, v)));
        columns.add(rows.growth(k), doublings[k]);
        add(k, fma(columns.template load<Wide<R>>(rows.growth(k)), ln2_high<Wide<R>>(),
                   convert<Wide<R>>(fraction)));
      }
      columns.add(rows.growth(rows.volume()), y[volume()]);
      add(rows.volume(), columns.template load<Wide<R>>(rows.growth(rows.volume())));
      add(rows.motion(), convert<Wide<R>>(motion(time)));
      add(rows.time(), convert<Wide<R>>(time));
      add(rows.weight(), Wide<R>(1));
    }

    /// The largest rate of any variable or, for a map, its largest jump.
    template <class Time>
    SHOAL_INLINE R motion(Time time) const {
      R x[Model::capacity];
      R rate[Model::capacity];
      copy(model, y, x);
      model.drift(model.at(time), x, rate);
      R largest(0);
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        largest = larger(abs(model.is_map() ? rate[i] - x[i] : rate[i]), largest);
      }
      return flush_tiny(largest);
    }

    SHOAL_INLINE void flush_vectors() {
      SHOAL_UNROLL
      for (int i = model.size(), n = volume(); i < n; ++i) {
        y[i] = flush_tiny(y[i]);
      }
    }
  };

  template <class Stepper, class Model, class R>
  SHOAL_OUTLINE static void measure(const Model& model, const Columns<R>& columns,
                                    const Launch& launch, const Settings& settings) {
    Frame<Model, R> frame{model, columns, {}, {}};
    SHOAL_UNROLL
    for (int i = 0, n = frame.volume(); i < n; ++i) {
      frame.y[i] = columns.load(state_row + i);
    }
    if constexpr (Stepper::adaptive) {
      take_own_steps<Stepper>(frame, launch, settings);
    } else {
      take_fixed_steps<Stepper>(frame, launch, settings.phase);
    }
    SHOAL_UNROLL
    for (int i = model.size(), n = frame.volume(); i < n; ++i) {
      columns.store(state_row + i, frame.y[i]);
    }
  }

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void take_fixed_steps(Frame<Model, R>& frame, const Launch& launch,
                                            int block) {
    // A gentle step keeps at least 0.27 of a direction, so these intervals leave digits to spare.
    constexpr i64 interval = !Stepper::gentle ? 1 : is_double<R> ? 16 : 4;
    const Model& model = frame.model;
    const Rows rows{model.size(), model.tangents()};
    Trajectory<Model, Stepper, R> path(model, frame.columns, launch);
    bool going = any(path.running());
    for (i64 begin = launch.begin; going && begin < launch.end;) {
      const i64 end = end_of_leg(begin, launch.end);
      frame.begin_record();
      SHOAL_NO_UNROLL
      for (i64 step = begin; step < end; step += interval) {
        Walker<Variational<Stepper, Model>, Model, R>(model, frame.columns, launch)
            .walk(step, step + interval < end ? step + interval : end, frame.y);
        renormalize<Stepper::gentle ? 1 : 2>(model, frame.y + model.size(), frame.doublings);
      }
      copy(model, frame.y, path.x);
      going = path.finish_leg(begin, end);
      copy(model, path.x, frame.y);
      if (block >= 0) {
        const Wide<R> weight(static_cast<double>(end - begin));
        frame.record(static_cast<double>(end) * launch.dt,
                     [&](int record, Wide<R> value) SHOAL_LAMBDA {
                       frame.columns.add(rows.sum(block, record), weight * value);
                     });
      }
      frame.flush_vectors();
      begin = end;
    }
  }

  /// A record counts for the block in which it falls. The host keeps steps so short that no block
  /// goes without one.
  static constexpr int steps_per_record = 8;

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void take_own_steps(Frame<Model, R>& frame, const Launch& launch,
                                          const Settings& settings) {
    constexpr int interval = is_double<R> ? steps_per_record : 2;
    const Model& model = frame.model;
    const Rows rows{model.size(), model.tangents()};
    const R allowed = convert<R>(smaller(100 * launch.tolerance, 1e-2));
    Clock<Model, R> clock(model, frame.columns, launch);
    bool going = any(clock.running);
    for (i64 step = launch.begin; going && step < launch.end;) {
      const Wide<R> before = clock.time;
      frame.begin_record();
      SHOAL_NO_UNROLL
      for (int part = 0; part < steps_per_record; part += interval) {
        const Mask<R> running = clock.running;
        SHOAL_NO_UNROLL
        for (int attempt = 0; attempt < interval; ++attempt) {
          Variational<Stepper, Model>::attempt(model, clock, allowed, frame.y);
        }
        renormalize_where(running, frame);
      }
      if (settings.phase >= 0) {
        Wide<R> values[Model::tangent_capacity + 4];
        const Wide<R> weight = clock.time - before;
        frame.record(clock.time, [&](int record, Wide<R> value)
                                     SHOAL_LAMBDA { values[record] = weight * value; });
        const Wide<R> block = smaller((clock.time - Wide<R>(settings.from)) *
                                          Wide<R>(blocks / (launch.until - settings.from)),
                                      Wide<R>(blocks - 1));
        frame.columns.each(narrow<R>(weight > Wide<R>(0)),
                           [&](int index, auto column) SHOAL_LAMBDA {
                             const int first = rows.sum(static_cast<int>(lane(block, index)), 0);
                             SHOAL_UNROLL
                             for (int record = 0, last = rows.weight(); record <= last; ++record) {
                               column(first + record) += lane(values[record], index);
                             }
                           });
      }
      frame.flush_vectors();
      step += steps_per_record;
      if (step % leg_steps == 0) {
        going = clock.finish_leg(frame.y);
      }
    }
  }

  /// A lane that waits for its neighbours must not change, not even by rounding.
  template <class Model, class R>
  SHOAL_INLINE static void renormalize_where(Mask<R> mask, Frame<Model, R>& frame) {
    const Frame<Model, R> before = frame;
    renormalize<1>(frame.model, frame.y + frame.model.size(), frame.doublings);
    SHOAL_UNROLL
    for (int i = frame.model.size(), n = frame.volume(); i < n; ++i) {
      frame.y[i] = select(mask, frame.y[i], before.y[i]);
    }
    SHOAL_UNROLL
    for (int k = 0, count = frame.model.tangents(); k < count; ++k) {
      frame.doublings[k] = select(mask, frame.doublings[k], before.doublings[k]);
    }
  }
};

} // namespace shoal::kernel
