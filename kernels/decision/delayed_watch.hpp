// The task that follows the state of a model with delays, and looks for an orbit that has closed.
// A flow returns where one variable passes a level. A map or a forced flow returns after each
// period. The orbit has closed when the state and its past are those of the task's first return.
#pragma once

#include "kernels/decision/own_time.hpp"
#include "kernels/integrate/events.hpp"

namespace shoal::kernel {

template <class Model, class R>
struct ClosureWatcher : TaskObserver<Model, R> {
  using Base = TaskObserver<Model, R>;
  using Base::columns;
  using Base::get;
  using Base::model;
  using Base::rows;
  using W = Wide<R>;
  static constexpr Output output = Output::dense;

  u64 counters;
  R level[Model::capacity];
  R normal[Model::capacity];
  W strobe = get(Value::next_strobe);
  Mask<R> is_open = narrow<R>(get(Value::closest_time) != get(Value::closest_time));

  // NOLINTNEXTLINE(*-member-init): the loop fills what is used
  SHOAL_INLINE ClosureWatcher(Gauged<Model, R>& gauged, const Columns<R>& lanes, u64 counters)
      : Base(gauged, lanes), counters(counters) {
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      level[i] = columns.load(rows.of(Each::anchor, i));
      normal[i] = columns.load(rows.of(Each::normal, i));
    }
  }

  /// Over the level that lies nearest to another state.
  [[nodiscard]] SHOAL_INLINE R height(const R* x, const R* other) const {
    R nearest[Model::capacity];
    nearest_copy(model.model, level, other, nearest);
    R sum(0);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      sum = fma(normal[i], x[i] - nearest[i], sum);
    }
    return sum;
  }

  template <class Path, class Step>
  SHOAL_INLINE void after_step(Path& /*path*/, const Step& step) {
    this->widen_range(step.to, step.taken);
    const R before = height(step.from, step.to);
    const R after = height(step.to, step.to);
    const Mask<R> is_due = narrow<R>(strobe <= step.end.value());
    const Mask<R> is_back = step.taken && is_open && (is_due || (before < R(0) && after >= R(0)));
    if (!any(is_back)) {
      return;
    }
    R x[Model::capacity];
    const auto curve = step.interpolant();
    R theta = step.theta(strobe);
    if (any(is_back && !is_due)) {
      theta = select(is_due, theta, find_zero<6>(-before, -after, [&](R at) SHOAL_LAMBDA {
                       step.state(model, curve, at, x);
                       return -height(x, step.to);
                     }));
    }
    step.state(model, curve, theta, x);
    note_returns(is_back, select(widen<R>(is_due), strobe, step.time(theta)), x);
    strobe = select(widen<R>(is_back && is_due), strobe + get(Value::forcing_period), strobe);
    this->set(is_back, Value::next_strobe, strobe);
    is_open = narrow<R>(get(Value::closest_time) != get(Value::closest_time));
  }

  /// The past is compared at these many times, each by one sum over the variables.
  static constexpr int samples = 6;

  SHOAL_CALLED void note_returns(const Mask<R>& lanes, const W& times, const R* x) const {
    for_each_lane<R>(lanes, [&](int index) SHOAL_LAMBDA {
      const Columns<double> column = columns.of_lane(index);
      const PastRing ring = Past<Model, R>{model.model}.ring(index);
      const double time = lane(times, index);
      if (time - ring[PastRow::reach] < ring[PastRow::begin]) {
        return;
      }
      double& returns = column[rows.of(Value::returns)];
      const bool is_first = returns == 0;
      returns += 1;
      double miss = 0;
      const auto compare = [&](double& first, double value, double circle, double unit)
                               SHOAL_LAMBDA {
                                 first = is_first ? value : first;
                                 const double gap = value - first;
                                 const double turns = circle > 0 ? nearest_whole(gap / circle) : 0;
                                 miss = max(abs(gap - turns * circle) / unit, miss);
                               };
      for (int i = 0; i < model.size(); ++i) {
        if ((counters >> i & 1) == 0) {
          compare(column[rows.of(Each::miss, i)], lane(x[i], index), circle_of(i, index),
                  unit_of(column, i));
        }
      }
      const double enough = column[rows.of(Value::close_enough)];
      for (int j = 0; j < samples && miss <= enough; ++j) {
        const double share = (j + 1) * 0.6180339887498949;
        const double then = time - (share - floor(share)) * ring[PastRow::reach];
        compare(column[rows.scratch() + 1 + j], sum_at(ring, column, index, then, j), 0, 1);
      }
      double& first_time = column[rows.scratch()];
      first_time = is_first ? time : first_time;
      if (!is_first && miss <= enough) {
        column[rows.of(Value::closest)] = miss;
        column[rows.of(Value::closest_time)] = time - first_time;
      }
    });
  }

  [[nodiscard]] SHOAL_INLINE double circle_of([[maybe_unused]] int i,
                                              [[maybe_unused]] int index) const {
    if constexpr (has_angles<Model>) {
      return is_angle(model.model, i) ? lane(model.model.wide_circle(i), index) : 0;
    }
    return 0;
  }

  /// A variable that dies out need not close on its own scale.
  [[nodiscard]] SHOAL_INLINE double unit_of(const Columns<double>& column, int i) const {
    const double span = column[rows.of(Each::highest, i)] - column[rows.of(Each::lowest, i)];
    return larger(column[rows.of(Each::scale, i)], is_angle(model.model, i) ? 0 : span / 1024);
  }

  [[nodiscard]] SHOAL_INLINE double sum_at(const PastRing& ring, const Columns<double>& column,
                                           int index, double time, int sample) const {
    double sum = 0;
    double weights = 0;
    for (int i = 0; i < model.size(); ++i) {
      if (const int slot = model.model.slot_of(i); slot >= 0) {
        const double circle = circle_of(i, index);
        const double value = ring.value(slot, time) / (circle > 0 ? circle : unit_of(column, i));
        const double turns = (i + 1) * (sample + 1) * 0.7548776662466927;
        const double weight = 1 + turns - floor(turns);
        // An angle counts by its distance from a point of its circle.
        sum += weight * (circle > 0 ? abs(value + turns - nearest_whole(value + turns)) : value);
        weights += weight;
      }
    }
    return sum / weights;
  }
};

struct DelayedWatch {
  static constexpr bool takes_noise = false;
  static constexpr bool needs_delays = true;
  using Settings = DecisionSettings;

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    Gauged<Model, R> gauged(model, columns);
    ClosureWatcher<Model, R> watcher(gauged, columns, settings.counters);
    run_task<Stepper>(launch, watcher);
  }
};

} // namespace shoal::kernel
