// The curves, maps and strips that a view makes of values.
#include "host/base/text.hpp"
#include "host/io/plot/reshape.hpp"
#include "host/io/plot/ticks.hpp"
#include "host/present/overlay.hpp"
#include "host/present/view.hpp"
#include "kernels/status.hpp"

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

constexpr std::int64_t most_named_cases = 16;

} // namespace

void View::add_hysteresis(plot::Figure& figure) const {
  if (sweeps().size() < 2 || rank() == 0) {
    return;
  }
  if (rank() == 2 || is_cases(shown_[0])) {
    figure.panels.push_back(category_panel("hysteresis"));
    return;
  }
  const std::vector<double> x = coordinates(shown_[0]);
  const std::vector<double> codes = read("hysteresis");
  plot::Series shade{.kind = plot::Series::band,
                     .colour = plot::rgb(0xececec),
                     .label = "the directions disagree",
                     .role = plot::Series::backdrop};
  for (std::size_t k = 0; k < x.size(); ++k) {
    if (codes[k] == 1) {
      shade.x.insert(shade.x.end(), {std::midpoint(x[k], x[k > 0 ? k - 1 : k]),
                                     std::midpoint(x[k], x[k + 1 < x.size() ? k + 1 : k])});
    } else if (!shade.x.empty() && !std::isnan(shade.x.back())) {
      shade.x.push_back(NAN);
    }
  }
  shade.y.assign(shade.x.size(), -INFINITY);
  shade.upper.assign(shade.x.size(), INFINITY);
  for (plot::Panel& panel : figure.panels) {
    panel.series.insert(panel.series.begin(), shade.x.empty() || !panel.y.marks.empty() ? 0 : 1,
                        shade);
  }
}

plot::Panel View::curve_panel(const std::string& label) const {
  const DatasetInfo& axis = result_.info(shown_.at(0));
  return {.title = "",
          .x = is_cases(axis.name) ? cell_axis(axis.name)
                                   : plot::Axis{axis_label(axis), axis.logarithmic},
          .y = {label}};
}

void View::add_curve(plot::Panel& panel, std::vector<double> values,
                     const std::vector<double>& errors, plot::Colour colour,
                     const std::string& label) const {
  const std::vector<double> x = coordinates(shown_.at(0));
  if (is_cases(shown_[0])) { // Nothing lies between two cases.
    panel.series.push_back(error_bars(x, values, errors, colour));
    panel.series.push_back({plot::Series::points,
                            x,
                            std::move(values),
                            {},
                            colour,
                            label,
                            x.size() <= 100 ? 3.0 : 0.8});
    return;
  }
  if (!errors.empty()) {
    panel.series.push_back(error_band(x, values, errors, colour));
  }
  constexpr std::size_t few = 40;
  if (x.size() <= few) {
    panel.series.push_back({plot::Series::points, x, values, {}, colour, "", 2});
  }
  const double width = std::max(line_width(values), 0.7);
  plot::Series line{plot::Series::line, x, std::move(values), {}, colour, label, width};
  if (!label.empty()) { // Dashes let a curve show through one that lies on it.
    style_as_curve(line,
                   std::ranges::count_if(
                       panel.series,
                       [](const plot::Series& own) { return own.is_line() && !own.label.empty(); }),
                   most_curves);
    line.colour = colour;
  }
  panel.series.push_back(std::move(line));
}

/// Cells have equal sizes, so unevenly spaced values get a label each.
plot::Axis View::cell_axis(const std::string& axis) const {
  const DatasetInfo& info = result_.info(axis);
  const std::vector<double> values = coordinates(axis);
  if (is_cases(axis)) {
    plot::Axis cases{"case", false, -0.5, static_cast<double>(info.size()) - 0.5};
    for (std::int64_t k = 0; k < info.size() && info.size() <= most_named_cases; ++k) {
      cases.marks.push_back(
          {static_cast<double>(k), info.is_text || info.size() * std::ssize(info.factors) <= 6
                                       ? case_name(axis, k)
                                       : std::to_string(k)});
    }
    return cases;
  }
  const auto warp = [&](double value) { return info.logarithmic ? std::log(value) : value; };
  const auto unwarp = [&](double value) { return info.logarithmic ? std::exp(value) : value; };
  const double first = warp(values.front());
  const double step = (warp(values.back()) - first) / static_cast<double>(values.size() - 1);
  bool even = step != 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    even = even &&
           std::abs(warp(values[i]) - first - step * static_cast<double>(i)) < std::abs(step) / 100;
  }
  if (even && values.size() > 6) {
    return {axis_label(info), info.logarithmic, unwarp(first - step / 2),
            unwarp(warp(values.back()) + step / 2)};
  }
  plot::Axis listed{axis_label(info), false, -0.5, static_cast<double>(values.size()) - 0.5};
  for (std::size_t i = 0; i < values.size(); i += (values.size() + 5) / 6) {
    listed.marks.push_back({static_cast<double>(i), plot::typeset(values[i], 6)});
  }
  return listed;
}

std::optional<std::string> View::few_valued() const {
  if (rank() < 2 || wants_maps_) {
    return std::nullopt;
  }
  for (const int k : {1, 0}) {
    const std::int64_t own = result_.info(shown_[k]).size();
    const std::int64_t other = result_.info(shown_[1 - k]).size();
    const bool is_few = is_cases(shown_[k]) || other >= 2 * own || (own <= 4 && other >= own);
    if (own <= most_curves && is_few && std::ranges::count(preferred_, shown_[k]) == 0) {
      return shown_[k];
    }
  }
  return std::nullopt;
}

