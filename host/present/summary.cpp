#include "host/present/summary.hpp"

#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/present/axes.hpp"
#include "host/present/commands.hpp"
#include "host/present/designs.hpp"
#include "host/present/verdicts.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

std::string grid_text(const ResultFile& result) {
  std::vector<std::string> axes;
  for (const std::string& name : result.grid_axes()) {
    const std::int64_t size = result.info(name).size();
    if (const DatasetInfo& axis = result.info(name); !axis.design.empty()) {
      axes.push_back(count_of(size, name) +
                     (axis.factors.empty() ? "" : " of " + join(factor_names(result, axis))));
      continue;
    }
    if (result.info(name).is_text) {
      const std::vector<std::string> sweeps = result.labels(name);
      axes.push_back(sweeps.at(0) == "up" ? "both directions"
                                          : fmt::format("{} sweeps ({})", size, join(sweeps)));
      continue;
    }
    axes.push_back(fmt::format("{} from {:g} to {:g} ({})", name, result.read(name, 0, 1)[0],
                               result.read(name, size - 1, 1)[0], size));
  }
  return fmt::format("{}: {}", count_of(result.cells(), "cell"), join(axes, " × "));
}

std::string advice_for_jumps(const ResultFile& result, int status) {
  switch (status) {
  case kernel::diverged:
    return fmt::format(
        "exploded: a count passed the limit of {}, or a rate or an equation became infinite. If "
        "the numbers should be that large, raise --max-count{}.",
        with_commas(std::llround(result.number("max-count"))),
        result.text("precision") == "single" ? " in double precision" : "");
  case kernel::stiff:
    return fmt::format(
        "reached the limit of {} reactions, or the equations between them are stiff. "
        "Raise --max-steps, or leave out the method for a diffusion.",
        with_commas(std::llround(result.number("max-steps"))));
  case kernel::negative_rate:
    return "met a negative rate. Write max(RATE, 0) for a reaction that should stop there.";
  case kernel::not_whole:
    return "met a count that is no whole number. Put round() or floor() around each change and "
           "reset that divides a count, or takes a share of one.";
  default:
    return "turned NaN (not a number). Look for 0/0, or a root, logarithm or power of a negative "
           "number, in a rate, an equation or what is observed.";
  }
}

/// What each way of failing means, and what may help.
std::string advice_for(const ResultFile& result, int status) {
  const bool has_step = stepper_of(result).has_fixed_step;
  if (stepper_of(result).jumps) {
    return advice_for_jumps(result, status);
  }
  if (status == kernel::diverged) {
    const bool chose_step = result.text("command") == "lyapunov" && stepper_of(result).is_noisy &&
                            !(result.number("dt") > 0);
    return std::string("diverged.") +
           (!has_step ? ""
            : chose_step
                ? " If the equations should stay bounded, they are too fast for the step that was "
                  "chosen: rescale the time, or give a --dt below the dataset 'step'."
                : " If the equations should stay bounded, the step is too long: lower --dt" +
                      std::string(stepper_of(result).is_noisy ? "." : ", or try --method stiff.")) +
           (result.text("precision") == "single"
                ? " Rounding can cause it too: compare with --precision double."
                : "");
  }
  if (status == kernel::stiff) {
    const bool has_tried =
        result.text("method") == "stiff" || result.number("stiff_trajectories") > 0;
    return fmt::format("reached the limit of {} steps. {}", result.text("max-steps"),
                       has_tried ? "Raise --max-steps, or look for a fast oscillation or a switch "
                                   "that keeps the steps short."
                                 : "The equations are stiff there. Try --method stiff, or raise "
                                   "--max-steps.");
  }
  if (status == kernel::piled_up) {
    return "stopped where events or switches piled up, without coming to rest. Look for events "
           "that set each other off, a reset that ends ever nearer to its threshold, or a relay "
           "that switches ever faster as it settles.";
  }
  if (result.text("command") == "measure") {
    return "turned NaN (not a number), in the state or in a quantity. Look for 0/0, or a root, "
           "logarithm or power of a negative number. "
           "A quantity that switches or swings some ten thousand times within a step is NaN too: "
           "lower --dt.";
  }
  if (result.text("command") == "exact" && !result.text("discrete").empty()) {
    return "could not be solved: a start or a change is no whole number, a rate is negative, or "
           "the states are too many. Run one such cell alone for the cause.";
  }
  if (result.text("command") == "exact") {
    return "could not be solved: the start is on a boundary, a rate turns negative, or the noise "
           "vanishes or is too weak "
           "there. Run one such cell alone for the cause.";
  }
  return std::string("turned NaN (not a number). Look for 0/0, or a root, logarithm or power of a "
                     "negative number") +
         (stepper_of(result).is_noisy ? ". Noise can carry a variable below zero: give it [bounds]."
          : has_step                  ? ", and try a lower --dt."
                                      : ".");
}

