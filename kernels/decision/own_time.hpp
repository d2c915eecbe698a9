// What lets a task run in each lane's own time, to its own tolerance and in its own units.
#pragma once

#include "kernels/decision/rows.hpp"
#include "kernels/integrate/integrate.hpp"
#include "kernels/integrate/paced.hpp"

namespace shoal::kernel {

/// A GPU's thread needs all its registers for a step in double precision.
template <class R>
inline constexpr bool is_short_of_registers = LaneTraits<R>::count == 1 && is_double<R>;

/// A copy of a row, unless registers are short. Then each use reads the row.
template <class R, class V = R>
struct RowCopy {
  V value{};

  SHOAL_INLINE V operator()(const Columns<R>& columns, int row) const {
    return is_short_of_registers<R> ? columns.template load<V>(row) : value;
  }
  /// For a row that serves nothing else.
  SHOAL_INLINE void set(const Columns<R>& columns, int row, V to) {
    value = to;
    if constexpr (is_short_of_registers<R>) {
      columns.store(row, to);
    }
  }
};

/// Stands for SharedLimits.
template <class R>
struct OwnLimits {
  static constexpr bool is_shared = false;
  const Columns<R>& columns;
  DecisionRows rows;
  RowCopy<R, Wide<R>> longest{columns.template load<Wide<R>>(rows.of(Value::longest_step))};

  [[nodiscard]] SHOAL_INLINE Wide<R> until() const {
    return columns.template load<Wide<R>>(rows.of(Value::until));
  }
  [[nodiscard]] SHOAL_INLINE Wide<R> longest_step() const {
    return longest(columns, rows.of(Value::longest_step));
  }
  SHOAL_INLINE static bool starts_afresh() { return false; }
  SHOAL_INLINE static double most_steps() { return infinity<double>(); }
  SHOAL_INLINE static double brisk_weight() { return 1; }
  [[nodiscard]] SHOAL_INLINE i64 row(int kept) const { return rows.of(Value::time) + kept; }
};

/// A model that has a scale for each variable, and says what error a step may make.
template <class Model, class R>
struct Gauged {
  static constexpr int capacity = Model::capacity;
  static constexpr int tangent_capacity = Model::tangent_capacity;
  using Jacobian = typename Model::Jacobian;

  const Model& model;
  const Columns<R>& columns;
  R last_vector_slack = R(1);
  bool needs_last_vector = true; ///< In any lane.

  // NOLINTNEXTLINE(*-member-init): the loop fills what is used
  SHOAL_INLINE Gauged(const Model& model, const Columns<R>& columns)
      : model(model), columns(columns), tolerance_{columns.load(rows().of(Value::tolerance))} {
    SHOAL_UNROLL
    for (int i = 0, n = size(); i < n; ++i) {
      per_scale_[i].set(columns, rows().of(Each::per_scale, i),
                        R(1) / columns.load(rows().of(Each::scale, i)));
      noise_[i] = larger(model.is_population(i) ? R(0) : columns.load(rows().of(Each::noise, i)),
                         by_precision<R>(0x1p-930, 0x1p-110));
    }
  }

  [[nodiscard]] SHOAL_INLINE R tolerance() const {
    return tolerance_(columns, rows().of(Value::tolerance));
  }
  [[nodiscard]] SHOAL_INLINE R per_scale(int i) const {
    return per_scale_[i](columns, rows().of(Each::per_scale, i));
  }
  [[nodiscard]] SHOAL_INLINE DecisionRows rows() const { return {model.size(), model.tangents()}; }
  [[nodiscard]] SHOAL_INLINE int size() const { return model.size(); }
  [[nodiscard]] SHOAL_INLINE int tangents() const { return model.tangents(); }
  [[nodiscard]] SHOAL_INLINE bool is_map() const { return model.is_map(); }
  [[nodiscard]] SHOAL_INLINE bool has_walls() const { return model.has_walls(); }
  template <class Time>
  [[nodiscard]] SHOAL_INLINE auto at(Time t) const {
    return model.at(t);
  }
  template <class Forcing>
  SHOAL_INLINE void drift(const Forcing& forcing, const R* x, R* rate) const {
    model.drift(forcing, x, rate);
  }
  template <class Forcing>
  SHOAL_INLINE void linearize(const Forcing& forcing, const R* x, R* rate, Jacobian& j) const {
    model.linearize(forcing, x, rate, j);
  }
  template <class Forcing>
  SHOAL_INLINE void find_pinned(const Forcing& forcing, const R* x, R* pinned) const {
    model.find_pinned(forcing, x, pinned);
  }
  SHOAL_INLINE void confine(R* x) const { model.confine(x); }

  SHOAL_INLINE void apply(const Jacobian& jacobian, const R* v, R* out) const {
    model.apply(jacobian, v, out);
  }

