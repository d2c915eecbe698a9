#include "host/analysis/common/stages.hpp"

namespace shoal {
namespace {

struct Stages {
  std::int64_t size = 0; ///< Columns.
  std::int64_t begun = 0;
  std::int64_t stragglers = 0; ///< That the last stage has left.

  template <class P>
  void fields(P& p) {
    p(size, begun, stragglers);
  }
};

} // namespace

void decide_in_stages(Batch& batch, const StagedCells& cells,
                      const std::function<void()>& measure) {
  const std::int64_t count = cells.paths.places.count;
  auto& stages = batch.scratch<Stages>();
  if (stages.size == 0) {
    // A CPU's stage fits its cache, and a GPU's fills it twice.
    const std::int64_t values = cells.rows + cells.record_size;
    const TileAdvice advice = batch.advise(values);
    stages.size = std::min(count, std::max({(1 << 19) / (values + batch.past_values()),
                                            std::clamp((1 << 24) / (1 + batch.past_values()),
                                                       advice.granule, 64 * advice.granule),
                                            std::min(2 * advice.least, advice.most)}));
  }
  batch.prepare(
      {cells.rows, stages.size, count, cells.width, stages.size * cells.record_size, cells.idle});
  while (stages.begun < count) {
    Paths fresh = cells.paths;
    fresh.places = {stages.begun, std::min(stages.size - stages.stragglers, count - stages.begun)};
    batch.start(cells.start, fresh, cells.inputs, stages.stragglers);
    const bool is_last = fresh.places.end() == count;
    batch.stage() = {static_cast<double>(stages.begun - stages.stragglers),
                     is_last ? 0 : stages.size / 4};
    measure();
    if (!is_last) {
      batch.compact(kernel::status_bit(kernel::ok) |
                        kernel::status_bit(waiting_for(kernel::Turn::state)) |
                        kernel::status_bit(waiting_for(kernel::Turn::tangents)),
                    batch.count());
    }
    stages = {stages.size, fresh.places.end(), batch.running()};
  }
  batch.stage() = {};
  batch.cover_up_to(static_cast<double>(count));
}

} // namespace shoal
