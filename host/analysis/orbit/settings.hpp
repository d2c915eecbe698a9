#pragma once

#include "host/analysis/common/strobe.hpp"

namespace shoal {

struct OrbitSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  Word observe =
      word("observe", "VAR", "The variable whose maxima and minima are kept (default: the first)");
  StrobeSettings strobe{*this};
  Given section = text("section", "EXPR", "Record the state where this rises through zero");
  Count samples = count("samples", "N", "How many of the last samples to store");
  Count max_period = count("max-period", "N", "The longest period to look for (default 64)");
  Number match = number("match", "EPS",
                        "Returns within this share of the range are equal, whatever Newton's "
                        "method says");
  DecisionFlags decision{*this};

  [[nodiscard]] Traits traits() const override {
    return {.follows = true, .is_on_cylinder = true, .series = Traits::by_default};
  }
  [[nodiscard]] const DecisionFlags* decision_flags() const override { return &decision; }
  [[nodiscard]] const Given* size_flag() const override { return &samples; }
  void amend(ModelSource& source) override;
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

} // namespace shoal