/// "agree 8 (66.7 %), disagree 4 (33.3 %)", of a dataset that holds each value so many times.
std::string shares_text(const ResultFile& result, const std::string& dataset, std::int64_t copies) {
  const DatasetInfo& info = result.info(dataset);
  const std::vector<std::int64_t> counts = tally(result, dataset);
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (counts[i] > 0) {
      const double share =
          100.0 * static_cast<double>(counts[i]) / static_cast<double>(info.size());
      parts.push_back(info.size() == copies ? info.categories[i]
                                            : fmt::format("{} {} ({:.3g} %)", info.categories[i],
                                                          with_commas(counts[i] / copies), share));
    }
  }
  return join(parts);
}

void add_stiff_cells(const ResultFile& result, Summary& summary) {
  if (const double count = result.number("stiff_trajectories"); count > 0) {
    const bool are_cells = !result.has("sobol_first") && !(result.number("paths") > 1);
    summary.add("stiff", fmt::format("{} proved stiff, and went on with --method stiff",
                                     count_of(std::llround(count), are_cells ? "cell" : "path")));
  }
}

void add_status(const ResultFile& result, Summary& summary) {
  const std::vector<std::int64_t> counts = tally(result, "status");
  if (counts.at(kernel::ok) != result.cells()) {
    summary.add("status", tally_text(result, "status"));
  }
  std::int64_t failed = 0;
  if (result.has("failed") && !result.info("failed").is_axis) {
    result.scan("failed",
                [&](std::int64_t, double paths) { failed += static_cast<std::int64_t>(paths); });
  }
  if (failed > 0) {
    summary.warnings.push_back(count_of(failed, "path") +
                               " failed, and the statistics leave them out from then on.");
  }
  for (const int status : {kernel::diverged, kernel::not_a_number_status, kernel::stiff,
                           kernel::piled_up, kernel::negative_rate, kernel::not_whole}) {
    if (status < std::ssize(counts) && counts[status] > 0) {
      summary.warnings.push_back((failed > 0 ? "paths in " : "") +
                                 count_of(counts[status], "cell") + " " +
                                 advice_for(result, status));
    }
  }
  if (result.number("finished") == 0) {
    summary.warnings.push_back("the run is unfinished, with " +
                               count_of(counts.at(kernel::not_computed), "cell") +
                               " not computed. Go on with 'shoal resume'.");
  }
  if (result.has("hysteresis") && !result.info("hysteresis").is_axis) {
    summary.add("directions", shares_text(result, "hysteresis", result.info("direction").size()));
  }
}

} // namespace

void Summary::add(const std::string& label, const std::string& text) {
  lines.push_back(fmt::format("{:<13} {}", printable(label), printable(text)));
}

std::string Summary::text() const {
  return join(lines, "\n") + "\n";
}

Summary summary_of(const ResultFile& result) {
  Summary summary;
  summary.add(result.text("command"),
              fmt::format("{} ({})", result.text("title"), result.text("model_kind")));
  if (!result.grid_axes().empty()) {
    summary.add("grid", grid_text(result));
  }
  if (!settings_text(result).empty()) {
    summary.add("settings", settings_text(result));
  }
  if (!result.text("switching").empty()) {
    summary.add("model", result.text("switching"));
  }
  if (!result.text("angles").empty()) {
    summary.add("angles", result.text("angles"));
  }
  const double seconds = result.number("compute_seconds");
  const double steps = result.number("steps_taken");
  summary.add("device", result.text("device") + (seconds > 0 ? ", " + duration_text(seconds) : "") +
                            (seconds > 0 && steps > 0
                                 ? fmt::format(", {}steps/s", with_prefix(steps / seconds))
                                 : ""));
  add_stiff_cells(result, summary);
  add_status(result, summary);
  presenter_for(result).summarize(result, summary);
  summarize_design(result, summary);
  return summary;
}

std::vector<std::string> dataset_lines(const ResultFile& result) {
  std::vector<std::string> lines;
  for (const DatasetInfo& info : result.datasets()) {
    std::vector<std::string> axes;
    for (std::size_t i = 0; i < info.axes.size(); ++i) {
      axes.push_back(fmt::format("{}: {}", info.axes[i], info.shape[i]));
    }
    if (!info.is_axis) {
      lines.push_back(
          printable(fmt::format("  {:<20} [{}]  {}", info.name, join(axes), info.description)));
    }
  }
  return lines;
}

