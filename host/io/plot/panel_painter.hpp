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

struct PanelPainter {
  const Figure& figure;
  const Panel& panel;                         ///< With its limits settled.
  std::string letter{};                       ///< "(a)", or empty.
  std::shared_ptr<const ColourScale> scale{}; ///< Of an image of numbers.
  bool has_bar = false;
  bool has_x_labels = true;

  /// For a frame of about this size.
  [[nodiscard]] Margins margins(double width, double height) const;
  void paint(Canvas& canvas, Box box, const Margins& room) const;
};

} // namespace shoal::plot
