#include "host/study/plot_request.hpp"

#include "host/base/text.hpp"
#include "host/model/parser.hpp"
#include "host/study/settings.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

Located as_typed(const Located& text) {
  return text;
}

Interval parse_limits(const Located& text) {
  const std::vector<std::string> ends = split(text.text, ':');
  if (ends.size() != 2 || (ends[0].empty() && ends[1].empty())) {
    throw InputError(text.place, "write the limits as A:B, such as 0:2.5. Leave out an end, as in "
                                 "0:, to let it follow the data.");
  }
  const auto end = [&](int k) {
    return ends[k].empty() ? NAN : parse_number({ends[k], text.place});
  };
  if (end(0) == end(1)) {
    throw InputError(text.place, "the two limits are the same. Give two that differ.");
  }
  return {end(0), end(1)};
}

bool parse_scale(const Located& text) {
  return checked_choice({trim(text.text), text.place}, "scale", {"linear", "log"}) == 1;
}

/// The height is NaN if only a width is given.
std::pair<double, double> parse_figure_size(const Located& text) {
  std::string plain = text.text;
  for (const std::string_view times : {"×", "X", ","}) {
    if (const std::size_t at = plain.find(times);
        at != std::string::npos && plain.find('x') == std::string::npos) {
      plain.replace(at, times.size(), "x");
    }
  }
  std::vector<double> sides;
  for (std::string side : split(plain, 'x')) {
    side = side.ends_with("cm") ? trim(side.substr(0, side.size() - 2)) : side;
    const bool is_plain =
        !side.empty() && side.find_first_not_of("0123456789.") == std::string::npos;
    sides.push_back(is_plain ? parse_number({side, text.place}) : NAN);
  }
  if (sides.empty() || sides.size() > 2 ||
      !std::ranges::all_of(sides, [](double side) { return side >= 2 && side <= 500; })) {
    throw InputError(text.place,
                     "write the width and the height in centimetres, each from 2 to 500, "
                     "such as 8.6x6. A width alone keeps the panels' shape.");
  }
  return {sides[0], sides.size() == 2 ? sides[1] : NAN};
}

std::pair<double, double> parse_view(const Located& text) {
  const std::vector<std::string> angles = split(text.text, ':');
  if (angles.size() != 2 || std::abs(parse_number({angles[1], text.place})) > 90) {
    throw InputError(text.place, "write two angles in degrees, such as -55:24: the azimuth, and an "
                                 "elevation from -90 to 90.");
  }
  return {parse_number({angles[0], text.place}), parse_number({angles[1], text.place})};
}

std::optional<Located> if_given(const Given& flag) {
  return flag.is_given() ? std::optional(flag.text()) : std::nullopt;
}

std::optional<std::string> text_if_given(const Given& flag) {
  return flag.is_given() ? std::optional(flag.text().text) : std::nullopt;
}

std::vector<Located> texts_of(const std::vector<Setting<Located>::Value>& values) {
  std::vector<Located> texts;
  std::ranges::transform(values, std::back_inserter(texts), &Setting<Located>::Value::text);
  return texts;
}

struct AxisFlags {
  AxisFlags(Settings& settings, const std::string& letter, const std::string& what)
      : limits(settings.parsed({letter + "lim", "A:B", "The limits of " + what}, parse_limits)),
        scale(
            settings.parsed({letter + "scale", "log|linear", "The scale of " + what}, parse_scale)),
        label(settings.parsed({letter + "label", "TEXT", "The label of " + what}, as_typed)) {}

  [[nodiscard]] AxisRequest request() const {
    AxisRequest axis{limits.is_given() ? limits.value() : Interval(),
                     scale.is_given() ? std::optional(scale.value()) : std::nullopt,
                     text_if_given(label)};
    for (const Given* flag : std::initializer_list<const Given*>{&label, &scale, &limits}) {
      axis.place = flag->is_given() ? flag->place() : axis.place;
    }
    if (axis.logarithmic == true && (axis.limits.low <= 0 || axis.limits.high <= 0)) {
      throw InputError(limits.place(), "a logarithmic scale needs limits above zero.");
    }
    return axis;
  }

