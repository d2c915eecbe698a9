#include "host/base/interval.hpp"
#include "host/present/trials.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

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

} // namespace shoal
