#include "host/present/overlay.hpp"

#include "host/io/plot/colours.hpp"
#include "host/io/plot/reshape.hpp"
#include "host/present/panel_groups.hpp"
#include "host/present/styles.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <utility>

namespace shoal {
namespace {

using plot::Series;

plot::Colour colour_of_curve(std::size_t i, std::size_t count) {
  return std::cmp_less_equal(count, most_curves)
             ? plot::distinct(i)
             : plot::sequential(0.9 * static_cast<double>(i) / static_cast<double>(count - 1));
}

Series sample_of(const Series& series, plot::Colour colour, const std::string& label) {
  Series sample = series.look();
  sample.colour = colour;
  sample.label = label;
  sample.role = Series::backdrop;
  return sample;
}

bool is_sample(const Series& series) {
  return series.x.empty() && series.role == Series::backdrop;
}

bool has_image(const Member& member) {
  return member.panel->image.has_value();
}

/// Its points stand on named levels, as regimes along an axis do.
bool is_strip(const plot::Panel& panel) {
  return !panel.image && !panel.y.marks.empty() && panel.y.marks.size() == panel.series.size() &&
         std::ranges::all_of(panel.series,
                             [](const Series& s) { return s.kind == Series::points; });
}

/// Each figure gets a level, and the levels' names go to the legend.
plot::Panel merged_strips(const std::vector<Member>& members,
                          const std::vector<LabelledFigure>& figures) {
  const auto count = static_cast<double>(members.size());
  plot::Panel all{members[0].panel->title, members[0].panel->x, {"", false, -0.6, count - 0.4}};
  all.height = std::min(0.15 + 0.1 * count, 1.0);
  for (double level = 0; const auto& [k, panel] : members) {
    for (std::size_t i = 0; Series series : panel->series) {
      std::ranges::fill(series.y, level);
      series.label = panel->y.marks[i++].label;
      all.series.push_back(std::move(series));
    }
    all.y.marks.push_back({level++, figures[k].label});
  }
  return all;
}

void widen(plot::Axis& axis, const plot::Axis& other) {
  axis.logarithmic = axis.logarithmic && other.logarithmic;
  axis.low = std::isnan(other.low) ? NAN : std::min(axis.low, other.low);
  axis.high = std::isnan(other.high) ? NAN : std::max(axis.high, other.high);
}

/// A panel that is an overlay itself has its labels on samples without points. This hands them back
/// to the curves of the same colour.
void label_curves(plot::Panel& panel) {
  std::vector<Series> samples;
  std::ranges::copy_if(panel.series, std::back_inserter(samples), is_sample);
  std::erase_if(panel.series,
                [](const Series& own) { return is_sample(own) && own.kind != Series::band; });
  for (Series& series : panel.series) {
    for (const Series& sample : samples) {
      if (series.kind != Series::band && sample.kind != Series::band &&
          series.is_line() == sample.is_line() && series.colour.faded(1) == sample.colour &&
          series.role == Series::data) {
        series.label = sample.label;
      }
    }
  }
}

/// One figure over a map: in black if it has one colour, and else in its own over a paler map.
void lay_over_map(const plot::Panel& panel, const std::string& label, plot::Panel& map) {
  const bool has_colours =
      std::ranges::any_of(panel.series, [&](const Series& own) { return !own.label.empty(); });
  std::erase_if(map.series, [](const Series& own) { return own.role == Series::backdrop; });
  for (plot::Category& category : map.image.value().categories) {
    category.colour = plot::mixed(category.colour, plot::white, has_colours ? 0.7 : 0);
  }
  for (Series series : panel.series) {
    if (!has_colours && series.role < Series::guide) {
      series.colour = plot::black;
      series.label = label;
      series.size = series.is_line() ? std::max(series.size, 0.8) : series.size;
    }
    map.series.push_back(std::move(series));
  }
}

class Merger {
public:
  Merger(const std::vector<Member>& members, const std::vector<LabelledFigure>& figures)
      : members_(members), figures_(figures) {
    // Within a figure: the labels, and whether anything but colour tells them apart.
    std::map<std::string, std::tuple<Series::Kind, int, Series::Marker, bool>> looks;
    for (const Member& member : members) {
      for (const Series& series :
           has_image(member) ? std::vector<Series>() : member.panel->series) {
        if (!series.label.empty() && series.kind != Series::band && !is_common(series) &&
            looks
                .try_emplace(series.label, series.kind, series.pattern, series.marker,
                             series.is_open)
                .second) {
          labels_.push_back(series.label);
        }
        has_patterns_ = has_patterns_ ||
                        (series.role < Series::guide && series.kind == Series::dashes) ||
                        series.is_open;
      }
    }
    std::set<std::tuple<Series::Kind, int, Series::Marker, bool>> different;
    std::ranges::for_each(looks, [&](const auto& entry) { different.insert(entry.second); });
    needs_patterns_ = different.size() < looks.size();
  }

