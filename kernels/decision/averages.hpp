// Reads an epoch of Benettin's algorithm: the exponents, their errors, and the regime that they
// show.
#pragma once

#include "kernels/decision/cell.hpp"
#include "kernels/systems/plain.hpp"

namespace shoal::kernel {

template <class Model>
class Averages {
public:
  /// The first epoch's blocks have this many legs, and each later one's at least twice as many.
  static constexpr int first_block_legs = 2;

  // NOLINTNEXTLINE(*-member-init): each array is filled before it is read
  SHOAL_INLINE explicit Averages(const JudgedCell<Model>& cell)
      : cell_(cell), blocks_(static_cast<int>(cell[Value::legs_done] / cell[Value::block_legs])) {}

  /// The tolerance that the run needs, which read() may find to be tighter than its own.
  [[nodiscard]] SHOAL_INLINE double needed_tolerance() const { return needed_; }

  /// Leaves the exponents and a proposal, and `averages` as the grounds if that can be the verdict.
  /// False if the Jacobian was not finite.
  SHOAL_CALLED bool read() {
    if (blocks_ < 4 * window) { // It was cut short by --max-time.
      return true;
    }
    duration_ = growth_since(1, cell_.vectors());
    for (int k = 0; k < cell_.vectors(); ++k) {
      measure(k);
      if (!(growth_[k] < infinity<double>())) {
        return false;
      }
    }
    compare_ranges();
    cell_.set(Value::grounds, Grounds::unsettled);
    const bool is_bounded = abs(late_[0]) <= bounded_growth && variance_[0] <= bounded_variance;
    if (growth_[0] > 0 && !is_bounded) {
      read_expanding();
    } else {
      read_regular();
    }
    return true;
  }

  /// After read(), on a point or a closed orbit. There ln |v| is a straight line with a bounded
  /// swing, once the vectors have turned. So the later half gives the exponents, and their errors
  /// are its scatter about that line and its gap to the quarter before.
  SHOAL_CALLED void read_as_settled() const {
    if (blocks_ < DecisionRows::blocks) {
      return;
    }
    const int n = cell_.vectors();
    const int early = middle() / 2;
    double exponents[capacity];
    double errors[capacity];
    for (int k = 0; k < n; ++k) {
      const double rate = exponents[k] = rate_since(middle(), k);
      double scatter = 0;
      for (int block = middle(); block < blocks_; ++block) {
        const double off =
            mean(block, k, 1) - mean(middle(), k) - rate * (mean(block, n, 1) - mean(middle(), n));
        scatter = larger(abs(off), scatter);
      }
      errors[k] =
          abs(rate - rate_since(early, k)) * 2 + (scatter + 0.125) / growth_since(middle(), n);
    }
    add_bias(exponents, errors);
    cell_.report(exponents, errors);
  }

private:
  static constexpr int capacity = JudgedCell<Model>::capacity;
  static constexpr int window = 4; ///< Blocks whose mean smooths the swings of a length.
  /// Shear stretches a vector in proportion to t, or t^2 at the most. In the later half of an
  /// epoch, its logarithm then grows by ln 2 or ln 4. What stays within these is a zero exponent.
  static constexpr double bounded_growth = 2;
  static constexpr double bounded_variance = 4;
  /// A sign counts once it is this many errors from zero.
  static constexpr double certain = 5;
  /// The tolerance where something is conserved. Errors in that quantity add up and never decay.
  static constexpr double conserving_tolerance = 1e-9;

  /// Of ln |v_k| over `count` blocks from this one on; for k = n, of the time.
  [[nodiscard]] SHOAL_CALLED double mean(int block, int k, int count = window) const {
    double sum = 0;
    for (int next = block; next < block + count; ++next) {
      sum += cell_.columns[cell_.rows().block(next, k)];
    }
    return sum / (count * cell_[Value::block_legs]);
  }
  /// Its growth from the window that starts at this block to the last window.
  [[nodiscard]] SHOAL_CALLED double growth_since(int block, int k) const {
    const double last = mean(blocks_ - window, k);
    return is_finite(last) ? last - mean(block, k) : last;
  }
  [[nodiscard]] SHOAL_INLINE double rate_since(int block, int k) const {
    return growth_since(block, k) / growth_since(block, cell_.vectors());
  }
  [[nodiscard]] SHOAL_INLINE int middle() const { return (blocks_ - window) / 2; }

