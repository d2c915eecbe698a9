#include "host/analysis/common/stages.hpp"

#include <algorithm>

namespace shoal {
namespace {

struct Stages {
  std::int64_t size = 0; ///< Of each stage but the last.
  std::int64_t begun = 0;
  Cells cells;
  std::vector<std::int64_t> stragglers; ///< Their places among the cells,
  std::vector<double> rows;             ///< and the decision's rows of one after the other.

  template <class P>
  void fields(P& p) {
    p(size, begun, cells, stragglers, rows);
  }
};

} // namespace

Cells decide_in_stages(const Decider& decider, Batch& batch, Span cells, std::int64_t rows,
                       const std::function<Cells(Batch&)>& measure) {
  auto& stages = batch.scratch<Stages>();
  if (stages.size == 0) {
    const TileAdvice advice = batch.advise(rows);
    stages.size = std::max({(1 << 19) / rows, 64 * advice.granule, advice.least});
  }
  const auto lay_out = [&](const std::vector<Bundle>& bundles, std::int64_t stragglers) {
    batch.prepare(rows, bundles);
    decider.seed(batch);
    batch.stage() = {static_cast<double>(stages.begun - std::ssize(stages.stragglers)), stragglers};
  };
  const std::int64_t own_rows = decider.rows().count();
  while (stages.begun < cells.count) {
    const std::int64_t count = std::min(stages.size, cells.count - stages.begun);
    lay_out(bundles_of({cells.first + stages.begun, count}), count < cells.count ? count / 16 : 0);
    stages.cells.append(measure(batch));
    if (batch.stage().stragglers > 0) {
      batch.fetch(own_rows);
    }
    for (std::int64_t place = 0; place < count; ++place) {
      if (!decider.is_done(batch, place)) {
        stages.stragglers.push_back(stages.begun + place);
        for (std::int64_t row = 0; row < own_rows; ++row) {
          stages.rows.push_back(batch.at(row, place));
        }
      }
    }
    stages.begun += count;
  }
  if (!stages.stragglers.empty()) {
    std::vector<Bundle> bundles;
    for (const std::int64_t place : stages.stragglers) {
      bundles.push_back({cells.first + place});
    }
    lay_out(bundles, 0);
    for (std::int64_t k = 0; k < std::ssize(stages.rows); ++k) {
      batch.at(k % own_rows, k / own_rows) = stages.rows[k];
    }
    stages.rows = {}; // From here on, a snapshot holds them.
    stages.cells.replace(cells.count, stages.stragglers, measure(batch));
  }
  batch.stage() = {};
  batch.cover_up_to(static_cast<double>(cells.count));
  return std::move(stages.cells);
}

} // namespace shoal
