// A page to draw on, in points from the top left, backed by Cairo.
#pragma once

#include "host/io/plot/figure.hpp"

#include <functional>
#include <memory>
#include <span>

namespace shoal::plot {

struct Point {
  double x;
  double y;
};

struct Box {
  double left;
  double top;
  double width;
  double height;

  [[nodiscard]] double right() const { return left + width; }
  [[nodiscard]] double bottom() const { return top + height; }
};

struct TextStyle {
  double size = 9;
  double anchor = 0;    ///< 0 starts at the point, 0.5 centres on it, 1 ends there.
  bool upright = false; ///< Turned to read from the bottom up.
  bool bold = false;
  Colour colour{};
  double most_width = INFINITY; ///< Longer text is set smaller.
};

class Canvas {
public:
  /// `format` is ".png", ".svg" or ".pdf". A PNG has `pixels_per_point`.
  Canvas(const std::string& format, double width, double height, double pixels_per_point);
  ~Canvas();

  /// The text is centred vertically on the point.
  void text(Point at, const std::string& text, const TextStyle& style = {});
  double text_width(const std::string& text, double size);
  /// Points that are not finite break the line.
  void line(std::span<const Point> points, Colour colour, double width, bool dashed = false);
  void polygon(std::span<const Point> points, Colour colour);
  void dots(std::span<const Point> points, Colour colour, double radius);
  void fill(Box box, Colour colour);
  void outline(Box box);
  /// `colour_at(column, row)` counts rows from the bottom.
  void image(Box box, int columns, int rows, const std::function<Colour(int, int)>& colour_at);
  void clipped(Box box, const std::function<void()>& draw);

  /// The finished file's bytes.
  std::string finish();

private:
  struct Page;
  std::unique_ptr<Page> page_;
};

} // namespace shoal::plot
