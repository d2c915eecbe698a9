// A page to draw on, in points from the top left.
#pragma once

#include "host/io/plot/figure.hpp"

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

namespace shoal::plot {

struct Point {
  double x;
  double y;

  [[nodiscard]] bool is_finite() const { return std::isfinite(x) && std::isfinite(y); }
};

struct Box {
  double left;
  double top;
  double width;
  double height;

  [[nodiscard]] double right() const { return left + width; }
  [[nodiscard]] double bottom() const { return top + height; }
  [[nodiscard]] Box grown(double by) const {
    return {left - by, top - by, width + 2 * by, height + 2 * by};
  }
  [[nodiscard]] bool holds(Point point) const {
    return point.x >= left && point.x <= right() && point.y >= top && point.y <= bottom();
  }
};

// Sizes of text in points, as journals ask for them.
inline constexpr double small_text = 8;
inline constexpr double label_text = 9;
inline constexpr double subscript_size = 0.72; ///< Both against the size of the text.
inline constexpr double subscript_drop = 0.22;
inline constexpr double half_capital = 0.36; ///< From the middle of a line to its baseline.

struct TextStyle {
  double size = label_text;
  double anchor = 0;    ///< 0 starts at the point, 0.5 centres on it, 1 ends there.
  bool upright = false; ///< Turned to read from the bottom up.
  bool bold = false;
  Colour colour{};
  double most_width = INFINITY; ///< Longer text is set smaller.
};

struct Stroke {
  Colour colour{};
  double width = 0.6;
  std::vector<double> dashes{}; ///< Lengths of ink and of gaps in turn.
};

/// Rows from the top, as premultiplied ARGB.
struct Bitmap {
  int width = 0;
  int height = 0;
  std::vector<std::uint32_t> pixels{};
  bool has_cells = false; ///< Opaque, and with pixels that must keep their sharp edges.
};

double text_width(const std::string& text, double size, bool bold = false);
/// The text in lines no wider than this, broken at spaces.
std::vector<std::string> wrapped(const std::string& text, double size, double width,
                                 bool bold = false);

class Canvas {
public:
  virtual ~Canvas() = default;

  /// The text is centred vertically on the point.
  void text(Point at, const std::string& text, TextStyle style = {});
  void fill(Box box, Colour colour);
  void outline(Box box);
  /// `colour_at(column, row)` counts rows from the bottom.
  void image(Box box, int columns, int rows, const std::function<Colour(int, int)>& colour_at);
  /// Draws within a box. On a page of vectors, a layer of very many marks becomes a bitmap.
  void layer(Box box, std::size_t marks, const std::function<void(Canvas&)>& draw);

  /// Points that are not finite break the line.
  virtual void line(std::span<const Point> points, const Stroke& stroke) = 0;
  virtual void polygon(std::span<const Point> points, Colour colour) = 0;
  virtual void dots(std::span<const Point> points, Colour colour, double radius) = 0;
  /// The finished file's bytes.
  virtual std::string finish() = 0;

protected:
  explicit Canvas(double dpi) : dpi_(dpi) {}
  [[nodiscard]] double dpi() const { return dpi_; }

private:
  [[nodiscard]] virtual bool has_pixels() const = 0;
  virtual void write(Point at, const std::string& text, const TextStyle& style) = 0;
  virtual void paste(Box box, const Bitmap& bitmap) = 0;
  virtual void clipped(Box box, const std::function<void()>& draw) = 0;

  double dpi_;
};

// In a PDF or an SVG, `dpi` is that of the layers that become bitmaps.
std::unique_ptr<Canvas> png_canvas(double width, double height, double dpi);
std::unique_ptr<Canvas> pdf_canvas(double width, double height, double dpi);
std::unique_ptr<Canvas> svg_canvas(double width, double height, double dpi);

/// What `draw` puts into a box of the page, on a clear ground.
Bitmap rasterised(Box box, double dpi, const std::function<void(Canvas&)>& draw);
std::string png_bytes(const Bitmap& bitmap);

} // namespace shoal::plot
