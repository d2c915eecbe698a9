// The flags that shape a picture. `plot` takes them, and so does every analysis for its own.
#pragma once

#include "host/base/interval.hpp"
#include "host/study/flag_text.hpp"

#include <optional>

namespace shoal {

struct AxisRequest {
  Interval limits{}; ///< NaN at an end that follows the data.
  std::optional<bool> logarithmic{};
  std::optional<std::string> label{};
  std::optional<Place> place{}; ///< Of one of its flags, if any is given.
};

struct PlotRequest {
  std::string dataset;          ///< Empty for the command's own picture.
  std::vector<Located> selects; ///< AXIS=VALUE, for an axis to hold fixed.
  std::optional<Located> x{};
  std::vector<Located> y{};
  std::optional<Located> z{};
  std::vector<Located> by{}; ///< AXIS or AXIS=V1,V2.
  std::vector<Located> panels{};
  std::vector<Located> labels{}; ///< Of the results.
  std::optional<Located> only{};
  AxisRequest x_axis{};
  AxisRequest y_axis{};
  AxisRequest z_axis{};
  AxisRequest colour_bar{};
  std::optional<std::string> title{};
  std::optional<std::string> subtitle{};
  std::optional<Located> colormap{};
  std::optional<int> columns{};
  double width = NAN; ///< In centimetres.
  double height = NAN;
  double dpi = NAN;
  std::optional<Place> view{}; ///< Where the two angles are given, if they are.
  double azimuth = 0;
  double elevation = 0;
};

std::vector<Flag> picture_flags();

/// Whether a flag chooses what is drawn, and not how.
bool chooses_content(const std::string& flag);

/// Throws InputError for a value that no picture could take.
PlotRequest plot_request(const FlagText& flags);

} // namespace shoal
