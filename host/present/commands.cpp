#include "host/present/commands.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {

namespace {

using Numbers = std::vector<CellNumber>;

/// For the first few variables, at the last time if the dataset has times.
Numbers of_variables(const View& view, const std::vector<CellNumber>& kinds) {
  const ResultFile& result = view.result();
  Numbers numbers;
  for (const std::int64_t i : view.indices("variable", 3)) {
    for (CellNumber number : kinds) {
      number.label += (number.label.empty() ? "" : " ") + result.label("variable", i);
      number.at["variable"] = i;
      if (std::ranges::count(result.info(number.dataset).axes, "time") > 0) {
        number.at["time"] = view.held("time").value_or(result.info("time").size() - 1);
        number.label += view.held("time") ? "" : " at the end";
      }
      numbers.push_back(std::move(number));
    }
  }
  return numbers;
}

Numbers final_states(const View& view) {
  return of_variables(view, {{"", "state", {{"path", view.indices("path", 1)[0]}}}});
}

Numbers leading_exponent(const View& view) {
  const std::int64_t k = view.indices("order", 1)[0];
  return {{fmt::format("exponent {}", k + 1), "exponents", {{"order", k}}}};
}

Numbers orbit_ranges(const View& view) {
  Numbers numbers = of_variables(view, {{"lowest", "lowest"}, {"highest", "highest"}});
  numbers.insert(numbers.begin(), {"period in time", "period_time"});
  return numbers;
}

Numbers root_counts(const View& /*view*/) {
  return {{"equilibria", "roots"}, {"stable equilibria", "stable_roots"}};
}

Numbers final_moments(const View& view) {
  return of_variables(view, {{"mean of", "mean"}, {"variance of", "variance"}});
}

Numbers passage_numbers(const View& view) {
  const ResultFile& result = view.result();
  if (!result.has("mean_time")) {
    return {{"stationary mean", "stationary_mean"}};
  }
  const bool is_bounded = result.has("mean_time_kind") && tally(result, "mean_time_kind").at(1) > 0;
  Numbers numbers{
      {is_bounded ? "mean time (a lower bound where censored)" : "mean time", "mean_time"}};
  for (const std::int64_t c : view.indices("condition", 3)) {
    numbers.push_back(
        {"probability of " + result.label("condition", c), "probability", {{"condition", c}}});
  }
  return numbers;
}

Numbers exact_numbers(const View& view) {
  const ResultFile& result = view.result();
  Numbers numbers = passage_numbers(view);
  if (!result.has("mean_time")) {
    return numbers;
  }
  if (count_where(result, "probability", [](double chance) { return chance < 1 - 1e-12; }) == 0) {
    numbers.resize(1);
  }
  const bool is_huge = count_where(result, "log10_mean_time", [](double digits) {
                         return digits > 250 && std::isfinite(digits);
                       }) > 0;
  const auto time = [&](const std::string& label, const std::string& dataset) {
    return is_huge ? CellNumber{"log₁₀ of the " + label, "log10_" + dataset}
                   : CellNumber{label, dataset, {}, true};
  };
  numbers[0] = time("mean time", "mean_time");
  if (result.has("diffusion_mean_time")) {
    numbers.push_back(time("diffusion's mean time", "diffusion_mean_time"));
  }
  return numbers;
}

} // namespace

const Presenter& presenter_for(const ResultFile& result) {
  static const std::vector<Presenter> presenters{
      {"simulate", summarize_simulate, draw_simulate, final_states},
      {"measure", summarize_measure, draw_measure, measured_quantities, true},
      {"lyapunov", summarize_lyapunov, draw_lyapunov, leading_exponent},
      {"orbit", summarize_orbit, draw_orbit, orbit_ranges, false,
       [](const View& view) { return view.few_valued(); }},
      {"basins", summarize_basins, draw_basins, [](const View&) { return Numbers(); }, true},
      {"equilibria", summarize_equilibria, draw_equilibria, root_counts, false,
       equilibria_panel_axis},
      {"ensemble", summarize_ensemble, draw_ensemble, final_moments},
      {"passage", summarize_passage, draw_passage, passage_numbers},
      {"exact", summarize_exact, draw_exact, exact_numbers},
      {"curve", summarize_curve, draw_curve, curve_values},
      {"convergence", summarize_convergence, draw_convergence, convergence_errors},
  };
  const std::string name = result.text("command");
  const auto index = index_of(presenters, name);
  if (!index) {
    throw InputError(
        {result.path().string()},
        fmt::format("this is a result of '{}', which this shoal does not have. Upgrade "
                    "to read it.",
                    printable(name)));
  }
  return presenters[*index];
}

} // namespace shoal
