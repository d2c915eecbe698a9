// The judge of a model with delays. Its trajectory cannot go back, and its state has too many
// dimensions for Newton's method. So watches show whether it has come to rest or closed, and the
// epoch between two of them gives the exponents.
#pragma once

#include "kernels/decision/averages.hpp"
#include "kernels/decision/turn.hpp"
#include "kernels/delays/past.hpp"

namespace shoal::kernel {

template <class Model>
class DelayedInquiry {
public:
  SHOAL_INLINE explicit DelayedInquiry(const JudgedCell<Model>& cell)
      : cell_(cell), ring_(Past<Model, double>{cell.model}.ring(0)) {}

  /// `status` says how the task ended. Returns the trajectory's failure, or `ok`.
  SHOAL_CALLED int after(Task task, int status) {
    if (task == Task::fresh) {
      begin();
    } else if (status != arrived) {
      failure_ = cell_.fail(status);
    } else if (task == Task::record) {
      cell_.set(Value::task, Task::done);
    } else {
      const bool has_moved = moves_as_before();
      const double step = cell_.settings.is_adaptive ? cell_.task_duration() / cell_.task_steps()
                                                     : cell_[Value::step_limit];
      cell_[Value::home_time] = cell_[Value::time];
      gauge(step);
      if (task == Task::average) {
        after_epoch();
      } else {
        after_watch(has_moved);
      }
    }
    return failure_;
  }

private:
  static constexpr int least_watch = 4 * leg_steps;
  static constexpr int first_epoch_work = 4096;
  static constexpr int block_steps = DecisionRows::blocks * leg_steps;
  /// An epoch counts if it lasts this many of the longest lag. Its first block seeds the vectors.
  static constexpr double least_lags = 64;
  /// After this work, a sign is enough, and an exponent without one counts as zero.
  static constexpr double long_work = 200'000;

  [[nodiscard]] SHOAL_INLINE double reach() const { return ring_[PastRow::reach]; }
  [[nodiscard]] SHOAL_INLINE double end_time() const {
    return cell_[Value::start_time] + cell_.settings.max_time;
  }
  /// The last half of a limited time is kept for an epoch, so that there are exponents to report.
  [[nodiscard]] SHOAL_INLINE double first_epoch_time() const {
    return cell_[Value::start_time] + floor(cell_.settings.max_time / 2 + 0.5);
  }
  [[nodiscard]] SHOAL_INLINE bool is_at_limit() const {
    return cell_[Value::time] >= end_time() || cell_[Value::work] >= cell_[Value::work_limit];
  }
  [[nodiscard]] SHOAL_INLINE bool counts(int i) const {
    return (cell_.settings.counters >> i & 1) != 0;
  }

  SHOAL_CALLED void begin() const {
    cell_.keep_state(Each::start);
    cell_[Value::start_time] = cell_[Value::home_time] = cell_[Value::time];
    cell_[Value::run_tolerance] = cell_.settings.tolerance;
    cell_.fill(Each::exponent, not_a_number<double>());
    cell_.fill(Each::error, not_a_number<double>());
    cell_.fill(Each::epoch_low, not_a_number<double>());
    cell_.start(Task::watch, 0, 0);
    cell_.keep_state(Each::lowest);
    cell_.keep_state(Each::highest);
    cell_.set(Value::proposal, Regime::undecided);
    cell_.set(Value::grounds, Grounds::unsettled);
    cell_[Value::period] = not_a_number<double>();
    const auto here = cell_.linearized_here();
    double rate = 0;
    for (int i = 0; i < cell_.size(); ++i) {
      const double relative = abs(here.rate[i] / cell_.state(i));
      rate = larger(abs(here.jacobian[i][i]), larger(is_finite(relative) ? relative : 0, rate));
    }
    rate = rate > 0 && is_finite(rate) ? rate : reach() > 0 ? 1 / reach() : 1;
    const double step = cell_.settings.is_adaptive ? smaller(1 / rate, cell_[Value::step_limit])
                                                   : cell_[Value::step_limit];
    gauge(step);
    cell_[Value::step] = step / 256;
    watch(least_watch);
  }

  SHOAL_CALLED void gauge(double step) const {
    cell_[Value::typical_step] = step;
    cell_.gauge(cell_.linearized_here(), step);
    // An angle can turn without any error, and its steps would grow until the time overflows.
    const double longest =
        smaller(256 * step, larger(0x1p20 * reach(), cell_[Value::longest_step]));
    cell_[Value::longest_step] =
        cell_.settings.is_adaptive ? smaller(longest > 0 ? longest : step, cell_[Value::step_limit])
                                   : cell_[Value::step_limit];
  }

