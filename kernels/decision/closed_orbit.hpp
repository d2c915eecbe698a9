// Closes an orbit by Newton's method on the period map, and takes its exponents from the
// multipliers. Each step of the method is one shot, at a tighter tolerance than the last.
#pragma once

#include "kernels/decision/fixed_point.hpp"
#include "kernels/decision/shot.hpp"

namespace shoal::kernel {

/// What a shot has shown.
enum class Closing {
  goes_on,   ///< A new task is set, or the cell is decided.
  leapt,     ///< The trajectory has moved on by many turns.
  no_cycle,  ///< The trajectory is not falling on to a cycle,
  not_yet,   ///< or is still too far from a stable one to tell.
  unstable,  ///< It closes by itself, on a cycle that repels.
  too_coarse ///< It may close on a neutral cycle, which only a tighter tolerance can show.
};

template <class Model>
class ClosedOrbit : Shot<Model> {
  using Shot<Model>::capacity;
  using Shot<Model>::cell_;
  using Shot<Model>::own_;
  using Shot<Model>::residual_;
  using Shot<Model>::velocity_;
  using Shot<Model>::logs_;
  using Shot<Model>::turns_;
  using Shot<Model>::zero_;
  using Shot<Model>::deficit_;
  using Shot<Model>::is_open_below_;
  using Shot<Model>::read_shot;
  using Shot<Model>::closes_by_itself;
  using Shot<Model>::solve_step;
  using Shot<Model>::is_gentle;
  using Shot<Model>::shift_anchor;

public:
  SHOAL_INLINE explicit ClosedOrbit(const JudgedCell<Model>& cell) : Shot<Model>(cell) {}

  static constexpr double near = near_return;

  /// The return that is worth a shot. A map that will be paused seldom has a cycle to find, and
  /// comes far closer to one in as many steps.
  [[nodiscard]] SHOAL_INLINE double promising_miss() const {
    return cell_.model.is_map() && cell_.settings.pause_work > 0 ? close : near;
  }

  /// A long watch whose best return came early says little about where the trajectory is now. This
  /// gives the steps of a short one that does, or 0.
  [[nodiscard]] SHOAL_CALLED double steps_to_look_again() const {
    const double share =
        (cell_[Value::closest_time] - cell_[Value::task_time]) / cell_.task_duration();
    if (!(share < 0.125 && cell_.task_steps() >= 1024)) {
      return 0;
    }
    cell_[Value::close_enough] = best_miss();
    return 2.5 * share * cell_.task_steps();
  }

  /// After a watch: shoots from its best return, if that was near.
  [[nodiscard]] SHOAL_CALLED bool begin() const {
    const double miss = best_miss();
    // While the returns close in quickly, another lap of the state alone is cheaper than a shot.
    const bool closes_in = miss > close && miss <= near && miss < cell_[Value::last_miss] / 2 &&
                           cell_[Value::work] < first_epoch_work && !cell_.model.is_map();
    cell_[Value::last_miss] = miss;
    // A watch that has stopped early for nothing needs a closer return next time.
    const double enough = cell_[Value::close_enough];
    cell_[Value::close_enough] = closes_in                            ? near
                                 : enough == 0                        ? close / 4
                                 : is_nan(cell_[Value::closest_time]) ? enough
                                                                      : enough / 2;
    if (closes_in || !(miss <= promising_miss())) {
      return false;
    }
    cell_[Value::period] = cell_.is_free_flow()
                               ? cell_[Value::closest_time] - cell_[Value::task_time]
                               : cell_[Value::forcing_period] * (cell_[Value::earlier_returns] + 1);
    cell_[Value::task_time] = cell_[Value::closest_time];
    for (int i = 0; i < cell_.size(); ++i) {
      cell_(Each::anchor, i) += cell_(Each::miss, i);
    }
    cell_[Value::shots] = cell_[Value::correction] = 0;
    const double tolerance = cell_[Value::run_tolerance];
    cell_[Value::tolerance] = tolerance == cell_.settings.tolerance
                                  ? larger(tolerance, cell_.settings.first_shot_tolerance)
                                  : tolerance;
    shoot();
    return true;
  }

