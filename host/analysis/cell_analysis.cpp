#include "host/analysis/cell_analysis.hpp"

#include <algorithm>

namespace shoal {

Layout CellAnalysis::layout() const {
  Layout layout = own_layout();
  if (setup_.follow && setup_.follow->directions() == 2) {
    layout.grid.push_back(
        {.name = "direction", .description = "direction of the sweep", .labels = {"up", "down"}});
    layout.datasets.push_back({"hysteresis",
                               "whether the two directions reach different attractors",
                               {},
                               Dataset::category,
                               {"agree", "disagree"},
                               0});
  }
  return layout;
}

std::int64_t CellAnalysis::links() const {
  return setup_.follow ? setup_.grid.axes()[setup_.follow->axis].values.size() : 1;
}

std::int64_t CellAnalysis::chains() const {
  return setup_.grid.cells() / links() * (setup_.follow ? setup_.follow->directions() : 1);
}

Extent CellAnalysis::extent() const {
  return {static_cast<double>(chains() * links()), duration(), static_cast<double>(chains())};
}

Workload CellAnalysis::workload(std::int64_t units) const {
  const Layout layout = own_layout();
  double results = 1;
  for (const Dataset& dataset : layout.datasets) {
    results += layout.values_per_cell(dataset);
  }
  // Each link of a followed axis waits for its slowest tile, so smaller ones share the work better.
  return {units, rows(), static_cast<std::int64_t>(results), 1,
          setup_.follow ? std::min<std::int64_t>(setup_.least_paths(), 64) : setup_.least_paths()};
}

/// The cell, counted on through the second direction.
std::int64_t CellAnalysis::place_in_file(std::int64_t chain, std::int64_t link) const {
  const Follow& follow = setup_.follow.value();
  const Sequence& values = setup_.grid.axes()[follow.axis].values;
  const bool goes_up = follow.up && chain < chains() / follow.directions();
  const std::int64_t index =
      goes_up == (values.front() < values.back()) ? link : links() - 1 - link;
  const std::int64_t run = setup_.grid.run_of(follow.axis);
  return (chain / run * links() + index) * run + chain % run;
}

/// "end" holds each chain's last state, or NaN if it failed and starts afresh.
Harvest CellAnalysis::measure_link(Batch& batch, Span chains, std::int64_t link,
                                   const Harvest& given) const {
  const int n = setup_.model.size();
  std::vector<Bundle> bundles;
  for (std::int64_t chain = chains.first; chain < chains.end(); ++chain) {
    bundles.push_back({place_in_file(chain, link) % setup_.grid.cells()});
  }
  batch.prepare(rows(), bundles);
  const std::span<const double> before = array_in(given, "end");
  for (std::int64_t k = 0; link > 0 && k < chains.count * n; ++k) {
    if (const double value = before[chains.first * n + k]; !std::isnan(value)) {
      batch.at(kernel::state_row + k % n, k / n) = value;
    }
  }
  Harvest harvest = measure(batch);
  std::vector<double>& end = harvest["end"];
  for (std::int64_t k = 0; k < chains.count * n; ++k) {
    end.push_back(batch.status(k / n) == kernel::ok ? batch.at(kernel::state_row + k % n, k / n)
                                                    : NAN);
  }
  return harvest;
}

void CellAnalysis::commit_link(Span chains, std::int64_t link, const Harvest& harvest,
                               ResultWriter& out) const {
  std::vector<std::int64_t> places(chains.count);
  for (std::int64_t k = 0; k < chains.count; ++k) {
    places[k] = place_in_file(chains.first + k, link);
  }
  out.write_scattered(places, harvest);
}

void CellAnalysis::mark_hysteresis(ResultWriter& out) const {
  const std::int64_t cells = setup_.grid.cells();
  for_each_block(cells, 4096, [&](Span block) {
    Harvest up;
    Harvest down;
    for (const std::string& name : compared()) {
      up[name] = out.read_cells(name, block.first, block.count);
      down[name] = out.read_cells(name, cells + block.first, block.count);
    }
    std::vector<double> marks(block.count);
    for (std::size_t cell = 0; cell < marks.size(); ++cell) {
      marks[cell] = differ(up, down, cell) ? 1 : 0;
    }
    out.write_cells("hysteresis", block.first, marks);
    out.write_cells("hysteresis", cells + block.first, marks);
  });
}

std::optional<Pass> CellAnalysis::pass(std::int64_t number, const Harvest& given) const {
  if (number == links()) {
    return std::nullopt;
  }
  if (!setup_.follow) {
    return Pass{workload(chains()),
                [this](Batch& batch, Span cells) {
                  batch.prepare(rows(), bundles_of(cells));
                  return measure(batch);
                },
                write_as_cells};
  }
  return Pass{
      workload(chains()),
      [this, number, &given](Batch& batch, Span span) {
        return measure_link(batch, span, number, given);
      },
      [this, number](Span span, const Harvest& harvest, Harvest& totals, ResultWriter& out) {
        commit_link(span, number, harvest, out);
        totals["end"].resize(chains() * setup_.model.size());
        std::ranges::copy(harvest.at("end"), &totals["end"][span.first * setup_.model.size()]);
      },
      [this, number](Harvest&, ResultWriter& out) {
        if (number + 1 == links() && setup_.follow->directions() == 2) {
          mark_hysteresis(out);
        }
      }};
}

} // namespace shoal
