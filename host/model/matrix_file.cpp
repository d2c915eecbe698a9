#include "host/model/matrix_file.hpp"

#include "host/base/text.hpp"
#include "host/model/keys.hpp"
#include "host/model/sheet_layout.hpp"
#include "host/model/sheet_numbers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

namespace shoal {
namespace {

/// Whether these cells count up from 0 or from 1, as the labels that R and pandas make up do.
bool are_counting(std::span<const std::string> cells) {
  const int first = !cells.empty() && cells[0] == "1" ? 1 : 0;
  for (int k = 0; k < std::ssize(cells); ++k) {
    if (cells[k] != std::to_string(first + k)) {
      return false;
    }
  }
  return !cells.empty();
}

class MatrixFileReader {
public:
  MatrixFileReader(const std::string& text, const std::string& file,
                   std::vector<std::string>& warnings)
      : sheet_(text, file), warnings_(warnings), top_(sheet_.place()) {
    Sheet ahead = sheet_;
    do {
      first_column_.emplace_back(ahead.cell(0));
    } while (first_column_.size() <= max_members && ahead.next());
  }

  SheetMatrix run(std::size_t wanted) {
    const bool may_be_numbered =
        sheet_.headers().empty() && sheet_.row().size() > 2 && are_counting(sheet_.row());
    const bool has_headed_names =
        skip_numeric_headings() || sheet_.has_row_names() ||
        (!sheet_.headers().empty() && labels_rows(sheet_.headers().back()));
    const bool has_names = has_headed_names || is_word(sheet_.cell(0)) || numbers_rows(wanted);
    const std::size_t first = has_names && sheet_.row().size() > 1 ? 1 : 0;
    if (first == 1 && !has_headed_names && is_word(first_column_[0]) &&
        std::ranges::any_of(first_column_, starts_like_number)) {
      throw InputError(top_, fmt::format("'{}' is not a finite number, though others in its column "
                                         "are. Give all rows a name, or none.",
                                         excerpt(first_column_[0])));
    }
    SheetNumbers numbers(sheet_.has_semicolons(), true);
    SheetMatrix matrix{{}, sheet_.row().size() - first};
    do {
      read_row(first, numbers, matrix);
    } while (sheet_.next());
    numbers.finish(warnings_);
    if (may_be_numbered && matrix.values.size() == (matrix.columns + 1) * matrix.columns &&
        matrix.values.size() != wanted) {
      throw InputError(top_, "this row only counts the columns, as a header of pandas does. Save "
                             "the file without it, or put a row of names above it.");
    }
    return matrix;
  }

private:
  /// Whether the headings, after a corner, are the first column over again.
  [[nodiscard]] bool labels_rows(const Sheet::Row& headings) const {
    return std::ranges::equal(std::span(headings).subspan(1), first_column_);
  }

  /// Such as age classes, or the numbers of sites.
  bool skip_numeric_headings() {
    const std::string corner = first_column_[0];
    first_column_.erase(first_column_.begin());
    const bool are_headings =
        (corner.empty() && are_counting(std::span(sheet_.row()).subspan(1))) ||
        (!starts_like_number(corner) && first_column_.size() > 1 && labels_rows(sheet_.row()));
    if (!are_headings) {
      first_column_.insert(first_column_.begin(), corner);
    } else if (!sheet_.next()) {
      throw InputError(top_, "there is no row of values below this header.");
    }
    return are_headings;
  }

  /// A first column that counts the rows, beside a square. Were it values, the model would read the
  /// column that is then missing, and be refused.
  bool numbers_rows(std::size_t wanted) {
    const std::size_t rows = first_column_.size();
    if (rows < 3 || sheet_.row().size() != rows + 1 || wanted == rows * (rows + 1) ||
        !are_counting(first_column_)) {
      return false;
    }
    warnings_.push_back(fmt::format("{}: its first column counts the rows, and is left out. If it "
                                    "holds values, give the key its ranges.",
                                    top_.source));
    return true;
  }

  void read_row(std::size_t first, SheetNumbers& numbers, SheetMatrix& matrix) const {
    const Place& place = sheet_.place();
    if (sheet_.row().size() > first + matrix.columns) {
      throw InputError(place, fmt::format("this row has {}, and the first has {}.{}",
                                          count_of(std::ssize(sheet_.row()), "cell"),
                                          first + matrix.columns, sheet_.advice_on_commas()));
    }
    for (std::size_t k = first; k < first + matrix.columns; ++k) {
      if (is_missing_value(sheet_.cell(k))) {
        throw InputError(
            place, fmt::format("column {} of this row has no value. Fill it in, with 0 if there is "
                               "none.{}",
                               k + 1,
                               matrix.values.empty()
                                   ? " If the row holds headings, start each with a letter."
                                   : ""));
      }
      matrix.values.push_back(numbers.read(sheet_.cell(k), std::to_string(k + 1), place));
    }
    if (matrix.values.size() > max_members) {
      throw InputError(place, fmt::format("the limit is {} members.", with_commas(max_members)));
    }
  }

  Sheet sheet_;
  std::vector<std::string>& warnings_;
  Place top_;
  Sheet::Row first_column_;
};

} // namespace

SheetMatrix read_matrix(const std::string& text, const std::string& file, std::size_t wanted,
                        std::vector<std::string>& warnings) {
  return MatrixFileReader(text, file, warnings).run(wanted);
}

} // namespace shoal
