#include "host/analysis/common/cell_analysis.hpp"

#include "host/analysis/common/stages.hpp"

#include <algorithm>

namespace shoal {

/// The last state of each chain, or NaN if it failed and starts afresh.
struct CellAnalysis::ChainEnds {
  std::vector<double> states;

  template <class P>
  void fields(P& p) {
    p(states);
  }
};

struct CellAnalysis::Link {
  Cells cells;
  ChainEnds ends;

  template <class P>
  void fields(P& p) {
    p(cells, ends);
  }
};

CellAnalysis::CellAnalysis(const Setup& setup) : Analysis(setup) {
  if (setup.follow && setup.follow->directions() == 2) {
    layout_.grid.insert(
        layout_.grid.begin(),
        {.name = "direction", .description = "direction of the sweep", .labels = {"up", "down"}});
    hysteresis_ = layout_.add({"hysteresis",
                               "whether the two directions reach different attractors",
                               {},
                               Dataset::category,
                               {"agree", "disagree"},
                               0});
  }
}

Partial CellAnalysis::migrate(NamedArrays arrays) const {
  return setup_.follow ? Partial::of(ChainEnds{std::move(arrays["end"])}) : Partial();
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
  double results = 0;
  for (const Dataset& dataset : layout_.datasets) {
    results += layout_.values_per_cell(dataset);
  }
  if (decider() != nullptr) {
    return {units, rows(), static_cast<std::int64_t>(results), 1, 1, true, !setup_.follow};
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

void CellAnalysis::prepare(Batch& batch, const std::vector<Bundle>& bundles) const {
  batch.prepare(rows(), bundles);
  if (decider() != nullptr) {
    decider()->seed(batch);
  }
}

/// A decided cell ends at any time, so it hands on the phase of its forcing after its state.
int CellAnalysis::carried() const {
  return setup_.model.size() + (decider() != nullptr ? 1 : 0);
}

void CellAnalysis::carry_in(Batch& batch, std::int64_t place, const double* values) const {
  if (std::isnan(values[0])) {
    return;
  }
  // A decided cell ends exactly on its point or cycle, and the next could not leave that if it has
  // turned unstable. So it moves a little towards the model's start, by some thousand roundings.
  const double nudge = decider() == nullptr ? 0 : setup_.is_single() ? 1e-4 : 1e-6;
  for (int i = 0; i < setup_.model.size(); ++i) {
    double& x = batch.at(kernel::state_row + i, place);
    x = nudge == 0 ? values[i] : values[i] + nudge * (x - values[i]);
  }
  if (decider() != nullptr) {
    const double period = decider()->at(batch, kernel::Value::forcing_period, place);
    const double phase = values[setup_.model.size()];
    // A negative phase is a time, from a forcing without a period.
    const double time = phase < 0 ? -phase : std::isfinite(period) ? phase * period : 0;
    decider()->at(batch, kernel::Value::time, place) =
        setup_.model.is_map() ? std::round(time) : time;
  }
}

void CellAnalysis::carry_out(Batch& batch, std::int64_t place, std::vector<double>& values) const {
  const int status = batch.status(place);
  const bool is_ok = status == kernel::ok || status == kernel::decided_status;
  for (int i = 0; i < setup_.model.size(); ++i) {
    values.push_back(is_ok ? batch.at(kernel::state_row + i, place) : NAN);
  }
  if (decider() != nullptr) {
    const double period = decider()->at(batch, kernel::Value::forcing_period, place);
    const double time = decider()->at(batch, kernel::Value::time, place);
    values.push_back(period == 0             ? 0
                     : std::isfinite(period) ? std::fmod(time / period, 1.0)
                                             : -time);
  }
}

CellAnalysis::Link CellAnalysis::measure_link(Batch& batch, Span chains, std::int64_t link,
                                              const ChainEnds& before) const {
  std::vector<Bundle> bundles;
  for (std::int64_t chain = chains.first; chain < chains.end(); ++chain) {
    bundles.push_back({place_in_file(chain, link) % setup_.grid.cells()});
  }
  prepare(batch, bundles);
  for (std::int64_t place = 0; link > 0 && place < chains.count; ++place) {
    carry_in(batch, place, &before.states[(chains.first + place) * carried()]);
  }
  Link result{measure(batch), {}};
  for (std::int64_t place = 0; place < chains.count; ++place) {
    carry_out(batch, place, result.ends.states);
  }
  return result;
}

void CellAnalysis::commit_link(Span span, std::int64_t link, const Link& result, ChainEnds& totals,
                               Sink& out) const {
  std::vector<std::int64_t> places(span.count);
  for (std::int64_t k = 0; k < span.count; ++k) {
    places[k] = place_in_file(span.first + k, link);
  }
  out.write_scattered(places, result.cells);
  totals.states.resize(chains() * carried());
  std::ranges::copy(result.ends.states, &totals.states[span.first * carried()]);
}

void CellAnalysis::mark_hysteresis(Sink& out) const {
  const std::int64_t cells = setup_.grid.cells();
  for_each_block(cells, 4096, [&](Span block) {
    Cells up;
    Cells down;
    for (const DatasetId dataset : compared()) {
      up[dataset] = out.read_cells(dataset, block);
      down[dataset] = out.read_cells(dataset, {cells + block.first, block.count});
    }
    std::vector<double> marks(block.count);
    for (std::size_t cell = 0; cell < marks.size(); ++cell) {
      marks[cell] = differ(up, down, cell) ? 1 : 0;
    }
    out.write_cells(hysteresis_, block.first, marks);
    out.write_cells(hysteresis_, cells + block.first, marks);
  });
}

std::optional<Pass> CellAnalysis::pass(std::int64_t number, Partial& given) const {
  if (number == links()) {
    return std::nullopt;
  }
  if (!setup_.follow) {
    return make_pass<Nothing>(
        workload(chains()),
        [this](Batch& batch, Span cells) {
          if (decider() != nullptr) {
            return decide_in_stages(*decider(), batch, cells, rows(),
                                    [this](Batch& stage) { return measure(stage); });
          }
          prepare(batch, bundles_of(cells));
          return measure(batch);
        },
        write_as_cells);
  }
  return make_pass<ChainEnds>(
      workload(chains()),
      [this, number, &before = given.as<ChainEnds>()](Batch& batch, Span span) {
        return measure_link(batch, span, number, before);
      },
      [this, number](Span span, const Link& result, ChainEnds& totals, Sink& out) {
        commit_link(span, number, result, totals, out);
      },
      [this, number](ChainEnds&, Sink& out) {
        if (number + 1 == links() && hysteresis_) {
          mark_hysteresis(out);
        }
      });
}

} // namespace shoal
