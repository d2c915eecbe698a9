#include "host/analysis/basins/survey.hpp"

#include <algorithm>

namespace shoal {

/// A transient can shadow a cycle for about as long as the cycle takes to pull it in. Chaos has a
/// blurred outline, and a trajectory can linger beside it before it leaves.
double Survey::looks_needed(const Attractor& attractor) const {
  if (attractor.regime != Regime::periodic) {
    return attractor.regime == Regime::fixed_point ? 2 : 40;
  }
  const bool has_own_zero = attractor.exponents[0] > -3 * attractor.errors[0] && n_ > 1;
  const double time = 4 / std::abs(attractor.exponents[has_own_zero ? 1 : 0]);
  return std::clamp(time / looks_.back() * static_cast<double>(looks_.size()), 5.0, 64.0);
}

/// A cell's streak counts the looks at which it was on one attractor, and halves at a miss.
void Survey::look(Batch& batch, const Catalogue& catalogue, double time, Harvest& harvest) const {
  std::vector<double>& labels = harvest["attractor"];
  std::vector<double>& streaks = harvest["streak"];
  std::vector<double>& ends = harvest["end"];
  std::vector<double>& decided = harvest["decided_at"];
  labels.resize(batch.count(), undecided);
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
    const int index = catalogue.recognise(
        static_cast<double>(scouting_.group_of(batch.cells()[place])), &ends[place * n_]);
    streaks[place] = index < 0                ? std::floor(streaks[place] / 2)
                     : index == labels[place] ? streaks[place] + 1
                                              : 1;
    labels[place] = index < 0 ? labels[place] : index;
    if (labels[place] < 0) {
      continue;
    }
    const Attractor& attractor = catalogue[static_cast<int>(labels[place])];
    const double needed = looks_needed(attractor);
    const bool is_last = time == looks_.back();
    if (is_last ? streaks[place] >= needed / (attractor.regime == Regime::periodic ? 2 : 8)
                : attractor.attracts && streaks[place] >= needed) {
      batch.at(kernel::status_row, place) = kernel::first_outcome;
      decided[place] = attractor.attracts ? time : NAN;
    }
  }
}

Harvest Survey::run(Batch& batch, const std::vector<std::int64_t>& cells,
                    const Catalogue& catalogue) const {
  using Settings = kernel::Lyapunov::Settings;
  batch.prepare(kernel::state_row + n_, bundles_in(cells));
  Harvest harvest = batch.play({}, [&](std::int64_t round, Harvest& kept) {
    batch.advance(round == 0 ? 0 : looks_[round - 1], looks_[round], Settings{Settings::settling});
    if (batch.running() > 0 || setup_.method.is_adaptive) {
      batch.edit([&] { look(batch, catalogue, looks_[round], kept); });
    }
    return round + 1 < std::ssize(looks_);
  });
  for (std::int64_t place = 0; place < batch.count(); ++place) {
    const int status = batch.status(place);
    double& label = harvest["attractor"][place];
    const bool is_placed =
        status == kernel::first_outcome && catalogue[static_cast<int>(label)].attracts;
    const Regime regime = is_placed                    ? catalogue[static_cast<int>(label)].regime
                          : status == kernel::diverged ? Regime::divergent
                                                       : Regime::undecided;
    label = is_placed ? label : status == kernel::diverged ? divergent : undecided;
    harvest["regime"].push_back(static_cast<double>(regime));
    harvest["status"].push_back(status == kernel::first_outcome ? kernel::ok : status);
    harvest["is unplaced"].push_back(status == kernel::ok ? 1 : 0);
  }
  return harvest;
}

} // namespace shoal