  Setting<Interval> limits;
  Setting<bool> scale;
  Setting<Located> label;
};

struct PictureSettings : Settings {
  using Settings::Settings;

  Given dataset = text("dataset", "NAME", "Draw this dataset alone");
  Setting<Located> select =
      parsed({"select", "AXIS=VALUE", "Hold an axis at the value nearest to this", true}, as_typed);
  Given x = text("x", "NAME", "What goes across: an axis, a variable, a dataset or an expression");
  Setting<Located> y = parsed({"y", "NAME", "What goes up, with a curve for each", true}, as_typed);
  Given z = text("z", "NAME", "The colour of a map over two axes, or else a third dimension");
  Setting<Located> by =
      parsed({"by", "AXIS[=V1,V2]", "A curve for each value of this axis", true}, as_typed);
  Setting<Located> panel =
      parsed({"panel", "AXIS[=V1,V2]", "A panel for each value of this axis", true}, as_typed);
  Given only = text("only", "a,c", "Keep only the panels with these letters");
  AxisFlags x_axis{*this, "x", "the x axis"};
  AxisFlags y_axis{*this, "y", "the y axis"};
  AxisFlags z_axis{*this, "z", "the third dimension"};
  AxisFlags colour_bar{*this, "c", "a map's colours"};
  Given title = text("title", "TEXT", "The title; \"\" leaves out the whole heading");
  Given subtitle = text("subtitle", "TEXT", "The line under it (default: the run's settings)");
  Given colormap = text("colormap", "NAME",
                        "viridis, magma, inferno, plasma, cividis, grey, blue-red, RdBu or "
                        "coolwarm; NAME_r reverses it");
  Count columns = count("columns", "N", "Panels in a row");
  Setting<std::pair<double, double>> size =
      parsed({"figsize", "WxH", "The picture's size in centimetres"}, parse_figure_size);
  Number dpi = number("dpi", "N", "Pixels per inch (default 200, and more for a fine map)");
  Setting<std::pair<double, double>> view =
      parsed({"view", "AZIMUTH:ELEVATION", "Where three dimensions are seen from (default -55:24)"},
             parse_view);
};

} // namespace

std::vector<Flag> picture_flags() {
  return PictureSettings().flags();
}

bool chooses_content(const std::string& flag) {
  return flag == "dataset" || flag == "x" || flag == "y" || flag == "z" || flag == "by" ||
         flag == "panel" || flag == "only";
}

PlotRequest plot_request(const FlagText& flags) {
  const PictureSettings given(flags);
  PlotRequest request{trim(given.dataset.text().text),
                      texts_of(given.select.in_all_layers()),
                      if_given(given.x),
                      texts_of(given.y.in_top_layer()),
                      if_given(given.z),
                      texts_of(given.by.in_top_layer()),
                      texts_of(given.panel.in_top_layer()),
                      flags.layers("label")[Layer::command_line],
                      if_given(given.only),
                      given.x_axis.request(),
                      given.y_axis.request(),
                      given.z_axis.request(),
                      given.colour_bar.request(),
                      text_if_given(given.title),
                      text_if_given(given.subtitle),
                      if_given(given.colormap)};
  if (given.columns.is_given()) {
    request.columns = given.columns.within(1, 1, 100);
  }
  if (given.size.is_given()) {
    std::tie(request.width, request.height) = given.size.value();
  }
  request.dpi = given.dpi.is_given() ? given.dpi.value() : NAN;
  if (request.dpi < 20 || request.dpi > 4800) {
    throw InputError(given.dpi.place(), "give from 20 to 4800 pixels per inch. Print takes 300.");
  }
  if (given.view.is_given()) {
    request.view = given.view.place();
    std::tie(request.azimuth, request.elevation) = given.view.value();
  }
  if (request.colour_bar.limits.low > request.colour_bar.limits.high) {
    throw InputError(given.colour_bar.limits.place(),
                     "give the lower limit first. A colour map's name with _r reverses it.");
  }
  return request;
}

} // namespace shoal
