// Reads what a run has left in the paths of a noisy cell. It writes the cell's datasets, and sets
// the next run if the evidence asks for one.
#pragma once

#include "kernels/decision/verdict.hpp"
#include "kernels/reduce/kaplan_yorke.hpp"
#include "kernels/reduce/noisy_schedule.hpp"

namespace shoal::kernel {

/// An item for each cell.
struct JudgeNoisyCells {
  static constexpr OperationKind kind{"JudgeNoisyCells", "kernels/reduce/noisy_verdict.hpp",
                                      Shape::items};
  /// An exponent that no noise reaches, and that is still zero after so many steps, stays zero.
  static constexpr double neutral_steps = 0x1p18;
  static constexpr int most_retries = 3;

  /// By cell. Those that a result lacks are null.
  struct Outputs {
    double *status, *regime, *grounds, *caution, *exponents, *errors, *dimension, *failed,
        *absorbed, *step, *decided_at, *rotation, *rotation_error;
  };

  struct Settings {
    NoisyRows rows;
    i64 paths;
    bool is_map;
    u64 turning; ///< A bit for each variable whose turns count.
    double zero;
    NoisyLimits limits;
    Outputs out;
  };

  class Judge {
  public:
    SHOAL_INLINE Judge(const Launch& launch, const Settings& settings, i64 item)
        : settings_(settings), rows_(settings.rows), out_(settings.out),
          item_(item), cell_{launch, rows_, item * settings.paths, settings.paths, settings.is_map},
          schedule_(cell_, settings.limits) {}

    SHOAL_INLINE void run() {
      const auto stage = static_cast<int>(cell_[NoisyRows::stage]);
      if (stage == NoisySchedule::fresh) {
        schedule_.begin();
      }
      if (stage == NoisySchedule::fresh || stage == NoisySchedule::done) {
        return;
      }
      count_paths(stage == NoisySchedule::measuring);
      if (failed_ > 0 && retries_with_shorter_step()) {
        return;
      }
      if (stage == NoisySchedule::piloting && failed_ < cell_.paths) {
        schedule_.follow_pilot();
        return;
      }
      weigh();
      write();
      if (2 * failed_ >= cell_.paths || has_vanished_ || !goes_on()) {
        cell_.set(NoisyRows::stage, NoisySchedule::done);
      }
    }

  private:
    /// A path also fails where its Jacobian was not finite.
    SHOAL_CALLED void count_paths(bool needs_vectors) {
      for (i64 p = 0; p < cell_.paths; ++p) {
        const Columns<double> path = cell_.path(p);
        for (int k = 0; k < rows_.tangents && needs_vectors && cell_.has_arrived(p); ++k) {
          if (!(path[rows_.noted(NoisyRows::fine, NoisyRows::blocks, k)] < infinity<double>())) {
            path[status_row] = not_a_number_status;
          }
        }
        if (!cell_.has_arrived(p)) {
          status_ = failed_++ == 0 ? static_cast<int>(path[status_row]) : status_;
          continue;
        }
        absorbed_ += cell_.is_absorbed(p) ? 1 : 0;
        // A singular Jacobian of n variables takes the vector within n steps, every time.
        const double lost = path[rows_.of(NoisyRows::lost_slopes)];
        has_vanished_ = has_vanished_ || path[rows_.of(NoisyRows::has_vanished)] != 0 ||
                        (lost > 0 && (lost + 1) * rows_.variables <= cell_[NoisyRows::observed]);
        for (int i = 0; i < rows_.variables; ++i) {
          is_too_coarse_ = is_too_coarse_ || !is_finite(path[rows_.value(NoisyRows::coarse, i)]);
        }
      }
      cell_.counts_absorbed = absorbed_ + failed_ == cell_.paths;
    }

    /// A failure may be the step's doing.
    [[nodiscard]] SHOAL_CALLED bool retries_with_shorter_step() const {
      const double retries = cell_[NoisyRows::retries];
      cell_.set(NoisyRows::retries, retries + 1);
      return schedule_.chooses_step() && retries < most_retries &&
             schedule_.repeat(cell_[NoisyRows::step] / 4);
    }

