#include "host/present/styles.hpp"

#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/io/plot/ticks.hpp"

#include <algorithm>
#include <map>

namespace shoal {

plot::Colour category_colour(const std::string& name, std::size_t index) {
  // The regimes lie about 15 apart in lightness, on CIELAB's scale of 100.
  static const std::map<std::string, plot::Colour> colours{{"divergent", plot::black},
                                                           {"fixed_point", plot::navy},
                                                           {"hyperchaotic", plot::rgb(0x93245e)},
                                                           {"chaotic", plot::rgb(0xd44f00)},
                                                           {"quasiperiodic", plot::rgb(0x35b088)},
                                                           {"periodic", plot::sky},
                                                           {"synchronised", plot::sky},
                                                           {"absorbed", plot::navy},
                                                           {"undecided", plot::yellow},
                                                           {"ok", plot::sky},
                                                           {"diverged", plot::black},
                                                           {"not_a_number", plot::orange},
                                                           {"not_computed", plot::grey},
                                                           {"stiff", plot::wine},
                                                           {"piled_up", plot::blue},
                                                           {"negative_rate", plot::yellow},
                                                           {"not_whole", plot::green},
                                                           {"agree", plot::rgb(0xf0f0f0)},
                                                           {"disagree", plot::black}};
  return colours.contains(name) ? colours.at(name) : plot::distinct(index);
}

std::vector<plot::Category> categories_of(const DatasetInfo& info) {
  std::vector<plot::Category> categories;
  categories.reserve(info.categories.size());
  for (const std::string& name : info.categories) {
    categories.push_back({spaced(name), category_colour(name, categories.size())});
  }
  return categories;
}

const std::vector<plot::Category>& period_categories() {
  static const std::vector<plot::Category> categories{
      {"fixed point", category_colour("fixed_point")},
      {"1", plot::rgb(0xc4e4f7)},
      {"2", plot::rgb(0x74bae8)},
      {"3", plot::rgb(0xf2c14e)},
      {"4", plot::rgb(0x3d8fcf)},
      {"5", plot::rgb(0x2c8646)},
      {"6", plot::rgb(0xe8833a)},
      {"7", plot::rgb(0x962030)},
      {"8", plot::rgb(0x2b5fb4)},
      {"9 to 16", plot::rgb(0x5a1f8c)},
      {"over 16", plot::black},
      {"none found", plot::rgb(0xf7f7f7)},
      {"failed", plot::rgb(0xff5fd0)}};
  return categories;
}

double period_code(double period) {
  return period < 0 ? 11 : period <= 8 ? period : period <= 16 ? 9 : 10;
}

std::string exponent_name(std::int64_t index) {
  return "λ" + plot::subscript(static_cast<int>(index) + 1);
}

double dot_size(std::size_t count) {
  return count <= 60       ? 2.2
         : count <= 400    ? 1.4
         : count <= 3000   ? 0.8
         : count <= 30'000 ? 0.45
                           : 0.3;
}

double line_width(const std::vector<double>& values) {
  const int turns = turns_in(values);
  return turns <= 30 ? 1.2 : turns <= 150 ? 0.7 : 0.45;
}

int turns_in(const std::vector<double>& values) {
  int turns = 0;
  for (std::size_t k = 2; k < values.size(); ++k) {
    turns += (values[k] - values[k - 1]) * (values[k - 1] - values[k - 2]) < 0 ? 1 : 0;
  }
  return turns;
}

plot::Series error_band(const std::vector<double>& x, const std::vector<double>& values,
                        const std::vector<double>& errors, plot::Colour colour) {
  plot::Series band{plot::Series::band, x, values, values, colour.faded(0.25)};
  bool shows = false;
  const double range = Interval::of(values).width();
  for (std::size_t i = 0; i < x.size(); ++i) {
    band.y[i] -= errors[i];
    band.upper[i] += errors[i];
    shows = shows || errors[i] > 0.005 * range;
  }
  band.label = shows ? "± error" : "";
  return band;
}

plot::Series level_line(double value, const std::string& label) {
  return {plot::Series::dashes, {-INFINITY, INFINITY}, {value, value}, {}, plot::grey, label, 0.7,
          plot::Series::guide};
}

plot::Series as_deterministic(plot::Series series) {
  series.colour = plot::black;
  series.label = "without noise";
  series.role = plot::Series::theory;
  if (Interval::of(series.x).width() == 0 && Interval::of(series.y).width() == 0) { // It rests.
    series = {plot::Series::points,
              {series.x[0]},
              {series.y[0]},
              {},
              plot::black,
              series.label,
              2.5,
              series.role,
              0,
              plot::Series::circle,
              false,
              false,
              std::move(series.z)};
    series.z.resize(std::min<std::size_t>(series.z.size(), 1));
  }
  series.size = series.is_line() ? std::min(series.size, 1.0) : series.size;
  return series;
}

plot::Series error_bars(const std::vector<double>& x, const std::vector<double>& values,
                        const std::vector<double>& errors, plot::Colour colour) {
  plot::Series bars{.colour = colour, .size = 0.7};
  for (std::size_t k = 0; k < errors.size(); ++k) {
    bars.x.insert(bars.x.end(), 3, x[k]);
    bars.y.insert(bars.y.end(), {values[k] - errors[k], values[k] + errors[k], NAN});
  }
  return bars;
}

bool spans_decades(const std::vector<double>& values) {
  Interval range;
  for (const double value : values) {
    range.add(std::isfinite(value) ? value : NAN);
  }
  return range.low > 0 && range.high > 300 * range.low;
}

bool fills_decades(const std::vector<double>& values) {
  const Interval range = Interval::of(values);
  const auto small =
      std::ranges::count_if(values, [&](double value) { return value < range.high / 30; });
  return spans_decades(values) && 2 * small > std::ssize(values) && range.low > 1e-12 * range.high;
}

} // namespace shoal
