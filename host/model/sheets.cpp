#include "host/model/sheets.hpp"

#include "host/base/text.hpp"
#include "host/model/keys.hpp"
#include "host/model/sheet_layout.hpp"
#include "host/model/sheet_numbers.hpp"
#include "host/model/tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <span>
#include <utility>

namespace shoal {
namespace {

std::string advice_on_commas(const Sheet& sheet) {
  return sheet.separator() == ','
             ? " If numbers have decimal commas, save the file with semicolons between them."
             : "";
}

/// Whether these cells count up from 0 or from 1, as the headings that pandas makes up do.
bool are_counting(std::span<const std::string> cells) {
  const int first = !cells.empty() && cells[0] == "1" ? 1 : 0;
  for (int k = 0; k < std::ssize(cells); ++k) {
    if (cells[k] != std::to_string(first + k)) {
      return false;
    }
  }
  return !cells.empty();
}

/// R and pandas leave the heading of their row numbers out, or empty.
bool has_row_names(const Sheet& sheet) {
  if (sheet.headers().empty()) {
    return false;
  }
  const Sheet::Row& header = sheet.headers().back();
  return header.size() > 1 &&
         (header[0].empty() || (header.size() + 1 == sheet.row().size() &&
                                sheet.separator() != ',' && sheet.cell(0) == "1"));
}

/// A first column without a heading holds the times if they are dates, or if only one other
/// follows.
bool has_row_numbers(const Sheet& sheet) {
  return has_row_names(sheet) && !days_of_date(sheet.cell(0)) &&
         std::max(sheet.row().size(), sheet.headers().back().size()) > 2;
}

void read_matrix_row(const Sheet& sheet, std::size_t first, SheetNumbers& numbers,
                     SheetMatrix& matrix) {
  if (sheet.row().size() > first + matrix.columns) {
    throw InputError(sheet.place(), fmt::format("this row has {}, and the first has {}.{}",
                                                count_of(std::ssize(sheet.row()), "cell"),
                                                first + matrix.columns, advice_on_commas(sheet)));
  }
  for (std::size_t k = first; k < first + matrix.columns; ++k) {
    if (is_missing_value(sheet.cell(k))) {
      throw InputError(sheet.place(), fmt::format("column {} of this row has no value. Fill it "
                                                  "in, with 0 if there is none.",
                                                  k + 1));
    }
    matrix.values.push_back(numbers.read(sheet.cell(k), std::to_string(k + 1), sheet.place()));
  }
  if (matrix.values.size() > max_members) {
    throw InputError(sheet.place(),
                     fmt::format("the limit is {} members.", with_commas(max_members)));
  }
}

class TableFileReader {
public:
  TableFileReader(TableSource& table, const std::string& text, const std::string& file,
                  std::vector<std::string>& warnings)
      : table_(table), file_(file), warnings_(warnings), sheet_(text, file),
        numbers_(sheet_.has_semicolons(), true), first_(has_row_numbers(sheet_) ? 1 : 0),
        width_(sheet_.row().size()) {}

