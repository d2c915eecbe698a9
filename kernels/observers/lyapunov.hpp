// Benettin's algorithm: carry tangent vectors along the trajectory, keep them orthogonal, and
// record how their logarithmic lengths grow. The slopes of those records are the exponents.
#pragma once

#include "kernels/tangent.hpp"
#include "kernels/trajectory.hpp"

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
    int phase;                          ///< One of those, or the number of a block.
  };

  /// There is one record per tangent vector, one of the volume and one of the state's motion.
  struct Rows {
    int variables;
    int tangents;

    [[nodiscard]] SHOAL_SHARED int vectors() const { return state_row + variables; }
    [[nodiscard]] SHOAL_SHARED int growth(int k) const {
      return vectors() + tangents * variables + k;
    }
    [[nodiscard]] SHOAL_SHARED int volume() const { return tangents; }
    [[nodiscard]] SHOAL_SHARED int motion() const { return tangents + 1; }
    [[nodiscard]] SHOAL_SHARED int sum(int block, int record) const {
      return growth(tangents + 1) + block * (tangents + 2) + record;
    }
    [[nodiscard]] SHOAL_SHARED int count() const { return sum(blocks, 0); }
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    if (settings.phase == Settings::settling) {
      Trajectory<Model, Stepper, R>(model, columns, launch).advance(launch.begin, launch.end);
    } else {
      measure<Stepper>(model, columns, launch, settings.phase);
    }
  }

  template <class Stepper, class Model, class R>
  SHOAL_OUTLINE static void measure(const Model& model, const Columns<R>& columns,
                                    const Launch& launch, int block) {
    // A gentle step keeps at least 0.27 of a direction, so these intervals leave digits to spare.
    constexpr i64 interval = !Stepper::gentle ? 1 : is_double<R> ? 16 : 4;
    const Rows rows{model.size(), model.tangents()};
    const int volume = model.size() * (model.tangents() + 1);
    Trajectory<Model, Stepper, R> path(model, columns, launch);
    R y[Model::capacity * (Model::tangent_capacity + 1) + 1];
    R* vectors = y + model.size();
    SHOAL_UNROLL
    for (int i = 0, n = volume; i < n; ++i) {
      y[i] = columns.load(state_row + i);
    }

    if (!any(path.running())) {
      return;
    }
    for (i64 begin = launch.begin; begin < launch.end;) {
      const i64 end = end_of_leg(begin, launch.end);
      R doublings[Model::tangent_capacity + 1] = {};
      y[volume] = R(0);
      SHOAL_NO_UNROLL
      for (i64 step = begin; step < end; step += interval) {
        Walker<Variational<Stepper, Model>, Model, R>(model, columns, launch)
            .walk(step, step + interval < end ? step + interval : end, y);
        renormalize<Stepper::gentle ? 1 : 2>(model, vectors, doublings);
      }
      copy(model, y, path.x);
      if (!path.finish_leg(begin, end)) {
        return;
      }
      copy(model, path.x, y);

      if (block >= 0) {
        const Wide<R> weight(static_cast<double>(end - begin));
        SHOAL_UNROLL
        for (int k = 0, count = model.tangents(); k < count; ++k) {
          const R* v = vectors + k * model.size();
          const R fraction = R(0.5) * log_of(split_normal(dot(model.size(), v, v)));
          columns.add(rows.growth(k), doublings[k]);
          const Wide<R> length = fma(columns.template load<Wide<R>>(rows.growth(k)),
                                     ln2_high<Wide<R>>(), convert<Wide<R>>(fraction));
          columns.add(rows.sum(block, k), weight * length);
        }
        columns.add(rows.growth(rows.volume()), y[volume]);
        columns.add(rows.sum(block, rows.volume()),
                    weight * columns.template load<Wide<R>>(rows.growth(rows.volume())));
        const R moved = motion(model, static_cast<double>(end) * launch.dt, path.x);
        columns.add(rows.sum(block, rows.motion()), weight * convert<Wide<R>>(moved));
      }
      SHOAL_UNROLL
      for (int i = model.size(), n = volume; i < n; ++i) {
        y[i] = flush_tiny(y[i]);
      }
      begin = end;
    }
    SHOAL_UNROLL
    for (int i = model.size(), n = volume; i < n; ++i) {
      columns.store(state_row + i, y[i]);
    }
  }

  /// The largest rate of any variable or, for a map, its largest jump.
  template <class Model, class R>
  SHOAL_INLINE static R motion(const Model& model, double time, const R* x) {
    R rate[Model::capacity];
    model.drift(model.at(time), x, rate);
    R largest(0);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      const R size = abs(model.is_map() ? rate[i] - x[i] : rate[i]);
      largest = select(size > largest, size, largest);
    }
    return flush_tiny(largest);
  }
};

} // namespace shoal::kernel
