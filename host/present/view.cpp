#include "host/present/view.hpp"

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
#include <utility>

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

constexpr std::int64_t most_named_cases = 16;

/// It suits an area, and would hide a dot.
bool is_pale(plot::Colour colour) {
  return std::min({colour.red, colour.green, colour.blue}) > 0.9;
}

} // namespace

View::View(const ResultFile& result, const std::vector<Located>& selects) : result_(result) {
  for (const Located& select : selects) {
    const auto [axis, value] = parse_assignment(select, "AXIS=VALUE");
    if (!result.info(axis).is_axis) {
      throw InputError(select.place,
                       fmt::format("'{0}' is not an axis. Did you mean --dataset {0}?", axis));
    }
    selected_[axis] = index_on_axis(result, axis, value);
  }
  show_among(result.grid_axes());
}

void View::show_among(const std::vector<std::string>& axes) {
  held_ = selected_;
  shown_.clear();
  for (const std::string& axis : axes) {
    const DatasetInfo& info = result_.info(axis);
    if (info.design == draws_design || (info.is_text && info.design.empty())) {
      continue; // See draws() and sweeps().
    }
    show(axis);
    if (shown_.empty() || shown_.back() != axis) {
      hold(axis, info.size() / 2);
    }
  }
}

void View::hold_shown() {
  for (const std::string& axis : std::exchange(shown_, {})) {
    hold(axis, result_.info(axis).size() / 2);
  }
}

const DatasetInfo* View::draws() const {
  const DatasetInfo* axis = result_.design_axis(draws_design);
  return axis != nullptr && !held_.contains(axis->name) ? axis : nullptr;
}

std::optional<std::int64_t> View::held(const std::string& axis) const {
  return held_.contains(axis) ? std::optional(held_.at(axis)) : std::nullopt;
}

std::string View::case_name(const std::string& axis, std::int64_t index) const {
  const DatasetInfo& info = result_.info(axis);
  if (info.is_text) {
    return result_.label(axis, index);
  }
  std::vector<std::string> values;
  for (const std::string& factor : info.factors) {
    values.push_back(result_.info(factor).stands_for + " = " +
                     plot::typeset(result_.read(factor, index, 1)[0], 6));
  }
  return join(values);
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
  if (!info.design.empty()) {
    return info.is_text ? case_name(axis, index)
                        : fmt::format("{} {} ({})", axis, index, case_name(axis, index));
  }
  return axis + " = " +
         (info.is_text ? result_.label(axis, index)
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
  const std::int64_t size = result_.info(axis).size();
  if (result_.info(axis).design == draws_design) {
    // The first draws are as even a sample as all are.
    return {0, std::min<std::int64_t>(size, rank() == 0 ? 4096 : rank() == 1 ? 1024 : 128)};
  }
  const std::int64_t most = draws() != nullptr ? (rank() == 2 ? 200 : 2000)
                            : rank() == 2      ? 2000
                                               : 200'001;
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
  const Selection part = thinned(axis);
  if (is_cases(axis)) {
    return Sequence(part.count,
                    [&](std::int64_t k) { return static_cast<double>(k * part.stride); })
        .list();
  }
  return result_.read(axis, {part});
}

plot::Panel View::curve_panel(const std::string& label) const {
  const DatasetInfo& axis = result_.info(shown_.at(0));
  return {.title = "",
          .x = is_cases(axis.name) ? cell_axis(axis.name)
                                   : plot::Axis{axis.description, axis.logarithmic},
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
    return {info.description, info.logarithmic, unwarp(first - step / 2),
            unwarp(warp(values.back()) + step / 2)};
  }
  plot::Axis listed{info.description, false, -0.5, static_cast<double>(values.size()) - 0.5};
  for (std::size_t i = 0; i < values.size(); i += (values.size() + 5) / 6) {
    listed.marks.push_back({static_cast<double>(i), plot::typeset(values[i], 6)});
  }
  return listed;
}

bool View::has_curves_by_case() const {
  return rank() == 2 && is_cases(shown_[1]) && result_.info(shown_[1]).size() <= 8;
}

plot::Panel View::curves_by_case(const std::string& title, const std::vector<double>& values,
                                 const std::vector<double>& errors, bool logarithmic) const {
  const auto cases = static_cast<std::size_t>(result_.info(shown_[1]).size());
  plot::Panel panel = curve_panel(title);
  panel.y.logarithmic = logarithmic;
  for (std::size_t own = 0; own < cases; ++own) {
    const auto of_case = [&](const std::vector<double>& all) {
      std::vector<double> some;
      for (std::size_t k = own; k < all.size(); k += cases) {
        some.push_back(all[k]);
      }
      return some;
    };
    add_curve(panel, of_case(values), of_case(errors), plot::distinct(own),
              case_name(shown_[1], static_cast<std::int64_t>(own)));
  }
  return panel;
}

plot::Panel View::map_panel(const std::string& title, std::vector<double> values,
                            plot::Image::Scale scale) const {
  if (scale != plot::Image::categorical && has_curves_by_case()) {
    return curves_by_case(title, values, {}, scale == plot::Image::logarithmic);
  }
  return {title, cell_axis(shown_.at(0)), cell_axis(shown_.at(1)),
          plot::Image{scale, static_cast<int>(thinned(shown_[0]).count),
                      static_cast<int>(thinned(shown_[1]).count), std::move(values)}};
}

plot::Panel View::panel(const std::string& title, std::vector<double> values,
                        const std::vector<double>& errors, Decades is_logarithmic) const {
  const bool logarithmic = is_logarithmic(values);
  if (has_curves_by_case()) {
    return curves_by_case(title, values, errors, logarithmic);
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
    plot::Series points{.kind = plot::Series::points,
                        .colour =
                            is_pale(categories[code].colour) ? plot::grey : categories[code].colour,
                        .size = 2};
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

} // namespace shoal
