#include "host/analysis/orbit/records.hpp"

#include "host/base/text.hpp"

#include <algorithm>

namespace shoal {

OrbitAnalysis::OrbitAnalysis(Setup& setup, const OrbitSettings& settings, bool has_decider)
    : CellAnalysis(setup), model_(setup.model), n_(model_.size()),
      strobe_time_(settings.strobe.fit_step(setup)), is_match_given_(settings.match.is_given()),
      strobe_(settings.strobe.period) {
  if (strobe_ && model_.source.section) {
    throw InputError(settings.section.place(),
                     "--section and --strobe both choose the samples. Keep one of the two.");
  }
  longest_ = static_cast<int>(settings.max_period.within(64, 1, 4096));
  samples_ = static_cast<int>(
      settings.samples.within(setup.grid.axes().size() > 1 && setup.grid.cells() > 10'000 ? 4
                              : setup.grid.cells() > 1                                    ? 200
                                                                                          : 2000,
                              1, 100'000));
  const double ripple = std::max(setup.is_single() ? 3e-6 : 1e-11, 10 * setup.stepping.tolerance);
  match_ = settings.match.positive(setup.is_single() ? 300 * 3e-6 : std::max(1e-4, 30 * ripple));
  settings_ = {-1,
               std::max(samples_, 2 * longest_ + 32),
               settings.observe.among(0, names_of(model_.variables)),
               model_.source.section        ? Observer::on_section
               : strobe_ || model_.is_map() ? Observer::by_strobe
                                            : Observer::at_maxima,
               ripple,
               has_decider ? Decider::rows_for(model_).count() : kernel::state_row + n_,
               model_.has_angles()};
  rows_ = settings_.rows(n_);
  layout_.axes = {counted_axis("sample", "sample", samples_), variable_axis(model_)};
  rotation_.emplace(setup, layout_, rows_.count());
}

void OrbitAnalysis::seed(TapeWriter& tape) const {
  for (int k = 0; k < Observer::parts * n_; ++k) {
    tape.store(rows_.low(k / n_, k % n_), INFINITY);
    tape.store(rows_.high(k / n_, k % n_), -INFINITY);
  }
  for (int i = 0; i < n_; ++i) {
    if (model_.variables[i].is_angle()) {
      tape.store(rows_.circle(i), tape.terms_of(model_.graph)(model_.variables[i].circle));
    }
  }
  rotation().seed(tape);
  const Term period = strobe_ ? tape.terms_of(model_.graph)(strobe_.node(model_)) : 1;
  tape.store(rows_.period(), choose(less(0, period), period, INFINITY));
}

kernel::OrbitReading OrbitAnalysis::reading(const Batch& batch) const {
  const auto at = [&](DatasetId dataset) { return output(batch, dataset); };
  return {settings_,
          n_,
          longest_,
          samples_,
          match_,
          model_.is_map(),
          model_.is_forced(),
          at(status_dataset),
          at(returns_),
          at(period_),
          at(period_time_),
          at(lowest_),
          at(highest_),
          at(maxima_),
          at(minima_),
          at(section_),
          at(section_time_)};
}

std::vector<DatasetId> OrbitAnalysis::compared() const {
  return {status_dataset, period_, lowest_, highest_};
}

bool OrbitAnalysis::differ(const Cells& up, const Cells& down, std::size_t cell) const {
  const auto both = [&](DatasetId dataset, std::size_t k) {
    return std::pair(up[dataset][k], down[dataset][k]);
  };
  const auto [period, other] = both(period_, cell);
  bool differs = up[status_dataset][cell] != down[status_dataset][cell] ||
                 (period != other && std::min(period, other) >= 0);
  for (std::size_t k = cell * n_; k < (cell + 1) * n_; ++k) {
    const auto [low, other_low] = both(lowest_, k);
    const auto [high, other_high] = both(highest_, k);
    // The ranges must agree to 2 %, or to 20 % without a period, where a finite run only samples
    // the range.
    const double slack =
        (std::min(period, other) < 0 ? 0.2 : 0.02) * std::max(high - low, other_high - other_low) +
        1e-3 * std::abs(high) + 1e-9;
    differs = differs || std::abs(low - other_low) > slack || std::abs(high - other_high) > slack;
  }
  return differs;
}

} // namespace shoal
