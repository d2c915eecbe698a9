// Reads a model's matrix from a file. A model may come from anyone and name any file, so no message
// shows more of one than the cell that is at fault.
#pragma once

#include <string>
#include <vector>

namespace shoal {

struct SheetMatrix {
  std::vector<double> values; ///< Row by row.
  std::size_t columns = 0;
};

/// Leaves out the names of the rows and of the columns. `wanted` is the number of members that the
/// key stands for, or 0 if it has no ranges.
SheetMatrix read_matrix(const std::string& text, const std::string& file, std::size_t wanted,
                        std::vector<std::string>& warnings);

} // namespace shoal
