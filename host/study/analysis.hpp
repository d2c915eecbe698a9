// What a command computes for one setup: its kernel, its datasets and its passes.
#pragma once

#include "host/run/pass.hpp"
#include "host/study/setup.hpp"

namespace shoal {

/// How much there is to do, for the progress bar and --dry-run.
struct Extent {
  double paths = 0;
  double duration = 0;     ///< Of each path, at the most.
  double side_by_side = 0; ///< Paths that can run at the same time, if fewer than all.
};

class Analysis {
public:
  virtual ~Analysis() = default;

  [[nodiscard]] const Layout& layout() const { return layout_; }
  /// Nothing if it computes on the host alone.
  [[nodiscard]] virtual std::optional<KernelSpec> kernel() const = 0;
  [[nodiscard]] virtual Extent extent() const = 0;
  /// See Passes.
  [[nodiscard]] virtual std::optional<Pass> pass(std::int64_t number, Partial& given) const = 0;
  /// Its totals, from those in a checkpoint of format 2.
  // NOLINTNEXTLINE(performance-unnecessary-value-param): an override takes the arrays apart
  [[nodiscard]] virtual Partial migrate(NamedArrays /*arrays*/) const { return {}; }

  /// For a layout with late datasets: the sizes of its late axes, and the last touches to a sink
  /// that has them.
  [[nodiscard]] virtual std::vector<std::int64_t> late_sizes(Partial& /*totals*/) const {
    return {};
  }
  virtual void conclude(Partial& /*totals*/, Sink& /*out*/) const {}

protected:
  /// Starts the layout with the grid and `status`. The analysis adds its own axes and datasets.
  explicit Analysis(const Setup& setup);

  // NOLINTBEGIN(misc-non-private-member-variables-in-classes)
  const Setup& setup_;
  Layout layout_;
  // NOLINTEND(misc-non-private-member-variables-in-classes)
};

/// The axis that names a model's variables.
Axis variable_axis(const Model& model, const std::string& name = "variable");
/// An axis that counts from 0.
Axis counted_axis(const std::string& name, const std::string& description, std::int64_t size);

} // namespace shoal
