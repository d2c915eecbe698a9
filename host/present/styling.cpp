#include "host/present/styling.hpp"

#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/io/plot/reshape.hpp"
#include "host/io/plot/symbols.hpp"
#include "host/model/members.hpp"
#include "host/present/summary.hpp"
#include "host/study/record.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

std::vector<std::string> names_in(const ResultFile& result) {
  const ModelSource model = Record::of(result).model();
  std::vector<std::string> all = result.grid_axes();
  for (const auto* definitions : {&model.parameters, &model.state, &model.pieces, &model.outputs}) {
    std::ranges::copy(names_of(*definitions), std::back_inserter(all));
  }
  for (const Assigned& own : assignments_in(result)) {
    all.push_back(own.name);
  }
  for (const DatasetInfo& info : result.datasets()) {
    all.push_back(info.name == "omega" ? info.name : info.stands_for);
  }
  std::ranges::transform(all, all.begin(), array_of);
  return all;
}

void keep_only(plot::Figure& figure, const Located& letters) {
  std::vector<std::string> known;
  for (std::size_t i = 0; i < figure.panels.size(); ++i) {
    known.push_back(plot::panel_letter(i));
  }
  std::vector<plot::Panel> kept;
  for (const std::string& letter : split(letters.text, ',')) {
    const auto found = std::ranges::find(known, letter);
    if (found == known.end()) {
      throw InputError(letters.place, fmt::format("there is no panel '{}'. Choose from: {}.",
                                                  printable(letter), join(known)));
    }
    kept.push_back(figure.panels[found - known.begin()]);
  }
  figure.panels = std::move(kept);
  figure.columns = figure.panels.size() == 4 ? std::min(figure.columns, 2) : figure.columns;
}

bool has_positive(const std::vector<double>& values) {
  return std::ranges::any_of(values, [](double value) { return value > 0; });
}

[[noreturn]] void refuse_logarithm(const Place& place, const std::string& label) {
  throw InputError(place, fmt::format("'{}' has no positive numbers for a logarithmic scale. Plot "
                                      "its abs(), or leave the scale linear.",
                                      plot::plain_text(label)));
}

enum class Side { x, y, z };

plot::Axis& axis_on(plot::Panel& panel, Side side) {
  return side == Side::x ? panel.x : side == Side::y ? panel.y : panel.z.value();
}

const std::vector<double>& values_on(const plot::Series& series, Side side) {
  return side == Side::x ? series.x : side == Side::y ? series.y : series.z;
}

bool has_negative(const plot::Panel& panel, Side side) {
  if (panel.image) {
    return Interval::of(side == Side::x ? panel.image->x : panel.image->y).low < 0;
  }
  return std::ranges::any_of(panel.series, [&](const plot::Series& series) {
    return series.role == plot::Series::data && series.kind != plot::Series::band &&
           Interval::of(values_on(series, side)).low < 0;
  });
}

/// Says whether the axis has anything to show on this scale.
bool set_scale(plot::Panel& panel, Side side, bool logarithmic) {
  plot::Axis& axis = axis_on(panel, side);
  if (panel.image) {
    return plot::set_cells_on_scale(panel, side == Side::y, logarithmic) || !logarithmic;
  }
  const bool has_values = std::ranges::any_of(panel.series, [&](const plot::Series& series) {
    return has_positive(values_on(series, side)) || (side == Side::y && has_positive(series.upper));
  });
  if (logarithmic && (!axis.marks.empty() || !has_values)) {
    return false;
  }
  axis.logarithmic = logarithmic;
  axis.low = logarithmic && axis.low <= 0 ? NAN : axis.low;
  axis.high = logarithmic && axis.high <= 0 ? NAN : axis.high;
  return true;
}

void set_limits_and_label(plot::Panel& panel, Side side, const AxisRequest& wanted) {
  plot::Axis& axis = axis_on(panel, side);
  if (!std::isnan(wanted.limits.low) || !std::isnan(wanted.limits.high)) {
    // A scale that the user did not ask for yields to limits that it cannot show.
    set_scale(panel, side,
              axis.logarithmic && !(wanted.limits.low <= 0) && !(wanted.limits.high <= 0));
    axis.low = std::isnan(wanted.limits.low) ? (axis.low < wanted.limits.high ? axis.low : NAN)
                                             : wanted.limits.low;
    axis.high = std::isnan(wanted.limits.high) ? (axis.high > axis.low ? axis.high : NAN)
                                               : wanted.limits.high;
  }
  axis.label = wanted.label ? plot::verbatim(*wanted.label) : axis.label;
}

void style_axes(plot::Figure& figure, Side side, const AxisRequest& wanted) {
  std::vector<plot::Panel*> panels;
  for (plot::Panel& panel : figure.panels) {
    panels.insert(panels.end(), side != Side::z || panel.z ? 1 : 0, &panel);
  }
  if (!wanted.place || (panels.empty() && side != Side::z)) {
    return;
  }
  if (panels.empty()) {
    throw InputError(*wanted.place, "this picture has no third dimension. Give --x, --y and --z.");
  }
  const std::string across = panels[0]->x.label;
  bool hides_values = false;
  const std::string label = axis_on(*panels[0], side).label;
  bool has_scaled = false;
  for (plot::Panel* panel : panels) {
    const bool is_same = axis_on(*panel, side).label == label;
    // One scale suits all that is plotted against the same thing, where one pair of limits cannot.
    if (wanted.logarithmic &&
        (is_same || (side == Side::y && panel->x.label == across && !panel->image))) {
      hides_values = hides_values || (*wanted.logarithmic && has_negative(*panel, side));
      has_scaled = set_scale(*panel, side, *wanted.logarithmic) || has_scaled;
    }
    if (is_same) {
      set_limits_and_label(*panel, side, wanted);
    }
  }
  if (hides_values && std::isnan(wanted.limits.low)) {
    figure.subtitle +=
        (figure.subtitle.empty() ? "" : "; ") + fmt::format("negative {} is not shown", label);
  }
  if (wanted.logarithmic && !has_scaled) {
    refuse_logarithm(*wanted.place, label);
  }
}

