// The box in which equilibria are sought, and the starts within it.
#pragma once

#include "host/study/setup.hpp"

namespace shoal {

struct BoxSettings {
  struct Range {
    std::string variable;
    double low;
    double high;
  };

  explicit BoxSettings(Settings& settings);

  /// Takes the bounds out of the model, for the box. As bounds they would flatten the Jacobian
  /// where they hold.
  void lift_bounds(ModelSource& source);
  /// The lower and the upper end for each variable in turn: from --within, or else from the
  /// variable's bounds and ten times its start.
  [[nodiscard]] std::vector<double> box(const Setup& setup) const;

  Setting<Range> within;
  std::vector<Extra> bounds; ///< In the order of the box's ends.
};

/// One state after the other. Every other one is drawn towards zero, where roots tend to crowd.
std::vector<double> starts_in(const std::vector<double>& box, std::int64_t count);

} // namespace shoal
