#include "host/present/view.hpp"

#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/io/plot/ticks.hpp"
#include "host/model/parser.hpp"
#include "host/study/parse.hpp"
#include "kernels/status.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <ranges>

namespace shoal {
namespace {

std::int64_t index_on_axis(const ResultFile& result, const std::string& axis,
                           const Located& value) {
  if (result.info(axis).is_text) {
    const std::vector<std::string> labels = result.labels(axis);
    const auto found = std::ranges::find(labels, value.text);
    if (found == labels.end()) {
      throw InputError(value.place,
                       fmt::format("there is no {} '{}'.{}", axis, printable(value.text),
                                   suggest(value.text, labels)));
    }
    return found - labels.begin();
  }
  const double wanted = parse_number(value);
  const std::vector<double> values = result.read(axis);
  return std::ranges::min_element(values, {}, [&](double v) { return std::abs(v - wanted); }) -
         values.begin();
}

plot::Colour category_colour(const std::string& name, std::size_t index) {
  static const std::map<std::string, plot::Colour> colours{
      {"fixed_point", plot::blue},    {"periodic", plot::sky},
      {"quasiperiodic", plot::green}, {"chaotic", plot::vermilion},
      {"hyperchaotic", plot::purple}, {"divergent", plot::black},
      {"undecided", plot::yellow},    {"ok", plot::sky},
      {"diverged", plot::black},      {"not_a_number", plot::orange},
      {"not_computed", plot::grey},   {"stiff", plot::purple},
      {"piled_up", plot::orange},     {"agree", plot::rgb(0xf0f0f0)},
      {"disagree", plot::black}};
  return colours.contains(name) ? colours.at(name) : plot::distinct(index);
}

} // namespace

View::View(const ResultFile& result, const std::vector<Located>& selects) : result_(result) {
  for (const Located& select : selects) {
    const auto [axis, value] = parse_assignment(select, "AXIS=VALUE");
    if (!result.info(axis).is_axis) {
      throw InputError(select.place,
                       fmt::format("'{0}' is not an axis. Did you mean --dataset {0}?", axis));
    }
    held_[axis] = index_on_axis(result, axis, value);
  }
  for (const std::string& axis : result.grid_axes()) {
    if (result.info(axis).is_text) {
      continue; // The direction: see sweeps().
    }
    show(axis);
    if (shown_.empty() || shown_.back() != axis) {
      hold(axis, result.info(axis).size() / 2);
    }
  }
}

void View::show(const std::string& axis) {
  if (rank() < 2 && !held_.contains(axis) && result_.info(axis).size() > 1) {
    shown_.push_back(axis);
  }
}

std::int64_t View::hold(const std::string& axis, std::int64_t index) {
  return held_.try_emplace(axis, index).first->second;
}

std::vector<std::int64_t> View::indices(const std::string& axis, std::int64_t most) const {
  std::vector<std::int64_t> all(held_.contains(axis) ? 1
                                                     : std::min(result_.info(axis).size(), most));
  std::iota(all.begin(), all.end(), held_.contains(axis) ? held_.at(axis) : 0);
  return all;
}

std::vector<View::Sweep> View::sweeps() const {
  if (!result_.has("hysteresis") || held_.contains("direction")) {
    return {{}};
  }
  return {{{{"direction", 0}}, "up", plot::blue}, {{{"direction", 1}}, "down", plot::vermilion}};
}

void View::add_hysteresis(plot::Figure& figure) const {
  if (sweeps().size() == 2 && rank() > 0) {
    figure.panels.push_back(category_panel("hysteresis"));
  }
}

std::string View::label(const std::string& axis, std::int64_t index) const {
  const DatasetInfo& info = result_.info(axis);
  return axis + " = " +
         (info.is_text ? result_.labels(axis)[index]
                       : plot::typeset(result_.read(axis, index, 1)[0], 6));
}

std::int64_t View::cell(const std::vector<std::int64_t>& shown) const {
  std::int64_t cell = 0;
  for (auto next = shown.begin(); const std::string& axis : result_.grid_axes()) {
    cell = cell * result_.info(axis).size() +
           (held_.contains(axis) ? held_.at(axis) : *next++ * thinned(axis).stride);
  }
  return cell;
}

std::string View::held_text() const {
  std::vector<std::string> parts;
  for (const auto& [axis, index] : held_) {
    if (result_.info(axis).size() > 1 || std::ranges::count(result_.grid_axes(), axis) > 0) {
      parts.push_back(label(axis, index));
    }
  }
  return join(parts);
}

Selection View::thinned(const std::string& axis) const {
  const std::int64_t most = rank() == 2 ? 2000 : 200'001;
  const std::int64_t size = result_.info(axis).size();
  const std::int64_t stride = (size + most - 1) / most;
  return {0, (size + stride - 1) / stride, stride};
}

std::vector<double> View::read(const std::string& dataset, const Indices& at) const {
  std::vector<Selection> box;
  for (const std::string& axis : result_.info(dataset).axes) {
    box.push_back(at.contains(axis)                                   ? Selection{at.at(axis)}
                  : held_.contains(axis)                              ? Selection{held_.at(axis)}
                  : axis == "direction" && result_.info(axis).is_text ? Selection{0}
                                                                      : thinned(axis));
  }
  return result_.read(dataset, box);
}

std::vector<double> View::coordinates(const std::string& axis) const {
  return result_.read(axis, {thinned(axis)});
}

plot::Panel View::curve_panel(const std::string& label) const {
  const DatasetInfo& axis = result_.info(shown_.at(0));
  return {.title = "", .x = {axis.description, axis.logarithmic}, .y = {label}};
}

void View::add_curve(plot::Panel& panel, std::vector<double> values,
                     const std::vector<double>& errors, plot::Colour colour,
                     const std::string& label) const {
  const std::vector<double> x = coordinates(shown_.at(0));
  if (!errors.empty()) {
    plot::Series band{plot::Series::band, x, values, values, colour.faded(0.25)};
    for (std::size_t i = 0; i < x.size(); ++i) {
      band.y[i] -= errors[i];
      band.upper[i] += errors[i];
    }
    panel.series.push_back(std::move(band));
  }
  constexpr std::size_t few = 40;
  if (x.size() <= few) {
    panel.series.push_back({plot::Series::points, x, values, {}, colour, "", 2});
  }
  panel.series.push_back({plot::Series::line, x, std::move(values), {}, colour, label, 0.9});
}

/// Cells have equal sizes, so unevenly spaced values get a label each.
plot::Axis View::cell_axis(const std::string& axis) const {
  const DatasetInfo& info = result_.info(axis);
  const std::vector<double> values = coordinates(axis);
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
    return {info.description, info.logarithmic, unwarp(first - step / 2),
            unwarp(warp(values.back()) + step / 2)};
  }
  plot::Axis listed{info.description, false, -0.5, static_cast<double>(values.size()) - 0.5};
  for (std::size_t i = 0; i < values.size(); i += (values.size() + 5) / 6) {
    listed.marks.push_back({static_cast<double>(i), plot::typeset(values[i], 6)});
  }
  return listed;
}

plot::Panel View::map_panel(const std::string& title, std::vector<double> values,
                            plot::Image::Scale scale) const {
  return {title, cell_axis(shown_.at(0)), cell_axis(shown_.at(1)),
          plot::Image{scale, static_cast<int>(thinned(shown_[0]).count),
                      static_cast<int>(thinned(shown_[1]).count), std::move(values)}};
}

plot::Panel View::panel(const std::string& title, std::vector<double> values,
                        const std::vector<double>& errors) const {
  const bool logarithmic = spans_decades(values);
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
  std::vector<plot::Category> categories;
  for (const std::string& name : result_.info(dataset).categories) {
    categories.push_back({spaced(name), category_colour(name, categories.size())});
  }
  return category_panel(sweep.titled(dataset), std::move(codes), std::move(categories));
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
  return strips;
}

bool spans_decades(const std::vector<double>& values) {
  Interval range;
  for (const double value : values) {
    range.add(std::isfinite(value) ? value : NAN);
  }
  return range.low > 0 && range.high > 300 * range.low;
}

} // namespace shoal
