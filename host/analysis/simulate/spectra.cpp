#include "host/analysis/simulate/spectra.hpp"

#include "host/base/text.hpp"
#include "kernels/reduce/fourier.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// Checks the times too.
std::int64_t read_segments(const Setup& setup, const SpectrumSettings& settings,
                           const Sampling& sampling) {
  constexpr std::int64_t most_samples = (1 << 22) + 1; // Their transform takes 600 MB.
  sampling.check_for_spectrum(settings.spectrum);
  const std::int64_t samples = sampling.count();
  if (samples > most_samples) {
    throw InputError(settings.spectrum.place(),
                     fmt::format("a path's spectrum takes at most {} samples. Ask for fewer "
                                 "--samples.",
                                 with_commas(most_samples)));
  }
  const auto that_fit = [&](std::int64_t length) {
    return std::max<std::int64_t>(2 * (samples - 1) / (length - 1) - 1, 1);
  };
  const std::int64_t segments = settings.segments.within(
      setup.is_noisy() ? std::min<std::int64_t>(15, that_fit(65)) : 1, 1, most_samples);
  if (segments > that_fit(9)) {
    throw InputError(settings.segments.place(),
                     fmt::format("{} samples are enough for {} only. Ask for fewer --segments, or "
                                 "for more --samples.",
                                 with_commas(samples), count_of(that_fit(9), "segment")));
  }
  return segments;
}

/// `take(z)` at the frequencies from zero to the highest, for the transform z of `input(k)`.
template <class Input>
std::vector<double> transformed(const Periodogram& own, const std::vector<double>& table,
                                Input input, double (*take)(kernel::Complex<double>)) {
  const kernel::Fourier fourier{own.padded(), table.data(), &table[own.first_place()]};
  std::vector<kernel::Complex<double>> room(own.padded());
  const kernel::Points<double> z{room.data(), 1};
  fourier.transform([&](std::int64_t k) { return kernel::Complex<double>{input(k), 0}; }, z);
  std::vector<double> values(own.padded() / 2 + 1);
  for (std::int64_t k = 0; k < std::ssize(values); ++k) {
    values[k] = take(fourier.at(z, k));
  }
  return values;
}

double squared_modulus(kernel::Complex<double> z) {
  return z.real * z.real + z.imag * z.imag;
}

} // namespace

PathSpectra::PathSpectra(const Setup& setup, const SpectrumSettings& settings,
                         const Sampling& sampling, Layout& layout)
    : n_(setup.model.size()), samples_(sampling.count()),
      segments_(read_segments(setup, settings, sampling)),
      length_(2 * (samples_ - 1) / (segments_ + 1) + 1), whole_(sampling.times()),
      segment_(Sequence(length_, [&](std::int64_t k) { return sampling.times()[k]; })) {
  layout.axes.push_back({"omega", "angular frequency ω", segment_.angular_frequencies()});
  layout.axes.push_back({"lag", "lag", whole_.lags()});
  power_ = layout.add({"power",
                       "two-sided power spectrum; its integral over omega is pi times the variance",
                       {"path", "omega", "variable"}});
  if (segments_ > 1) {
    error_ =
        layout.add({"power_error", "standard error of the power", {"path", "omega", "variable"}});
  }
  autocorrelation_ =
      layout.add({"autocorrelation", "autocorrelation", {"path", "lag", "variable"}});
}

/// Welch's method: the mean of the Hann-windowed periodograms of the segments.
void PathSpectra::add_power(const std::vector<double>& series, int variable, Cells& path) const {
  const double* window = &(*segment_table_)[segment_.first_weight()];
  const std::int64_t frequencies = segment_.padded() / 2 + 1;
  std::vector<double> sums(frequencies);
  std::vector<double> squares(frequencies);
  for (std::int64_t s = 0; s < segments_; ++s) {
    const double* x = &series[s * (samples_ - length_) / std::max<std::int64_t>(segments_ - 1, 1)];
    const std::vector<double> powers = transformed(
        segment_, *segment_table_,
        [&](std::int64_t k) { return k < length_ ? x[k] * window[k] : 0; }, squared_modulus);
    for (std::int64_t k = 0; k < frequencies; ++k) {
      const double power = powers[k] * segment_.scale();
      sums[k] += power;
      squares[k] += power * power;
    }
  }
  // The powers in two Hann windows that overlap by half have the correlation (1/6)^2.
  constexpr double overlap = 1 + 2.0 / 36;
  const auto count = static_cast<double>(segments_);
  path[power_].resize(frequencies * n_);
  for (std::int64_t k = 0; k < frequencies; ++k) {
    const double mean = path[power_][k * n_ + variable] = sums[k] / count;
    if (error_) {
      path[error_].resize(frequencies * n_);
      path[error_][k * n_ + variable] =
          std::sqrt(overlap * std::max(squares[k] / count - mean * mean, 0.0) / (count - 1));
    }
  }
}

/// By the theorem of Wiener and Khinchin, the transform of the plain power gives the sums of the
/// lagged products.
void PathSpectra::add_autocorrelation(const std::vector<double>& series, int variable,
                                      Cells& path) const {
  const std::vector<double> powers = transformed(
      whole_, *whole_table_, [&](std::int64_t k) { return k < samples_ ? series[k] : 0; },
      squared_modulus);
  const std::vector<double> products = transformed(
      whole_, *whole_table_,
      [&](std::int64_t k) { return powers[std::min(k, whole_.padded() - k)]; },
      [](kernel::Complex<double> z) { return z.real; });
  const std::int64_t lags = samples_ / 2 + 1;
  path[autocorrelation_].resize(lags * n_);
  for (std::int64_t lag = 0; lag < lags; ++lag) {
    path[autocorrelation_][lag * n_ + variable] = products[lag] / products[0] *
                                                  static_cast<double>(samples_) /
                                                  static_cast<double>(samples_ - lag);
  }
}

void PathSpectra::write(Span paths, std::span<const double> states, Sink& out) const {
  std::vector<double> series(samples_);
  Cells path;
  for (std::int64_t p = 0; p < paths.count; ++p) {
    for (int i = 0; i < n_; ++i) {
      // Without its first value, a constant series is exactly zero.
      const double* x = &states[p * samples_ * n_ + i];
      double sum = 0;
      for (std::int64_t k = 0; k < samples_; ++k) {
        sum += series[k] = x[k * n_] - x[0];
      }
      for (double& value : series) {
        value -= sum / static_cast<double>(samples_);
      }
      add_power(series, i, path);
      add_autocorrelation(series, i, path);
    }
    for (const DatasetId dataset : {power_, error_, autocorrelation_}) {
      if (dataset) {
        out.write(dataset, (paths.first + p) * std::ssize(path[dataset]), path[dataset]);
      }
    }
  }
}

} // namespace shoal
