#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/ticks.hpp"
#include "host/present/commands.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// The datasets of the methods with a fixed step, or of the adaptive ones.
struct LadderNames {
  const char* methods;
  const char* rungs;
  const char* errors;
  const char* sufficient;
  const char* flag;
};

constexpr LadderNames step_ladder{"method", "step", "error", "sufficient_step", "dt"};
constexpr LadderNames tolerance_ladder{"adaptive_method", "tolerance", "adaptive_error",
                                       "sufficient_tolerance", "tolerance"};

/// One cell of a result.
struct TrialCell {
  const ResultFile& result;
  std::int64_t number;

  /// All its values, or those of one of several methods.
  [[nodiscard]] std::vector<double> read(const std::string& dataset, std::int64_t part = 0,
                                         std::int64_t parts = 1) const {
    const std::int64_t size = result.info(dataset).size() / result.cells() / parts;
    return result.read(dataset, (number * parts + part) * size, size);
  }
  [[nodiscard]] double operator[](const std::string& dataset) const { return read(dataset)[0]; }
  [[nodiscard]] std::string verdict() const {
    return result.info("verdict").categories.at(static_cast<std::size_t>((*this)["verdict"]));
  }
  /// "r = 2, K = 1".
  [[nodiscard]] std::string place() const {
    const View view(result, {});
    std::vector<std::string> parts;
    for (std::int64_t run = result.cells(); const std::string& axis : result.grid_axes()) {
      run /= result.info(axis).size();
      parts.push_back(view.label(axis, number / run % result.info(axis).size()));
    }
    return join(parts);
  }
};

/// The largest error among the cells that are too coarse, or else among all, where none is worst.
std::int64_t worst_of(const ResultFile& result, const std::vector<double>& errors,
                      const std::vector<double>& verdicts) {
  const auto badness = [&](std::size_t cell) {
    const auto verdict = static_cast<std::size_t>(verdicts[cell]);
    return std::pair(result.info("verdict").categories.at(verdict) == "too_coarse",
                     std::isnan(errors[cell]) ? INFINITY : errors[cell]);
  };
  std::size_t worst = 0;
  for (std::size_t cell = 1; cell < errors.size(); ++cell) {
    worst = badness(cell) > badness(worst) ? cell : worst;
  }
  return static_cast<std::int64_t>(worst);
}

bool has_ladder(const ResultFile& result, const LadderNames& ladder) {
  return result.has(ladder.sufficient);
}

const LadderNames& own_ladder(const ResultFile& result) {
  return stepper_of(result).is_adaptive ? tolerance_ladder : step_ladder;
}

/// The step or tolerance of a method that suffices in every cell, or NaN.
double sufficient_everywhere(const ResultFile& result, const LadderNames& ladder,
                             std::int64_t method) {
  double least = INFINITY;
  const std::int64_t methods = result.info(ladder.methods).size();
  result.scan(ladder.sufficient, [&](std::int64_t index, double value) {
    least = index % methods == method && !std::isnan(least) && !(value >= least) ? value : least;
  });
  return least;
}

/// With two digits, or as many more as it takes to tell it from the accuracy.
std::string error_beside(double error, double accuracy) {
  int digits = 2;
  while (digits < 17 && error != accuracy &&
         fmt::format("{:.{}g}", error, digits) == fmt::format("{:.{}g}", accuracy, digits)) {
    ++digits;
  }
  return fmt::format("{:.{}g}", error, digits);
}

std::string rung_advice(const ResultFile& result, const LadderNames& ladder, std::int64_t method) {
  const double rung = sufficient_everywhere(result, ladder, method);
  if (std::isnan(rung)) {
    return fmt::format("no {} that was tried is {}enough", ladder.rungs,
                       stepper_of(result).is_noisy ? "shown to be " : "");
  }
  const std::string setting = fmt::format("--{} {:g}", ladder.flag, rung);
  const bool is_own = result.label(ladder.methods, method) == result.text("method") &&
                      rung == result.number(ladder.flag);
  if (!is_own && std::ranges::count(result.read(ladder.rungs), rung) == 0) {
    return setting + " should be enough, by extrapolation";
  }
  if (!stepper_of(result).is_noisy) {
    return setting + " is enough";
  }
  Interval bounds;
  bool is_tried = true;
  const std::int64_t methods = result.info(ladder.methods).size();
  result.scan("sufficient_step_bound", [&](std::int64_t index, double bound) {
    if (index % methods == method) {
      bounds.add(bound);
      is_tried = is_tried && !std::isnan(bound);
    }
  });
  const double accuracy = result.number("accuracy");
  return !is_tried ? setting + " should be enough, by extrapolation"
         : bounds.high <= accuracy
             ? setting + " is enough"
             : fmt::format("{} may be enough, but the noise may hide an error of up to {}", setting,
                           error_beside(bounds.high, accuracy));
}

