// The tasks that follow the state alone, and look for its closest return to the anchor. A flow
// returns to the plane through the anchor that is normal to its motion there. A map or a forced
// flow returns after each period.
#pragma once

#include "kernels/decision/own_time.hpp"
#include "kernels/integrate/events.hpp"

namespace shoal::kernel {

template <class Model, class R>
struct ReturnWatcher : TaskObserver<Model, R> {
  using Base = TaskObserver<Model, R>;
  using Base::columns;
  using Base::get;
  using Base::model;
  using Base::rows;
  using Base::set;
  static constexpr Output output = Output::dense;
  static constexpr bool has_quiet_steps = Base::gains_from_quiet_steps;
  /// A later return must score this much better, or a multiple of the period would win.
  static constexpr int margin = 4;

  R anchor[Model::capacity]; ///< With angles, the copy that is nearest to the state,
  R first_anchor[has_angles<Model> ? Model::capacity : 1]; ///< of this one.
  R normal[Model::capacity];
  Wide<R> period = get(Value::forcing_period);
  R iterates = keep_here(convert<R>(period)); ///< The same for a map.
  Alarm<R> strobe{};
  R earlier = R(0);      ///< The returns before this leg.
  R next_iterate = R(0); ///< The offset at which a map returns.
  R returns = convert<R>(get(Value::returns));
  R closest = convert<R>(get(Value::closest));
  R close_enough = convert<R>(get(Value::close_enough));
  R reach = R(0); ///< No return beyond this distance can be the best.
  R side = R(0);  ///< The height of the last state over the section.

  // NOLINTNEXTLINE(*-member-init): the loop fills what is used
  SHOAL_INLINE ReturnWatcher(Gauged<Model, R>& gauged, const Columns<R>& lanes)
      : Base(gauged, lanes) {
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      anchor[i] = columns.load(rows.of(Each::anchor, i));
      normal[i] = columns.load(rows.of(Each::normal, i));
      if constexpr (has_angles<Model>) {
        first_anchor[i] = anchor[i];
      }
    }
  }