    /// The error that is small enough, over the exponent, unless an accuracy is given. It is 1 %
    /// for the first quarter of the budget, and then rises to 4 %.
    [[nodiscard]] SHOAL_INLINE double share() const {
      const double spent =
          schedule_.decides() ? 1 - schedule_.steps_left() / settings_.limits.budget : 0;
      return 0.04 * larger(spent, 0.25);
    }

    /// How often to halve the step, until its bias is well below the error that is wanted, or
    /// below that which the steps that are left can reach.
    [[nodiscard]] SHOAL_CALLED int halvings_for(const NoisyEstimate& estimate, double goal) const {
      const double time_left = settings_.limits.max_time - cell_.end();
      double bias = estimate.known_bias(factor_);
      double reach = schedule_.steps_left() * cell_[NoisyRows::step];
      int halvings = 0;
      for (; halvings < 3; ++halvings, reach /= 2, bias *= factor_ / (1 + factor_)) {
        const double gain = schedule_.decides() ? smaller(reach, time_left) / cell_.duration() : 1;
        if (!(bias > 0.6 * larger(estimate.random_error(factor_) / sqrt(gain), goal))) {
          break;
        }
      }
      return halvings;
    }

    SHOAL_CALLED void weigh() {
      const NoisyLimits& limits = settings_.limits;
      const bool has_paths = failed_ < cell_.paths;
      // At a bound the order falls to 1/2, and 1/(sqrt(2) - 1) is 2.4.
      const bool meets_bound =
          cell_.count_with(NoisyRows::has_reflected) + cell_.count_with(NoisyRows::has_overshot) >
          0;
      factor_ = meets_bound ? 2.5 : limits.bias_factor;
      // Beyond this, the bias is no longer a power of the step.
      is_too_coarse_ =
          is_too_coarse_ || schedule_.coarseness() > (schedule_.chooses_step() ? 2 : 4);
      is_unresolved_ = schedule_.misses_detail();
      is_early_ = schedule_.is_early();
      double first = 0;
      for (int k = 0; k < rows_.tangents; ++k) {
        const NoisyEstimate estimate =
            has_paths ? estimate_series(cell_, k)
                      : NoisyEstimate{not_a_number<double>(), not_a_number<double>()};
        const double error = estimate.error(factor_);
        insert(k, estimate.value, error);
        if (!is_finite(estimate.value)) {
          do_paths_disagree_ = do_paths_disagree_ || (k == 0 && estimate.spread > 0);
          continue;
        }
        if (k == 0) {
          first = abs(estimate.value);
          is_neutral_ = !estimate.feels_noise && first < error && limits.accuracy == 0 &&
                        limits.ends_on_budget && cell_[NoisyRows::observed] >= neutral_steps;
        }
        const double goal =
            limits.accuracy > 0 ? limits.accuracy : share() * larger(abs(estimate.value), first);
        const double margin = larger(goal, 4 * estimate.resolution);
        is_unsettled_ = is_unsettled_ || estimate.trend > margin;
        do_paths_disagree_ = do_paths_disagree_ || estimate.spread > margin;
        is_too_coarse_ = is_too_coarse_ || !is_finite(error);
        is_precise_ = is_precise_ && error <= goal;
        is_biased_ = is_biased_ ||
                     estimate.known_bias(factor_) > larger(goal, estimate.random_error(factor_));
        shortfall_ = larger(estimate.random_error(factor_) / goal, shortfall_);
        const int halvings = halvings_for(estimate, goal);
        halvings_ = halvings > halvings_ ? halvings : halvings_;
      }
      // Paths are still being absorbed, and what is left of them says little.
      is_unsettled_ =
          is_unsettled_ || (cell_.counts_absorbed
                                ? cell_.count_with(NoisyRows::was_absorbed) < absorbed_ && first > 0
                                : 2 * absorbed_ > cell_.paths - failed_);
    }

    /// Keeps the exponents in descending order.
    SHOAL_CALLED void insert(int k, double value, double error) const {
      double* values = out_.exponents + item_ * rows_.tangents;
      double* errors = out_.errors + item_ * rows_.tangents;
      for (; k > 0 && values[k - 1] < value; --k) {
        values[k] = values[k - 1];
        errors[k] = errors[k - 1];
      }
      values[k] = value;
      errors[k] = error;
    }

