// An attractor's points, indexed as kernel::CloudView reads them.
#pragma once

#include "host/analysis/basins/attractor.hpp"

#include <optional>

namespace shoal {

/// For one thread's use: the index is made when it is first needed.
class Cloud {
public:
  Cloud(Attractor attractor, Cylinder cylinder)
      : attractor_(std::move(attractor)), cylinder_(std::move(cylinder)) {}

  [[nodiscard]] const Attractor& attractor() const { return attractor_; }
  /// Whether a state is within this many radii of a point.
  [[nodiscard]] bool is_near(const double* state, int radii) const;
  [[nodiscard]] bool holds(const double* state) const { return view().holds({state}); }
  /// Of states that come one after the other.
  [[nodiscard]] double share_held(std::span<const double> states) const;

  struct Index {
    kernel::CloudEntry entry;
    std::vector<double> values;
  };
  [[nodiscard]] const Index& index() const;

private:
  [[nodiscard]] kernel::CloudView view() const;

  Attractor attractor_;
  Cylinder cylinder_;
  mutable std::optional<Index> index_;
};

/// Whether the last half of the points lie elsewhere than the first few, as where chaos has ended.
bool has_left_its_start(const Attractor& set, const Cylinder& cylinder);

} // namespace shoal
