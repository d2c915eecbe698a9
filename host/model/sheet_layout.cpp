#include "host/model/sheet_layout.hpp"

#include "host/base/text.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <chrono>

namespace shoal {
namespace {

constexpr int most_header_rows = 200;

/// Unlike a spreadsheet's #N/A or #VALUE!.
bool is_comment_row(const Sheet::Row& row) {
  const std::string& first = row[0];
  return first.starts_with('#') && first != "#N/A" && !first.ends_with('!') &&
         !first.ends_with('?');
}

std::ptrdiff_t numbers_in(const Sheet::Row& row) {
  return is_comment_row(row) ? 0 : std::ranges::count_if(row, starts_like_number);
}

/// That under which most rows have several numbers, or else one beside another cell. A tie leaves
/// decimal commas alone.
char separator_of(std::string_view text) {
  char chosen = ';';
  int best = 0;
  for (int least = 2; least > 0 && best == 0; --least) {
    for (const char separator : {';', '\t', '|', ',', ' '}) {
      CsvReader csv(text, "", separator, false);
      int rows = 0;
      for (int row = 0; row < 2 * most_header_rows && csv.next(); ++row) {
        rows += csv.fields().size() > 1 && numbers_in(csv.fields()) >= least ? 1 : 0;
      }
      // A line of a title may happen to split into numbers, and a row with a gap may not.
      if (rows > 2 * best && rows + least > 2) {
        chosen = separator;
        best = rows;
      }
    }
  }
  return chosen;
}

/// Of a row with several numbers: whether they are headings, or stand in a title such as a weather
/// station's position, which a row of words follows.
bool is_above_data(CsvReader csv, const Sheet::Row& headings) {
  const Sheet::Row row = csv.fields();
  const auto is_heading = [&](const std::string& cell) {
    return is_word(cell) && std::ranges::count(headings, cell) > 0;
  };
  return (!starts_like_number(row[0]) && std::ranges::any_of(row, is_heading)) ||
         (std::ranges::any_of(row, is_word) && csv.next() && !is_comment_row(csv.fields()) &&
          csv.fields().size() != row.size() && std::ranges::all_of(csv.fields(), is_word));
}

/// Numbers begin below the last row of words that stands above the first row with several. A first
/// row that has a gap or a slip is thus no title, and is not dropped.
int count_header_rows(std::string_view text, char separator, const Sheet::Row& headings) {
  CsvReader csv(text, "", separator, false);
  int headers = 0;
  std::optional<int> above_lone_number;
  for (int row = 0; row < most_header_rows && csv.next(); ++row) {
    const Sheet::Row& fields = csv.fields();
    const std::ptrdiff_t numbers = numbers_in(fields);
    if (numbers > 1 && !is_above_data(csv, headings)) {
      return headers;
    }
    if (numbers > 1) {
      headers = row + 1;
      above_lone_number.reset();
      continue;
    }
    const bool is_data = !is_comment_row(fields) && starts_like_number(fields[0]);
    // Dashes below the headings are units.
    const bool is_gap = !is_comment_row(fields) && fields[0] != "-" &&
                        std::ranges::all_of(fields, is_missing_value);
    if (numbers == 1 && !above_lone_number) {
      above_lone_number = headers;
    }
    const bool is_title = !is_data && !is_gap && (numbers == 0 || !is_missing_value(fields[0]));
    headers = is_title && (numbers == 0 || headers == 0) ? row + 1 : headers;
  }
  return above_lone_number.value_or(-1);
}

/// Reads so many digits, and passes the mark before them if it is one of these.
std::optional<int> take_digits(std::string_view& text, std::string_view marks, std::size_t least,
                               std::size_t most) {
  if (!marks.empty() && (text.empty() || marks.find(text[0]) == std::string_view::npos)) {
    return std::nullopt;
  }
  const std::string_view rest = text.substr(marks.empty() ? 0 : 1);
  const std::size_t length = std::min(rest.find_first_not_of("0123456789"), rest.size());
  int value = 0;
  if (length < least || length > most) {
    return std::nullopt;
  }
  std::from_chars(rest.data(), rest.data() + length, value);
  text = rest.substr(length);
  return value;
}

/// Weather services write 20210314, and perhaps the hour and the minute after it.
std::string with_date_marks(std::string_view cell) {
  std::string text(cell);
  const bool is_compact = (cell.size() == 8 || cell.size() == 10 || cell.size() == 12) &&
                          cell.find_first_not_of("0123456789") == std::string_view::npos &&
                          cell > "1850" && cell < "2200";
  for (std::size_t at = 4; is_compact && at < text.size(); at += 3) {
    text.insert(at, 1, at < 10 ? '-' : at == 10 ? ' ' : ':');
  }
  return text;
}

/// Reads the minutes by which a time is ahead of UTC.
int take_zone(std::string_view& text) {
  const int sign = text.starts_with('-') ? -1 : 1;
  const std::optional<int> hours = take_digits(text, "+-", 2, 2);
  return hours ? sign * (60 * *hours + take_digits(text, ":", 2, 2).value_or(0)) : 0;
}

} // namespace

bool starts_like_number(std::string_view cell) {
  for (const std::string_view sign : {"-", "+", "−", "–", "(", "$", ".", ","}) {
    cell.remove_prefix(cell.starts_with(sign) ? sign.size() : 0);
  }
  const auto letters =
      std::ranges::count_if(cell, [](unsigned char c) { return std::isalpha(c) != 0; });
  constexpr int of_a_unit = 3; // More make a title, such as "2021 rainfall".
  return !cell.empty() && cell[0] >= '0' && cell[0] <= '9' && letters <= of_a_unit;
}

bool is_missing_value(std::string_view cell) {
  constexpr std::array<std::string_view, 16> words{"",    "NA",  "N/A",  "n/a",  "#N/A", "NaN",
                                                   "nan", "NAN", "null", "NULL", "None", "-",
                                                   "–",   "?",   ".",    "na"};
  return std::ranges::count(words, cell) > 0;
}

bool is_word(std::string_view cell) {
  return !starts_like_number(cell) && !is_missing_value(cell);
}

std::optional<double> days_of_date(std::string_view cell) {
  const std::string marked = with_date_marks(cell);
  cell = marked;
  const std::optional<int> year = take_digits(cell, "", 4, 4);
  const std::optional<int> month = take_digits(cell, "-/", 1, 2);
  const std::optional<int> day = take_digits(cell, "-/", 1, 2);
  if (!year || !month || !day) {
    return std::nullopt;
  }
  const auto date = std::chrono::year(*year) / *month / *day;
  const bool has_time = cell.find(':') != std::string_view::npos;
  const int hour = take_digits(cell, " T", 1, 2).value_or(0);
  const int minute = take_digits(cell, ":", 2, 2).value_or(0);
  const int second = take_digits(cell, ":", 2, 2).value_or(0);
  const int zone = has_time ? take_zone(cell) : 0;
  if (!date.ok() || hour > 24 || minute > 59 || second > 60 || !(cell.empty() || cell == "Z")) {
    return std::nullopt;
  }
  return static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count()) +
         ((hour * 60 + minute - zone) * 60 + second) / 86400.0;
}

