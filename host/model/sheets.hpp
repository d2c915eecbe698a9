// Reads a model's matrices and tables from files. A model may come from anyone and name any file,
// so no message shows more of one than the cell that is at fault.
#pragma once

#include "host/model/source.hpp"

namespace shoal {

struct SheetMatrix {
  std::vector<double> values; ///< Row by row.
  std::size_t columns = 0;
};

/// Leaves out the names of the rows and of the columns.
SheetMatrix read_matrix(const std::string& text, const std::string& file,
                        std::vector<std::string>& warnings);

/// Gives each table that names a file its `x` and `y`.
void read_table_files(ModelSource& source);

} // namespace shoal
