#include "host/io/plot/projection.hpp"

#include "host/base/interval.hpp"
#include "host/io/plot/colours.hpp"
#include "host/io/plot/marks.hpp"

#include <algorithm>
#include <array>
#include <numbers>

namespace shoal::plot {
namespace {

/// In the unit cube.
using Spot = std::array<double, 3>;

double dot(const Spot& a, const Spot& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

Spot moved(Spot spot, int axis, double to) {
  spot.at(axis) = to;
  return spot;
}

class Projection {
public:
  Projection(Canvas& canvas, const Panel& panel, Box box, double azimuth, double elevation)
      : canvas_(canvas), panel_(panel), box_(box), axes_{&panel.x, &panel.y, &panel.z.value()} {
    const double turn = azimuth * std::numbers::pi / 180;
    const double tilt = elevation * std::numbers::pi / 180;
    constexpr double flattening = 0.85;
    eye_ = {std::cos(tilt) * std::cos(turn), std::cos(tilt) * std::sin(turn), std::sin(tilt)};
    right_ = {-std::sin(turn), std::cos(turn), 0};
    up_ = {-std::sin(tilt) * std::cos(turn), -std::sin(tilt) * std::sin(turn),
           flattening * std::cos(tilt)};
    const auto extent = [](const Spot& along) {
      return std::abs(along[0]) + std::abs(along[1]) + std::abs(along[2]);
    };
    const double left = widest_mark(2) + 20;
    const double right =
        std::max(widest_mark(0), widest_mark(1)) + (std::abs(elevation) > 50 ? 24 : 10);
    const Box room{box.left + left, box.top + 2, box.width - left - right,
                   box.height - (std::abs(elevation) > 50 || std::abs(elevation) < 10 ? 32 : 22)};
    scale_ = std::min(room.width / extent(right_), room.height / extent(up_));
    centre_ = {room.left + room.width / 2, room.top + room.height / 2};
    for (const int axis : {0, 1, 2}) {
      far_.at(axis) = eye_.at(axis) >= 0 ? 0 : 1;
    }
  }

  void paint() {
    paint_walls();
    std::size_t marks = 0;
    for (const Series& series : panel_.series) {
      marks += 2 * series.z.size();
    }
    canvas_.layer(box_, marks, [&](Canvas& layer) {
      paint_shadows(layer);
      paint_strokes(layer);
    });
    // The edges of the floor that are nearest, and the upright one that is farthest to the left.
    paint_axis(0, {0, 1 - far_[1], far_[2]});
    paint_axis(1, {1 - far_[0], 0, far_[2]});
    paint_axis(2, {right_[0] > 0 ? 0.0 : 1.0, right_[1] > 0 ? 0.0 : 1.0, 0});
  }

private:
  static constexpr int most_marks = 5;

  /// A few points of a series that are about equally far from the eye.
  struct Piece {
    double nearness;
    const Series* series;
    std::vector<Point> points;
  };

  [[nodiscard]] Point on_page(const Spot& spot) const {
    const Spot centred{spot[0] - 0.5, spot[1] - 0.5, spot[2] - 0.5};
    return {centre_.x + scale_ * dot(centred, right_), centre_.y - scale_ * dot(centred, up_)};
  }

  /// NaN for a point outside the limits.
  [[nodiscard]] Spot spot_of(const Series& series, std::size_t k) const {
    const Spot spot{share_along(*axes_[0], series.x[k]), share_along(*axes_[1], series.y[k]),
                    share_along(*axes_[2], series.z[k])};
    return std::ranges::all_of(spot, [](double share) { return std::abs(share - 0.5) < 0.5001; })
               ? spot
               : Spot{NAN, NAN, NAN};
  }

  [[nodiscard]] double widest_mark(int axis) const {
    double widest = 0;
    for (const Mark& mark : marks_of(*axes_.at(axis), most_marks)) {
      widest = std::max(widest, text_width(mark.label, small_text));
    }
    return widest;
  }

  void paint_walls() {
    for (const int normal : {0, 1, 2}) {
      const int a = (normal + 1) % 3;
      const int b = (normal + 2) % 3;
      const auto at = [&](double first, double second) {
        return on_page(moved(moved(far_, a, first), b, second));
      };
      const std::array corners{at(0, 0), at(1, 0), at(1, 1), at(0, 1), at(0, 0)};
      canvas_.polygon(corners, rgb(normal == 2 ? 0xf0f0f0 : 0xf8f8f8));
      for (const int along : {a, b}) {
        for (const Mark& mark : marks_of(*axes_.at(along), most_marks)) {
          const double share = share_along(*axes_.at(along), mark.value);
          canvas_.line(along == a ? std::array{at(share, 0), at(share, 1)}
                                  : std::array{at(0, share), at(1, share)},
                       {rgb(0xdcdcdc), 0.4});
        }
      }
      canvas_.line(corners, {rgb(0xb0b0b0), 0.5});
    }
  }

  void paint_shadows(Canvas& layer) const {
    const Colour shade = rgb(0xc4c4c4);
    for (const Series& series : panel_.series) {
      std::vector<Point> points;
      for (std::size_t k = 0; k < series.z.size(); ++k) {
        points.push_back(on_page(moved(spot_of(series, k), 2, far_[2])));
      }
      if (series.is_line()) {
        layer.line(points, {shade, 0.7 * series.size});
      } else {
        std::erase_if(points, [](Point point) { return !point.is_finite(); });
        layer.dots(points, shade, 0.7 * series.size);
      }
    }
  }

  [[nodiscard]] std::vector<Piece> pieces() const {
    constexpr double longest = 0.06; // Of the cube's edge.
    std::vector<Piece> all;
    for (const Series& series : panel_.series) {
      Spot start{NAN, NAN, NAN};
      for (std::size_t k = 0; k < series.z.size(); ++k) {
        const Spot spot = spot_of(series, k);
        if (series.is_line() && !std::isnan(start[0] + spot[0])) {
          all.back().points.push_back(on_page(spot));
        }
        if (!series.is_line() ||
            !(std::hypot(spot[0] - start[0], spot[1] - start[1], spot[2] - start[2]) < longest)) {
          start = spot;
          if (!std::isnan(spot[0])) {
            all.push_back({dot(spot, eye_), &series, {on_page(spot)}});
          }
        }
      }
    }
    std::ranges::stable_sort(all, {}, &Piece::nearness);
    return all;
  }

  void paint_strokes(Canvas& layer) const {
    const std::vector<Piece> all = pieces();
    const Interval depth =
        all.empty() ? Interval() : Interval{all[0].nearness, all.back().nearness};
    for (const Piece& piece : all) {
      const double near = depth.width() > 0 ? (piece.nearness - depth.low) / depth.width() : 0.7;
      const Series& own = *piece.series;
      const Colour colour = near < 0.7 ? mixed(own.colour, white, 0.85 * (0.7 - near))
                                       : mixed(own.colour, black, 1.2 * (near - 0.7));
      Series look = own.look();
      look.colour = colour.faded(1);
      look.size *= 0.7 + 0.6 * near;
      if (look.is_line()) {
        layer.line(piece.points, stroke_of(look));
      } else {
        paint_markers(layer, piece.points, look);
      }
    }
  }

  /// Along the edge that starts at `from`.
  void paint_axis(int index, const Spot& from) {
    const Axis& axis = *axes_.at(index);
    const Point first = on_page(from);
    const Point last = on_page(moved(from, index, 1));
    const double length = std::hypot(last.x - first.x, last.y - first.y);
    if (length < 12) { // It points at the eye.
      return;
    }
    const Point middle{(first.x + last.x) / 2, (first.y + last.y) / 2};
    Point out{(last.y - first.y) / length, (first.x - last.x) / length};
    if (out.x * (middle.x - centre_.x) + out.y * (middle.y - centre_.y) < 0) {
      out = {-out.x, -out.y};
    }
    // The centre of a text that keeps this distance from the edge.
    const auto beside = [&](Point at, double distance, double width) {
      const double reach = distance + std::abs(out.x) * width / 2 + std::abs(out.y) * 4;
      return Point{at.x + reach * out.x, at.y + reach * out.y};
    };
    canvas_.line(std::array{first, last}, {});
    for (const Mark& mark : marks_of(axis, length > 50 ? most_marks : 2)) {
      const Point at = on_page(moved(from, index, share_along(axis, mark.value)));
      canvas_.line(std::array{at, Point{at.x + 3 * out.x, at.y + 3 * out.y}}, {});
      const double width = text_width(mark.label, small_text);
      const Point centre = beside(at, 5, width);
      const Box taken{centre.x - width / 2, centre.y - small_text / 2, width, small_text};
      if (std::ranges::none_of(labels_, [&](Box other) {
            return taken.left < other.right() + 2 && other.left < taken.right() + 2 &&
                   taken.top < other.bottom() && other.top < taken.bottom();
          })) {
        labels_.push_back(taken);
        canvas_.text(centre, mark.label, {.size = small_text, .anchor = 0.5});
      }
    }
    const double beyond_marks = 9 + std::abs(out.x) * widest_mark(index) + std::abs(out.y) * 8;
    const double width = std::min(text_width(axis.label, label_text), length);
    canvas_.text(beside(middle, beyond_marks, index == 2 ? 8 : width), axis.label,
                 {.anchor = 0.5, .upright = index == 2, .most_width = length});
  }

  Canvas& canvas_;
  const Panel& panel_;
  Box box_;
  std::array<const Axis*, 3> axes_;
  Spot eye_{};
  Spot right_{};
  Spot up_{};
  Spot far_{}; ///< The corner where the walls meet.
  double scale_ = 1;
  Point centre_{};
  std::vector<Box> labels_; ///< Where two axes meet, their numbers could collide.
};

} // namespace

void paint_projection(Canvas& canvas, const Panel& panel, Box box, double azimuth,
                      double elevation) {
  Projection(canvas, panel, box, azimuth, elevation).paint();
}

} // namespace shoal::plot
