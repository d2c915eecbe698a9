#include "host/present/sensitivity.hpp"

#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/present/designs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

struct FactorIndices {
  std::string factor;
  double first, first_error, total, total_error;
};

/// The factor that matters most comes first.
std::vector<FactorIndices> ranked_indices(const View& view, const Indices& at) {
  const std::vector<double> first = view.read("sobol_first", at);
  const std::vector<double> first_error = view.read("sobol_first_error", at);
  const std::vector<double> total = view.read("sobol_total", at);
  const std::vector<double> total_error = view.read("sobol_total_error", at);
  std::vector<FactorIndices> all;
  for (std::size_t k = 0; const std::int64_t i : view.indices("factor", INT64_MAX)) {
    all.push_back(
        {view.result().label("factor", i), first[k], first_error[k], total[k], total_error[k]});
    ++k;
  }
  std::ranges::stable_sort(all, std::greater(), [](const FactorIndices& own) {
    return std::isnan(own.total) ? 0 : own.total;
  });
  return all;
}

void warn_of_indices(const ResultFile& result, const CellNumber& number, Summary& summary) {
  const auto range_of = [&](const char* dataset) {
    const std::int64_t quantities = result.info("quantity").size();
    const std::int64_t each =
        result.info(dataset).axes.back() == "factor" ? result.info("factor").size() : 1;
    Interval range;
    result.scan(dataset, [&](std::int64_t position, double value) {
      range.add(position / each % quantities == number.at.at("quantity") ? value : NAN);
    });
    return range;
  };
  const auto warn = [&](const std::string& text) {
    summary.warnings.push_back(printable(number.label) + ": " + text);
  };
  const std::int64_t draws = result.design_axis(draws_design)->size();
  const std::int64_t lost = draws - std::llround(range_of("sobol_draws").low);
  if (lost > 0) {
    warn(fmt::format("a run failed in {} of {}, which the indices leave out. They then describe "
                     "the draws that did not fail, "
                     "and understate a factor that causes the failures. Narrow the distributions, "
                     "or remove the cause.",
                     with_commas(lost), count_of(draws, "draw")));
  }
  const Interval error = range_of("sobol_first_error");
  if (error.empty() && lost + 1 < draws) {
    warn("it is the same in all draws, so it has no indices.");
  } else if (const Interval values = range_of("measure");
             values.width() < 20 * result.number("tolerance") * std::abs(values.high)) {
    warn("it is the same in all draws but for the integrator's error, so its indices mean nothing. "
         "If the differences are real, lower --tolerance.");
  } else if (error.high > 0.1) {
    warn(fmt::format("an index has an error of {:.2g}. Give more --draws or, if a few draws dwarf "
                     "the rest, measure a logarithm.",
                     error.high));
  }
  if (const Interval noise = result.has("sobol_noise") ? range_of("sobol_noise") : Interval{0, 0};
      noise.high > 0.02) {
    warn(fmt::format("noise makes {:.2g} % of the variance. The first-order indices are too small "
                     "by that share, and the total ones "
                     "include what a factor does to the noise. Give more --paths.",
                     100 * noise.high));
  } else if (noise.empty() && !error.empty()) {
    warn("with one path, noise is an unknown share of the variance, and lowers the first-order "
         "indices by that. Give more --paths.");
  }
}

