// A picture with every choice made, for a program that draws it with another library.
//
// Lengths are in points. In a text, U+FDD0 begins a subscript and U+FDD1 ends it.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace shoal::drawing {

/// Red, green, blue and opacity, each from 0 to 1.
using Colour = std::array<double, 4>;
/// Values, each with its label.
using Ticks = std::vector<std::pair<double, std::string>>;

struct Axis {
  std::string label;
  bool logarithmic = false;
  double low = 0;
  double high = 1;
  Ticks ticks{}; ///< Empty where round numbers will do.
};

struct Series {
  std::string kind; ///< "line", "points" or "band".
  std::string label;
  Colour colour{};
  double size = 1;              ///< A line's width or a point's radius.
  std::vector<double> dashes{}; ///< Lengths of ink and of gaps in turn.
  /// "circle", "square", "triangle", "diamond", "inverted_triangle" or "cross".
  std::string marker{};
  bool is_open = false;    ///< A marker that is white inside.
  bool has_arrows = false; ///< One on each stretch of a line, in the order of its points.
  std::vector<double> x{};
  std::vector<double> y{}; ///< NaN leaves a gap.
  std::vector<double> z{};
  std::vector<double> upper{}; ///< Of a band; y is its lower edge.
};

struct ColourBar {
  Axis axis;
  bool has_halves = false; ///< Whether zero is at the middle, with a scale for each sign.
  bool exceeds_low = false;
  bool exceeds_high = false;
  bool is_shown = true; ///< Or else the next panel shows the same bar.
};

/// Cells of equal size on the page, column by column from the lower left.
struct Image {
  int columns = 0;
  int rows = 0;
  std::vector<double> values;
  std::array<double, 4> edges{}; ///< Left, right, bottom and top.
  /// From one end of the bar to the other or, without a bar, of the values 0, 1, 2, ...
  std::vector<Colour> colours{};
  Colour missing{};
  std::optional<ColourBar> bar{};
};

struct Panel {
  std::string letter;
  std::string title;
  Axis x;
  Axis y;
  std::optional<Axis> z{};
  bool has_x_labels = true; ///< Or else the panel below has them.
  double width = 0;         ///< Of its frame.
  double height = 0;
  std::optional<Image> image{};
  std::vector<Series> series{};
  std::vector<Series> legend{}; ///< Without their points.
  /// The legend's centre in shares of the frame, from its lower left. None if no place is free.
  std::optional<std::pair<double, double>> legend_place{};
};

struct Figure {
  std::string title;
  std::string subtitle;
  double width = 0;
  double height = 0;
  double dpi = 0;
  double azimuth = 0; ///< Of the eye in three dimensions, in degrees.
  double elevation = 0;
  std::vector<std::vector<Panel>> rows{};
  std::vector<Series> legend{}; ///< If it has entries, it stands for those of all panels.
};

} // namespace shoal::drawing