plot::Panel View::curves_by(const std::string& axis, const std::string& title,
                            const std::vector<double>& values, const std::vector<double>& errors,
                            bool logarithmic) const {
  const auto count = static_cast<std::size_t>(result_.info(axis).size());
  const std::size_t run = axis == shown_[0] ? values.size() / count : 1;
  View along = *this;
  std::erase(along.shown_, axis);
  std::vector<LabelledFigure> figures;
  for (std::size_t own = 0; own < count; ++own) {
    const auto of_one = [&](const std::vector<double>& all) {
      std::vector<double> some;
      for (std::size_t k = 0; k < all.size(); ++k) {
        some.insert(some.end(), k / run % count == own ? 1 : 0, all[k]);
      }
      return some;
    };
    plot::Panel panel = along.curve_panel(title);
    panel.y.logarithmic = logarithmic;
    along.add_curve(panel, of_one(values), of_one(errors), plot::blue);
    figures.push_back({legend_label(axis, static_cast<std::int64_t>(own)), {"", "", {panel}}});
  }
  return overlaid(std::move(figures)).panels.at(0);
}

plot::Panel View::map_panel(const std::string& title, std::vector<double> values,
                            plot::Image::Scale scale) const {
  const std::optional<std::string> few = few_valued();
  if (few && scale != plot::Image::categorical) {
    return curves_by(*few, title, values, {}, scale == plot::Image::logarithmic);
  }
  plot::Image image{scale, static_cast<int>(part_of(shown_.at(0)).count),
                    static_cast<int>(part_of(shown_.at(1)).count), std::move(values)};
  image.x = is_cases(shown_[0]) ? image.x : coordinates(shown_[0]);
  image.y = is_cases(shown_[1]) ? image.y : coordinates(shown_[1]);
  image.quantity = title;
  for (const Sweep& sweep : sweeps()) { // The directions are there to be compared.
    if (const std::string ending = sweep.titled(""); title.ends_with(ending)) {
      image.quantity = title.substr(0, title.size() - ending.size());
    }
  }
  plot::Panel map{title, cell_axis(shown_[0]), cell_axis(shown_[1]), std::move(image)};
  if (few == shown_[0]) { // It then has the same x axis as the curves beside it.
    plot::transpose(map);
  }
  map.height = few ? 0.15 + 0.1 * static_cast<double>(result_.info(*few).size()) : 1;
  return map;
}

plot::Panel View::panel(const std::string& title, std::vector<double> values,
                        const std::vector<double>& errors, Decades is_logarithmic) const {
  const bool logarithmic = is_logarithmic(values);
  if (const std::optional<std::string> few = few_valued()) {
    return curves_by(*few, title, values, errors, logarithmic);
  }
  if (rank() == 2) {
    const bool both_signs = std::ranges::any_of(values, [](double v) { return v < 0; }) &&
                            std::ranges::any_of(values, [](double v) { return v > 0; });
    return map_panel(title, std::move(values),
                     both_signs    ? plot::Image::centred_on_zero
                     : logarithmic ? plot::Image::logarithmic
                                   : plot::Image::sequential);
  }
  plot::Panel curve = curve_panel(title);
  curve.y.logarithmic = logarithmic;
  add_curve(curve, std::move(values), errors, plot::blue);
  return curve;
}

plot::Panel View::category_panel(const std::string& dataset, const Sweep& sweep) const {
  std::vector<double> codes = read(dataset, sweep.place);
  const std::vector<double> status = read("status", sweep.place);
  for (std::size_t i = 0; i < status.size() && codes.size() == status.size() && dataset != "status";
       ++i) {
    codes[i] = status[i] == kernel::not_computed ? NAN : codes[i];
  }
  return category_panel(sweep.titled(spaced(dataset)), std::move(codes),
                        categories_of(result_.info(dataset)));
}

plot::Panel View::category_panel(const std::string& title, std::vector<double> codes,
                                 std::vector<plot::Category> categories) const {
  if (rank() == 2) {
    plot::Panel map = map_panel(title, std::move(codes), plot::Image::categorical);
    map.image->categories = std::move(categories);
    return map;
  }
  plot::Panel strips = curve_panel("");
  strips.title = title;
  const std::vector<double> x = coordinates(shown_.at(0));
  for (std::size_t code = 0; code < categories.size(); ++code) {
    const auto level = static_cast<double>(strips.series.size());
    plot::Series points{.kind = plot::Series::points, .colour = categories[code].colour, .size = 2};
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (codes[i] == static_cast<double>(code)) {
        points.x.push_back(x[i]);
        points.y.push_back(level);
      }
    }
    if (!points.x.empty()) {
      strips.series.push_back(std::move(points));
      strips.y.marks.push_back({level, categories[code].name});
    }
  }
  strips.y.low = -0.6;
  strips.y.high = static_cast<double>(std::max<std::size_t>(strips.series.size(), 1)) - 0.4;
  strips.height = std::min(0.1 + 0.075 * static_cast<double>(strips.series.size()), 1.0);
  return strips;
}

} // namespace shoal
