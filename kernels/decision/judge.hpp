// Reads what a cell's last task has left, and concludes or sets the next. It works on one lane, in
// double precision, and knows nothing of other cells or of where slices end.
#pragma once

#include "kernels/decision/averages.hpp"
#include "kernels/decision/closed_orbit.hpp"
#include "kernels/decision/stiffness.hpp"
#include "kernels/decision/turn.hpp"

namespace shoal::kernel {

template <class Model>
class Inquiry {
public:
  SHOAL_INLINE explicit Inquiry(const JudgedCell<Model>& cell) : cell_(cell) {}

  /// `status` says how the task ended. Returns the trajectory's failure, or `ok`.
  SHOAL_CALLED int after(Task task, int status) {
    if (task == Task::shoot || task == Task::average) {
      cell_.check_underflow();
    }
    if (task != Task::shoot) {
      cell_.take_off_turns();
    }
    if (task == Task::fresh) {
      begin();
    } else if (task == Task::shoot) {
      after_shot(status == arrived ? ClosedOrbit<Model>(cell_).after_shot() : Closing::no_cycle);
    } else if (status != arrived) {
      fail(status);
    } else if (task == Task::lap) {
      ClosedOrbit<Model>(cell_).after_lap();
    } else if (task == Task::record) {
      cell_.set(Value::task, Task::done);
    } else {
      after_stretch_of_trajectory(task);
    }
    return failure_;
  }

private:
  static constexpr int capacity = JudgedCell<Model>::capacity;
  static constexpr int least_watch = 4 * leg_steps;
  static constexpr int careful_work = 8 * least_watch;

  SHOAL_CALLED void begin() {
    cell_.keep_state(Each::start);
    cell_[Value::start_time] = cell_[Value::home_time] = cell_[Value::time];
    cell_[Value::run_tolerance] = cell_.settings.tolerance;
    cell_.fill(Each::exponent, not_a_number<double>());
    cell_.fill(Each::error, not_a_number<double>());
    restart();
  }

  /// Sets out from the start, with a first step from the fastest rate there.
  SHOAL_CALLED void restart() {
    const int n = cell_.size();
    cell_.move_to(Each::start);
    cell_[Value::time] = cell_[Value::start_time];
    cell_.start(Task::watch, 0, 0);
    cell_.keep_state(Each::lowest);
    cell_.keep_state(Each::highest);
    cell_.fill(Each::peak, 0);
    cell_[Value::has_leapt] = 0;
    forget_epochs();
    const auto here = cell_.linearized_here();
    double rate = 0;
    if (cell_.settings.is_adaptive) {
      auto jacobian = here.jacobian;
      Eigenvalue values[capacity];
      find_eigenvalues(jacobian, values);
      double slowest = infinity<double>();
      for (int i = 0; i < n; ++i) {
        const double relative = abs(here.rate[i] / cell_.state(i));
        rate = larger(values[i].modulus(), rate);
        slowest = relative > 0 ? smaller(relative, slowest) : slowest;
      }
      rate = rate > 0 && is_finite(rate) ? rate : is_finite(slowest) ? slowest : 1;
    }
    const double step = smaller(1 / rate, cell_[Value::step_limit]);
    cell_.gauge(here, step);
    limit_steps(step);
    cell_[Value::typical_step] = step;
    cell_[Value::step] = step / 256;
    cell_[Value::error_ratio] = 0;
    cell_[Value::last_miss] = infinity<double>();
    cell_[Value::close_enough] = ClosedOrbit<Model>(cell_).promising_miss() / 2;
    watch(least_watch, here);
  }

  SHOAL_INLINE void forget_epochs() const {
    cell_.fill(Each::epoch_low, not_a_number<double>());
    cell_[Value::pooled_time] = 0;
    cell_.set(Value::proposal, Regime::undecided);
    cell_.set(Value::grounds, Grounds::unsettled);
  }

  /// At rest nothing else would keep adaptive steps from growing until they overflow.
  SHOAL_INLINE void limit_steps(double typical) const {
    cell_[Value::longest_step] = cell_.settings.is_adaptive
                                     ? smaller(256 * typical, cell_[Value::step_limit])
                                     : cell_[Value::step_limit];
  }

