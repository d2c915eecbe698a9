#include "host/io/plot/figure.hpp"

#include "host/base/error.hpp"
#include "host/base/files.hpp"
#include "host/base/interval.hpp"
#include "host/io/plot/canvas.hpp"
#include "host/io/plot/colours.hpp"
#include "host/io/plot/ticks.hpp"

#include <algorithm>

namespace shoal::plot {
namespace {

// In points.
constexpr double panel_width = 250;
constexpr double left_margin = 66;
constexpr double top_margin = 22;
constexpr double bottom_margin = 40;
constexpr double header = 42;
constexpr double small_text = 8;

/// An axis with its range settled.
struct Ruler {
  Axis axis;

  Ruler(Axis given, const std::vector<Series>& series, bool vertical) : axis(std::move(given)) {
    Interval range;
    for (const Series& one : series) {
      for (const auto* values : {vertical ? &one.y : &one.x, vertical ? &one.upper : &one.x}) {
        for (const double value : *values) {
          range.add(std::isfinite(warp(value)) ? warp(value) : NAN);
        }
      }
    }
    const auto [low, high] = range.empty() ? Interval{0, 0} : range;
    const bool flat = high - low <= 1e-12 * std::abs(high);
    const double margin = !flat ? high / 25 - low / 25 : high == 0 ? 1 : std::abs(high) / 10;
    const auto unwarp = [&](double value) { return axis.logarithmic ? std::exp(value) : value; };
    axis.low = std::isnan(axis.low) ? unwarp(low - margin) : axis.low;
    axis.high = std::isnan(axis.high) ? unwarp(high + margin) : axis.high;
  }

  [[nodiscard]] double warp(double value) const {
    return axis.logarithmic ? std::log(value) : value;
  }
  [[nodiscard]] double share(double value) const {
    return (warp(value) - warp(axis.low)) / (warp(axis.high) - warp(axis.low));
  }
  [[nodiscard]] std::vector<Mark> marks(int most) const {
    const auto [low, high] = std::minmax(axis.low, axis.high);
    return axis.marks.empty() ? ticks(low, high, axis.logarithmic, most) : axis.marks;
  }
};

bool has_legend(const Panel& panel) {
  return panel.image ||
         std::ranges::any_of(panel.series, [](const Series& s) { return !s.label.empty(); });
}

class PanelPainter {
public:
  PanelPainter(Canvas& canvas, const Panel& panel, Box box, double legend_width)
      : canvas_(canvas), panel_(panel), box_(box), x_(panel.x, panel.series, false),
        y_(panel.y, panel.series, true), legend_width_(legend_width) {}

  void paint() {
    canvas_.text({box_.left, box_.top - 10}, panel_.title,
                 {.size = 10, .most_width = box_.width + 30});
    if (panel_.image) {
      paint_image(*panel_.image);
    }
    canvas_.clipped(box_, [&] {
      for (const Series& series : panel_.series) {
        paint_series(series);
      }
    });
    for (const Series& series : panel_.series) {
      add_to_legend(series);
    }
    canvas_.outline(box_);
    paint_x_axis();
    paint_y_axis();
  }

private:
  [[nodiscard]] Point place(double x, double y) const {
    return {box_.left + x_.share(x) * box_.width, box_.bottom() - y_.share(y) * box_.height};
  }

  void tick(Point from, double dx, double dy) {
    canvas_.line(std::array{from, Point{from.x + dx, from.y + dy}}, black, 0.6);
  }

