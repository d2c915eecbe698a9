// Colours that stay apart under the common kinds of colour blindness, and in grey.
#pragma once

#include "host/io/plot/figure.hpp"

#include <span>

namespace shoal::plot {

constexpr Colour rgb(unsigned code) {
  return {(code >> 16U) / 255.0, (code >> 8U & 255U) / 255.0, (code & 255U) / 255.0};
}

// From Okabe and Ito's palette,
inline constexpr Colour blue = rgb(0x0072b2);
inline constexpr Colour vermilion = rgb(0xd55e00);
inline constexpr Colour green = rgb(0x009e73);
inline constexpr Colour orange = rgb(0xe69f00);
inline constexpr Colour purple = rgb(0xcc79a7);
// and some darker and lighter ones, since most of those are alike in grey.
inline constexpr Colour navy = rgb(0x14285a);
inline constexpr Colour wine = rgb(0x6b1236);
inline constexpr Colour sky = rgb(0x96d2f5);
inline constexpr Colour yellow = rgb(0xfdf3a7);
inline constexpr Colour black = rgb(0x000000);
inline constexpr Colour grey = rgb(0x999999);
inline constexpr Colour white = rgb(0xffffff);

/// The colour of the i-th of several series or areas.
Colour distinct(std::size_t i);
/// Likewise from Paul Tol's muted palette, which has nine and leaves black, yellow and red free.
Colour muted(std::size_t i);
/// From dark at 0 to light at 1.
Colour sequential(double position);
/// From `from` at 0 to `to` at 1.
Colour mixed(Colour from, Colour to, double share);

/// Gives a series the dashes or the marker of the i-th of several, for a reader without colour.
void set_pattern(Series& series, std::size_t i);

struct Colormap {
  std::span<const Colour> stops;
  bool is_diverging = false; ///< Then its middle stands for zero.
  bool is_reversed = false;

  /// Throws InputError, with the names, for an unknown one. An empty name goes by the scale.
  static Colormap named(const std::string& name, Image::Scale scale = Image::sequential);
  [[nodiscard]] Colour at(double position) const;
};

} // namespace shoal::plot
