// What the layout of a figure decides, for those who paint it themselves.
#pragma once

#include "host/io/plot/legend.hpp"
#include "host/io/plot/panel_painter.hpp"

namespace shoal::plot {

/// A panel on its page.
struct Slot {
  PanelPainter painter;
  Legend legend;
  Margins margins{};
  Box frame{};
  std::optional<Box> legend_inside{};
};

struct Arrangement {
  double width;
  double height;
  double dpi;
  std::vector<std::string> title; ///< In lines.
  std::vector<std::string> subtitle;
  std::vector<std::vector<Slot>> rows;
  Legend legend; ///< Of all panels.
};

/// Settles the figure's limits. The arrangement refers to the figure.
Arrangement arrange(Figure& figure);

} // namespace shoal::plot
