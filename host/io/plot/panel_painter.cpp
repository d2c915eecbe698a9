#include "host/io/plot/panel_painter.hpp"

#include "host/io/plot/marks.hpp"
#include "host/io/plot/projection.hpp"

#include <algorithm>
#include <array>

namespace shoal::plot {
namespace {

// In points.
constexpr double line_height = 11;
constexpr double widest_mark = 90;
constexpr double bar_gap = 6;
constexpr double bar_width = 8;

double widest_of(const std::vector<Mark>& marks) {
  double widest = 0;
  for (const Mark& mark : marks) {
    widest = std::max(widest, text_width(mark.label, small_text));
  }
  return std::min(widest, widest_mark);
}

std::vector<Mark> x_marks(const Axis& axis, double width) {
  int most = std::clamp(static_cast<int>(width / 26), 3, 10);
  const auto is_crowded = [&](const std::vector<Mark>& marks) {
    return (widest_of(marks) + 7) * static_cast<double>(marks.size()) > width;
  };
  while (most > 2 && is_crowded(marks_of(axis, most))) {
    --most;
  }
  return marks_of(axis, most);
}

std::vector<Mark> y_marks(const Axis& axis, double height) {
  return marks_of(axis, std::clamp(static_cast<int>(height / 18), 2, 8));
}

/// Names that would run into each other take two lines in turn, and then shrink.
int lines_of_marks(const Axis& axis, double width) {
  return (widest_of(axis.marks) + 4) * static_cast<double>(axis.marks.size()) > width ? 2 : 1;
}

/// One size for all lines.
double size_for(const std::vector<std::string>& lines, double width) {
  double size = label_text;
  for (const std::string& line : lines) {
    size = std::min(size, label_text * std::max(width / text_width(line, label_text), 0.3));
  }
  return size;
}

double height_of(const std::vector<std::string>& lines) {
  return line_height * static_cast<double>(lines.size());
}

void tick(Canvas& canvas, Point from, double dx, double dy) {
  canvas.line(std::array{from, Point{from.x + dx, from.y + dy}}, {});
}

/// The multiples of each power of ten, which show at a glance that an axis is logarithmic.
std::vector<double> minor_ticks(const Axis& axis) {
  const auto [low, high] = std::minmax(axis.low, axis.high);
  std::vector<double> values;
  if (axis.logarithmic && axis.marks.empty() && high > 8 * low && high < 1e9 * low) {
    for (int k = static_cast<int>(std::floor(std::log10(low))); std::pow(10, k) < high; ++k) {
      for (int factor = 1; factor < 10; ++factor) {
        values.push_back(factor * std::pow(10, k));
      }
    }
  }
  std::erase_if(values,
                [&](double value) { return !(std::abs(share_along(axis, value) - 0.5) < 0.5); });
  return values;
}

void paint_x_axis(Canvas& canvas, const Frame& frame, bool has_labels) {
  const Box& box = frame.box;
  const std::vector<Mark> marks = x_marks(frame.x, box.width);
  const int lines = lines_of_marks(frame.x, box.width);
  const double room = lines == 1 ? box.width : 1.9 * box.width / static_cast<double>(marks.size());
  for (const double value : minor_ticks(frame.x)) {
    tick(canvas, {frame.across(value), box.bottom()}, 0, 1.8);
  }
  for (int k = 0; const Mark& mark : marks) {
    tick(canvas, {frame.across(mark.value), box.bottom()}, 0, 3.2);
    canvas.text({frame.across(mark.value), box.bottom() + 9.5 + 9 * (k++ % lines)},
                has_labels ? mark.label : "",
                {.size = small_text, .anchor = 0.5, .most_width = room});
  }
  double y = box.bottom() + 12 + 9 * lines;
  const std::vector<std::string> label = in_few_lines(has_labels ? frame.x.label : "", box.width);
  for (const std::string& line : label) {
    canvas.text({box.left + box.width / 2, y}, line, {size_for(label, box.width), 0.5});
    y += line_height;
  }
}

/// `room` is the margin, at whose edge the label stands so that those of a column line up.
void paint_y_axis(Canvas& canvas, const Frame& frame, double room) {
  const Box& box = frame.box;
  for (const double value : minor_ticks(frame.y)) {
    tick(canvas, {box.left, frame.down(value)}, -1.8, 0);
  }
  const std::vector<Mark> marks = y_marks(frame.y, box.height);
  for (const Mark& mark : marks) {
    tick(canvas, {box.left, frame.down(mark.value)}, mark.label.empty() ? 0 : -3.2, 0);
    canvas.text({box.left - 5, frame.down(mark.value)}, mark.label,
                {.size = small_text, .anchor = 1, .most_width = widest_mark});
  }
  const std::vector<std::string> lines = in_few_lines(frame.y.label, box.height + 12);
  double x = box.left - std::min(room, widest_of(marks) + height_of(lines) + 22) + line_height / 2;
  for (const std::string& line : lines) {
    canvas.text({x, box.top + box.height / 2}, line, {size_for(lines, box.height + 12), 0.5, true});
    x += line_height;
  }
}

/// The cells that lie between two shares of the way across an image.
struct CellRange {
  int first;
  int count;

