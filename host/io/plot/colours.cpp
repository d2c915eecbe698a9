#include "host/io/plot/colours.hpp"

#include "host/io/plot/ticks.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace shoal::plot {
namespace {

// Stops of viridis, and of ColorBrewer's blue to red.
constexpr std::array dark_to_light{rgb(0x440154), rgb(0x472d7b), rgb(0x3b528b),
                                   rgb(0x2c728e), rgb(0x21918c), rgb(0x28ae80),
                                   rgb(0x5ec962), rgb(0xaddc30), rgb(0xfde725)};
constexpr std::array blue_to_red{rgb(0x053061), rgb(0x2166ac), rgb(0x4393c3), rgb(0x92c5de),
                                 rgb(0xd1e5f0), rgb(0xf7f7f7), rgb(0xfddbc7), rgb(0xf4a582),
                                 rgb(0xd6604d), rgb(0xb2182b), rgb(0x67001f)};

Colour blend(std::span<const Colour> stops, double position) {
  const double place = std::clamp(position, 0.0, 1.0) * static_cast<double>(stops.size() - 1);
  const std::size_t i = std::min(static_cast<std::size_t>(place), stops.size() - 2);
  const double share = place - static_cast<double>(i);
  return {std::lerp(stops[i].red, stops[i + 1].red, share),
          std::lerp(stops[i].green, stops[i + 1].green, share),
          std::lerp(stops[i].blue, stops[i + 1].blue, share)};
}

double quantile(std::vector<double>& values, double share) {
  const auto at = values.begin() + std::llround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

} // namespace

Colour distinct(std::size_t i) {
  constexpr std::array palette{blue, vermilion, green, orange, purple, sky, black, yellow};
  return palette[i % palette.size()];
}

Colour muted(std::size_t i) {
  constexpr std::array palette{rgb(0x88ccee), rgb(0x332288), rgb(0xddcc77),
                               rgb(0x117733), rgb(0xcc6677), rgb(0x44aa99),
                               rgb(0x882255), rgb(0x999933), rgb(0xaa4499)};
  return palette[i % palette.size()];
}

Colour sequential(double position) {
  return blend(dark_to_light, position);
}

ColourScale::ColourScale(const Image& image) : image_(image) {
  std::vector<double> values;
  std::ranges::copy_if(image.values, std::back_inserter(values), [&](double value) {
    return std::isfinite(value) && (image.scale != Image::logarithmic || value > 0);
  });
  if (values.empty()) {
    values = {1};
  }
  constexpr double rare = 0.001;
  low_ = quantile(values, rare);
  high_ = quantile(values, 1 - rare);
  if (image.scale == Image::share) {
    low_ = 0;
    high_ = 1;
  } else if (image.scale == Image::centred_on_zero) {
    // A side that holds only noise about zero must not be stretched into strong colours.
    const double reach = std::max({-low_, high_, 1e-300});
    low_ = -low_ < reach / 50 ? -reach : low_;
    high_ = high_ < reach / 50 ? reach : high_;
  } else if (low_ == high_) {
    const double margin = low_ == 0 ? 1 : std::abs(low_) / 2;
    low_ -= margin;
    high_ += margin;
  }
}

double ColourScale::position(double value) const {
  switch (image_.scale) {
  case Image::centred_on_zero: return 0.5 + 0.5 * value / (value < 0 ? -low_ : high_);
  case Image::logarithmic: return value > 0 ? std::log(value / low_) / std::log(high_ / low_) : 0;
  default: return (value - low_) / (high_ - low_);
  }
}

Colour ColourScale::at(double position) const {
  return image_.scale == Image::centred_on_zero ? blend(blue_to_red, position)
                                                : sequential(position);
}

Colour ColourScale::operator()(double value) const {
  if (image_.scale != Image::categorical) {
    return std::isnan(value) ? grey : at(position(value));
  }
  const bool known = value >= 0 && value < static_cast<double>(image_.categories.size());
  return known ? image_.categories[static_cast<std::size_t>(value)].colour : grey;
}

std::vector<Mark> ColourScale::marks() const {
  if (image_.scale != Image::centred_on_zero) {
    return ticks(low_, high_, image_.scale == Image::logarithmic, 6);
  }
  std::vector<Mark> marks = ticks(low_, 0, false, 4);
  marks.pop_back();
  std::ranges::copy(ticks(0, high_, false, 4), std::back_inserter(marks));
  return marks;
}

} // namespace shoal::plot
