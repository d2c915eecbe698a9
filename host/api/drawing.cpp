#include "host/api/drawing.hpp"

#include "host/base/text.hpp"
#include "host/io/plot/arrangement.hpp"
#include "host/io/plot/marks.hpp"
#include "host/io/plot/symbols.hpp"

#include <algorithm>

namespace shoal {
namespace {

drawing::Colour drawn(plot::Colour colour) {
  return {colour.red, colour.green, colour.blue, colour.opacity};
}

std::string drawn(const std::string& text) {
  std::string marked;
  for (const plot::TextRun& run : plot::runs_of(text)) {
    marked += run.is_subscript ? "\uFDD0" + run.text + "\uFDD1" : run.text;
  }
  return marked;
}

std::string drawn(std::vector<std::string> lines) {
  std::ranges::for_each(lines, [](std::string& line) { line = drawn(line); });
  return join(lines, "\n");
}

drawing::Ticks drawn(const std::vector<plot::Mark>& marks) {
  drawing::Ticks ticks;
  for (const plot::Mark& mark : marks) {
    ticks.emplace_back(mark.value, drawn(mark.label));
  }
  return ticks;
}

/// `length` is that of its side of the frame.
drawing::Axis drawn(const plot::Axis& axis, double length) {
  return {drawn(plot::in_few_lines(axis.label, length)), axis.logarithmic, axis.low, axis.high,
          axis.marks.empty() ? drawing::Ticks() : drawn(plot::marks_of(axis, 0))};
}

drawing::Series drawn(const plot::Series& series, const plot::Panel& panel) {
  constexpr std::array markers{"circle", "square", "triangle", "diamond", "inverted_triangle",
                               "cross"};
  const auto placed = [&](std::vector<double> values, const plot::Axis& axis) {
    std::ranges::for_each(values, [&](double& value) { value = series.on(axis, value); });
    return values;
  };
  return {series.is_line()                    ? "line"
          : series.kind == plot::Series::band ? "band"
                                              : "points",
          drawn(series.label),
          drawn(series.colour),
          series.size,
          plot::stroke_of(series).dashes,
          markers.at(series.marker),
          series.is_open,
          series.has_arrows,
          placed(series.x, panel.x),
          placed(series.y, panel.y),
          series.z,
          series.upper};
}

drawing::Image drawn(const plot::Image& image, const plot::Slot& slot) {
  drawing::Image own{
      image.columns, image.rows, image.values, {image.left, image.right, image.bottom, image.top}};
  own.missing = drawn(plot::grey);
  const plot::ColourScale* scale = slot.painter.scale.get();
  if (scale == nullptr) {
    for (const plot::Category& category : image.categories) {
      own.colours.push_back(drawn(category.colour));
    }
    return own;
  }
  constexpr int shades = 512;
  for (int k = 0; k <= shades; ++k) {
    own.colours.push_back(drawn(scale->at(1.0 * k / shades)));
  }
  own.bar = {{drawn(image.label), scale->is_logarithmic(), scale->low(), scale->high(),
              drawn(scale->marks(slot.frame.height))},
             scale->has_halves(),
             scale->exceeds_low(),
             scale->exceeds_high(),
             slot.painter.has_bar};
  return own;
}

std::vector<drawing::Series> drawn(const plot::Legend& legend) {
  std::vector<drawing::Series> entries;
  for (const plot::Series& entry : legend.entries()) {
    entries.push_back(drawn(entry, plot::Panel()));
  }
  return entries;
}

drawing::Panel drawn(const plot::Slot& slot) {
  const plot::Panel& panel = slot.painter.panel;
  const plot::Box& frame = slot.frame;
  drawing::Panel own{slot.painter.letter, drawn(slot.painter.title_lines(frame.width)),
                     drawn(panel.x, frame.width), drawn(panel.y, frame.height + 12)};
  own.z = panel.z ? std::optional(drawn(*panel.z, frame.height)) : std::nullopt;
  own.has_x_labels = slot.painter.has_x_labels;
  own.width = frame.width;
  own.height = frame.height;
  own.image = panel.image ? std::optional(drawn(*panel.image, slot)) : std::nullopt;
  for (const plot::Series& series : panel.series) {
    own.series.push_back(drawn(series, panel));
  }
  own.legend = drawn(plot::Legend(panel));
  if (const std::optional<plot::Box>& box = slot.legend_inside) {
    own.legend_place = {(box->left + box->width / 2 - frame.left) / frame.width,
                        (frame.bottom() - box->top - box->height / 2) / frame.height};
  }
  return own;
}

} // namespace

drawing::Figure drawing_of(plot::Figure figure) {
  const plot::Arrangement page = plot::arrange(figure);
  drawing::Figure own{drawn(page.title), drawn(page.subtitle), page.width,      page.height,
                      page.dpi,          figure.azimuth,       figure.elevation};
  own.legend = drawn(page.legend);
  for (const std::vector<plot::Slot>& row : page.rows) {
    own.rows.emplace_back();
    for (const plot::Slot& slot : row) {
      own.rows.back().push_back(drawn(slot));
    }
  }
  return own;
}

} // namespace shoal
