// What one period with tangent vectors shows: the period map, its multipliers, and Newton's step.
#pragma once

#include "kernels/decision/cell.hpp"

namespace shoal::kernel {

template <class Model>
struct Shot {
  using Square = typename JudgedCell<Model>::Square;
  static constexpr int capacity = JudgedCell<Model>::capacity;

  // NOLINTNEXTLINE(*-member-init): each array is filled before it is read
  SHOAL_INLINE explicit Shot(const JudgedCell<Model>& cell)
      : cell_(cell), own_(cell.is_free_flow() ? 1 : 0), map_(cell.size()) {}

  /// The shot took the frame F to Q D U. In that frame, the period map is G D U with G = F' Q.
  /// Across the motion, it has the eigenvalues of D U G without the first row and column.
  SHOAL_CALLED bool read_shot() {
    const int n = cell_.size();
    const double end_time = cell_[Value::time];
    const auto end = cell_.linearized_here();
    double anchor[capacity];
    cell_.read(Each::anchor, anchor);
    cell_[Value::time] = cell_[Value::task_time];
    const auto start = cell_.moving_from(anchor);
    cell_[Value::time] = end_time;
    cell_.make_frame(own_ == 1 ? start.rate : nullptr, frame_);

    if constexpr (has_angles<Model>) {
      double state[capacity];
      cell_.read(state_row, state);
      nearest_copy(cell_.model, anchor, state, anchor);
      for_each_angle(cell_.model, [&](int i) SHOAL_LAMBDA {
        turns_[i] = nearest_whole((anchor[i] - cell_(Each::anchor, i)) / cell_.model.circle(i));
      });
    }

    is_open_below_ = is_open_below(anchor);

    Square turn(n);

    double growth[capacity];
    double rest = cell_[Value::volume];
    double first_speed = 0;
    double last_speed = 0;
    for (int k = 0; k < n; ++k) {
      growth[k] = cell_.vector_growth(k);
      if (k == n - 1 && !cell_.model.is_map()) { // Liouville's formula.
        deficit_ = is_finite(rest) ? growth[k] - rest : 0;
        growth[k] = rest;
      }
      rest -= is_finite(rest) ? growth[k] : 0;
      const double per_length = 1 / cell_.vector_length(k);
      residual_[k] = velocity_[k] = 0;
      for (int j = 0; j < n; ++j) {
        turn[j][k] = 0;
        for (int i = 0; i < n; ++i) {
          turn[j][k] += frame_[j][i] * cell_.columns[cell_.rows().vector(k, i)] * per_length;
        }
        const double per_scale = frame_[k][j] / cell_(Each::scale, j);
        residual_[k] += per_scale * (cell_.state(j) - anchor[j]);
        velocity_[k] += per_scale * end.rate[j];
        first_speed += k == 0 ? per_scale * start.rate[j] : 0;
      }
      last_speed += velocity_[k] * velocity_[k];
      if (!(growth[k] < 600)) {
        return false;
      }
    }
    // The first vector should have grown just as the velocity did.
    zero_ = own_ == 1 ? growth[0] - scalar_log(sqrt(last_speed) / first_speed) : 0;
    Square across(n - own_);
    multiply_out(turn, growth, across);
    for (int k = own_; k < n; ++k) {
      logs_[k - own_] = growth[k];
    }
    if (n == own_) { // A cycle in one variable has no direction across it.
      logs_[0] = -infinity<double>();
      return !is_nan(zero_);
    }
    graded_log_moduli(across, logs_);
    return !is_nan(largest_of(n - own_, logs_) + zero_);
  }

  /// Between outbreaks a population lies far below its scale, where any miss seems small. Its own
  /// size there times the next outbreak, so it has to come back to that size.
  [[nodiscard]] SHOAL_CALLED bool is_open_below(const double* anchor) const {
    bool is_open = false;
    for (int i = 0; i < cell_.size(); ++i) {
      const double high = cell_(Each::high, i);
      const bool breaks_out =
          cell_(Each::low, i) > 0 && anchor[i] < high / 1024 && high > cell_(Each::scale, i) / 1024;
      is_open = is_open || (breaks_out && abs(cell_.state(i) - anchor[i]) > anchor[i] / 64);
    }
    return is_open;
  }

