#include "host/present/axes.hpp"

#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/model/parser.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// A grid's axis describes itself by the name that it sets, even where it had to take another.
bool describes(const DatasetInfo& info, const std::string& name) {
  return info.description == name || info.description == name + " at the start";
}

} // namespace

const DatasetInfo* dataset_that_sets(const ResultFile& result, const std::string& name) {
  for (const DatasetInfo& info : result.datasets()) {
    const bool is_on_grid = std::ranges::count(result.grid_axes(), info.name) > 0;
    if (!name.empty() && (info.stands_for == name || (is_on_grid && describes(info, name)))) {
      return &info;
    }
  }
  return nullptr;
}

std::optional<std::string> find_axis(const ResultFile& result, const std::string& name) {
  const std::string own = name == "t" ? "time" : name;
  if (result.has(own) && result.info(own).is_axis) {
    return own;
  }
  const DatasetInfo* setter = dataset_that_sets(result, name);
  return setter != nullptr && setter->is_axis ? std::optional(setter->name) : std::nullopt;
}

std::string axis_named(const ResultFile& result, const Located& name) {
  const std::string own = trim(name.text);
  if (const std::optional<std::string> axis = find_axis(result, own)) {
    return *axis;
  }
  std::vector<std::string> axes;
  for (const DatasetInfo& info : result.datasets()) {
    axes.insert(axes.end(), info.is_axis ? 1 : 0, info.name);
  }
  const DatasetInfo* factor = dataset_that_sets(result, own);
  throw InputError(
      name.place,
      fmt::format("'{}' is not an axis.{}{}", printable(own),
                  factor != nullptr ? fmt::format(" It varies along {}.", factor->axes.at(0))
                  : result.has(own) ? fmt::format(" Did you mean --dataset {}?", own)
                                    : "",
                  list_of_choices(factor != nullptr || result.has(own) ? "" : own, axes)));
}

std::int64_t index_on_axis(const ResultFile& result, const std::string& axis,
                           const Located& value) {
  if (result.info(axis).is_text) {
    const std::vector<std::string> labels = result.labels(axis);
    const auto found = std::ranges::find(labels, value.text);
    if (found == labels.end()) {
      throw InputError(value.place,
                       fmt::format("there is no {} '{}'.{}", axis, printable(value.text),
                                   list_of_choices(value.text, labels)));
    }
    return found - labels.begin();
  }
  const double wanted = parse_number(value);
  const std::vector<double> values = result.read(axis);
  return std::ranges::min_element(values, {}, [&](double v) { return std::abs(v - wanted); }) -
         values.begin();
}

std::int64_t index_within_axis(const ResultFile& result, const std::string& axis,
                               const Located& value) {
  if (!result.info(axis).is_text) {
    const Interval range = Interval::of(result.read(axis));
    const double slack = std::max(range.width() / 100, 1e-5 * std::abs(range.high));
    if (const double wanted = parse_number(value);
        wanted < range.low - slack || wanted > range.high + slack) {
      throw InputError(value.place,
                       fmt::format("{} runs from {:g} to {:g}, and does not reach {:g}.", axis,
                                   range.low, range.high, wanted));
    }
  }
  return index_on_axis(result, axis, value);
}

std::vector<std::int64_t> spread_indices(std::int64_t size, std::int64_t most) {
  const std::int64_t count = std::min(size, most);
  std::vector<std::int64_t> indices(count);
  for (std::int64_t i = 1; i < count; ++i) {
    indices[i] = i * (size - 1) / (count - 1);
  }
  return indices;
}

std::string axis_label(const DatasetInfo& info) {
  const bool is_in_model = !info.stands_for.empty() || describes(info, info.name) ||
                           info.description.find(' ') == std::string::npos;
  return info.name == "time"                                 ? "t"
         : info.name == "omega" && !describes(info, "omega") ? "angular frequency ω"
         : is_in_model && !info.description.empty()          ? info.description
                                                             : spaced(info.name);
}

} // namespace shoal
