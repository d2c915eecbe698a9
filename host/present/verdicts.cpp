#include "host/present/verdicts.hpp"

#include "host/analysis/lyapunov/regime.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

namespace shoal {

bool ran_until_decided(const ResultFile& result) {
  return result.number("step_budget") > 0;
}

std::string advice_to_run_longer(const ResultFile& result) {
  const bool has_time = result.number("max-time") > 0;
  return has_time
             ? fmt::format("Raise --max-time above {}", result.text("max-time"))
             : fmt::format("The limit was {}steps: give a long --max-time, or more --max-steps",
                           with_prefix(result.number("step_budget")));
}

std::string why_stuck(const std::string& orbit) {
  return fmt::format("the trajectory sits on an unstable {}. Either it starts there or in a plane "
                     "that leads there, such as one where a population is zero, or rounding has "
                     "dropped it there, as binary arithmetic does with a slope of exactly 2. "
                     "Change the start or a parameter slightly.",
                     orbit);
}

void summarize_verdicts(const ResultFile& result, Summary& summary) {
  std::vector<std::int64_t> counts = tally(result, "grounds");
  counts.resize(static_cast<int>(Grounds::paused));
  const auto count = [&](Grounds grounds) { return counts.at(static_cast<int>(grounds)); };
  if (count(Grounds::eigenvalues) + count(Grounds::multipliers) + count(Grounds::averages) +
          count(Grounds::rest) + count(Grounds::returns) >
      0) {
    summary.add("decided at",
                range_text(result, "decided_at") +
                    (result.cells() == 1 ? ", by " + tally_text(result, "grounds") : ""));
  }
  const auto warn = [&](Grounds grounds, const std::string& text) {
    if (count(grounds) > 0) {
      summary.warnings.push_back(
          fmt::format("{} undecided: {}", count_of(count(grounds), "cell"), text));
    }
  };
  warn(Grounds::unsettled,
       fmt::format(
           "the motion had not settled, as is usual beside a bifurcation or a resonance. {}. "
           "Exactly on a bifurcation no run is long enough, so move the parameter slightly.",
           advice_to_run_longer(result)));
  warn(Grounds::imprecise,
       fmt::format("the motion looks chaotic, but its errors were still too large. {}{}.",
                   advice_to_run_longer(result),
                   result.number("accuracy") > 0 ? ", or raise --accuracy" : ""));
  warn(Grounds::unstable_point, why_stuck("fixed point"));
  const bool is_single = result.text("precision") == "single";
  warn(Grounds::unstable_cycle,
       why_stuck("cycle") +
           (is_single ? " Rounding does that to chaos too, so try --precision double." : ""));

  warn(Grounds::underflow,
       fmt::format("a population fell below {}, the least that can be held, and would have come "
                   "back. {}",
                   is_single ? "1e-33" : "1e-280",
                   is_single ? "Use --precision double."
                             : "That happens on the way to a heteroclinic cycle. Add a little "
                               "immigration, or use the population's logarithm as the variable."));
  warn(Grounds::drifting,
       "all variables rest, but for one that grows steadily and enters no equation. If that is an "
       "angle, the motion is periodic. If it is a running total, take it out of the model.");
}

} // namespace shoal
