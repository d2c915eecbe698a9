// A picture as data. Analyses describe one; render() lays it out and draws it.
#pragma once

#include <cmath>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace shoal::plot {

struct Colour {
  double red = 0;
  double green = 0;
  double blue = 0;
  double opacity = 1;

  [[nodiscard]] Colour faded(double to) const { return {red, green, blue, to}; }
};

struct Mark {
  double value;
  std::string label;
};

struct Axis {
  std::string label;
  bool logarithmic = false;
  double low = NAN; ///< NaN to follow the data.
  double high = NAN;
  std::vector<Mark> marks{}; ///< In place of round numbers.
};

struct Series {
  enum Kind { line, dashes, points, band };
  Kind kind = line;
  std::vector<double> x{};
  std::vector<double> y{};     ///< NaN leaves a gap.
  std::vector<double> upper{}; ///< Of a band; y is its lower edge.
  Colour colour{};
  std::string label{}; ///< For the legend.
  double size = 1;     ///< A line's width or a point's radius.
};

struct Category {
  std::string name;
  Colour colour;
};

/// Equal cells that fill the panel, column by column from the lower left.
struct Image {
  enum Scale { sequential, logarithmic, centred_on_zero, share, categorical };
  Scale scale = sequential;
  int columns = 0;
  int rows = 0;
  std::vector<double> values{};
  std::vector<Category> categories{}; ///< Of the values 0, 1, 2, ...
};

struct Panel {
  std::string title;
  Axis x{};
  Axis y{};
  std::optional<Image> image{};
  std::vector<Series> series{};
};

struct Figure {
  std::string title;
  std::string subtitle;
  std::vector<Panel> panels{};
  int columns = 3;
  double aspect = 1; ///< Of a panel: width over height.
};

/// Writes PNG, SVG or PDF, by the file's extension.
void render(const Figure& figure, const std::filesystem::path& path);

} // namespace shoal::plot
