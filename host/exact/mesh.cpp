#include "host/exact/mesh.hpp"

#include "host/exact/landmarks.hpp"
#include "kernels/math/functions.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <span>
#include <utility>

namespace shoal::exact {
namespace {

constexpr int order = Mesh::order;
constexpr int degree = order - 1;
using Row = std::array<double, order>;

/// On the points (1 - cos(pi j/degree))/2 of the unit interval.
struct Chebyshev {
  Row point{};
  std::array<Row, order> coefficient{}; ///< [k][j]: what the value at j adds to that of T_k.
  std::array<Row, order> integral{};    ///< [i][j]: what it adds to the integral up to point i.

  Chebyshev() {
    const auto wave = [](int k, int j) {
      return kernel::cos(std::numbers::pi * (k * j % (2 * degree)) / degree);
    };
    const auto half_at_ends = [](int k) { return k % degree == 0 ? 0.5 : 1.0; };
    const auto primitive = [&](int k, int j) {
      return k == 0   ? wave(1, j)
             : k == 1 ? wave(2, j) / 4
                      : wave(k + 1, j) / (2 * k + 2) - wave(k - 1, j) / (2 * k - 2);
    };
    for (int j = 0; j < order; ++j) {
      point[j] = (1 - wave(1, j)) / 2;
      for (int k = 0; k < order; ++k) {
        coefficient[k][j] = 2.0 / degree * half_at_ends(k) * half_at_ends(j) * wave(k, j);
        for (int i = 0; i < order; ++i) {
          integral[i][j] += coefficient[k][j] * (primitive(k, 0) - primitive(k, i)) / 2;
        }
      }
    }
  }

  /// The size of the last terms of a function's series.
  [[nodiscard]] double roughness(const Row& values) const {
    return std::abs(dot(coefficient[degree], values)) +
           std::abs(dot(coefficient[degree - 1], values));
  }

  static double dot(const Row& a, const Row& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  }
};

const Chebyshev rule;

/// The first landmark between two points that is more than `margin` from both, or else the second.
double first_landmark(const Diffusion& diffusion, double from, double to, double margin) {
  if (diffusion.equation.marks.empty() || std::abs(to - from) < 4 * margin) {
    return to;
  }
  const double inset = std::copysign(margin, to - from);
  std::vector<double> points;
  for (int k = 0; k <= 8; ++k) {
    points.push_back(from + inset + (to - from - 2 * inset) * k / 8);
  }
  const std::vector<double> found =
      landmarks(*diffusion.terms, diffusion.equation.marks, points, {});
  return found.empty() ? to : found[0];
}

} // namespace

double log_sum(double a, double b) {
  const double most = std::max(a, b);
  return std::isinf(most) ? most : most + kernel::log(1 + kernel::exp(std::min(a, b) - most));
}

struct Mesh::Panel {
  Row x{};
  Row rise{}; ///< Of the potential, from the lower end.
  Row log_variance{};
  double steepness = 0;
  bool is_smooth = false;

  Panel(const Diffusion& diffusion, double low, double high) {
    place(low, high);
    const Local local = diffusion.at({x.begin(), x.end()});
    Row slope{};
    for (int j = 0; j < order; ++j) {
      slope[j] = local.slope[j] * (high - low);
      log_variance[j] = kernel::log(local.variance[j]);
      steepness = std::max(steepness, std::abs(slope[j]));
    }
    integrate(slope);
    const double rounding = 1e-14 * std::abs(low) / (high - low);
    const double roughness = rule.roughness(slope) + rule.roughness(log_variance);
    is_smooth = roughness < 1e-10 + rounding;
    if (roughness > 1e-10 && diffusion.equation.is_stratonovich) {
      // Stratonovich's part of the potential is ln(b)/2, also across a jump that no slope shows.
      for (int j = 0; j < order; ++j) {
        slope[j] = local.own_slope[j] * (high - low);
      }
      integrate(slope);
      for (int j = 0; j < order; ++j) {
        rise[j] += (log_variance[j] - log_variance[0]) / 2;
      }
    }
  }

  /// Of a side's continuation. In the coordinate r0 u, both densities gain the factor r/r0 = e^-u.
  Panel(const Side& side, double low, double high) {
    place(low, high);
    const Asymptote& law = side.asymptote;
    const double width = side.direction * (high - low) / law.reach;
    Row slope{};
    for (int j = 0; j < order; ++j) {
      const double depth =
          side.direction * (low - side.farthest) / law.reach + width * rule.point[j];
      slope[j] = (1 - law.steepness(depth)) * width;
      log_variance[j] = law.log_variance + (2 - law.variance_power) * depth;
    }
    integrate(slope);
  }

private:
  void place(double low, double high) {
    std::ranges::transform(rule.point, x.begin(), [&](double share) {
      return share < 1 ? low + (high - low) * share : high;
    });
  }

