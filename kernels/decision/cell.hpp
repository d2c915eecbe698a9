// One cell as the judge sees it: its rows, its model in double precision, and how a task is set.
#pragma once

#include "kernels/decision/rows.hpp"
#include "kernels/decision/surfaces.hpp"
#include "kernels/integrate/stiffness.hpp"
#include "kernels/math/eigenvalues.hpp"
#include "kernels/systems/angles.hpp"

namespace shoal::kernel {

template <class Model>
struct JudgedCell {
  /// A decision has 64 variables at the most, and as many tangent vectors unless there are delays.
  static constexpr int capacity = Model::capacity > Model::tangent_capacity&& Model::capacity <= 64
                                      ? Model::capacity
                                      : Model::tangent_capacity;
  using Square = Matrix<capacity>;

  const Model& model;
  const Columns<double>& columns;
  const DecisionSettings& settings;
  const Launch& launch;

  [[nodiscard]] SHOAL_INLINE int size() const { return model.size(); }
  [[nodiscard]] SHOAL_INLINE int vectors() const { return model.tangents(); }
  [[nodiscard]] SHOAL_INLINE bool has_delays() const { return count_reads(model) > 0; }
  [[nodiscard]] SHOAL_INLINE DecisionRows rows() const { return {size(), vectors()}; }
  SHOAL_INLINE double& operator[](Value value) const { return columns[rows().of(value)]; }
  SHOAL_INLINE double& operator()(Each each, int i) const { return columns[rows().of(each, i)]; }
  [[nodiscard]] SHOAL_INLINE double& state(int i) const { return columns[state_row + i]; }

  template <class Enum>
  [[nodiscard]] SHOAL_INLINE Enum get(Value value) const {
    return static_cast<Enum>(static_cast<int>((*this)[value]));
  }
  template <class Enum>
  SHOAL_INLINE void set(Value value, Enum to) const {
    (*this)[value] = static_cast<int>(to);
  }

  SHOAL_CALLED void read(int row, double* values) const {
    for (int i = 0; i < size(); ++i) {
      values[i] = columns[row + i];
    }
  }
  SHOAL_INLINE void read(Each each, double* values) const { read(rows().of(each, 0), values); }
  SHOAL_CALLED void write(Each each, const double* values) const {
    for (int i = 0; i < rows().width(each); ++i) {
      (*this)(each, i) = values[i];
    }
  }
  SHOAL_CALLED void fill(int row, int count, double value) const {
    for (int k = 0; k < count; ++k) {
      columns[row + k] = value;
    }
  }
  SHOAL_INLINE void fill(Each each, double value) const {
    fill(rows().of(each, 0), rows().width(each), value);
  }
  SHOAL_CALLED void keep_state(Each each) const {
    for (int i = 0; i < size(); ++i) {
      (*this)(each, i) = state(i);
    }
  }
  /// Rounds as the vector routines would, whose stores reach a waiting lane too.
  SHOAL_CALLED void move_to(const double* x) const {
    for (int i = 0; i < size(); ++i) {
      state(i) = settings.is_single ? flush_tiny(static_cast<float>(x[i])) : flush_tiny(x[i]);
    }
  }
  SHOAL_INLINE void move_to(Each each) const {
    double x[capacity];
    read(each, x);
    move_to(x);
  }

