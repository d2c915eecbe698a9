// --strobe, for the analyses that look at a forced system once a period.
#pragma once

#include "host/study/setup.hpp"

namespace shoal {

struct StrobeSettings {
  explicit StrobeSettings(Settings& settings)
      : flag(settings.text(
            "strobe", "PERIOD",
            "Look at the state once each forcing period; may name parameters, or be none")) {}

  void add_to(ModelSource& source);
  /// The longest period of the model's timed events, if it has any.
  void take_from_events(ModelSource& source);
  /// The period if all cells share one, and else 0. Shortens a fixed step until it divides that.
  double fit_step(Setup& setup) const;

  Given flag;
  Extra period;
};

} // namespace shoal
