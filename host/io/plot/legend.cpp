#include "host/io/plot/legend.hpp"

#include "host/io/plot/colours.hpp"
#include "host/io/plot/marks.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace shoal::plot {
namespace {

// In points.
constexpr double entry_height = 11;
constexpr double entry_gap = 9;

double sample_width(const Series& entry) {
  return entry.is_line() ? 18 : 9;
}

double entry_width(const Series& entry) {
  return sample_width(entry) + 3.5 + text_width(entry.label, small_text);
}

bool looks_alike(const Series& a, const Series& b) {
  return a.kind == b.kind && a.colour == b.colour &&
         (a.kind != Series::dashes || a.pattern == b.pattern) &&
         (a.kind != Series::points || (a.marker == b.marker && a.is_open == b.is_open));
}

void paint_entry(Canvas& canvas, Point at, Series entry, double room) {
  const Box sample{at.x, at.y - 3.5, sample_width(entry), 7};
  if (entry.kind == Series::band) {
    canvas.fill(sample, entry.colour);
    if (entry.role == Series::backdrop) {
      canvas.outline(sample);
    }
  } else {
    entry.colour.opacity = 1;
    entry.size = entry.is_line() ? std::clamp(entry.size, 1.0, 1.8) : 2.6;
    if (entry.is_line()) {
      canvas.line(std::array{at, Point{sample.right(), at.y}}, stroke_of(entry));
    } else {
      paint_markers(canvas, std::array{Point{at.x + sample.width / 2, at.y}}, entry);
    }
  }
  canvas.text({sample.right() + 3.5, at.y}, entry.label,
              {.size = small_text, .most_width = room - sample.width - 3.5});
}

bool reaches_into(const Frame& frame, const Series& series, Box box) {
  std::vector<Point> points = frame.place(series);
  if (series.kind == Series::points) {
    return std::ranges::any_of(points, [&](Point p) { return box.grown(series.size).holds(p); });
  }
  if (series.kind == Series::band) { // A zigzag between its edges crosses whatever it covers.
    std::vector<Point> zigzag;
    for (std::size_t k = 0; k < points.size(); ++k) {
      const double bottom = frame.box.bottom();
      zigzag.insert(zigzag.end(),
                    {{points[k].x, std::isnan(series.y[k]) ? NAN : std::fmin(points[k].y, bottom)},
                     {points[k].x, std::max(frame.down(series.upper[k]), frame.box.top)}});
    }
    points = std::move(zigzag);
  }
  return !visible_part(points, box).empty();
}

} // namespace

Legend::Legend(const Panel& panel) {
  const auto swatch = [&](const std::string& name, Colour colour) {
    add({.kind = Series::band, .colour = colour, .label = name, .role = Series::backdrop});
  };
  if (panel.image) {
    std::vector<bool> occurs(panel.image->categories.size());
    bool has_gaps = false;
    for (const double value : panel.image->values) {
      has_gaps = has_gaps || std::isnan(value);
      if (value >= 0 && value < static_cast<double>(occurs.size())) {
        occurs[static_cast<std::size_t>(value)] = true;
      }
    }
    for (std::size_t i = 0; i < occurs.size(); ++i) {
      swatch(occurs[i] ? panel.image->categories[i].name : "", panel.image->categories[i].colour);
    }
    swatch(has_gaps ? "no value" : "", grey);
  }
  for (const Series& series : panel.series) {
    add(series.look());
  }
}

/// One entry explains the translucent bands of all curves, and one a curve that has its dashes only
/// in the panels where it is smooth.
void Legend::add(Series sample) {
  if (!sample.label.empty() && std::ranges::none_of(entries_, [&](const Series& entry) {
        return entry.label == sample.label &&
               (looks_alike(entry, sample) ||
                (entry.is_line() && sample.is_line() && entry.colour == sample.colour) ||
                (entry.kind == Series::band && sample.kind == Series::band &&
                 entry.colour.opacity < 1));
      })) {
    entries_.push_back(std::move(sample));
  }
}

std::optional<Legend> Legend::shared(const std::vector<Legend>& legends) {
  Legend all = std::ranges::max(legends, {}, [](const Legend& own) { return own.entries_.size(); });
  const std::size_t longest = all.entries_.size();
  std::size_t total = 0;
  for (const Legend& legend : legends) {
    total += legend.entries_.size();
    std::ranges::for_each(legend.entries_, [&](const Series& entry) { all.add(entry); });
  }
  for (const Series& a : all.entries_) {
    for (const Series& b : all.entries_) {
      if (a.label != b.label && looks_alike(a, b)) {
        return std::nullopt;
      }
    }
  }
  const bool repeats = total > longest && 4 * all.entries_.size() <= 3 * total;
  return repeats ? std::optional(all) : std::nullopt;
}

std::vector<double> Legend::column_starts(double width) const {
  std::vector<double> starts{0, 0};
  for (std::size_t rows = 1; rows <= entries_.size(); ++rows) {
    const std::size_t columns = (entries_.size() + rows - 1) / rows;
    starts.assign(columns + 1, 0);
    for (std::size_t k = 0; k < entries_.size(); ++k) {
      double& own = starts[k % columns + 1];
      own = std::max(own, entry_width(entries_[k]) + entry_gap);
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    if (starts.back() - entry_gap <= width) {
      break;
    }
  }
  return starts;
}

double Legend::height(double width) const {
  const auto columns = static_cast<double>(column_starts(width).size() - 1);
  return empty() ? 0 : 3 + entry_height * std::ceil(static_cast<double>(entries_.size()) / columns);
}

void Legend::paint(Canvas& canvas, Box box) const {
  const std::vector<double> starts = column_starts(box.width);
  const double left = box.left + std::max(box.width - starts.back() + entry_gap, 0.0) / 2;
  double y = box.top + 3 - entry_height / 2;
  for (std::size_t k = 0; k < entries_.size(); ++k) {
    const std::size_t column = k % (starts.size() - 1);
    y += column == 0 ? entry_height : 0;
    paint_entry(canvas, {left + starts[column], y}, entries_[k], box.width);
  }
}

std::optional<Box> Legend::free_place(const Frame& frame, const Panel& panel) const {
  constexpr double inset = 4;
  double width = 0;
  for (const Series& entry : entries_) {
    width = std::max(width, entry_width(entry));
  }
  const double height = entry_height * static_cast<double>(entries_.size());
  const Box room = frame.box.grown(-inset);
  if (empty() || panel.image || panel.z || width > 0.75 * room.width ||
      height > 0.7 * room.height) {
    return std::nullopt;
  }
  for (const auto& [across, down] :
       {std::pair(1.0, 0.0), {0.0, 0.0}, {1.0, 1.0}, {0.0, 1.0}, {1.0, 0.5}, {0.0, 0.5}}) {
    const Box box{room.left + across * (room.width - width),
                  room.top + down * (room.height - height), width, height};
    if (std::ranges::none_of(panel.series, [&](const Series& series) {
          return reaches_into(frame, series, box.grown(2));
        })) {
      return box;
    }
  }
  return std::nullopt;
}

void Legend::paint_list(Canvas& canvas, Box box) const {
  for (double y = box.top + entry_height / 2; const Series& entry : entries_) {
    paint_entry(canvas, {box.left, y}, entry, INFINITY);
    y += entry_height;
  }
}

} // namespace shoal::plot
