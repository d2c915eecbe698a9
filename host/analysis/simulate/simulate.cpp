#include "host/analysis/simulate/simulate.hpp"

#include "host/analysis/common/failures.hpp"
#include "host/analysis/common/sampling.hpp"
#include "host/analysis/common/terms.hpp"
#include "host/base/text.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// Enough for a smooth picture of a few trajectories, without a huge file for many.
std::int64_t default_samples(std::int64_t trajectories) {
  return trajectories <= 16        ? 10'001
         : trajectories <= 1000    ? 1001
         : trajectories <= 100'000 ? 101
                                   : 11;
}

struct SimulateSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  SampleSettings times{*this};

  [[nodiscard]] Traits traits() const override { return {.noise = Traits::optional}; }
  [[nodiscard]] const Given* size_flag() const override { return &times.samples; }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

/// One path after the other.
struct Trajectories {
  std::vector<double> states;
  std::vector<double> outputs;
  std::vector<int> statuses;

  template <class P>
  void fields(P& p) {
    p(states, outputs, statuses);
  }
};

class Simulate : public Analysis {
public:
  Simulate(Setup& setup, const SimulateSettings& settings)
      : Analysis(setup), model_(setup.model), paths_(setup.grid.cells() * setup.paths),
        sampling_(setup, settings.times, model_.is_map() ? 1000 : 100, default_samples(paths_)) {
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
    return make_pass<Failures>(
        {paths_, sampling_.rows(), sampling_.count() * (model_.size() + std::ssize(model_.outputs)),
         1, setup_.least_paths()},
        std::bind_front(&Simulate::compute, this), std::bind_front(&Simulate::commit, this));
  }

private:
  [[nodiscard]] Trajectories compute(Batch& batch, Span paths) const {
    const int n = model_.size();
    batch.prepare(sampling_.rows(), bundles_of(paths, setup_.paths));
    auto result = sampling_.run<Trajectories>(batch, [&](std::int64_t sample, std::int64_t row,
                                                         Trajectories& kept) {
      std::vector<double>& state = kept.states;
      state.resize(paths.count * sampling_.count() * n);
      for (std::int64_t path = 0; path < paths.count; ++path) {
        for (int i = 0; i < n; ++i) {
          const double value = batch.at(row + i, path);
          state[(path * sampling_.count() + sample) * n + i] = std::isfinite(value) ? value : NAN;
        }
      }
    });
    for (std::int64_t path = 0; path < paths.count; ++path) {
      result.statuses.push_back(batch.status(path));
      if (outputs_) {
        add_outputs((paths.first + path) / setup_.paths,
                    &result.states[path * sampling_.count() * n], result.outputs);
      }
    }
    return result;
  }

  void add_outputs(std::int64_t cell, const double* state, std::vector<double>& outputs) const {
    CellValues values(model_, setup_.grid, {cell});
    const auto variable = [&](int i) {
      Column column;
      for (std::int64_t sample = 0; sample < sampling_.count(); ++sample) {
        column.values.push_back(state[sample * model_.size() + i]);
      }
      return column;
    };
    Evaluator evaluate = term_evaluator(model_, values, variable, {sampling_.times().list()});
    for (std::int64_t sample = 0; sample < sampling_.count(); ++sample) {
      for (const Output& output : model_.outputs) {
        outputs.push_back(evaluate(output.value)[sample]);
      }
    }
  }

  void commit(Span paths, const Trajectories& result, Failures& failures, Sink& out) const {
    const std::int64_t first_sample = paths.first * sampling_.count();
    out.write(state_, first_sample * model_.size(), result.states);
    if (outputs_) {
      out.write(outputs_, first_sample * std::ssize(model_.outputs), result.outputs);
    }
    if (setup_.paths == 1 && !failed_) {
      out.write(status_dataset, paths.first,
                std::vector<double>(result.statuses.begin(), result.statuses.end()));
      return;
    }
    Cells cells;
    for (std::int64_t path = 0; path < paths.count; ++path) {
      failures.add(result.statuses[path]);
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
};

std::unique_ptr<Analysis> SimulateSettings::prepare(Setup& setup) const {
  return std::make_unique<Simulate>(setup, *this);
}

} // namespace

Command simulate_command() {
  return {"simulate", "Trajectories: time series and phase portraits",
          "shoal simulate lorenz --set rho=24 --time 50 -o lorenz.h5",
          read_settings<SimulateSettings>};
}

} // namespace shoal
