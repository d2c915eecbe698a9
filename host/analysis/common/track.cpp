#include "host/analysis/common/track.hpp"

#include "host/base/append.hpp"

#include <algorithm>

namespace shoal {

double scaled_distance(const HostState& a, const HostState& b, const std::vector<double>& scale) {
  double sum = 0;
  for (std::size_t i = 0; i < scale.size(); ++i) {
    const double part = (a[i] - b[i]) / scale[i];
    sum += part * part;
  }
  return std::sqrt(sum);
}

void Track::add(const HostStep& step, double end) {
  pieces_.push_back({step, end, scaled_distance(step.state(0), step.state(end), scale_)});
  length_ += pieces_.back().length;
}

std::vector<double> Track::points(std::int64_t count) const {
  std::vector<double> points;
  if (pieces_.empty()) {
    points.assign(count * scale_.size(), NAN);
    return points;
  }
  const auto pieces = static_cast<double>(pieces_.size());
  const double for_each_step = length_ > 0 ? length_ / pieces / 2 : 1;
  const double total = length_ + for_each_step * pieces;
  auto piece = pieces_.begin();
  double before = 0;
  for (std::int64_t k = 0; k < count; ++k) {
    const double place = total * static_cast<double>(k) / static_cast<double>(count - 1);
    while (place > before + piece->length + for_each_step && piece + 1 != pieces_.end()) {
      before += piece->length + for_each_step;
      ++piece;
    }
    const double share = std::min((place - before) / (piece->length + for_each_step), 1.0);
    append(points, piece->step.state(share * piece->end));
  }
  return points;
}

std::optional<Track> closed_orbit_through(HostModel& model, const HostState& start,
                                          const std::vector<double>& scale, std::int64_t attempts) {
  const HostState heading = model.right_side(0, start);
  // Positive beyond the plane through a state that is normal to the first motion.
  const auto height = [&](const HostState& x, const HostState& through) {
    double sum = 0;
    for (int i = 0; i < model.size(); ++i) {
      sum += (x[i] - through[i]) / scale[i] * (heading[i] / scale[i]);
    }
    return sum;
  };
  Track track(scale);
  double size = 0;
  for (HostIntegrator path(model, start, {attempts}); path.advance();) {
    const HostStep& step = path.step();
    HostState goal = start;
    for (int i = 0; i < model.size(); ++i) {
      const double circle = model.circle(i);
      goal[i] += circle > 0 ? circle * std::round((path.state()[i] - start[i]) / circle) : 0;
    }
    size = std::max(size, scaled_distance(path.state(), start, scale));
    if (height(step.state(0), goal) < 0 && height(path.state(), goal) >= 0) {
      const double end =
          HostStep::bisect([&](double theta) { return height(step.state(theta), goal) >= 0; });
      // The steps keep up a ripple around a fixed point, which is no orbit.
      if (size > 1e-5 && scaled_distance(step.state(end), goal, scale) < 1e-3 * size) {
        track.add(step, end);
        return track;
      }
    }
    track.add(step);
  }
  return std::nullopt;
}

} // namespace shoal
