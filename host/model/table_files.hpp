// Reads a model's tables from files. A model may come from anyone and name any file, so no message
// shows more of one than the cell that is at fault.
#pragma once

#include "host/model/source.hpp"

namespace shoal {

/// Gives each table that names a file its `x` and `y`.
void read_table_files(ModelSource& source);

} // namespace shoal
