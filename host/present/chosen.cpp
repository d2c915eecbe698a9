#include "host/present/chosen.hpp"

#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/present/angles.hpp"
#include "host/present/designs.hpp"
#include "host/present/overlay.hpp"
#include "host/study/stepper_facts.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

using plot::Series;

constexpr std::int64_t most_points = 1 << 22;

bool is_among(const std::vector<std::string>& names, const std::string& name) {
  return std::ranges::count(names, name) > 0;
}

/// Those along which it varies in this view.
std::vector<std::string> free_axes(const View& view, const ResultExpression& expression) {
  std::vector<std::string> axes = expression.axes();
  std::erase_if(axes, [&](const std::string& axis) {
    return view.is_selected(axis) || view.result().info(axis).size() == 1;
  });
  return axes;
}

/// It only counts things of one kind, such as returns, roots or draws, which no line should join.
bool only_counts(const ResultFile& result, const std::string& axis) {
  const DatasetInfo& info = result.info(axis);
  return !info.design.empty() ||
         (info.is_whole && axis != "time" && axis != "lag" && !is_among(result.grid_axes(), axis));
}

plot::Axis axis_for(const ResultFile& result, const ResultExpression& expression) {
  const Slice* slice = expression.slice();
  return {expression.label(), slice != nullptr && result.info(slice->dataset).logarithmic};
}

/// The axis along which a curve runs: the time, or else the longest that has values.
std::optional<std::string> leading_axis(const ResultFile& result,
                                        const std::vector<std::string>& axes) {
  if (axes.empty() || is_among(axes, "time")) {
    return axes.empty() ? std::nullopt : std::optional<std::string>("time");
  }
  return std::ranges::max(axes, {}, [&](const std::string& axis) {
    const DatasetInfo& info = result.info(axis);
    return std::tuple(!info.is_text, !only_counts(result, axis), info.size());
  });
}

[[noreturn]] void refuse_as_constant(const View& view, const ResultExpression& expression) {
  throw InputError(expression.place(),
                   fmt::format("this has a single value here, so there is nothing to plot it "
                               "against. Leave out a --select, or print it with: shoal show {}",
                               view.result().path().string()));
}

/// Where an axis that has no part in the picture is held.
std::int64_t default_index(const ResultFile& result, const std::string& axis) {
  const std::int64_t size = result.info(axis).size();
  return axis == "time" ? size - 1 : is_among(result.grid_axes(), axis) ? size / 2 : 0;
}

plot::Figure map_figure(View& view, const std::vector<std::string>& axes,
                        const ResultExpression& z) {
  const ResultFile& result = view.result();
  view.show_only(axes);
  if (view.rank() < 2) {
    throw InputError(z.place(), "a map needs two axes with several values each. Leave out a "
                                "--select, or give this as --y.");
  }
  Region region{{axes[0], view.part_of(axes[0])}, {axes[1], view.part_of(axes[1])}};
  for (const std::string& axis : z.axes()) {
    if (!is_among(axes, axis)) {
      region.emplace_back(axis, Selection{view.hold(axis, default_index(result, axis))});
    }
  }
  view.insist_on_maps();
  const Slice* slice = z.slice();
  if (slice != nullptr && !result.info(slice->dataset).categories.empty()) {
    return {"",
            "",
            {view.category_panel(z.label(), z.over(region),
                                 categories_of(result.info(slice->dataset)))}};
  }
  return {"", "", {view.panel(z.label(), z.over(region))}};
}

/// "x, y" for short ones, "variance" for those of x and y, and "x" for its maxima and minima.
std::string common_label(const std::vector<std::string>& labels) {
  std::set<std::string> kinds;
  std::set<std::string> subjects;
  for (const std::string& label : labels) {
    const std::size_t of = label.find(" of ");
    kinds.insert(label.substr(0, of));
    subjects.insert(of == std::string::npos ? label : label.substr(of + 4));
  }
  return labels.size() == 1 || join(labels).size() <= 18 ? join(labels)
         : kinds.size() == 1                             ? *kinds.begin()
         : subjects.size() == 1                          ? *subjects.begin()
                                                         : "value";
}

