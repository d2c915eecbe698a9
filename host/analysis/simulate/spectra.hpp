// The power spectrum and the autocorrelation of each single path, with the conventions of
// kernel::Periodogram. The host has the states anyway, and computes them.
#pragma once

#include "host/analysis/common/sampling.hpp"
#include "host/statistics/periodogram.hpp"

namespace shoal {

struct SpectrumSettings {
  explicit SpectrumSettings(Settings& settings)
      : spectrum(
            settings.toggle("spectrum", "Add each path's power spectrum and its autocorrelation")),
        segments(settings.count("segments", "N",
                                "With --spectrum: average the power over this many segments that "
                                "overlap by half (default 15 with noise, else 1)")) {}

  Switch spectrum;
  Count segments;
};

class PathSpectra {
public:
  /// Adds its axes and datasets to a layout with the axes `path` and `variable`.
  PathSpectra(const Setup& setup, const SpectrumSettings& settings, const Sampling& sampling,
              Layout& layout);

  /// `states` come by path, time and variable.
  void write(Span paths, std::span<const double> states, Sink& out) const;

private:
  void add_power(const std::vector<double>& series, int variable, Cells& path) const;
  void add_autocorrelation(const std::vector<double>& series, int variable, Cells& path) const;

  int n_;
  std::int64_t samples_;
  std::int64_t segments_;
  std::int64_t length_; ///< Of a segment, in samples.
  Periodogram whole_;
  Periodogram segment_;
  Lazy<std::vector<double>> whole_table_{[this] { return whole_.table(); }};
  Lazy<std::vector<double>> segment_table_{[this] { return segment_.table(); }};
  DatasetId power_;
  DatasetId error_; ///< With several segments.
  DatasetId autocorrelation_;
};

} // namespace shoal