Sheet::Sheet(std::string_view text, const std::string& file, const Row& headings)
    : csv_(text, file, separator_of(text), true) {
  const int count = count_header_rows(text, separator(), headings);
  if (count < 0) {
    throw InputError({file}, "no row of numbers was found. Is this the right file, and are its "
                             "columns set apart by commas, semicolons, tabs or spaces?");
  }
  for (int k = 0; csv_.next() && k < count; ++k) {
    Row& header = headers_.emplace_back(row());
    if (header[0] == "#" && header.size() > 1 && separator() == ' ') { // As NumPy writes it.
      header.erase(header.begin());
    } else if (header[0].starts_with('#')) {
      header[0] = trim(header[0].substr(1));
    }
  }
  if (!headers_.empty() && headers_.back().size() > 1) {
    const bool is_headed = std::ranges::count(headers_, row().size(), &Row::size) > 0;
    const bool lacks_heading = !is_headed && headers_.back().size() + 1 == row().size() &&
                               (csv_.starts_quoted() || (separator() != ',' && cell(0) == "1"));
    has_row_names_ = headers_.back()[0].empty() || lacks_heading;
  }
}

std::string Sheet::advice_on_commas() const {
  return separator() == ','
             ? " If numbers have decimal commas, save the file with semicolons between them."
             : "";
}

bool Sheet::next() {
  while (csv_.next()) {
    if (!is_comment_row(row())) {
      return true;
    }
  }
  return false;
}

} // namespace shoal
