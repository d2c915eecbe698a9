// What the colours, lines and markers of a panel mean.
#pragma once

#include "host/io/plot/limits.hpp"

namespace shoal::plot {

class Legend {
public:
  Legend() = default;
  /// The categories that occur in its image, and the series that have labels.
  explicit Legend(const Panel& panel);

  /// One for all panels, if theirs say much the same and never contradict each other.
  static std::optional<Legend> shared(const std::vector<Legend>& legends);

  [[nodiscard]] bool empty() const { return entries_.empty(); }
  [[nodiscard]] const std::vector<Series>& entries() const { return entries_; }
  /// As a table no wider than this.
  [[nodiscard]] double height(double width) const;
  /// As such a table, centred at the top of the box.
  void paint(Canvas& canvas, Box box) const;

  /// A place in the panel where the entries, one under the other, would hide nothing.
  [[nodiscard]] std::optional<Box> free_place(const Frame& frame, const Panel& panel) const;
  void paint_list(Canvas& canvas, Box box) const;

private:
  void add(Series sample);
  /// Of a table with as few rows as this width allows, and then its end.
  [[nodiscard]] std::vector<double> column_starts(double width) const;

  std::vector<Series> entries_; ///< Without their points.
};

} // namespace shoal::plot
