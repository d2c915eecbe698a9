#include "host/analysis/orbit/records.hpp"

#include "host/analysis/orbit/period.hpp"
#include "host/base/append.hpp"
#include "host/base/text.hpp"

#include <algorithm>

namespace shoal {

void OrbitRecord::set_period(int returns_in_period) {
  period = returns_in_period;
  const int whole = period > 0 ? static_cast<int>(times.size()) / 2 / period * period : 0;
  period_time = whole > 0 ? (times.back() - times[times.size() - 1 - whole]) * period / whole : NAN;
}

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
               has_decider ? kernel::DecisionRows{n_}.count() : kernel::state_row + n_};
  rows_ = settings_.rows(n_);
  layout_.axes = {counted_axis("sample", "sample", samples_), variable_axis(model_)};
}

void OrbitAnalysis::seed_observer(Batch& batch) const {
  for (int k = 0; k < Observer::parts * n_; ++k) {
    batch.fill(rows_.low(k / n_, k % n_), INFINITY);
    batch.fill(rows_.high(k / n_, k % n_), -INFINITY);
  }
  const Column periods =
      strobe_ ? CellValues(model_, setup_.grid, batch.cells())(strobe_.node(model_)) : Column{{1}};
  for (std::int64_t place = 0; place < batch.count(); ++place) {
    batch.at(rows_.period(), place) = periods[place] > 0 ? periods[place] : INFINITY;
  }
}

/// What the ring holds of one kind of event: the states, or else one value each.
std::vector<double> OrbitAnalysis::ring(Batch& batch, std::int64_t place, Observer::Kind kind,
                                        bool states) const {
  const auto count = static_cast<std::int64_t>(batch.at(rows_.tally(kind), place));
  std::vector<double> values;
  for (std::int64_t number = std::max<std::int64_t>(count - settings_.ring, 0); number < count;
       ++number) {
    for (int i = 0; i < (states ? n_ : 1); ++i) {
      values.push_back(
          batch.at(states ? rows_.returned_state(number, i) : rows_.slot(kind, number), place));
    }
  }
  return values;
}

/// The turning points of a map are those of its iterates.
std::vector<double> OrbitAnalysis::turns_of(const std::vector<double>& states, double side) const {
  std::vector<double> turns;
  for (std::size_t k = n_ + settings_.observed; k + n_ < states.size(); k += n_) {
    if (side * (states[k] - states[k - n_]) > 0 && side * (states[k] - states[k + n_]) >= 0) {
      turns.push_back(states[k]);
    }
  }
  return turns;
}

OrbitRecord OrbitAnalysis::read_record(Batch& batch, std::int64_t place) const {
  OrbitRecord record;
  record.states = ring(batch, place, Observer::returns, true);
  record.times = ring(batch, place, Observer::returns);
  record.turns = {
      model_.is_map() ? turns_of(record.states, 1) : ring(batch, place, Observer::maxima),
      model_.is_map() ? turns_of(record.states, -1) : ring(batch, place, Observer::minima)};
  record.returns = batch.at(rows_.tally(Observer::returns), place);
  for (int i = 0; i < n_; ++i) {
    Interval& range = record.ranges.emplace_back();
    for (int part = 0; part < Observer::parts; ++part) {
      range.low = std::fmin(range.low, batch.at(rows_.low(part, i), place));
      range.high = std::fmax(range.high, batch.at(rows_.high(part, i), place));
    }
    record.end.push_back(batch.at(kernel::state_row + i, place));
  }
  return record;
}

std::vector<double> OrbitAnalysis::allowed_mismatch(const OrbitRecord& record) const {
  std::vector<double> allowed;
  for (int i = 0; i < n_; ++i) {
    // The time of a maximum is less certain than its value, and the other variables change in
    // proportion to that time. They get 30 times the tolerance.
    const double slack =
        settings_.returns == Observer::at_maxima && i != settings_.observed ? 30 : 1;
    allowed.push_back(slack * std::max(match_ * record.ranges[i].width(),
                                       settings_.ripple * std::abs(record.end[i])));
  }
  return allowed;
}

void OrbitAnalysis::set_closed_period(Batch& batch, std::int64_t place, double time,
                                      OrbitRecord& record) const {
  const bool is_strobed = settings_.returns == Observer::by_strobe;
  const double strobe = batch.at(rows_.period(), place);
  int period = is_strobed
                   ? strobes_in_period(strobe, time, model_.is_forced() ? 1e-9 : match_, longest_)
                   : returns_in_period(record.times, time, longest_);
  // A forcing such as sin(t)^2 repeats twice as often as its terms.
  if (model_.is_forced() && period > 0) {
    std::vector<double> allowed = allowed_mismatch(record);
    std::ranges::transform(allowed, allowed.begin(), [](double value) { return value / 30; });
    const int least = least_repeat(record.states, allowed, period);
    time *= static_cast<double>(least) / period;
    period = least;
  }
  // A variable that rests while the others go round has no maxima to count.
  record.period = settings_.returns == Observer::at_maxima && record.times.size() < 2 ? 1 : period;
  record.period_time = record.period < 0 ? NAN : is_strobed ? period * strobe : time;
}

void OrbitAnalysis::set_fixed(double time, OrbitRecord& record) const {
  const double value = record.end[settings_.observed];
  record.turns = {{{value}, {value}}};
  record.set_period(0);
  if (settings_.returns != Observer::by_strobe) {
    record.states = record.end;
    record.times = {time};
  }
}

void OrbitAnalysis::add_cell(int status, const OrbitRecord& record, Cells& cells) const {
  cells[status_dataset].push_back(status);
  cells[returns_].push_back(record.returns);
  cells[period_].push_back(record.period);
  cells[period_time_].push_back(record.period_time);
  for (int i = 0; i < n_; ++i) {
    cells[lowest_].push_back(record.ranges.empty() ? NAN : record.ranges[i].low);
    cells[highest_].push_back(record.ranges.empty() ? NAN : record.ranges[i].high);
  }
  put_last(cells[maxima_], record.turns[0], 1);
  put_last(cells[minima_], record.turns[1], 1);
  put_last(cells[section_], record.states, n_);
  put_last(cells[section_time_], record.times, 1);
}

void OrbitAnalysis::put_last(std::vector<double>& out, std::span<const double> values,
                             std::size_t width) const {
  const std::size_t kept = std::min(values.size(), samples_ * width);
  append(out, values.last(kept));
  out.resize(out.size() + samples_ * width - kept, NAN);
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
