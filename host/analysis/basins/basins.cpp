#include "host/analysis/basins/basins.hpp"

#include "host/analysis/basins/table.hpp"

namespace shoal {
namespace {

struct BasinSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  StrobeSettings strobe{*this};
  DecisionFlags decision{*this};

  /// Near the edge of a basin, an error far below the usual tolerance changes the outcome.
  [[nodiscard]] Traits traits() const override {
    return {.is_on_cylinder = true, .tolerance = 1e-10};
  }
  [[nodiscard]] const DecisionFlags* decision_flags() const override { return &decision; }
  void amend(ModelSource& source) override { strobe.add_to(source); }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override {
    return setup.decides ? basins_until_decided(setup, strobe)
                         : basins_for_given_times(setup, strobe);
  }
};

} // namespace

Command basins_command() {
  return {"basins",
          "Attractors and their basins",
          "shoal basins basin-example --vary x=-4:4:300 --vary y=-4:4:300 -o basins.h5",
          read_settings<BasinSettings>,
          {{"more of the undecided cells are searched, and errors include the tolerance's bias"},
           time_in_floats,
           switches_and_angles}};
}

} // namespace shoal
