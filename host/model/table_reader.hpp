#pragma once

#include "host/model/source.hpp"

namespace shoal {

/// Reads [tables], but not the files that it names.
std::vector<TableSource> read_tables(const Entry& tables);

} // namespace shoal
