// The names of the members of arrays, such as x[1] and A[1,2].
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shoal {

/// In absolute value.
inline constexpr int max_index = 1'000'000;

using Subscripts = std::vector<int>;

std::string member_name(std::string_view array, const Subscripts& subscripts);
/// Nothing unless the name is just as member_name() writes it.
std::optional<Subscripts> subscripts_of(std::string_view name);
/// All that comes before a '['.
std::string array_of(std::string_view name);

/// "A[1,2]" for "A[1, 2]". What names no member stays as it is.
std::string plain_key(const std::string& key);

/// In order.
std::vector<Subscripts> members_among(std::string_view array,
                                      const std::vector<std::string>& names);
/// "x[1] to x[3]", or nothing if none of the names is a member of the array.
std::string extent_of(std::string_view array, const std::vector<std::string>& names);
/// What is wrong with a name that is not among these, if they have an array of that name.
std::optional<std::string> fault_of_member(const std::string& name,
                                           const std::vector<std::string>& names);

} // namespace shoal
