// Arrays with more members than can be shown one by one.
#pragma once

#include "host/present/view.hpp"

namespace shoal {

/// The members of one array, or a single name.
struct NameGroup {
  std::string array;
  std::vector<std::int64_t> places; ///< Among the names, in the order of their subscripts.

  [[nodiscard]] bool is_long() const { return places.size() > 6; }
};

std::vector<NameGroup> group_names(const std::vector<std::string>& names);

/// "u = 1, v = 2", with a long array as its range and its mean.
std::string values_by_name(const std::vector<std::string>& names, std::span<const double> values,
                           int digits);

/// Of one path of `simulate`: a map of the members against the time, their curves, and their values
/// at the end.
std::vector<plot::Panel> array_panels(const View& view, const NameGroup& group,
                                      const std::string& axis);

} // namespace shoal