  void paint_x_axis() {
    const auto width_of = [&](const std::vector<Mark>& marks) {
      double width = 0;
      for (const Mark& mark : marks) {
        width += canvas_.text_width(mark.label, small_text) + 10;
      }
      return width;
    };
    int most = 7;
    while (most > 3 && width_of(x_.marks(most)) > box_.width) {
      --most;
    }
    // Names that would run into each other take two lines in turn, and then shrink.
    const std::vector<Mark> marks = x_.marks(most);
    const auto is_wide = [&](const Mark& mark) {
      return canvas_.text_width(mark.label, small_text) + 4 >
             box_.width / static_cast<double>(marks.size());
    };
    const int lines = std::ranges::any_of(x_.axis.marks, is_wide) ? 2 : 1;
    const double room =
        lines == 1 ? box_.width : 1.9 * box_.width / static_cast<double>(marks.size());
    for (int k = 0; const Mark& mark : marks) {
      const double x = box_.left + x_.share(mark.value) * box_.width;
      const int line = k++ % lines;
      tick({x, box_.bottom()}, 0, 3.5);
      canvas_.text({x, box_.bottom() + 11 + 8.5 * line}, mark.label,
                   {.size = small_text, .anchor = 0.5, .most_width = room});
    }
    canvas_.text({box_.left + box_.width / 2, box_.bottom() + 21 + 5 * lines}, x_.axis.label,
                 {.size = 10, .anchor = 0.5, .most_width = box_.width});
  }

  void paint_y_axis() {
    constexpr double room = left_margin - 22;
    double widest = 0;
    for (const Mark& mark : y_.marks(box_.height > 120 ? 7 : 4)) {
      const double y = box_.bottom() - y_.share(mark.value) * box_.height;
      tick({box_.left, y}, -3.5, 0);
      canvas_.text({box_.left - 6, y}, mark.label,
                   {.size = small_text, .anchor = 1, .most_width = room});
      widest = std::max(widest, canvas_.text_width(mark.label, small_text));
    }
    canvas_.text({box_.left - std::min(widest, room) - 15, box_.top + box_.height / 2},
                 y_.axis.label,
                 {.size = 10, .anchor = 0.5, .upright = true, .most_width = box_.height});
  }

  void paint_series(const Series& series) {
    std::vector<Point> points;
    points.reserve(series.x.size());
    for (std::size_t i = 0; i < series.x.size(); ++i) {
      points.push_back(place(series.x[i], series.y[i]));
    }
    if (series.kind == Series::points) {
      canvas_.dots(points, series.colour, series.size);
    } else if (series.kind == Series::band) {
      paint_band(series, points);
    } else {
      canvas_.line(points, series.colour, series.size, series.kind == Series::dashes);
    }
  }

  /// One polygon per stretch without a gap.
  void paint_band(const Series& series, const std::vector<Point>& lower) {
    std::vector<Point> along;
    std::vector<Point> back;
    for (std::size_t i = 0; i <= lower.size(); ++i) {
      if (i < lower.size() && std::isfinite(lower[i].x + series.y[i] + series.upper[i])) {
        along.push_back({lower[i].x, std::isfinite(lower[i].y) ? lower[i].y : box_.bottom()});
        back.push_back(place(series.x[i], series.upper[i]));
        continue;
      }
      along.insert(along.end(), back.rbegin(), back.rend());
      canvas_.polygon(along, series.colour);
      along.clear();
      back.clear();
    }
  }

  /// Writes the next entry's label and returns the box for its sample.
  Box legend_entry(const std::string& label) {
    const Box sample{box_.right() + 8, box_.top + 13 * legend_entries_++, 12, 8};
    canvas_.text({sample.right() + 4, sample.top + 4}, label,
                 {.size = small_text, .most_width = legend_width_ - 26});
    return sample;
  }

  void add_to_legend(const Series& series) {
    if (series.label.empty()) {
      return;
    }
    const Box box = legend_entry(series.label);
    const double y = box.top + box.height / 2;
    if (series.kind == Series::band) {
      canvas_.fill(box, series.colour);
    } else if (series.kind == Series::points) {
      canvas_.dots(std::array{Point{box.left + box.width / 2, y}}, series.colour.faded(1), 2.2);
    } else {
      canvas_.line(std::array{Point{box.left, y}, Point{box.right(), y}}, series.colour.faded(1),
                   1.3, series.kind == Series::dashes);
    }
  }

