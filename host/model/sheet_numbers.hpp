// Numbers as spreadsheets write them, with a decimal point or a decimal comma.
#pragma once

#include "host/base/error.hpp"

#include <optional>
#include <string_view>
#include <vector>

namespace shoal {

/// Reads the cells of one file, which must all take the same decimal mark.
class SheetNumbers {
public:
  /// If it `is_discreet`, no message shows more than one cell.
  explicit SheetNumbers(bool has_semicolons, bool is_discreet = false)
      : has_semicolons_(has_semicolons), is_discreet_(is_discreet) {}

  /// Throws InputError for a cell that is empty, or no finite number.
  double read(std::string_view cell, const std::string& column, const Place& place);
  /// Throws or warns if a mark may have set thousands apart in every cell that has it.
  void finish(std::vector<std::string>& warnings) const;

private:
  struct Mark {
    std::optional<Located> first;
    bool is_decimal = false; ///< In some cell, it cannot have been meant otherwise.
  };

  static void note(Mark& mark, std::string_view cell, std::size_t at, const Place& place);

  bool has_semicolons_;
  bool is_discreet_;
  Mark point_;
  Mark comma_;
};

} // namespace shoal