  /// Takes the whole turns off the angles that have gone round.
  SHOAL_INLINE void take_off_turns() const {
    if constexpr (has_angles<Model>) {
      for (int i = size() - 1; i >= 0; --i) {
        if (const int lead = model.lead(i); lead >= 0 && abs(state(lead)) >= model.circle(i)) {
          const double angle =
              fma(-nearest_whole(state(lead) / model.circle(i)), model.circle(i), state(i));
          state(i) = settings.is_single ? static_cast<float>(angle) : angle;
        }
      }
    }
  }
  /// Whether the last task's range of an angle was its whole circle.
  [[nodiscard]] SHOAL_INLINE bool goes_round([[maybe_unused]] int i) const {
    if constexpr (has_angles<Model>) {
      return model.lead(i) >= 0 &&
             (*this)(Each::high, i) - (*this)(Each::low, i) > 0.75 * model.circle(i);
    }
    return false;
  }
  /// Sets one value of each angle's winding to `value_of(i)`.
  template <class Get>
  SHOAL_INLINE void set_windings([[maybe_unused]] Winding value,
                                 [[maybe_unused]] Get value_of) const {
    if constexpr (has_angles<Model>) {
      for_each_angle(
          model, [&](int i) SHOAL_LAMBDA { columns[model.own_rows.of(value, i)] = value_of(i); });
    }
  }

  [[nodiscard]] SHOAL_INLINE bool is_stiff() const { return takes_stiff_steps(launch, columns); }

  /// Whether the equations do not depend on time,
  [[nodiscard]] SHOAL_INLINE bool is_autonomous() const {
    return (*this)[Value::forcing_period] == (model.is_map() ? 1 : 0);
  }
  /// and whether they are those of a flow, which then has a zero exponent along its motion.
  [[nodiscard]] SHOAL_INLINE bool is_free_flow() const {
    return (*this)[Value::forcing_period] == 0;
  }
  /// The relative error that rounding leaves in a step, with a margin in double precision.
  [[nodiscard]] SHOAL_INLINE double rounding() const {
    return settings.is_single ? 0x1p-23 : 0x1p-46;
  }
  [[nodiscard]] SHOAL_INLINE double finest_tolerance() const {
    return settings.is_single ? 1e-6 : 1e-11;
  }
  [[nodiscard]] SHOAL_INLINE double task_steps() const {
    return (*this)[Value::work] - (*this)[Value::task_work];
  }
  [[nodiscard]] SHOAL_INLINE double task_duration() const {
    return (*this)[Value::time] - (*this)[Value::task_time];
  }
  /// What local errors can add up to in this task, as a share of the scale.
  [[nodiscard]] SHOAL_INLINE double task_error() const {
    return (*this)[Value::tolerance] * task_steps();
  }

  /// Whether the last epochs saw a growth by exp(8), which slow motion beside a cycle cannot give.
  [[nodiscard]] SHOAL_INLINE bool has_stretched() const {
    return (*this)[Value::pooled_time] > 0 && (*this)(Each::pooled_growth, 0) > 8;
  }

  /// Notes whether a population that had fallen to where states are flushed to zero has both risen
  /// and fallen there again in this task, or has stayed there and would grow. How long it stays
  /// down then depends on that floor.
  SHOAL_CALLED void check_underflow() const {
    const JudgedCell& cell = *this;
    const double least = settings.is_single ? 0x1p-106 : 0x1p-926;
    cell[Value::underflows] = 0;
    for (int i = 0; i < size(); ++i) {
      // A member of a group can be flushed alone, and the others then move it a little either way.
      const bool has_group = group_of(model, i) != 0;
      const double bottom = has_group ? 0x1p16 * least : least;
      if ((model.is_population(i) || has_group) && abs(cell(Each::lowest, i)) < bottom &&
          abs(cell(Each::low, i)) < bottom &&
          (cell(Each::high, i) > 0x1p30 * least ||
           (cell(Each::highest, i) > 0x1p30 * least && leads_growth(i)))) {
        cell[Value::underflows] = 1;
      }
    }
  }

  /// Whether a flow's first vector has grown in this task, and points along this variable.
  [[nodiscard]] SHOAL_CALLED bool leads_growth(int i) const {
    const auto part = [&](int j) SHOAL_LAMBDA { // With delays, the rows are not in the scales.
      return abs(columns[rows().vector(0, j)]) / (has_delays() ? (*this)(Each::scale, j) : 1);
    };
    bool leads = !model.is_map() && (*this)(Each::doublings, 0) > 12;
    for (int j = 0; j < size(); ++j) {
      leads = leads && 64 * part(i) > part(j);
    }
    return leads;
  }

