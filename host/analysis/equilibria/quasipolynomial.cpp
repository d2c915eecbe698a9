// The past of each delayed variable is a polynomial through Chebyshev's points. That makes a linear
// ODE, whose eigenvalues approach the roots (Breda, Maset and Vermiglio, SIAM J. Sci. Comput. 27
// (2005) 482). Newton's method then makes them exact, and shows which are none.
#include "host/analysis/equilibria/quasipolynomial.hpp"

#include "kernels/math/functions.hpp"

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <numbers>
#include <optional>

namespace shoal {
namespace {

using Complex = std::complex<double>;
using Spectrum = std::vector<Complex>;

double modulus_of(Complex z) {
  return std::sqrt(z.real() * z.real() + z.imag() * z.imag());
}

Spectrum spectrum_of(const Eigen::MatrixXd& matrix) {
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(matrix, false);
  return solver.info() == Eigen::Success
             ? Spectrum(solver.eigenvalues().begin(), solver.eigenvalues().end())
             : Spectrum();
}

Spectrum leading(Spectrum values, int count, double (*growth)(Complex)) {
  std::ranges::sort(values, std::greater(),
                    [&](Complex z) { return std::pair(growth(z), z.imag()); });
  values.resize(std::min<std::size_t>(values.size(), count));
  return values;
}

double real_part(Complex z) {
  return z.real();
}

class RootFinder {
public:
  explicit RootFinder(const Quasipolynomial& equation)
      : terms_(equation.terms), n_(equation.variables), slots_(n_, -1),
        present_(Eigen::MatrixXd::Zero(n_, n_)) {
    for (const auto& [row, column, lag, factor] : terms_) {
      reach_ = std::max(reach_, lag);
      present_(row, column) += lag == 0 ? factor : 0;
      slots_[column] = lag > 0 && slots_[column] < 0 ? kept_++ : slots_[column];
    }
  }

  [[nodiscard]] Spectrum roots(int count) const {
    const Spectrum undelayed = spectrum_of(present_);
    if (kept_ == 0) {
      return leading(undelayed, count, real_part);
    }
    const int most_points = (most_dimensions - n_) / kept_;
    Spectrum found;
    // First for all roots that could be unstable, and then for all beyond the last that was found.
    double level = 0;
    for (int points = 0, round = 0; round < 3; ++round) {
      const double needed = 0.6 * highest_frequency(level, undelayed) * reach_ + 2 * count + 2;
      const int next = static_cast<int>(
          std::min<double>(needed, round == 0 ? most_points : std::min(most_points, 4 * points)));
      if (next <= points) {
        break;
      }
      points = next;
      found = refined(spectrum_of(discretized(points)), undelayed, count);
      if (found.empty() ||
          (round == 0 && needed > most_points + 2 * count && found[0].real() <= 0)) {
        return Spectrum(count, NAN);
      }
      if (round == 0 && needed > most_points + 2 * count) { // Others may lie between these.
        std::erase_if(found, [](Complex root) { return root.real() <= 0; });
        return found;
      }
      level = std::min(found[std::min<std::size_t>(found.size(), n_ + 1) - 1].real(), 0.0);
    }
    return found;
  }

  /// The next state of a map, with the earlier values of each delayed variable after its own.
  [[nodiscard]] Eigen::MatrixXd companion() const {
    const int length = static_cast<int>(std::ceil(reach_));
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(n_ + kept_ * length, n_ + kept_ * length);
    for (const auto& [row, column, lag, factor] : terms_) {
      matrix(row, place(column, static_cast<int>(std::ceil(lag)), length)) += factor;
    }
    for (int i = 0; i < n_; ++i) {
      for (int j = 1; j <= length && slots_[i] >= 0; ++j) {
        matrix(place(i, j, length), place(i, j - 1, length)) = 1;
      }
    }
    return matrix;
  }

private:
  /// Of a variable's j-th earlier value.
  [[nodiscard]] int place(int variable, int j, int each) const {
    return j == 0 ? variable : n_ + slots_[variable] * each + j - 1;
  }

  /// A root needs the loop through the delays to have a gain of 1. This is the highest frequency at
  /// which it can, for roots whose real part is this level or more.
  [[nodiscard]] double highest_frequency(double level, const Spectrum& undelayed) const {
    Eigen::MatrixXd delayed = Eigen::MatrixXd::Zero(n_, n_);
    for (const auto& [row, column, lag, factor] : terms_) {
      delayed(row, column) += lag > 0 ? std::abs(factor) * kernel::exp(-level * lag) : 0;
    }
    const double resonance = std::abs(std::ranges::max(undelayed, {}, &imaginary_part).imag());
    const auto may_close = [&](double frequency) {
      const Eigen::MatrixXcd shifted =
          Complex(level, frequency) * Eigen::MatrixXcd::Identity(n_, n_) - present_;
      const Eigen::MatrixXd loop =
          shifted.partialPivLu().inverse().unaryExpr(&modulus_of) * delayed;
      // The growth of a high power bounds the spectral radius, whatever the variables' units are.
      Eigen::VectorXd vector = Eigen::VectorXd::Ones(n_);
      for (int k = 0; k < 4 * n_ + 12; ++k) {
        vector = 1.5 * loop * vector;
      }
      return !(vector.maxCoeff() < 1);
    };
    const double bound = (present_.cwiseAbs() + delayed).rowwise().sum().maxCoeff();
    double found = 0;
    for (double frequency = std::min(bound, 1e12 / reach_); frequency * reach_ > 2 && found == 0;
         frequency /= 1.25) {
      found = may_close(frequency) ? 1.25 * frequency : 0;
    }
    for (const Complex value : resonance > found ? undelayed : Spectrum()) {
      found = value.imag() > found && may_close(value.imag()) ? value.imag() : found;
    }
    return found;
  }

