// A run is a sequence of passes, and a pass is cut into tiles.
#pragma once

#include "host/io/sink.hpp"
#include "host/run/batch.hpp"

#include <utility>

namespace shoal {

/// Work comes in units that no tile splits: single paths, or groups of them.
struct Workload {
  std::int64_t units = 0;
  std::int64_t rows = 0;    ///< That the observer needs.
  std::int64_t results = 1; ///< Values that each unit leaves.
  std::int64_t paths_per_unit = 1;
  std::int64_t least_paths = 1; ///< That a tile should hold, if there are enough.
  /// Whether a few paths take far longer than the rest. A tile waits for those with its lanes
  /// nearly empty, so tiles should be large.
  bool is_uneven = false;
  bool has_stages = false; ///< Then only about an eighth of a tile is in memory at once.
  /// A tile holds whole cells, or a piece of one that ends at a multiple of `grain` units.
  std::int64_t units_per_cell = 1;
  std::int64_t grain = 1;

  /// The first tile of these units, of about this size.
  [[nodiscard]] Span first_tile(Span rest, std::int64_t size) const;
};

/// Make one with make_pass().
struct Pass {
  Workload work;
  std::function<Partial(Batch&, Span)> compute;
  std::function<void(Span, Partial& result, Partial& totals, Sink&)> commit;
  std::function<void(Partial& totals, Sink&)> finish;
  /// What a tile finds in its scratch, from the totals of the `committed` units. That depends on
  /// timing, so it may only change where work is done, and never a result.
  std::function<Partial(Span tile, std::int64_t committed, Partial& totals)> brief{};
  bool is_trial = false; ///< Then its trajectories are not the cells, and stiff ones do not count.
};

/// `Totals` is what the analysis adds up over all its passes.
///   compute(batch, units)                 gives a result, on any thread of any rank.
///   commit(units, result, totals, sink)   runs on the thread that owns the sink, in the units'
///                                         order. Where tiles were cut must not matter to it.
///   finish(totals, sink)                  follows the last commit, and may run again after a
///   crash.
template <class Totals, class Compute, class Commit, class Finish = void (*)(Totals&, Sink&)>
Pass make_pass(
    Workload work, Compute compute, Commit commit, Finish finish = [](Totals&, Sink&) {}) {
  using Result = std::invoke_result_t<Compute, Batch&, Span>;
  return {work, [compute](Batch& batch, Span units) { return Partial::of(compute(batch, units)); },
          [commit](Span units, Partial& result, Partial& totals, Sink& out) {
            commit(units, std::as_const(result.as<Result>()), totals.as<Totals>(), out);
          },
          [finish](Partial& totals, Sink& out) { finish(totals.as<Totals>(), out); }};
}

/// The commit of a pass whose units are the cells, and whose result is their datasets.
inline void write_as_cells(Span units, const Cells& cells, Nothing& /*totals*/, Sink& out) {
  out.write_cells(units.first, cells);
}

/// The pass of this number, if there is one. `given` holds the totals of the one before, and
/// outlives it.
using Passes = std::function<std::optional<Pass>(std::int64_t number, Partial& given)>;

struct Tiling {
  std::int64_t size = 1; ///< Units in a tile.
  std::int64_t tiles = 1;
  double bytes = 0; ///< Of all tiles and results that can be in memory at once.
};

/// How many tiles each worker may run ahead of the oldest unfinished one. It bounds the memory.
inline constexpr int tiles_ahead = 4;

/// `workers` counts those of all ranks. `forced_size` is 0 to choose one.
Tiling plan_tiles(const Workload& work, const Device& device, int workers,
                  std::int64_t forced_size);

} // namespace shoal
