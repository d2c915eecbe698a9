#include "host/io/plot/marks.hpp"

#include "host/io/plot/colours.hpp"

#include <algorithm>
#include <array>
#include <numbers>

namespace shoal::plot {
namespace {

constexpr Point gap{NAN, NAN};

/// Liang and Barsky's clipping: the shares of the way from a to b between which it is in the box.
std::pair<double, double> stretch_within(Point a, Point b, Box box) {
  double enters = 0;
  double leaves = 1;
  for (const auto& [speed, room] : {std::pair(a.x - b.x, a.x - box.left),
                                    {b.x - a.x, box.right() - a.x},
                                    {a.y - b.y, a.y - box.top},
                                    {b.y - a.y, box.bottom() - a.y}}) {
    if (speed < 0) {
      enters = std::max(enters, room / speed);
    } else if (speed > 0 || room < 0) {
      leaves = std::min(leaves, speed > 0 ? room / speed : -1);
    }
  }
  return {enters, leaves};
}

Point between(Point a, Point b, double share) {
  return {std::lerp(a.x, b.x, share), std::lerp(a.y, b.y, share)};
}

std::vector<Point> clipped_to(std::span<const Point> line, Box box) {
  std::vector<Point> inside;
  bool is_joined = false;
  for (std::size_t k = 1; k < line.size(); ++k) {
    const auto [enters, leaves] = line[k - 1].is_finite() && line[k].is_finite()
                                      ? stretch_within(line[k - 1], line[k], box)
                                      : std::pair(1.0, 0.0);
    if (enters <= leaves) {
      if (!is_joined) {
        inside.insert(inside.end(), {gap, between(line[k - 1], line[k], enters)});
      }
      inside.push_back(between(line[k - 1], line[k], leaves));
    }
    is_joined = enters <= leaves && leaves == 1;
  }
  return inside;
}

std::vector<Point> outline_of(Series::Marker marker, Point centre, double radius) {
  struct Shape {
    int corners;
    double first; ///< The angle of the first corner, in turns.
    double reach; ///< It gives about the area of the circle.
  };
  constexpr std::array<Shape, 6> shapes{
      {{}, {4, 0.125, 1.25}, {3, -0.25, 1.45}, {4, 0, 1.3}, {3, 0.25, 1.45}, {8, 0.125, 1.55}}};
  const Shape shape = shapes.at(marker);
  std::vector<Point> corners;
  for (int k = 0; k < shape.corners; ++k) {
    const double angle = 2 * std::numbers::pi * (shape.first + 1.0 * k / shape.corners);
    const double reach = radius * shape.reach * (marker == Series::cross && k % 2 == 1 ? 0.35 : 1);
    corners.push_back({centre.x + reach * std::cos(angle), centre.y + reach * std::sin(angle)});
  }
  return corners;
}

/// On each stretch that is long enough, a little before its middle or within an inch of its start.
void paint_arrows(Canvas& canvas, std::span<const Point> line, const Series& series) {
  const double size = 2.2 + 1.5 * series.size;
  for (auto first = line.begin(); first != line.end();) {
    const auto end = std::find_if_not(first, line.end(), std::mem_fn(&Point::is_finite));
    const auto step = [](auto at) { return std::hypot(at[1].x - at->x, at[1].y - at->y); };
    double length = 0;
    for (auto at = first; end - at > 1; ++at) {
      length += step(at);
    }
    double left = std::min(0.45 * length, 45.0);
    for (auto at = first; end - at > 1 && length > 4 * size; left -= step(at++)) {
      if (step(at) > left) {
        const Point place = between(at[0], at[1], left / step(at));
        const Point ahead{size * (at[1].x - at->x) / step(at), size * (at[1].y - at->y) / step(at)};
        const auto corner = [&](double forward, double aside) {
          return Point{place.x + forward * ahead.x - aside * ahead.y,
                       place.y + forward * ahead.y + aside * ahead.x};
        };
        canvas.polygon(std::array{corner(0.7, 0), corner(-0.6, 0.45), corner(-0.6, -0.45)},
                       series.colour.faded(1));
        break;
      }
    }
    first = end == line.end() ? end : end + 1;
  }
}

/// One polygon for each stretch without a gap.
void paint_band(Canvas& canvas, const Frame& frame, const Series& series) {
  // Cairo's coordinates are fixed-point numbers, and wrap around far off the page.
  const Box reach = frame.box.grown(2e4);
  const auto corner = [&](double x, double y) {
    const double down = frame.down(frame.y.logarithmic ? std::max(y, 0.0) : y);
    return Point{std::clamp(frame.across(x), reach.left, reach.right()),
                 std::clamp(down, reach.top, reach.bottom())};
  };
  std::vector<Point> along;
  std::vector<Point> back;
  for (std::size_t k = 0; k <= series.x.size(); ++k) {
    if (k < series.x.size() && corner(series.x[k], series.y[k]).is_finite() &&
        corner(series.x[k], series.upper[k]).is_finite()) {
      along.push_back(corner(series.x[k], series.y[k]));
      back.push_back(corner(series.x[k], series.upper[k]));
      continue;
    }
    along.insert(along.end(), back.rbegin(), back.rend());
    canvas.polygon(along, series.colour);
    along.clear();
    back.clear();
  }
}

} // namespace

Stroke stroke_of(const Series& series) {
  static const std::vector<std::vector<double>> patterns{
      {4, 2.2}, {1.1, 1.5}, {5.5, 1.6, 1.1, 1.6}, {9, 2.2}, {4.5, 1.4, 1.1, 1.4, 1.1, 1.4}};
  Stroke stroke{series.colour, series.size};
  if (series.kind == Series::dashes) {
    for (const double length : patterns.at(series.pattern)) {
      stroke.dashes.push_back(length * std::max(series.size, 0.8));
    }
  }
  return stroke;
}

void paint_markers(Canvas& canvas, std::span<const Point> points, const Series& series) {
  const auto paint = [&](Colour colour, double radius) {
    if (series.marker == Series::circle || series.size < 1.2) {
      canvas.dots(points, colour, radius);
      return;
    }
    for (const Point point : points) {
      canvas.polygon(outline_of(series.marker, point, radius), colour);
    }
  };
  if (series.colour.red + 2 * series.colour.green > 2.65) { // It would be lost on white paper.
    paint(mixed(series.colour, black, 0.45), series.size + 0.4);
  }
  paint(series.colour, series.size);
  if (series.is_open && series.size >= 1.2) {
    paint(white, std::max(series.size - 0.95, 0.55 * series.size));
  }
}

std::vector<Point> visible_part(std::span<const Point> line, Box box) {
  constexpr double unseen = 0.08; // In points: a pixel at 900 dpi.
  const std::vector<Point> inside = clipped_to(line, box);
  std::vector<Point> kept;
  for (auto first = inside.begin(); first != inside.end();) {
    const auto end = std::find_if(first + 1, inside.end(), [&](Point point) {
      return !(std::abs(point.x - first->x) < unseen);
    });
    const auto [top, bottom] = std::ranges::minmax_element(first, end, {}, &Point::y);
    std::array chosen{first, std::min(top, bottom), std::max(top, bottom), end - 1};
    std::for_each(chosen.begin(), std::unique(chosen.begin(), chosen.end()),
                  [&](auto at) { kept.push_back(*at); });
    first = end;
  }
  return kept;
}

void paint_series(Canvas& canvas, const Frame& frame, const std::vector<Series>& all) {
  std::vector<std::vector<Point>> placed;
  std::size_t marks = 0;
  for (const Series& series : all) {
    std::vector<Point> points = frame.place(series);
    if (series.is_line()) {
      points = visible_part(points, frame.box.grown(5));
    } else if (series.kind == Series::points) {
      std::erase_if(points, [&](Point point) { return !frame.box.grown(0.01).holds(point); });
    }
    marks += placed.emplace_back(std::move(points)).size();
  }
  // A large marker on the frame, such as an equilibrium on an axis, is drawn whole and last.
  const auto is_on_top = [&](std::size_t i) {
    return all[i].kind == Series::points && all[i].size >= 2.5 && placed[i].size() < 500;
  };
  canvas.layer(frame.box, marks, [&](Canvas& layer) {
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (all[i].kind == Series::band) {
        paint_band(layer, frame, all[i]);
      } else if (all[i].is_line()) {
        layer.line(placed[i], stroke_of(all[i]));
        paint_arrows(layer, all[i].has_arrows ? placed[i] : std::span<const Point>(), all[i]);
      } else if (!is_on_top(i)) {
        paint_markers(layer, placed[i], all[i]);
      }
    }
  });
  canvas.outline(frame.box);
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (is_on_top(i)) {
      paint_markers(canvas, placed[i], all[i]);
    }
  }
}

} // namespace shoal::plot