std::string own_advice(const ResultFile& result) {
  const LadderNames& ladder = own_ladder(result);
  const std::vector<std::string> methods = result.labels(ladder.methods);
  const std::int64_t own = std::ranges::find(methods, result.text("method")) - methods.begin();
  return sufficient_everywhere(result, ladder, own) < result.number(ladder.flag)
             ? rung_advice(result, ladder, own)
             : fmt::format("try lower --{}s, or another method", ladder.rungs);
}

std::string verdict_text(const TrialCell& cell) {
  const ResultFile& result = cell.result;
  const char* flag = own_ladder(result).flag;
  const std::string own =
      fmt::format("{} with --{} {:g}", result.text("method"), flag, result.number(flag));
  const std::string verdict = cell.verdict();
  const double error = cell["own_error"];
  const double accuracy = result.number("accuracy");
  const bool is_noisy = stepper_of(result).is_noisy;
  if (verdict == "too_coarse") {
    return fmt::format("too coarse: {} {}, and is within {:g} only up to t = {:.4g}; {}", own,
                       std::isinf(error) ? "fails"
                       : is_noisy ? "is off by " + with_error(error, cell["own_sampling_error"])
                                  : "is off by " + error_beside(error, accuracy),
                       accuracy, cell["accurate_until"], own_advice(result));
  }
  if (verdict == "within_noise") {
    const double noise = cell["own_sampling_error"];
    return fmt::format(
        "{}. The noise of {} may hide an error of up to {}, and more --paths tell more",
        error - 2 * noise > accuracy
            ? fmt::format("perhaps too coarse: {} is off by {}", own, with_error(error, noise))
        : error > 4 * noise ? fmt::format("small enough as far as it shows: {} is off by {}", own,
                                          with_error(error, noise))
                            : fmt::format("the error of {} is below the sampling noise", own),
        count_of(std::llround(result.number("paths")), "path"),
        error_beside(cell["own_error_bound"], accuracy));
  }
  if (result.has("disputed") && cell["disputed"] != 0) {
    return "unknown: the finest runs agree with each other and not with the reference, so one side "
           "steps over something brief. Try lower --steps";
  }
  if (verdict == "unknown") {
    return std::isnan(error) ? "unknown: there is no reference to compare with. Shorten --time"
                             : fmt::format("unknown: {} is off by {}, and the reference is not "
                                           "good enough to tell that from {:g}",
                                           own, error_beside(error, accuracy), accuracy);
  }
  return fmt::format("small enough up to t = {:.4g}{}: {} is off by {}{}, which is within {:g}",
                     cell["horizon"], verdict == "small_enough" ? "" : ", and unknown beyond", own,
                     is_noisy ? "at most " : "",
                     error_beside(is_noisy ? cell["own_error_bound"] : error, accuracy), accuracy);
}

void describe_reference(const TrialCell& cell, Summary& summary) {
  const ResultFile& result = cell.result;
  const bool is_closed = result.has("exact_used") && cell["exact_used"] != 0;
  const double floor = cell["reference_error"];
  summary.add("reference",
              (is_closed ? result.text("exact") : result.text("reference")) +
                  (std::isnan(floor)             ? ""
                   : stepper_of(result).is_noisy ? fmt::format(", with a noise of {:.1g}", floor)
                                                 : fmt::format(", good to {:.1g}", floor)));
  if (cell["horizon"] < result.read("time").back() && cell["status"] != kernel::not_computed) {
    summary.add("horizon",
                fmt::format("errors count only up to t = {:.4g}. {}", cell["horizon"],
                            cell["status"] != kernel::ok || is_closed
                                ? "The reference fails after that."
                                : "Then even the tightest runs part, as they do in chaos, where no "
                                  "step follows a path for long. Compare statistics beyond it. A "
                                  "very brief pulse parts them too, and lower --steps cure that."));
  }
  const std::int64_t wrong = result.has("exact_used") && result.number("finished") != 0
                                 ? tally(result, "exact_used").at(0)
                                 : 0;
  if (wrong > 0) {
    summary.warnings.push_back(fmt::format(
        "the closed form is off by {:.2g} from the solution{}, so the numerical reference takes "
        "its place. Check the formula, and that it fits the start.",
        Interval::of(result.read("exact_mismatch")).high,
        result.cells() > 1 ? " in " + count_of(wrong, "cell") : ""));
  }
}

