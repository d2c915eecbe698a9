#include "host/present/designs.hpp"

#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

constexpr std::int64_t most_pooled = 1 << 18;

/// Of sorted values, between which it is linear.
double quantile_of(const std::vector<double>& sorted, double level) {
  if (sorted.empty()) {
    return NAN;
  }
  const double place = level * static_cast<double>(sorted.size() - 1);
  const double low = sorted[static_cast<std::size_t>(place)];
  const double high = sorted[static_cast<std::size_t>(std::ceil(place))];
  return low == high || !std::isfinite(low + high)
             ? low
             : std::lerp(low, high, place - std::floor(place));
}

std::vector<double> sorted_numbers(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  std::ranges::sort(values);
  return values;
}

/// All cells at this place, or as many of the first draws as memory allows.
std::vector<double> pooled(const ResultFile& result, const std::string& dataset,
                           const Indices& at) {
  std::vector<Selection> box;
  std::int64_t cells = 1;
  for (const std::string& axis : result.info(dataset).axes) {
    const std::int64_t size = result.info(axis).size();
    const bool is_cut = result.info(axis).design == draws_design;
    box.push_back(
        at.contains(axis)
            ? Selection{at.at(axis)}
            : Selection{0, is_cut ? std::clamp<std::int64_t>(most_pooled / cells, 1, size) : size});
    cells *= box.back().count;
  }
  return result.read(dataset, box);
}

std::string quantiles_text(const std::vector<double>& all, bool is_exponential) {
  const std::vector<double> values = sorted_numbers(all);
  if (values.empty()) {
    return "no values";
  }
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  double squares = 0;
  for (const double value : values) {
    squares += (value - mean) * (value - mean);
  }
  std::vector<std::string> parts;
  for (const double level : {0.05, 0.25, 0.5, 0.75, 0.95}) {
    parts.push_back(fmt::format("{:g} % {:.5g}", 100 * level, quantile_of(values, level)));
  }
  // Over many decades, the mean is that of the few largest draws and does not settle.
  const bool has_mean = !is_exponential || !spans_decades(values);
  return fmt::format(
      "quantiles {}{}{}", join(parts),
      has_mean ? "; mean " + with_error(mean, std::sqrt(squares / count / (count - 1))) : "",
      values.size() < all.size()
          ? fmt::format("; without {} that have none",
                        count_of(std::ssize(all) - std::ssize(values), "draw"))
          : "");
}

std::string shares_text(const DatasetInfo& info, const std::vector<double>& codes) {
  const auto count = static_cast<double>(codes.size());
  std::vector<std::string> parts;
  for (double code = 0; const std::string& name : info.categories) {
    if (const double share = static_cast<double>(std::ranges::count(codes, code++)) / count;
        share > 0) {
      parts.push_back(name + " " + with_error(share, std::sqrt(share * (1 - share) / count)));
    }
  }
  return join(parts);
}

void summarize_draws(const ResultFile& result, const std::vector<CellNumber>& numbers,
                     Summary& summary) {
  const auto add_lines = [&](const std::string& label, const Indices& place) {
    if (!label.empty()) {
      summary.add("over draws", label);
    }
    if (result.has("regime") && !numbers.empty()) {
      summary.add("share", shares_text(result.info("regime"), pooled(result, "regime", place)));
    }
    for (CellNumber number : numbers) {
      number.at.insert(place.begin(), place.end());
      summary.add(number.label,
                  quantiles_text(pooled(result, number.dataset, number.at), number.is_exponential));
    }
  };
  const std::vector<std::string> others(result.grid_axes().begin(), result.grid_axes().end() - 1);
  if (!numbers.empty() && !for_each_place(result, others, 6, add_lines)) {
    add_lines("all values of " + join(others) + " together", {});
  }
}

void summarize_cases(const ResultFile& result, const std::vector<CellNumber>& numbers,
                     Summary& summary) {
  for_each_place(result, result.grid_axes(), numbers.empty() ? 0 : 12,
                 [&](const std::string& label, const Indices& place) {
                   std::vector<std::string> parts;
                   if (result.has("regime")) {
                     parts.push_back(result.info("regime").categories.at(
                         static_cast<std::size_t>(pooled(result, "regime", place)[0])));
                   }
                   for (CellNumber number : numbers) {
                     number.at.insert(place.begin(), place.end());
                     const std::string errors = errors_of(result, number.dataset);
                     parts.push_back(
                         number.label + " " +
                         with_error(pooled(result, number.dataset, number.at)[0],
                                    errors.empty() ? 0 : pooled(result, errors, number.at)[0]));
                   }
                   summary.add("case", label + ": " + join(parts));
                 });
}

