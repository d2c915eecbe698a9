#include "host/analysis/equilibria/roots.hpp"

#include <Eigen/LU>

#include <algorithm>

namespace shoal {
namespace {

/// Orders two states by the first variable in which they differ by more than `tolerance(i)`.
template <class Tolerance>
int compare_states(const std::vector<double>& a, const std::vector<double>& b,
                   Tolerance tolerance) {
  for (int i = 0; i < std::ssize(a); ++i) {
    if (std::abs(a[i] - b[i]) > tolerance(i)) {
      return a[i] < b[i] ? -1 : 1;
    }
  }
  return 0;
}

bool is_near(const FoundRoot& root, const std::vector<double>& state) {
  return compare_states(root.state, state, [&](int i) { return root.radius[i]; }) == 0;
}

/// The product of the square matrix `entry(i, j)` and a vector.
template <class Entry>
std::vector<double> product(Entry entry, const std::vector<double>& vector) {
  std::vector<double> result(vector.size());
  for (int i = 0; i < std::ssize(vector); ++i) {
    for (int j = 0; j < std::ssize(vector); ++j) {
      result[i] += entry(i, j) * vector[j];
    }
  }
  return result;
}

/// The Jacobian of the residual.
Eigen::MatrixXd linearized(const FoundRoot& root, bool is_map) {
  const auto n = std::ssize(root.state);
  Eigen::MatrixXd matrix = Eigen::Map<const Eigen::MatrixXd>(root.jacobian.data(), n, n);
  matrix.diagonal().array() -= is_map ? 1 : 0;
  return matrix;
}

} // namespace

double CellRoots::blur(int i, double x) const {
  return (is_single_ ? 1e-3 : 1e-6) * (std::abs(x) + 1e-3 * box_.width(i));
}

std::vector<double> CellRoots::blur(const std::vector<double>& state) const {
  std::vector<double> radius(state.size());
  for (int i = 0; i < box_.size(); ++i) {
    radius[i] = blur(i, state[i]);
  }
  return radius;
}

/// A start cannot tell a smaller value from zero.
double CellRoots::resolution(int i, double zoom) const {
  return blur(i, 0) * 1e-6 * zoom;
}

std::vector<double> CellRoots::rounded(std::vector<double> state, double zoom) const {
  for (int i = 0; i < box_.size(); ++i) {
    state[i] = std::abs(state[i]) < resolution(i, zoom) ? 0 : state[i];
  }
  return state;
}

bool CellRoots::lies_in(const std::vector<double>& ends, const std::vector<double>& state) const {
  for (int i = 0; i < box_.size(); ++i) {
    const double x = state[i];
    if (!std::isfinite(x) || x < ends[2 * i] - blur(i, x) || x > ends[2 * i + 1] + blur(i, x)) {
      return false;
    }
  }
  return true;
}

std::vector<double> CellRoots::residual(const std::vector<double>& state) const {
  std::vector<double> values = equations_(state);
  for (int i = 0; is_map_ && i < box_.size(); ++i) {
    values[i] -= state[i];
  }
  return values;
}

/// Far from the box, Newton's method also stops where the equations merely underflow, or where a
/// step of 1 is lost in the size of x. At a simple root, the equations f are linear over a radius
/// r = δ |J⁻¹| |J| |x|, which is δ times Skeel's bound on the effect of relative rounding errors.
/// So J⁻¹ f(x ± r) must be ±r, to within r/4.
std::optional<std::vector<double>> CellRoots::radius_if_simple(const FoundRoot& root,
                                                               double zoom) const {
  const int n = box_.size();
  const double delta = is_single_ ? 1e-4 : 1e-9; // At least 800 units of the last place.
  const Eigen::MatrixXd matrix = linearized(root, is_map_);

  const Eigen::MatrixXd inverse = matrix.inverse();
  std::vector<double> radius =
      product([&](int i, int j) { return delta * std::abs(inverse(i, j)); },
              product([&](int i, int j) { return std::copysign(matrix(i, j), root.state[j]); },
                      root.state));
  for (int i = 0; i < n; ++i) {
    radius[i] += resolution(i, zoom);
  }
  for (const double side : {-1.0, 1.0}) {
    std::vector<double> moved = root.state;
    for (int i = 0; i < n; ++i) {
      moved[i] += side * radius[i];
    }
    const std::vector<double> step = product(std::cref(inverse), residual(moved));
    for (int i = 0; i < n; ++i) {
      if (!std::isfinite(radius[i] + step[i]) ||
          std::abs(step[i] - side * radius[i]) > radius[i] / 4) {
        return std::nullopt;
      }
    }
  }
  return direction_if_double(root).empty() ? std::optional(radius) : std::nullopt;
}

/// Rounding puts a double root about the square root of the last place away, on either side, where
/// it seems to be stable or not. Along the direction that J shrinks most, the equations then have
/// the same sign on both sides. This returns that direction, or nothing at any other root.
std::vector<double> CellRoots::direction_if_double(const FoundRoot& root) const {
  const int n = box_.size();
  const Eigen::MatrixXd inverse = linearized(root, is_map_).inverse();
  Eigen::Index column = 0;
  inverse.colwise().norm().maxCoeff(&column);
  const Eigen::VectorXd direction = inverse.col(column).normalized();
  const Eigen::ArrayXd state = Eigen::Map<const Eigen::ArrayXd>(root.state.data(), n);
  const Eigen::ArrayXd shares = (state != 0).select(direction.array() / state, 0);
  const Eigen::ArrayXd reach =
      state * shares * ((is_single_ ? 1e-3 : 2e-7) / shares.abs().maxCoeff());
  const auto step_at = [&](const Eigen::ArrayXd& x) {
    const std::vector<double> values = residual({x.begin(), x.end()});
    return direction.dot(inverse * Eigen::Map<const Eigen::VectorXd>(values.data(), n));
  };
  const bool is_double = reach.allFinite() && step_at(state + reach) * step_at(state - reach) > 0;
  return is_double ? std::vector(direction.begin(), direction.end()) : std::vector<double>();
}

void CellRoots::give_double_root_its_zero(FoundRoot& root) const {
  if (const std::vector<double> found = direction_if_double(root); !found.empty()) {
    const int n = box_.size();
    const Eigen::Map<const Eigen::VectorXd> direction(found.data(), n);
    Eigen::Map<Eigen::MatrixXd>(root.jacobian.data(), n, n) -=
        linearized(root, is_map_) * direction * direction.transpose();
  }
}

/// Whether some equation is clearly further from zero on both sides of a state, which it is not
/// where the equations only tend to zero.
bool CellRoots::is_isolated(const std::vector<double>& state) const {
  const std::vector<double> here = residual(state);
  return std::ranges::all_of(std::array{0.99, 1.01}, [&](double factor) {
    std::vector<double> moved = state;
    std::ranges::for_each(moved, [&](double& x) { x *= factor; });
    return !std::ranges::equal(residual(moved), here, [](double there, double own) {
      return std::abs(there) <= 100 * std::abs(own);
    });
  });
}

void CellRoots::add(const Landing& landing) {
  const std::vector<double> state = rounded(landing.state, 1);
  if (!lies_in(box_.ends, state)) {
    return;
  }
  const auto order = [&](const FoundRoot& root) {
    return compare_states(root.state, state, [&](int i) { return root.radius[i]; });
  };
  const auto at = std::ranges::find_if(roots_, [&](const auto& root) { return order(root) >= 0; });
  if (at != roots_.end() && order(*at) == 0) {
    ++at->starts;
  } else if (std::ssize(roots_) <= room_) {
    // Where a variable was rounded to zero, entries below 1e-14 in its column come from the error
    // of the root, and are zeroed too. A double root then has an eigenvalue of exactly zero.
    std::vector<double> jacobian = landing.jacobian();
    for (std::size_t k = 0; k < jacobian.size(); ++k) {
      jacobian[k] = state[k / state.size()] == 0 && std::abs(jacobian[k]) < 1e-14 ? 0 : jacobian[k];
    }
    roots_.insert(at, {state, std::move(jacobian), blur(state)});
  }
}

void CellRoots::add_wide(const Landing& landing, const WideStart& start) {
  const std::vector<double> state = rounded(landing.state, start.zoom);
  if (std::ssize(roots_) > room_ || !lies_in(box_.limits, state)) {
    return;
  }
  for (std::vector<FoundRoot>* known : {&simple_, &doubtful_}) {
    const auto same =
        std::ranges::find_if(*known, [&](const FoundRoot& root) { return is_near(root, state); });
    if (same != known->end()) {
      ++same->starts;
      return;
    }
  }
  FoundRoot root{state, landing.jacobian(), blur(state)};
  if (auto radius = radius_if_simple(root, start.zoom)) {
    root.radius = std::move(*radius);
    simple_.push_back(std::move(root));
  } else if (start.kind == WideStart::origin && state == start.point &&
             std::ranges::count(residual(state), 0.0) == box_.size()) {
    std::ranges::fill(root.radius, 0.0); // It is exact, even if it is a multiple root.
    root.starts = 2;                     // Nor was it found by chance.
    simple_.push_back(std::move(root));
  } else if (!lies_in(box_.ends, state)) {
    doubtful_.push_back(std::move(root));
  }
}

void CellRoots::insert(FoundRoot root) {
  const auto at = std::ranges::find_if(roots_, [&](const FoundRoot& other) {
    return compare_states(other.state, root.state,
                          [&](int i) { return std::min(root.radius[i], other.radius[i]); }) > 0;
  });
  roots_.insert(at, std::move(root));
}

/// A root from the box may stand for several that are too close for its starts to tell apart. The
/// wide search's roots then take its place.
void CellRoots::merge_inside(const std::vector<FoundRoot>& inside) {
  std::erase_if(roots_, [&](const FoundRoot& root) {
    return std::ranges::any_of(inside, [&](const FoundRoot& finer) {
      return is_near(root, finer.state) && !is_near(finer, root.state);
    });
  });
  const std::vector<FoundRoot> kept = roots_;
  for (const FoundRoot& finer : inside) {
    if (std::ranges::none_of(kept, [&](const FoundRoot& root) {
          return is_near(root, finer.state) || is_near(finer, root.state);
        })) {
      insert(finer);
    }
  }
}

/// If most of the roots outside the box were reached by one start alone, they are a chance sample
/// of many more, as for a pendulum. Such a sample would differ from cell to cell, and is left out.
void CellRoots::merge_outside(const std::vector<FoundRoot>& outside) {
  const bool is_sample =
      2 * std::ranges::count(outside, 1, &FoundRoot::starts) > std::ssize(outside);
  const bool fits = std::ssize(roots_) + std::ssize(outside) <= room_;
  for (const FoundRoot& root : outside) {
    if (fits && !is_sample && lies_in(box_.kept, root.state)) {
      insert(root);
    } else {
      left_out_.push_back(root.state);
    }
  }
}

void CellRoots::finish() {
  std::vector<FoundRoot> inside;
  std::vector<FoundRoot> outside;
  for (const FoundRoot& root : simple_) {
    (lies_in(box_.ends, root.state) ? inside : outside).push_back(root);
  }
  // Starts that stop without a root stop in different places, so three that agree mark a root.
  std::ranges::copy_if(doubtful_, std::back_inserter(outside), [&](const FoundRoot& root) {
    return root.starts >= 3 && is_isolated(root.state) &&
           std::ranges::none_of(simple_,
                                [&](const auto& other) { return is_near(root, other.state); });
  });
  merge_inside(inside);
  merge_outside(outside);
  std::ranges::for_each(roots_, std::bind_front(&CellRoots::give_double_root_its_zero, this));
}

bool CellRoots::add_missing(FoundRoot root, const std::vector<double>& ends) {
  const auto width = [&](int i) { return ends[2 * i + 1] - ends[2 * i]; };
  double zoom = 1;
  for (int i = 0; i < box_.size(); ++i) {
    zoom = std::min(zoom, width(i) / box_.width(i));
    root.state[i] = std::abs(root.state[i]) < 1e-15 * width(i) ? 0 : root.state[i];
  }
  const auto is_same = [&](const FoundRoot& known) {
    return compare_states(known.state, root.state, [&](int i) {
             const double rounding = box_.is_from_user ? resolution(i, 1) : 0;
             return (is_single_ ? 1e-3 : 1e-6) * (std::abs(known.state[i]) + 1e-3 * width(i)) +
                    rounding;
           }) == 0;
  };
  const bool has_room = lies_in(box_.ends, root.state) ? !is_full() : std::ssize(roots_) < room_;
  if (!has_room || std::ranges::any_of(roots_, is_same)) {
    return false;
  }
  std::optional<std::vector<double>> radius = radius_if_simple(root, zoom);
  if (!radius) {
    return false;
  }
  root.radius = std::move(*radius);
  if (std::ranges::any_of(roots_, [&](const auto& known) { return is_near(root, known.state); })) {
    return false;
  }
  root.starts = 2; // It was not found by chance.
  insert(std::move(root));
  return true;
}

std::int64_t CellRoots::outside() const {
  return std::ranges::count_if(
      roots_, [&](const FoundRoot& root) { return !lies_in(box_.ends, root.state); });
}

std::vector<double> CellRoots::left_out() const {
  const auto distance = [&](const std::vector<double>& state) {
    double sum = 0;
    for (int i = 0; i < box_.size(); ++i) {
      sum += std::abs(state[i] - std::clamp(state[i], box_.ends[2 * i], box_.ends[2 * i + 1])) /
             box_.width(i);
    }
    return sum;
  };
  return left_out_.empty() ? std::vector<double>(box_.size(), NAN)
                           : std::ranges::min(left_out_, {}, distance);
}

} // namespace shoal
