#include "host/analysis/simulate/simulate.hpp"

#include "host/analysis/sampling.hpp"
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

class Simulate : public CellAnalysis {
public:
  explicit Simulate(Setup& setup)
      : setup_(setup),
        sampling_(setup, setup.model.is_map() ? 1000 : 100, default_samples(setup.grid.cells())) {}

  [[nodiscard]] KernelSpec kernel() const override { return Sampling::kernel(); }

  [[nodiscard]] Layout layout() const override {
    return {{},
            {{.name = "path", .description = "path", .counted = 1},
             sampling_.axis(),
             variable_axis(setup_.model)},
            {{"state", "the state; NaN from where a path fails", {"path", "time", "variable"}}}};
  }

  [[nodiscard]] Workload workload() const override {
    return {setup_.grid.cells(), sampling_.steps(), sampling_.rows(),
            sampling_.count() * setup_.model.size()};
  }

private:
  [[nodiscard]] Harvest compute(Batch& batch, Span cells) const override {
    const int n = setup_.model.size();
    const Tile& tile = batch.tile();
    Harvest harvest;
    std::vector<double>& state = harvest["state"];
    state.resize(cells.count * sampling_.count() * n);
    batch.prepare(sampling_.rows(), bundles_of(cells));
    sampling_.run(batch, [&](std::int64_t sample, std::int64_t row) {
      for (std::int64_t path = 0; path < cells.count; ++path) {
        for (int i = 0; i < n; ++i) {
          const double value = tile.row(row + i)[path];
          state[(path * sampling_.count() + sample) * n + i] = std::isfinite(value) ? value : NAN;
        }
      }
    });
    harvest["status"].assign(tile.row(kernel::status_row),
                             tile.row(kernel::status_row) + cells.count);
    return harvest;
  }

  const Setup& setup_;
  Sampling sampling_;
};

void report(const ResultFile& result, Report& report) {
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
  return {
      "simulate",
      "Trajectories: time series and phase portraits",
      "shoal simulate lorenz --set rho=24 --time 50 -o lorenz.h5",
      sampling_flags(),
      [](Setup& setup) -> std::unique_ptr<Analysis> { return std::make_unique<Simulate>(setup); },
      report,
      draw_trajectories};
}

} // namespace shoal
