// SVG 1.1. Cairo's own writer turns text into outlines, which nobody can search or edit.
#include "host/io/plot/canvas.hpp"
#include "host/io/plot/symbols.hpp"

#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <fmt/core.h>

namespace shoal::plot {
namespace {

std::string escaped(const std::string& text) {
  std::string safe;
  for (const char c : text) {
    safe += c == '<' ? "&lt;" : c == '>' ? "&gt;" : c == '&' ? "&amp;" : std::string(1, c);
  }
  return safe;
}

std::string base64(const std::string& bytes) {
  using namespace boost::archive::iterators;
  using Digits = base64_from_binary<transform_width<std::string::const_iterator, 6, 8>>;
  return std::string(Digits(bytes.begin()), Digits(bytes.end())) +
         std::string((3 - bytes.size() % 3) % 3, '=');
}

/// The attributes of a fill or a stroke.
std::string paint(const char* part, Colour colour) {
  return fmt::format(R"({}="#{:02x}{:02x}{:02x}")", part, std::lround(255 * colour.red),
                     std::lround(255 * colour.green), std::lround(255 * colour.blue)) +
         (colour.opacity < 1 ? fmt::format(R"( {}-opacity="{:.3g}")", part, colour.opacity) : "");
}

std::string placed(Box box) {
  return fmt::format(R"(x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}")", box.left, box.top,
                     box.width, box.height);
}

std::string path_through(std::span<const Point> points) {
  std::string path;
  for (bool is_start = true; const Point point : points) {
    if (point.is_finite()) {
      path += fmt::format("{}{:.2f} {:.2f}", is_start ? 'M' : 'L', point.x, point.y);
    }
    is_start = !point.is_finite();
  }
  return path;
}

class SvgCanvas : public Canvas {
public:
  SvgCanvas(double width, double height, double dpi)
      : Canvas(dpi), text_(fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" version="1.1"
 width="{0:.2f}pt" height="{1:.2f}pt" viewBox="0 0 {0:.2f} {1:.2f}" stroke-linejoin="bevel"
 font-family="DejaVu Sans, Verdana, sans-serif" xml:space="preserve">
<rect width="100%" height="100%" fill="#ffffff"/>
)",
                                       width, height)) {}

  void line(std::span<const Point> points, const Stroke& stroke) override {
    std::string dashes;
    for (const double length : stroke.dashes) {
      dashes += fmt::format("{}{:.2f}", dashes.empty() ? R"( stroke-dasharray=")" : " ", length);
    }
    if (const std::string path = path_through(points); !path.empty()) {
      add(fmt::format(R"(<path fill="none" {} stroke-width="{:.2f}"{}{} d="{}"/>)",
                      paint("stroke", stroke.colour), stroke.width, dashes,
                      dashes.empty() ? "" : "\"", path));
    }
  }

  void polygon(std::span<const Point> points, Colour colour) override {
    if (points.size() > 2) {
      add(fmt::format(R"(<path {} d="{}Z"/>)", paint("fill", colour), path_through(points)));
    }
  }

  void dots(std::span<const Point> points, Colour colour, double radius) override {
    // A stroke of next to no length with round caps is a dot, in a third of a circle's bytes.
    std::string path;
    for (const Point point : points) {
      path += fmt::format("M{:.2f} {:.2f}h.01", point.x, point.y);
    }
    if (!path.empty()) {
      add(fmt::format(
          R"(<path fill="none" {} stroke-width="{:.2f}" stroke-linecap="round" d="{}"/>)",
          paint("stroke", colour), 2 * radius, path));
    }
  }

  std::string finish() override { return text_ + "</svg>\n"; }

private:
  void add(const std::string& element) { text_ += element + "\n"; }

  [[nodiscard]] bool has_pixels() const override { return false; }

  void write(Point at, const std::string& text, const TextStyle& style) override {
    std::string content;
    double drop = 0;
    for (const TextRun& run : runs_of(text)) {
      const double shift = (run.is_subscript ? subscript_drop * style.size : 0) - drop;
      drop += shift;
      content += shift == 0
                     ? escaped(run.text)
                     : fmt::format(R"(<tspan dy="{:.2f}" font-size="{:.2f}">{}</tspan>)", shift,
                                   style.size * (run.is_subscript ? subscript_size : 1),
                                   escaped(run.text));
    }
    add(fmt::format(
        R"svg(<text transform="translate({:.2f} {:.2f}){}" y="{:.2f}" font-size="{:.2f}" )svg"
        R"(text-anchor="{}" {}{}>{}</text>)",
        at.x, at.y, style.upright ? " rotate(-90)" : "", half_capital * style.size, style.size,
        style.anchor == 0   ? "start"
        : style.anchor == 1 ? "end"
                            : "middle",
        paint("fill", style.colour), style.bold ? R"( font-weight="bold")" : "", content));
  }

  void paste(Box box, const Bitmap& bitmap) override {
    add(fmt::format(
        R"(<image {} preserveAspectRatio="none"{} xlink:href="data:image/png;base64,{}"/>)",
        placed(box),
        bitmap.has_cells ? R"( image-rendering="optimizeSpeed" style="image-rendering:pixelated")"
                         : "",
        base64(png_bytes(bitmap))));
  }

  void clipped(Box box, const std::function<void()>& draw) override {
    add(fmt::format(R"svg(<clipPath id="c{0}"><rect {1}/></clipPath><g clip-path="url(#c{0})">)svg",
                    clips_++, placed(box)));
    draw();
    add("</g>");
  }

  std::string text_;
  int clips_ = 0;
};

} // namespace

std::unique_ptr<Canvas> svg_canvas(double width, double height, double dpi) {
  return std::make_unique<SvgCanvas>(width, height, dpi);
}

} // namespace shoal::plot
