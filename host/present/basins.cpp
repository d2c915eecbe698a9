#include "host/analysis/lyapunov/regime.hpp"
#include "host/base/text.hpp"
#include "host/present/commands.hpp"
#include "host/present/verdicts.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

constexpr std::int64_t most_listed = 14;

/// Until the run has finished, there is no table.
std::int64_t attractors_in(const ResultFile& result) {
  return result.has("attractor_share") ? result.info("attractor_share").size() : 0;
}

std::string name_of(const ResultFile& result, std::int64_t number) {
  const auto regime = static_cast<std::size_t>(result.read("attractor_regime", number, 1)[0]);
  return fmt::format("{} {}", number, spaced(result.info("regime").categories.at(regime)));
}

plot::Colour colour_of(std::int64_t number, std::int64_t count) {
  return count <= 6 ? plot::distinct(number) : plot::muted(number);
}

plot::Panel attractor_panel(const View& view, std::int64_t x, std::int64_t y) {
  const ResultFile& result = view.result();
  const std::vector<std::string> names = result.labels("variable");
  const std::int64_t count = attractors_in(result);
  plot::Panel panel{.title = "attractors", .x = {x < 0 ? "attractor" : names[x]}, .y = {names[y]}};
  for (std::int64_t number = 0; number < std::min<std::int64_t>(count, 200); ++number) {
    // All the points, since every k-th would miss some of a cycle's.
    const auto values = [&](std::int64_t i) {
      return result.read("attractor_points", {{number}, {0, result.info("point").size()}, {i}});
    };
    plot::Series points{plot::Series::points,
                        x < 0 ? std::vector(values(y).size(), static_cast<double>(number))
                              : values(x),
                        values(y),
                        {},
                        colour_of(number, count)};
    std::vector<double> distinct = points.y;
    std::erase_if(distinct, [](double value) { return std::isnan(value); });
    std::ranges::sort(distinct);
    const double blur = 1e-4 * (std::abs(distinct.front()) + std::abs(distinct.back()));
    points.size = std::unique(distinct.begin(), distinct.end(),
                              [&](double a, double b) { return b - a <= blur; }) -
                              distinct.begin() <=
                          32
                      ? 3
                      : 0.5;
    panel.series.push_back(std::move(points));
  }
  return panel;
}

/// The search follows its cells for longer than the survey. Where only the search has reached an
/// attractor, the way there may be the chaos at which the survey has stopped.
void warn_of_transient_chaos(const ResultFile& result, Summary& summary) {
  if (attractors_in(result) < 2) {
    return;
  }
  const std::vector<double> shares = result.read("attractor_share");
  const std::vector<double> regimes = result.read("attractor_regime");
  const auto empty = std::ranges::find(shares, 0);
  if (empty != shares.end() && std::ranges::any_of(regimes, [](double regime) {
        return regime == static_cast<int>(Regime::chaotic) ||
               regime == static_cast<int>(Regime::hyperchaotic);
      })) {
    summary.warnings.push_back(fmt::format("attractor {} was reached only in a long run, so the "
                                           "chaos may be a transient that ends there. "
                                           "Compare with a long --transient.",
                                           empty - shares.begin()));
  }
}

} // namespace

void summarize_basins(const ResultFile& result, Summary& summary) {
  summary.add("regime", tally_text(result, "regime"));
  const std::vector<std::string> names = result.labels("variable");
  const std::int64_t count = attractors_in(result);
  const auto n = std::ssize(names);
  for (std::int64_t number = 0; number < std::min(count, most_listed); ++number) {
    std::vector<std::string> exponents;
    std::vector<std::string> state;
    for (std::int64_t i = 0; i < std::min<std::int64_t>(n, 4); ++i) {
      exponents.push_back(
          with_error(result.read("attractor_exponents", number * n + i, 1)[0],
                     result.read("attractor_exponent_error", number * n + i, 1)[0]));
      state.push_back(fmt::format("{} = {:.5g}", names[i],
                                  result.read("attractor_state", number * n + i, 1)[0]));
    }
    summary.add("attractor",
                fmt::format("{}: share {:.4g}; through {}; exponents {}", name_of(result, number),
                            result.read("attractor_share", number, 1)[0], join(state),
                            join(exponents)));
  }
  if (count > most_listed) {
    summary.add("attractor", fmt::format("and {} more", count - most_listed));
  }
  warn_of_transient_chaos(result, summary);
  if (const std::int64_t open = unsettled_cells(result); open > 0) {
    summary.warnings.push_back(
        count_of(open, "cell") +
        " reached no attractor: they are still in a transient, chaotic or slow, or on a saddle or "
        "a neutral orbit. " +
        (ran_until_decided(result) ? advice_to_run_longer(result) : "Give a longer --time") +
        " to let transients die out. A model that conserves a quantity, such as a total "
        "population, has no attractors: eliminate one variable.");
  }
}

void draw_basins(View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const std::int64_t count = attractors_in(result);
  if (view.rank() > 0 && count > 0 && count <= most_listed) {
    std::vector<plot::Category> categories;
    for (std::int64_t number = 0; number < count; ++number) {
      categories.push_back({name_of(result, number), colour_of(number, count)});
    }
    categories.insert(categories.end(), {{"divergent", plot::black}, {"undecided", plot::yellow}});
    std::vector<double> codes = view.read("attractor");
    for (double& code : codes) {
      code = code >= 0 ? code : static_cast<double>(count) - 1 - code;
    }
    figure.panels.push_back(view.category_panel("basins", std::move(codes), std::move(categories)));
  } else if (view.rank() > 0) {
    figure.panels.push_back(view.category_panel("regime"));
    figure.panels.push_back(view.panel("attractor", view.read("attractor")));
  }
  const std::int64_t n = result.info("variable").size();
  for (std::int64_t y = std::min<std::int64_t>(n - 1, 1);
       y < std::min<std::int64_t>(n, 3) && (count > 0 || figure.panels.empty()); ++y) {
    figure.panels.push_back(attractor_panel(view, n > 1 ? 0 : -1, y));
  }
}

} // namespace shoal
