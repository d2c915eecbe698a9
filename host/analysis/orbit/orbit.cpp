#include "host/analysis/orbit/orbit.hpp"

#include "host/analysis/common/cell_analysis.hpp"
#include "host/analysis/common/strobe.hpp"
#include "host/analysis/orbit/period.hpp"
#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/device/reference.hpp"
#include "kernels/observers/orbit.hpp"

#include <algorithm>

namespace shoal {
namespace {

struct OrbitSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  Word observe =
      word("observe", "VAR", "The variable whose maxima and minima are kept (default: the first)");
  StrobeSettings strobe{*this};
  Given section = text("section", "EXPR", "Record the state where this rises through zero");
  Count samples = count("samples", "N", "How many of the last samples to store");
  Count max_period = count("max-period", "N", "The longest period to look for (default 64)");
  Number match =
      number("match", "EPS", "Returns within this share of the range are equal (default 1e-4)");

  [[nodiscard]] Traits traits() const override { return {.follows = true}; }
  [[nodiscard]] const Given* size_flag() const override { return &samples; }

  /// A section that the user asks for replaces a period that the model suggests, and the reverse.
  void amend(ModelSource& source) override {
    if (strobe.flag.prevails_over(section)) {
      strobe.add_to(source);
    }
    if (section.prevails_over(strobe.flag)) {
      source.section = section.text();
      section.record(section.text().text);
    }
  }

  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

class Orbit : public CellAnalysis {
  using Observer = kernel::Orbit;

public:
  Orbit(Setup& setup, const OrbitSettings& settings)
      : CellAnalysis(setup), model_(setup.model), n_(model_.size()),
        strobe_(settings.strobe.period) {
    const double strobe = settings.strobe.fit_step(setup);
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
    read_times(setup, strobe);
    const double noise = setup.is_single() ? 3e-6 : std::max(1e-11, 10 * setup.stepping.tolerance);
    match_ = settings.match.positive(std::max(1e-4, (setup.is_single() ? 300 : 30) * noise));
    settings_ = {-1, std::max(samples_, 2 * longest_ + 32),
                 settings.observe.among(0, names_of(model_.variables)),
                 model_.source.section        ? Observer::on_section
                 : strobe_ || model_.is_map() ? Observer::by_strobe
                                              : Observer::at_maxima,
                 noise};
    rows_ = {n_, settings_.ring};
    layout_.axes = {counted_axis("sample", "sample", samples_), variable_axis(model_)};
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    return kernel_for<Observer>("Orbit", "kernels/observers/orbit.hpp");
  }

private:
  void read_times(Setup& setup, double strobe) {
    const double unit = model_.is_map() ? std::max(strobe, 1.0) : strobe;
    transient_ = setup.transient(unit > 0 ? (model_.is_map() ? 2000 : 500) * unit : 500);
    observed_ = setup.observed(unit > 0 ? std::max(samples_, 2 * longest_ + 32) * unit : 500);
    // A followed cell starts at t = 0, so the one before has to end at the same phase.
    if (setup.follow && strobe > 0) {
      observed_ = setup.on_step(std::ceil(duration() / strobe * (1 - 1e-12)) * strobe - transient_);
    }
    setup.limit_step(observed_ / 100);
  }

  [[nodiscard]] std::int64_t rows() const override { return rows_.count(); }
  [[nodiscard]] double duration() const override { return transient_ + observed_; }

  [[nodiscard]] Cells measure(Batch& batch) const override {
    for (int k = 0; k < Observer::parts * n_; ++k) {
      batch.fill(rows_.low(k / n_, k % n_), INFINITY);
      batch.fill(rows_.high(k / n_, k % n_), -INFINITY);
    }
    const Column periods =
        strobe_ ? CellValues(model_, setup_.grid, batch.cells())(strobe_.node(model_))
                : Column{{1}};
    for (std::int64_t place = 0; place < batch.count(); ++place) {
      const double period = periods[place] > 0 ? periods[place] : INFINITY;
      batch.at(rows_.period(), place) = period;
      batch.at(rows_.next_strobe(), place) = std::floor(transient_ / period * (1 + 1e-12)) + 1;
    }
    const auto start_of = [&](int part) {
      return part < 0 ? 0 : transient_ + setup_.on_step(observed_ * part / Observer::parts);
    };
    batch.play({}, [&](std::int64_t round) {
      Observer::Settings settings = settings_;
      settings.part = static_cast<int>(round) - 1;
      batch.advance(start_of(settings.part), start_of(settings.part + 1), settings);
      return round < Observer::parts;
    });
    batch.fetch(rows());
    Cells cells;
    for (std::int64_t place = 0; place < batch.count(); ++place) {
      read_cell(batch, place, cells);
    }
    return cells;
  }