  /// An angle can turn without any error, if it is free or all else rests. Its steps would then
  /// grow until the time overflows. Only counters with nothing beside them are left to diverge.
  [[nodiscard]] SHOAL_CALLED bool turns_freely(const typename JudgedCell<Model>::Linearized& here,
                                               double step) const {
    const u64 all = ~u64{0} >> (64 - cell_.size());
    if (cell_.settings.winding == 0 || cell_.settings.counters == all) {
      return false;
    }
    double largest = 0;
    double fastest = 0;
    for (int i = 0; i < cell_.size(); ++i) {
      largest = larger(largest_of(cell_.size(), here.jacobian[i]), largest);
      fastest = larger(abs(here.jacobian[i][i]), fastest);
    }
    return largest == 0 || step * fastest > (cell_.is_stiff() ? 0x1p24 : 16);
  }

  [[nodiscard]] SHOAL_INLINE double end_time() const {
    return cell_[Value::start_time] + cell_.settings.max_time;
  }
  /// The last half of a limited time is kept for an epoch, so that there are exponents to report.
  [[nodiscard]] SHOAL_INLINE double first_epoch_time() const {
    const double half = cell_.settings.max_time / 2;
    return cell_[Value::start_time] + (cell_.model.is_map() ? floor(half + 0.5) : half);
  }
  [[nodiscard]] SHOAL_INLINE bool may_average() const { return cell_.settings.pause_work == 0; }

