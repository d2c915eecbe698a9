// The user's limits, scales, labels and size, applied to a finished figure.
#pragma once

#include "host/io/plot/figure.hpp"
#include "host/io/result_file.hpp"
#include "host/study/plot_request.hpp"

namespace shoal {

/// Sets the model's names as symbols, in all but the title and the names of cases.
void set_symbols(plot::Figure& figure, const ResultFile& result);

/// The flags of an axis act on the panels that have the same quantity there as the first. Throws
/// InputError for one that has nothing to act on.
void apply_style(plot::Figure& figure, const PlotRequest& request);

} // namespace shoal
