#include "host/present/arrays.hpp"

#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/model/members.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

class ArrayPainter {
public:
  ArrayPainter(const View& view, const NameGroup& group, const std::string& axis)
      : array_(group.array) {
    const ResultFile& result = view.result();
    const std::string dataset = axis == "output" ? "outputs" : "state";
    const std::int64_t samples = result.info("time").size();
    const std::int64_t stride = (samples + 1999) / 2000;
    const std::int64_t count = (samples - 1) / stride + 1;
    const Selection part{samples - 1 - (count - 1) * stride, count, stride};
    times_ = result.read("time", {part});
    const std::vector<std::string> names = result.labels(axis);
    const std::int64_t path = view.indices("path", 1)[0];
    for (const std::int64_t place : group.places) {
      subscripts_.push_back(subscripts_of(names[place]).value());
      courses_.push_back(view.read_along(dataset, {{"path", path}, {axis, place}}, "time", part));
    }
  }

  [[nodiscard]] std::vector<plot::Panel> panels() const {
    std::vector<plot::Panel> all{curves(), is_lattice() ? lattice() : profile()};
    if (has_even_times()) {
      all.insert(all.begin(), space_and_time());
    }
    return all;
  }

private:
  [[nodiscard]] int size() const { return static_cast<int>(courses_.size()); }
  [[nodiscard]] int extent(int position) const {
    return subscripts_.back()[position] - subscripts_[0][position] + 1;
  }
  [[nodiscard]] bool is_row() const { return subscripts_[0].size() == 1 && extent(0) == size(); }
  [[nodiscard]] bool is_lattice() const {
    return subscripts_[0].size() == 2 && extent(0) * extent(1) == size() &&
           std::ranges::all_of(subscripts_, [&](const Subscripts& own) {
             return own[1] >= subscripts_[0][1] && own[1] <= subscripts_.back()[1];
           });
  }
  [[nodiscard]] bool has_even_times() const {
    const double step = (times_.back() - times_[0]) / static_cast<double>(times_.size() - 1);
    for (std::size_t k = 1; k < times_.size(); ++k) {
      if (std::abs(times_[k] - times_[k - 1] - step) > step / 2) {
        return false;
      }
    }
    return times_.size() > 2;
  }
  [[nodiscard]] std::string member_label() const { return is_row() ? "i" : "member, in order"; }
  [[nodiscard]] std::string value_label() const { return is_row() ? array_ + "[i]" : array_; }
  [[nodiscard]] std::string end_title() const { return fmt::format("at t = {:g}", times_.back()); }

  static std::vector<double> counting(int first, int count) {
    std::vector<double> numbers(count);
    std::iota(numbers.begin(), numbers.end(), first);
    return numbers;
  }
  [[nodiscard]] std::vector<double> members() const {
    return counting(is_row() ? subscripts_[0][0] : 1, size());
  }
  [[nodiscard]] std::vector<double> last_values() const {
    std::vector<double> values;
    values.reserve(courses_.size());
    for (const std::vector<double>& course : courses_) {
      values.push_back(course.back());
    }
    return values;
  }

  static plot::Axis around(const std::string& label, const std::vector<double>& centres) {
    const double half = centres.size() > 1 ? (centres[1] - centres[0]) / 2 : 0.5;
    return {label, false, centres[0] - half, centres.back() + half};
  }

  [[nodiscard]] plot::Panel map(const std::string& title, const plot::Axis& x, const plot::Axis& y,
                                std::size_t columns, std::vector<double> values) const {
    const bool has_both_signs = std::ranges::any_of(values, [](double v) { return v < 0; }) &&
                                std::ranges::any_of(values, [](double v) { return v > 0; });
    const auto rows = static_cast<int>(values.size() / columns);
    plot::Image image{has_both_signs ? plot::Image::centred_on_zero : plot::Image::sequential,
                      static_cast<int>(columns), rows, std::move(values)};
    image.quantity = title;
    return {title, x, y, std::move(image)};
  }

