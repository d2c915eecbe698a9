#include "host/analysis/basins/catalogue.hpp"

#include "host/base/append.hpp"

#include <algorithm>

namespace shoal {

Catalogue::Catalogue(const Setup& setup, const std::vector<Attractor>& known) : setup_(setup) {
  for (const Attractor& attractor : known) {
    insert(attractor);
  }
}

void Catalogue::insert(Attractor attractor) {
  std::vector<int>& group = groups_[attractor.group];
  group.push_back(size());
  Cylinder cylinder(setup_, attractor.group);
  clouds_.emplace_back(std::move(attractor), std::move(cylinder));
  std::ranges::stable_sort(group, {}, [&](int index) { return (*this)[index].radius; });
}

const std::vector<int>& Catalogue::members(std::int64_t group) const {
  static const std::vector<int> none;
  const auto found = groups_.find(group);
  return found == groups_.end() ? none : found->second;
}

CatalogueTables
Catalogue::tables(const std::function<double(const Attractor&)>& samples_needed) const {
  std::vector<kernel::CloudEntry> entries;
  std::vector<double> values;
  for (const auto& [group, indices] : groups_) {
    for (const int index : indices) {
      const Attractor& attractor = (*this)[index];
      kernel::CloudEntry& entry = entries.emplace_back(clouds_[index].index().entry);
      entry.group = static_cast<double>(group);
      entry.index = index;
      entry.regime = attractor.regime;
      entry.attracts = attractor.attracts;
      entry.samples_needed = samples_needed ? samples_needed(attractor) : 0;
      entry.transverse = attractor.transverse();
      entry.first = std::ssize(values);
      append(values, clouds_[index].index().values);
    }
  }
  return {table_of(std::move(entries)), table_of(std::move(values))};
}

int Catalogue::find_point(std::int64_t group, const double* state) const {
  for (const int index : members(group)) {
    if ((*this)[index].regime == Regime::fixed_point && clouds_[index].holds(state)) {
      return index;
    }
  }
  return -1;
}

bool Catalogue::add(const Attractor& attractor) {
  const bool is_new = find(attractor) < 0;
  if (is_new) {
    insert(attractor);
  }
  return is_new;
}

int Catalogue::find(const Attractor& attractor) const {
  const auto latest = [](const Attractor& of) {
    return std::span(of.points).last((of.points.size() / of.scale.size() + 3) / 4 *
                                     of.scale.size());
  };
  const Cloud fresh(attractor, {setup_, attractor.group});
  for (const int index : members(attractor.group)) {
    const Cloud& known = clouds_[index];
    // Only the last quarter of the points is compared, since earlier ones may be transient. Sets of
    // different regimes are one only if each lies within the other, because a small cycle can lie
    // within the radius of a chaotic set.
    const bool is_within = known.share_held(latest(attractor)) > 0.5;
    const auto is_around = [&] { return fresh.share_held(latest(known.attractor())) > 0.5; };
    const bool are_alike = known.attractor().regime == attractor.regime;
    const bool is_same = are_alike ? is_within || is_around() : is_within && is_around();
    if (is_same &&
        !(are_alike && attractor.regime == Regime::periodic &&
          kernel::are_other_cycles(known.attractor().transverse(), attractor.transverse())) &&
        (known.attractor().attracts || !attractor.attracts)) {
      return index;
    }
  }
  return -1;
}

std::vector<int> Catalogue::order() const {
  std::vector<int> order;
  for (const auto& [group, entries] : groups_) {
    // Centres are compared on a grid of about 1 % of the scale, so that rounding cannot change the
    // order of two that share a coordinate. The odd constants keep round values off its lines.
    std::vector<double> unit(entries.empty() ? 0 : (*this)[entries[0]].scale.size());
    for (const int index : entries) {
      std::ranges::transform(unit, (*this)[index].scale, unit.begin(),
                             [](double a, double b) { return std::max(a, b); });
    }
    std::multimap<std::vector<double>, int> sorted;
    for (const int index : entries) {
      std::vector<double> key = (*this)[index].centre();
      std::ranges::transform(key, unit, key.begin(), [](double x, double size) {
        return std::floor(x / size * 97.3 + 0.37);
      });
      key.insert(key.begin(), static_cast<double>((*this)[index].regime));
      if ((*this)[index].attracts) {
        sorted.emplace(key, index);
      }
    }
    for (const auto& [key, index] : sorted) {
      order.push_back(index);
    }
  }
  return order;
}

} // namespace shoal
