// The forms that the values of flags take. Each throws InputError at the text's place.
#pragma once

#include "host/base/error.hpp"

#include <cstdint>
#include <optional>
#include <vector>

namespace shoal {

struct GridAxis;

/// A number such as 1e6; nothing if it is not whole.
std::optional<std::int64_t> parse_whole(const Located& text);
/// What parse_whole() gave, which must lie from `least` to `most`. `what` names it in messages.
std::int64_t checked_count(std::optional<std::int64_t> count, const Located& text,
                           const std::string& what, std::int64_t least, std::int64_t most);
inline std::int64_t parse_count(const Located& text, const std::string& what, std::int64_t least,
                                std::int64_t most) {
  return checked_count(parse_whole(text), text, what, least, most);
}

/// A word's position among the choices. `what` names it in messages.
int checked_choice(const Located& word, const std::string& what,
                   const std::vector<std::string>& choices);

struct Assignment {
  std::string name;
  Located value;
};

/// NAME=VALUE. `form` shows the right spelling in messages.
Assignment parse_assignment(const Located& text, const std::string& form);

/// NAME=A:B:COUNT[:log] or NAME=V1,V2.
GridAxis parse_axis(const Located& text);

} // namespace shoal
