#include "host/model/sheet_numbers.hpp"

#include "host/base/text.hpp"
#include "host/model/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace shoal {
namespace {

constexpr std::string_view decimal_digits = "0123456789";

/// A spreadsheet turns 1.5 or 1-5 into a date, which an expression would read as arithmetic.
bool looks_like_date(std::string_view cell) {
  for (std::size_t k = 1; k < cell.size(); ++k) {
    if ((cell[k] == '-' || cell[k] == ':') &&
        decimal_digits.find(cell[k - 1]) != std::string::npos) {
      return true;
    }
  }
  return std::ranges::count(cell, '/') > 1;
}

const char* cause_in(std::string_view cell) {
  const auto marks = std::ranges::count(cell, '.') + std::ranges::count(cell, ',');
  return cell.ends_with('%')     ? " Write a share, such as 0.05 for 5 %."
         : looks_like_date(cell) ? " It looks like a date: format the column as numbers."
         : cell.starts_with('=') ? " Save the values of formulas, and not their text."
         : marks > 1             ? " Write it without separators for the thousands."
                                 : " Write the number alone, without a unit or spaces.";
}

std::optional<double> value_in(const std::string& cell) {
  double value = NAN;
  const char* end = cell.data() + cell.size();
  if (const auto [stop, error] = std::from_chars(cell.data(), end, value);
      error == std::errc() && stop == end) {
    return std::isfinite(value) ? std::optional(value) : std::nullopt;
  }
  try {
    // Accountants write (5) for -5.
    return looks_like_date(cell) || cell.starts_with('(') ? std::nullopt
                                                          : std::optional(parse_number({cell, {}}));
  } catch (const InputError&) {
    return std::nullopt;
  }
}

} // namespace

void SheetNumbers::note(Mark& mark, std::string_view cell, std::size_t at, const Place& place) {
  if (!mark.first) {
    mark.first = {excerpt(cell), place};
  }
  if (!mark.is_decimal) {
    const std::size_t lead = cell.find_first_of(decimal_digits);
    mark.is_decimal = lead >= at || cell[lead] == '0' || at - lead > 3 || cell.size() != at + 4 ||
                      cell.find_first_not_of(decimal_digits, at + 1) != std::string::npos;
  }
}

double SheetNumbers::read(std::string_view cell, const std::string& column, const Place& place) {
  if (cell.empty()) {
    throw InputError(
        place,
        fmt::format("this row has no value for '{}'. Fill it in, or remove the row.", column));
  }
  std::string text(cell);
  if (const std::size_t at = cell.find('.'); at != std::string::npos) {
    note(point_, cell, at, place);
  }
  if (const std::size_t at = cell.find(','); at != std::string::npos) {
    note(comma_, cell, at, place);
    text[at] = '.';
  }
  const std::optional<double> value = value_in(text);
  if (!value) {
    throw InputError(place, fmt::format("'{}' in column '{}' is not a finite number.{}",
                                        excerpt(cell), column, cause_in(cell)));
  }
  if (point_.first && comma_.first && is_discreet_) {
    throw InputError(place,
                     fmt::format("'{}' has another decimal mark than line {}, so one may set "
                                 "thousands apart. Use one mark, and none for thousands.",
                                 excerpt(cell),
                                 std::min(point_.first->place.line, comma_.first->place.line)));
  }
  if (point_.first && comma_.first) {
    throw InputError(
        place, fmt::format("the file has both '{}' (line {}) and '{}' (line {}), so one mark may "
                           "set thousands apart. Use one decimal mark, and none for thousands.",
                           point_.first->text, point_.first->place.line, comma_.first->text,
                           comma_.first->place.line));
  }
  return *value;
}

void SheetNumbers::finish(std::vector<std::string>& warnings) const {
  if (comma_.first && !comma_.is_decimal && !has_semicolons_) {
    throw InputError(comma_.first->place,
                     fmt::format("the comma in '{}' may mark decimals or thousands. Use decimal "
                                 "points, and no separator for thousands.",
                                 comma_.first->text));
  }
  if (point_.first && !point_.is_decimal && has_semicolons_) {
    warnings.push_back(fmt::format("{}: the point in '{}' is read as a decimal point. If it sets "
                                   "thousands apart, save the file without it.",
                                   point_.first->place.to_string(), point_.first->text));
  }
}

} // namespace shoal
