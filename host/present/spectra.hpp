// The panels of a power spectrum and of an autocorrelation.
#pragma once

#include "host/present/view.hpp"

namespace shoal {

/// `dataset` is "power" or "autocorrelation". `variable` is empty if there are several.
inline plot::Panel spectral_panel(const std::string& dataset, const std::string& variable) {
  const bool is_power = dataset == "power";
  return {.title = "",
          .x = {is_power ? "angular frequency ω" : "lag", is_power},
          .y = {dataset + (variable.empty() ? "" : " of " + variable), is_power}};
}

inline plot::Series spectral_series(const View& view, const std::string& dataset,
                                    const Indices& at) {
  plot::Series series{.x = view.coordinates(dataset == "power" ? "omega" : "lag"),
                      .y = view.read(dataset, at)};
  series.size = std::max(line_width(series.y), 0.6);
  return series;
}

} // namespace shoal
