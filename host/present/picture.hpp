// The picture of one or more results: the command's own, or what the flags choose.
#pragma once

#include "host/io/plot/figure.hpp"
#include "host/io/result_file.hpp"
#include "host/study/plot_request.hpp"

namespace shoal {

plot::Figure figure_of(const ResultFile& result, const PlotRequest& request);
/// The panels that the results have in common are drawn over each other.
plot::Figure figure_of_all(const std::vector<const ResultFile*>& results,
                           const PlotRequest& request);

/// These flags, over those that the run was given for its picture. Those are left out once any of
/// these chooses what to draw.
FlagText with_recorded_flags(const ResultFile& result, FlagText flags);

} // namespace shoal
