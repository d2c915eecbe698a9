#include "host/analysis/basins/survey.hpp"

#include <algorithm>

namespace shoal {

/// A fixed point takes 2 samples. A transient can follow a cycle for about as long as the cycle
/// takes to attract it, so a cycle takes those within 4/|lambda|, for its largest nonzero exponent.
/// A trajectory can linger beside chaos or a torus before it leaves, so those take 40.
double Survey::samples_needed(const Attractor& attractor) const {
  if (attractor.regime != Regime::periodic) {
    return attractor.regime == Regime::fixed_point ? 2 : 40;
  }
  const bool has_own_zero = attractor.exponents[0] > -3 * attractor.errors[0] && n_ > 1;
  const double time = 4 / std::abs(attractor.exponents[has_own_zero ? 1 : 0]);
  return std::clamp(time / sample_times_.back() * static_cast<double>(sample_times_.size()), 5.0,
                    64.0);
}

/// A cell's streak counts the sample times at which it was on one attractor, and halves at a miss.
void Survey::sample(Batch& batch, const Catalogue& catalogue, double time, Fates& fates) const {
  std::vector<double>& labels = fates.labels;
  std::vector<double>& streaks = fates.streaks;
  std::vector<double>& ends = fates.ends;
  std::vector<double>& decided = fates.decided_at;
  labels.resize(batch.count(), undecided_label);
  streaks.resize(batch.count());
  ends.resize(batch.count() * n_);
  decided.resize(batch.count(), NAN);
  for (std::int64_t place = 0; place < batch.count(); ++place) {
    if (batch.status(place) != kernel::ok) {
      continue;
    }
    for (int i = 0; i < n_; ++i) {
      ends[place * n_ + i] = batch.at(kernel::state_row + i, place);
    }
    const int index =
        catalogue.recognise(group_of(setup_.grid, batch.cells()[place]), &ends[place * n_]);
    streaks[place] = index < 0                ? std::floor(streaks[place] / 2)
                     : index == labels[place] ? streaks[place] + 1
                                              : 1;
    labels[place] = index < 0 ? labels[place] : index;
    if (labels[place] < 0) {
      continue;
    }
    const Attractor& attractor = catalogue[static_cast<int>(labels[place])];
    const double needed = samples_needed(attractor);
    const bool is_last = time == sample_times_.back();
    if (is_last ? streaks[place] >= needed / (attractor.regime == Regime::periodic ? 2 : 8)
                : attractor.attracts && streaks[place] >= needed) {
      batch.at(kernel::status_row, place) = kernel::first_outcome;
      decided[place] = attractor.attracts ? time : NAN;
    }
  }
}

Survey::Fates Survey::run(Batch& batch, const std::vector<std::int64_t>& cells,
                          const Catalogue& catalogue) const {
  using Phase = kernel::LyapunovPhase;
  batch.prepare(kernel::state_row + n_, bundles_in(cells));
  auto fates = batch.play<Fates>({}, [&](std::int64_t round, Fates& kept) {
    batch.advance(round == 0 ? 0 : sample_times_[round - 1], sample_times_[round],
                  Phase{Phase::settling});
    if (batch.running() > 0 || setup_.method.is_adaptive) {
      batch.edit([&] { sample(batch, catalogue, sample_times_[round], kept); });
    }
    return round + 1 < std::ssize(sample_times_);
  });
  for (std::int64_t place = 0; place < batch.count(); ++place) {
    const int status = batch.status(place);
    double& label = fates.labels[place];
    const bool is_placed =
        status == kernel::first_outcome && catalogue[static_cast<int>(label)].attracts;
    const Regime regime = is_placed                    ? catalogue[static_cast<int>(label)].regime
                          : status == kernel::diverged ? Regime::divergent
                                                       : Regime::undecided;
    label = is_placed ? label : status == kernel::diverged ? divergent_label : undecided_label;
    fates.regimes.push_back(static_cast<double>(regime));
    fates.statuses.push_back(status);
  }
  return fates;
}

} // namespace shoal
