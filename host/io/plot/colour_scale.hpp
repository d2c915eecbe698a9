// From an image's values to colours.
#pragma once

#include "host/io/plot/colours.hpp"

namespace shoal::plot {

class ColourScale {
public:
  /// One scale for all these images, of the first one's kind. It spans their values, but for rare
  /// outliers, which saturate.
  explicit ColourScale(const std::vector<const Image*>& images, const std::string& colormap = "");

  /// From 0 to 1 along the colour bar. On a centred scale with both signs, each has its own half.
  [[nodiscard]] double position(double value) const;
  [[nodiscard]] Colour at(double position) const;
  [[nodiscard]] Colour operator()(double value) const;
  /// For a bar of this height in points.
  [[nodiscard]] std::vector<Mark> marks(double height) const;

  /// Whether some values lie beyond this end of the bar.
  [[nodiscard]] bool exceeds_low() const { return exceeds_low_; }
  [[nodiscard]] bool exceeds_high() const { return exceeds_high_; }
  [[nodiscard]] double low() const { return low_; }
  [[nodiscard]] double high() const { return high_; }
  [[nodiscard]] bool is_logarithmic() const { return is_logarithmic_; }
  [[nodiscard]] bool has_halves() const { return is_centred_ && low_ < 0 && high_ > 0; }

private:
  Colormap map_;
  bool is_logarithmic_;
  bool is_centred_;
  double low_ = 0;
  double high_ = 1;
  bool exceeds_low_ = false;
  bool exceeds_high_ = false;
};

} // namespace shoal::plot