  SHOAL_CALLED Closing after_shot() {
    const double shots = cell_[Value::shots] += 1;
    if (cell_[Value::time] != cell_[Value::until] || !read_shot()) {
      return Closing::no_cycle;
    }
    if (!cell_.settings.is_adaptive && cell_[Value::longest_step] < cell_[Value::step_limit]) {
      return after_half_steps();
    }
    const double lead = logs_[0];
    // What the integration's errors can do to the orbit, and so to a multiplier's logarithm.
    const double blur = cell_.settings.is_adaptive
                            ? 4 * cell_.task_error()
                            : smaller(8 * (abs(zero_) + abs(deficit_)), 1e-3);
    const double band = blur + 3 * abs(zero_) + 64 * cell_.rounding() * cell_.task_steps();
    if (shots == 1) {
      const double returns = cell_[Value::earlier_returns] + 1;
      is_steady_ = abs(scalar_exp(lead) - cell_[Value::first_multiplier]) < slow;
      cell_[Value::first_multiplier] = scalar_exp(lead);
      // Any recurrent motion comes within d of closing after about 1/d returns.
      const bool is_prompt = returns <= 4 || best_miss() * returns < 1e-3;
      // Near a resonance a torus returns so too, but at this pace it has been round already.
      const double loops = smaller(cell_[Value::home_time] - cell_[Value::start_time],
                                   cell_[Value::work] * cell_[Value::typical_step]) /
                           cell_[Value::period];
      cell_[Value::is_spiral] = abs(lead) < 0.5 && is_prompt && best_miss() * loops < 4 ? 1 : 0;
      if (lead >= -band && closes_by_itself(smaller(blur, 2e-3 / (returns * returns)))) {
        // Beyond a multiplier of exp(20), only the finite set of floating-point states closes it.
        return lead <= band ? accept_neutral(blur, band)
               : lead < 20  ? leap(Closing::unstable)
                            : Closing::no_cycle;
      }
    }
    double change[capacity];
    const double step = lead < 0 ? solve_step(0, change) : infinity<double>();
    if (!((cell_[Value::correction] += step) <= farthest)) {
      return shots == 1 && abs(lead) > band / 16 ? leap(Closing::no_cycle) : Closing::no_cycle;
    }
    cell_[Value::period] *= own_ == 1 ? 1 + change[0] : 1;
    double anchor[capacity];
    if (!shift_anchor(change, anchor)) {
      return Closing::no_cycle;
    }
    cell_.write(Each::anchor, anchor);
    return shots > 1 && is_converged(step) ? judge_converged(step) : shoot_again(Closing::no_cycle);
  }

  /// After a lap of the closed orbit, which ends at its first return.
  SHOAL_CALLED void after_lap() const {
    const double laps =
        floor(cell_[Value::period] / (cell_[Value::closest_time] - cell_[Value::task_time]) + 0.5);
    cell_[Value::period] /= best_miss() <= cell_[Value::close_enough] ? laps : 1;
    bool moves = cell_.is_free_flow();
    for (int i = 0; i < cell_.size(); ++i) {
      const bool only_turns =
          cell_.model.is_map() && cell_[Value::period] == 1 && is_angle(cell_.model, i);
      moves = moves || (!only_turns && cell_(Each::high, i) - cell_(Each::low, i) >
                                           cell_[Value::close_enough] * cell_(Each::scale, i));
    }
    go_to_anchor();
    cell_.conclude(moves ? Regime::periodic : Regime::fixed_point, Grounds::multipliers);
  }

private:
  /// An orbit further from the trajectory than this share of the range may be another attractor.
  static constexpr double farthest = 0.1;
  static constexpr double close = 1e-3; ///< From a return this near, two shots usually do.
  static constexpr int most_shots = 8;
  static constexpr double slow = 0.01; ///< Of a multiplier's logarithm.

  [[nodiscard]] SHOAL_CALLED double best_miss() const {
    double miss = is_nan(cell_[Value::closest_time]) ? infinity<double>() : 0;
    for (int i = 0; i < cell_.size(); ++i) {
      miss = max(abs(cell_(Each::miss, i)) / cell_(Each::scale, i), miss);
    }
    return miss;
  }

  SHOAL_CALLED void go_to_anchor() const {
    cell_.move_to(Each::anchor);
    cell_.keep_state(Each::anchor);
    cell_[Value::time] = cell_[Value::task_time];
  }

  SHOAL_CALLED void shoot() const {
    const double steps = 16 * cell_.task_steps() + 1024;
    go_to_anchor();
    const auto here = cell_.linearized_here();
    cell_.start_tangents(Task::shoot, steps, cell_[Value::time] + cell_[Value::period],
                         own_ == 1 ? here.rate : nullptr);
  }

  SHOAL_CALLED void keep_exponents() const {
    for (int k = 0; k < larger(cell_.size() - own_, 1); ++k) {
      cell_(Each::shot_exponent, k) = logs_[k] / cell_[Value::period];
    }
  }

  [[nodiscard]] SHOAL_CALLED Closing shoot_again(Closing otherwise) const {
    if (cell_[Value::shots] == most_shots) {
      return otherwise;
    }
    keep_exponents();
    const double tolerance = cell_[Value::tolerance];
    cell_[Value::tolerance] = smaller(larger(tolerance / 4, cell_.finest_tolerance()), tolerance);
    shoot();
    return Closing::goes_on;
  }

