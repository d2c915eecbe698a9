// What `equilibria` stores for the picture of each cell: the phase portrait of two variables, or
// the graph of one equation.
#pragma once

#include "host/analysis/equilibria/box.hpp"
#include "host/analysis/equilibria/phase_plane.hpp"
#include "host/analysis/equilibria/stability.hpp"
#include "host/io/sink.hpp"

namespace shoal {

class PortraitDatasets {
public:
  /// Whether a study has few enough variables and cells.
  static bool suit(const Setup& setup) {
    return setup.model.size() <= 2 && setup.grid.cells() <= 12;
  }

  /// Adds its axes and datasets to a layout with the axis `variable`.
  PortraitDatasets(const Setup& setup, const BoxSettings& settings, const Box& box, Layout& layout);

  /// From the roots of all cells.
  void write(const std::vector<std::vector<Root>>& roots, const Stability& stability,
             Sink& out) const;

private:
  [[nodiscard]] Ranges bounds_in(std::int64_t cell) const;
  [[nodiscard]] Ranges ranges_to_show(HostModel& model, const std::vector<Root>& roots,
                                      const Stability& stability, const Ranges& bounds) const;
  [[nodiscard]] Ranges window_for(HostModel& model, const std::vector<Root>& roots,
                                  const Stability& stability, const Ranges& bounds) const;
  void add_graph(HostModel& model, Interval window, const Ranges& bounds, Cells& cell) const;
  void add_curves(HostModel& model, const Ranges& window, const Ranges& bounds,
                  const std::vector<Root>& roots, const Stability& stability, Cells& cell) const;

  const Setup& setup_;
  const BoxSettings& settings_;
  const Box& box_;
  DatasetId window_;
  DatasetId state_, rate_, orbit_;            ///< For one variable,
  DatasetId trajectory_, separatrix_, cycle_; ///< and for two.
};

} // namespace shoal
