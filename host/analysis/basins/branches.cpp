#include "host/analysis/basins/branches.hpp"

#include <algorithm>
#include <numeric>
#include <set>

namespace shoal {

std::vector<int> branches_of(const std::vector<Attractor>& known, const std::vector<int>& order,
                             const Arrivals& arrivals) {
  std::set<std::pair<int, int>> arrived;
  for (const Arrival& arrival : arrivals.all) {
    arrived.insert({arrival.from, arrival.to});
  }
  std::vector<Arrival> links = arrivals.all;
  std::erase_if(links, [&](const Arrival& link) {
    return link.has_jumped || !arrived.contains({link.to, link.from});
  });
  // Around a cusp, two sheets are linked. The closest links are kept.
  std::ranges::sort(
      links, {}, [](const Arrival& link) { return std::tuple(link.distance, link.from, link.to); });

  std::vector<int> branch(known.size());
  std::iota(branch.begin(), branch.end(), 0);
  std::vector<std::set<std::int64_t>> groups;
  std::ranges::transform(known, std::back_inserter(groups),
                         [](const Attractor& a) { return std::set{a.group}; });
  for (const Arrival& link : links) {
    const int kept = branch[link.from];
    const int joined = branch[link.to];
    if (std::ranges::none_of(groups[joined],
                             [&](std::int64_t group) { return groups[kept].contains(group); })) {
      groups[kept].merge(groups[joined]);
      std::ranges::replace(branch, joined, kept);
    }
  }
  std::map<int, int> numbers;
  std::vector<int> ordered;
  std::ranges::transform(order, std::back_inserter(ordered), [&](int index) {
    return numbers.try_emplace(branch[index], numbers.size()).first->second;
  });
  return ordered;
}

} // namespace shoal
