#include "host/io/plot/limits.hpp"

#include "host/base/interval.hpp"
#include "host/io/plot/reshape.hpp"
#include "host/io/plot/ticks.hpp"

#include <algorithm>
#include <array>
#include <map>

namespace shoal::plot {
namespace {

double warp(const Axis& axis, double value) {
  return axis.logarithmic ? std::log(value) : value;
}

double unwarp(const Axis& axis, double value) {
  return axis.logarithmic ? std::exp(value) : value;
}

bool is_within(const Axis& axis, double value) {
  const bool is_reversed = axis.low > axis.high;
  return !(value < (is_reversed ? axis.high : axis.low)) &&
         !(value > (is_reversed ? axis.low : axis.high));
}

enum Direction { along_x, along_y, along_z };

Axis& axis_of(Panel& panel, Direction direction) {
  return direction == along_x ? panel.x : direction == along_y ? panel.y : panel.z.value();
}

/// Of the warped values. Those that the other axis's limits cut off do not count.
Interval data_range(Panel& panel, Direction direction) {
  const Axis& axis = axis_of(panel, direction);
  Interval range;
  const auto add = [&](double value) {
    range.add(std::isfinite(warp(axis, value)) ? warp(axis, value) : NAN);
  };
  for (const Series& series : panel.series) {
    for (std::size_t k = 0; k < series.x.size() && series.role != Series::backdrop; ++k) {
      const bool is_seen =
          series.role == Series::guide || series.x.size() <= 2 || is_within(panel.x, series.x[k]);
      if (direction == along_x) {
        add(series.x[k]);
      } else if (direction == along_z) {
        add(k < series.z.size() ? series.z[k] : NAN);
      } else if (is_seen) {
        add(series.y[k]);
        add(k < series.upper.size() ? series.upper[k] : NAN);
      }
    }
  }
  return range;
}

void set_limits(Axis& axis, Interval range) {
  const double given_low = warp(axis, axis.low);
  const double given_high = warp(axis, axis.high);
  auto [low, high] = range.empty() ? Interval{0, 0} : range;
  low = std::isfinite(given_low)    ? given_low
        : std::isfinite(given_high) ? std::min(low, given_high)
                                    : low;
  high = std::isfinite(given_high) ? given_high : std::max(high, low);
  const bool is_flat =
      std::abs(high - low) <= (std::isfinite(given_low + given_high) ? 0 : 1e-12) * std::abs(high);
  const double margin = !is_flat ? high / 25 - low / 25 : high == 0 ? 1 : std::abs(high) / 10;
  const bool keeps = !is_flat || std::isfinite(given_low) != std::isfinite(given_high);
  axis.low = keeps && std::isfinite(given_low) ? axis.low : unwarp(axis, low - margin);
  axis.high = keeps && std::isfinite(given_high) ? axis.high : unwarp(axis, high + margin);
}

/// Gives the axes the limits that hold them all, unless that leaves one less than `least` of it.
void share_limits(const std::vector<Axis*>& axes, double least) {
  Interval all;
  for (const Axis* axis : axes) {
    if (axis->logarithmic != axes[0]->logarithmic || !axis->marks.empty() ||
        axis->low > axis->high) {
      return;
    }
    all.add(axis->low);
    all.add(axis->high);
  }
  const Axis whole{"", axes[0]->logarithmic, all.low, all.high};
  if (std::ranges::all_of(axes, [&](const Axis* axis) {
        return share_along(whole, axis->high) - share_along(whole, axis->low) >= least;
      })) {
    for (Axis* axis : axes) {
      axis->low = all.low;
      axis->high = all.high;
    }
  }
}

} // namespace

bool continues_below(const Figure& figure, std::size_t panel) {
  if (figure.columns != 1 || panel + 1 >= figure.panels.size()) {
    return false;
  }
  const Panel& upper = figure.panels[panel];
  const Panel& lower = figure.panels[panel + 1];
  return !upper.z && !lower.z && !upper.x.label.empty() && upper.x.label == lower.x.label &&
         upper.x.logarithmic == lower.x.logarithmic && upper.x.low == lower.x.low &&
         upper.x.high == lower.x.high;
}

void settle_limits(Figure& figure) {
  std::map<std::pair<std::string, Direction>, std::vector<Axis*>> groups;
  std::map<std::string, std::vector<Axis*>> stacks;
  for (Panel& panel : figure.panels) {
    const std::array ranges{data_range(panel, along_x), data_range(panel, along_y),
                            panel.z ? data_range(panel, along_z) : Interval()};
    for (const Direction direction : {along_x, along_y, along_z}) {
      if (direction != along_z || panel.z) {
        set_limits(axis_of(panel, direction), ranges.at(direction));
        if (!panel.group.empty()) {
          groups[{panel.group, direction}].push_back(&axis_of(panel, direction));
        }
      }
    }
    pin_image(panel);
    if (figure.columns == 1 && !panel.x.label.empty()) {
      stacks[panel.x.label].push_back(&panel.x);
    }
  }
  for (const auto& [name, axes] : groups) {
    share_limits(axes, 0.55);
  }
  for (const auto& [name, axes] : stacks) {
    share_limits(axes, 0.02);
  }
}

double share_along(const Axis& axis, double value) {
  return (warp(axis, value) / 2 - warp(axis, axis.low) / 2) /
         (warp(axis, axis.high) / 2 - warp(axis, axis.low) / 2);
}

std::vector<Mark> marks_of(const Axis& axis, int most) {
  if (axis.marks.empty()) {
    const auto [low, high] = std::minmax(axis.low, axis.high);
    std::vector<Mark> round = ticks(low, high, axis.logarithmic, most);
    for (int more = most + 1; round.size() < 2 && more <= most + 4; ++more) {
      round = ticks(low, high, axis.logarithmic, more);
    }
    return round;
  }
  std::vector<Mark> marks = axis.marks;
  std::erase_if(marks, [&](const Mark& mark) { return !is_within(axis, mark.value); });
  return marks;
}

std::vector<Point> Frame::place(const Series& series) const {
  std::vector<Point> points;
  points.reserve(series.x.size());
  for (std::size_t k = 0; k < series.x.size(); ++k) {
    points.push_back({across(series.on(x, series.x[k])), down(series.on(y, series.y[k]))});
  }
  return points;
}

} // namespace shoal::plot
