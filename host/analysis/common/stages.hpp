// Decides many cells in stages. Most cells are done early, and a few take a thousand times as long.
// So tiles that fit a cache each leave their stragglers, and a last tile takes all of those.
#pragma once

#include "host/analysis/common/decider.hpp"

namespace shoal {

/// `measure` runs a seeded batch of `rows` rows. The result does not depend on the stages.
Cells decide_in_stages(const Decider& decider, Batch& batch, Span cells, std::int64_t rows,
                       const std::function<Cells(Batch&)>& measure);

} // namespace shoal