std::string order_text(const TrialCell& cell, std::int64_t method) {
  const std::vector<double> steps = cell.result.read("step");
  const std::int64_t methods = cell.result.info("method").size();
  Interval range;
  for (std::size_t k = 0; const double is_fitted : cell.read("fitted", method, methods)) {
    range.add(is_fitted != 0 ? steps[k] : NAN);
    ++k;
  }
  if (!range.empty()) {
    return fmt::format("order {:.2f} over steps from {:g} to {:g}", cell.read("order")[method],
                       range.high, range.low);
  }
  return stepper_of(cell.result).is_noisy
             ? "no order, since too few errors lie well above the sampling noise"
             : "no order, since no three steps follow a power law";
}

/// A noisy run has no state at the early times that lie between its steps.
void drop_gaps(plot::Series& series) {
  std::size_t kept = 0;
  for (std::size_t k = 0; k < series.y.size(); ++k) {
    if (!std::isnan(series.y[k])) {
      series.x[kept] = series.x[k];
      series.y[kept++] = series.y[k];
    }
  }
  series.x.resize(kept);
  series.y.resize(kept);
}

/// The first variable's reference, and each method at up to two coarse steps.
plot::Panel courses_panel(const View& view, const TrialCell& cell) {
  const ResultFile& result = cell.result;
  const std::int64_t variable = view.indices("variable", 1)[0];
  const std::vector<double> times = result.read("time");
  const auto of_variable = [&](const std::vector<double>& all) {
    std::vector<double> own;
    for (std::size_t k = variable; k < all.size(); k += all.size() / times.size()) {
      own.push_back(all[k]);
    }
    return own;
  };
  const bool is_closed = result.has("exact_used") && cell["exact_used"] != 0;
  const plot::Series reference{plot::Series::line,
                               times,
                               of_variable(cell.read("reference")),
                               {},
                               plot::rgb(0xcccccc),
                               is_closed ? "exact" : "reference",
                               2.4};
  const Interval range = Interval::of(reference.y);
  const double margin = range.width() > 0 ? range.width() / 4 : NAN;
  plot::Panel panel{
      .title = "",
      .x = {"t", false, 0, cell["horizon"] > 0 ? cell["horizon"] : NAN},
      .y = {(stepper_of(result).is_noisy ? "mean of " : "") + result.label("variable", variable),
            false, range.low - margin, range.high + margin},
      .series = {reference}};
  if (!result.has("state")) {
    return panel;
  }
  const std::vector<double> steps = result.read("step");
  const std::int64_t methods = result.info("method").size();
  for (const std::int64_t method : view.indices("method", 8)) {
    const std::vector<double> errors = cell.read("error", method, methods);
    // Coarser steps than these would leave the panel.
    const auto fits = std::ranges::find_if(errors, [](double error) { return error < 0.5; });
    const std::int64_t first =
        view.held("step").value_or(std::min(fits, errors.end() - 1) - errors.begin());
    const std::int64_t end = std::min(first + (view.held("step") ? 1 : 2), std::ssize(steps));
    for (std::int64_t k = first; k < end; ++k) {
      panel.series.push_back({k == first ? plot::Series::dashes : plot::Series::line,
                              times,
                              of_variable(cell.read("state", method * std::ssize(steps) + k,
                                                    methods * std::ssize(steps))),
                              {},
                              plot::distinct(method),
                              result.label("method", method) + ", step " + plot::typeset(steps[k]),
                              0.9});
      drop_gaps(panel.series.back());
    }
  }
  return panel;
}