  /// What the ring holds of one kind of event, oldest first: the states, or else one value each.
  [[nodiscard]] std::vector<double> ring(Batch& batch, std::int64_t place, Observer::Kind kind,
                                         bool states = false) const {
    const auto count = batch.status(place) == kernel::ok
                           ? static_cast<std::int64_t>(batch.at(rows_.tally(kind), place))
                           : 0;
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
  [[nodiscard]] std::vector<double> turns_of(const std::vector<double>& states, double side) const {
    std::vector<double> turns;
    for (std::size_t k = n_ + settings_.observed; k + n_ < states.size(); k += n_) {
      if (side * (states[k] - states[k - n_]) > 0 && side * (states[k] - states[k + n_]) >= 0) {
        turns.push_back(states[k]);
      }
    }
    return turns;
  }

  void read_cell(Batch& batch, std::int64_t place, Cells& cells) const {
    const bool is_ok = batch.status(place) == kernel::ok;
    std::vector<double> states = ring(batch, place, Observer::returns, true);
    std::vector<double> times = ring(batch, place, Observer::returns);
    std::array turns{model_.is_map() ? turns_of(states, 1) : ring(batch, place, Observer::maxima),
                     model_.is_map() ? turns_of(states, -1) : ring(batch, place, Observer::minima)};
    std::vector<double> end;
    std::vector<double> allowed;
    bool is_fixed = is_ok;
    for (int i = 0; i < n_; ++i) {
      std::array<double, Observer::parts> ranges{};
      double low = INFINITY;
      double high = -low;
      for (int part = 0; part < Observer::parts; ++part) {
        ranges[part] = batch.at(rows_.high(part, i), place) - batch.at(rows_.low(part, i), place);
        low = std::min(low, batch.at(rows_.low(part, i), place));
        high = std::max(high, batch.at(rows_.high(part, i), place));
      }
      end.push_back(batch.at(kernel::state_row + i, place));
      const double ripple = settings_.ripple * std::abs(end[i]);
      const bool rests = is_ok && is_at_rest(ranges, ripple, match_ * std::abs(end[i]));
      is_fixed = is_fixed && rests;
      if (rests && i == settings_.observed) {
        turns = {{{end[i]}, {end[i]}}};
      }
      // The time of a maximum is less certain than its value, and the other variables change in
      // proportion to that time. They get 30 times the tolerance.
      const double slack =
          settings_.returns == Observer::at_maxima && i != settings_.observed ? 30 : 1;
      allowed.push_back(rests ? INFINITY : slack * std::max(match_ * (high - low), ripple));
      cells[lowest_].push_back(is_ok ? low : NAN);
      cells[highest_].push_back(is_ok ? high : NAN);
    }
    int period = is_fixed ? 0 : period_of(states, allowed, longest_);
    period = period == 1 && model_.is_map() && !model_.source.section && !strobe_ ? 0 : period;
    cells[status_dataset].push_back(batch.status(place));
    cells[returns_].push_back(is_ok ? batch.at(rows_.tally(Observer::returns), place) : 0);
    cells[period_].push_back(period);
    const int whole = period > 0 ? static_cast<int>(times.size()) / 2 / period * period : 0;
    cells[period_time_].push_back(
        period > 0 ? (times.back() - times[times.size() - 1 - whole]) * period / whole : NAN);
    if (is_fixed && settings_.returns != Observer::by_strobe) {
      states = end;
      times = {duration()};
    }
    put_last(cells[maxima_], turns[0], 1);
    put_last(cells[minima_], turns[1], 1);
    put_last(cells[section_], states, n_);
    put_last(cells[section_time_], times, 1);
  }

  void put_last(std::vector<double>& out, std::span<const double> values, std::size_t width) const {
    const std::size_t kept = std::min(values.size(), samples_ * width);
    append(out, values.last(kept));
    out.resize(out.size() + samples_ * width - kept, NAN);
  }

  [[nodiscard]] std::vector<DatasetId> compared() const override {
    return {status_dataset, period_, lowest_, highest_};
  }

  [[nodiscard]] bool differ(const Cells& up, const Cells& down, std::size_t cell) const override {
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
      const double slack = (std::min(period, other) < 0 ? 0.2 : 0.02) *
                               std::max(high - low, other_high - other_low) +
                           1e-3 * std::abs(high) + 1e-9;
      differs = differs || std::abs(low - other_low) > slack || std::abs(high - other_high) > slack;
    }
    return differs;
  }

  const Model& model_;
  int n_;
  Extra strobe_;
  int longest_ = 0;
  int samples_ = 0;
  double transient_ = 0;
  double observed_ = 0;
  double match_ = 0;
  Observer::Settings settings_{};
  Observer::Rows rows_{};
  DatasetId period_ =
      layout_.add({"period",
                   "returns in one period; 0 at a fixed point, -1 if none was found",
                   {},
                   Dataset::whole,
                   {},
                   -1});
  DatasetId period_time_ = layout_.add({"period_time", "the period as a time"});
  DatasetId returns_ =
      layout_.add({"returns", "returns that were seen", {}, Dataset::whole, {}, 0});
  DatasetId maxima_ =
      layout_.add({"maxima", "the last maxima of the observed variable, then NaN", {"sample"}});
  DatasetId minima_ = layout_.add({"minima", "its last minima, then NaN", {"sample"}});
  DatasetId section_ =
      layout_.add({"section", "the state at the last returns, then NaN", {"sample", "variable"}});
  DatasetId section_time_ = layout_.add({"section_time", "the times of those returns", {"sample"}});
  DatasetId lowest_ = layout_.add({"lowest", "the least value that was observed", {"variable"}});
  DatasetId highest_ = layout_.add({"highest", "the greatest", {"variable"}});
};

std::unique_ptr<Analysis> OrbitSettings::prepare(Setup& setup) const {
  return std::make_unique<Orbit>(setup, *this);
}

} // namespace

Command orbit_command() {
  return {"orbit", "Bifurcation diagrams, periods, sections and return maps",
          "shoal orbit logistic-map --vary r=2.8:4:1000 -o doublings.h5",
          read_settings<OrbitSettings>};
}

} // namespace shoal
