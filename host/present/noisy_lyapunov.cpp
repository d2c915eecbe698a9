#include "host/present/noisy_lyapunov.hpp"

#include "host/analysis/lyapunov/regime.hpp"
#include "host/base/text.hpp"
#include "host/present/verdicts.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

std::string advice_for_more_time(const ResultFile& result) {
  return ran_until_decided(result) ? advice_to_run_longer(result)
                                   : "Give a longer --transient and --time, or neither";
}

std::string advice_for_shorter_step(const ResultFile& result) {
  return result.number("dt") > 0     ? "Lower --dt, or leave it out"
         : ran_until_decided(result) ? advice_to_run_longer(result)
                                     : "Give a --dt below the dataset 'step'";
}

void warn_of_noisy_grounds(const ResultFile& result, Summary& summary) {
  const std::vector<std::int64_t> counts = tally(result, "grounds");
  const auto warn = [&](NoisyGrounds grounds, const std::string& text) {
    if (const std::int64_t count = counts.at(static_cast<int>(grounds)); count > 0) {
      summary.warnings.push_back(fmt::format("{} undecided: {}.", count_of(count, "cell"), text));
    }
  };
  const std::string longer = advice_for_more_time(result);
  warn(NoisyGrounds::near_zero,
       "the first exponent cannot be told from zero. On a cycle whose noise is zero it is zero "
       "however long the run, so use --no-noise there. Elsewhere the regime may be about to "
       "change. " +
           (result.number("accuracy") > 0 ? "Lower --accuracy" : longer));
  warn(NoisyGrounds::unsettled,
       "the exponents were still changing, or paths were still being absorbed. " + longer);
  warn(NoisyGrounds::paths_disagree,
       "the paths have different exponents, as on several attractors between which the noise "
       "seldom moves them, and their mean depends on the start. " +
           longer);
  warn(NoisyGrounds::coarse_step,
       "the step is too long for its bias to be estimated, so the errors may not cover that. " +
           advice_for_shorter_step(result));
  warn(NoisyGrounds::underflow,
       std::string("a variable or a slope underflowed: it fell below the least number that can "
                   "be held, where its size still matters, so there are no exponents. ") +
           (result.text("precision") == "single"
                ? "Use --precision double"
                : "Use the variable's logarithm in its place, or rescale it"));
  warn(NoisyGrounds::slow_forcing,
       "the observed time has to cover 8 periods of the slowest forcing, beat or repeated event, "
       "and to begin after the last listed event. The exponents are only those of the time that "
       "was seen. " +
           (ran_until_decided(result)
                ? longer
                : "Give a longer --time, or a --transient beyond that event"));
  warn(NoisyGrounds::unresolved,
       "the steps pass over a brief pulse of the forcing or a steep switch in the equations, and "
       "the exponents lack its part. " +
           advice_for_shorter_step(result) + ", or widen the pulse or switch");
  warn(NoisyGrounds::singular,
       "paths reach the zero of a root in the noise, where its slope is infinite, so no average "
       "gives an exponent. Paths that meet there stay together, which makes it -inf");
}

void warn_of_noisy_cautions(const ResultFile& result, Summary& summary) {
  const std::vector<std::int64_t> counts = tally(result, "caution");
  const auto warn = [&](NoisyCaution caution, const std::string& text) {
    if (const std::int64_t count = counts.at(static_cast<int>(caution)); count > 0) {
      summary.warnings.push_back(fmt::format("in {}, {}.", count_of(count, "cell"), text));
    }
  };
  warn(NoisyCaution::step_bias,
       "most of the stated error is the bias of the step. " + advice_for_shorter_step(result));
  warn(NoisyCaution::imprecise,
       "the errors are still above --accuracy. " + advice_for_more_time(result));
  warn(NoisyCaution::unbounded,
       "the state grows without bound, so a positive exponent is its rate of growth, and no sign "
       "of chaos");
  warn(NoisyCaution::invariant_set,
       "the paths stay on a fixed point, or where a variable is zero. A positive exponent may be "
       "the rate at which others leave that, and no sign of chaos. Change the start");
  warn(NoisyCaution::reflected,
       "paths met a reflecting bound. That joins neighbouring paths, so the last exponent is -inf");
  warn(NoisyCaution::overshoot,
       "steps passed a bound on which the noise vanishes. A root has an infinite slope there, so "
       "an exponent may fall without limit as the step does. Compare with a lower --dt");
  warn(NoisyCaution::aperiodic,
       "the equations change in time without repeating, so the exponents are only those of the "
       "time that was observed, and a brief pulse may be missed. Choose that time with --transient "
       "and --time, and the step with --dt");
  warn(NoisyCaution::excursions,
       "the state was at times so large that it was scaled down. That shortens its excursions, "
       "which biases the exponents unless the equations are linear throughout");
}

} // namespace

void summarize_noisy_verdicts(const ResultFile& result, Summary& summary) {
  if (result.has("step") && !result.info("step").is_axis && !(result.number("dt") > 0)) {
    summary.add("step", range_text(result, "step"));
  }
  if (ran_until_decided(result) && range_text(result, "decided_at") != "none") {
    summary.add("decided at", range_text(result, "decided_at"));
  }
  warn_of_noisy_grounds(result, summary);
  warn_of_noisy_cautions(result, summary);
  if (!result.has("absorbed")) { // A model with delays has no bounds here.
    return;
  }
  const double paths = result.number("paths");
  const std::int64_t some =
      count_where(result, "absorbed", [&](double count) { return count > 0 && count < paths; });
  const std::int64_t all =
      count_where(result, "absorbed", [&](double count) { return count == paths; });
  if (some > 0) {
    summary.warnings.push_back(
        fmt::format("in {}, some paths were absorbed or died out. The exponents are those of the "
                    "others, and the dataset 'absorbed' counts them.",
                    count_of(some, "cell")));
  }
  if (all > 0) {
    summary.warnings.push_back(
        fmt::format("in {}, all paths were absorbed or died out. Each variable that is lost has "
                    "the exponent -inf, and any other exponent is of what is left.",
                    count_of(all, "cell")));
  }
}

} // namespace shoal