std::vector<Assigned> assignments_in(const ResultFile& result) {
  std::vector<Assigned> all;
  for (const std::string& text : split(result.text("let") + ";" + result.text("set"), ';')) {
    const std::size_t equals = find_outside_brackets(text, '=');
    const std::string name = trim(text.substr(0, equals));
    std::erase_if(all, [&](const Assigned& earlier) { return earlier.name == name; });
    if (equals != std::string::npos && dataset_that_sets(result, name) == nullptr) {
      all.push_back({name, trim(text.substr(equals + 1))});
    }
  }
  return all;
}

std::string settings_text(const ResultFile& result) {
  std::vector<std::string> values;
  for (const auto& [name, value] : assignments_in(result)) {
    values.push_back(fmt::format("{}={}", name, value));
  }
  std::vector<std::string> parts{method_text(result), join(values, "; ")};
  std::erase(parts, "");
  return join(parts);
}

std::string method_text(const ResultFile& result) {
  std::vector<std::string> parts;
  if (stepper_of(result).is_adaptive) {
    const std::string tolerance = result.text("tolerance"); // Reactions alone need none.
    parts.push_back(result.text("method") + (tolerance.empty() ? "" : ", tolerance " + tolerance));
  } else if (stepper_of(result).has_fixed_step) {
    parts.push_back(result.text("method") +
                    (result.number("dt") > 0 ? fmt::format(", dt {:g}", result.number("dt")) : ""));
  }
  if (result.number("paths") > 1) {
    parts.push_back(count_of(std::llround(result.number("paths")), "path"));
  }
  if (!result.text("no-noise").empty()) {
    parts.emplace_back("no noise");
  }
  if (!result.text("no-angles").empty()) {
    parts.emplace_back("no angles");
  }

  for (const char* name : {"transient", "time"}) {
    if (result.number(name) > 0) {
      parts.push_back(fmt::format("{} {}", name, result.text(name)));
    }
  }
  if (stepper_of(result).jumps && result.number("window") > 0) {
    parts.push_back(fmt::format("window {:.3g}", result.number("window")));
  }
  if (ran_until_decided(result)) {
    parts.emplace_back("until decided");
  }
  for (const char* name : {"accuracy", "max-time"}) {
    if (result.number(name) > 0) {
      parts.push_back(fmt::format("{} {}", name, result.text(name)));
    }
  }
  if (result.text("precision") == "single") {
    parts.emplace_back("single precision");
  }
  return join(parts);
}

std::vector<std::int64_t> tally(const ResultFile& result, const std::string& dataset) {
  std::vector<std::int64_t> counts(result.info(dataset).categories.size());
  result.scan(dataset,
              [&](std::int64_t, double code) { ++counts.at(static_cast<std::size_t>(code)); });
  return counts;
}

std::string tally_text(const ResultFile& result, const std::string& dataset) {
  return shares_text(result, dataset, 1);
}

std::string range_text(const ResultFile& result, const std::string& dataset) {
  Interval range;
  result.scan(dataset, [&](std::int64_t, double value) { range.add(value); });
  return range.empty()             ? "none"
         : range.low == range.high ? fmt::format("{:.6g}", range.low)
                                   : fmt::format("from {:.4g} to {:.4g}", range.low, range.high);
}

std::int64_t count_where(const ResultFile& result, const std::string& dataset,
                         const std::function<bool(double)>& test) {
  std::int64_t count = 0;
  result.scan(dataset, [&](std::int64_t, double value) { count += test(value) ? 1 : 0; });
  return count;
}

std::string with_error(double value, double error) {
  if (!std::isfinite(value) || !std::isfinite(error) || error <= 0) {
    return fmt::format("{:.6g}", value);
  }
  const int last_digit = static_cast<int>(std::floor(std::log10(error))) - 1;
  if (last_digit >= -7 && std::max(std::abs(value), error) < 1e6) {
    return fmt::format("{0:.{2}f} ± {1:.{2}f}", value, error, std::max(-last_digit, 0));
  }
  const int first_digit =
      static_cast<int>(std::floor(std::log10(std::max(std::abs(value), error))));
  return fmt::format("{:.{}g} ± {:.2g}", value, std::min(first_digit - last_digit + 1, 15), error);
}

} // namespace shoal