    [[nodiscard]] SHOAL_CALLED bool goes_on() const {
      const double h = cell_[NoisyRows::step];
      const int halvings = !schedule_.chooses_step()          ? 0
                           : is_unresolved_ && halvings_ < 2  ? 2
                           : is_too_coarse_ && halvings_ == 0 ? 1
                                                              : halvings_;
      const double shorter = h * power_of_two<double>(-halvings);
      if (!schedule_.decides()) {
        return halvings > 0 && schedule_.repeat(shorter);
      }
      // No length mends a step that is given and too long.
      const bool is_stuck =
          !schedule_.chooses_step() &&
          (is_too_coarse_ || is_unresolved_ || (is_biased_ && shortfall_ <= 1 && !is_early_));
      if (is_stuck || ((is_precise_ || is_neutral_) && !is_too_coarse_ && !is_unsettled_ &&
                       !do_paths_disagree_ && !is_unresolved_ && !is_early_)) {
        return false;
      }
      const bool may_lengthen = schedule_.chooses_step() && schedule_.coarseness() < 0.25;
      const double growth = smaller(1.5 * shortfall_ * shortfall_, 8.0);
      return halvings > 0
                 ? schedule_.go_on(shorter, larger(growth, 1.0))
                 : schedule_.go_on(may_lengthen ? schedule_.suited_step() : h, larger(growth, 2.0));
    }

    /// Exponent k, or zero if its sign is not established.
    [[nodiscard]] SHOAL_INLINE double signed_exponent(int k) const {
      const i64 at = item_ * rows_.tangents + k;
      const double bound = settings_.zero > 0 ? settings_.zero : 3 * out_.errors[at];
      return abs(out_.exponents[at]) <= bound ? 0 : out_.exponents[at];
    }

    /// That of the cloud into which one noise gathers all starts (Ledrappier and Young, 1988).
    [[nodiscard]] SHOAL_CALLED double kaplan_yorke() const {
      return kaplan_yorke_of(rows_.tangents, rows_.variables,
                             [&](int k) SHOAL_LAMBDA { return signed_exponent(k); });
    }

    /// Whether the paths stay on a fixed point, or where a variable is zero.
    [[nodiscard]] SHOAL_CALLED bool is_held() const {
      const Columns<double> path = cell_.path(0);
      bool rests = !settings_.is_map;
      for (int i = 0; i < rows_.variables; ++i) {
        if (path[rows_.value(NoisyRows::fine, i)] == 0 &&
            path[rows_.of(NoisyRows::start, i)] == 0 && path[rows_.of(NoisyRows::motion, i)] == 0) {
          return true;
        }
        rests = rests && path[rows_.of(NoisyRows::change, i)] == 0;
      }
      return rests;
    }

    [[nodiscard]] SHOAL_CALLED NoisyGrounds grounds() const {
      const bool has_underflowed =
          has_vanished_ || cell_.count_with(NoisyRows::has_underflowed) > 0;
      // Near a root's zero, the slopes have no mean.
      const bool is_singular = settings_.limits.has_root &&
                               cell_.count_with(NoisyRows::has_overshot) > 0 &&
                               (is_unsettled_ || do_paths_disagree_ || signed_exponent(0) == 0);
      return failed_ > 0               ? NoisyGrounds::none
             : has_underflowed         ? NoisyGrounds::underflow
             : is_singular             ? NoisyGrounds::singular
             : is_too_coarse_          ? NoisyGrounds::coarse_step
             : is_unresolved_          ? NoisyGrounds::unresolved
             : is_early_               ? NoisyGrounds::slow_forcing
             : is_unsettled_           ? NoisyGrounds::unsettled
             : do_paths_disagree_      ? NoisyGrounds::paths_disagree
             : signed_exponent(0) == 0 ? NoisyGrounds::near_zero
                                       : NoisyGrounds::averages;
    }

