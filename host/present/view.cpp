#include "host/present/view.hpp"

#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/io/plot/ticks.hpp"
#include "host/study/parse.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <ranges>
#include <utility>

namespace shoal {

View::View(const ResultFile& result, const std::vector<Located>& selects) : result_(result) {
  for (const Located& select : selects) {
    const auto [name, value] = parse_assignment(select, "AXIS=VALUE");
    const std::string axis = axis_named(result, {name, select.place});
    selected_[axis] = index_on_axis(result, axis, value);
  }
  show_among(result.grid_axes());
}

View View::at(const std::string& axis, std::int64_t index) const {
  View narrower = *this;
  narrower.selected_[axis] = index;
  narrower.show_among(result_.grid_axes());
  return narrower;
}

void View::prefer(const std::vector<std::string>& axes) {
  preferred_ = axes;
  show_among(result_.grid_axes());
}

void View::show_only(const std::vector<std::string>& axes) {
  held_ = selected_;
  shown_.clear();
  std::ranges::for_each(axes, [&](const std::string& axis) { show(axis); });
}

void View::show_among(const std::vector<std::string>& axes) {
  std::vector<std::string> open = axes;
  std::erase_if(open, [&](const std::string& axis) { // See draws() and sweeps().
    const DatasetInfo& info = result_.info(axis);
    return info.design == draws_design || (info.is_text && info.design.empty());
  });
  // Of more than two, an axis with a few values is the one to leave out, since it can have panels.
  std::vector<std::string> ranked = open;
  std::ranges::stable_sort(ranked, {}, [&](const std::string& axis) {
    return std::ranges::count(preferred_, axis) > 0 ? 0 : result_.info(axis).size() > 6 ? 1 : 2;
  });
  show_only(ranked);
  std::ranges::sort(shown_, {},
                    [&](const std::string& axis) { return std::ranges::find(open, axis); });
  for (const std::string& axis : open) {
    if (std::ranges::count(shown_, axis) == 0) {
      hold(axis, result_.info(axis).size() / 2);
    }
  }
}

void View::hold_shown() {
  for (const std::string& axis : std::exchange(shown_, {})) {
    hold(axis, result_.info(axis).size() / 2);
  }
}

const DatasetInfo* View::draws() const {
  const DatasetInfo* axis = result_.design_axis(draws_design);
  return axis != nullptr && !held_.contains(axis->name) ? axis : nullptr;
}

std::optional<std::int64_t> View::held(const std::string& axis) const {
  return held_.contains(axis) ? std::optional(held_.at(axis)) : std::nullopt;
}

std::string View::case_name(const std::string& axis, std::int64_t index) const {
  const DatasetInfo& info = result_.info(axis);
  if (info.is_text) {
    return result_.label(axis, index);
  }
  std::vector<std::string> values;
  for (const std::string& factor : info.factors) {
    values.push_back(result_.info(factor).stands_for + " = " +
                     plot::typeset(result_.read(factor, index, 1)[0], 6));
  }
  return join(values);
}

void View::show(const std::string& axis) {
  if (rank() < 2 && !held_.contains(axis) && result_.info(axis).size() > 1) {
    shown_.push_back(axis);
  }
}

std::int64_t View::hold(const std::string& axis, std::int64_t index) {
  return held_.try_emplace(axis, index).first->second;
}

std::vector<std::int64_t> View::indices(const std::string& axis, std::int64_t most) const {
  std::vector<std::int64_t> all(held_.contains(axis) ? 1
                                                     : std::min(result_.info(axis).size(), most));
  std::iota(all.begin(), all.end(), held_.contains(axis) ? held_.at(axis) : 0);
  return all;
}

std::vector<View::Sweep> View::sweeps() const {
  if (!result_.has("hysteresis") || held_.contains("direction")) {
    return {{}};
  }
  std::vector<Sweep> all;
  for (const std::string& name : result_.labels("direction")) {
    all.push_back({{{"direction", std::ssize(all)}}, name, plot::distinct(all.size())});
  }
  return all;
}

std::string View::legend_label(const std::string& axis, std::int64_t index) const {
  const DatasetInfo& info = result_.info(axis);
  if (info.is_text || is_cases(axis)) {
    return case_name(axis, index);
  }
  // A value that nobody typed, such as 4/11, gets the digits that tell it from its neighbours.
  const std::string full = label(axis, index);
  const double value = result_.read(axis, index, 1)[0];
  const double gap =
      info.size() == 1 ? 0 : std::abs(value - result_.read(axis, index > 0 ? index - 1 : 1, 1)[0]);
  const bool is_typed = plot::typeset(value, 6) == plot::typeset(value, 12);
  return is_typed || !info.design.empty() || gap < 0.01 * std::abs(value)
             ? full
             : full.substr(0, full.rfind(' ') + 1) + plot::typeset(value, 4);
}

std::string View::label(const std::string& axis, std::int64_t index) const {
  const DatasetInfo& info = result_.info(axis);
  if (!info.design.empty()) {
    return info.is_text ? case_name(axis, index)
                        : fmt::format("{} {} ({})", axis, index, case_name(axis, index));
  }
  const bool is_start = info.description == axis + " at the start";
  return (is_start ? axis + "(0)" : axis) + " = " +
         (info.is_text ? result_.label(axis, index)
                       : plot::typeset(result_.read(axis, index, 1)[0], 6));
}

std::int64_t View::cell(const std::vector<std::int64_t>& shown) const {
  std::int64_t cell = 0;
  for (auto next = shown.begin(); const std::string& axis : result_.grid_axes()) {
    cell = cell * result_.info(axis).size() +
           (held_.contains(axis) ? held_.at(axis) : *next++ * part_of(axis).stride);
  }
  return cell;
}

std::string View::held_text(const std::set<std::string>& but) const {
  std::vector<std::string> parts;
  for (const auto& [axis, index] : held_) {
    if (!but.contains(axis) && (result_.info(axis).size() > 1 || axis == "time" ||
                                std::ranges::count(result_.grid_axes(), axis) > 0)) {
      parts.push_back(label(axis, index));
    }
  }
  return join(parts);
}

Selection View::part_of(const std::string& axis) const {
  const std::int64_t size = result_.info(axis).size();
  if (result_.info(axis).design == draws_design) {
    // The first draws are as even a sample as all are.
    return {0, std::min<std::int64_t>(size, rank() == 0 ? 4096 : rank() == 1 ? 1024 : 128)};
  }
  const std::int64_t most = draws() != nullptr ? (rank() == 2 ? 200 : 2000)
                            : rank() == 2      ? 2000
                                               : 2'000'001;
  const std::int64_t stride = (size + most - 1) / most;
  return {0, (size + stride - 1) / stride, stride};
}

std::vector<double> View::read(const std::string& dataset, const Indices& at) const {
  return read_along(dataset, at, "", {});
}

std::vector<double> View::read_along(const std::string& dataset, const Indices& at,
                                     const std::string& along, Selection part) const {
  std::vector<Selection> box;
  for (const std::string& axis : result_.info(dataset).axes) {
    box.push_back(axis == along                                       ? part
                  : at.contains(axis)                                 ? Selection{at.at(axis)}
                  : held_.contains(axis)                              ? Selection{held_.at(axis)}
                  : axis == "direction" && result_.info(axis).is_text ? Selection{0}
                                                                      : part_of(axis));
  }
  return result_.read(dataset, box);
}

std::vector<double> View::coordinates(const std::string& axis) const {
  const Selection part = part_of(axis);
  if (is_cases(axis)) {
    return Sequence(part.count,
                    [&](std::int64_t k) { return static_cast<double>(k * part.stride); })
        .list();
  }
  return result_.read(axis, {part});
}

} // namespace shoal
