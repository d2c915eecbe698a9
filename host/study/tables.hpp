#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Throws InputError if a run of this length would read a table beyond its ends, as far as the time
/// and the parameters tell. Warns of fixed steps that pass over its rows.
void check_tables(Setup& setup, double duration);

} // namespace shoal