  SHOAL_CALLED void multiply_out(const Square& turn, const double* growth, Square& across) {
    const int n = cell_.size();
    double factor[capacity];
    for (int k = 0; k < n; ++k) {
      factor[k] = scalar_exp(growth[k]);
    }
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) {
        double whole = 0;
        double graded = 0;
        for (int k = 0; k < n; ++k) {
          whole += factor[k] == 0
                       ? 0
                       : turn[i][k] * factor[k] * cell_.columns[cell_.rows().triangle(k, j)];
          graded += cell_.columns[cell_.rows().triangle(i, k)] * turn[k][j];
        }
        map_[i][j] = whole;
        if (i >= own_ && j >= own_) {
          across[i - own_][j - own_] = graded;
        }
      }
    }
  }

  /// Whether the shot came back to its start, but for a shift along the motion.
  [[nodiscard]] SHOAL_CALLED bool closes_by_itself(double blur) const {
    const double lag = own_ == 1 ? residual_[0] / velocity_[0] : 0;
    bool closes = true;
    for (int i = 0; i < cell_.size(); ++i) {
      double miss = 0;
      for (int k = own_; k < cell_.size(); ++k) {
        miss += frame_[k][i] * (residual_[k] - lag * velocity_[k]);
      }
      closes = closes && abs(miss) <= blur + 4 * sqrt(cell_.task_steps()) * cell_(Each::noise, i) /
                                                 cell_(Each::scale, i);
    }
    return closes;
  }

  /// Solves (M - 1 - shift) dx + f dT = -residual, with dx across the motion, and returns the size
  /// of the step. Without a shift it is Newton's.
  SHOAL_CALLED double solve_step(double shift, double* change) const {
    Square matrix = map_;
    for (int i = 0; i < cell_.size(); ++i) {
      matrix[i][i] -= 1 + shift;
      matrix[i][0] = own_ == 1 ? velocity_[i] * cell_[Value::period] : matrix[i][0];
      change[i] = -residual_[i];
    }
    solve(matrix, change);
    return largest_of(cell_.size(), change);
  }

  [[nodiscard]] SHOAL_CALLED double shift_of(int i, const double* change) const {
    double shift = 0;
    for (int k = own_; k < cell_.size(); ++k) {
      shift += change[k] * frame_[k][i] * cell_(Each::scale, i);
    }
    return shift;
  }

  /// A population can be far smaller than its range, and is linear only on its own scale.
  [[nodiscard]] SHOAL_CALLED bool is_gentle(const double* change) const {
    bool is_gentle = true;
    for (int i = 0; i < cell_.size(); ++i) {
      is_gentle = is_gentle && (!cell_.model.is_population(i) ||
                                abs(shift_of(i, change)) <= abs(cell_(Each::anchor, i)) / 2);
    }
    return is_gentle;
  }

  /// False where an event lies in the way.
  SHOAL_CALLED bool shift_anchor(const double* change, double* anchor) const {
    for (int i = 0; i < cell_.size(); ++i) {
      const double old = cell_(Each::anchor, i);
      anchor[i] = old + shift_of(i, change);
      anchor[i] = cell_.model.is_population(i) && anchor[i] * old <= 0 ? 0 : anchor[i];
    }
    cell_.model.confine(anchor);
    if constexpr (has_switches<Model>) {
      double old[capacity];
      cell_.read(Each::anchor, old);
      for (int i = 0; i < cell_.size(); ++i) { // Rounding must not move a flag off 0.
        anchor[i] = cell_.model.is_discrete(i) && cell_.state(i) == old[i] ? old[i] : anchor[i];
      }

      return keep_modes(cell_.model, cell_[Value::task_time], old, anchor);
    }
    return true;
  }

  const JudgedCell<Model>& cell_;
  int own_; ///< 1 if the first direction is along the motion, and else 0.
  Square frame_{cell_.size()};
  Square map_;                ///< These three are in the frame.
  double residual_[capacity]; ///< From the shot's start to its end.
  double velocity_[capacity]; ///< At its end.
  double logs_[capacity];     ///< Of the moduli of the multipliers across the motion, descending.
  double turns_[has_angles<Model> ? capacity : 1]; ///< Of each angle in the shot.
  double zero_ = 0;    ///< The logarithm of the multiplier along the motion.
  double deficit_ = 0; ///< By how much the vectors' volume missed Liouville's formula.
  bool is_open_below_ = false;
};

} // namespace shoal::kernel
