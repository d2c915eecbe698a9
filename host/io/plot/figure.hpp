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
  bool operator==(const Colour&) const = default;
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
  enum Marker { circle, square, triangle, diamond, inverted_triangle, cross };
  enum Role {
    data,
    theory,   ///< It goes with the data, and takes their colour where pictures are overlaid.
    guide,    ///< Such as a zero line. It keeps its colour, and is drawn once.
    backdrop, ///< The same, and the limits do not follow it.
  };
  Kind kind = line;
  std::vector<double> x{};     ///< An infinite coordinate of a guide is the panel's edge.
  std::vector<double> y{};     ///< NaN leaves a gap.
  std::vector<double> upper{}; ///< Of a band; y is its lower edge.
  Colour colour{};
  std::string label{}; ///< For the legend.
  double size = 1;     ///< A line's width or a point's radius.
  Role role = data;
  int pattern = 0; ///< Of dashes: 0 plain, 1 dots, 2 dash and dot, 3 long, 4 dash and two dots.
  Marker marker = circle;
  bool is_open = false;    ///< A marker that is white inside.
  bool has_arrows = false; ///< One on each stretch of a line, in the order of its points.
  std::vector<double> z{}; ///< In a panel with three axes.

  [[nodiscard]] bool is_line() const { return kind == line || kind == dashes; }
  /// A coordinate of it on an axis whose limits are settled.
  [[nodiscard]] double on(const Axis& axis, double value) const {
    return role < guide || !std::isinf(value) ? value : value < 0 ? axis.low : axis.high;
  }
  /// How it is drawn, without its points.
  [[nodiscard]] Series look() const {
    return {kind, {}, {}, {}, colour, label, size, data, pattern, marker, is_open};
  }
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
  std::string quantity{};             ///< Images of the same one share their colour bar.
  double low = NAN;                   ///< Of the colour bar. NaN to follow the data.
  double high = NAN;
  std::string label{}; ///< Beside the colour bar, where the panel's title does not say enough.
  double noise = NAN;  ///< On a centred scale, a sign that stays within this gets no colours.
  /// The outer edges of the cells. NaN where they are the limits of the axes.
  double left = NAN;
  double right = NAN;
  double bottom = NAN;
  double top = NAN;
  /// The values at the cells' centres, by which they can be set on another scale. Cases have none.
  std::vector<double> x{};
  std::vector<double> y{};
};

struct Panel {
  std::string title;
  Axis x{};
  Axis y{};
  std::optional<Image> image{};
  std::vector<Series> series{};
  std::optional<Axis> z{}; ///< It makes the panel a projection of three dimensions.
  double height = 1;       ///< Against the other rows.
  std::string group{};     ///< The panels of one share their limits, if their ranges are alike.
};

struct Figure {
  std::string title;
  std::string subtitle;
  std::vector<Panel> panels{};
  int columns = 3;
  double aspect = 1;      ///< Of a panel: width over height.
  std::string colormap{}; ///< Empty to go by each image's scale.
  double width = NAN;     ///< In points. NaN to follow the panels.
  double height = NAN;
  double dpi = NAN;       ///< NaN for at least 200, and a pixel for each cell of a map.
  double azimuth = -55;   ///< Of the eye in three dimensions, in degrees from the x axis,
  double elevation = 24;  ///< and above the floor.
  int most_columns = 100; ///< A row may take one panel more than `columns`, up to this.
};

/// "a" to "z", and then "aa".
std::string panel_letter(std::size_t index);

/// ".png", ".svg" or ".pdf". Throws InputError for any other extension.
std::string format_of(const std::filesystem::path& path);

/// Writes PNG, SVG or PDF, by the file's extension.
void render(Figure figure, const std::filesystem::path& path);

} // namespace shoal::plot
