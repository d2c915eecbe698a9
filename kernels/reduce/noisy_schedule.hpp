// The runs of a noisy cell: how long each is, and in what steps.
#pragma once

#include "kernels/reduce/noisy_estimate.hpp"

namespace shoal::kernel {

struct NoisyLimits {
  double step;      ///< Zero where each cell chooses its own.
  double transient; ///< A time.
  double observed;  ///< Likewise, or zero to run until decided.
  double accuracy;  ///< Zero for a share of each exponent.
  double max_time;
  double budget; ///< The steps within which a shorter step has to pay.
  bool ends_on_budget;
  double bias_factor; ///< 1/(2^p - 1) for a method of weak order p, with a margin.
  bool has_root;      ///< Or the like, in the noise.
};

/// Short pilot runs lengthen the step from next to nothing until it suits the dynamics, so that no
/// unit of time is assumed. Measuring runs follow.
class NoisySchedule {
public:
  enum Stage { fresh, piloting, measuring, done };

  SHOAL_INLINE NoisySchedule(const NoisyCell& cell, const NoisyLimits& limits)
      : cell_(cell), limits_(limits), rows_(cell.rows) {}

  [[nodiscard]] SHOAL_INLINE bool chooses_step() const { return limits_.step == 0; }
  [[nodiscard]] SHOAL_INLINE bool decides() const { return limits_.observed == 0; }
  [[nodiscard]] SHOAL_INLINE double steps_left() const {
    return larger(limits_.budget - cell_[NoisyRows::work], 0.0);
  }

  /// The step over one that suits. That changes no rate by more than a quarter, and is an eighth
  /// of the fastest time scale of the Jacobian.
  [[nodiscard]] SHOAL_CALLED double coarseness() const {
    double worst = 0;
    for (int i = -1; i < rows_.variables; ++i) {
      const int part = i < 0 ? rows_.of(NoisyRows::squared_rate) : rows_.of(NoisyRows::change, i);
      const int whole = i < 0 ? rows_.of(NoisyRows::probes) : rows_.of(NoisyRows::motion, i);
      const double share = mean_share(part, whole, 1);
      worst = larger(i < 0 ? 8 * sqrt(share) : 4 * share, worst);
    }
    return worst;
  }

  /// Whether the steps pass over a pulse, or over steep parts that make up 1 % of a drift's change.
  /// Those do no harm if other steps land on them, so that the Jacobian predicts the mean change.
  [[nodiscard]] SHOAL_CALLED bool misses_detail() const {
    bool misses = cell_[NoisyRows::step] > cell_[NoisyRows::resolved_step];
    for (int i = 0; i < rows_.variables; ++i) {
      const int whole = rows_.of(NoisyRows::drift_change, i);
      const double steep = mean_share(rows_.of(NoisyRows::unexplained, i), whole, 1);
      const double foreseen = mean_share(rows_.of(NoisyRows::foreseen, i), whole, 2);
      misses = misses || (steep > 0.01 && 1 - foreseen > steep / 4);
    }
    return misses;
  }

  /// Whether the last run saw too few periods of the forcing, or began before a listed event.
  [[nodiscard]] SHOAL_CALLED bool is_early() const {
    const double begin = cell_.steps_to(0) * cell_[NoisyRows::step] + cell_[NoisyRows::origin];
    return cell_.duration() < (least_periods - 0.25) * cell_[NoisyRows::period] ||
           begin < cell_[NoisyRows::last_event];
  }

  SHOAL_CALLED void begin() const {
    go_to_start();
    if (chooses_step()) {
      cell_.set(NoisyRows::pilot_runs, 0);
      cell_.set(NoisyRows::steady_runs, 0);
      run(piloting, 0, smaller(0x1p-50, cell_[NoisyRows::longest_step]), 0, pilot_steps);
    } else {
      begin_measuring(0, limits_.step);
    }
  }

  SHOAL_CALLED void follow_pilot() const {
    const double h = cell_[NoisyRows::step];
    const double next = suited_step();
    const double steady = next == h ? cell_[NoisyRows::steady_runs] + 1 : 0;
    cell_.set(NoisyRows::steady_runs, steady);
    cell_.set(NoisyRows::pilot_runs, cell_[NoisyRows::pilot_runs] + 1);
    // A path that leaves zero looks the same at every scale, and may seem steady for a while.
    const bool is_steady = steady >= 4 && limits_.observed < 0x1p32 * h;
    if (is_steady || cell_[NoisyRows::pilot_runs] >= most_pilot_runs) {
      begin_measuring(cell_.end(), next);
    } else {
      run(piloting, cell_.end(), next, 0, pilot_steps);
    }
  }

  /// The step that the last run's rates ask for.
  [[nodiscard]] SHOAL_CALLED double suited_step() const {
    const double c = coarseness();
    // Where only a bound sets a scale, the step would grow for ever.
    if (c == 0 && decides() &&
        (cell_.counts_absorbed || cell_.count_with(NoisyRows::has_reflected) > 0)) {
      return cell_[NoisyRows::step];
    }
    const double factor = c < 0x1p-6 ? 16 : c < 0.125 ? 4 : c < 0.5 ? 2 : c <= 1 ? 1 : 0.5;
    return smaller(factor * cell_[NoisyRows::step], cell_[NoisyRows::longest_step]);
  }

  /// Starts again with steps of h at the most. False if given times would then take too many.
  [[nodiscard]] SHOAL_CALLED bool repeat(double h) const {
    if (decides() ? steps_left() == 0 : limits_.observed > 4 * limits_.budget * h) {
      return false;
    }
    cell_.set(NoisyRows::longest_step, h);
    begin();
    return true;
  }