/// Whether a linear axis would flatten most of the values.
bool spans_many_decades(const plot::Panel& panel) {
  std::vector<double> values;
  for (const Series& series : panel.series) {
    std::ranges::copy_if(series.y, std::back_inserter(values), [&](double y) {
      return series.is_line() && series.role == Series::data && std::isfinite(y);
    });
  }
  const Interval range = Interval::of(values);
  return spans_decades(values) && 2 * std::ranges::count_if(values, [&](double y) {
                                    return y < range.high / 100;
                                  }) > std::ssize(values);
}

class Curves {
public:
  Curves(View& view, ResultExpression x, const Chosen& chosen)
      : view_(view), result_(view.result()), x_(std::move(x)), chosen_(chosen) {
    std::vector<std::string> all = x_.axes();
    for (const ResultExpression& other : others()) {
      std::ranges::copy_if(other.axes(), std::back_inserter(all),
                           [&](const std::string& axis) { return !is_among(all, axis); });
    }
    const std::vector<std::string> of_x = free_axes(view, x_);
    const std::optional<std::string> leading = leading_axis(result_, of_x);
    if (!leading &&
        !std::ranges::any_of(x_.axes(), [&](const auto& a) { return view.is_selected(a); })) {
      refuse_as_constant(view, x_);
    }
    view.show_only({});
    along_ = leading.value_or("");
    for (const std::string& axis : all) {
      const DatasetInfo& info = result_.info(axis);
      const bool is_tally = only_counts(result_, axis) && !view.is_cases(axis);
      if (view.is_selected(axis) || info.size() == 1) {
        held_.emplace_back(axis, Selection{view.hold(axis, 0)});
      } else if (axis == along_) {
        continue;
      } else if (axis == "path" && along_ == "time") {
        paths_ = std::min<std::int64_t>(info.size(), 20);
      } else if (!is_tally && axis != "time" && (info.size() <= most_curves || along_ == "time") &&
                 curves_ * std::min(info.size(), most_curves) <= 2 * most_curves) {
        by_.push_back(axis);
        curves_ *= std::min(info.size(), most_curves);
      } else if (is_tally || (is_among(of_x, axis) && along_ != "time")) {
        pooled_.push_back(axis);
      } else {
        held_.emplace_back(axis, Selection{view.hold(axis, default_index(result_, axis))});
      }
    }
    // Colours go to the axis with the most values, and dashes to the next.
    std::ranges::stable_sort(by_, std::greater(),
                             [&](const auto& axis) { return result_.info(axis).size(); });
  }

  plot::Figure figure() {
    plot::Figure figure = nested(held_, by_);
    figure.aspect = chosen_.z ? 1.1 : x_.label() == "t" ? 2.2 : x_.axis() != nullptr ? 1.45 : 1.15;
    figure.columns = figure.aspect > 2 ? 1 : 3;
    figure.subtitle = note_;
    if (std::ranges::all_of(figure.panels.at(0).series,
                            [](const Series& own) { return Interval::of(own.y).empty(); })) {
      throw InputError(chosen_.y[0].place(),
                       "this has no value anywhere. Check for a root or a logarithm of a "
                       "negative number, and see `shoal show` for cells that failed.");
    }
    return figure;
  }

private:
  [[nodiscard]] std::vector<ResultExpression> others() const {
    std::vector<ResultExpression> all = chosen_.y;
    if (chosen_.z) {
      all.push_back(*chosen_.z);
    }
    return all;
  }

  plot::Figure nested(const Region& place, std::span<const std::string> by) {
    if (by.empty()) {
      return {"", "", {panel(place)}};
    }
    const std::int64_t size = result_.info(by[0]).size();
    note_ =
        size > most_curves ? fmt::format("{} of {} values of {}", most_curves, size, by[0]) : note_;
    std::vector<LabelledFigure> figures;
    for (const std::int64_t index : spread_indices(size, most_curves)) {
      Region own = place;
      own.emplace_back(by[0], Selection{index});
      figures.push_back({view_.legend_label(by[0], index), nested(own, by.subspan(1))});
    }
    return overlaid(std::move(figures));
  }