  void run() {
    choose_columns();
    has_dates_ = days_of_date(sheet_.cell(x_column_)).has_value();
    do {
      read_row();
    } while (sheet_.next());
    numbers_.finish(warnings_);
    if (table_.x.size() < 2) {
      throw InputError({file_}, "a table needs two rows of numbers or more, with a time and a "
                                "value in each.");
    }
    if (has_dates_) {
      warnings_.push_back(fmt::format("{}: its dates are read as days since the first, so the "
                                      "model's rates must be per day.",
                                      file_));
    }
    warn_of_missing_rows();
  }

private:
  /// The row of the headings may lack that of the row names.
  [[nodiscard]] std::optional<std::size_t> column_headed(const std::string& heading) const {
    for (const Sheet::Row& header : sheet_.headers()) {
      const auto found = std::ranges::find(header, heading);
      if (std::ranges::count(header, heading) > 1) {
        throw InputError(table_.place, fmt::format("two columns of {} are headed '{}'. Give the "
                                                   "number of one, as in y = 2.",
                                                   file_, excerpt(heading)));
      }
      if (found != header.end() && header.size() > 1) {
        return (found - header.begin()) + (header[0].empty() ? 0 : first_);
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] std::size_t column_named(const std::string& name) const {
    std::size_t number = 0;
    const char* end = name.data() + name.size();
    const bool is_number = std::from_chars(name.data(), end, number).ptr == end;
    if (const std::optional<std::size_t> found = is_number ? std::nullopt : column_headed(name)) {
      return *found;
    }
    if (number < 1 || number > width_) {
      throw InputError(table_.place,
                       fmt::format("{} has no column '{}'. Give a heading as the file spells it, "
                                   "or a number from 1 to {}.",
                                   file_, excerpt(name), width_));
    }
    return number - 1;
  }

  void choose_columns() {
    if (!sheet_.headers().empty() && sheet_.headers().back().size() > 1) {
      const Sheet::Row& header = sheet_.headers().back();
      const std::size_t headed = header.size() + (header[0].empty() ? 0 : first_);
      // Words in a heading are set apart as columns are, where that is by spaces.
      width_ = sheet_.separator() == ' '   ? width_
               : sheet_.separator() == ',' ? headed
                                           : std::max(width_, headed);
    }
    width_ = std::max(width_, first_ + 2);
    const bool is_pair = width_ == first_ + 2;
    const std::optional<std::size_t> own =
        table_.y_column.empty() ? column_headed(table_.name) : column_named(table_.y_column);
    x_column_ = !table_.x_column.empty() ? column_named(table_.x_column)
                                         : first_ + (is_pair && own == first_ ? 1 : 0);
    if (!is_pair && !own) {
      throw InputError(
          table_.place,
          fmt::format(R"({} has {} columns. Choose two by their headings or numbers, as in {} = )"
                      R"({{ file = "...", x = 1, y = 3 }}.{})",
                      file_, width_, table_.name, advice_on_commas(sheet_)));
    }
    y_column_ = own.value_or(x_column_ == first_ ? first_ + 1 : first_);
    if (x_column_ == y_column_) {
      throw InputError(table_.place, fmt::format("x and y are both column {} of {}. Name two.",
                                                 x_column_ + 1, file_));
    }
  }

  double read_time() {
    const std::string_view cell = sheet_.cell(x_column_);
    if (is_missing_value(cell)) {
      throw InputError(sheet_.place(), "this row has no time. Fill it in, or remove the row.");
    }
    if (const std::optional<double> days = has_dates_ ? days_of_date(cell) : std::nullopt) {
      first_day_ = first_day_.value_or(*days);
      return *days - *first_day_;
    }
    // An expression would read 3/2021 as a quotient.
    if (has_dates_ || cell.find_first_of("/:") != std::string::npos ||
        std::ranges::count(cell, '.') > 1 || std::ranges::count(cell.substr(1), '-') > 1) {
      throw InputError(
          sheet_.place(),
          fmt::format("'{}' is neither a number nor a date as in 2021-03-14, the one "
                      "order that cannot be misread. Write all times in one of the two "
                      "ways.",
                      excerpt(cell)));
    }
    return numbers_.read(cell, std::to_string(x_column_ + 1), sheet_.place());
  }

  void check_order(double time) {
    if (time <= last_time_) {
      throw InputError(
          sheet_.place(),
          fmt::format(
              "the time '{}' {} that of line {}. {}", excerpt(sheet_.cell(x_column_)),
              time == last_time_ ? "repeats" : "comes before", last_line_,
              time == last_time_
                  ? "Keep one row for each time. For a jump, move the second a little later."
                  : "Sort the rows so that their times increase."));
    }
    last_time_ = time;
    last_line_ = sheet_.place().line;
  }

  void read_row() {
    if (sheet_.row().size() > width_) {
      throw InputError(sheet_.place(),
                       fmt::format("this row has {} cells, and the table has {} "
                                   "columns.{}",
                                   sheet_.row().size(), width_, advice_on_commas(sheet_)));
    }
    const double time = read_time();
    check_order(time);
    const std::string_view cell = sheet_.cell(y_column_);
    const bool is_missing = is_missing_value(cell);
    const double value =
        is_missing ? 0 : numbers_.read(cell, std::to_string(y_column_ + 1), sheet_.place());
    // Weather services write these for a gap.
    const bool is_code = value == -999 || value == -9999 || value == -999.9 || value == -99.9 ||
                         value == -99.99 || value == -999.99;
    if (is_missing && !table_.bridges_gaps) {
      throw InputError(sheet_.place(),
                       fmt::format(R"(this row has no value, which leaves a gap. Fill it in, or )"
                                   R"(draw a line across it with {} = {{ file = "...", gaps = )"
                                   R"("interpolate" }}.)",
                                   table_.name));
    }
    if (is_code && !std::exchange(has_code_, true)) {
      warnings_.push_back(fmt::format("{}: '{}' is read as a value. If it marks a gap, empty the "
                                      "cell.",
                                      sheet_.place().to_string(), excerpt(cell)));
    }
    if (!is_missing) {
      add(time, value);
    }
  }

  void add(double time, double value) {
    if (table_.x.size() == max_table_rows) {
      throw InputError(sheet_.place(),
                       fmt::format("the limit is {} rows.", with_commas(max_table_rows)));
    }
    table_.x.push_back(time);
    table_.y.push_back(value);
    lines_.push_back(sheet_.place().line);
  }

  /// Where four rows in five keep one step, as months nearly do, a much longer one is a gap.
  void warn_of_missing_rows() {
    std::vector<double> steps(table_.x.size() - 1);
    std::transform(table_.x.begin() + 1, table_.x.end(), table_.x.begin(), steps.begin(),
                   std::minus());
    std::vector<double> sorted = steps;
    std::ranges::nth_element(sorted, sorted.begin() + std::ssize(sorted) / 2);
    const double usual = sorted[sorted.size() / 2];
    const auto even = std::ranges::count_if(
        steps, [&](double step) { return std::abs(step - usual) <= 0.11 * usual; });
    const auto is_gap = [&](double step) { return step > 1.8 * usual; };
    const auto gap = std::ranges::find_if(steps, is_gap);
    if (!table_.bridges_gaps && 5 * even >= 4 * std::ssize(steps) && gap != steps.end()) {
      warnings_.push_back(fmt::format(
          R"({}:{}: rows seem to be missing before this one, and a straight line crosses the gap )"
          R"(({} in all). If that is meant, give the table gaps = "interpolate".)",
          file_, lines_[gap - steps.begin() + 1],
          count_of(std::ranges::count_if(steps, is_gap), "gap")));
    }
  }

  TableSource& table_;
  std::string file_;
  std::vector<std::string>& warnings_;
  Sheet sheet_;
  SheetNumbers numbers_;
  std::size_t first_; ///< The first column after any row names.
  std::size_t width_;
  std::size_t x_column_ = 0;
  std::size_t y_column_ = 1;
  bool has_dates_ = false;
  bool has_code_ = false;
  std::optional<double> first_day_;
  double last_time_ = -INFINITY;
  int last_line_ = 0;
  std::vector<int> lines_;
};

} // namespace

SheetMatrix read_matrix(const std::string& text, const std::string& file,
                        std::vector<std::string>& warnings) {
  Sheet sheet(text, file);
  SheetNumbers numbers(sheet.has_semicolons(), true);
  const Place top = sheet.place();
  const bool is_numbered = sheet.cell(0).empty() && are_counting(std::span(sheet.row()).subspan(1));
  const bool may_be_numbered =
      sheet.headers().empty() && sheet.row().size() > 2 && are_counting(sheet.row());
  if (is_numbered && !sheet.next()) {
    throw InputError(top, "there is no row of values below this header.");
  }
  const bool has_headed_names = is_numbered || has_row_names(sheet);
  const bool has_names =
      has_headed_names || (!starts_like_number(sheet.cell(0)) && !is_missing_value(sheet.cell(0)));
  const std::size_t first = has_names && sheet.row().size() > 1 ? 1 : 0;
  SheetMatrix matrix{{}, sheet.row().size() - first};
  const std::string first_name(sheet.cell(0));
  do {
    if (first == 1 && !starts_like_number(first_name) && starts_like_number(sheet.cell(0)) &&
        !has_headed_names) {
      throw InputError(top, fmt::format("'{}' is not a finite number, though others in its column "
                                        "are. Give all rows a name, or none.",
                                        excerpt(first_name)));
    }
    read_matrix_row(sheet, first, numbers, matrix);
  } while (sheet.next());
  numbers.finish(warnings);
  if (may_be_numbered && matrix.values.size() == (matrix.columns + 1) * matrix.columns) {
    throw InputError(top, "this row only counts the columns, as a header of pandas does. Save the "
                          "file without it, or put a row of names above it.");
  }
  return matrix;
}

void read_table_files(ModelSource& source) {
  std::size_t rows = 0;
  for (TableSource& table : source.tables) {
    if (rows > max_table_rows || source.tables.size() > max_tables) {
      throw InputError(table.place, fmt::format("the limits are {} tables, and {} rows in all.",
                                                max_tables, with_commas(max_table_rows)));
    }
    if (table.file) {
      TableFileReader(table, source.files.read(*table.file), source.files.label(table.file->text),
                      source.warnings)
          .run();
    }
    rows += table.x.size();
  }
}

} // namespace shoal
