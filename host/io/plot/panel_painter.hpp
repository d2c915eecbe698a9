// One panel: its data, and the title, axes and colour bar around them.
#pragma once

#include "host/io/plot/colour_scale.hpp"
#include "host/io/plot/limits.hpp"

namespace shoal::plot {

/// Around a panel's frame, in points.
struct Margins {
  double left = 0;
  double right = 0;
  double top = 0;
  double bottom = 0;
};

/// A label in at most three lines. They are wider than this only if they must be.
std::vector<std::string> in_few_lines(const std::string& text, double width);

struct PanelPainter {
  const Figure& figure;
  const Panel& panel;                         ///< With its limits settled.
  std::string letter{};                       ///< "(a)", or empty.
  std::shared_ptr<const ColourScale> scale{}; ///< Of an image of numbers.
  bool has_bar = false;
  bool has_x_labels = true;

  [[nodiscard]] std::vector<std::string> title_lines(double width) const;
  /// For a frame of about this size.
  [[nodiscard]] Margins margins(double width, double height) const;
  void paint(Canvas& canvas, Box box, const Margins& room) const;
};

} // namespace shoal::plot
