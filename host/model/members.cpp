#include "host/model/members.hpp"

#include "host/base/text.hpp"
#include "host/model/lexer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>

namespace shoal {

std::vector<Subscripts> members_among(std::string_view array,
                                      const std::vector<std::string>& names) {
  std::vector<Subscripts> members;
  for (const std::string& name : names) {
    if (auto subscripts = array_of(name) == array ? subscripts_of(name) : std::nullopt) {
      members.push_back(std::move(*subscripts));
    }
  }
  std::ranges::sort(members);
  return members;
}

std::string member_name(std::string_view array, const Subscripts& subscripts) {
  std::string name(array);
  for (std::size_t k = 0; k < subscripts.size(); ++k) {
    name.append(k == 0 ? "[" : ",").append(std::to_string(subscripts[k]));
  }
  return subscripts.empty() ? name : name + ']';
}

std::optional<Subscripts> subscripts_of(std::string_view name) {
  const std::string array = array_of(name);
  if (!name.ends_with(']') || !is_name(array)) {
    return std::nullopt;
  }
  Subscripts subscripts;
  const char* last = &name.back();
  for (const char* at = name.data() + array.size(); at < last;) {
    at = std::from_chars(at + 1, last, subscripts.emplace_back()).ptr;
  }
  return member_name(array, subscripts) == name ? std::optional(subscripts) : std::nullopt;
}

std::string array_of(std::string_view name) {
  return std::string(name.substr(0, name.find('[')));
}

std::string plain_key(const std::string& key) {
  if (key.ends_with(']') && is_name(trim(array_of(key))) && key.find('.') == std::string::npos) {
    std::string plain = key;
    std::erase(plain, ' ');
    // "x[1 2]" is not x[12].
    const auto is_split = [&](std::size_t k) {
      const std::size_t next = key.find_first_not_of(' ', k + 1);
      return std::isalnum(static_cast<unsigned char>(key[k])) != 0 && next > k + 1 &&
             std::isalnum(static_cast<unsigned char>(key[next])) != 0;
    };
    for (std::size_t k = 0; k + 1 < key.size(); ++k) {
      if (is_split(k)) {
        return key;
      }
    }
    return plain;
  }
  return key;
}

std::string extent_of(std::string_view array, const std::vector<std::string>& names) {
  const std::vector<Subscripts> members = members_among(array, names);
  if (members.empty()) {
    return "";
  }
  return member_name(array, members.front()) +
         (members.size() > 1 ? " to " + member_name(array, members.back()) : "");
}

std::optional<std::string> fault_of_member(const std::string& name,
                                           const std::vector<std::string>& names) {
  const std::string array = array_of(name);
  const std::vector<Subscripts> members = members_among(array, names);
  if (members.empty()) {
    return std::nullopt;
  }
  const std::string extent = extent_of(array, names);
  const std::optional<Subscripts> own = subscripts_of(name);
  if (!own) {
    return fmt::format("'{}' is an array. Name one of its members, {}.", array, extent);
  }
  if (own->size() != members[0].size()) {
    return fmt::format("'{}' has the wrong number of indices: the array has the members {}.", name,
                       extent);
  }
  return fmt::format("'{}' is out of range: the array has the members {}{}.", name, extent,
                     members.front() < *own && *own < members.back() && own->size() == 1
                         ? ", but not that one"
                         : "");
}

} // namespace shoal