  [[nodiscard]] plot::Panel space_and_time() const {
    std::vector<double> values;
    for (std::size_t k = 0; k < times_.size(); ++k) {
      for (const std::vector<double>& course : courses_) {
        values.push_back(course[k]);
      }
    }
    plot::Panel panel = map(value_label(), around("t", times_), around(member_label(), members()),
                            times_.size(), std::move(values));
    panel.image->x = times_;
    panel.image->y = members();
    return panel;
  }

  [[nodiscard]] plot::Panel lattice() const {
    const std::vector<double> first = counting(subscripts_[0][0], extent(0));
    return map(array_ + "[i,j] " + end_title(), around("i", first),
               around("j", counting(subscripts_[0][1], extent(1))), first.size(), last_values());
  }

  [[nodiscard]] plot::Panel profile() const {
    return {.title = end_title(),
            .x = {member_label()},
            .y = {value_label()},
            .series = {{plot::Series::points,
                        members(),
                        last_values(),
                        {},
                        plot::blue,
                        "",
                        size() > 60 ? 1.0 : 1.8}}};
  }

  /// Every member is drawn faintly, under the first and the mean.
  [[nodiscard]] plot::Panel curves() const {
    plot::Panel panel{"", {"t"}, {value_label()}};
    plot::Series all{plot::Series::line, {}, {}, {}, plot::rgb(0xb8c2cc), "all members", 0.3};
    std::vector<double> mean(times_.size());
    for (const std::vector<double>& course : courses_) {
      all.x = times_;
      all.y = course;
      panel.series.push_back(all);
      all.label.clear();
      std::ranges::transform(mean, course, mean.begin(),
                             [&](double sum, double value) { return sum + value / size(); });
    }
    panel.series.push_back({plot::Series::line,
                            times_,
                            courses_[0],
                            {},
                            plot::blue,
                            member_name(array_, subscripts_[0]),
                            0.8});
    panel.series.push_back({plot::Series::line, times_, mean, {}, plot::black, "mean", 1.0});
    return panel;
  }

  std::string array_;
  std::vector<double> times_;
  std::vector<Subscripts> subscripts_;
  std::vector<std::vector<double>> courses_;
};

} // namespace

std::vector<NameGroup> group_names(const std::vector<std::string>& names) {
  std::vector<NameGroup> groups;
  std::map<std::pair<std::string, std::size_t>, std::size_t> numbers;
  for (std::int64_t place = 0; place < std::ssize(names); ++place) {
    const std::optional<Subscripts> subscripts = subscripts_of(names[place]);
    const std::string array = subscripts ? array_of(names[place]) : names[place];
    const auto [entry, is_new] =
        numbers.try_emplace({array, subscripts ? subscripts->size() : 0}, groups.size());
    (is_new ? groups.emplace_back(NameGroup{array, {}}) : groups[entry->second])
        .places.push_back(place);
  }
  for (NameGroup& group : groups) {
    std::ranges::sort(group.places, {},
                      [&](std::int64_t place) { return subscripts_of(names[place]); });
  }
  return groups;
}

std::string values_by_name(const std::vector<std::string>& names, std::span<const double> values,
                           int digits) {
  std::vector<std::string> parts(names.size());
  for (const NameGroup& group : group_names(names)) {
    Interval range;
    double mean = 0;
    for (const std::int64_t place : group.places) {
      parts[place] =
          group.is_long() ? "" : fmt::format("{} = {:.{}g}", names[place], values[place], digits);
      range.add(values[place]);
      mean += values[place] / static_cast<double>(group.places.size());
    }
    if (const std::int64_t first = group.places[0]; group.is_long()) {
      parts[first] = fmt::format("{} to {} ", names[first], names[group.places.back()]) +
                     (std::isnan(mean) ? "= nan"
                                       : fmt::format("between {:.5g} and {:.5g} (mean {:.{}g})",
                                                     range.low, range.high, mean, digits));
    }
  }
  std::erase(parts, "");
  return join(parts);
}

std::vector<plot::Panel> array_panels(const View& view, const NameGroup& group,
                                      const std::string& axis) {
  return ArrayPainter(view, group, axis).panels();
}

} // namespace shoal
