#include "host/io/plot/colour_scale.hpp"

#include "host/base/interval.hpp"
#include "host/io/plot/ticks.hpp"

#include <algorithm>

namespace shoal::plot {
namespace {

double quantile(std::vector<double>& values, double share) {
  const auto at = values.begin() + std::llround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

/// The range of the values, unless the rarest thousandth at an end would take a third of it.
Interval without_outliers(std::vector<double> values, bool logarithmic) {
  constexpr double rare = 0.001;
  const Interval all = Interval::of(values);
  const Interval most{quantile(values, rare), quantile(values, 1 - rare)};
  const auto distance = [&](double from, double to) {
    return logarithmic ? std::log(to / from) : to - from;
  };
  const double reach = most.width() > 0 ? distance(most.low, most.high) / 2 : INFINITY;
  return {distance(all.low, most.low) > reach ? most.low : all.low,
          distance(most.high, all.high) > reach ? most.high : all.high};
}

} // namespace

ColourScale::ColourScale(const std::vector<const Image*>& images, const std::string& colormap)
    : map_(Colormap::named(colormap, images.at(0)->scale)),
      is_logarithmic_(images[0]->scale == Image::logarithmic),
      is_centred_(map_.is_diverging && images[0]->scale == Image::centred_on_zero) {
  const Image& first = *images[0];
  std::vector<double> values;
  Interval all;
  double noise = NAN;
  for (const Image* image : images) {
    noise = std::fmin(noise, image->noise);
    for (const double value : image->values) {
      all.add(value);
      if (std::isfinite(value) && (!is_logarithmic_ || value > 0)) {
        values.push_back(value);
      }
    }
  }
  const Interval finite = values.empty() ? Interval{1, 1} : Interval::of(values);
  Interval range = first.scale == Image::share ? Interval{0, 1}
                   : values.empty()            ? finite
                                    : without_outliers(std::move(values), is_logarithmic_);
  double slack = 0;
  if (is_centred_) {
    // A sign that holds only noise about zero must not be stretched into strong colours.
    const double reach = std::max(-range.low, range.high);
    slack = std::isnan(noise) ? reach / 50 : noise;
    const auto side = [&](double most, double farthest) {
      return most > slack ? most : farthest > slack ? farthest : 0;
    };
    range = {-side(-range.low, -finite.low), side(range.high, finite.high)};
    range = range.width() > 0 ? range
                              : Interval{-std::max(4 * slack, 1e-300), std::max(4 * slack, 1e-300)};
  }
  low_ = std::isnan(first.low) ? range.low : first.low;
  high_ = std::isnan(first.high) ? range.high : first.high;
  if (low_ == high_ || (low_ > high_ && std::isnan(first.low + first.high))) {
    const double centre = std::isnan(first.low) ? high_ : low_;
    const double margin = centre == 0 ? 1 : std::abs(centre) / 2;
    low_ = std::isnan(first.low) ? centre - margin : low_;
    high_ = std::isnan(first.high) ? centre + margin : high_;
  }
  exceeds_low_ = all.low < low_ - (low_ == 0 ? slack : 0);
  exceeds_high_ = all.high > high_ + (high_ == 0 ? slack : 0);
}

double ColourScale::position(double value) const {
  if (has_halves()) {
    return 0.5 + 0.5 * value / (value < 0 ? -low_ : high_);
  }
  if (is_logarithmic_) {
    return value > 0 ? (std::log(value) - std::log(low_)) / (std::log(high_) - std::log(low_)) : 0;
  }
  return (value / 2 - low_ / 2) / (high_ / 2 - low_ / 2);
}

Colour ColourScale::at(double position) const {
  // No eye tells more shades apart, and a map with few of them packs well.
  const double shades = has_halves() ? 512 : 256;
  const double shade = std::round(std::clamp(position, 0.0, 1.0) * shades) / shades;
  return map_.at(!is_centred_ || has_halves() ? shade : high_ <= 0 ? shade / 2 : 0.5 + shade / 2);
}

Colour ColourScale::operator()(double value) const {
  return std::isnan(value) ? grey : at(position(value));
}

std::vector<Mark> ColourScale::marks(double height) const {
  const int most = std::clamp(static_cast<int>(height / 14), 2, 7);
  if (!has_halves()) {
    return ticks(std::min(low_, high_), std::max(low_, high_), is_logarithmic_, most);
  }
  std::vector<Mark> marks = ticks(low_, 0, false, (most + 1) / 2);
  marks.pop_back();
  std::ranges::copy(ticks(0, high_, false, (most + 1) / 2), std::back_inserter(marks));
  return marks;
}

} // namespace shoal::plot
