#pragma once

#include "host/io/plot/figure.hpp"
#include "shoal/drawing.hpp"

namespace shoal {

drawing::Figure drawing_of(plot::Figure figure);

} // namespace shoal