  /// Every point of the curve, since a stride could alias a cycle. If they are too many, the last.
  Region with_points(Region region) {
    std::int64_t room = most_points / paths_ / curves_;
    std::vector<std::string> axes = pooled_;
    axes.insert(axes.begin(), along_.empty() ? 0 : 1, along_);
    for (const std::string& axis : axes) {
      const std::int64_t size = result_.info(axis).size();
      const std::int64_t count = std::clamp<std::int64_t>(room, 1, size);
      region.emplace_back(axis, Selection{axis == "time" ? size - count : 0, count});
      room /= count;
      if (count < size) {
        note_ = fmt::format("the {} {} of {} along {}", axis == "time" ? "last" : "first",
                            with_commas(count), count_of(size, "value"), axis);
      }
    }
    return region;
  }

  [[nodiscard]] Series series_of(const ResultExpression& x, const ResultExpression& y,
                                 const std::optional<ResultExpression>& z,
                                 const Region& region) const {
    Series series{.x = x.over(region), .y = y.over(region), .colour = plot::blue};
    series.z = z ? z->over(region) : std::vector<double>();
    const bool is_plane = along_ == "time" && x.axis() == nullptr;
    const bool is_scatter = along_.empty() || !pooled_.empty() || only_counts(result_, along_) ||
                            result_.info(along_).is_text;
    if (is_scatter ||
        (along_ == "time" && stepper_of(result_).iterates && (is_plane || series.x.size() > 300))) {
      series.kind = Series::points;
      for (std::size_t k = 0;
           k < series.x.size() && !along_.empty() && only_counts(result_, along_); ++k) {
        series.x[k] = std::isnan(series.y[k]) ? NAN : series.x[k]; // Records are padded with NaN.
      }
      series.size = dot_size(series.x.size());
    } else {
      series.size = along_ != "time" ? 1.2 : line_width(series.y);
    }
    const auto variable = [](const ResultExpression& own) {
      const Slice* slice = own.slice();
      return slice != nullptr && slice->at.contains("variable") ? slice->at.at("variable") : -1;
    };
    if (is_plane && !z && variable(x) >= 0 && variable(y) >= 0) {
      wrap_series(result_, variable(x), variable(y), series);
    }
    return series;
  }

  void add(plot::Panel& panel, const ResultExpression& y, const Region& region, std::size_t i,
           std::size_t count) const {
    const std::string label = chosen_.y.size() > 1 ? y.label() : "";
    for (std::int64_t path = 0; path < paths_; ++path) {
      Region own = region;
      own.insert(own.end(), paths_ > 1 ? 1 : 0, {"path", Selection{path}});
      Series series = series_of(x_, y, chosen_.z, own);
      style_as_curve(series, i, count);
      series.colour =
          paths_ > 1 && count == 1 ? plot::distinct(path % 4).faded(0.75) : series.colour;
      series.label = label;
      if (const Slice* slice = y.slice();
          slice != nullptr && x_.axis() != nullptr && series.is_line()) {
        if (const auto error = y.with(errors_of(result_, slice->dataset), slice->dataset)) {
          panel.series.push_back(error_band(series.x, series.y, error->over(own), series.colour));
        }
      }
      if (series.is_line() && !chosen_.z &&
          series.x.size() <= (along_ == "time" && stepper_of(result_).iterates ? 300 : 25)) {
        panel.series.push_back({Series::points, series.x, series.y, {}, series.colour, "", 1.6});
        panel.series.back().marker = series.marker;
      }
      panel.series.push_back(std::move(series));
    }
    const auto without_noise = [](const ResultExpression& own) {
      return own.with("deterministic", "state");
    };
    if (const auto calm = without_noise(y); calm && along_ == "time") {
      const std::optional<ResultExpression> z =
          chosen_.z ? without_noise(*chosen_.z) : std::nullopt;
      Series series = series_of(without_noise(x_).value_or(x_), *calm, z ? z : chosen_.z, region);
      panel.series.back().colour =
          count == 1 && paths_ == 1 ? under_deterministic : panel.series.back().colour;
      panel.series.push_back(as_deterministic(std::move(series)));
    }
  }

