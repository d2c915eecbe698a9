// Where the numbers of a model's data file stand: its separator, its headings and its rows.
#pragma once

#include "host/base/csv_reader.hpp"

#include <optional>

namespace shoal {

/// Whether a cell starts as a number or a date does.
bool starts_like_number(std::string_view cell);
/// Whether it is empty, or says that there is no value, as NA does.
bool is_missing_value(std::string_view cell);
/// The days from 1970-01-01 to a date such as 2021-03-14, or 2021-03-14 15:09:26.
std::optional<double> days_of_date(std::string_view cell);

class Sheet {
public:
  using Row = std::vector<std::string>;

  /// The text must outlive it. Throws InputError if no row has a number.
  Sheet(std::string_view text, const std::string& file);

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

private:
  CsvReader csv_;
  std::vector<Row> headers_;
};

} // namespace shoal