  /// Nothing attracts the trajectory to a neutral cycle, and Newton's method would find one beside
  /// any torus. So it must close by itself, as exactly as it can be integrated. That must be far
  /// closer than a torus would come in as many returns.
  SHOAL_CALLED Closing accept_neutral(double blur, double band) {
    if (cell_.settings.is_adaptive && cell_[Value::tolerance] > cell_.finest_tolerance()) {
      return Closing::too_coarse;
    }
    const double returns = cell_[Value::earlier_returns] + 1;
    const double doubt = blur + cell_.rounding() * cell_.task_steps();
    const double miss = smaller(best_miss() + cell_.rounding() * cell_.task_steps(), doubt);
    if (miss * returns * returns > (cell_.settings.is_single ? 1e-2 : 1e-5)) {
      return Closing::no_cycle;
    }
    // What has crept here for many turns is at a bifurcation, and creeps on below the errors.
    if (cell_[Value::has_leapt] != 0) {
      cell_.conclude(Regime::undecided, Grounds::unsettled);
      return Closing::goes_on;
    }
    cell_[Value::period] -= own_ == 1 ? residual_[0] / velocity_[0] : 0;
    double errors[capacity];
    for (int k = 0; k < cell_.size(); ++k) {
      errors[k] = band / cell_[Value::period];
    }
    return accept(errors, doubt);
  }

  /// Beside a bifurcation, the returns creep along one slow direction for thousands of turns. With
  /// a shift of 1/K, the step above is one of the implicit Euler method that spans K turns
  /// (pseudo-transient continuation). Motion in one dimension cannot pass a cycle on its way.
  SHOAL_CALLED Closing leap(Closing otherwise) {
    const double lead = abs(logs_[0]);
    const bool is_slow =
        lead < slow && is_steady_ && (cell_.size() - own_ == 1 || logs_[1] < -16 * lead);
    if (!is_slow || cell_[Value::work] < 4096 || cell_[Value::is_spiral] == 0 ||
        cell_.has_stretched()) {
      return otherwise;
    }
    const double left =
        cell_[Value::start_time] + cell_.settings.max_time - cell_[Value::task_time];
    double change[capacity];
    double anchor[capacity];
    double turns = floor(smaller(0.25 / lead, left / cell_[Value::period] - 1));
    while (turns >= 8 && !(solve_step(1 / turns, change) <= farthest && is_gentle(change) &&
                           shift_anchor(change, anchor))) {
      turns = floor(turns / 2);
    }
    if (turns < 8) {
      return otherwise;
    }
    cell_.write(Each::anchor, anchor);
    cell_[Value::task_time] += turns * cell_[Value::period];
    go_to_anchor();
    cell_[Value::close_enough] = near;
    return Closing::leapt;
  }

  /// The error after a step is about its square. A map is cheap, and exact but for rounding.
  /// An orbit that shrinks on to a focus takes steps as large as itself, however small that is.
  [[nodiscard]] SHOAL_CALLED bool is_converged(double step) const {
    double size = own_ == 1 ? 0 : 1;
    for (int i = 0; i < cell_.size(); ++i) {
      size = larger((cell_(Each::high, i) - cell_(Each::low, i)) / cell_(Each::scale, i), size);
    }
    return !is_open_below_ && step <= size / 64 &&
           step <= (cell_.settings.is_single ? 2e-3
                    : cell_.model.is_map()   ? 1e-6
                                             : 1e-3);
  }