  /// ln |v| is a drift, a random walk and a bounded swing. The means of neighbouring windows differ
  /// with 2/3 of the walk's variance over one window (Working, Econometrica 28 (1960) 916). This
  /// gives the variance of the epoch's growth from windows of `width` blocks. Taking out the drift
  /// takes a share of it too, which the last factor puts back.
  [[nodiscard]] SHOAL_CALLED double variance_from(int width, int k) const {
    const int n = cell_.vectors();
    double squares = 0;
    for (int block = 1; block + 2 * width <= blocks_; ++block) {
      const double rise = mean(block + width, k, width) - mean(block, k, width);
      const double time = mean(block + width, n, width) - mean(block, n, width);
      const double excess = rise - growth_[k] / duration_ * time;
      squares += excess * excess;
    }
    const double span = blocks_ - 1 - window;
    return 1.5 * squares / (blocks_ - 2 * width) * span / width / (1 - 1.5 * width / span);
  }

  /// Single blocks give the steadier estimate. But swings inflate it, and correlations beyond a
  /// block escape it, so it is kept between once and twice that from whole windows.
  SHOAL_CALLED void measure(int k) {
    growth_[k] = growth_since(1, k);
    late_[k] = growth_since(middle(), k);
    const double coarse = variance_from(window, k);
    variance_[k] =
        is_finite(growth_[k]) ? larger(smaller(variance_from(1, k), 2 * coarse), coarse) : 0;
  }

  /// Compares each variable's range with that in the last epoch, which was at most half as long.
  SHOAL_CALLED void compare_ranges() {
    is_similar_ = is_steady_ = is_still_ = only_counts_ = true;
    for (int i = 0; i < cell_.size(); ++i) {
      const double extent = cell_(Each::extent, i);
      const double before = cell_(Each::epoch_high, i) - cell_(Each::epoch_low, i);
      const double shift = larger(abs(cell_(Each::low, i) - cell_(Each::epoch_low, i)),
                                  abs(cell_(Each::high, i) - cell_(Each::epoch_high, i)));
      const bool has_died = extent <= before / 16 || extent <= 64 * cell_(Each::noise, i);
      const bool winds =
          (cell_.settings.winding >> i & 1) != 0 && shift > extent / 4 && extent > 1.25 * before;
      is_similar_ =
          is_similar_ && (has_died || winds || (extent < 4 * before && before < 4 * extent));
      is_steady_ = is_steady_ && (has_died || winds || shift <= extent / 50);
      is_still_ = is_still_ && has_died;
      only_counts_ =
          only_counts_ && (has_died || (winds && (cell_.settings.counters >> i & 1) != 0));
      winding_ += winds ? 1 : 0;
      rounds_ += cell_.goes_round(i) ? 1 : 0;
      cell_(Each::epoch_low, i) = cell_(Each::low, i);
      cell_(Each::epoch_high, i) = cell_(Each::high, i);
    }
  }

  /// Adds the bias of the integration to the errors, and returns that of the first exponent. It is
  /// what the local errors can add up to, or what a flow's zero exponent shows. With fixed steps,
  /// the vectors' volume also misses Liouville's formula, mostly in the fastest directions.
  SHOAL_CALLED double add_bias(double* exponents, double* errors) const {
    const int n = cell_.vectors();
    double off_zero = cell_.is_free_flow() && !is_still_ ? infinity<double>() : 0;
    double deficit = -cell_[Value::volume];
    double fastest = 0;
    double lowest = infinity<double>();
    for (int k = 0; k < n; ++k) {
      lowest = smaller(exponents[k], lowest);
      off_zero = smaller(larger(abs(exponents[k]) - 2 * errors[k], 0.0), off_zero);
      deficit += cell_.has_delays() ? 0 : cell_.vector_growth(k);
      fastest = larger(abs(exponents[k]), fastest);
    }
    // With delays, the zero may lie beyond the exponents that are measured.
    off_zero = cell_.has_delays() && lowest > 0 ? 0 : off_zero;
    const bool has_deficit =
        !cell_.settings.is_adaptive && !cell_.model.is_map() && is_finite(deficit) && fastest > 0;
    const double shared = larger(cell_.task_error() / cell_.task_duration(), off_zero);
    for (int k = 0; k < n; ++k) {
      const double own =
          has_deficit ? abs(deficit / cell_.task_duration() * exponents[k]) / fastest
          : cell_.has_delays()
              ? smaller(tangent_leeway * cell_[Value::tolerance], 1e-3) * abs(exponents[k])
              : 0;
      errors[k] = is_finite(exponents[k]) ? errors[k] + shared + own : 0;
    }
    return shared;
  }

