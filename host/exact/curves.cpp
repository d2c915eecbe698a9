// The distribution of the passage time, from the Laplace transform of the backward equation.
//
// On a mesh that equation is a ladder of resistances (the scale) and capacities (the speed). Its
// continued fraction holds only sums of like terms, so even a rate of 1e-91 keeps its digits.
#include "host/exact/passage.hpp"

#include "kernels/math/exponential.hpp"

#include <algorithm>
#include <complex>
#include <numbers>
#include <span>

namespace shoal::exact {
namespace {

using Complex = std::complex<double>;

Complex product(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

Complex inverse(Complex z) {
  const double most = 1 / std::max(std::abs(z.real()), std::abs(z.imag()));
  z *= most;
  return std::conj(z) * (most / (z.real() * z.real() + z.imag() * z.imag()));
}

/// The Laplace transform of Erlang's distribution with these moments, (1 + s mean/n)^-n.
Complex transform_of(Delay delay, Complex rate) {
  if (delay.mean == 0) {
    return 1;
  }
  const double stages = std::clamp(std::rint(delay.mean * delay.mean / delay.variance), 1.0, 1e7);
  Complex power = 1;
  Complex factor = inverse(1.0 + rate * (delay.mean / stages));
  for (auto n = static_cast<int>(stages); n > 0; n /= 2, factor = product(factor, factor)) {
    power = n % 2 == 1 ? product(power, factor) : power;
  }
  return power;
}

/// One side, from its far end in to the start. Each rung is in units of its own resistance.
class Ladder {
public:
  Ladder(const Problem& problem, const Mesh& mesh, const Logs& resistances, int which)
      : absorbs_(problem.sides[which].condition >= 0), delay_(problem.sides[which].delay) {
    const Side& side = problem.sides[which];
    const int inwards = -side.direction;
    const int start = mesh.edge_at(side.start) * Mesh::order - (1 - which);
    double capacity = absorbs_ || !side.has_finite_speed ? -INFINITY : mesh.speed_tail(side);
    bool is_first = true;
    for (int point = problem.end(mesh, which) * Mesh::order - which;; point += inwards) {
      capacity = log_sum(capacity, mesh.speed[point] + kernel::log(mesh.weight(point)));
      if (point == start) {
        break;
      }
      const double resistance = resistances[std::min(point, point + inwards)];
      if (std::isinf(resistance)) {
        continue; // Two panels share this point.
      }
      if (is_first && !absorbs_ && side.keeps_paths()) {
        leak_ = kernel::exp(resistance - mesh.scale_tail(side));
      }
      rungs_.push_back({is_first ? 1 : kernel::exp(resistance - last_resistance),
                        2 * kernel::exp(capacity + resistance)});
      last_resistance = resistance;
      capacity = -INFINITY;
      is_first = false;
    }
    last_capacity_ = 2 * kernel::exp(capacity + last_resistance);
  }

  /// The flux into the start is `source` less `admittance` times the value there.
  struct Load {
    Complex admittance;
    Complex source;
  };

  /// Runs the continued fraction for all values of the Laplace variable at once, so that their
  /// divisions overlap in the processor.
  [[nodiscard]] std::vector<Load> loads(const std::vector<Complex>& rates) const {
    std::vector loads(rates.size(), Load{absorbs_ ? 1 : leak_, absorbs_ ? 1 : 0});
    for (const Rung& rung : std::span(rungs_).subspan(absorbs_ ? 1 : 0)) {
      for (std::size_t k = 0; k < rates.size(); ++k) {
        const Complex before = rung.ratio * loads[k].admittance + rung.capacity * rates[k];
        const double square =
            (1 + before.real()) * (1 + before.real()) + before.imag() * before.imag();
        const Complex share = std::conj(1.0 + before) * (1 / square);
        loads[k] = square < 1e200
                       ? Load{product(before, share), product(rung.ratio * loads[k].source, share)}
                       : Load{1, 0};
      }
    }
    for (std::size_t k = 0; k < rates.size(); ++k) {
      loads[k].admittance += last_capacity_ * rates[k];
      loads[k].source = product(loads[k].source, transform_of(delay_, rates[k]));
    }
    return loads;
  }

  double last_resistance = 0;

private:
  struct Rung {
    double ratio; ///< Of its resistance to the one before.
    double capacity;
  };

  bool absorbs_;
  Delay delay_;
  double leak_ = 0;
  double last_capacity_ = 0;
  std::vector<Rung> rungs_;
};

/// Abate and Whitt's inversion by Euler summation (ORSA J. Computing 7, 1995), good to 1e-8.
Curves invert(const Problem& problem, const Mesh& mesh, const std::vector<double>& times,
              Moments moments) {
  const double deviation = kernel::exp(moments.deviation);
  const double long_after = 3 * (kernel::exp(moments.mean) + 3 * deviation);
  const Logs resistances = mesh.increments(mesh.scale);
  const Ladder below(problem, mesh, resistances, 0);
  const Ladder above(problem, mesh, resistances, 1);
  const double ratio = kernel::exp(below.last_resistance - above.last_resistance);
  constexpr double damping = 9.2;
  constexpr std::array<double, 12> binomial{1, 11, 55, 165, 330, 462, 462, 330, 165, 55, 11, 1};
  const auto transforms_at = [&](const std::vector<Complex>& rates) {
    const std::array loads{below.loads(rates), above.loads(rates)};
    std::vector<Complex> transforms;
    for (std::size_t k = 0; k < rates.size(); ++k) {
      const Ladder::Load& a = loads[0][k];
      const Ladder::Load& b = loads[1][k];
      transforms.push_back((a.source + ratio * b.source) *
                           inverse(a.admittance + ratio * b.admittance));
    }
    return transforms;
  };
  // An escape over a high barrier takes many panels, but its time is exponential, with the
  // transform 1/(1 + s T). Where one value of the transform confirms that, no series is needed.
  const bool may_be_exponential = std::abs(moments.deviation - moments.mean) < 1e-8;
  const double slowest = kernel::exp(-std::min(moments.mean, 690.0));
  const double lifetime =
      may_be_exponential ? (1 / transforms_at({slowest})[0].real() - 1) / slowest : NAN;
  Curves curves;
  for (const double time : times) {
    const double first = time > 0 ? transforms_at({damping / time})[0].real() : NAN;
    if (may_be_exponential &&
        (first < 1e-290 || std::abs(first * (1 + damping / time * lifetime) - 1) < 1e-9)) {
      curves.survival.push_back(kernel::exp(-time / lifetime));
      curves.density.push_back(curves.survival.back() / lifetime);
      continue;
    }
    // By Chernoff's bound, e^damping times that value exceeds the chance of an arrival so far.
    if (first < 1e-16 * std::min(1.0, time * kernel::exp(-moments.mean))) {
      curves.survival.push_back(1);
      curves.density.push_back(0);
      continue;
    }
    // The transform of a distribution of width sd decays only beyond the frequency 1/sd, so the sum
    // needs about t/sd more terms. Long after the mean, 5 more are enough.
    const int terms =
        15 + static_cast<int>(time > long_after ? 5 : std::min(1.5 * time / deviation, 2000.0));
    std::array<double, 2> sums{};
    double weight = 1;
    std::vector<Complex> rates;
    for (int k = 0; time > 0 && k < terms + std::ssize(binomial); ++k) {
      rates.push_back(Complex(damping, k * std::numbers::pi) / time);
    }
    const std::vector<Complex> transforms = transforms_at(rates);
    for (int k = 0; k < std::ssize(rates); ++k) {
      const Complex place(damping, k * std::numbers::pi);
      const Complex transform = transforms[k];
      const double factor = kernel::exp(damping) * weight * (k == 0 ? 0.5 : k % 2 == 0 ? 1 : -1);
      sums[0] += factor * (transform * inverse(place)).real();
      sums[1] += factor * transform.real() / time;
      weight -= k >= terms ? binomial[k - terms] / 2048 : 0;
    }
    curves.survival.push_back(1 - sums[0]);
    curves.density.push_back(sums[1]);
  }
  return curves;
}

} // namespace

/// The ladder's error falls with the square of the spacing, which Richardson's rule removes.
Curves curves_of(const Problem& problem, const std::vector<double>& times) {
  if (problem.thresholds() == 0) {
    return {std::vector(times.size(), 1.0), std::vector(times.size(), 0.0),
            std::vector(times.size(), 0.0)};
  }
  // Only the panels between the two ends matter, and a few need to be cut finer.
  Mesh mesh(problem.diffusion, problem.sides,
            {problem.mesh.edges.begin() + problem.end(problem.mesh, 0),
             problem.mesh.edges.begin() + problem.end(problem.mesh, 1) + 1});
  while (mesh.panels() < 24) {
    mesh = Mesh(problem.diffusion, problem.sides, mesh.halved());
  }
  const Moments moments = moments_of(problem);
  const Curves coarse = invert(problem, mesh, times, moments);
  Curves curves =
      invert(problem, Mesh(problem.diffusion, problem.sides, mesh.halved()), times, moments);
  for (std::size_t k = 0; k < times.size(); ++k) {
    const double change = (curves.survival[k] - coarse.survival[k]) / 3;
    curves.error.push_back(std::abs(change) + 2e-8);
    curves.survival[k] = std::clamp(curves.survival[k] + change, 0.0, 1.0);
    curves.density[k] =
        std::max(curves.density[k] + (curves.density[k] - coarse.density[k]) / 3, 0.0);
  }
  return curves;
}

} // namespace shoal::exact