  /// Whether some variable has kept the range by which its returns were measured.
  [[nodiscard]] SHOAL_CALLED bool moves_as_before() const {
    bool moves = false;
    for (int i = 0; i < cell_.size(); ++i) {
      moves = moves || (!counts(i) &&
                        4 * (cell_(Each::high, i) - cell_(Each::low, i)) > cell_(Each::scale, i));
    }
    return moves;
  }

  /// The section is the middle of the range of the variable that moves most. If the last watch
  /// never passed it, the next takes the other direction.
  SHOAL_CALLED void choose_section() const {
    int chosen = 0;
    double most = -1;
    double way = 0;
    for (int i = 0; i < cell_.size(); ++i) {
      const double size = cell_(Each::highest, i) - cell_(Each::lowest, i) + cell_(Each::scale, i);
      const double share = counts(i) ? 0 : cell_.goes_round(i) ? 1 : cell_(Each::extent, i) / size;
      chosen = share > most ? i : chosen;
      most = larger(share, most);
      way += cell_(Each::normal, i);
      cell_(Each::anchor, i) = (cell_(Each::low, i) + cell_(Each::high, i)) / 2;
      cell_(Each::normal, i) = 0;
    }
    way = way == 0 ? 1 : cell_[Value::returns] > 0 ? way : -way;
    cell_(Each::normal, chosen) = cell_.is_free_flow() ? way : 0;
  }

  SHOAL_CALLED void watch(double steps) const {
    // The first steps choose between attractors, and errors there are magnified the most.
    const double tolerance = cell_[Value::run_tolerance];
    cell_[Value::tolerance] =
        cell_[Value::work] < 2 * least_watch
            ? smaller(larger(tolerance / 1000, 10 * cell_.finest_tolerance()), tolerance)
            : tolerance;
    const double period = is_finite(cell_[Value::period]) ? cell_[Value::period] : 0;
    const double least = smaller(2 * reach() + 3 * period, 0x1p17 * cell_[Value::typical_step]);
    steps = larger(steps, least / cell_[Value::typical_step] + least_watch);
    choose_section();
    const bool is_early = cell_[Value::time] < first_epoch_time() && cell_[Value::block_legs] == 0;
    cell_.start(Task::watch, steps, is_early ? first_epoch_time() : end_time());
    cell_[Value::next_strobe] = cell_.is_free_flow()
                                    ? infinity<double>()
                                    : cell_[Value::time] + cell_[Value::forcing_period];
    cell_[Value::returns] = 0;
    cell_[Value::closest_time] = not_a_number<double>();
    cell_[Value::close_enough] = cell_.settings.is_single ? 1e-3
                                 : cell_.model.is_map()   ? 1e-8
                                 : tolerance > 0          ? smaller(1e-5 + 100 * tolerance, 0.01)
                                                          : 1e-4;
  }

  /// It has moved by no more than rounding, or than a tiny share of its whole way.
  [[nodiscard]] SHOAL_CALLED bool rests() const {
    bool rests = cell_.task_duration() >= reach();
    for (int i = 0; i < cell_.size(); ++i) {
      rests = rests &&
              cell_(Each::extent, i) <= 1e-8 * (cell_(Each::highest, i) - cell_(Each::lowest, i)) +
                                            64 * cell_(Each::noise, i);
    }
    return rests;
  }

  SHOAL_CALLED void after_watch(bool has_moved) {
    if (cell_[Value::returns] >= 8 && is_nan(cell_[Value::closest_time])) {
      cell_[Value::turn_steps] = cell_.task_steps() / cell_[Value::returns];
    }
    // A watch that a limit has cut short says nothing new.
    if (!is_at_limit() || cell_[Value::block_legs] == 0) {
      const bool is_at_rest = rests();
      const double period =
          has_moved && !is_at_rest ? cell_[Value::closest_time] : not_a_number<double>();
      const bool is_same = is_at_rest ? cell_[Value::rest_time] > 0
                                      : abs(period - cell_[Value::period]) < period / 256;
      // Counts the epochs that the trajectory has spent in this state.
      cell_[Value::strikes] = is_same ? cell_[Value::strikes] : 0;
      cell_[Value::rest_time] = is_at_rest ? cell_[Value::rest_time] + cell_.task_duration() : 0;
      cell_[Value::period] = period;
    }
    if (cell_[Value::strikes] == 0 ||
        !(cell_[Value::rest_time] > 0 ? judge_rest() : judge_closed_orbit())) {
      go_on();
    }
  }

