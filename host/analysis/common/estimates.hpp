#pragma once

#include "host/io/sink.hpp"
#include "kernels/reduce/estimate.hpp"

namespace shoal {

using kernel::Estimate;

/// A dataset of estimates, and the dataset NAME_error of their standard errors.
class EstimateDatasets {
public:
  EstimateDatasets(Layout& layout, const Dataset& values, const std::string& error_description)
      : values_(layout.add(values)),
        errors_(layout.add({values.name + "_error", error_description, values.axes})) {}

  void append(Cells& cells, Estimate estimate) const {
    cells[values_].push_back(estimate.value);
    cells[errors_].push_back(estimate.error);
  }

  /// Where a kernel writes them, if `outputs[dataset]` gives that for a dataset.
  template <class Outputs>
  [[nodiscard]] kernel::Estimates in(const Outputs& outputs) const {
    return {outputs[values_], outputs[errors_]};
  }

private:
  DatasetId values_;
  DatasetId errors_;
};

} // namespace shoal
