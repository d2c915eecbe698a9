#include "host/model/table_files.hpp"

#include "host/base/text.hpp"
#include "host/model/sheet_numbers.hpp"
#include "host/model/table_columns.hpp"
#include "host/model/tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace shoal {
namespace {

class TableFileReader {
public:
  TableFileReader(TableSource& table, const std::string& text, const std::string& file,
                  std::vector<std::string>& warnings)
      : table_(table), file_(file), warnings_(warnings),
        sheet_(text, file, {table.name, table.x_column.name, table.y_column.name}),
        numbers_(sheet_.has_semicolons(), true), columns_(choose_columns(table, sheet_, warnings)) {
  }

  void run() {
    has_dates_ = days_of_date(sheet_.cell(columns_.x)).has_value();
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
  double read_time() {
    const std::string_view cell = sheet_.cell(columns_.x);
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
    return numbers_.read(cell, std::to_string(columns_.x + 1), sheet_.place());
  }

  void check_order(double time) {
    if (time <= last_time_) {
      throw InputError(
          sheet_.place(),
          fmt::format(
              "the time '{}' {} that of line {}. {}", excerpt(sheet_.cell(columns_.x)),
              time == last_time_ ? "repeats" : "comes before", last_line_,
              time == last_time_
                  ? "Keep one row for each time. For a jump, move the second a little later."
                  : "Sort the rows so that their times increase."));
    }
    last_time_ = time;
    last_line_ = sheet_.place().line;
  }

  void read_row() {
    if (sheet_.row().size() > columns_.count) {
      throw InputError(sheet_.place(),
                       fmt::format("this row has {} cells, and the table has {} "
                                   "columns.{}",
                                   sheet_.row().size(), columns_.count, sheet_.advice_on_commas()));
    }
    if (sheet_.separator() == ' ' && sheet_.row().size() < columns_.count && columns_.count > 2) {
      throw InputError(sheet_.place(),
                       fmt::format("this row has {} of the {} cells, and spaces do not show which "
                                   "are missing. Write NA for those.",
                                   sheet_.row().size(), columns_.count));
    }
    const double time = read_time();
    check_order(time);
    const std::string_view cell = sheet_.cell(columns_.y);
    const bool is_missing = is_missing_value(cell);
    const double value =
        is_missing ? 0 : numbers_.read(cell, std::to_string(columns_.y + 1), sheet_.place());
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
  TableColumns columns_;
  bool has_dates_ = false;
  bool has_code_ = false;
  std::optional<double> first_day_;
  double last_time_ = -INFINITY;
  int last_line_ = 0;
  std::vector<int> lines_;
};

} // namespace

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
