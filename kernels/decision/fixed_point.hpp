// Whether a watched trajectory is falling on to a fixed point.
#pragma once

#include "kernels/decision/cell.hpp"

namespace shoal::kernel {

template <class Model>
class FixedPointTest {
public:
  // NOLINTNEXTLINE(*-member-init): each array is filled before it is read
  SHOAL_INLINE explicit FixedPointTest(const JudgedCell<Model>& cell) : cell_(cell) {}

  /// True if it has concluded.
  SHOAL_CALLED bool run() {
    bool rests = true;
    bool has_shrunk = true;
    bool is_frozen = true;
    for (int i = 0; i < cell_.size(); ++i) {
      const double extent = cell_(Each::extent, i);
      rests = rests && extent <= ripple * cell_(Each::noise, i);
      has_shrunk = has_shrunk && extent <= 2 * span(i) / shrinkage + ripple * cell_(Each::noise, i);
      is_frozen = is_frozen && extent == 0;
    }
    cell_[Value::rest_time] = rests ? cell_[Value::rest_time] + cell_.task_duration() : 0;
    if (!has_shrunk) {
      return false;
    }
    // A point that a surface holds is no zero of the drift on either side, so it has to rest.
    const bool is_held = is_held_here();
    const bool is_found = !is_held && newton();
    const bool is_there = is_held || (is_found && lies_within(0));
    if (rests && (is_held || !is_there)) {
      // On a line of fixed points the Jacobian is singular, and Newton's method may go anywhere.
      cell_.read(state_row, point_);
    } else if (!is_found || !lies_within(1.0 / shrinkage)) {
      return false;
    }
    const Linearized at = cell_.linearized(point_);
    if (!find_exponents(at) || (has_switches<Model> && !rests && !is_clear(at))) {
      return false;
    }
    const double lead = exponents_[0];
    const bool attracts = rests ? lead <= errors_[0] && (is_there || has_zero_)
                                : lead < -errors_[0] && nonlinearity(at) <= margin_of(lead) / 2;
    // In this time, anything above underflow would have grown into sight.
    const bool is_stuck =
        rests && lead > errors_[0] && (is_frozen || lead * cell_[Value::rest_time] > 800);
    if (!attracts && !is_stuck) {
      return false;
    }
    // A flow cannot take a population to zero, so one that would grow from there has underflowed.
    for (int i = 0; i < cell_.size() && !cell_.model.is_map(); ++i) {
      if (cell_.model.is_population(i) && at.pinned[i] == 0 && point_[i] == 0 &&
          cell_(Each::start, i) != 0 && at.jacobian[i][i] > 0) {
        cell_[Value::underflows] = 1;
      }
    }
    cell_.move_to(point_);
    cell_.set_windings(Winding::rotation, [](int) SHOAL_LAMBDA { return 0; });
    cell_.set_windings(Winding::error, [](int) SHOAL_LAMBDA { return 0; });
    cell_.report(exponents_, errors_);
    cell_.conclude(attracts ? Regime::fixed_point : Regime::undecided,
                   attracts ? Grounds::eigenvalues : Grounds::unstable_point);
    return true;
  }

private:
  using Linearized = typename JudgedCell<Model>::Linearized;
  static constexpr int capacity = JudgedCell<Model>::capacity;
  /// At their limit of stability, adaptive steps make the state ripple by a few times its noise.
  static constexpr int ripple = 64;
  /// The trajectory must have come this much closer than the width of its whole range.
  static constexpr int shrinkage = 8;

  [[nodiscard]] SHOAL_INLINE double span(int i) const {
    return cell_(Each::highest, i) - cell_(Each::lowest, i);
  }
  /// How far the leading eigenvalue is from instability.
  [[nodiscard]] SHOAL_INLINE double margin_of(double exponent) const {
    return cell_.model.is_map() ? 1 - scalar_exp(exponent) : -exponent;
  }

  SHOAL_INLINE bool is_held_here() {
    if constexpr (has_switches<Model>) {
      cell_.read(state_row, point_);
      take_modes(cell_.model, cell_[Value::time], point_);
    }
    return held_directions(cell_.model) > 0;
  }

  [[nodiscard]] SHOAL_INLINE bool is_clear(const Linearized& at) const {
    double reach[capacity];
    double rest[capacity];
    for (int i = 0; i < cell_.size(); ++i) {
      reach[i] = larger(cell_(Each::high, i) - point_[i], point_[i] - cell_(Each::low, i));
      rest[i] = 0;
      for (int j = 0; j < cell_.size(); ++j) {
        rest[i] += abs(at.jacobian[i][j]) * ripple * cell_(Each::noise, j);
      }
    }
    return is_clear_of_jumps(cell_.model, point_, reach, rest);
  }

