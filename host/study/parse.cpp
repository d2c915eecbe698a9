#include "host/study/parse.hpp"

#include "host/base/text.hpp"
#include "host/model/members.hpp"
#include "host/model/parser.hpp"
#include "host/run/grid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace shoal {
namespace {

const char* const axis_form = "NAME=A:B:COUNT, NAME=A:B:COUNT:log or NAME=V1,V2";

void fill_range(GridAxis& axis, const std::vector<std::string>& parts, const Place& place) {
  if (parts.size() < 3 || parts.size() > 4) {
    throw InputError(place, fmt::format("a range is A:B:COUNT. Did you mean {}={}:{}:100?",
                                        axis.name, printable(parts[0]), printable(parts[1])));
  }
  axis.logarithmic = parts.size() == 4;
  if (axis.logarithmic && parts[3] != "log") {
    throw InputError(place,
                     fmt::format("unknown spacing '{}'. Did you mean 'log'?", printable(parts[3])));
  }
  const double first = parse_number({parts[0], place});
  const double last = parse_number({parts[1], place});
  const std::int64_t count =
      parse_count({parts[2], place}, "COUNT in A:B:COUNT", 1, max_axis_values);
  if ((first == last) != (count == 1)) {
    throw InputError(
        place,
        fmt::format("{}. For one value, did you mean --set {}={}?",
                    count == 1 ? "a range includes both ends, so it needs a COUNT of 2 or more"
                               : "the range is empty, since its ends are equal",
                    axis.name, first));
  }
  if (axis.logarithmic && (first <= 0 || last <= 0)) {
    throw InputError(place, "both ends of a logarithmic range must be positive.");
  }
  const AxisRange range{first, last, static_cast<double>(count), axis.logarithmic};
  axis.range = range;
  axis.values = {count, [range](std::int64_t i) { return range.at(static_cast<double>(i)); }};
}

/// Whether a list is what numpy.geomspace gives, also in single precision. One that is as long and
/// as wide as this is hardly so by chance.
bool is_geometric(const std::vector<double>& values) {
  if (values.size() < 8 || !(values[0] > 0 && values.back() > 0)) {
    return false;
  }
  const double width = std::log(values.back() / values[0]);
  bool is_even = std::abs(width) > std::log(2.0);
  for (std::size_t k = 0; k < values.size() && is_even; ++k) {
    const double share = static_cast<double>(k) / static_cast<double>(values.size() - 1);
    is_even = std::abs(std::log(values[k] / values[0]) - share * width) < 1e-5;
  }
  return is_even;
}

} // namespace

GridAxis parse_axis(const Located& text) {
  const auto [name, values] = parse_assignment(text, axis_form);
  GridAxis axis;
  axis.name = name;
  if (const auto parts = split(values.text, ':'); parts.size() > 1) {
    fill_range(axis, parts, text.place);
  } else {
    std::vector<double> listed;
    for (const std::string& part : split(values.text, ',')) {
      // A program may list a million numbers, which need no parser of expressions.
      const std::optional<double> plain = plain_number(part);
      listed.push_back(plain ? *plain : parse_number({part, text.place}));
    }
    if (std::ssize(listed) > max_axis_values) {
      throw InputError(text.place,
                       fmt::format("an axis has at most {} values.", with_commas(max_axis_values)));
    }
    axis.logarithmic = is_geometric(listed);
    axis.is_in_order =
        std::ranges::is_sorted(listed) || std::ranges::is_sorted(listed, std::greater());
    axis.values = std::move(listed);
  }
  return axis;
}

std::optional<std::int64_t> parse_whole(const Located& text) {
  // Plain digits are read as they are, since a double would round a long seed.
  std::int64_t count = 0;
  const char* end = text.text.data() + text.text.size();
  if (const auto [stop, error] = std::from_chars(text.text.data(), end, count);
      error == std::errc() && stop == end) {
    return count;
  }
  const double value = parse_number(text);
  if (value != std::floor(value) || std::abs(value) >= 0x1p63) {
    return std::nullopt;
  }
  return static_cast<std::int64_t>(value);
}

std::int64_t checked_count(std::optional<std::int64_t> count, const Located& text,
                           const std::string& what, std::int64_t least, std::int64_t most) {
  if (!count || *count < least || *count > most) {
    throw InputError(text.place,
                     fmt::format("{} must be a whole number from {} to {}, not {}.", what,
                                 with_commas(least), with_commas(most), printable(text.text)));
  }
  return *count;
}

int checked_choice(const Located& word, const std::string& what,
                   const std::vector<std::string>& choices) {
  const auto found = std::ranges::find(choices, word.text);
  if (found == choices.end()) {
    throw InputError(word.place, fmt::format("unknown {} '{}'.{}", what, printable(word.text),
                                             suggest(word.text, choices)));
  }
  return static_cast<int>(found - choices.begin());
}

Assignment parse_assignment(const Located& text, const std::string& form) {
  const std::size_t equals = find_outside_brackets(text.text, '=');
  if (equals == std::string::npos) {
    throw InputError(text.place, fmt::format("an '=' is missing. Write {}, without spaces.", form));
  }
  return {plain_key(trim(text.text.substr(0, equals))),
          {trim(text.text.substr(equals + 1)), text.place}};
}

} // namespace shoal