  plot::Panel merged() {
    const auto base = std::ranges::find_if(members_, has_image);
    is_over_map_ = base != members_.end();
    plot::Panel all = *(is_over_map_ ? base : members_.begin())->panel;
    if (is_over_map_) {
      plot::set_cells_on_scale(all, false, all.x.logarithmic);
      plot::set_cells_on_scale(all, true, all.y.logarithmic);
    } else {
      all.series.clear();
    }
    for (const Member& member : members_) {
      if (!has_image(member)) {
        add(member, all);
      }
      if (!is_over_map_) {
        widen(all.x, member.panel->x);
        widen(all.y, member.panel->y);
        all.title = member.panel->title == all.title ? all.title : "";
      }
    }
    std::stable_partition(all.series.begin(), all.series.end(),
                          [](const Series& s) { return s.kind == Series::band; });
    all.series.insert(all.series.end(), inner_legend_.begin(), inner_legend_.end());
    return all;
  }

private:
  /// Whether it belongs to no figure in particular.
  [[nodiscard]] bool is_common(const Series& series) const {
    return series.role == Series::backdrop ||
           (series.role == Series::guide &&
            std::ranges::all_of(members_, [&](const Member& member) {
              const std::vector<Series>& others = member.panel->series;
              return std::ranges::any_of(others,
                                         [&](const Series& s) { return same_points(s, series); }) ||
                     std::ranges::count(others, Series::guide, &Series::role) == 0;
            }));
  }

  void add(const Member& member, plot::Panel& all) {
    if (is_over_map_ && members_.size() == 2) {
      lay_over_map(*member.panel, figures_[member.k].label, all);
      return;
    }
    const plot::Colour colour = colour_of_curve(member.k, figures_.size());
    std::optional<Series> sample;
    const bool takes_common = !has_common_;
    for (Series series : member.panel->series) {
      if (is_common(series)) {
        all.series.insert(all.series.end(), takes_common ? 1 : 0, series);
        has_common_ = true;
        continue;
      }
      const auto rank = std::ranges::find(labels_, series.label) - labels_.begin();
      const bool is_band = series.kind == Series::band;
      if (needs_patterns_ && rank < std::ssize(labels_)) {
        plot::set_pattern(series, rank);
      } else if (!needs_patterns_ && !has_patterns_ && !is_band && series.size > 0.7) {
        style_as_curve(series, member.k, figures_.size());
      }
      if (!series.label.empty() && (is_band || labels_.size() > 1)) {
        inner_legend_.push_back(
            sample_of(series, plot::black.faded(is_band ? 0.2 : 1), series.label));
      }
      series.colour =
          colour.faded(is_band ? std::min(series.colour.opacity, 0.25) : series.colour.opacity);
      series.label.clear();
      if (!is_band && (!sample || (series.kind != Series::points && series.role == Series::data &&
                                   sample->kind == Series::points))) {
        sample = sample_of(series, colour, figures_[member.k].label);
      }
      all.series.push_back(std::move(series));
    }
    if (!sample || needs_patterns_ || has_patterns_) {
      const bool is_dots = sample && sample->kind == Series::points;
      sample =
          sample_of({is_dots ? Series::points : Series::line}, colour, figures_[member.k].label);
    }
    all.series.push_back(*sample);
  }

