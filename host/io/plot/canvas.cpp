#include "host/io/plot/canvas.hpp"

#include <algorithm>
#include <array>
#include <sstream>

namespace shoal::plot {

std::vector<std::string> wrapped(const std::string& text, double size, double width, bool bold) {
  if (text_width(text, size, bold) <= width) {
    return text.empty() ? std::vector<std::string>() : std::vector{text};
  }
  std::vector<std::string> lines;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    // "d = 0.15" stays on one line.
    const bool is_tied = !lines.empty() && (word == "=" || lines.back().ends_with(" ="));
    if (lines.empty() || (!is_tied && text_width(lines.back() + " " + word, size, bold) > width)) {
      lines.push_back(word);
    } else {
      lines.back() += " " + word;
    }
  }
  return lines;
}

void Canvas::text(Point at, const std::string& text, TextStyle style) {
  if (!text.empty()) {
    style.size *= std::clamp(style.most_width / text_width(text, style.size, style.bold), 0.3, 1.0);
    write(at, text, style);
  }
}

void Canvas::fill(Box box, Colour colour) {
  polygon(std::array<Point, 4>{{{box.left, box.top},
                                {box.right(), box.top},
                                {box.right(), box.bottom()},
                                {box.left, box.bottom()}}},
          colour);
}

void Canvas::outline(Box box) {
  const Stroke stroke;
  const Box edge = box.grown(stroke.width / 2);
  line(std::array<Point, 5>{{{edge.left - stroke.width / 2, edge.top},
                             {edge.right(), edge.top},
                             {edge.right(), edge.bottom()},
                             {edge.left, edge.bottom()},
                             {edge.left, edge.top}}},
       stroke);
}

void Canvas::image(Box box, int columns, int rows,
                   const std::function<Colour(int, int)>& colour_at) {
  // Some viewers of SVG and PDF blur an enlarged image, so few cells are enlarged here.
  constexpr int sharp = 1000;
  const int across = has_pixels() || columns == 1 ? 1 : std::max(sharp / columns, 1);
  const int down = has_pixels() || columns == 1 ? 1 : std::max(sharp / rows, 1);
  Bitmap bitmap{columns * across, rows * down, {}, true};
  for (int y = 0; y < bitmap.height; ++y) {
    for (int column = 0; column < columns; ++column) {
      const Colour c = colour_at(column, rows - 1 - y / down);
      bitmap.pixels.insert(bitmap.pixels.end(), across,
                           0xff000000 | std::lround(c.red * 255) << 16 |
                               std::lround(c.green * 255) << 8 | std::lround(c.blue * 255));
    }
  }
  paste(box, bitmap);
}

void Canvas::layer(Box box, std::size_t marks, const std::function<void(Canvas&)>& draw) {
  constexpr std::size_t most_vectors = 20'000; // They take about 300 kB.
  if (has_pixels() || marks <= most_vectors) {
    clipped(box, [&] { draw(*this); });
  } else {
    paste(box, rasterised(box, dpi_, draw));
  }
}

} // namespace shoal::plot
