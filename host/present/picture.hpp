// The picture of a result: its command's own, or that of one dataset.
#pragma once

#include "host/base/error.hpp"
#include "host/io/plot/figure.hpp"
#include "host/io/result_file.hpp"

namespace shoal {

struct PlotRequest {
  std::string dataset;          ///< Empty for the command's own picture.
  std::vector<Located> selects; ///< AXIS=VALUE, for an axis to hold fixed.
};

plot::Figure figure_of(const ResultFile& result, const PlotRequest& request);

} // namespace shoal
