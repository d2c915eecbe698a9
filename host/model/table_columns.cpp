#include "host/model/table_columns.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

namespace shoal {
namespace {

/// What R and pandas call their row numbers, once these have been read and saved again.
bool heads_row_numbers(std::string_view heading) {
  return heading.empty() || heading == "index" || heading == "X" || heading.starts_with("X.") ||
         heading.starts_with("...") || heading.starts_with("Unnamed: ");
}

bool heads_times(const std::string& heading) {
  const std::string text = lower_case(heading);
  constexpr std::array<std::string_view, 9> words{"time",  "da",   "doy",  "year", "yyyy",
                                                  "month", "week", "hour", "age"};
  return text == "t" || text == "x" ||
         std::ranges::any_of(words, [&](std::string_view word) { return text.starts_with(word); });
}

class ColumnChooser {
public:
  ColumnChooser(const TableSource& table, const Sheet& sheet)
      : table_(table), sheet_(sheet), file_(sheet.place().source), width_(sheet.row().size()) {
    std::ranges::transform(sheet.headers(), std::back_inserter(headers_),
                           [&](const Sheet::Row& header) { return aligned(header); });
    if (!headers_.empty() && headers_.back().size() > 1 && sheet.separator() != ' ') {
      const std::size_t headed = headers_.back().size();
      width_ = sheet.separator() == ',' ? headed : std::max(width_, headed);
    }
    skip_row_numbers();
    width_ = std::max(width_, first_ + 2);
  }

  TableColumns run(std::vector<std::string>& warnings) const {
    const bool is_pair = width_ == first_ + 2;
    const std::optional<std::size_t> own =
        table_.y_column.name.empty() ? column_headed(table_.name) : column_of(table_.y_column);
    const bool has_x = !table_.x_column.name.empty();
    const std::size_t x =
        has_x ? column_of(table_.x_column) : first_ + (is_pair && own == first_ ? 1 : 0);
    if (!is_pair && !own) {
      throw InputError(
          table_.place,
          fmt::format(R"({} has {} columns. Choose two by their headings or numbers, as in {} = )"
                      R"({{ file = "...", x = 1, y = 3 }}.{})",
                      file_, width_, table_.name, sheet_.advice_on_commas()));
    }
    const std::size_t y = own.value_or(x == first_ ? first_ + 1 : first_);
    if (x == y) {
      throw InputError(table_.place,
                       fmt::format("x and y are both column {} of {}. Name two.", x + 1, file_));
    }
    if (!has_x && width_ > 2 && !holds_times(x)) {
      warnings.push_back(fmt::format(
          R"({}: '{}' takes its argument from column {} of {}. To say which is meant, write {} = )"
          R"({{ file = "...", x = {} }}.)",
          file_, table_.name, x + 1, width_, table_.name, x + 1));
    }
    return {x, y, width_};
  }

private:
  /// With a cell for the row names. Between spaces, a unit in brackets is no column.
  [[nodiscard]] Sheet::Row aligned(Sheet::Row header) const {
    if (sheet_.separator() == ' ') {
      std::erase_if(header, [](const std::string& cell) {
        return cell.starts_with('(') || cell.starts_with('[');
      });
    }
    if (sheet_.has_row_names() && header.size() + 1 == sheet_.row().size()) {
      header.emplace(header.begin());
    }
    return header;
  }

  /// A first column without a heading holds the times if they are dates, or if only one other
  /// follows.
  void skip_row_numbers() {
    while (!headers_.empty() && headers_.back().size() > first_ + 2 &&
           heads_row_numbers(headers_.back()[first_]) && !days_of_date(sheet_.cell(first_)) &&
           (headers_.back()[first_] != "X" || sheet_.cell(first_) == "1")) {
      ++first_;
    }
  }

  [[nodiscard]] bool holds_times(std::size_t column) const {
    return days_of_date(sheet_.cell(column)) ||
           std::ranges::any_of(headers_, [&](const Sheet::Row& header) {
             return header.size() == width_ && heads_times(header[column]);
           });
  }

  /// Spaces also part the words of a heading, and R leaves out that of its row names.
  void check_alignment(const Sheet::Row& header) const {
    const bool is_short = header.size() < sheet_.row().size() && sheet_.separator() != ',' &&
                          starts_like_number(sheet_.row().back());
    if (is_short || (sheet_.separator() == ' ' && header.size() > width_)) {
      throw InputError(
          table_.place,
          fmt::format(R"({} has {} over {} columns. Choose two by their numbers, as in {} = )"
                      R"({{ file = "...", x = 1, y = 2 }}.)",
                      file_, count_of(std::ssize(header), "heading"), width_, table_.name));
    }
  }

  /// A title may hold the word too, so the lowest row counts.
  [[nodiscard]] std::optional<std::size_t> column_headed(const std::string& heading) const {
    // NOLINTNEXTLINE(modernize-loop-convert): clang 14 cannot compile views::reverse
    for (auto header = headers_.rbegin(); header != headers_.rend(); ++header) {
      if (std::ranges::count(*header, heading) > 1) {
        throw InputError(table_.place, fmt::format("two columns of {} are headed '{}'. Give the "
                                                   "number of one, as in y = 2.",
                                                   file_, excerpt(heading)));
      }
      const auto found = std::ranges::find(*header, heading);
      const bool is_in_title = width_ == 2 && header->size() != 2;
      if (found != header->end() && header->size() > 1 && !is_in_title) {
        check_alignment(*header);
        return found - header->begin();
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] std::size_t column_of(const ColumnName& column) const {
    const std::string& name = column.name;
    std::size_t number = 0;
    const char* end = name.data() + name.size();
    const bool counts =
        std::from_chars(name.data(), end, number).ptr == end && number >= 1 && number <= width_;
    if (const auto found = counts && !column.is_quoted ? std::nullopt : column_headed(name)) {
      return *found;
    }
    if (!counts) {
      throw InputError(table_.place,
                       fmt::format("{} has no column '{}'. Give a heading as the file spells it, "
                                   "or a number from 1 to {}.",
                                   file_, excerpt(name), width_));
    }
    return number - 1;
  }

  const TableSource& table_;
  const Sheet& sheet_;
  std::string file_;
  std::vector<Sheet::Row> headers_;
  std::size_t first_ = 0; ///< The first column after any row numbers.
  std::size_t width_;
};

} // namespace

TableColumns choose_columns(const TableSource& table, const Sheet& sheet,
                            std::vector<std::string>& warnings) {
  return ColumnChooser(table, sheet).run(warnings);
}

} // namespace shoal
