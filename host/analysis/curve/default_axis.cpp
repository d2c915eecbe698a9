#include "host/analysis/curve/default_axis.hpp"

#include "host/base/interval.hpp"
#include "host/run/terms.hpp"

#include <algorithm>

namespace shoal {
namespace {

bool needs_default_axis(const Setup& setup) {
  const std::string& name = setup.model.variables[0].name;
  const auto is_abscissa = [](const GridAxis& axis) {
    return axis.kind == GridAxis::varied && (axis.range || axis.is_start || axis.name == "t");
  };
  const auto sets_it = [&](const auto& given) {
    return given.layer >= Layer::config_file && (*given).name == name;
  };
  return !setup.grid.find(name) && std::ranges::none_of(setup.grid.axes(), is_abscissa) &&
         std::ranges::none_of(setup.settings.set.in_all_layers(), sets_it);
}

/// The next number of the form 1, 1.2, 1.5, 2, ... times a power of ten, away from zero.
double rounded_outwards(double x) {
  if (x == 0) {
    return 0;
  }
  const double decade = kernel::pow(10.0, std::floor(kernel::log10(std::abs(x))));
  for (const double digits : {1.0, 1.2, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0}) {
    if (digits * decade >= std::abs(x)) {
      return std::copysign(digits * decade, x);
    }
  }
  return std::copysign(10 * decade, x);
}

/// Adds the first three places on one side of zero where the first variable is at rest, from a
/// thousandth to a thousand times its start. The other variables keep their starts.
void add_rests(const Model& model, CellValues& cell, int side, Interval& range) {
  const double start = cell.start(0)[0];
  Column places{{side * 1e-3 * (start != 0 ? std::abs(start) : 1)}};
  while (places.values.size() < 700) {
    places.values.push_back(1.02 * places.values.back());
  }
  Evaluator evaluate =
      term_evaluator(model, cell, [&](int i) { return i == 0 ? places : cell.start(i); }, {{0}});
  const Column& drift = evaluate(model.variables[0].free_drift);
  const auto change = [&](std::size_t k) { return drift[k] - (model.is_map() ? places[k] : 0); };
  for (std::size_t k = 1, found = 0; k < places.values.size() && found < 3; ++k) {
    if ((change(k - 1) < 0 && change(k) >= 0) || (change(k - 1) > 0 && change(k) <= 0)) {
      range.add(places[k - 1]);
      ++found;
    }
  }
}

/// An angle's circle, or what lies between two bounds. Otherwise it holds zero, the start and the
/// places of rest with a margin, and a population stays positive.
Interval default_range(const Setup& setup) {
  const Variable& variable = setup.model.variables[0];
  Interval range{0, 0};
  Interval allowed{-INFINITY, INFINITY};
  for (const std::int64_t number : setup.spread_cells(16)) {
    CellValues cell(setup.model, setup.grid, {number});
    if (variable.is_angle()) {
      return {0, cell(variable.circle)[0]};
    }
    const double start = cell.start(0)[0];
    range.add(std::isfinite(start) ? start : 0);
    add_rests(setup.model, cell, 1, range);
    if (!variable.is_population || start < 0) {
      add_rests(setup.model, cell, -1, range);
    }
    allowed = {
        variable.lower == no_node ? -INFINITY : std::max(allowed.low, cell(variable.lower)[0]),
        variable.upper == no_node ? INFINITY : std::min(allowed.high, cell(variable.upper)[0])};
  }
  if (std::isfinite(allowed.width())) {
    return allowed;
  }
  if (range.width() == 0) {
    range = {variable.is_population ? 0 : -0.8, 0.8};
  }
  return {std::max(rounded_outwards(1.15 * range.low), allowed.low),
          std::min(rounded_outwards(1.15 * range.high), allowed.high)};
}

} // namespace

void add_default_axis(Setup& setup) {
  if (!needs_default_axis(setup)) {
    return;
  }
  const Variable& variable = setup.model.variables[0];
  const Interval ends = default_range(setup);
  if (!(ends.width() > 0) || !std::isfinite(ends.width())) {
    throw InputError(variable.place, "no range of this variable suits all cells. Give one with "
                                     "--vary " +
                                         variable.name + "=A:B:COUNT.");
  }
  constexpr std::int64_t count = 401;
  const AxisRange range{ends.low, ends.high, count, false};
  Grid grid;
  grid.add({.name = variable.name,
            .values = {count, [range](std::int64_t i) { return range.at(static_cast<double>(i)); }},
            .range = range,
            .is_start = true},
           variable.place);
  for (const GridAxis& axis : setup.grid.axes()) {
    grid.add(axis, setup.settings.vary.place());
  }
  grid.set_design(setup.grid.design());
  setup.grid = std::move(grid);
}

} // namespace shoal