  [[nodiscard]] SHOAL_INLINE R height(const R* x) const {
    R sum(0);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      sum = fma(normal[i], x[i] - anchor[i], sum);
    }
    return sum;
  }

  [[nodiscard]] SHOAL_INLINE R distance(const R* a, const R* b) const {
    R largest(0);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      const R gap = abs(a[i] - b[i]) * model.per_scale(i);
      largest = i == 0 ? gap : larger(gap, largest);
    }
    return largest;
  }

  template <class Path>
  SHOAL_INLINE void begin_leg(Path& path, i64 index) {
    Base::begin_leg(path, index);
    side = height(path.x);
    strobe.set(get(Value::next_strobe), path.now());
    next_iterate = path.now().offset_of(strobe.due());
    earlier = returns;
    set_reach();
  }

  SHOAL_INLINE void set_reach() {
    const R better = closest * convert<R>(1.001 / margin) / sqrt(earlier + R(1));
    reach = smaller(larger(better, close_enough), convert<R>(near_return));
  }

  [[nodiscard]] SHOAL_INLINE R quiet_steps() const {
    return select(iterates == R(1), infinity<R>(), R(0));
  }
  [[nodiscard]] SHOAL_INLINE Mask<R> is_quiet(const R* x) const {
    if constexpr (has_angles<Model>) {
      R nearest[Model::capacity];
      nearest_copy(model.model, first_anchor, x, nearest);
      return distance(x, nearest) >= reach;
    }
    return distance(x, anchor) >= reach;
  }
  SHOAL_INLINE void after_quiet(Mask<R> lanes, R steps, const Range<Model::capacity, R>& wider) {
    this->take_range(lanes, wider);
    returns = returns + steps;
    next_iterate = next_iterate + steps;
  }

  template <class Path, class Step>
  SHOAL_INLINE void after_step(Path& path, const Step& step) {
    this->widen_range(step.to, step.taken);
    if constexpr (has_angles<Model>) {
      nearest_copy(model.model, first_anchor, step.to, anchor);
    }
    if constexpr (has_switches<Model>) {
      widen_by_turns(model.model, step, this->range);
    }
    if constexpr (has_angles<Model> || has_switches<Model>) {
      side = height(step.from);
    }
    const R before = side;
    const Mask<R> is_due =
        model.is_map() ? step.taken && step.end.offset >= next_iterate : strobe.rings(step);
    Mask<R> is_back = is_due;
    if (!model.is_map()) {
      side = select(step.taken, height(step.to), side);
      is_back = is_due || (before < R(0) && side >= R(0));
    }
    if (!any(is_back)) {
      return;
    }
    const R slack = model.is_map() ? R(0) : distance(step.from, step.to);
    const R least = distance(step.to, anchor) - slack;
    const Mask<R> may_be_best = is_back && least < reach;
    if (any(may_be_best)) {
      note_return(path, step, may_be_best, is_due, before);
    }
    returns = returns + select(is_back, R(1), R(0));
    if (model.is_map()) {
      next_iterate = select(is_due, next_iterate + iterates, next_iterate);
    } else if (any(is_due)) {
      strobe.set(select(widen<R>(is_due), strobe.due() + period, strobe.due()), step.end);
    }
  }

  template <class Path, class Step>
  SHOAL_INLINE void note_return(Path& path, const Step& step, Mask<R> lanes, Mask<R> is_due,
                                R before) {
    if constexpr (has_angles<Model> || has_switches<Model>) {
      // Rounding can put the start just behind its own section.
      lanes = lanes && (is_due || narrow<R>(step.start.value() > get(Value::task_time)));
    }
    R x[Model::capacity];
    Wide<R> time = step.end.value();
    if (model.is_map()) {
      copy(model, step.to, x);
    } else {
      const auto curve = step.interpolant();
      const R crossing = find_zero<4>(-before, -side, [&](R theta) SHOAL_LAMBDA {
        step.state(model, curve, theta, x);
        return -height(x);
      });
      step.state(model, curve, select(is_due, step.theta(strobe.due()), crossing), x);
      time = select(widen<R>(is_due), strobe.due(), step.time(crossing));
      if constexpr (has_switches<Model>) {
        for (int round = 0; round < 2; ++round) {
          Modes<Model, R>{model.model}.hold(lanes, model.at(time), x);
        }
      }
    }
    // Of many returns, some come close by chance, and none closer than the steps' own errors.
    const R miss = distance(x, anchor);
    const R score = fma(R(8), model.tolerance(), miss) * sqrt(returns + R(1));
    const Mask<R> is_enough = lanes && miss < close_enough;
    const Mask<R> is_best =
        is_enough || (lanes && miss < convert<R>(near_return) && R(margin) * score < closest);
    if (!any(is_best)) {
      return;
    }
    closest = select(is_best, score, closest);
    set_reach();
    set(is_best, Value::closest, score);
    set(is_best, Value::closest_time, time);
    set(is_best, Value::earlier_returns, returns);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      columns.store_where(is_best, rows.of(Each::miss, i), x[i] - anchor[i]);
    }
    path.stop(select(is_enough, R(arrived), R(ok)));
  }

  template <class Path>
  SHOAL_INLINE void after_interval(Path& path, Mask<R> /*moved*/, i64 /*end*/) const {
    const auto passed = convert<Wide<R>>(returns - earlier);
    set(this->active, Value::next_strobe,
        model.is_map() ? strobe.due() + select(passed > Wide<R>(0), passed * period, passed)
                       : strobe.due());
    set(this->active, Value::returns, returns);
    this->end_leg(path);
  }
};

struct Watch {
  static constexpr bool takes_noise = false;
  using Settings = DecisionSettings;

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& /*settings*/) {
    Gauged<Model, R> gauged(model, columns);
    ReturnWatcher<Model, R> watcher(gauged, columns);
    run_task<Stepper>(launch, watcher);
  }
};

} // namespace shoal::kernel