  SHOAL_CALLED void watch(double steps, const typename JudgedCell<Model>::Linearized& here) const {
    // The first steps choose between attractors, and errors there are magnified the most.
    const double tolerance = cell_[Value::run_tolerance];
    const double careful =
        smaller(larger(tolerance / 10'000, 10 * cell_.finest_tolerance()), tolerance);
    cell_[Value::tolerance] = cell_[Value::work] < careful_work ? careful : tolerance;
    const bool is_early = cell_[Value::time] < first_epoch_time() && cell_[Value::block_legs] == 0;
    steps = larger(steps, double{least_watch});
    double until = is_early ? first_epoch_time() : end_time();
    // Its end is the next anchor. Most steps lie in the fast phases of a cycle, where a small error
    // in the period throws a shot far off, and most of the time lies in the slow ones.
    if (cell_.settings.is_adaptive && cell_[Value::work] >= careful_work) {
      until = smaller(cell_[Value::time] + steps * cell_[Value::typical_step], until);
      steps *= 2;
    }
    cell_.start_returns(Task::watch, steps, until, here);
  }

  SHOAL_INLINE void fail(int status) { failure_ = cell_.fail(status); }

  SHOAL_CALLED void after_stretch_of_trajectory(Task task) {
    cell_[Value::home_time] = cell_[Value::time];
    cell_[Value::home_step] = cell_[Value::step];
    cell_.keep_state(Each::home);
    const auto here = cell_.linearized_here();
    const double step = cell_.settings.is_adaptive ? cell_.task_duration() / cell_.task_steps()
                                                   : cell_[Value::step_limit];
    cell_[Value::typical_step] = step;
    cell_.gauge(here, step);
    if (!turns_freely(here, step)) {
      limit_steps(larger(step, cell_[Value::step] / 16));
    }
    if (task == Task::average) {
      after_epoch(here);
      return;
    }
    if (cell_[Value::returns] >= 8) {
      cell_[Value::turn_steps] = cell_.task_steps() / cell_[Value::returns];
    }
    if (cell_.is_autonomous() && FixedPointTest<Model>(cell_).run()) {
      return;
    }
    if (cell_.launch.stiff == StiffLanes::by_evidence && !cell_.is_stiff() && !is_at_limit() &&
        proves_stiff(cell_, here)) {
      cell_.columns[stiffness_row(cell_.launch)] = is_newly_stiff;
      cell_.launch.notes->mark = cell_.launch.mark;
      forget_epochs();
      watch(least_watch, here);
      return;
    }
    const ClosedOrbit<Model> orbit(cell_);
    const bool moves = cell_[Value::rest_time] == 0;
    if (const double steps = moves && !is_at_limit() ? orbit.steps_to_look_again() : 0; steps > 0) {
      watch(steps, here);
    } else if (!moves || !orbit.begin()) {
      cell_[Value::strikes] = 0;
      cell_[Value::is_spiral] = is_nan(cell_[Value::closest_time]) ? 0 : cell_[Value::is_spiral];
      go_on(here);
    }
  }

  SHOAL_CALLED void after_epoch(const typename JudgedCell<Model>::Linearized& here) {
    const double steps = cell_.task_steps();
    Averages<Model> averages(cell_);
    if (!averages.read()) {
      fail(not_a_number_status);
      return;
    }
    cell_[Value::epoch_end] = cell_[Value::work];
    if (cell_.template get<Grounds>(Value::grounds) == Grounds::drifting) {
      cell_.conclude(Regime::undecided, Grounds::drifting);
      return;
    }
    if (cell_.settings.is_adaptive && tighten(averages.needed_tolerance())) {
      return;
    }
    if (cell_[Value::time] >= end_time()) {
      go_on(here);
      return;
    }
    // Every epoch is followed by a watch, which notices a late fall on to a point or a cycle.
    cell_[Value::close_enough] = ClosedOrbit<Model>::near / 32;
    watch(steps / 8, here);
  }

  /// True if the run begins again. It does while that is cheap, since an error in a conserved
  /// quantity has moved it to another orbit.
  SHOAL_CALLED bool tighten(double tolerance) {
    if (!(tolerance < cell_[Value::run_tolerance])) {
      return false;
    }
    cell_[Value::run_tolerance] = tolerance;
    if (cell_[Value::work] > 16 * first_epoch_work) {
      forget_epochs();
      return false;
    }
    restart();
    return true;
  }

  SHOAL_CALLED void after_shot(Closing closing) {
    if (closing == Closing::goes_on) {
      return;
    }
    if (closing == Closing::leapt) {
      cell_[Value::has_leapt] = 1;
      forget_epochs();
      cell_[Value::home_time] = cell_[Value::time];
      go_on(cell_.linearized_here());
      return;
    }
    cell_.move_to(Each::home);
    cell_[Value::time] = cell_[Value::home_time];
    cell_[Value::step] = cell_[Value::home_step];
    if (!cell_.settings.is_adaptive) {
      cell_[Value::longest_step] = cell_[Value::step_limit];
    }
    if (closing == Closing::too_coarse &&
        tighten(larger(cell_[Value::run_tolerance] / 400, cell_.finest_tolerance()))) {
      return;
    }
    // Motion that creeps along beside a cycle has the exponents of a torus.
    if ((cell_[Value::is_spiral] != 0 || contradicts_torus()) && cell_.settings.winding == 0 &&
        has_verdict() && cell_.template get<Regime>(Value::proposal) == Regime::quasiperiodic) {
      cell_.set(Value::grounds, Grounds::unsettled);
    }
    // Chaos passes close to many cycles, but not to one in each of several watches in a row. In the
    // laminar phases of intermittency it does, but with an exponent that is neither the average one
    // nor the last watch's.
    const double rate = scalar_log(cell_[Value::first_multiplier]) / cell_[Value::period];
    const bool is_same = cell_[Value::strikes] == 0 ||
                         abs(rate - cell_[Value::struck]) <= rate / 32 ||
                         abs(rate - cell_(Each::exponent, 0)) <= rate / 32;
    const bool casts_doubt =
        ((closing == Closing::unstable && is_same) || closing == Closing::not_yet) && has_verdict();
    cell_[Value::strikes] = casts_doubt ? cell_[Value::strikes] + 1 : 0;
    cell_[Value::struck] = rate;
    const auto here = cell_.linearized_here();
    if (!casts_doubt) {
      // A watch that ends on a return would keep the phase at which this shot has failed.
      cell_[Value::close_enough] = 0;
      go_on(here);
    } else if (cell_[Value::strikes] < 4 && !is_at_limit()) {
      cell_[Value::close_enough] = 0;
      // A trajectory soon leaves a cycle that repels by much.
      const bool repels = closing == Closing::unstable && cell_[Value::first_multiplier] > 1.05;
      watch(cell_[Value::work] / (repels ? 16 : 2), here);
    } else if (closing == Closing::unstable) {
      cell_.conclude(Regime::undecided, Grounds::unstable_cycle);
    } else {
      cell_.set(Value::grounds, Grounds::unsettled);
      go_on(here);
    }
  }

  /// On an attracting torus, a loop that nearly closes has a multiplier near 1: within the root of
  /// its miss, beside a resonance.
  [[nodiscard]] SHOAL_CALLED bool contradicts_torus() const {
    int zeros = cell_.is_free_flow() ? -1 : 0;
    for (int k = 0; k < cell_.size(); ++k) {
      zeros += abs(cell_(Each::exponent, k)) <= 5 * cell_(Each::error, k) ? 1 : 0;
    }
    return zeros == 1 &&
           abs(scalar_log(cell_[Value::first_multiplier])) > 3 * sqrt(cell_[Value::last_miss]);
  }

  [[nodiscard]] SHOAL_INLINE bool has_verdict() const {
    return cell_.template get<Grounds>(Value::grounds) == Grounds::averages;
  }
  [[nodiscard]] SHOAL_INLINE bool is_at_limit() const {
    return cell_[Value::time] >= end_time() || cell_[Value::work] >= cell_[Value::work_limit];
  }

  /// No point or cycle has been found. This concludes from the averages, or runs on.
  SHOAL_CALLED void go_on(const typename JudgedCell<Model>::Linearized& here) {
    cell_[Value::tolerance] = cell_[Value::run_tolerance];
    const double work = cell_[Value::work];
    const auto grounds = cell_.template get<Grounds>(Value::grounds);
    const auto proposal = cell_.template get<Regime>(Value::proposal);
    // Chaos that is certain stays so at the limit, unless an accuracy was asked for.
    const bool suffices =
        is_at_limit() && grounds == Grounds::imprecise && cell_.settings.accuracy == 0;
    if (cell_[Value::rest_time] == 0 && (has_verdict() || suffices)) {
      cell_.conclude(proposal, Grounds::averages);
    } else if (is_at_limit() && cell_.settings.limit_is_stiff && cell_[Value::time] < end_time()) {
      fail(stiff);
    } else if (is_at_limit()) {
      cell_.conclude(Regime::undecided, has_verdict() ? Grounds::unsettled : grounds);
    } else if (!may_average() && work >= cell_.settings.pause_work) {
      cell_.conclude(Regime::undecided, Grounds::paused);
    } else if (may_average() && is_epoch_due(proposal)) {
      start_epoch();
    } else {
      watch(smaller(work / 2, cell_[Value::work_limit] - work), here);
    }
  }

  /// An epoch costs about three watches of its length. It follows at once where the last one showed
  /// something, and seldom where the trajectory spirals slowly or rests.
  [[nodiscard]] SHOAL_INLINE bool is_epoch_due(Regime proposal) const {
    const double last = cell_[Value::block_legs] * DecisionRows::blocks * leg_steps;
    if (last == 0 && cell_[Value::time] >= first_epoch_time()) {
      return true;
    }
    if (cell_[Value::work_limit] - cell_[Value::work] < last / 2) {
      return false; // It would only replace the last one's exponents by worse ones.
    }
    const bool is_slow =
        (cell_[Value::is_spiral] != 0 && !cell_.has_stretched()) || cell_[Value::rest_time] > 0;
    const double wait = last == 0                       ? first_epoch_work * (is_slow ? 8 : 1)
                        : is_slow && !is_converging()   ? smaller(32 * last, 4 * last + 32'768)
                        : proposal == Regime::undecided ? last
                                                        : 0;
    return cell_[Value::work] - cell_[Value::epoch_end] >= wait;
  }
  [[nodiscard]] SHOAL_INLINE bool is_converging() const {
    return cell_[Value::pooled_time] > 0 && cell_[Value::pooled_epochs] > 1;
  }

  SHOAL_CALLED void start_epoch() const {
    constexpr int steps_per_leg_of_block = DecisionRows::blocks * leg_steps;
    const double typical = cell_[Value::typical_step];
    const double room = smaller((end_time() - cell_[Value::time]) / typical,
                                cell_[Value::work_limit] - cell_[Value::work]);
    // Epochs double, but chaos that lacks only precision is judged again after half as much more.
    const bool is_pooling = is_converging() && cell_[Value::pooled_work] > 30'000;
    const double legs = is_pooling ? floor(cell_[Value::pooled_work] / 2 / steps_per_leg_of_block)
                                   : larger(2 * cell_[Value::block_legs],
                                            double{Averages<Model>::first_block_legs});
    cell_[Value::block_legs] = larger(smaller(floor(room / steps_per_leg_of_block), legs), 1.0);
    cell_[Value::rest_time] = 0;
    cell_.start_tangents(Task::average, cell_[Value::block_legs] * steps_per_leg_of_block,
                         end_time(), nullptr);
    cell_.fill(cell_.rows().block(0, 0), DecisionRows::blocks * (cell_.size() + 1), 0);
  }

  const JudgedCell<Model>& cell_;
  int failure_ = ok;
};

using Judge = JudgeBy<Inquiry>;

} // namespace shoal::kernel