  /// The drift and its Jacobian at x, and which variables a bound holds there.
  struct Linearized {
    double rate[capacity];
    double pinned[capacity];
    Square jacobian;

    SHOAL_INLINE explicit Linearized(int n)
        : jacobian(n) {} // NOLINT(*-member-init): see linearize()
  };

  SHOAL_CALLED void linearize(const double* x, Linearized& at) const {
    const int n = size();
    double time = (*this)[Value::time];
    if constexpr (has_switches<Model>) {
      double point[capacity];
      copy(model, x, point);
      take_modes(model, time, point);
      time = just_after(time);
    }
    const auto forcing = model.at(time);
    typename Model::Jacobian jacobian;
    model.linearize(forcing, x, at.rate, jacobian);
    double unit[capacity] = {};
    double column[capacity];
    for (int j = 0, count = keep_loop(n); j < count; ++j) {
      at.pinned[j] = 0;
      unit[j] = 1;
      model.apply(jacobian, unit, column);
      unit[j] = 0;
      for (int i = 0; i < n; ++i) {
        at.jacobian[i][j] = column[i];
      }
    }
    if (model.has_walls()) {
      model.find_pinned(forcing, x, at.pinned);
    }
  }

  [[nodiscard]] SHOAL_INLINE Linearized linearized(const double* x) const {
    Linearized at(size());
    linearize(x, at);
    return at;
  }
  [[nodiscard]] SHOAL_INLINE Linearized linearized_here() const {
    double x[capacity];
    read(state_row, x);
    return moving_from(x);
  }
  /// The same for a point of the trajectory, whose rate is then that of its motion.
  [[nodiscard]] SHOAL_INLINE Linearized moving_from(const double* x) const {
    Linearized at = linearized(x);
    if (is_stiff() && (*this)[Value::work] > 0) {
      filter_rate(at);
    }
    return at;
  }

  /// A stiff state's rate holds its own error times the fastest eigenvalue. With B = (1 - tau
  /// J)^-1, 3 B^2 - 2 B^3 removes that, and changes what is slower than tau only to second order.
  SHOAL_CALLED void filter_rate(Linearized& at) const {
    const int n = size();
    for (int round = 0; round < 2; ++round) {
      double tau = (*this)[Value::typical_step] / 16;
      double powers[3][capacity];
      for (int i = 0; i < n; ++i) {
        tau = smaller((*this)(Each::scale, i) / abs(at.rate[i]) / 1024, tau);
      }
      for (int power = 0; power < 3; ++power) {
        Square shifted(n);
        for (int i = 0; i < n; ++i) {
          powers[power][i] = power == 0 ? at.rate[i] : powers[power - 1][i];
          for (int j = 0; j < n; ++j) {
            shifted[i][j] = (i == j ? 1 : 0) - tau * at.jacobian[i][j];
          }
        }
        solve(shifted, powers[power]);
      }
      for (int i = 0; i < n; ++i) {
        const double rate = 3 * powers[1][i] - 2 * powers[2][i];
        at.rate[i] = is_finite(rate) ? rate : at.rate[i];
      }
    }
  }

  /// For how long variable j drives variable i in a step. A stiff step outlasts the faster of them.
  [[nodiscard]] SHOAL_INLINE double span_of(const Linearized& here, int i, int j,
                                            double step) const {
    return is_stiff()
               ? smaller(4 / larger(abs(here.jacobian[i][i]), abs(here.jacobian[j][j])), step)
               : step;
  }

