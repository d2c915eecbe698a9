#include "host/present/styles.hpp"

#include "host/base/interval.hpp"
#include "host/io/plot/colours.hpp"

#include <algorithm>
#include <map>

namespace shoal {

plot::Colour category_colour(const std::string& name, std::size_t index) {
  static const std::map<std::string, plot::Colour> colours{
      {"fixed_point", plot::blue},    {"periodic", plot::sky},
      {"quasiperiodic", plot::green}, {"chaotic", plot::vermilion},
      {"hyperchaotic", plot::purple}, {"divergent", plot::black},
      {"undecided", plot::yellow},    {"ok", plot::sky},
      {"diverged", plot::black},      {"not_a_number", plot::orange},
      {"not_computed", plot::grey},   {"stiff", plot::purple},
      {"piled_up", plot::orange},     {"agree", plot::rgb(0xf0f0f0)},
      {"disagree", plot::black}};
  return colours.contains(name) ? colours.at(name) : plot::distinct(index);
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
