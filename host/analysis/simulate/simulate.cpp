#include "host/analysis/simulate/simulate.hpp"

#include "host/analysis/failures.hpp"
#include "host/analysis/sampling.hpp"
#include "host/analysis/terms.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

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

class Simulate : public Analysis {
public:
  explicit Simulate(Setup& setup)
      : setup_(setup), model_(setup.model), paths_(setup.grid.cells() * setup.paths),
        sampling_(setup, model_.is_map() ? 1000 : 100, default_samples(paths_)) {}

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return Sampling::kernel(); }
  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(paths_), sampling_.times().back()};
  }

  [[nodiscard]] Layout layout() const override {
    Layout layout{
        {},
        {counted_axis("path", "path", setup_.paths), sampling_.axis(), variable_axis(model_)},
        {{"state", "the state; NaN from where a path fails", {"path", "time", "variable"}}}};
    if (setup_.is_noisy()) {
      layout.datasets.push_back(failed_dataset());
    }
    if (!model_.outputs.empty()) {
      layout.axes.push_back(
          {.name = "output", .description = "output", .labels = names_of(model_.outputs)});
      layout.datasets.push_back({"outputs", "the model's [outputs]", {"path", "time", "output"}});
    }
    return layout;
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number,
                                         const Harvest& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    return Pass{{paths_, sampling_.rows(),
                 sampling_.count() * (model_.size() + std::ssize(model_.outputs)), 1,
                 setup_.least_paths()},
                std::bind_front(&Simulate::compute, this),
                std::bind_front(&Simulate::commit, this)};
  }

private:
  [[nodiscard]] Harvest compute(Batch& batch, Span paths) const {
    const int n = model_.size();
    batch.prepare(sampling_.rows(), bundles_of(paths, setup_.paths));
    Harvest result =
        sampling_.run(batch, [&](std::int64_t sample, std::int64_t row, Harvest& harvest) {
          std::vector<double>& state = harvest["state"];
          state.resize(paths.count * sampling_.count() * n);
          for (std::int64_t path = 0; path < paths.count; ++path) {
            for (int i = 0; i < n; ++i) {
              const double value = batch.at(row + i, path);
              state[(path * sampling_.count() + sample) * n + i] =
                  std::isfinite(value) ? value : NAN;
            }
          }
        });
    std::vector<double>& status = result["status"];
    for (std::int64_t path = 0; path < paths.count; ++path) {
      status.push_back(batch.status(path));
      if (!model_.outputs.empty()) {
        add_outputs((paths.first + path) / setup_.paths,
                    &result["state"][path * sampling_.count() * n], result["outputs"]);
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

  void commit(Span paths, const Harvest& harvest, Harvest& totals, ResultWriter& out) const {
    for (const auto& [name, values] : harvest) {
      if (name != "status") {
        out.write(name, paths.first * (std::ssize(values) / paths.count), values);
      }
    }
    const std::vector<double>& status = harvest.at("status");
    if (setup_.paths == 1 && !setup_.is_noisy()) {
      out.write("status", paths.first, status);
      return;
    }
    Harvest cells;
    for (std::int64_t path = 0; path < paths.count; ++path) {
      count_failures(totals, status[path]);
      if ((paths.first + path + 1) % setup_.paths == 0) {
        close_failures(totals, cells);
      }
    }
    out.write_cells(paths.first / setup_.paths, cells);
  }

  const Setup& setup_;
  const Model& model_;
  std::int64_t paths_;
  Sampling sampling_;
};

void report_samples(const ResultFile& result, Report& report) {
  const std::int64_t samples = result.info("time").size();
  const double last = result.read("time", samples - 1, 1)[0];
  report.add("samples", fmt::format("{}, from t = {} to {}", with_commas(samples),
                                    result.read("time", 0, 1)[0], last));
  if (result.cells() * result.info("path").size() == 1) {
    std::vector<std::string> parts = result.labels("variable");
    const std::vector<double> end =
        result.read("state", (samples - 1) * std::ssize(parts), std::ssize(parts));
    for (std::size_t i = 0; i < parts.size(); ++i) {
      parts[i] += fmt::format(" = {:.8g}", end[i]);
    }
    report.add("at the end", join(parts));
  }
}

} // namespace

Command simulate_command() {
  return {"simulate",
          "Trajectories: time series and phase portraits",
          "shoal simulate lorenz --set rho=24 --time 50 -o lorenz.h5",
          sampling_flags(),
          {.noise = Traits::optional},
          make_analysis<Simulate>,
          report_samples,
          draw_trajectories};
}

} // namespace shoal
