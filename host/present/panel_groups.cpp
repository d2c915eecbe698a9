#include "host/present/panel_groups.hpp"

#include <algorithm>

namespace shoal {
namespace {

std::string quantity_on(const plot::Axis& axis) {
  constexpr std::string_view start = " at the start";
  return axis.label.ends_with(start) ? axis.label.substr(0, axis.label.size() - start.size())
                                     : axis.label;
}

bool same_values(const std::vector<double>& a, const std::vector<double>& b) {
  return std::ranges::equal(
      a, b, [](double p, double q) { return p == q || (std::isnan(p) && std::isnan(q)); });
}

} // namespace

std::array<std::string, 3> quantities_of(const plot::Panel& panel) {
  return {quantity_on(panel.x), quantity_on(panel.y), panel.z ? panel.z->label : ""};
}

std::vector<std::vector<Member>> matching_panels(std::vector<LabelledFigure>& figures) {
  std::vector<std::vector<Member>> groups;
  for (std::size_t k = 0; k < figures.size(); ++k) {
    for (plot::Panel& panel : figures[k].figure.panels) {
      const auto group = std::ranges::find_if(groups, [&](const std::vector<Member>& members) {
        return members.back().k != k && quantities_of(*members[0].panel) == quantities_of(panel);
      });
      (group != groups.end() ? *group : groups.emplace_back()).push_back({k, &panel});
    }
  }
  return groups;
}

void join_turning_points(std::vector<std::vector<Member>>& groups) {
  for (std::vector<Member>& turns : groups) {
    for (std::vector<Member>& whole : groups) {
      if (turns.size() != 1 || whole.empty() || whole[0].k == turns[0].k) {
        continue;
      }
      const plot::Panel& own = *turns[0].panel;
      const plot::Panel& other = *whole[0].panel;
      if (own.x.label == other.x.label && (own.y.label == "maxima of " + other.y.label ||
                                           own.y.label == "minima of " + other.y.label)) {
        whole.push_back(turns[0]);
        turns.clear();
      }
    }
  }
}

bool same_points(const plot::Series& a, const plot::Series& b) {
  return a.kind == b.kind && same_values(a.x, b.x) && same_values(a.y, b.y) &&
         same_values(a.upper, b.upper) && same_values(a.z, b.z);
}

bool is_same_in_all(const std::vector<Member>& members) {
  return members.size() > 1 && std::ranges::all_of(members, [&](const Member& member) {
           return !member.panel->image && !member.panel->series.empty() &&
                  std::ranges::equal(member.panel->series, members[0].panel->series, same_points);
         });
}

} // namespace shoal
