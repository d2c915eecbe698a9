#pragma once

#include "host/io/sink.hpp"
#include "host/statistics/distribution.hpp"

namespace shoal {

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

private:
  DatasetId values_;
  DatasetId errors_;
};

} // namespace shoal