  static double imaginary_part(Complex z) { return z.imag(); }

  /// With the barycentric formulas of Berrut and Trefethen, SIAM Review 46 (2004) 501.
  [[nodiscard]] Eigen::MatrixXd discretized(int points) const {
    std::vector<double> ages(points + 1);
    std::vector<double> weights(points + 1);
    for (int j = 0; j <= points; ++j) {
      const double sine = kernel::sin(std::numbers::pi / 2 * j / points);
      ages[j] = j == points ? reach_ : reach_ * sine * sine;
      weights[j] = (j % 2 == 0 ? 1 : -1) * (j == 0 || j == points ? 0.5 : 1);
    }
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(n_ + kept_ * points, n_ + kept_ * points);
    for (const auto& [row, column, lag, factor] : terms_) {
      if (const auto node = std::ranges::find(ages, lag); node != ages.end()) {
        matrix(row, place(column, static_cast<int>(node - ages.begin()), points)) += factor;
        continue;
      }
      double sum = 0;
      for (int j = 0; j <= points; ++j) {
        sum += weights[j] / (lag - ages[j]);
      }
      for (int j = 0; j <= points; ++j) {
        matrix(row, place(column, j, points)) += factor * weights[j] / (lag - ages[j]) / sum;
      }
    }
    for (int i = 0; i < n_; ++i) {
      for (int j = 1; j <= points && slots_[i] >= 0; ++j) {
        for (int k = 0; k <= points; ++k) {
          const double slope = k == j ? 0 : weights[k] / weights[j] / (ages[k] - ages[j]);
          matrix(place(i, j, points), place(i, k, points)) += slope;
          matrix(place(i, j, points), place(i, j, points)) -= slope;
        }
      }
    }
    return matrix;
  }

  /// On the determinant, whose logarithm has the slope trace(D^-1 D').
  [[nodiscard]] std::optional<Complex> newton(Complex z) const {
    for (int round = 0; round < 48; ++round) {
      Eigen::MatrixXcd matrix = z * Eigen::MatrixXcd::Identity(n_, n_);
      Eigen::MatrixXcd slope = Eigen::MatrixXcd::Identity(n_, n_);
      for (const auto& [row, column, lag, factor] : terms_) {
        const Complex term = factor * kernel::exp(-z.real() * lag) *
                             Complex(kernel::cos(z.imag() * lag), -kernel::sin(z.imag() * lag));
        matrix(row, column) -= term;
        slope(row, column) += lag * term;
      }
      if (!matrix.allFinite()) {
        return std::nullopt;
      }
      const Complex change = matrix.partialPivLu().solve(slope).trace();
      if (!std::isfinite(modulus_of(change))) { // The matrix is singular.
        return z;
      }
      z -= 1.0 / change;
      if (1 / modulus_of(change) <= 1e-11 * modulus_of(z) + 1e-15 * scale()) {
        return z;
      }
    }
    return std::nullopt;
  }

  /// A rate of the equations, below which a root's size means nothing.
  [[nodiscard]] double scale() const {
    double slowest = 1 / reach_;
    for (const auto& term : terms_) {
      slowest = term.row == term.column ? std::min(slowest, std::abs(term.factor)) : slowest;
    }
    return slowest;
  }

  /// An estimate that Newton's method hardly moves is a root, even if another is the same. One that
  /// moves far counts only if it finds a new root. So do those of the equations without delays.
  [[nodiscard]] Spectrum refined(Spectrum estimates, const Spectrum& undelayed, int count) const {
    estimates = leading(std::move(estimates), 3 * count, real_part);
    const std::size_t own = estimates.size();
    estimates.insert(estimates.end(), undelayed.begin(), undelayed.end());
    Spectrum roots;
    Spectrum strays;
    const auto add = [&](Complex z) {
      const bool is_real = std::abs(z.imag()) <= 1e-9 * modulus_of(z);
      roots.emplace_back(z.real(), is_real ? 0 : z.imag());
      roots.insert(roots.end(), is_real ? 0 : 1, std::conj(z));
    };
    const auto is_near = [&](Complex a, Complex b) {
      return modulus_of(a - b) <= 1e-5 * (modulus_of(a) + scale());
    };
    for (std::size_t k = 0; k < estimates.size(); ++k) {
      const Complex estimate = estimates[k];
      const std::optional<Complex> root = estimate.imag() >= 0 ? newton(estimate) : std::nullopt;
      if (root && k < own && is_near(*root, estimate)) {
        add(*root);
      } else if (root) {
        strays.push_back(*root);
      } else if (k < own && estimate.imag() >= 0 && modulus_of(estimate) * reach_ < count) {
        add(estimate); // Rounding keeps Newton's method from a multiple root.
      }
    }
    for (const Complex stray : strays) {
      if (std::ranges::none_of(roots, [&](Complex known) { return is_near(known, stray); })) {
        add(stray);
      }
    }
    return leading(std::move(roots), count, real_part);
  }

  const std::vector<Quasipolynomial::Term>& terms_;
  int n_;
  std::vector<int> slots_; ///< Of each variable among the delayed ones, or -1.
  Eigen::MatrixXd present_;
  int kept_ = 0;
  double reach_ = 0;
};

} // namespace

std::vector<std::complex<double>> Quasipolynomial::rightmost_roots(int count) const {
  return RootFinder(*this).roots(count);
}

std::vector<std::complex<double>> Quasipolynomial::multipliers(int count) const {
  const Spectrum values = spectrum_of(RootFinder(*this).companion());
  return values.empty() ? Spectrum(count, NAN) : leading(values, count, modulus_of);
}

} // namespace shoal
