// Reads a table as spreadsheets and scripts save it.
#pragma once

#include "host/base/error.hpp"

#include <string_view>
#include <vector>

namespace shoal {

/// Whether text starts as a number does, and holds nothing that a number could not.
bool looks_like_number(std::string_view text);

class CsvReader {
public:
  /// Goes to the header, below any title. That is the row with the most of the `headings`, under
  /// any of the usual separators. The text must outlive the reader.
  CsvReader(std::string_view text, std::string file, const std::vector<std::string>& headings);

  /// For a file whose header is not known. It stands before the first row.
  CsvReader(std::string_view text, std::string file, char separator, bool is_strict)
      : text_(text), separator_(separator), is_strict_(is_strict), place_{std::move(file)} {}

  /// Goes to the next row that is not blank, if there is one.
  bool next();

  /// Without quotes, outer spaces and empty fields at the end.
  [[nodiscard]] const std::vector<std::string>& fields() const { return fields_; }
  [[nodiscard]] bool starts_quoted() const { return text_.substr(row_start_).starts_with('"'); }
  [[nodiscard]] const Place& place() const { return place_; }
  [[nodiscard]] char separator() const { return separator_; }
  [[nodiscard]] bool has_semicolons() const { return separator_ == ';' && is_separated_; }

private:
  void find_header(const std::vector<std::string>& headings);
  void rewind(char separator);
  std::string read_field();
  void read_quoted(std::string& field);

  std::string_view text_;
  std::size_t at_ = 0;
  std::size_t row_start_ = 0;
  int line_ = 1;
  char separator_ = ',';
  bool is_separated_ = false; ///< Whether the header has more than one field.
  bool is_strict_ = false;    ///< While the header is sought, nothing is an error.
  Place place_;
  std::vector<std::string> fields_;
};

} // namespace shoal
