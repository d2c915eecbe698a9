#include "host/analysis/ensemble/datasets.hpp"

namespace shoal {
namespace {

EstimateDatasets moment(Layout& layout, const std::string& name, const std::string& description) {
  return {layout, {name, description, {"time", "variable"}}, "standard error of the " + name};
}

} // namespace

EnsembleDatasets::EnsembleDatasets(Layout& layout)
    : count(layout.add({"count", "paths that have not failed", {"time"}, Dataset::whole, {}, 0})),
      mean(moment(layout, "mean", "mean")), variance(moment(layout, "variance", "variance")),
      skewness(moment(layout, "skewness", "skewness")),
      kurtosis(moment(layout, "kurtosis", "excess kurtosis: 0 for a Gaussian")),
      covariance(layout, {"covariance", "covariance", {"time", "variable", "other_variable"}},
                 "standard error of the covariance"),
      histogram(layout.add(
          {"histogram", "paths in each bin", {"time", "variable", "bin"}, Dataset::whole, {}, 0})),
      bin_edges(
          layout.add({"bin_edges", "edges of the histogram's bins", {"time", "variable", "edge"}})),
      quantiles(layout.add({"quantiles", "quantiles", {"time", "variable", "quantile"}})),
      cloud(layout.add({"cloud", "the first paths at the last time", {"path", "variable"}})),
      failed(layout.add(failed_dataset())) {}

void EnsembleDatasets::add_spectra(Layout& layout, const Periodogram& periodogram) {
  layout.axes.push_back({"omega", "angular frequency ω", periodogram.angular_frequencies()});
  layout.axes.push_back({"lag", "lag", periodogram.lags()});
  power = layout.add({"power",
                      "two-sided power spectrum; its integral over omega is pi times the variance",
                      {"omega", "variable"}});
  power_error = layout.add({"power_error", "standard error of the power", {"omega", "variable"}});
  autocorrelation = layout.add({"autocorrelation", "autocorrelation", {"lag", "variable"}});
}

} // namespace shoal