bool has_colour_bar(const plot::Panel& panel) {
  return panel.image && panel.image->scale != plot::Image::categorical;
}

const plot::Panel& first_map(const plot::Figure& figure, const Place& place) {
  const auto first = std::ranges::find_if(figure.panels, has_colour_bar);
  if (first == figure.panels.end()) {
    throw InputError(place, "this picture has no colour bar. --z NAME draws a map of numbers over "
                            "two axes.");
  }
  return *first;
}

void style_colours(plot::Figure& figure, const AxisRequest& wanted) {
  if (!wanted.place) {
    return;
  }
  const plot::Panel& first = first_map(figure, *wanted.place);
  const std::string quantity = first.image.value().quantity;
  for (plot::Panel& panel : figure.panels) {
    if (!has_colour_bar(panel) ||
        (&panel != &first && (quantity.empty() || panel.image.value().quantity != quantity))) {
      continue;
    }
    plot::Image& image = panel.image.value();
    if (wanted.logarithmic == true && &panel == &first && !has_positive(image.values)) {
      refuse_logarithm(*wanted.place, panel.title);
    }
    if (wanted.logarithmic == true) {
      image.scale = plot::Image::logarithmic;
    } else if (image.scale == plot::Image::logarithmic &&
               (wanted.logarithmic || wanted.limits.low <= 0 || wanted.limits.high <= 0)) {
      image.scale = plot::Image::sequential;
    }
    image.low = wanted.limits.low;
    image.high = wanted.limits.high;
    image.label = plot::verbatim(wanted.label.value_or(""));
  }
}

} // namespace

void set_symbols(plot::Figure& figure, const ResultFile& result) {
  const std::vector<std::string> names = names_in(result);
  const DatasetInfo* cases = result.design_axis(cases_design);
  const std::vector<std::string> phrases =
      cases != nullptr && cases->is_text && cases->size() <= 1000 ? result.labels(cases->name)
                                                                  : std::vector<std::string>();
  const auto set = [&](std::string& text) {
    text = plot::with_symbols(plot::verbatim(text), names, phrases);
  };
  figure.title = plot::verbatim(figure.title);
  set(figure.subtitle);
  for (plot::Panel& panel : figure.panels) {
    set(panel.title);
    for (plot::Axis* axis : {&panel.x, &panel.y, panel.z ? &*panel.z : nullptr}) {
      if (axis != nullptr) {
        set(axis->label);
        std::ranges::for_each(axis->marks, set, &plot::Mark::label);
      }
    }
    std::ranges::for_each(panel.series, set, &plot::Series::label);
  }
}

void apply_style(plot::Figure& figure, const PlotRequest& request) {
  if (request.only) {
    keep_only(figure, *request.only);
  }
  const bool has_depth =
      std::ranges::any_of(figure.panels, [](const auto& p) { return p.z.has_value(); });
  // The z of a map is its colour.
  const bool z_is_colour = request.z && !has_depth && !request.colour_bar.place;
  style_colours(figure, z_is_colour ? request.z_axis : request.colour_bar);
  style_axes(figure, Side::z, z_is_colour ? AxisRequest() : request.z_axis);
  style_axes(figure, Side::y, request.y_axis);
  style_axes(figure, Side::x, request.x_axis);
  if (request.colormap) {
    figure.colormap = trim(request.colormap->text);
    plot::Colormap::named(figure.colormap);
    first_map(figure, request.colormap->place);
  }
  if (request.view) {
    if (!has_depth) {
      throw InputError(*request.view,
                       "this picture has no third dimension. Give --x, --y and --z.");
    }
    figure.azimuth = request.azimuth;
    figure.elevation = request.elevation;
  }
  figure.subtitle = request.subtitle      ? plot::verbatim(*request.subtitle)
                    : request.title == "" ? ""
                                          : figure.subtitle;
  figure.title = request.title ? plot::verbatim(*request.title) : figure.title;
  // A column needs about 4 cm, and is given 5 where the picture stays short even so.
  const double fitting = std::max(
      std::floor(request.width / (std::isnan(request.height) && figure.panels.size() <= 3 ? 5 : 4)),
      1.0);
  if (request.columns || !std::isnan(request.width)) {
    const int columns =
        request.columns.value_or(static_cast<int>(std::fmin(fitting, figure.columns)));
    figure.aspect = columns <= figure.columns ? figure.aspect : std::min(figure.aspect, 1.8);
    figure.most_columns = request.columns.value_or(static_cast<int>(std::fmin(fitting, 100)));
    figure.columns = columns;
  }
  constexpr double points_per_centimetre = 72 / 2.54;
  figure.width = request.width * points_per_centimetre;
  figure.height = request.height * points_per_centimetre;
  figure.dpi = request.dpi;
}

} // namespace shoal