plot::Axis axis_of_factor(const ResultFile& result, const std::string& factor) {
  return {result.info(factor).description, result.info(factor).logarithmic};
}

void add_scatter(plot::Panel& panel, const std::vector<double>& x, const std::vector<double>& y,
                 const std::vector<double>& codes, const std::vector<plot::Category>& categories) {
  for (double code = 0; const auto& [name, colour] : categories) {
    plot::Series points{plot::Series::points,
                        {},
                        {},
                        {},
                        colour,
                        name,
                        x.size() <= 300    ? 1.8
                        : x.size() <= 1500 ? 1.1
                                           : 0.7};
    for (std::size_t k = 0; k < x.size(); ++k) {
      if (codes.empty() || codes[k] == code) {
        points.x.push_back(x[k]);
        points.y.push_back(y[k]);
      }
    }
    if (!points.x.empty()) {
      panel.series.push_back(std::move(points));
    }
    ++code;
  }
}

/// The median of y, in bins of x that hold equally many points.
plot::Series running_median(const std::vector<double>& x, const std::vector<double>& y) {
  std::vector<std::size_t> order(x.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t k) { return x[k]; });
  const std::size_t bins = std::min<std::size_t>(x.size() / 32, 16);
  plot::Series line{.colour = plot::black, .size = 1.2};
  for (std::size_t bin = 0; bin < bins; ++bin) {
    std::vector<double> values;
    for (std::size_t k = bin * x.size() / bins; k < (bin + 1) * x.size() / bins; ++k) {
      values.push_back(y[order[k]]);
    }
    line.x.push_back(x[order[(2 * bin + 1) * x.size() / (2 * bins)]]);
    line.y.push_back(quantile_of(sorted_numbers(values), 0.5));
  }
  return line;
}

Decades scale_test(const CellNumber& number) {
  return number.is_exponential ? spans_decades : fills_decades;
}

/// Over the axes that are shown: the median of the draws and, on a curve, the bands around it.
plot::Panel quantile_panel(const View& view, const CellNumber& number) {
  const std::vector<double> values = view.read(number.dataset, number.at);
  const auto draws = std::ssize(view.coordinates(view.draws()->name));
  std::map<double, std::vector<double>> quantiles{
      {0.05, {}}, {0.25, {}}, {0.5, {}}, {0.75, {}}, {0.95, {}}};
  for (auto first = values.begin(); first != values.end(); first += draws) {
    const std::vector<double> sorted = sorted_numbers({first, first + draws});
    for (auto& [level, along] : quantiles) {
      along.push_back(quantile_of(sorted, level));
    }
  }
  plot::Panel panel = view.panel("median " + number.label, quantiles[0.5], {}, scale_test(number));
  if (view.rank() == 1) {
    const std::vector<double> x = view.coordinates(view.axes()[0]);
    for (const auto& [low, high, colour] :
         {std::tuple(0.25, 0.75, plot::sky), {0.05, 0.95, plot::rgb(0xcfe6f7)}}) {
      plot::Series band{plot::Series::band,
                        {},
                        {},
                        {},
                        colour,
                        fmt::format("{:.0f} % of draws", 100 * (high - low))};
      for (std::size_t k = 0; k < x.size(); ++k) {
        for (const double side : view.is_cases(view.axes()[0])
                                     ? std::vector<double>{-0.25, 0.25, NAN}
                                     : std::vector{0.0}) {
          band.x.push_back(x[k] + side);
          band.y.push_back(quantiles[low][k]);
          band.upper.push_back(quantiles[high][k]);
        }
      }
      panel.series.insert(panel.series.begin(), std::move(band));
    }
  }
  return panel;
}

} // namespace

std::vector<std::string> factor_names(const ResultFile& result, const DatasetInfo& axis) {
  std::vector<std::string> names;
  std::ranges::transform(axis.factors, std::back_inserter(names),
                         [&](const std::string& factor) { return result.info(factor).stands_for; });
  return names;
}

std::string errors_of(const ResultFile& result, const std::string& dataset) {
  const std::string name = dataset == "exponents" ? "exponent_error" : dataset + "_error";
  return result.has(name) ? name : "";
}

