// Small pieces of wording that messages and summaries share.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shoal {

std::string trim(std::string_view text);
/// Of ASCII letters only.
std::string lower_case(std::string text);
/// The trimmed parts between separators that are outside parentheses and brackets.
std::vector<std::string> split(std::string_view text, char separator);
/// Such as the second '=' in "r[i=1..3]=0", or the ']' that closes the first '['.
std::size_t find_outside_brackets(std::string_view text, char wanted);
std::string join(const std::vector<std::string>& parts, std::string_view separator = ", ");

/// The finite number that the whole text is, if it is one, in any locale.
std::optional<double> plain_number(std::string_view text);

/// The candidate that `word` is most likely a misspelling of.
std::optional<std::string> closest(std::string_view word,
                                   const std::vector<std::string>& candidates);
/// " Did you mean 'x'?", else " Choose from: a, b.", to end a message with.
std::string suggest(std::string_view word, const std::vector<std::string>& candidates);
/// The same with both the guess and the list, for names that no manual can list.
std::string list_of_choices(std::string_view word, const std::vector<std::string>& candidates);

/// The text on one line, with control characters made visible.
std::string printable(std::string_view text);

/// The same for the start of a text that may be long.
std::string excerpt(std::string_view text);

/// "fixed point" for fixed_point.
std::string spaced(std::string name);

/// For a C interface. The texts must outlive the pointers.
std::vector<const char*> pointers_to(const std::vector<std::string>& texts);

std::string with_commas(long long number);
/// "1 cell", "1,000 cells".
std::string count_of(long long number, std::string_view noun);
/// "1.50 G", for three digits and a metric prefix.
std::string with_prefix(double number);
std::string duration_text(double seconds);

/// The `name` of each item.
template <class Range>
std::vector<std::string> names_of(const Range& items) {
  std::vector<std::string> names;
  names.reserve(std::size(items));
  for (const auto& item : items) {
    names.emplace_back(item.name);
  }
  return names;
}

/// The position of the item with this `name`.
template <class Range>
std::optional<int> index_of(const Range& items, std::string_view name) {
  int index = 0;
  for (const auto& item : items) {
    if (item.name == name) {
      return index;
    }
    ++index;
  }
  return std::nullopt;
}

} // namespace shoal
