// Variables that can die out together, as the exposed and the infectious do.
#pragma once

#include "host/model/model.hpp"

namespace shoal {

/// Sets each Variable::group. A model of more than 64 variables gets none.
void find_groups(Model& model);

} // namespace shoal
