#include "host/analysis/simulate/simulate.hpp"

#include "host/analysis/common/deterministic_path.hpp"
#include "host/analysis/common/failures.hpp"
#include "host/analysis/common/sampling.hpp"
#include "host/analysis/simulate/spectra.hpp"
#include "host/base/text.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// Enough for a smooth picture of a few trajectories, without a huge file for many.
DefaultSamples default_samples(const Model& model, std::int64_t trajectories, bool has_spectrum) {
  const bool are_few = trajectories <= 16;
  const std::int64_t count = are_few                   ? 10'001
                             : has_spectrum            ? 1025
                             : trajectories <= 1000    ? 1001
                             : trajectories <= 100'000 ? 101
                                                       : 11;
  const std::int64_t room =
      most_refined_values / trajectories / (model.size() + std::ssize(model.outputs));
  return {count, std::min<std::int64_t>(room, 1'000'001), are_few ? 48 : least_per_cycle};
}

struct SimulateSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  SampleSettings times{*this};
  SpectrumSettings spectra{*this};

  [[nodiscard]] Traits traits() const override {
    return {.noise = Traits::optional,
            .jumps = true,
            .has_outputs = true,
            .series = Traits::by_default};
  }
  [[nodiscard]] const Given* size_flag() const override { return &times.samples; }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

class Simulate : public Analysis {
public:
  Simulate(Setup& setup, const SimulateSettings& settings)
      : Analysis(setup), model_(setup.model), paths_(setup.grid.cells() * setup.paths),
        sampling_(setup, settings.times, model_.is_map() ? 1000 : 100,
                  default_samples(model_, paths_, settings.spectra.spectrum.is_on()),
                  settings.spectra.spectrum.is_on()) {
    layout_.is_written_in_order = true;
    layout_.axes = {counted_axis("path", "path", setup.paths), sampling_.axis(),
                    variable_axis(model_)};
    state_ = layout_.add(
        {"state", "the state; NaN from where a path fails", {"path", "time", "variable"}});
    if (setup.is_noisy()) {
      failed_ = layout_.add(failed_dataset());
    }
    if (!model_.outputs.empty()) {
      layout_.axes.push_back(
          {.name = "output", .description = "output", .labels = names_of(model_.outputs)});
      outputs_ = layout_.add({"outputs", "the model's [outputs]", {"path", "time", "output"}});
    }
    if (settings.spectra.spectrum.is_on()) {
      spectra_.emplace(setup, settings.spectra, sampling_, layout_);
    } else if (settings.spectra.segments.is_from_user()) {
      throw InputError(settings.spectra.segments.place(),
                       "these are the segments of a spectrum. Add --spectrum, or leave this out.");
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return Sampling::kernel(); }
  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(paths_), sampling_.times().back()};
  }

  [[nodiscard]] Partial migrate(NamedArrays arrays) const override {
    return Partial::of(Failures::migrate(arrays["failures"]));
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    return make_pass<Failures>({paths_, sampling_.rows(), statuses_.end(), 1, setup_.least_paths()},
                               std::bind_front(&Simulate::compute, this),
                               std::bind_front(&Simulate::commit, this),
                               [this](Failures&, Sink& out) { deterministic_.write(out); });
  }

private:
  /// The tape's shift is the row of a sample, and its arguments are that sample's time and number.
  void write_outputs(TapeWriter& tape) const {
    tape.read_samples();
    const TapeWriter::Terms terms = tape.terms_of(
        model_.graph, [&](int i) { return tape.shifted_row(i); }, tape.argument(0));
    const Term first = (tape.place() * static_cast<double>(sampling_.count()) + tape.argument(1)) *
                       static_cast<double>(model_.outputs.size());
    for (int k = 0; const Output& output : model_.outputs) {
      tape.put(output_values_, first + k++, terms(output.value));
    }
  }

  [[nodiscard]] Results compute(Batch& batch, Span paths) const {
    batch.prepare(
        {sampling_.rows(), paths.count, paths.count, statuses_.end(), 0, sampling_.idle_rows()});
    batch.start(sampling_.start(), Paths::of(paths, setup_.paths));
    sampling_.run(batch, {.states = batch[states_]}, [&](const Sampling::Window& window) {
      for (int sample = window.first; outputs_ && sample < window.last; ++sample) {
        batch.evaluate(output_tape_, {{sampling_.times()[sample], static_cast<double>(sample)},
                                      {},
                                      sampling_.row_of(sample - window.origin)});
      }
    });
    batch.evaluate(status_tape_);
    return batch.take_results();
  }

  void commit(Span paths, const Results& results, Failures& failures, Sink& out) const {
    out.write(state_, paths.first * states_.width, results[states_]);
    if (outputs_) {
      out.write(outputs_, paths.first * output_values_.width, results[output_values_]);
    }
    if (spectra_) {
      spectra_->write(paths, results[states_], out);
    }
    if (setup_.paths == 1 && !failed_) {
      out.write(status_dataset, paths.first, results[statuses_]);
      return;
    }
    Cells cells;
    for (std::int64_t path = 0; path < paths.count; ++path) {
      failures.add(static_cast<int>(results[statuses_][path]));
      if ((paths.first + path + 1) % setup_.paths == 0) {
        std::exchange(failures, {}).close(cells, failed_);
      }
    }
    out.write_cells(paths.first / setup_.paths, cells);
  }

  const Model& model_;
  std::int64_t paths_;
  Sampling sampling_;
  DatasetId state_;
  DatasetId outputs_;
  DatasetId failed_;
  DeterministicPaths deterministic_{setup_, sampling_.times(), layout_};
  std::optional<PathSpectra> spectra_;
  // The results of each path.
  Field states_{0, sampling_.count() * model_.size()};
  Field output_values_{states_.end(), sampling_.count() * std::ssize(model_.outputs)};
  Field statuses_{output_values_.end(), 1};
  Tape output_tape_ = setup_.tape([this](TapeWriter& tape) { write_outputs(tape); });
  Tape status_tape_ =
      setup_.tape([this](TapeWriter& tape) { tape.put(statuses_, tape.place(), tape.status()); });
};

std::unique_ptr<Analysis> SimulateSettings::prepare(Setup& setup) const {
  return std::make_unique<Simulate>(setup, *this);
}

} // namespace

Command simulate_command() {
  return {"simulate",
          "Trajectories: time series and phase portraits",
          "shoal simulate lorenz --set rho=24 --time 50 -o lorenz.h5",
          read_settings<SimulateSettings>,
          {time_in_floats, switches_and_angles, stiff_cells, located_walls, rare_groups,
           taylor_steps, unseen_by_steps}};
}

} // namespace shoal
