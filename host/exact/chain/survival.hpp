// The distribution of the time until a chain meets a condition.
#pragma once

#include "host/exact/chain/distributions.hpp"
#include "host/exact/chain/first_passage.hpp"

namespace shoal::exact {

/// The times are in order.
Curves curves_of(const Chain& chain, const ChainPassage& passage, const QuasiStationary& late,
                 const std::vector<double>& times);

} // namespace shoal::exact
