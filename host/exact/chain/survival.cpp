// The Laplace transform is inverted by its Fourier series (Abate and Whitt, Queueing Systems 10,
// 1992). A smooth taper takes the place of Euler's summation, so that one set of values of the
// transform serves a range of times.
#include "host/exact/chain/survival.hpp"

#include "kernels/math/functions.hpp"

#include <algorithm>
#include <numbers>

namespace shoal::exact {
namespace {

/// The series has an error of exp(-2 damping), and multiplies rounding errors by exp(damping).
constexpr double series_damping = 11;
constexpr double series_accuracy = 2e-9;
constexpr double widest_ratio = 2.5; ///< Of the times that share a series.

/// For times up to `last`.
class FourierSeries {
public:
  FourierSeries(const Elimination& solver, double last) : solver_(solver), last_(last) {}

  void extend_to(std::size_t terms) {
    while (values_.size() < terms) {
      Elimination::Batch rates;
      for (std::size_t k = 0; k < rates.size(); ++k) {
        rates[k] = {series_damping / last_, frequency(values_.size() + k) / last_};
      }
      std::ranges::copy(solver_.transform(rates), std::back_inserter(values_));
    }
  }

  /// Chernoff's bound on the probability of an arrival by the last time.
  [[nodiscard]] double bound() const { return kernel::exp(series_damping) * values_[0].real(); }

  /// The probability of an arrival by a time, and its density times the last time.
  [[nodiscard]] std::array<double, 2> at(double time, std::size_t terms) const {
    const double share = time / last_;
    std::array<double, 2> sums{};
    for (std::size_t k = 0; k < terms; ++k) {
      const double omega = frequency(k);
      const double cos = kernel::cos(omega * share);
      const double sin = kernel::sin(omega * share);
      const double real = values_[k].real() * cos - values_[k].imag() * sin;
      const double imag = values_[k].real() * sin + values_[k].imag() * cos;
      const double place = static_cast<double>(k) / static_cast<double>(terms);
      const double weight = k == 0 ? 0.5 : kernel::erfc(11 * (place - 0.5)) / 2;
      sums[0] += weight * (real * series_damping + imag * omega) /
                 (series_damping * series_damping + omega * omega);
      sums[1] += weight * real;
    }
    const double factor = kernel::exp(series_damping * share);
    return {factor * sums[0], factor * sums[1]};
  }

private:
  static double frequency(std::size_t k) { return std::numbers::pi * static_cast<double>(k); }

  const Elimination& solver_;
  double last_;
  std::vector<std::complex<double>> values_;
};

/// Paths that arrive soon do not go far, so a narrow window will do. If it loses the paths that
/// leave it, what it lacks of the transform at a real s bounds its error for all Re s beyond that.
class Windows {
public:
  Windows(const Chain& chain, const Elimination& whole, double horizon) : whole_(whole) {
    for (std::size_t k = 0; k < rates_.size(); ++k) {
      rates_[k] = std::ldexp(series_damping / horizon, 3 * static_cast<int>(k));
    }
    const auto stride = static_cast<double>(stride_of(chain));
    for (int width = 64; 8 * width < whole.network.size() && width < 100'000; width *= 4) {
      const std::array window{chain.start - width * stride, chain.start + width * stride};
      try {
        narrow_.emplace_back(Network(chain, window, most_states), std::array{true, true});
      } catch (const TooLarge&) {
        break;
      }
      values_.push_back(narrow_.back().transform(rates_));
    }
    if (!narrow_.empty()) {
      values_.push_back(whole.transform(rates_));
    }
  }