  CellRange(double from, double to, int cells)
      : first(
            static_cast<int>(std::clamp(std::floor(std::min(from, to) * cells), 0.0, 1.0 * cells))),
        count(
            static_cast<int>(std::clamp(std::ceil(std::max(from, to) * cells), 0.0, 1.0 * cells)) -
            first) {}
};

void paint_image(Canvas& canvas, const Frame& frame, const Image& image, const ColourScale* scale) {
  const Point from{frame.across(image.left), frame.down(image.bottom)};
  const Point size{frame.across(image.right) - from.x, frame.down(image.top) - from.y};
  if (!size.is_finite()) {
    return;
  }
  const Box& box = frame.box;
  const CellRange columns((box.left - from.x) / size.x, (box.right() - from.x) / size.x,
                          image.columns);
  const CellRange rows((box.top - from.y) / size.y, (box.bottom() - from.y) / size.y, image.rows);
  if (columns.count == 0 || rows.count == 0) {
    return;
  }
  const Point cell{size.x / image.columns, size.y / image.rows};
  const Box shown{from.x + cell.x * (columns.first + (cell.x < 0 ? columns.count : 0)),
                  from.y + cell.y * (rows.first + (cell.y < 0 ? rows.count : 0)),
                  std::abs(cell.x) * columns.count, std::abs(cell.y) * rows.count};
  canvas.layer(box, 0, [&](Canvas& layer) {
    layer.image(shown, columns.count, rows.count, [&](int column, int row) {
      const std::size_t i = columns.first + (cell.x < 0 ? columns.count - 1 - column : column);
      const std::size_t j = rows.first + (cell.y > 0 ? rows.count - 1 - row : row);
      const double value = image.values[i * image.rows + j];
      if (scale != nullptr) {
        return (*scale)(value);
      }
      const bool is_known = value >= 0 && value < static_cast<double>(image.categories.size());
      return is_known ? image.categories[static_cast<std::size_t>(value)].colour : grey;
    });
  });
}

/// An end beyond which there are values is pointed.
void paint_colour_bar(Canvas& canvas, Box beside, const ColourScale& scale) {
  constexpr double tip = 6;
  const double above = scale.exceeds_high() ? tip : 0;
  const Box bar{beside.right() + bar_gap, beside.top + above, bar_width,
                beside.height - above - (scale.exceeds_low() ? tip : 0)};
  constexpr int shades = 256;
  canvas.image(bar, 1, shades, [&](int, int row) { return scale.at((row + 0.5) / shades); });
  canvas.outline(bar);
  for (const bool is_high : {false, true}) {
    const double y = is_high ? bar.top : bar.bottom();
    const std::array point{Point{bar.left, y},
                           Point{bar.left + bar.width / 2, y + (is_high ? -tip : tip)},
                           Point{bar.right(), y}};
    if (is_high ? scale.exceeds_high() : scale.exceeds_low()) {
      canvas.polygon(point, scale.at(is_high ? 1 : 0));
      canvas.line(point, {});
    }
  }
  for (const Mark& mark : scale.marks(beside.height)) {
    const double y = bar.bottom() - scale.position(mark.value) * bar.height;
    tick(canvas, {bar.right(), y}, 2.5, 0);
    canvas.text({bar.right() + 4, y}, mark.label, {.size = small_text});
  }
}

double bar_margin(const ColourScale& scale, double height) {
  return bar_gap + bar_width + 4 + widest_of(scale.marks(height));
}

double letter_width(const std::string& letter) {
  return letter.empty() ? 0 : text_width(letter, label_text, true) + 4;
}

} // namespace

std::vector<std::string> in_few_lines(const std::string& text, double width) {
  constexpr std::size_t most = 3;
  std::vector<std::string> lines = wrapped(text, label_text, width);
  while (lines.size() > most) {
    lines = wrapped(text, label_text, width *= 1.3);
  }
  return lines;
}

std::vector<std::string> PanelPainter::title_lines(double width) const {
  return in_few_lines(panel.title, width - letter_width(letter));
}

Margins PanelPainter::margins(double width, double height) const {
  const std::vector<std::string> title = title_lines(width);
  const double top = 4 + std::max(height_of(title), letter.empty() ? 0 : line_height);
  if (panel.z) {
    return {30, 8, top, 26};
  }
  // Half of the last number on the x axis may stand beyond the frame.
  const std::vector<Mark> marks = x_marks(panel.x, width);
  const double overhang =
      marks.empty()
          ? 0
          : widest_of({marks.back()}) / 2 - (1 - share_along(panel.x, marks.back().value)) * width;
  return {
      8 + widest_of(y_marks(panel.y, height)) + height_of(in_few_lines(panel.y.label, height + 12)),
      has_bar
          ? bar_margin(*scale, height) + (panel.image.value().label.empty() ? 0 : line_height + 2)
          : std::clamp(overhang, 1.0, 25.0),
      top,
      has_x_labels
          ? 7 + 9 * lines_of_marks(panel.x, width) + height_of(in_few_lines(panel.x.label, width))
          : 1};
}

void PanelPainter::paint(Canvas& canvas, Box box, const Margins& room) const {
  const double indent = letter_width(letter);
  const std::vector<std::string> title = title_lines(box.width);
  double y = box.top - 2 - std::max(height_of(title), line_height) + line_height / 2;
  canvas.text({box.left, y}, letter, {.bold = true});
  for (const std::string& line : title) {
    canvas.text({box.left + indent, y}, line, {size_for(title, box.width - indent)});
    y += line_height;
  }
  if (panel.z) {
    paint_projection(canvas, panel,
                     {box.left - room.left, box.top, room.left + box.width + room.right,
                      box.height + room.bottom},
                     figure.azimuth, figure.elevation);
    return;
  }
  const Frame frame{panel.x, panel.y, box};
  if (panel.image) {
    paint_image(canvas, frame, *panel.image, scale.get());
  }
  paint_x_axis(canvas, frame, has_x_labels);
  paint_y_axis(canvas, frame, room.left);
  paint_series(canvas, frame, panel.series);
  if (has_bar) {
    paint_colour_bar(canvas, box, *scale);
    canvas.text({box.right() + bar_margin(*scale, box.height) + 7, box.top + box.height / 2},
                panel.image.value().label,
                {.anchor = 0.5, .upright = true, .most_width = box.height});
  }
}

} // namespace shoal::plot