  const std::vector<Member>& members_;
  const std::vector<LabelledFigure>& figures_;
  std::vector<std::string> labels_;
  std::vector<Series> inner_legend_;
  bool has_patterns_ = false; ///< Dashes or open markers have a meaning already.
  bool needs_patterns_ = false;
  bool is_over_map_ = false;
  bool has_common_ = false;
};

plot::Panel under_label(plot::Panel panel, const std::string& label, std::size_t group) {
  if (panel.image && panel.image->quantity.empty()) {
    panel.image->quantity = panel.title;
  }
  panel.title += (panel.title.empty() || label.empty() ? "" : ", ") + label;
  panel.group = panel.group.empty() ? std::to_string(group) : panel.group;
  return panel;
}

plot::Figure without_panels(const plot::Figure& like) {
  return {like.title, like.subtitle, {}, like.columns, like.aspect};
}

plot::Figure merged(const std::vector<std::vector<Member>>& groups,
                    const std::vector<LabelledFigure>& figures) {
  plot::Figure all = without_panels(figures.at(0).figure);
  for (const std::vector<Member>& members : groups) {
    if (is_same_in_all(members) && members.size() == figures.size() && groups.size() > 1) {
      all.panels.push_back(*members[0].panel);
    } else if (std::ranges::count_if(members, has_image) > 1) {
      for (const auto& [k, panel] : members) {
        all.panels.push_back(under_label(*panel, figures[k].label, &members - groups.data()));
      }
      all.columns = static_cast<int>(std::min<std::size_t>(members.size(), 4));
    } else if (std::ranges::all_of(members, [](const Member& m) { return is_strip(*m.panel); })) {
      all.panels.push_back(merged_strips(members, figures));
    } else {
      std::ranges::for_each(members, [](const Member& member) { label_curves(*member.panel); });
      all.panels.push_back(Merger(members, figures).merged());
    }
  }
  return all;
}

} // namespace

void style_as_curve(Series& series, std::size_t i, std::size_t count) {
  series.colour = colour_of_curve(i, count).faded(series.colour.opacity);
  // Dashes would only blur a line that turns often.
  if (std::cmp_less_equal(count, most_curves) && (!series.is_line() || turns_in(series.y) <= 12)) {
    plot::set_pattern(series, i);
  }
}

plot::Figure overlaid(std::vector<LabelledFigure> figures) {
  return figures.size() == 1 ? std::move(figures[0].figure)
                             : merged(matching_panels(figures), figures);
}

plot::Figure overlaid_where_alike(std::vector<LabelledFigure> figures) {
  // A plane that another figure has the other way round is turned, and a map sets the way.
  std::vector<plot::Panel*> panels;
  for (LabelledFigure& own : figures) {
    std::ranges::for_each(own.figure.panels, [&](plot::Panel& panel) { panels.push_back(&panel); });
  }
  std::stable_partition(panels.begin(), panels.end(),
                        [](const plot::Panel* panel) { return panel->image.has_value(); });
  std::set<std::array<std::string, 3>> seen;
  for (plot::Panel* panel : panels) {
    const auto [x, y, z] = quantities_of(*panel);
    if (!seen.contains({x, y, z}) && seen.contains({y, x, z})) {
      plot::transpose(*panel);
    }
    seen.insert(quantities_of(*panel));
  }
  std::vector<std::vector<Member>> groups = matching_panels(figures);
  join_turning_points(groups);
  std::erase_if(groups, [](const std::vector<Member>& members) { return members.size() < 2; });
  plot::Figure all = merged(groups, figures);
  all.aspect = std::ranges::any_of(all.panels, [](const auto& p) { return p.image.has_value(); })
                   ? 1
                   : all.aspect;
  return all;
}

plot::Figure tiled(std::vector<LabelledFigure> figures) {
  if (figures.size() == 1) {
    return std::move(figures[0].figure);
  }
  plot::Figure all = without_panels(figures.at(0).figure);
  std::vector<std::pair<std::size_t, plot::Panel>> own; // With its figure.
  std::vector<plot::Panel> common;
  const std::vector<std::vector<Member>> groups = matching_panels(figures);
  for (const std::vector<Member>& members : groups) {
    if (groups.size() > 1 && members.size() == figures.size() && is_same_in_all(members)) {
      common.push_back(*members[0].panel);
      continue;
    }
    for (const auto& [k, panel] : members) {
      own.emplace_back(k,
                       under_label(std::move(*panel), figures[k].label, &members - groups.data()));
    }
  }
  const int count = static_cast<int>(figures.size());
  const int each = static_cast<int>((own.size() + count - 1) / count);
  if (all.columns == 1 && each > 1 && count <= 3) { // Stacks stand side by side.
    all.columns = count;
    all.aspect = 1.8;
  } else {
    std::ranges::stable_sort(own, {}, [](const auto& entry) { return entry.first; });
    const bool is_wide = all.aspect >= 2;
    all.columns = each > 1     ? (each <= 4 ? each : all.columns)
                  : is_wide    ? 1
                  : count == 4 ? 2
                  : count <= 9 ? 3
                               : 4;
    all.aspect = !is_wide ? all.aspect : all.columns > 1 ? 1.8 : std::max(all.aspect, 1.0 + count);
  }
  std::ranges::for_each(own, [&](auto& entry) { all.panels.push_back(std::move(entry.second)); });
  all.panels.insert(all.panels.end(), common.begin(), common.end());
  return all;
}

} // namespace shoal