  void paint_image(const Image& image) {
    const ColourScale scale(image);
    canvas_.image(box_, image.columns, image.rows, [&](int column, int row) {
      return scale(image.values[static_cast<std::size_t>(column) * image.rows + row]);
    });
    const auto swatch = [&](const std::string& name, Colour colour) {
      const Box box = legend_entry(name);
      canvas_.fill(box, colour);
      canvas_.outline(box);
    };
    for (std::size_t i = 0; i < image.categories.size(); ++i) {
      if (std::ranges::find(image.values, static_cast<double>(i)) != image.values.end()) {
        swatch(image.categories[i].name, image.categories[i].colour);
      }
    }
    if (std::ranges::any_of(image.values, [](double value) { return std::isnan(value); })) {
      swatch("no value", grey);
    }
    if (image.scale != Image::categorical) {
      paint_colour_bar(scale);
    }
  }

  void paint_colour_bar(const ColourScale& scale) {
    const double taken = 18.0 * legend_entries_;
    const Box bar{box_.right() + 8, box_.top + taken, 10, box_.height - taken};
    constexpr int shades = 256;
    canvas_.image(bar, 1, shades, [&](int, int row) { return scale.at((row + 0.5) / shades); });
    canvas_.outline(bar);
    for (const Mark& mark : scale.marks()) {
      const double y = bar.bottom() - scale.position(mark.value) * bar.height;
      tick({bar.right(), y}, 3, 0);
      canvas_.text({bar.right() + 5, y}, mark.label,
                   {.size = small_text, .most_width = legend_width_ - 25});
    }
  }

  Canvas& canvas_;
  const Panel& panel_;
  Box box_;
  Ruler x_;
  Ruler y_;
  double legend_width_;
  int legend_entries_ = 0;
};

/// The room to the right of the panels in each column.
std::vector<double> legend_widths(const Figure& figure, int columns) {
  std::vector<double> widths(columns, 16);
  for (std::size_t i = 0; i < figure.panels.size(); ++i) {
    const Panel& panel = figure.panels[i];
    const bool is_bar = panel.image && panel.image->scale != Image::categorical;
    if (has_legend(panel)) {
      widths[i % columns] = std::max(widths[i % columns], is_bar ? 66.0 : 92.0);
    }
  }
  return widths;
}

} // namespace

void render(const Figure& figure, const std::filesystem::path& path) {
  std::string format = path.extension();
  std::ranges::transform(format, format.begin(), [](unsigned char c) { return std::tolower(c); });
  if (format != ".png" && format != ".svg" && format != ".pdf") {
    throw InputError({path.string()}, "a picture's name must end in .png, .svg or .pdf.");
  }
  PendingFile file(path);
  const int count = static_cast<int>(figure.panels.size());
  const int columns = std::clamp(count, 1, figure.columns);
  const double width = panel_width * std::sqrt(figure.aspect);
  const double height = width / figure.aspect;
  const double row_height = top_margin + height + bottom_margin;
  const std::vector<double> legends = legend_widths(figure, columns);
  std::vector<double> lefts{0};
  for (const double legend : legends) {
    lefts.push_back(lefts.back() + left_margin + width + legend);
  }
  // Four pixels a point give each cell of a 1000 x 1000 map its own.
  const bool is_fine = std::ranges::any_of(figure.panels, [](const Panel& panel) {
    return panel.image && std::max(panel.image->columns, panel.image->rows) > 2 * panel_width;
  });
  const int rows = (count + columns - 1) / columns;
  Canvas canvas(format, lefts.back(), header + rows * row_height, is_fine ? 4 : 2);

  const double room = lefts.back() - 24;
  canvas.text({12, 16}, figure.title, {.size = 12, .bold = true, .most_width = room});
  canvas.text({12, 32}, figure.subtitle,
              {.size = small_text, .colour = rgb(0x444444), .most_width = room});
  for (int i = 0; i < count; ++i) {
    const int row = i / columns;
    const Box box{lefts[i % columns] + left_margin, header + row * row_height + top_margin, width,
                  height};
    PanelPainter(canvas, figure.panels[i], box, legends[i % columns]).paint();
  }
  write_bytes(file.path(), canvas.finish());
  file.commit();
}

} // namespace shoal::plot
