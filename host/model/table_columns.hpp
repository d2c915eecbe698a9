// Which two columns of a file a table takes.
#pragma once

#include "host/model/sheet_layout.hpp"
#include "host/model/source.hpp"

namespace shoal {

struct TableColumns {
  std::size_t x = 0;
  std::size_t y = 1;
  std::size_t count = 2; ///< Of the file.
};

/// The sheet stands on its first row of numbers. Throws InputError where the choice is in doubt.
TableColumns choose_columns(const TableSource& table, const Sheet& sheet,
                            std::vector<std::string>& warnings);

} // namespace shoal