  plot::Panel panel(const Region& place) {
    const Region region = with_points(place);
    plot::Panel panel{"", axis_for(result_, x_)};
    std::vector<std::string> labels;
    const auto is_level = [&](const ResultExpression& y) {
      return !chosen_.z && chosen_.y.size() > 1 &&
             std::ranges::none_of(y.axes(), [&](const auto& axis) {
               return axis == along_ || is_among(pooled_, axis);
             });
    };
    const auto count =
        static_cast<std::size_t>(std::ranges::count_if(chosen_.y, std::not_fn(is_level)));
    if (count == 0) {
      refuse_as_constant(view_, chosen_.y[0]);
    }
    int levels = 0;
    for (const ResultExpression& y : chosen_.y) {
      if (is_level(y)) {
        panel.series.push_back(level_line(y.over(place)[0], y.label()));
        panel.series.back().colour = plot::black;
        panel.series.back().pattern = (3 + levels++) % 5;
      } else {
        add(panel, y, region, labels.size(), count);
        labels.push_back(y.label());
      }
    }
    std::stable_partition(panel.series.begin(), panel.series.end(),
                          [](const Series& own) { return own.role == Series::data; });
    panel.y = {common_label(labels), along_ != "time" && spans_many_decades(panel)};
    if (const Slice* slice = chosen_.y[0].slice(); slice != nullptr && chosen_.y.size() == 1) {
      const DatasetInfo& info = result_.info(slice->dataset);
      for (double code = 0; const std::string& name : info.categories) {
        panel.y.marks.push_back({code++, spaced(name)});
      }
      panel.y.logarithmic = panel.y.logarithmic || info.logarithmic || info.name == "power";
    }
    if (chosen_.z) {
      panel.z = axis_for(result_, *chosen_.z);
    }
    return panel;
  }

  View& view_;
  const ResultFile& result_;
  ResultExpression x_;
  const Chosen& chosen_;
  std::string along_;
  std::vector<std::string> pooled_; ///< Their points make one cloud.
  std::vector<std::string> by_;
  Region held_;
  std::int64_t paths_ = 1;
  std::int64_t curves_ = 1;
  std::string note_;
};

} // namespace

Chosen::Chosen(const ResultFile& result, const PlotRequest& request) {
  if (request.x) {
    x.emplace(result, *request.x);
  }
  for (const Located& text : request.y) {
    y.emplace_back(result, text);
  }
  if (request.z) {
    z.emplace(result, *request.z);
  }
}

bool Chosen::are_grid_axes(const ResultFile& result) const {
  const auto is_grid_axis = [&](const ResultExpression& own) {
    return own.axis() != nullptr && is_among(result.grid_axes(), own.axis()->name);
  };
  return !z && y.size() <= 1 && (!x || is_grid_axis(*x)) && std::ranges::all_of(y, is_grid_axis);
}

plot::Figure chosen_figure(View& view, const Chosen& chosen) {
  const ResultFile& result = view.result();
  const auto is_axis = [](const ResultExpression& own) { return own.axis() != nullptr; };
  if (chosen.z && (!chosen.x || is_axis(*chosen.x)) && chosen.y.size() <= 1 &&
      std::ranges::all_of(chosen.y, is_axis)) {
    std::vector<std::string> axes{chosen.x ? chosen.x->axis()->name : "",
                                  chosen.y.empty() ? "" : chosen.y[0].axis()->name};
    for (const std::string& axis : free_axes(view, *chosen.z)) {
      if (const auto open = std::ranges::find(axes, "");
          open != axes.end() && !is_among(axes, axis) && !result.info(axis).is_text) {
        *open = axis;
      }
    }
    std::erase(axes, "");
    return map_figure(view, axes, *chosen.z);
  }
  if (chosen.y.empty() || (chosen.z && !chosen.x)) {
    throw InputError(
        chosen.x ? chosen.x->place() : chosen.z.value().place(),
        fmt::format("say with {} what to plot against this.", chosen.y.empty() ? "--y" : "--x"));
  }
  if (chosen.x) {
    return Curves(view, *chosen.x, chosen).figure();
  }
  for (const ResultExpression& y : chosen.y) {
    const std::optional<std::string> axis = leading_axis(result, free_axes(view, y));
    if (axis && !result.info(*axis).is_text) {
      return Curves(view, {result, {*axis + "[]", y.place()}}, chosen).figure();
    }
  }
  refuse_as_constant(view, chosen.y[0]);
}

} // namespace shoal
