#include "host/present/angles.hpp"

#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/study/stepper_facts.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

/// The range of each variable's rotation number. It is empty unless that is an angle.
std::vector<Interval> rotations_in(const ResultFile& result) {
  if (!result.has("rotation") || result.info("rotation").is_axis) {
    return {};
  }
  std::vector<Interval> ranges(result.info("variable").size());
  result.scan("rotation",
              [&](std::int64_t k, double value) { ranges[k % ranges.size()].add(value); });
  return ranges;
}

std::string unit_of(const ResultFile& result) {
  return stepper_of(result).iterates ? "turns per iteration" : "turns per unit of time";
}

} // namespace

void summarize_rotation(const ResultFile& result, Summary& summary) {
  constexpr std::size_t most_listed = 4;
  std::vector<std::string> parts;
  for (std::int64_t i = 0; const Interval& range : rotations_in(result)) {
    if (!range.empty() && parts.size() < most_listed) {
      parts.push_back(result.labels("variable")[i] + " " +
                      (result.cells() == 1
                           ? with_error(range.low, result.read("rotation_error", i, 1)[0])
                           : fmt::format("from {:.4g} to {:.4g}", range.low, range.high)));
    }
    ++i;
  }
  if (!parts.empty()) {
    summary.add("rotation", join(parts) + " " + unit_of(result));
  }
}

void draw_rotation(const View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const std::vector<Interval> ranges = rotations_in(result);
  int left = ranges.empty() || view.rank() == 0 ? 0 : 2;
  for (const std::int64_t i :
       left > 0 ? view.indices("variable", std::ssize(ranges)) : std::vector<std::int64_t>()) {
    if (ranges[i].empty() || left-- <= 0) {
      continue;
    }
    const std::string title = "rotation of " + result.labels("variable")[i];
    plot::Panel curves = view.rank() == 1 ? view.curve_panel(title) : plot::Panel();
    for (View::Sweep sweep : view.sweeps()) {
      sweep.place["variable"] = i;
      const std::vector<double> values = view.read("rotation", sweep.place);
      if (view.rank() == 1) {
        view.add_curve(curves, values, view.read("rotation_error", sweep.place), sweep.colour,
                       sweep.name);
      } else {
        const bool has_both_signs =
            ranges[i].low < -0.05 * ranges[i].high && ranges[i].high > -0.05 * ranges[i].low;
        figure.panels.push_back(view.map_panel(sweep.titled(title), values,
                                               has_both_signs ? plot::Image::centred_on_zero
                                                              : plot::Image::sequential));
      }
    }
    if (view.rank() == 1) {
      figure.panels.push_back(std::move(curves));
    }
  }
}

void lift_pen_at_seams(const ResultFile& result, const std::vector<std::int64_t>& variables,
                       plot::Series& series) {
  const std::vector<std::string> circles = split(result.text("circles"), ' ');
  const std::array coordinates{&series.x, &series.y, &series.z};
  for (std::size_t i = 0; i < variables.size() && !result.text("circles").empty(); ++i) {
    const double circle = plain_number(circles.at(variables[i])).value_or(NAN);
    const std::vector<double>& own = *coordinates.at(i);
    for (std::size_t k = own.size(); k-- > 1 && circle > 0;) {
      const bool jumps = std::abs(own[k] - own[k - 1]) > circle / 2;
      for (std::vector<double>* values :
           std::span(coordinates).first(jumps ? variables.size() : 0)) {
        values->insert(values->begin() + static_cast<std::ptrdiff_t>(k), NAN);
      }
    }
  }
}

void wrap_series(const ResultFile& result, std::int64_t x, std::int64_t y, plot::Series& series) {
  if (result.text("circles").empty()) {
    return;
  }
  const std::vector<std::string> circles = split(result.text("circles"), ' ');
  const double offset = stepper_of(result).iterates ? 0 : 0.5;
  std::array<std::vector<double>, 2> wrapped;
  std::array<double, 2> turns{};
  for (std::size_t k = 0; k < series.x.size(); ++k) {
    std::array point{series.x[k], series.y[k]};
    const std::array before = turns;
    for (const int axis : {0, 1}) {
      const double circle = plain_number(circles.at(axis == 0 ? x : y)).value_or(NAN);
      turns.at(axis) = circle > 0 ? std::floor(point.at(axis) / circle + offset) : 0;
      point.at(axis) -= turns.at(axis) * circle;
    }
    for (const int axis : {0, 1}) {
      wrapped.at(axis).insert(wrapped.at(axis).end(), turns != before ? 1 : 0, NAN);
      wrapped.at(axis).push_back(point.at(axis));
    }
  }
  series.x = std::move(wrapped[0]);
  series.y = std::move(wrapped[1]);
}

} // namespace shoal