  void integrate(const Row& slope) {
    std::ranges::transform(rule.integral, rise.begin(),
                           [&](const Row& row) { return Chebyshev::dot(row, slope); });
  }
};

std::vector<Mesh::Panel> Mesh::march(const Diffusion& diffusion, const Side& side) {
  constexpr double steepest = 3;
  constexpr double negligible = 36;
  std::vector<Panel> panels;
  double potential = 0;
  std::array<double, 2> highest{-INFINITY, -INFINITY}; // Of s and m, times the reach.
  double length = side.unit;
  double at = side.start;
  bool is_on_landmark = false;
  int landmarks_beyond_goal = 0;
  for (int trials = 0; !side.is_beyond(at, side.farthest); ++trials) {
    if (panels.size() == 50'000 || trials >= diffusion.most_trials ||
        landmarks_beyond_goal == 500) {
      throw Unsolvable(
          "the noise is too weak against the drift: the potential changes by more "
          "than 1e5. Coefficients that oscillate without end have the same effect. Use passage.");
    }
    length = std::min(length, side.reach(at) / 2);
    const bool is_short_of_goal =
        side.condition >= 0 && !side.is_beyond(at, side.goal) && side.continuation.empty();
    const double stop = is_short_of_goal ? side.goal : side.farthest;
    const double aim = side.is_beyond(at + side.direction * length * 1.05, stop)
                           ? stop
                           : at + side.direction * length;
    // A kink or a jump is crossed in a panel too short to matter.
    const double tiny =
        1e-11 * std::min(std::abs(at) + side.unit, side.reach(at)) + 1e-14 * std::abs(at);
    double next = first_landmark(diffusion, at, aim, tiny / 2);
    Panel panel(diffusion, std::min(at, next), std::max(at, next));
    const bool is_crossing =
        std::exchange(is_on_landmark, false) && !panel.is_smooth && std::abs(next - at) > tiny;
    if (is_crossing) {
      next = at + side.direction * tiny / 2;
      panel = Panel(diffusion, std::min(at, next), std::max(at, next));
    } else if (!(panel.is_smooth && panel.steepness <= steepest) && length >= tiny) {
      length = next == aim ? length : std::abs(next - at);
      length *= panel.steepness > steepest && panel.steepness < 10 * steepest
                    ? 0.8 * steepest / panel.steepness
                    : 0.5;
      continue;
    }
    if (!std::isfinite(panel.rise.back() + panel.log_variance.back() +
                       panel.log_variance.front())) {
      throw Unsolvable("the noise vanishes, or a coefficient is not finite, inside the interval. "
                       "Simulate with passage.");
    }
    panels.push_back(panel);
    at = next;
    is_on_landmark = !is_crossing && next != aim;
    trials += is_on_landmark ? 100 : 0; // The bisections cost about as much.
    landmarks_beyond_goal += is_on_landmark && side.is_beyond(at, side.goal) ? 1 : 0;
    length *=
        next == aim ? std::min(2.0, 0.85 * steepest / std::min(panel.steepness, steepest)) : 1;
    potential += side.direction * panel.rise.back();
    const double log_reach = kernel::log(side.reach(at));
    const std::array here{log_reach - potential,
                          log_reach + potential -
                              panel.log_variance[side.direction > 0 ? degree : 0]};
    highest = {std::max(highest[0], here[0]), std::max(highest[1], here[1])};
    const bool has_died = (!side.attracts || here[0] < highest[0] - negligible) &&
                          (!side.has_finite_speed || here[1] < highest[1] - negligible);
    if (diffusion.ends_at_thresholds && at == side.goal && side.continuation.empty()) {
      break;
    }
    if (has_died && side.is_beyond(at, side.settled) &&
        (side.condition < 0 || side.is_beyond(at, side.goal)) && side.continuation.empty()) {
      break;
    }
  }
  for (const double next : side.continuation) {
    panels.emplace_back(side, std::min(at, next), std::max(at, next));
    at = next;
  }
  return panels;
}

Mesh::Mesh(const Diffusion& diffusion, const std::array<Side, 2>& sides) {
  std::vector<Panel> panels = march(diffusion, sides[0]);
  std::ranges::reverse(panels);
  std::ranges::copy(march(diffusion, sides[1]), std::back_inserter(panels));
  assemble(panels, diffusion.start);
}

Mesh::Mesh(const Diffusion& diffusion, std::array<Side, 2> sides,
           const std::vector<double>& given) {
  for (Side& side : sides) {
    if (!side.continuation.empty()) { // The diffusion may be tilted.
      side.asymptote = Asymptote(diffusion, side.boundary, side.farthest);
    }
  }
  std::vector<Panel> panels;
  for (std::size_t k = 1; k < given.size(); ++k) {
    const double middle = (given[k - 1] + given[k]) / 2;
    const Side& side = sides[middle > diffusion.start ? 1 : 0];
    panels.push_back(side.continuation.empty() || !side.is_beyond(middle, side.farthest)
                         ? Panel(diffusion, given[k - 1], given[k])
                         : Panel(side, given[k - 1], given[k]));
  }
  assemble(panels, diffusion.start);
}

void Mesh::assemble(const std::vector<Panel>& panels, double start) {
  edges = {panels.at(0).x.front()};
  double potential = 0;
  for (const Panel& panel : panels) {
    edges.push_back(panel.x.back());
    potential -= panel.x.back() <= start ? panel.rise.back() : 0;
  }
  for (const Panel& panel : panels) {
    for (int j = 0; j < order; ++j) {
      x.push_back(panel.x[j]);
      scale.push_back(-potential - panel.rise[j]);
      speed.push_back(potential + panel.rise[j] - panel.log_variance[j]);
    }
    potential += panel.rise.back();
  }
}

std::vector<double> Mesh::halved() const {
  std::vector<double> finer{edges[0]};
  for (const double edge : std::span(edges).subspan(1)) {
    finer.insert(finer.end(), {(finer.back() + edge) / 2, edge});
  }
  return finer;
}

int Mesh::edge_at(double x) const {
  return static_cast<int>(std::ranges::lower_bound(edges, x) - edges.begin());
}

double Mesh::partial(const Logs& f, int panel, bool upwards, Row& out) const {
  const std::span own(&f[static_cast<std::size_t>(panel) * order], order);
  const double most = std::ranges::max(own);
  Row values{};
  for (int j = 0; j < order; ++j) {
    values[j] = std::isinf(most) ? 1 : kernel::exp(own[upwards ? j : degree - j] - most);
  }
  for (int i = 0; i < order; ++i) {
    out[upwards ? i : degree - i] = std::max(Chebyshev::dot(rule.integral[i], values), 0.0);
  }
  return most + kernel::log(edges[panel + 1] - edges[panel]);
}

Logs Mesh::cumulative(const Logs& f, int from, int to, double initial) const {
  Logs sums(f.size(), -INFINITY);
  const bool upwards = to > from;
  for (int k = 0; k < std::abs(to - from); ++k) {
    const int panel = upwards ? from + k : from - 1 - k;
    Row parts{};
    const double size = partial(f, panel, upwards, parts);
    const double most = std::max(size, initial);
    const double carried = kernel::exp(initial - most);
    const double factor = kernel::exp(size - most);
    for (int j = 0; j < order; ++j) {
      sums[panel * order + j] =
          std::isinf(most) ? most : most + kernel::log(carried + factor * parts[j]);
    }
    initial = sums[panel * order + (upwards ? degree : 0)];
  }
  return sums;
}

double Mesh::integral(const Logs& f, int from, int to) const {
  const std::span own = std::span(f)
                            .first(static_cast<std::size_t>(std::max(from, to)) * order)
                            .subspan(static_cast<std::size_t>(std::min(from, to)) * order);
  const double most = own.empty() ? -INFINITY : std::ranges::max(own);
  double sum = 0;
  for (int k = 0; k < std::ssize(own) && std::isfinite(most); ++k) {
    sum += weight(std::min(from, to) * order + k) * kernel::exp(own[k] - most);
  }
  return std::isinf(most) ? most : most + kernel::log(sum);
}

Logs Mesh::increments(const Logs& f) const {
  Logs steps(f.size(), -INFINITY);
  for (int panel = 0; panel < panels(); ++panel) {
    Row parts{};
    const double size = partial(f, panel, true, parts);
    for (int j = 0; j < degree; ++j) {
      steps[panel * order + j] = size + kernel::log(std::max(parts[j + 1] - parts[j], 0.0));
    }
  }
  return steps;
}

double Mesh::weight(int point) const {
  return rule.integral[degree][point % order] * (edges[point / order + 1] - edges[point / order]);
}

double Mesh::tail(const Logs& f, const Side& side, Decay known) const {
  if (!side.continuation.empty()) {
    return -INFINITY;
  }
  const std::size_t last = side.direction > 0 ? x.size() - 1 : 0;
  const std::size_t before = side.direction > 0 ? last - degree / 2 : degree / 2;
  const double far = kernel::log(side.reach(x[last]));
  if (known.is_power() && known.is_integrable()) {
    return f[last] + far - kernel::log(known.rate);
  }
  const double near = kernel::log(side.reach(x[before]));
  const double decay = (f[before] + near - f[last] - far) / std::abs(far - near);
  return decay > 1e-6 ? f[last] + far - kernel::log(decay) : INFINITY;
}

/// The barycentric formula.
double Mesh::interpolate(const std::vector<double>& values, double at) const {
  const int first = std::clamp(edge_at(at) - 1, 0, panels() - 1) * order;
  double sum = 0;
  double total = 0;
  for (int j = 0; j < order; ++j) {
    if (at == x[first + j]) {
      return values[first + j];
    }
    const double share = (j % 2 == 0 ? 1 : -1) * (j % degree == 0 ? 0.5 : 1) / (at - x[first + j]);
    sum += share * values[first + j];
    total += share;
  }
  return sum / total;
}

} // namespace shoal::exact
