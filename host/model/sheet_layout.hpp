// Where the numbers of a model's data file stand: its separator, its headings and its rows.
#pragma once

#include "host/base/csv_reader.hpp"

#include <optional>

namespace shoal {

/// Whether a cell starts as a number or a date does.
bool starts_like_number(std::string_view cell);
/// Whether it is empty, or says that there is no value, as NA does.
bool is_missing_value(std::string_view cell);
/// Whether it is neither of those.
bool is_word(std::string_view cell);
/// The days from 1970-01-01 to a date such as 2021-03-14, 2021-03-14 15:09:26+01:00 or 20210314.
std::optional<double> days_of_date(std::string_view cell);

class Sheet {
public:
  using Row = std::vector<std::string>;

  /// The text must outlive it. Throws InputError if no row has a number. A row with one of the
  /// `headings` is a header, though its other cells be numbers.
  Sheet(std::string_view text, const std::string& file, const Row& headings = {});

  /// The rows above the numbers: titles, headings and units.
  [[nodiscard]] const std::vector<Row>& headers() const { return headers_; }
  /// The sheet starts on its first row of numbers. This goes to the next, past any comment.
  bool next();
  [[nodiscard]] const Row& row() const { return csv_.fields(); }
  [[nodiscard]] std::string_view cell(std::size_t column) const {
    return column < row().size() ? std::string_view(row()[column]) : "";
  }
  [[nodiscard]] const Place& place() const { return csv_.place(); }
  [[nodiscard]] char separator() const { return csv_.separator(); }
  [[nodiscard]] bool has_semicolons() const { return separator() == ';' && row().size() > 1; }
  /// R and pandas leave the heading of their row names out, or empty.
  [[nodiscard]] bool has_row_names() const { return has_row_names_; }
  [[nodiscard]] std::string advice_on_commas() const;

private:
  CsvReader csv_;
  std::vector<Row> headers_;
  bool has_row_names_ = false;
};

} // namespace shoal
