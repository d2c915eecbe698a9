// Colours that stay apart under the common kinds of colour blindness.
#pragma once

#include "host/io/plot/figure.hpp"

namespace shoal::plot {

constexpr Colour rgb(unsigned code) {
  return {(code >> 16U) / 255.0, (code >> 8U & 255U) / 255.0, (code & 255U) / 255.0};
}

// Okabe and Ito's palette.
inline constexpr Colour blue = rgb(0x0072b2);
inline constexpr Colour vermilion = rgb(0xd55e00);
inline constexpr Colour green = rgb(0x009e73);
inline constexpr Colour orange = rgb(0xe69f00);
inline constexpr Colour sky = rgb(0x56b4e9);
inline constexpr Colour purple = rgb(0xcc79a7);
inline constexpr Colour yellow = rgb(0xf0e442);
inline constexpr Colour black = rgb(0x000000);
inline constexpr Colour grey = rgb(0x999999);
inline constexpr Colour white = rgb(0xffffff);

/// The colour of the i-th of several series.
Colour distinct(std::size_t i);
/// Likewise from Paul Tol's muted palette, which has nine and leaves black, yellow and red free.
Colour muted(std::size_t i);
/// From dark at 0 to light at 1.
Colour sequential(double position);

/// Maps an image's values to colours. Its range ignores the rarest extremes, which saturate.
class ColourScale {
public:
  explicit ColourScale(const Image& image);

  /// From 0 to 1 along the colour bar. On a centred scale each sign has its own half.
  [[nodiscard]] double position(double value) const;
  [[nodiscard]] Colour at(double position) const;
  [[nodiscard]] Colour operator()(double value) const;
  [[nodiscard]] std::vector<Mark> marks() const;

private:
  const Image& image_;
  double low_ = 0;
  double high_ = 1;
};

} // namespace shoal::plot
