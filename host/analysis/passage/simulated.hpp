// What the two methods of `passage` share: their settings, times, kernel and main datasets.
#pragma once

#include "host/analysis/common/estimates.hpp"
#include "host/analysis/common/failures.hpp"
#include "host/analysis/passage/conditions.hpp"
#include "kernels/observers/passage.hpp"

namespace shoal {

struct PassageSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  ConditionSettings conditions{*this};
  Switch keep_paths = toggle("keep-paths", "Store every path's time");
  Count bins = count("bins", "N", "Bins of the histogram (default 60)");
  Switch rare = toggle("rare", "Reach times beyond plain simulation, by splitting paths");
  Given progress =
      text("progress", "EXPR", "With --rare: the coordinate that leads to the condition");
  Count repeats = count("repeats", "N",
                        "With --rare: independent repeats of --paths each (default 16 of 1024)");
  Number window = number("window", "T",
                         "With --rare: the time that is simulated (default 32,000 steps, or for "
                         "jump paths from the rates)");
  SampleSettings times{*this};
  Extra coordinate; ///< What --progress gives.

  [[nodiscard]] Traits traits() const override {
    return {.noise = Traits::optional,
            .default_paths = rare.is_on() ? 1024 : 10'000,
            .jumps = true,
            .series = Traits::on_request};
  }
  [[nodiscard]] const Given* size_flag() const override { return &times.samples; }
  void amend(ModelSource& source) override {
    conditions.add_to(source);
    coordinate = Extra(source, progress);
  }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

struct PassageTimes {
  PassageTimes(Setup& setup, const SampleSettings& settings);

  /// Round 0 of a batch: the transient, after which the time counts.
  void begin(Batch& batch, Batch::Ends ends = Batch::rarely) const;

  double transient;
  double horizon;               ///< After this long, a path is censored.
  std::vector<double> survival; ///< Where the survival curve is given.
};

KernelSpec passage_kernel();

struct PassageDatasets {
  /// Adds them and their axes to the layout.
  PassageDatasets(Layout& layout, const Model& model, const PassageTimes& times);

  EstimateDatasets mean_time;
  DatasetId mean_time_kind;
  EstimateDatasets sd_time;
  EstimateDatasets probability;
  DatasetId censored;
  DatasetId survival;
  DatasetId failed;
};

std::unique_ptr<Analysis> make_rare_passage(Setup& setup, const PassageSettings& settings);

} // namespace shoal
