#include "host/analysis/equilibria/box.hpp"

#include "host/base/text.hpp"
#include "host/model/parser.hpp"
#include "kernels/math/exponential.hpp"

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

/// Multiples of the roots of primes fill the unit cube evenly (Richtmyer's sequence).
class EvenPoints {
public:
  explicit EvenPoints(std::size_t dimensions) {
    for (int number = 2; primes_.size() < dimensions; ++number) {
      if (std::ranges::none_of(primes_, [&](int prime) { return number % prime == 0; })) {
        primes_.push_back(number);
      }
    }
  }

  [[nodiscard]] double operator()(std::int64_t point, std::size_t dimension) const {
    return std::fmod(static_cast<double>(point) * std::sqrt(primes_[dimension]), 1.0);
  }

private:
  std::vector<int> primes_;
};

} // namespace

BoxSettings::BoxSettings(Settings& settings)
    : within(settings.parsed(
          {"within", "VAR=A:B",
           "Where to look (default: ten times the start, and more thinly beyond)", true},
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

Box BoxSettings::box(const Setup& setup) const {
  const Model& model = setup.model;
  CellValues values(model, setup.grid, setup.spread_cells(4096));
  Box box;
  for (int i = 0; i < model.size(); ++i) {
    const auto [least, most] = std::ranges::minmax(values.start(i).values);
    const double reach = 10 * std::max({-least, most, 1.0});
    const Extra& lower = bounds[2 * i];
    const Extra& upper = bounds[2 * i + 1];
    box.ends.push_back(lower ? std::ranges::min(values(lower.fixed_node(model)).values) : -reach);
    box.limits.push_back(lower ? box.ends.back() : -INFINITY);
    box.ends.push_back(upper ? std::ranges::max(values(upper.fixed_node(model)).values) : reach);
    box.limits.push_back(upper ? box.ends.back() : INFINITY);
    if (model.variables[i].lead == i) {
      const double circle = std::ranges::max(values(model.variables[i].circle).values);
      box.limits[2 * i] = box.ends[2 * i] = model.is_map() ? 0 : -circle / 2;
      box.limits[2 * i + 1] = box.ends[2 * i + 1] = box.ends[2 * i] + circle;
    }
  }
  box.kept = box.limits;
  const std::vector<double> bounded = box.limits;
  for (const auto& given : within.in_all_layers()) {
    const auto& [name, low, high] = *given;
    const auto i = index_of(model.variables, name);
    if (!i) {
      throw InputError(given.text.place,
                       fmt::format("the model has no variable '{}'.{}", printable(name),
                                   suggest(name, names_of(model.variables))));
    }
    box.is_unrolled.insert(*i);
    box.ends[2 * *i] = box.kept[2 * *i] = low;
    box.ends[2 * *i + 1] = box.kept[2 * *i + 1] = high;
    // A model's own range was chosen for its default parameters, so the search looks beyond it.
    // If the range excludes one sign, that holds for all parameters.
    const bool is_firm = given.layer >= Layer::config_file;
    if (is_firm) {
      box.is_chosen.insert(*i);
    }
    box.limits[2 * *i] = is_firm || low >= 0 ? low : std::min(low, bounded[2 * *i]);
    box.limits[2 * *i + 1] = is_firm || high <= 0 ? high : std::max(high, bounded[2 * *i + 1]);
  }
  box.is_from_user = std::ssize(box.is_chosen) == model.size();
  std::vector<std::string> texts;
  texts.reserve(model.size());
  for (int i = 0; i < model.size(); ++i) {
    texts.push_back(
        fmt::format("{}={}:{}", model.variables[i].name, box.ends[2 * i], box.ends[2 * i + 1]));
  }
  within.record(texts);
  return box;
}

std::vector<double> starts_in(const std::vector<double>& box, std::int64_t count) {
  const EvenPoints unit(box.size() / 2);
  std::vector<double> starts;
  for (std::int64_t k = 0; k < count; ++k) {
    for (std::size_t i = 0; i < box.size() / 2; ++i) {
      const double low = box[2 * i];
      const double high = box[2 * i + 1];
      const double even = low + (high - low) * unit(k / 2 + 1, i);
      const double zero = std::clamp(0.0, low, high);
      const double share = (even - zero) / (even < zero ? zero - low : high - zero);
      starts.push_back(k % 2 == 0 ? even : zero + (even - zero) * std::abs(share * share * share));
    }
  }
  return starts;
}

std::vector<WideStart> wide_starts(const Box& box, std::int64_t count, double decades) {
  const int n = box.size();
  const EvenPoints unit(box.ends.size());
  std::vector<WideStart> starts;
  // The factors rise with k, so that the lanes of a vector need about as many iterations. They
  // crowd near 1, since the exponent is the square of k's share.
  const auto add = [&](WideStart::Kind kind, std::int64_t size, double last_exponent) {
    for (std::int64_t k = 1; k <= size; ++k) {
      const double share = static_cast<double>(k) / static_cast<double>(size);
      const double exponent = last_exponent * share * share;
      WideStart start{kind, {}, std::min(kernel::pow(10.0, exponent), 1.0)};
      for (int i = 0; i < n; ++i) {
        const double even = box.ends[2 * i] + box.width(i) * unit(k, i);
        const double zero = std::clamp(0.0, box.ends[2 * i], box.ends[2 * i + 1]);
        // In every third start, each variable has a scale of its own.
        const double own = n > 1 && k % 3 == 0 ? unit(k, n + i) : 1;
        const double scaled = zero + (even - zero) * kernel::pow(10.0, exponent * own);
        const bool is_allowed = scaled >= box.limits[2 * i] && scaled <= box.limits[2 * i + 1];
        start.point.push_back(kind == WideStart::origin                      ? zero
                              : kind == WideStart::near_start || !is_allowed ? even
                                                                             : scaled);
      }
      starts.push_back(std::move(start));
    }
  };
  add(WideStart::outward, count / 2, decades);
  add(WideStart::near_zero, count * 3 / 8, -decades);
  // Around a point other than zero, only half as many digits can tell two roots apart.
  add(WideStart::near_start, count - 1 - std::ssize(starts), -decades / 2);
  add(WideStart::origin, 1, -decades);
  return starts;
}

} // namespace shoal
