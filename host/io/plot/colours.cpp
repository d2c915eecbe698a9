#include "host/io/plot/colours.hpp"

#include "host/base/error.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace shoal::plot {
namespace {

template <class... Codes>
constexpr auto stops(Codes... codes) {
  return std::array{rgb(codes)...};
}

// Evenly spaced samples of van der Walt and Smith's maps, of Nuñez, Anderton and Renslow's cividis,
// of ColorBrewer's RdBu and of Moreland's cool to warm.
constexpr auto viridis =
    stops(0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725);
constexpr auto magma =
    stops(0x000004, 0x1d1147, 0x51127c, 0x832681, 0xb73779, 0xe75263, 0xfc8961, 0xfec488, 0xfcfdbf);
constexpr auto inferno =
    stops(0x000004, 0x210c4a, 0x57106e, 0x8a226a, 0xbc3754, 0xe45a31, 0xf98e09, 0xf9cb35, 0xfcffa4);
constexpr auto plasma =
    stops(0x0d0887, 0x4c02a1, 0x7e03a8, 0xaa2395, 0xcc4778, 0xe66c5c, 0xf89540, 0xfdc527, 0xf0f921);
constexpr auto cividis =
    stops(0x00224e, 0x1a386f, 0x434e6c, 0x61656f, 0x7d7c78, 0x9b9476, 0xbcae6c, 0xdec958, 0xfee838);
constexpr auto greys = stops(0x000000, 0xffffff);
constexpr auto red_to_blue = stops(0x67001f, 0xb2182b, 0xd6604d, 0xf4a582, 0xfddbc7, 0xf7f7f7,
                                   0xd1e5f0, 0x92c5de, 0x4393c3, 0x2166ac, 0x053061);
constexpr auto cool_to_warm = stops(0x3b4cc0, 0x8db0fe, 0xdddddd, 0xf4987a, 0xb40426);
// The blue half stays light and the red half soon turns dark, so that the sign shows in grey too.
constexpr auto signs = stops(0x4f9bcf, 0x6cadd9, 0x8cc0e3, 0xaed3ec, 0xd2e5f3, 0xf7f7f7, 0xe8875f,
                             0xc93f31, 0xa01526, 0x780420, 0x4d0018);

struct NamedMap {
  std::string name;
  Colormap map;
};

} // namespace

Colour distinct(std::size_t i) {
  constexpr std::array palette{blue, orange, wine, green, sky, rgb(0x5e3c99), black, purple};
  return palette[i % palette.size()];
}

Colour muted(std::size_t i) {
  constexpr auto palette = stops(0x88ccee, 0x332288, 0xddcc77, 0x117733, 0xcc6677, 0x44aa99,
                                 0x882255, 0x999933, 0xaa4499);
  return palette[i % palette.size()];
}

Colour sequential(double position) {
  return Colormap{viridis}.at(position);
}

Colour mixed(Colour from, Colour to, double share) {
  return {std::lerp(from.red, to.red, share), std::lerp(from.green, to.green, share),
          std::lerp(from.blue, to.blue, share), from.opacity};
}

void set_pattern(Series& series, std::size_t i) {
  constexpr std::size_t count = 6;
  series.marker = static_cast<Series::Marker>(i % count);
  if (series.is_line()) {
    series.kind = i % count == 0 ? Series::line : Series::dashes;
    series.pattern = std::max(static_cast<int>(i % count) - 1, 0);
  }
}

Colormap Colormap::named(const std::string& name, Image::Scale scale) {
  static const std::vector<NamedMap> maps{{"viridis", {viridis}},
                                          {"magma", {magma}},
                                          {"inferno", {inferno}},
                                          {"plasma", {plasma}},
                                          {"cividis", {cividis}},
                                          {"grey", {greys}},
                                          {"gray", {greys}},
                                          {"blue-red", {signs, true}},
                                          {"RdBu", {red_to_blue, true}},
                                          {"coolwarm", {cool_to_warm, true}}};
  if (name.empty()) {
    return scale == Image::centred_on_zero ? Colormap{signs, true} : Colormap{viridis};
  }
  for (auto [own, map] : maps) {
    map.is_reversed = lower_case(name) == lower_case(own) + "_r";
    if (map.is_reversed || lower_case(name) == lower_case(own)) {
      return map;
    }
  }
  throw InputError(
      {"--colormap " + excerpt(name)},
      fmt::format("there is no such colour map. Choose from: {}. Add _r to reverse one.",
                  join(names_of(maps))));
}

Colour Colormap::at(double position) const {
  const double place = std::clamp(is_reversed ? 1 - position : position, 0.0, 1.0) *
                       static_cast<double>(stops.size() - 1);
  const std::size_t i = std::min(static_cast<std::size_t>(place), stops.size() - 2);
  return mixed(stops[i], stops[i + 1], place - static_cast<double>(i));
}

} // namespace shoal::plot
