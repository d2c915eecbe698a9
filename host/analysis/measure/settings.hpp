#pragma once

#include "host/study/setup.hpp"

namespace shoal {

struct MeasureSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  Setting<QuantitySource> of = parsed({"of", "\"mean(N)\"",
                                       "mean, sd, min, max, final or integral of an expression, or "
                                       "count or fraction of an inequality",
                                       true},
                                      parse_quantity);
  Switch sensitivity = toggle("sensitivity", "With --draw: Sobol's indices of each drawn name");

  std::vector<std::string> labels; ///< Of the quantities, as they were typed.

  [[nodiscard]] Traits traits() const override {
    return {.noise = Traits::optional,
            .default_paths = 256,
            .follows = true,
            .jumps = true,
            .series = Traits::on_request};
  }
  void amend(ModelSource& source) override;
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;

private:
  static QuantitySource parse_quantity(const Located& text);
};

} // namespace shoal
