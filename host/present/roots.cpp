#include "host/present/roots.hpp"

#include "host/analysis/equilibria/stability.hpp"
#include "host/base/text.hpp"

#include <array>

namespace shoal {
namespace {

struct RootLook {
  plot::Colour colour;
  plot::Series::Marker marker;
  int pattern; ///< Negative if it is stable.
};

/// In the order of Kind.
constexpr std::array<RootLook, 9> root_looks{{{plot::grey, plot::Series::circle, 1},
                                              {plot::navy, plot::Series::circle, -1},
                                              {plot::rgb(0x3d9bdb), plot::Series::square, -1},
                                              {plot::vermilion, plot::Series::circle, 0},
                                              {plot::orange, plot::Series::square, 1},
                                              {plot::wine, plot::Series::diamond, 3},
                                              {plot::purple, plot::Series::triangle, 2},
                                              {plot::green, plot::Series::inverted_triangle, 4},
                                              {plot::grey, plot::Series::triangle, 1}}};

} // namespace

std::string in_words(const std::string& name) {
  return name == "hopf" ? "Hopf" : spaced(name);
}

plot::Series root_line(const ResultFile& result, double kind) {
  const RootLook& look = root_looks.at(static_cast<std::size_t>(kind));
  std::string name = in_words(kind_names.at(static_cast<std::size_t>(kind)));
  if (result.info("variable").size() == 1 && name.ends_with(" node")) {
    name.resize(name.rfind(' '));
  }
  return {.kind = look.pattern < 0 ? plot::Series::line : plot::Series::dashes,
          .colour = look.colour,
          .label = name,
          .size = look.pattern < 0 ? 1.6 : 1.1,
          .pattern = std::max(look.pattern, 0),
          .marker = look.marker,
          .is_open = look.pattern >= 0};
}

void add_where(plot::Panel& panel, plot::Series look, const std::vector<double>& codes,
               double wanted, const std::vector<double>& x, const std::vector<double>& y) {
  for (std::size_t k = 0; k < codes.size(); ++k) {
    if (codes[k] == wanted) {
      look.x.push_back(x[k]);
      look.y.push_back(y[k]);
    }
  }
  if (!look.x.empty()) {
    panel.series.push_back(std::move(look));
  }
}

void add_roots(plot::Panel& panel, const ResultFile& result, const std::vector<double>& kinds,
               const std::vector<double>& x, const std::vector<double>& y, double size) {
  for (std::size_t kind = 1; kind < kind_names.size(); ++kind) {
    plot::Series points = root_line(result, static_cast<double>(kind));
    points.kind = plot::Series::points;
    points.size = size;
    add_where(panel, std::move(points), kinds, static_cast<double>(kind), x, y);
  }
}

} // namespace shoal