plot::Panel index_bars(const View& view, const CellNumber& number) {
  std::vector<FactorIndices> all = ranked_indices(view, number.at);
  all.resize(std::min<std::size_t>(all.size(), 24));
  plot::Panel panel{number.label,
                    {"share of the variance"},
                    {"", false, 0.3 - static_cast<double>(all.size()), 0.7}};
  plot::Series first{.kind = plot::Series::band, .colour = plot::blue, .label = "first order"};
  plot::Series total{.kind = plot::Series::band, .colour = plot::orange, .label = "total"};
  plot::Series errors{.colour = plot::black, .label = "± error", .size = 0.8};
  const auto add_bar = [&](plot::Series& bars, double low, double value, double error) {
    bars.x.insert(bars.x.end(), {0, value, NAN});
    bars.y.insert(bars.y.end(), 3, low);
    bars.upper.insert(bars.upper.end(), 3, low + 0.36);
    errors.x.insert(errors.x.end(), {value - error, value + error, NAN});
    errors.y.insert(errors.y.end(), 3, low + 0.18);
  };
  for (double y = 0; const FactorIndices& own : all) {
    add_bar(first, y, own.first, own.first_error);
    add_bar(total, y - 0.36, own.total, own.total_error);
    panel.y.marks.push_back({y--, own.factor});
  }
  const std::int64_t draws = view.draws()->size();
  const std::int64_t used = std::llround(view.read("sobol_draws", number.at)[0]);
  panel.title += std::isnan(all[0].total) ? " has no indices"
                 : used < draws ? fmt::format(", without {}", count_of(draws - used, "failed draw"))
                                : "";
  const Interval reach = Interval::of(errors.x);
  panel.x.low = std::fmin(reach.low, 0);
  panel.x.high = std::fmax(1.03 * reach.high, 1);
  panel.series = {first, total, errors};
  return panel;
}

plot::Panel total_curves(const View& view, const CellNumber& number) {
  plot::Panel panel = view.curve_panel("total index");
  panel.title = number.label;
  const std::vector<double> all = view.read("sobol_total", number.at);
  const std::vector<std::int64_t> factors = view.indices("factor", INT64_MAX);
  std::vector<double> sums(factors.size());
  for (std::size_t k = 0; k < all.size(); ++k) {
    sums[k % sums.size()] += std::isnan(all[k]) ? 0 : all[k];
  }
  std::vector<double> ranked = sums;
  std::ranges::sort(ranked, std::greater());
  for (std::size_t k = 0, shown = 0; k < factors.size() && shown < 8; ++k) {
    if (sums[k] >= ranked[std::min<std::size_t>(7, ranked.size() - 1)]) {
      Indices at = number.at;
      at["factor"] = factors[k];
      view.add_curve(panel, view.read("sobol_total", at), view.read("sobol_total_error", at),
                     plot::distinct(shown++), view.result().label("factor", factors[k]));
    }
  }
  return panel;
}

} // namespace

void summarize_sensitivity(const ResultFile& result, Summary& summary) {
  const View view(result, {});
  const std::vector<std::string> others(result.grid_axes().begin(), result.grid_axes().end() - 1);
  for (const CellNumber& number : measured_quantities(view)) {
    warn_of_indices(result, number, summary);
    for_each_place(result, others, 4, [&](const std::string& label, Indices at) {
      at.insert(number.at.begin(), number.at.end());
      summary.add("sensitivity", number.label + (label.empty() ? "" : " at " + label));
      const std::vector<FactorIndices> all = ranked_indices(view, at);
      for (const FactorIndices& own : std::span(all).first(std::min<std::size_t>(all.size(), 12))) {
        summary.add("  " + own.factor,
                    fmt::format("first order {}, total {}", with_error(own.first, own.first_error),
                                with_error(own.total, own.total_error)));
      }
    });
  }
}

void draw_sensitivity(const View& view, plot::Figure& figure) {
  View one = view;
  one.hold_shown();
  figure.aspect = view.result().info("factor").size() <= 6 ? 1.5 : 1;
  figure.columns = view.rank() == 1 ? 2 : 3;
  for (const CellNumber& number : measured_quantities(view)) {
    plot::Panel& bars = figure.panels.emplace_back(index_bars(one, number));
    bars.title += view.rank() > 0 ? " at " + one.held_text() : "";
    if (view.rank() == 1) {
      figure.panels.push_back(total_curves(view, number));
    }
  }
}

} // namespace shoal
