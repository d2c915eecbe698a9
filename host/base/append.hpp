#pragma once

#include <span>
#include <string>
#include <vector>

namespace shoal {

inline void append(std::vector<double>& to, std::span<const double> values) {
  to.insert(to.end(), values.begin(), values.end());
}

inline void append(std::vector<std::string>& to, std::span<const std::string> texts) {
  to.insert(to.end(), texts.begin(), texts.end());
}

inline void append(std::vector<std::string>& to, std::initializer_list<const char*> texts) {
  to.insert(to.end(), texts.begin(), texts.end());
}

template <class T>
void append(std::vector<T>& to, const std::vector<T>& items) {
  to.insert(to.end(), items.begin(), items.end());
}

} // namespace shoal