  /// From the state. False if it does not converge.
  SHOAL_CALLED bool newton() {
    const int n = cell_.size();
    cell_.read(state_row, point_);
    for (int round = 0; round < 8; ++round) {
      Linearized at = cell_.linearized(point_);
      for (int i = 0; i < n; ++i) {
        at.jacobian[i][i] -= cell_.model.is_map() || at.pinned[i] != 0 ? 1 : 0;
        at.rate[i] -= cell_.model.is_map() ? point_[i] : 0;
      }
      solve(at.jacobian, at.rate);
      bool is_close = true;
      for (int i = 0; i < n; ++i) {
        const double next = point_[i] - at.rate[i];
        // Newton's error after a step of 1e-9 is below rounding.
        is_close = is_close && abs(at.rate[i]) <= 0x1p-30 * span(i) + cell_(Each::noise, i);
        point_[i] = cell_.model.is_population(i) && next * cell_.state(i) <= 0 ? 0 : next;
      }
      cell_.model.confine(point_);
      if (is_close) {
        return true;
      }
    }
    return false;
  }

  /// Whether the task's range lies within this share of the whole range from the point. Rounding
  /// stops a slow approach many times the noise short of it.
  [[nodiscard]] SHOAL_CALLED bool lies_within(double share) const {
    bool is_near = true;
    for (int i = 0; i < cell_.size(); ++i) {
      const double far = larger(cell_(Each::high, i) - point_[i], point_[i] - cell_(Each::low, i));
      is_near = is_near && far <= share * span(i) + ripple * ripple * cell_(Each::noise, i);
    }
    return is_near;
  }

  /// By how much the Jacobian at two corners of the task's range differs from that at the point.
  /// Where that is less than the margin of stability, the linear equations govern the motion.
  [[nodiscard]] SHOAL_CALLED double nonlinearity(const Linearized& at) const {
    const int n = cell_.size();
    double worst = 0;
    for (int side = 0; side < 2; ++side) {
      double corner[capacity];
      cell_.read(side == 0 ? Each::low : Each::high, corner);
      const Linearized there = cell_.linearized(corner);
      for (int i = 0; i < n; ++i) {
        double row = 0;
        for (int j = 0; j < n; ++j) {
          row += abs(there.jacobian[i][j] - at.jacobian[i][j]) * span(j);
        }
        worst = span(i) > 0 ? max(row / span(i), worst) : worst;
      }
    }
    return worst;
  }

  /// False if the Jacobian is finite, and yet an eigenvalue was not found.
  SHOAL_CALLED bool find_exponents(const Linearized& at) {
    const int n = cell_.size();
    typename JudgedCell<Model>::Square free(0);
    for (int i = 0; i < n; ++i) {
      for (int j = 0, column = 0; j < n; ++j) {
        free[free.n][column] = at.jacobian[i][j];
        column += at.pinned[j] == 0 ? 1 : 0;
      }
      free.n += at.pinned[i] == 0 ? 1 : 0;
    }
    Eigenvalue values[capacity];
    bool is_defined = true;
    for (int i = 0; i < free.n; ++i) {
      is_defined = is_defined && is_finite(largest_of(free.n, free[i]));
    }
    find_eigenvalues(free, values);
    double radius = 0;
    for (int k = 0; k < free.n; ++k) {
      if (is_defined && !is_finite(values[k].real)) {
        return false;
      }
      radius = larger(values[k].modulus(), radius);
    }
    // Across a surface that holds the point, the eigenvalue is zero, and the exponent -infinity.
    for (int held = held_directions(cell_.model); held > 0 && free.n > 0; --held) {
      int least = 0;
      for (int k = 1; k < free.n; ++k) {
        least = values[k].modulus() < values[least].modulus() ? k : least;
      }
      values[least] = values[--free.n];
    }
    // A double eigenvalue moves by the root of the rounding error.
    const double error = radius * (cell_.settings.is_single ? 0x1p-17 : 0x1p-26);
    has_zero_ = false;
    for (int k = 0; k < n; ++k) {
      const bool is_map = cell_.model.is_map();
      exponents_[k] = k >= free.n ? -infinity<double>()
                      : is_map    ? scalar_log(values[k].modulus())
                                  : values[k].real;
      errors_[k] = !is_finite(exponents_[k]) ? 0
                   : is_map                  ? (error + cell_.rounding()) / values[k].modulus()
                                             : error;
      // Beside a far faster one, it moves by the root of its own size times that error.
      if (cell_.is_stiff() && k < free.n && radius > 0) {
        errors_[k] *= sqrt(values[k].modulus() / radius) + 0x1p-20;
      }
      errors_[k] = is_map ? smaller(errors_[k], 1.0) : errors_[k];
      has_zero_ = has_zero_ || abs(exponents_[k]) <= errors_[k];
    }
    sort_descending(n, exponents_, errors_);
    return true;
  }

  const JudgedCell<Model>& cell_;
  double point_[capacity];
  double exponents_[capacity];
  double errors_[capacity];
  bool has_zero_ = false;
};

} // namespace shoal::kernel