bool for_each_place(const ResultFile& result, const std::vector<std::string>& axes,
                    std::int64_t most,
                    const std::function<void(const std::string&, const Indices&)>& visit) {
  std::int64_t count = 1;
  for (const std::string& axis : axes) {
    count *= result.info(axis).size();
  }
  const View view(result, {});
  for (std::int64_t number = 0; number < count && count <= most; ++number) {
    Indices place;
    std::vector<std::string> labels;
    for (std::int64_t run = count; const std::string& axis : axes) {
      run /= result.info(axis).size();
      place[axis] = number / run % result.info(axis).size();
      labels.push_back(view.is_cases(axis) ? view.case_name(axis, place[axis])
                                           : view.label(axis, place[axis]));
    }
    visit(join(labels), place);
  }
  return count <= most;
}

void summarize_design(const ResultFile& result, Summary& summary) {
  if (result.design_axis(draws_design) != nullptr) {
    summarize_draws(result, presenter_for(result).outcomes({result, {}}), summary);
  } else if (result.design_axis(cases_design) != nullptr) {
    summarize_cases(result, presenter_for(result).outcomes({result, {}}), summary);
  }
}

plot::Panel draws_by_category(const View& view, const std::string& title,
                              const std::vector<double>& codes,
                              const std::vector<plot::Category>& categories) {
  const ResultFile& result = view.result();
  const std::vector<std::string>& factors = view.draws()->factors;
  const std::string& y = factors.size() > 1 ? factors[1] : view.draws()->name;
  plot::Panel panel{title, axis_of_factor(result, factors[0]), axis_of_factor(result, y)};
  add_scatter(panel, view.read(factors[0]), view.read(y), codes, categories);
  return panel;
}

void draw_against_factors(const View& view, const std::vector<CellNumber>& numbers,
                          plot::Figure& figure) {
  constexpr std::size_t most_panels = 120;
  const ResultFile& result = view.result();
  const std::vector<std::string>& factors = view.draws()->factors;
  View along = view;
  if (view.sweeps().size() > 1) {
    along.hold("direction", 0);
  }
  View one = along;
  one.hold_shown();
  const bool has_regime = result.has("regime");
  const std::vector<double> codes = has_regime ? one.read("regime") : std::vector<double>();
  const std::size_t in_a_row = factors.size() + (view.rank() > 0 ? 1 : 0);
  figure.aspect = 1.3;
  figure.columns =
      static_cast<int>(in_a_row == 1                       ? 3
                       : in_a_row % 4 == 0                 ? 4
                       : in_a_row % 3 == 0 && in_a_row > 5 ? 3
                                                           : std::min<std::size_t>(in_a_row, 5));
  for (const CellNumber& number : numbers) {
    if (view.rank() > 0) {
      figure.panels.push_back(quantile_panel(along, number));
      figure.panels.back().title +=
          along.held("direction") ? " " + view.label("direction", *along.held("direction")) : "";
    }
    const std::vector<double> y = one.read(number.dataset, number.at);
    std::vector<std::string> notes(view.rank() > 0 ? 1 : 0, "at " + one.held_text());
    if (const auto missing =
            std::ranges::count_if(y, [](double value) { return !std::isfinite(value); });
        missing > 0) {
      notes.push_back(fmt::format("no finite value in {}", count_of(missing, "draw")));
    }
    for (std::size_t i = 0; i < factors.size() && figure.panels.size() < most_panels; ++i) {
      const std::vector<double> x = one.read(factors[i]);
      plot::Panel panel{join(notes, "; "),
                        axis_of_factor(result, factors[i]),
                        {number.label, scale_test(number)(y)}};
      add_scatter(panel, x, y, codes,
                  has_regime ? categories_of(result.info("regime"))
                             : std::vector{plot::Category{"draws", plot::blue.faded(0.5)}});
      if (factors.size() > 1) {
        panel.series.emplace_back(running_median(x, y)).label = x.size() >= 64 ? "median" : "";
      }
      // One legend serves all panels.
      for (plot::Series& series : panel.series) {
        series.label =
            &number == numbers.data() &&
                    i + 1 == std::min<std::size_t>(factors.size(),
                                                   figure.columns - (view.rank() > 0 ? 1 : 0))
                ? series.label
                : "";
      }
      figure.panels.push_back(std::move(panel));
    }
  }
  if (has_regime && factors.size() == 2) {
    figure.panels.push_back(
        draws_by_category(one, "regime", codes, categories_of(result.info("regime"))));
    figure.columns += numbers.size() == 1 ? 1 : 0;
  }
}

} // namespace shoal
