#pragma once

#include <span>
#include <vector>

namespace shoal {

inline void append(std::vector<double>& to, std::span<const double> values) {
  to.insert(to.end(), values.begin(), values.end());
}

} // namespace shoal
