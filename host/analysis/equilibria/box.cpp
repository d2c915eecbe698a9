#include "host/analysis/equilibria/box.hpp"

#include "host/base/text.hpp"
#include "host/model/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace shoal {
namespace {

BoxSettings::Range parse_range(const Located& text) {
  const auto [name, value] = parse_assignment(text, "VAR=A:B");
  const std::vector<std::string> ends = split(value.text, ':');
  if (ends.size() != 2) {
    throw InputError(text.place, fmt::format("give both ends, as in {}=0:1.", printable(name)));
  }
  const double low = parse_number({ends[0], text.place});
  const double high = parse_number({ends[1], text.place});
  if (low >= high) {
    throw InputError(text.place, "the range is empty. Give the lower end first.");
  }
  return {name, low, high};
}

} // namespace

BoxSettings::BoxSettings(Settings& settings)
    : within(settings.parsed({"within", "VAR=A:B",
                              "Where to look (default: ten times the start, on both sides of zero)",
                              true},
                             parse_range)) {}

void BoxSettings::lift_bounds(ModelSource& source) {
  const Model model = build_model(source);
  bounds.resize(2 * model.variables.size());
  for (const Bound& bound : std::exchange(source.bounds, {})) {
    const int i = index_of(model.variables, bound.variable).value();
    bounds[2 * i] = bound.lower ? Extra(source, *bound.lower) : Extra();
    bounds[2 * i + 1] = bound.upper ? Extra(source, *bound.upper) : Extra();
  }
}

std::vector<double> BoxSettings::box(const Setup& setup) const {
  const Model& model = setup.model;
  CellValues values(model, setup.grid, setup.spread_cells(4096));
  std::vector<double> box;
  for (int i = 0; i < model.size(); ++i) {
    const auto [least, most] = std::ranges::minmax(values.start(i).values);
    const double reach = 10 * std::max({-least, most, 1.0});
    const Extra& lower = bounds[2 * i];
    const Extra& upper = bounds[2 * i + 1];
    box.push_back(lower ? std::ranges::min(values(lower.fixed_node(model)).values) : -reach);
    box.push_back(upper ? std::ranges::max(values(upper.fixed_node(model)).values) : reach);
  }
  for (const auto& given : within.in_all_layers()) {
    const auto& [name, low, high] = *given;
    const auto i = index_of(model.variables, name);
    if (!i) {
      throw InputError(given.text.place,
                       fmt::format("the model has no variable '{}'.{}", printable(name),
                                   suggest(name, names_of(model.variables))));
    }
    box[2 * *i] = low;
    box[2 * *i + 1] = high;
  }
  std::vector<std::string> texts;
  texts.reserve(model.size());
  for (int i = 0; i < model.size(); ++i) {
    texts.push_back(fmt::format("{}={}:{}", model.variables[i].name, box[2 * i], box[2 * i + 1]));
  }
  within.record(texts);
  return box;
}

/// Multiples of the roots of primes fill a box evenly (Richtmyer's sequence).
std::vector<double> starts_in(const std::vector<double>& box, std::int64_t count) {
  std::vector<int> primes;
  for (int number = 2; 2 * primes.size() < box.size(); ++number) {
    if (std::ranges::none_of(primes, [&](int prime) { return number % prime == 0; })) {
      primes.push_back(number);
    }
  }
  std::vector<double> starts;
  for (std::int64_t k = 0; k < count; ++k) {
    const std::int64_t turn = k / 2 + 1;
    for (std::size_t i = 0; i < primes.size(); ++i) {
      const double low = box[2 * i];
      const double high = box[2 * i + 1];
      const double even =
          low + (high - low) * std::fmod(static_cast<double>(turn) * std::sqrt(primes[i]), 1.0);
      const double zero = std::clamp(0.0, low, high);
      const double share = (even - zero) / (even < zero ? zero - low : high - zero);
      starts.push_back(k % 2 == 0 ? even : zero + (even - zero) * std::abs(share * share * share));
    }
  }
  return starts;
}

} // namespace shoal
