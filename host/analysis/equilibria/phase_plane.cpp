#include "host/analysis/equilibria/phase_plane.hpp"

#include "host/base/append.hpp"

#include <algorithm>

namespace shoal {
namespace {

// Lengths are in units of the window.
constexpr double longest_curve = 16;
/// A separatrix starts this far along the eigenvector, which misses it by about the square.
constexpr double first_offset = 1e-4;
constexpr std::int64_t attempts_of_curve = 5000;
/// A spiral with more turns than these fills the picture.
constexpr int turns_of_trajectory = 5;
constexpr int turns_of_separatrix = 3;

/// Counts the turns of a curve by the maxima and minima of one variable.
class TurnCounter {
public:
  /// The variable must go back by more than `swing` from each.
  TurnCounter(double start, double swing) : extreme_(start), swing_(swing) {}

  void add(double value) {
    const double change = value - extreme_;
    if (direction_ * change > 0) {
      extreme_ = value;
    } else if (std::abs(change) > swing_) {
      extremes_ += direction_ != 0 ? 1 : 0;
      direction_ = change > 0 ? 1 : -1;
      extreme_ = value;
    }
  }
  [[nodiscard]] bool exceeds(int turns) const { return extremes_ > 2 * turns; }

private:
  double extreme_;
  double swing_;
  double direction_ = 0;
  int extremes_ = 0;
};

std::vector<double> padded_curve(std::vector<double> states) {
  states.resize(2 * PhasePlane::points, NAN);
  return states;
}

} // namespace

bool lies_within(const Ranges& ranges, const HostState& x) {
  return std::ranges::equal(ranges, x, [](const Interval& range, double value) {
    return value >= range.low && value <= range.high && std::isfinite(value);
  });
}

PhasePlane::PhasePlane(HostModel& model, Ranges window, const Ranges& bounds,
                       std::vector<HostState> roots)
    : model_(model), window_(std::move(window)), roots_(std::move(roots)) {
  for (const int i : {0, 1}) {
    const double width = scale_.emplace_back(window_[i].width());
    // A curve along a bound may lie beyond it by rounding.
    reach_.push_back({std::max(window_[i].low - width / 2, bounds[i].low - 1e-9 * width),
                      std::min(window_[i].high + width / 2, bounds[i].high + 1e-9 * width)});
  }
}

std::vector<HostState> PhasePlane::rim() const {
  // None lies on a diagonal or a middle line, where a symmetric model has its separatrices.
  constexpr std::array<std::array<double, 2>, 8> shares{{{0.11, 0.05},
                                                         {0.55, 0.05},
                                                         {0.95, 0.13},
                                                         {0.95, 0.57},
                                                         {0.87, 0.95},
                                                         {0.43, 0.95},
                                                         {0.05, 0.85},
                                                         {0.05, 0.41}}};
  std::vector<HostState> starts;
  starts.reserve(shares.size());
  for (const auto& [x, y] : shares) {
    starts.push_back({window_[0].low + x * scale_[0], window_[1].low + y * scale_[1]});
  }
  return starts;
}

/// By central differences, or by one-sided ones where the equations end.
PhasePlane::Jacobian PhasePlane::jacobian(const HostState& x) {
  const auto column = [&](int j) {
    const auto shifted = [&](double side) {
      HostState y = x;
      y[j] += side * 1e-6 * scale_[j];
      model_.clamp(y);
      const HostState value = model_.right_side(0, y);
      return std::isfinite(value[0] + value[1]) ? std::pair(y[j], value)
                                                : std::pair(x[j], model_.right_side(0, x));
    };
    const auto [high, above] = shifted(1);
    const auto [low, below] = shifted(-1);
    return std::array{(above[0] - below[0]) / (high - low), (above[1] - below[1]) / (high - low)};
  };
  const auto [xx, yx] = column(0);
  const auto [xy, yy] = column(1);
  return {xx, xy, yx, yy};
}

HostState PhasePlane::solve(const HostState& value, HostState x) {
  for (int iteration = 0; iteration < 30 && std::isfinite(x[0] + x[1]); ++iteration) {
    const HostState now = model_.right_side(0, x);
    const auto [xx, xy, yx, yy] = jacobian(x);
    const double determinant = xx * yy - xy * yx;
    const HostState miss{now[0] - value[0], now[1] - value[1]};
    HostState next{x[0] - (yy * miss[0] - xy * miss[1]) / determinant,
                   x[1] - (xx * miss[1] - yx * miss[0]) / determinant};
    if (scaled_distance(next, x, scale_) < 1e-10) {
      return next;
    }
    x = next;
  }
  return {NAN, NAN};
}

void PhasePlane::find_roots() {
  constexpr int across = 12;
  for (int row = 0; row <= across; ++row) {
    for (int column = 0; column <= across; ++column) {
      HostState root = solve({0, 0}, {window_[0].low + scale_[0] * column / across,
                                      window_[1].low + scale_[1] * row / across});
      if (lies_within(reach_, root) && distance_to_roots(root) > 1e-6) {
        roots_.push_back(std::move(root));
      }
    }
  }
}

double PhasePlane::distance_to_roots(const HostState& x) const {
  double least = INFINITY;
  for (const HostState& root : roots_) {
    least = std::min(least, scaled_distance(x, root, scale_));
  }
  return least;
}

PhasePlane::Followed PhasePlane::follow(const HostState& start, bool is_backward, double near,
                                        int turns) {
  Track track(scale_);
  HostIntegrator path(model_, start, {.attempts = attempts_of_curve, .is_backward = is_backward});
  bool has_left = false;
  TurnCounter counter(start[0], 0.01 * scale_[0]);
  const auto is_long = [&] { return track.length() >= longest_curve || counter.exceeds(turns); };
  while (lies_within(reach_, start) && !is_long() && path.advance()) {
    const HostStep& step = path.step();
    if (!lies_within(reach_, path.state())) {
      track.add(step, HostStep::bisect(
                          [&](double theta) { return !lies_within(reach_, step.state(theta)); }));
      break;
    }
    track.add(step);
    counter.add(path.state()[0]);
    const double distance = distance_to_roots(path.state());
    if (has_left && distance < near) {
      break;
    }
    has_left = has_left || distance > 2 * near;
  }
  return {track, is_long()};
}

std::vector<double> PhasePlane::trajectory(const HostState& start) {
  if (!model_.is_map()) {
    const auto [track, is_long] = follow(start, false, 1e-5, turns_of_trajectory);
    const std::optional<Track> loop =
        is_long ? closed_orbit_through(model_, start, scale_, attempts_of_curve) : std::nullopt;
    return (loop ? *loop : track).points(points);
  }
  std::vector<double> states;
  for (HostState x = start; std::ssize(states) < 2 * points && lies_within(reach_, x);
       x = model_.right_side(0, x)) {
    append(states, x);
  }
  return padded_curve(std::move(states));
}

std::optional<std::vector<double>> PhasePlane::cycle_from(const HostState& start) {
  HostIntegrator path(model_, start, {attempts_of_curve});
  bool has_left = false;
  while (path.advance()) {
    const double distance = distance_to_roots(path.state());
    if (has_left && distance < 1e-5) {
      return std::nullopt;
    }
    has_left = has_left || distance > 2e-5;
  }
  if (!lies_within(reach_, path.state()) || distance_to_roots(path.state()) < 1e-3) {
    return std::nullopt;
  }
  const std::optional<Track> loop =
      closed_orbit_through(model_, path.state(), scale_, attempts_of_curve);
  return loop ? std::optional(loop->points(points)) : std::nullopt;
}

std::optional<PhasePlane::Direction> PhasePlane::direction(const HostState& saddle,
                                                           bool is_stable) {
  const auto [xx, xy, yx, yy] = jacobian(saddle);
  const double root = std::sqrt((xx - yy) * (xx - yy) / 4 + xy * yx);
  std::array eigenvalues{(xx + yy) / 2 - root, (xx + yy) / 2 + root};
  const auto growth = [&](double value) { return model_.is_map() ? std::abs(value) - 1 : value; };
  if (growth(eigenvalues[0]) > growth(eigenvalues[1])) {
    std::swap(eigenvalues[0], eigenvalues[1]);
  }
  const double least = 1e-9 * root;
  if (!(growth(eigenvalues[0]) < -least && growth(eigenvalues[1]) > least)) {
    return std::nullopt;
  }
  // The eigenvector is normal to both rows of J - lambda, and the longer has more digits.
  const double value = eigenvalues[is_stable ? 0 : 1];
  const HostState zero{0, 0};
  const HostState first{xy, value - xx};
  const HostState second{value - yy, yx};
  const double first_size = scaled_distance(first, zero, scale_);
  const double second_size = scaled_distance(second, zero, scale_);
  const bool takes_first = first_size / scale_[0] > second_size / scale_[1];
  const HostState& vector = takes_first ? first : second;
  const double size = takes_first ? first_size : second_size;
  return Direction{value, {vector[0] / size, vector[1] / size}};
}

/// The images under the map of the short line from `first` to its own image. The point s is the
/// floor(s)-th image of the place s - floor(s) on that line, and s rises so as to keep the points
/// close. The curve ends where it cannot, as at a jump.
std::vector<double> PhasePlane::unfold(const HostState& first, const Function& map) const {
  constexpr double widest_gap = 0.01;
  const HostState second = map(first);
  std::vector<double> states = first;
  HostState last = first;
  double s = 0;
  double step = 0.25;
  for (double images = 0; images < 50'000 && step > 1e-9 && std::ssize(states) < 2 * points;) {
    const double next = s + step;
    const double share = next - std::floor(next);
    HostState x{first[0] + share * (second[0] - first[0]),
                first[1] + share * (second[1] - first[1])};
    for (int k = 0; k < static_cast<int>(next); ++k) {
      x = map(x);
    }
    images += next + 1;
    const double gap = scaled_distance(x, last, scale_);
    if (!(gap <= widest_gap)) {
      step /= 2;
      continue;
    }
    if (!lies_within(reach_, x)) {
      break;
    }
    append(states, last = x);
    s = next;
    step = gap < widest_gap / 2 ? std::min(1.5 * step, 1.0) : step;
  }
  return padded_curve(std::move(states));
}

std::vector<double> PhasePlane::separatrix(const HostState& saddle, int branch) {
  const bool is_stable = branch < 2;
  const std::optional<Direction> way = direction(saddle, is_stable);
  if (!way) {
    return padded_curve({});
  }
  const double offset = branch % 2 == 0 ? first_offset : -first_offset;
  const HostState first{saddle[0] + offset * way->vector[0], saddle[1] + offset * way->vector[1]};
  HostState inside = first;
  model_.clamp(inside);
  if (!lies_within(reach_, first) || scaled_distance(first, inside, scale_) > 1e-9) {
    return padded_curve({});
  }
  if (!model_.is_map()) {
    return follow(first, is_stable, 10 * first_offset, turns_of_separatrix).track.points(points);
  }
  const auto once = [&](const HostState& x) {
    return is_stable ? solve(x, x) : model_.right_side(0, x);
  };
  // A negative eigenvalue swaps the two branches.
  return unfold(first,
                [&](const HostState& x) { return way->eigenvalue < 0 ? once(once(x)) : once(x); });
}

} // namespace shoal