    [[nodiscard]] SHOAL_CALLED NoisyCaution caution() const {
      const bool grows = signed_exponent(0) > 0;
      const bool lacks_accuracy = settings_.limits.accuracy > 0 && !is_precise_;
      const bool was_shrunk = cell_.count_with(NoisyRows::is_unbounded) > 0;
      return cell_.count_with(NoisyRows::has_overshot) > 0    ? NoisyCaution::overshoot
             : cell_[NoisyRows::is_aperiodic] != 0            ? NoisyCaution::aperiodic
             : is_biased_                                     ? NoisyCaution::step_bias
             : was_shrunk && signed_exponent(0) < 0           ? NoisyCaution::excursions
             : was_shrunk                                     ? NoisyCaution::unbounded
             : grows && is_held()                             ? NoisyCaution::invariant_set
             : lacks_accuracy                                 ? NoisyCaution::imprecise
             : cell_.count_with(NoisyRows::has_reflected) > 0 ? NoisyCaution::reflected
                                                              : NoisyCaution::none;
    }

    /// On some grounds the averages mean nothing, or their scatter does not bound their error.
    SHOAL_CALLED void withdraw_exponents(NoisyGrounds why) const {
      for (i64 at = item_ * rows_.tangents; at < (item_ + 1) * rows_.tangents; ++at) {
        if (why == NoisyGrounds::underflow || why == NoisyGrounds::singular) {
          out_.exponents[at] = out_.errors[at] = not_a_number<double>();
        } else if (why != NoisyGrounds::none && (is_unresolved_ || is_early_)) {
          out_.errors[at] = infinity<double>();
        }
      }
    }

    SHOAL_CALLED void write() const {
      const auto put = [&](double* dataset, auto value) {
        if (dataset != nullptr) {
          dataset[item_] = static_cast<double>(value);
        }
      };
      const NoisyGrounds why = grounds();
      const double first = signed_exponent(0);
      const Regime regime = status_ == diverged                          ? Regime::divergent
                            : why != NoisyGrounds::averages              ? Regime::undecided
                            : first > 0                                  ? Regime::chaotic
                            : cell_.counts_absorbed && !is_finite(first) ? Regime::absorbed
                                                                         : Regime::synchronised;
      put(out_.status, status_);
      put(out_.regime, static_cast<int>(regime));
      put(out_.grounds, static_cast<int>(why));
      put(out_.caution, static_cast<int>(caution()));
      put(out_.dimension, why == NoisyGrounds::averages ? kaplan_yorke() : not_a_number<double>());
      put(out_.failed, failed_);
      put(out_.absorbed, has_vanished_ ? 0 : absorbed_);
      put(out_.step, cell_[NoisyRows::step]);
      put(out_.decided_at, why == NoisyGrounds::averages ? cell_.end() : not_a_number<double>());
      for (int i = 0; i < rows_.angles; ++i) {
        const bool turns = (settings_.turning >> i & 1) != 0 && failed_ < cell_.paths;
        const NoisyEstimate estimate =
            turns ? estimate_series(cell_, rows_.tangents + i)
                  : NoisyEstimate{not_a_number<double>(), not_a_number<double>()};
        out_.rotation[item_ * rows_.angles + i] = estimate.value;
        out_.rotation_error[item_ * rows_.angles + i] = estimate.error(factor_);
      }
      withdraw_exponents(why);
    }

    const Settings& settings_;
    NoisyRows rows_;
    const Outputs& out_;
    i64 item_;
    NoisyCell cell_;
    NoisySchedule schedule_;

    int status_ = ok;
    i64 failed_ = 0;
    i64 absorbed_ = 0;
    double factor_ = 1;    ///< The step's bias over the gap between the paths of a pair.
    double shortfall_ = 0; ///< The largest random error, over that which is wanted.
    int halvings_ = 0;
    bool is_precise_ = true;
    bool is_neutral_ = false;
    bool is_biased_ = false; ///< The step's bias is most of an error, and more than is wanted.
    bool is_too_coarse_ = false;
    bool is_unresolved_ = false;
    bool is_early_ = false;
    bool has_vanished_ = false; ///< A map's population or slope has underflowed to zero.
    bool is_unsettled_ = false;
    bool do_paths_disagree_ = false;
  };

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    Judge(launch, settings, item).run();
  }
};

} // namespace shoal::kernel