  [[nodiscard]] SHOAL_CALLED bool meets_accuracy(const double* errors) const {
    return largest_of(cell_.vectors(), errors) <= cell_.settings.accuracy;
  }

  SHOAL_INLINE void tighten_to(double tolerance) {
    needed_ = smaller(larger(tolerance, cell_.finest_tolerance()), needed_);
  }

  /// Epochs that agree are pooled. Each adds an error of 1 to the growth, for the turning of the
  /// vectors and the swings of their lengths.
  SHOAL_CALLED void pool(double* exponents, double* errors) const {
    const double time = cell_[Value::pooled_time];
    const double gap = growth_[0] / duration_ - cell_(Each::pooled_growth, 0) / time;
    const double spread = (variance_[0] + 1) / (duration_ * duration_) +
                          (cell_(Each::pooled_variance, 0) + 1) / (time * time);
    if (!(time > 0 && is_similar_ && gap * gap <= 16 * spread)) {
      cell_[Value::pooled_time] = cell_[Value::pooled_work] = cell_[Value::pooled_epochs] = 0;
      cell_.fill(Each::pooled_growth, 0);
      cell_.fill(Each::pooled_variance, 0);
    }
    const double whole = cell_[Value::pooled_time] += duration_;
    const double epochs = cell_[Value::pooled_epochs] += 1;
    cell_[Value::pooled_work] += cell_.task_steps();
    for (int k = 0; k < cell_.vectors(); ++k) {
      exponents[k] = (cell_(Each::pooled_growth, k) += growth_[k]) / whole;
      errors[k] = sqrt((cell_(Each::pooled_variance, k) += variance_[k]) + epochs * epochs) / whole;
    }
  }

