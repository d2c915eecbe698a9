#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

namespace shoal {

/// Arrays by name: what a tile leaves behind, and all that a run has to remember.
using Harvest = std::map<std::string, std::vector<double>>;

inline void append(std::vector<double>& to, std::span<const double> values) {
  to.insert(to.end(), values.begin(), values.end());
}

/// Empty if there is no such array.
inline std::span<const double> array_in(const Harvest& harvest, const std::string& name) {
  const auto found = harvest.find(name);
  return found == harvest.end() ? std::span<const double>() : found->second;
}

} // namespace shoal