  /// Goes on in steps of h, for this many times as long. False if the limits leave too little.
  [[nodiscard]] SHOAL_CALLED bool go_on(double h, double growth) const {
    const double now = cell_.end();
    const double room = room_at(now, h);
    const double period = cell_[NoisyRows::period] / h;
    if (room * h < cell_.duration() / 4 || room < cell_[NoisyRows::observed] ||
        room * 15 / 16 < least_periods * period) {
      return false;
    }
    const double wanted = larger(larger(growth * cell_.duration() / h, cell_[NoisyRows::observed]),
                                 NoisyRows::blocks * period);
    // A last run that is shorter than this one would be of no use.
    const double steps = 3 * wanted > room ? room : wanted;
    if (h < cell_[NoisyRows::step]) {
      cell_.set(NoisyRows::longest_step, h);
    }
    const double transient = even(steps / 16);
    run(measuring, now, h, transient, whole_periods(even(steps * 15 / 16), room - transient, h));
    return true;
  }

private:
  static constexpr double pilot_steps = 256;
  static constexpr double most_pilot_runs = 96;
  static constexpr double first_steps = 10240;
  static constexpr double least_periods = 8;

  /// Both paths of a pair then end together.
  SHOAL_INLINE static double even(double steps) { return 2 * floor(steps / 2); }

  /// The mean over the paths of one row's ratio to another, which counts up to `most`.
  [[nodiscard]] SHOAL_CALLED double mean_share(int part, int whole, double most) const {
    RunningMean share;
    for (i64 p = 0; p < cell_.paths; ++p) {
      if (const Columns<double> path = cell_.path(p); cell_.counts(p) && path[whole] > 0) {
        share.add(smaller(path[part] / path[whole], most));
      }
    }
    return share.mean;
  }

  /// Rounds observed steps to whole periods, if they span several. Where `room` allows, each block
  /// has whole periods too, so that the forcing adds nothing to the blocks' scatter.
  [[nodiscard]] SHOAL_CALLED double whole_periods(double steps, double room, double h) const {
    const double period = cell_[NoisyRows::period] / h;
    if (period == 0 || steps < (least_periods - 0.25) * period) {
      return steps;
    }
    const double unit = room >= NoisyRows::blocks * period ? NoisyRows::blocks * period : period;
    const double count = smaller(ceil(steps / unit), floor(room / unit));
    return count > 0 ? larger(2 * round(count * unit / 2), 32.0) : steps;
  }

  [[nodiscard]] SHOAL_INLINE double room_at(double now, double h) const {
    return smaller(limits_.ends_on_budget ? steps_left() : 0x1p42, (limits_.max_time - now) / h);
  }

  SHOAL_CALLED void begin_measuring(double now, double h) const {
    if (decides()) {
      const double given = 2 * ceil(larger(limits_.transient - now, 0.0) / h / 2);
      const double room = room_at(now + given * h, h);
      const double steps = larger(smaller(room, first_steps), 64.0);
      run(measuring, now, h, larger(given, even(steps / 5)),
          whole_periods(even(steps * 4 / 5), room - steps / 5, h));
      return;
    }
    const double steps = chooses_step() ? ceil(limits_.observed / h) : round(limits_.observed / h);
    h = chooses_step() ? limits_.observed / steps : h;
    if (now > limits_.transient) {
      go_to_start();
      now = 0;
    }
    run(measuring, now, h, round((limits_.transient - now) / h), steps);
  }

  SHOAL_CALLED void go_to_start() const {
    const int n = rows_.variables;
    for (i64 p = 0; p < cell_.paths; ++p) {
      const Columns<double> path = cell_.path(p);
      for (int i = 0; i < rows_.values(); ++i) {
        path[rows_.value(NoisyRows::fine, i)] =
            i < n ? path[rows_.of(NoisyRows::start, i)] : seed_tangent(i / n - 1, i % n);
      }
      path[rows_.absorbed(NoisyRows::fine)] = 0;
      path[rows_.of(NoisyRows::is_unbounded)] = 0;
      path[rows_.of(NoisyRows::has_vanished)] = 0;
      path[rows_.of(NoisyRows::step)] = 0;
      path[status_row] = arrived;
    }
  }

  SHOAL_CALLED void run(Stage stage, double now, double h, double transient,
                        double observed) const {
    for (i64 p = 0; p < cell_.paths; ++p) {
      const Columns<double> path = cell_.path(p);
      // The coarse path sets out from the fine one where the step is new, or it has gone astray.
      if (h != path[rows_.of(NoisyRows::step)] ||
          !is_finite(path[rows_.value(NoisyRows::coarse, 0)]) ||
          cell_.is_absorbed(p) != cell_.is_absorbed(p, NoisyRows::coarse)) {
        for (int i = 0; i < rows_.values(); ++i) {
          path[rows_.value(NoisyRows::coarse, i)] = path[rows_.value(NoisyRows::fine, i)];
        }
        path[rows_.absorbed(NoisyRows::coarse)] = path[rows_.absorbed(NoisyRows::fine)];
      }
      path[status_row] = cell_.has_arrived(p) ? ok : path[status_row];
    }
    cell_.set(NoisyRows::stage, stage);
    cell_.set(NoisyRows::origin, now);
    cell_.set(NoisyRows::step, h);
    cell_.set(NoisyRows::transient, transient);
    cell_.set(NoisyRows::observed, observed);
    cell_.set(NoisyRows::next_mark, 0);
    cell_.set(NoisyRows::work, cell_[NoisyRows::work] + observed * 16 / 15);
  }

  const NoisyCell& cell_;
  const NoisyLimits& limits_;
  NoisyRows rows_;
};

} // namespace shoal::kernel