  /// The error of an exponent is its change since the last shot, which includes most of that shot's
  /// bias, and what the zero exponent and Liouville's formula show of this one's.
  SHOAL_CALLED Closing judge_converged(double step) {
    const int count = cell_.size() - own_;
    const double period = cell_[Value::period];
    const double shared = abs(zero_) + cell_.task_error() + cell_.rounding() * cell_.task_steps();
    double errors[capacity];
    errors[cell_.size() - 1] = shared / period;
    // Two shots can agree by chance where the orbit moves far with the tolerance.
    bool is_accurate = step <= 3e-5 || cell_.settings.is_single;
    for (int k = 0; k < count; ++k) {
      const double exponent = logs_[k] / period;
      const double share = abs(logs_[k]) / larger(abs(logs_[count - 1]), 1.0);
      const double bias = shared + (cell_.settings.is_adaptive ? 0 : abs(deficit_) * share);
      const double change = abs(exponent - cell_(Each::shot_exponent, k));
      errors[k] = is_finite(exponent) ? smaller(change, abs(exponent)) + bias / period : 0;
      const double wanted = cell_.settings.accuracy > 0 ? cell_.settings.accuracy
                                                        : 3e-3 * (abs(exponent) + 1 / period);
      is_accurate = is_accurate && (cell_.settings.is_adaptive ? errors[k] : change) <= wanted;
    }
    const double multiplier = scalar_exp(logs_[0]);
    const double last = scalar_exp(cell_(Each::shot_exponent, 0) * period);
    if (!(1 - multiplier > 3 * (abs(multiplier - last) + multiplier * shared))) {
      return shoot_again(Closing::no_cycle);
    }
    // The trajectory is falling on to this orbit if its own loop contracts at nearly the same rate.
    if (abs(cell_[Value::first_multiplier] - multiplier) > (1 - multiplier) / 2) {
      return Closing::not_yet;
    }
    if (cell_.is_autonomous() && has_collapsed(multiplier)) {
      return Closing::goes_on;
    }
    if (!is_accurate && shoot_again(Closing::no_cycle) == Closing::goes_on) {
      return Closing::goes_on;
    }
    const double uncertainty =
        100 * step * step +
        (30 * cell_[Value::tolerance] + 64 * cell_.rounding()) / smaller(4 * (1 - multiplier), 1.0);
    if (cell_.settings.is_adaptive || cell_.model.is_map()) {
      return accept(errors, uncertainty);
    }
    // Shots with one fixed step share its bias, so a last one takes half the step.
    keep_exponents();
    cell_.write(Each::error, errors);
    cell_[Value::close_enough] = uncertainty;
    cell_[Value::longest_step] /= 2;
    shoot();
    return Closing::goes_on;
  }

  /// A fixed point closes with any period, and rounding keeps up a small cycle around it, of about
  /// the noise over the multiplier's distance from 1. True if this has concluded.
  [[nodiscard]] SHOAL_CALLED bool has_collapsed(double multiplier) const {
    bool is_noise = true;
    bool moves = false;
    for (int i = 0; i < cell_.size(); ++i) {
      const double extent = cell_(Each::high, i) - cell_(Each::low, i);
      cell_(Each::extent, i) = extent;
      is_noise = is_noise && extent * (1 - multiplier) <= cell_(Each::noise, i);
      moves = moves || extent > 0;
    }
    if (FixedPointTest<Model>(cell_).run()) {
      return true;
    }
    cell_[Value::rest_time] = 0;
    if (is_noise && moves && (own_ == 1 || cell_[Value::period] > 1)) {
      cell_.conclude(Regime::undecided, Grounds::unsettled);
      return true;
    }
    return false;
  }

  /// Halving the step removes at least half of the bias.
  SHOAL_CALLED Closing after_half_steps() {
    cell_[Value::longest_step] = cell_[Value::step_limit];
    double errors[capacity];
    cell_.read(Each::error, errors);
    for (int k = 0; k < cell_.size() - own_; ++k) {
      const double change = abs(logs_[k] / cell_[Value::period] - cell_(Each::shot_exponent, k));
      errors[k] += is_finite(change) ? 2 * change : 0;
      logs_[k] = cell_(Each::shot_exponent, k) * cell_[Value::period];
    }
    return accept(errors, cell_[Value::close_enough]);
  }

  /// `uncertainty` is that of the anchor. An earlier return within it shows a shorter period.
  SHOAL_CALLED Closing accept(double* errors, double uncertainty) {
    for (int k = 0; k < cell_.size(); ++k) {
      logs_[k] = k < cell_.size() - own_ ? logs_[k] / cell_[Value::period] : 0;
    }
    cell_.report_measured(logs_, errors);
    // Only a flow without forcing has any doubt about its period.
    const double doubt = own_ * (cell_.task_error() + abs(zero_));
    cell_.set_windings(Winding::rotation,
                       [&](int i) SHOAL_LAMBDA { return turns_[i] / cell_[Value::period]; });
    cell_.set_windings(Winding::error, [&](int i) SHOAL_LAMBDA {
      return doubt * abs(turns_[i]) / cell_[Value::period];
    });
    const double steps = 16 * cell_.task_steps() + 1024;
    go_to_anchor();
    if (own_ == 1 && cell_[Value::earlier_returns] == 0) {
      cell_.conclude(Regime::periodic, Grounds::multipliers);
      return Closing::goes_on;
    }
    cell_[Value::close_enough] = smaller(uncertainty, near / 8);
    cell_.start_returns(Task::lap, steps,
                        cell_[Value::time] + cell_[Value::period] * (own_ == 1 ? 0.6 : 1),
                        cell_.linearized_here());
    return Closing::goes_on;
  }

  bool is_steady_ = false; ///< Whether the last watch found nearly the same multiplier.
};

} // namespace shoal::kernel
