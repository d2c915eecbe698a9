// Variables that can die out: alone, or together as the exposed and the infectious do.
#pragma once

#include "host/model/model.hpp"

namespace shoal {

/// Sets each Variable::is_population and Variable::saturates.
void find_populations(Model& model);

/// Sets each Variable::group. A model of more than 64 variables gets none.
void find_groups(Model& model);

} // namespace shoal