  /// Whether the exponents from this one on are negative, and as accurate as they should be.
  [[nodiscard]] SHOAL_CALLED bool contract_from(int first) const {
    const bool is_late = cell_[Value::work] > long_work || is_at_limit();
    bool all = true;
    for (int k = first; k < cell_.vectors(); ++k) {
      const double exponent = cell_(Each::exponent, k);
      const double error = cell_(Each::error, k);
      all = all && exponent < -5 * error &&
            (cell_.settings.accuracy > 0 ? error <= cell_.settings.accuracy
                                         : is_late || error <= -exponent * wanted_share());
    }
    return all;
  }
  /// How many of the leading exponents have no sign, or -1 if one is positive.
  [[nodiscard]] SHOAL_CALLED int count_zeros() const {
    int zeros = 0;
    for (;
         zeros < cell_.vectors() && cell_(Each::exponent, zeros) >= -3 * cell_(Each::error, zeros);
         ++zeros) {
      if (cell_(Each::exponent, zeros) > 3 * cell_(Each::error, zeros)) {
        return -1;
      }
    }
    return zeros;
  }

  /// These two are true if they have concluded.
  [[nodiscard]] SHOAL_CALLED bool judge_rest() const {
    const int zeros = count_zeros();
    // In this time, anything above underflow would have grown into sight.
    if (zeros < 0 && cell_(Each::exponent, 0) * cell_[Value::rest_time] > 800) {
      cell_.conclude(Regime::undecided, Grounds::unstable_point);
      return true;
    }
    if (zeros < 0 || !contract_from(zeros) || (zeros > 0 && cell_[Value::work] < long_work)) {
      return false;
    }
    cell_.set_windings(Winding::rotation, [](int) SHOAL_LAMBDA { return 0; });
    cell_.set_windings(Winding::error, [](int) SHOAL_LAMBDA { return 0; });
    cell_.conclude(Regime::fixed_point, Grounds::rest);
    return true;
  }

  [[nodiscard]] SHOAL_CALLED bool judge_closed_orbit() const {
    const int zeros = count_zeros();
    const int own = own_zeros();
    if (zeros < 0 && cell_[Value::strikes] >= 4 && is_prompt()) {
      cell_.conclude(Regime::undecided, Grounds::unstable_cycle);
      return true;
    }
    const bool is_neutral = zeros > own && has_verdict() && is_prompt();
    if (!is_neutral && (zeros != own || !contract_from(own))) {
      return false;
    }
    if (cell_.is_free_flow()) {
      cell_(Each::exponent, 0) = 0;
    }
    cell_.conclude(Regime::periodic, Grounds::returns);
    return true;
  }

  /// Whether the last watch found it at rest, or on a closed orbit.
  [[nodiscard]] SHOAL_INLINE bool has_settled() const {
    return cell_[Value::rest_time] > 0 || is_finite(cell_[Value::period]);
  }
  /// A torus and thin chaos come near to closing too, but seldom within a few returns.
  [[nodiscard]] SHOAL_INLINE bool is_prompt() const { return cell_[Value::returns] <= 8; }
  [[nodiscard]] SHOAL_INLINE int own_zeros() const {
    return (cell_.is_free_flow() && cell_[Value::rest_time] == 0 ? 1 : 0) + cell_.settings.tallies;
  }
  /// The error that a negative exponent may have, as a share of it.
  [[nodiscard]] SHOAL_INLINE double wanted_share() const {
    return cell_.settings.records ? 0.025 : 0.01;
  }
  [[nodiscard]] SHOAL_INLINE bool has_verdict() const {
    return cell_.template get<Grounds>(Value::grounds) == Grounds::averages;
  }

