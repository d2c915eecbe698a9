#pragma once

#include "host/analysis/common/estimates.hpp"
#include "host/analysis/common/failures.hpp"
#include "host/statistics/periodogram.hpp"

namespace shoal {

struct EnsembleDatasets {
  /// Adds them to a layout. Their axes are the analysis's to add.
  explicit EnsembleDatasets(Layout& layout);
  void add_spectra(Layout& layout, const Periodogram& periodogram);

  DatasetId count;
  EstimateDatasets mean, variance, skewness, kurtosis, covariance;
  DatasetId histogram, bin_edges, quantiles, cloud, failed;
  DatasetId power, power_error, autocorrelation; ///< With --spectrum.
};

} // namespace shoal