  SHOAL_CALLED void read_expanding() {
    const int n = cell_.vectors();
    double exponents[capacity];
    double errors[capacity];
    pool(exponents, errors);
    const double bias = add_bias(exponents, errors);
    cell_.report_measured(exponents, errors);
    const double lead = exponents[0];
    const double accuracy = cell_.settings.accuracy;
    if (is_similar_ && bias > (accuracy > 0 ? smaller(accuracy / 2, lead / 50) : lead / 50)) {
      tighten_to(needed_ / 16);
    }
    const bool keeps_volume = abs(cell_[Value::volume]) < growth_[0] / 100;
    if (keeps_volume && growth_[0] > bounded_growth) {
      tighten_to(conserving_tolerance);
    }
    const double second = n > 1 && exponents[1] > 0 ? exponents[1] / errors[1] : 0;
    cell_.set(Value::proposal, second > certain - 1 ? Regime::hyperchaotic : Regime::chaotic);
    // The evidence for chaos is growth by exp(40) within a steady range. The error need only show
    // the sign, since laminar phases make it large. Chaos that has died out shows in the last
    // quarter. Leaving an unstable point or cycle gives a positive exponent too, but not two epochs
    // with similar ranges.
    const bool lasts = rate_since(blocks_ - 3 * window, 0) > lead / 4;
    const double patience = cell_.settings.patience;
    if (cell_[Value::pooled_epochs] < 2 || !lasts || is_still_ || lead < 3.5 * errors[0]) {
      return;
    }
    const bool is_long = lead * cell_[Value::pooled_time] >= 40 * patience &&
                         cell_[Value::pooled_work] >= 6000 * patience;
    // Beside a much faster rate, 1 % would take long. After some work, less is accepted.
    const double work = cell_[Value::pooled_work];
    const double fastest = cell_.is_stiff() || cell_.has_delays() ? 0 : -exponents[n - 1];
    const double enough =
        work < 30'000 ? lead / 100 : larger(fastest / 500, lead / (work < 250'000 ? 20 : 10));
    const bool is_accurate = accuracy > 0 ? meets_accuracy(errors) : errors[0] <= enough;
    const bool is_ambiguous =
        second < certain &&
        (second > certain / 2 || (has_spare_zero(exponents, errors) && errors[1] > lead / 100));
    // Imprecise chaos becomes the verdict at the limit, which it must not if it may be hyperchaos.
    const bool is_open =
        is_ambiguous && (second > certain / 2 || (errors[1] > lead / 20 && !keeps_volume));
    cell_.set(Value::grounds, is_open                                   ? Grounds::unsettled
                              : is_long && is_accurate && !is_ambiguous ? Grounds::averages
                                                                        : Grounds::imprecise);
  }

  /// Whether more exponents may be zero than a flow's own, so that one of them may be positive.
  [[nodiscard]] SHOAL_CALLED bool has_spare_zero(const double* exponents,
                                                 const double* errors) const {
    // A bounded flow needs its last exponent to be negative.
    const bool is_free = cell_.model.is_map() || cell_.settings.has_resets || cell_.has_delays();
    const int candidates = cell_.vectors() - (is_free ? 0 : 1);
    int zeros = 0;
    for (int k = 1; k < candidates; ++k) {
      zeros += abs(exponents[k]) < certain * errors[k] ? 1 : 0;
    }
    return zeros > own_zeros();
  }
  [[nodiscard]] SHOAL_INLINE int own_zeros() const {
    return (cell_.is_free_flow() ? 1 : 0) + cell_.settings.tallies;
  }

  /// No exponent is positive, and Newton's method has found nothing. The motion is on a torus, or
  /// on a cycle along which an angle winds, or it is still settling.
  SHOAL_CALLED void read_regular() {
    const int n = cell_.vectors();
    double exponents[capacity];
    double errors[capacity];
    int zeros = 0;
    double neutral_growth = 0;
    bool is_clear = true;
    bool is_accurate = true;
    for (int k = 0; k < n; ++k) {
      const bool is_zero = abs(late_[k]) <= bounded_growth && variance_[k] <= bounded_variance;
      const int from = is_zero ? middle() : 1;
      exponents[k] = rate_since(from, k);
      errors[k] = sqrt(variance_[k] * (is_zero ? 0.5 : 1) + 1) / growth_since(from, n);
      zeros += is_zero ? 1 : 0;
      neutral_growth += is_zero ? late_[k] : 0;
      is_clear = is_clear && (is_zero || exponents[k] < -2 * certain * errors[k]);
      is_accurate = is_accurate && (is_zero || errors[k] <= -exponents[k] / 100);
    }
    const double bias = add_bias(exponents, errors);
    cell_.report_measured(exponents, errors);
    cell_[Value::pooled_time] = 0;
    const int spare = zeros - own_zeros();
    const bool is_spiral = cell_[Value::is_spiral] != 0;
    const bool conserves =
        spare > 1 || (spare > 0 && abs(cell_[Value::volume]) < 4 * bounded_growth);
    if (conserves && is_similar_ && !is_still_ && !is_spiral) {
      tighten_to(conserving_tolerance);
    }
    if (cell_.settings.accuracy > 0 && bias > cell_.settings.accuracy / 2) {
      tighten_to(needed_ / 16);
    }
    // Shear keeps volumes, so the zero exponents must add up to far less than each may be.
    is_clear = is_clear && (spare == 0 || abs(neutral_growth) <= bounded_growth / 8) &&
               !(zeros == n && is_damped());
    // Steps can lock on to a rotation and miss its extremes. Its exponents are evidence enough.
    const bool has_settled = is_steady_ || (is_similar_ && spare == 0 && winding_ > 0);
    const Regime regime = is_clear && has_settled ? regime_of(spare, is_spiral) : Regime::undecided;
    const bool agrees = regime == cell_.template get<Regime>(Value::proposal);
    cell_.set(Value::proposal, regime);
    // The steps' errors can keep a cycle from closing, if it is weakly stable or magnifies them.
    const bool should_close = spare == 0 && winding_ == 0 && !is_still_;
    if (is_steady_ && cell_[Value::block_legs] >= 16 &&
        (spare > 0 ? regime == Regime::undecided
                   : should_close && regime != Regime::quasiperiodic)) {
      tighten_to(cell_.settings.tolerance / 100);
    }
    if (regime == Regime::undecided) {
      return;
    }
    // Nothing tells the angle of a cycle in polar coordinates from a running total at rest.
    if (only_counts_ && winding_ > 0) {
      cell_.set(Value::grounds, agrees ? Grounds::drifting : Grounds::unsettled);
      return;
    }
    // Only time tells a torus from weak chaos or a slow spiral: 16,000 iterations, or 500 turns.
    const double turns = 500 * cell_[Value::turn_steps] / (DecisionRows::blocks * leg_steps);
    const double least_legs = spare == 0 && winding_ > 0 ? 0
                              : cell_.model.is_map()     ? 16
                                                     : larger(floor(smaller(turns, 512.0)), 64.0);
    const bool is_long = cell_[Value::block_legs] >= least_legs && blocks_ == DecisionRows::blocks;
    is_accurate = cell_.settings.accuracy > 0 ? meets_accuracy(errors) : is_accurate;
    cell_.set(Value::grounds,
              agrees && is_long && is_accurate ? Grounds::averages : Grounds::unsettled);
    cell_[Value::block_legs] = larger(cell_[Value::block_legs], floor(least_legs / 2 + 0.5));
  }

  /// The volume is known far better than any one exponent. Weak damping changes it at a steady
  /// rate, while on a torus it only swings.
  [[nodiscard]] SHOAL_CALLED bool is_damped() const {
    const auto rate_of_volume = [&](int block) SHOAL_LAMBDA {
      double rate = 0;
      for (int k = 0; k < cell_.vectors(); ++k) {
        rate += rate_since(block, k);
      }
      return rate;
    };
    const double rate = rate_of_volume(1);
    bool is_damped =
        abs(rate) * duration_ > 10 * (cell_.task_error() + cell_.rounding() * cell_.task_steps());
    for (int block = 2; block <= middle() && is_damped; ++block) {
      is_damped = abs(rate_of_volume(block) - rate) < abs(rate) / 16;
    }
    return is_damped;
  }

  /// `spare` counts the zero exponents beyond the one along a flow.
  [[nodiscard]] SHOAL_INLINE Regime regime_of(int spare, bool is_spiral) const {
    if (is_still_) { // Without forcing, that is for the eigenvalues to say.
      return spare == 0 && !cell_.is_autonomous() ? Regime::fixed_point : Regime::undecided;
    }
    const bool is_flat = cell_.is_free_flow() && !cell_.settings.has_resets && !cell_.has_delays();
    if (spare < 0 || (is_flat && cell_.size() == 1 && winding_ + rounds_ == 0)) {
      return Regime::undecided;
    }
    if (spare == 0) {
      return is_finite(cell_[Value::forcing_period]) ? Regime::periodic : Regime::quasiperiodic;
    }
    if (is_flat && cell_.size() == 2 && winding_ + rounds_ < 2) {
      // The plane holds no torus. Adaptive steps can close a neutral cycle exactly.
      return winding_ > 0 || !cell_.settings.is_adaptive ? Regime::periodic : Regime::undecided;
    }
    return is_spiral && winding_ == 0 ? Regime::undecided : Regime::quasiperiodic;
  }

  const JudgedCell<Model>& cell_;
  int blocks_; ///< That are complete.
  double needed_ = cell_[Value::run_tolerance];
  double duration_ = 0;
  double growth_[capacity];   ///< Of ln |v_k| over the epoch,
  double variance_[capacity]; ///< the variance of that,
  double late_[capacity];     ///< and its growth in the later half.
  bool is_similar_ = false;   ///< The ranges are within a factor of 4 of the last epoch's,
  bool is_steady_ = false;    ///< or within 2 %.
  bool is_still_ = false;     ///< All of them have died away.
  bool only_counts_ = false;  ///< All but those of counters have.
  int winding_ = 0;           ///< Variables that keep growing, and may be angles.
  int rounds_ = 0;            ///< Known angles that go round.
};

} // namespace shoal::kernel