  /// Takes each variable's noise and scale from the range of the task that has ended. Both are in
  /// that variable's own unit, and the others reach it only through the Jacobian.
  SHOAL_CALLED void gauge(const Linearized& here, double step) const {
    const JudgedCell& cell = *this;
    const int n = size();
    for (int i = 0; i < n; ++i) {
      if constexpr (has_angles<Model>) {
        if (goes_round(i)) {
          cell(Each::high, i) = model.circle(i) / 2;
          cell(Each::low, i) = -model.circle(i) / 2;
        }
      }
      const double low = cell(Each::low, i);
      const double high = cell(Each::high, i);
      cell(Each::extent, i) = high - low;
      cell(Each::lowest, i) = smaller(low, cell(Each::lowest, i));
      cell(Each::highest, i) = larger(high, cell(Each::highest, i));
      cell(Each::peak, i) = larger(larger(-low, high), cell(Each::peak, i) / 2);
    }
    for (int i = 0; i < n; ++i) {
      double terms = cell(Each::peak, i);
      double driven = 0;
      for (int j = 0; j < n; ++j) {
        const double coupling = j == i ? 0 : abs(here.jacobian[i][j]) * span_of(here, i, j, step);
        if (is_finite(coupling)) {
          terms = larger(coupling * cell(Each::peak, j), terms);
          driven = larger(coupling * cell(Each::extent, j), driven);
        }
      }
      cell(Each::noise, i) = rounding() * terms;
      // A variable that hardly moves gets a scale in which its noise is small, and in which the
      // others do not swamp it.
      cell(Each::scale, i) = larger(larger(cell(Each::extent, i), driven / 1024),
                                    cell(Each::noise, i) * (settings.is_single ? 0x1p13 : 0x1p24));
    }
    const double least = settings.is_single ? 0x1p-80 : 0x1p-800;
    for (int i = 0; i < n; ++i) {
      if (cell(Each::scale, i) < least) { // It is zero. Its scale is the least that moves another.
        double felt = infinity<double>();
        for (int j = 0; j < n; ++j) {
          const double needed =
              cell(Each::scale, j) / (abs(here.jacobian[j][i]) * span_of(here, j, i, step));
          felt = j != i && needed >= least ? smaller(needed, felt) : felt;
        }
        cell(Each::scale, i) = felt < 1 / least ? felt : 1;
      }
    }
  }

  /// Starts a task from the present state and time, for at most this many steps.
  SHOAL_CALLED void start(Task task, double steps, double until) const {
    const JudgedCell& cell = *this;
    set(Value::task, task);
    cell[Value::task_time] = cell[Value::time];
    cell[Value::task_work] = cell[Value::work];
    cell[Value::until] = until;
    cell[Value::legs_left] = floor(steps / leg_steps);
    cell[Value::legs_done] = 0;
    set_windings(Winding::phase, [&](int) SHOAL_LAMBDA {
      return task == Task::average ? winding_starts : winding_is_off;
    });
    keep_state(Each::low);
    keep_state(Each::high);
  }

  /// The same for a task that looks for returns.
  SHOAL_CALLED void start_returns(Task task, double steps, double until,
                                  const Linearized& here) const {
    const JudgedCell& cell = *this;
    start(task, steps, until);
    keep_state(Each::anchor);
    double normal[capacity];
    for (int i = 0; i < size(); ++i) {
      normal[i] = is_free_flow() ? here.rate[i] / cell(Each::scale, i) : 0;
    }
    const double speed = largest_of(size(), normal);
    for (int i = 0; i < size(); ++i) {
      cell(Each::normal, i) = speed > 0 ? normal[i] / speed / cell(Each::scale, i) : 0;
    }
    cell[Value::next_strobe] =
        is_free_flow() ? infinity<double>() : cell[Value::time] + cell[Value::forcing_period];
    cell[Value::returns] = 0;
    cell[Value::closest] = infinity<double>();
    cell[Value::closest_time] = not_a_number<double>();
  }