plot::Panel ladder_panel(const View& view, const TrialCell& cell, const LadderNames& ladder) {
  const ResultFile& result = cell.result;
  const bool is_noisy = stepper_of(result).is_noisy;
  const std::vector<double> rungs = result.read(ladder.rungs);
  const std::int64_t methods = result.info(ladder.methods).size();
  plot::Panel panel{"", {ladder.rungs, true}, {is_noisy ? "weak error" : "error", true}};
  for (const std::int64_t method : view.indices(ladder.methods, 8)) {
    std::vector<double> errors = cell.read(ladder.errors, method, methods);
    // A run that is off by so much is unstable, and would flatten the rest.
    std::ranges::replace_if(
        errors, [](double error) { return error > 100; }, NAN);
    const double order = &ladder == &step_ladder ? cell.read("order")[method] : NAN;
    const plot::Colour colour = plot::distinct(method + (&ladder == &step_ladder ? 0 : 3));
    panel.series.push_back({plot::Series::points, rungs, errors, {}, colour, "", 2});
    plot::set_pattern(panel.series.back(), method);
    panel.series.push_back({plot::Series::line,
                            rungs,
                            errors,
                            {},
                            colour,
                            result.label(ladder.methods, method) +
                                (std::isnan(order) ? "" : fmt::format(", order {:.2f}", order))});
    plot::set_pattern(panel.series.back(), method);
    if (is_noisy) {
      panel.series.push_back(
          error_bars(rungs, errors, cell.read("sampling_error", method, methods), colour));
    }
  }
  const auto add_level = [&](double level, plot::Colour colour, const char* label) {
    panel.series.push_back(level_line(level, label));
    panel.series.back().colour = colour;
    panel.series.back().pattern = colour == plot::black ? 3 : 4;
  };
  add_level(result.number("accuracy"), plot::black, "accuracy");
  add_level(cell["reference_error"], plot::grey, is_noisy ? "sampling noise" : "reference's error");
  if (&ladder == &own_ladder(result) && cell["own_error"] <= 100) {
    panel.series.push_back({plot::Series::points,
                            {result.number(ladder.flag)},
                            {cell["own_error"]},
                            {},
                            plot::black,
                            fmt::format("--{} {:g}", ladder.flag, result.number(ladder.flag)),
                            3});
  }
  return panel;
}

} // namespace

void summarize_convergence(const ResultFile& result, Summary& summary) {
  if (result.number("finished") == 0) {
    return;
  }
  const TrialCell cell{result, worst_of(result, result.read("own_error"), result.read("verdict"))};
  if (result.cells() > 1) {
    summary.add("verdicts", spaced(tally_text(result, "verdict")));
    summary.add("horizons", range_text(result, "horizon"));
    summary.add("worst cell", cell.place() + "; the steps that are advised hold for all cells");
  }
  describe_reference(cell, summary);
  for (const LadderNames* ladder : {&step_ladder, &tolerance_ladder}) {
    for (std::int64_t method = 0;
         has_ladder(result, *ladder) && method < result.info(ladder->methods).size(); ++method) {
      summary.add(result.label(ladder->methods, method),
                  (ladder == &step_ladder ? order_text(cell, method) + "; " : "") +
                      rung_advice(result, *ladder, method));
    }
  }
  summary.add("verdict", verdict_text(cell));
}

std::vector<CellNumber> convergence_errors(const View& /*view*/) {
  return {{"error", "own_error"}};
}

void draw_convergence(View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const std::vector<double> errors = view.read("own_error");
  std::vector<std::int64_t> worst(view.rank());
  for (std::int64_t rest = worst_of(result, errors, view.read("verdict")), k = view.rank();
       k-- > 0;) {
    const std::int64_t size = std::ssize(view.coordinates(view.axes()[k]));
    worst[k] = rest % size;
    rest /= size;
  }
  for (const std::string& axis : result.grid_axes()) {
    if (std::ranges::count(view.axes(), axis) == 0) {
      view.hold(axis, 0);
    }
  }
  const TrialCell cell{result, view.cell(worst)};
  figure.aspect = 1.25;
  if (result.has("reference") && !result.info("reference").is_axis) {
    figure.panels.push_back(courses_panel(view, cell));
  }
  for (const LadderNames* ladder : {&step_ladder, &tolerance_ladder}) {
    if (has_ladder(result, *ladder)) {
      figure.panels.push_back(ladder_panel(view, cell, *ladder));
    }
  }
  if (view.rank() > 0) {
    for (plot::Panel& panel : figure.panels) {
      panel.title = "the worst cell: " + cell.place();
    }
    figure.panels.push_back(view.panel("error of " + result.text("method"), errors));
  }
  figure.columns = figure.panels.size() == 4 ? 2 : 3;
}

} // namespace shoal