  [[nodiscard]] const Elimination& until(double time) const {
    std::size_t k = 0;
    while (k + 1 < rates_.size() && rates_[k + 1].real() * time <= series_damping) {
      ++k;
    }
    for (std::size_t w = 0; w < narrow_.size(); ++w) {
      if (values_.back()[k].real() - values_[w][k].real() < 4e-15) {
        return narrow_[w];
      }
    }
    return whole_;
  }

private:
  const Elimination& whole_;
  Elimination::Batch rates_;
  std::vector<Elimination> narrow_;
  std::vector<Elimination::Batch> values_; ///< Of each narrow window, and then of the whole.
};

/// Takes more terms until the last fifth of them changes nothing.
Curves invert_together(const Elimination& solver, std::span<const double> times) {
  FourierSeries series(solver, times.back());
  series.extend_to(1);
  if (series.bound() < 1e-14) {
    return {std::vector(times.size(), 1.0), std::vector(times.size(), 0.0),
            std::vector(times.size(), 1e-14)};
  }
  for (std::size_t terms = 64;; terms += terms / 32 * 8) {
    series.extend_to(terms);
    Curves curves;
    double worst = 0;
    for (const double time : times) {
      const auto [arrived, density] = series.at(time, terms);
      const auto [rough, rough_density] = series.at(time, terms * 4 / 5);
      const double change = std::abs(arrived - rough) +
                            std::abs(density - rough_density) / static_cast<double>(terms);
      curves.survival.push_back(std::clamp(1 - arrived, 0.0, 1.0));
      curves.density.push_back(std::max(density, 0.0) / times.back());
      curves.error.push_back(change + series_accuracy);
      worst = std::max(worst, change);
    }
    if (worst < 5 * series_accuracy || terms > 20'000) {
      return curves;
    }
  }
}

/// The density at the time 0.
double first_rate(const Network& network) {
  double rate = 0;
  for (const Network::Exit& exit : network.exits) {
    rate += exit.from == network.start() && exit.outcome >= 0 ? exit.rate : 0;
  }
  return rate;
}

} // namespace

Curves curves_of(const Chain& chain, const ChainPassage& passage, const QuasiStationary& late,
                 const std::vector<double>& times) {
  const Elimination& solver = passage.truncated().solver;
  const double mean = passage.moments().mean;
  const auto slowest_mode = [&](double time) {
    const double log = late.log_amplitude - kernel::exp(late.log_rate + kernel::log(time));
    return std::pair(kernel::exp(log), kernel::exp(log + late.log_rate));
  };
  // The faster modes can be gone by a time only if the slowest accounts for the mean after it.
  const auto leaves_no_rest = [&](double time) {
    return std::isfinite(mean) &&
           std::abs(kernel::expm1(late.log_amplitude - late.log_rate - mean)) <
               series_accuracy +
                   kernel::exp(kernel::log(time) + std::max(late.log_amplitude, 0.0) - mean);
  };
  Curves curves;
  const auto add = [&](std::pair<double, double> values, double error) {
    curves.survival.push_back(std::min(values.first, 1.0));
    curves.density.push_back(values.second);
    curves.error.push_back(error + passage.curve_error());
  };
  auto next = times.begin();
  for (; next != times.end() && *next < 1e-300; ++next) {
    add({1, first_rate(solver.network)}, 0);
  }
  const Windows windows(chain, solver, std::max(times.back(), 1e-300));
  for (bool is_exponential = false; next != times.end() && !is_exponential;) {
    const std::span together(next, std::upper_bound(next, times.end(), widest_ratio * *next));
    const Curves part = invert_together(windows.until(together.back()), together);
    is_exponential = together.back() > 1.5 * together.front();
    for (std::size_t k = 0; k < together.size(); ++k, ++next) {
      // Where the slowest mode agrees with the series, it keeps more digits of a small value.
      const auto [survival, density] = slowest_mode(*next);
      const bool agrees = leaves_no_rest(*next) &&
                          std::abs(survival - part.survival[k]) < series_accuracy &&
                          std::abs(density - part.density[k]) * *next < 20 * series_accuracy;
      add(agrees ? std::pair(survival, density) : std::pair(part.survival[k], part.density[k]),
          part.error[k]);
      is_exponential = is_exponential && agrees;
    }
  }
  for (; next != times.end(); ++next) {
    add(slowest_mode(*next), 2 * series_accuracy);
  }
  return curves;
}

} // namespace shoal::exact