  /// Orthonormal vectors, as rows, in units of the scales. None lies in an invariant subspace by
  /// accident. If there is a `motion`, the first points along it.
  SHOAL_CALLED void make_frame(const double* motion, Square& frame) const {
    for (int k = 0; k < size(); ++k) {
      for (int i = 0; i < size(); ++i) {
        const double turns = (i * i + 3 * i + 1) * (k * k + k + 2) * 0.6180339887498949;
        frame[k][i] = k == 0 && motion != nullptr ? motion[i] / (*this)(Each::scale, i)
                                                  : turns - floor(turns) - 0.5 + (i == k ? 0.6 : 0);
      }
    }
    const double unit = 1 / largest_of(size(), frame[0]);
    for (int i = 0; i < size(); ++i) {
      frame[0][i] *= unit;
    }
    orthonormalize_rows(frame);
  }

  /// Starts a task with tangent vectors.
  SHOAL_CALLED void start_tangents(Task task, double steps, double until,
                                   const double* motion) const {
    start(task, steps, until);
    Square frame(size());
    make_frame(motion, frame);
    for (int k = 0; k < size(); ++k) {
      for (int i = 0; i < size(); ++i) {
        columns[rows().vector(k, i)] = frame[k][i];
        columns[rows().triangle(k, i)] = i == k ? 1 : 0;
      }
    }
    fill(Each::doublings, 0);
    (*this)[Value::volume] = 0;
  }

  /// The length of tangent vector k as it stands, and the logarithm of all that it has grown.
  [[nodiscard]] SHOAL_CALLED double vector_length(int k) const {
    double square = 0;
    for (int i = 0; i < size(); ++i) {
      square += columns[rows().vector(k, i)] * columns[rows().vector(k, i)];
    }
    return sqrt(square);
  }
  [[nodiscard]] SHOAL_INLINE double vector_growth(int k) const {
    return (*this)(Each::doublings, k) * ln2_high<double>() + scalar_log(vector_length(k));
  }

  SHOAL_CALLED void report(double* exponents, double* errors) const {
    sort_descending(vectors(), exponents, errors);
    write(Each::exponent, exponents);
    write(Each::error, errors);
  }

  /// The same for exponents that the last task's vectors have measured.
  SHOAL_CALLED void report_measured(double* exponents, double* errors) const {
    report(exponents, errors);
    if (is_stiff()) {
      add_unresolved_errors(
          size(), true, task_duration() / task_steps(),
          [&](int k) SHOAL_LAMBDA { return exponents[k]; },
          [&](int k) -> double& { return (*this)(Each::error, k); });
    }
  }

  /// Ends a cell whose trajectory has failed, and returns its status.
  [[nodiscard]] SHOAL_CALLED int fail(int status) const {
    // The equations or their Jacobian can overflow before the state does.
    for (int i = 0; i < size() && status == not_a_number_status; ++i) {
      const double huge = settings.is_single ? huge_state<float>() : huge_state<double>();
      status = abs(state(i)) > huge ? diverged : status;
    }
    (*this)[Value::home_time] = (*this)[Value::time];
    conclude(status == diverged ? Regime::divergent : Regime::undecided, Grounds::none);
    return status;
  }

  SHOAL_CALLED void conclude(Regime regime, Grounds grounds) const {
    const JudgedCell& cell = *this;
    if (cell[Value::underflows] != 0 && regime != Regime::fixed_point && grounds != Grounds::none) {
      regime = Regime::undecided;
      grounds = Grounds::underflow;
    }
    set(Value::regime, regime);
    set(Value::grounds, grounds);
    cell[Value::decided_at] = regime == Regime::undecided
                                  ? not_a_number<double>()
                                  : cell[Value::home_time] - cell[Value::start_time];
    const bool records = settings.records && grounds != Grounds::none &&
                         regime != Regime::fixed_point && grounds != Grounds::unstable_point &&
                         grounds != Grounds::underflow && grounds != Grounds::drifting;
    start(records ? Task::record : Task::done, 0x1p40, infinity<double>());
  }
};

} // namespace shoal::kernel