  /// The error is relative to the variable's size, or to how far it moves if that is less, so that
  /// a distant origin costs no accuracy.
  [[nodiscard]] SHOAL_INLINE R allowed_error(int i, R size) const {
    return error_beside(i, size, noise_[i]);
  }
  [[nodiscard]] SHOAL_INLINE R allowed_in_group(int i, R size, R most_noise) const {
    return error_beside(i, size, smaller(most_noise, noise_[i]));
  }
  [[nodiscard]] SHOAL_INLINE R error_beside(int i, R size, R noise) const {
    return fma(tolerance(), smaller(size, reach_[i](columns, rows().of(Each::reach, i))),
               fma(size, by_precision<R>(0x1p-46, 0x1p-23), noise));
  }
  /// Liouville's formula gives the last vector's growth. Its error matters to the other results in
  /// proportion to its length against the one before.
  [[nodiscard]] SHOAL_INLINE R tangent_tolerance(bool is_last) const {
    const R allowed = smaller(R(tangent_leeway) * tolerance(), convert<R>(1e-2));
    return is_last ? allowed * last_vector_slack : allowed;
  }
  SHOAL_INLINE void note_range(int i, R width) {
    reach_[i].set(columns, rows().of(Each::reach, i),
                  R(reaches) * larger(width, columns.load(rows().of(Each::extent, i))));
  }

private:
  static constexpr int reaches = 8; ///< An origin within this many widths of the range is near.

  RowCopy<R> tolerance_;
  RowCopy<R> per_scale_[capacity];
  RowCopy<R> reach_[capacity];
  R noise_[capacity];
};

template <class Stepper, class System, class R>
using OwnIntegrator =
    Choose<has_switches<BaseOf<System>>, SwitchingIntegrator<Stepper, System, R, OwnLimits<R>>,
           Choose<Stepper::adaptive, AdaptiveIntegrator<Stepper, System, R, OwnLimits<R>>,
                  PacedIntegrator<Stepper, System, R, OwnLimits<R>>>>;

/// The base of a task's observer. It keeps the range of the state, and counts the work.
template <class Model, class R>
struct TaskObserver : Observer {
  /// A GPU's threads have no masks to save.
  static constexpr bool gains_from_quiet_steps = LaneTraits<R>::count > 1;

  Gauged<Model, R>& model;
  const Columns<R>& columns;
  DecisionRows rows = model.rows();
  Mask<R> active{}; ///< The lanes that began this leg. The rows of the others must not change.
  Range<Model::capacity, R> range;

  // NOLINTNEXTLINE(*-member-init): the loop fills what is used
  SHOAL_INLINE TaskObserver(Gauged<Model, R>& model, const Columns<R>& columns)
      : model(model), columns(columns) {
    load_range();
  }

  SHOAL_INLINE void load_range() {
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      range.low[i] = columns.load(rows.of(Each::low, i));
      range.high[i] = columns.load(rows.of(Each::high, i));
    }
  }

  [[nodiscard]] SHOAL_INLINE Wide<R> get(Value value) const {
    return columns.template load<Wide<R>>(rows.of(value));
  }
  template <class V>
  SHOAL_INLINE void set(Mask<R> mask, Value value, V to) const {
    columns.store_where(mask, rows.of(value), to);
  }

  template <class Path>
  SHOAL_INLINE void begin_leg(Path& path, i64 /*index*/) {
    active = path.running();
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      model.note_range(i, range.high[i] - range.low[i]);
    }
  }

  SHOAL_INLINE void widen_range(const R* x, Mask<R> moved) { range.widen(model, x, moved); }

  template <class Path>
  SHOAL_INLINE void after_jump(Path& /*path*/, const Jump<R>& jump) {
    widen_range(jump.from, jump.lanes);
    widen_range(jump.to, jump.lanes);
  }

  /// Takes the range that quiet steps have left.
  SHOAL_INLINE void take_range(Mask<R> lanes, const Range<Model::capacity, R>& wider) {
    widen_range(wider.low, lanes);
    widen_range(wider.high, lanes);
  }

  /// Ends the tasks that have had all their legs.
  template <class Path>
  SHOAL_INLINE void end_leg(Path& path) const {
    const Wide<R> left = get(Value::legs_left) - Wide<R>(1);
    set(active, Value::legs_left, left);
    set(active, Value::work, get(Value::work) + Wide<R>(leg_steps));
    path.stop(select(path.running() && narrow<R>(left <= Wide<R>(0)), R(arrived), R(ok)));
    save_range();
  }

  SHOAL_INLINE void save_range() const {
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      columns.store_where(active, rows.of(Each::low, i), range.low[i]);
      columns.store_where(active, rows.of(Each::high, i), range.high[i]);
    }
  }

  template <class Path>
  SHOAL_INLINE void after_interval(Path& path, Mask<R> /*moved*/, i64 /*end*/) const {
    end_leg(path);
  }
};

/// Runs a task over the launch's slice. x holds the system's values.
template <class Stepper, class System, class R, class Watcher>
SHOAL_INLINE void run_task(System& system, R* x, const Launch& launch, Watcher& observer) {
  OwnIntegrator<Stepper, System, R> path(system, x, observer.columns, launch,
                                         {observer.columns, observer.rows});
  integrate_path<Stepper>(path, launch, launch.begin, launch.end, observer);
}

/// The same for the state alone.
template <class Stepper, class Watcher>
SHOAL_INLINE void run_task(const Launch& launch, Watcher& observer) {
  using R = decltype(observer.model.tolerance());
  SystemFor<Stepper, decltype(plain_type_of(observer.model)), R> system(observer.model,
                                                                        observer.columns, launch);
  R x[decltype(system)::capacity];
  load_state(system, observer.columns, x);
  run_task<Stepper>(system, x, launch, observer);
}

} // namespace shoal::kernel
