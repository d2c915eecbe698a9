// The cells of a study, from --set, --vary, --cases, --case and --draw.
#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Applies --set to the model, and gives the setup its grid. Its cases are read only if it has
/// none.
void read_design(Setup& setup, ModelSource& source);

} // namespace shoal
