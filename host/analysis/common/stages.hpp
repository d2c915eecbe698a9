// Decides many cells in stages. Most cells are done early, and a few take a thousand times as long.
// So once most are done, those leave their results, and fresh cells take their columns.
#pragma once

#include "host/analysis/common/decider.hpp"

namespace shoal {

struct StagedCells {
  const Tape& start;
  Paths paths;
  TapeInputs inputs;
  std::int64_t rows;
  std::int64_t record_size; ///< In the store, for each column.
  std::int64_t width;       ///< Of each path's results.
  kernel::IdleRows idle{};
};

/// `measure` plays the batch and writes the results of the cells that are done. The results do not
/// depend on the stages.
void decide_in_stages(Batch& batch, const StagedCells& cells, const std::function<void()>& measure);

} // namespace shoal