  SHOAL_CALLED void after_epoch() {
    cell_.check_underflow();
    const double steps = cell_.task_steps();
    const double lags = cell_.task_duration() / reach();
    if (lags < (is_at_limit() ? least_lags / 4 : least_lags)) {
      cell_[Value::block_legs] = floor(cell_[Value::block_legs] * least_lags / lags);
      go_on();
      return;
    }
    const double block_legs = cell_[Value::block_legs];
    Averages<Model> averages(cell_);
    if (!averages.read()) {
      failure_ = cell_.fail(not_a_number_status);
      return;
    }
    cell_[Value::epoch_end] = cell_[Value::work];
    if (has_settled()) {
      cell_[Value::block_legs] = block_legs; // Only a torus needs a least length.
      averages.read_as_settled();
      cell_[Value::strikes] += 1;
      cell_[Value::rest_time] += cell_[Value::rest_time] > 0 ? cell_.task_duration() : 0;
    }
    if (cell_.template get<Grounds>(Value::grounds) == Grounds::drifting) {
      cell_.conclude(Regime::undecided, Grounds::drifting);
      return;
    }
    if (cell_.settings.is_adaptive && averages.needed_tolerance() < cell_[Value::run_tolerance] &&
        (!has_settled() || cell_.settings.accuracy > 0 || count_zeros() != own_zeros())) {
      cell_[Value::run_tolerance] = averages.needed_tolerance();
      cell_[Value::pooled_time] = 0;
      cell_.set(Value::grounds, Grounds::unsettled);
    }
    if (is_at_limit()) {
      after_watch(false);
    } else {
      watch(has_settled() ? 0 : steps / 8);
    }
  }

  /// Concludes from the averages, or runs on.
  SHOAL_CALLED void go_on() {
    const double work = cell_[Value::work];
    const auto grounds = cell_.template get<Grounds>(Value::grounds);
    const auto proposal = cell_.template get<Regime>(Value::proposal);
    const bool suffices =
        is_at_limit() && grounds == Grounds::imprecise && cell_.settings.accuracy == 0;
    const bool is_chance =
        proposal > Regime::periodic && cell_[Value::rest_time] == 0 && !is_prompt();
    if ((!has_settled() || is_chance) && (has_verdict() || suffices)) {
      cell_.conclude(proposal, Grounds::averages);
    } else if (is_at_limit() && cell_.settings.limit_is_stiff && cell_[Value::time] < end_time()) {
      failure_ = cell_.fail(stiff);
    } else if (is_at_limit()) {
      cell_.conclude(Regime::undecided, has_verdict() ? Grounds::unsettled : grounds);
    } else if (cell_.settings.pause_work > 0) {
      const bool is_done = work >= cell_.settings.pause_work &&
                           cell_[Value::time] - cell_[Value::start_time] > 16 * reach();
      if (has_settled() || is_done) {
        cell_.conclude(Regime::undecided, Grounds::paused);
      } else {
        watch(work / 4);
      }
    } else if (has_settled() || cell_[Value::block_legs] > 0 || work >= first_epoch_work ||
               cell_[Value::time] >= first_epoch_time()) {
      start_epoch();
    } else {
      watch(work / 2);
    }
  }

  /// Epochs double. On a point or a cycle, the last one shows how long the next has to be.
  SHOAL_CALLED void start_epoch() const {
    const double typical = cell_[Value::typical_step];
    const double room = smaller((end_time() - cell_[Value::time]) / typical,
                                cell_[Value::work_limit] - cell_[Value::work]);
    const bool is_pooling = cell_[Value::pooled_time] > 0 && cell_[Value::pooled_epochs] > 1 &&
                            cell_[Value::pooled_work] > 30'000;
    double growth = 2;
    for (int k = 0; k < cell_.vectors() && has_settled(); ++k) {
      const double share = -cell_(Each::error, k) / cell_(Each::exponent, k);
      growth = share < 0.2 ? larger(1.2 * share / wanted_share(), growth) : growth;
    }
    const double legs = is_pooling
                            ? cell_[Value::pooled_work] / 2 / block_steps
                            : larger(smaller(growth, 8.0) * cell_[Value::block_legs],
                                     1.25 * least_lags * reach() / typical / block_steps + 1);
    cell_[Value::block_legs] = larger(floor(smaller(room / block_steps, legs)), 1.0);
    cell_[Value::tolerance] = cell_[Value::run_tolerance];
    cell_.start(Task::average, cell_[Value::block_legs] * block_steps, end_time());
    cell_.fill(Each::doublings, 0);
    cell_[Value::volume] = -infinity<double>();
    cell_.fill(cell_.rows().block(0, 0), DecisionRows::blocks * (cell_.vectors() + 1), 0);
    ring_[PastRow::seeding] = needs_seeds;
  }

  const JudgedCell<Model>& cell_;
  PastRing ring_;
  int failure_ = ok;
};

struct DelayedJudge : JudgeBy<DelayedInquiry> {
  static constexpr bool needs_delays = true;
};

} // namespace shoal::kernel
