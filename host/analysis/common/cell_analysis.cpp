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

CellAnalysis::CellAnalysis(const Setup& setup) : Analysis(setup) {
  layout_.is_written_in_order = !setup.follow;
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
  const std::int64_t rows_in_all = rows() + record_size();
  const std::int64_t results = prepared_->packing.width();
  if (decider() != nullptr) {
    return {units, rows_in_all, results, 1, 1, true, !setup_.follow};
  }
  // Each link of a followed axis waits for its slowest tile, so smaller ones share the work better.
  return {units, rows_in_all, results, 1,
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

/// The same within the grid, for a tape.
Term CellAnalysis::cell_of(Term chain, Term link) const {
  const Follow& follow = setup_.follow.value();
  const Sequence& values = setup_.grid.axes()[follow.axis].values;
  const std::int64_t each_way = chains() / follow.directions();
  const auto count = static_cast<double>(links());
  const auto run = static_cast<double>(setup_.grid.run_of(follow.axis));
  const Term goes_up = follow.up ? less(chain, static_cast<double>(each_way)) : 0;
  const Term index =
      choose(equal(goes_up, values.front() < values.back() ? 1 : 0), link, count - 1 - link);
  const Term own = modulo(chain, static_cast<double>(each_way));
  return (whole_part(own / run) * count + index) * run + modulo(own, run);
}

CellAnalysis::Prepared CellAnalysis::prepare() const {
  Prepared prepared{Packing::of(layout_, {hysteresis_}), {}, {}, {}};
  prepared.start = setup_.tape([&](TapeWriter& tape) {
    Term chain;
    tape.begin_trajectory([&](Term number) {
      chain = number;
      return setup_.follow ? cell_of(chain, tape.argument(0)) : number;
    });
    if (decider() != nullptr) {
      decider()->seed(tape);
    }
    seed(tape);
    if (setup_.follow) {
      carry_in(tape, chain);
    }
  });
  if (setup_.follow) {
    prepared.ends = prepared.packing.add(carried());
    prepared.carry_out = setup_.tape([&](TapeWriter& tape) { carry_out(tape, prepared.ends); });
  }
  return prepared;
}

/// A decided cell ends at any time, so it hands on the phase of its forcing after its state. Last
/// comes whether the condition of each event holds.
int CellAnalysis::carried() const {
  return setup_.model.size() + (decider() != nullptr ? 1 : 0) +
         static_cast<int>(setup_.model.events.size());
}

/// The tape's first argument is the link, and its table holds the ends of the one before.
void CellAnalysis::carry_in(TapeWriter& tape, Term chain) const {
  const auto value = [&](int k) { return tape.look_up(chain * carried() + k); };
  const Term first = value(0);
  const Term goes_on = choose(tape.argument(0), equal(first, first), 0);
  // A decided cell ends exactly on its point or cycle, and the next could not leave that if it has
  // turned unstable. So it moves a little towards the model's start, by some thousand roundings.
  const double nudge = decider() == nullptr ? 0 : setup_.is_single() ? 1e-4 : 1e-6;
  for (int i = 0; i < setup_.model.size(); ++i) {
    const Term start = tape.row(kernel::state_row + i);
    const Term end = value(i);
    tape.store(kernel::state_row + i,
               choose(goes_on, nudge == 0 ? end : end + nudge * (start - end), start));
  }
  if (decider() != nullptr) {
    const Term period = tape.row(decider()->rows().of(kernel::Value::forcing_period));
    const Term phase = value(setup_.model.size());
    // A negative phase is a time, from a forcing without a period.
    const Term time = choose(less(phase, 0), -phase, choose(is_finite(period), phase * period, 0));
    tape.store(decider()->rows().of(kernel::Value::time),
               choose(goes_on, setup_.model.is_map() ? whole_part(time + 0.5) : time, 0));
  }
  const std::vector<Event>& events = setup_.model.events;
  for (int e = 0; e < std::ssize(events); ++e) {
    keep_outside(tape, events[e],
                 choose(goes_on, 1 - value(carried() - static_cast<int>(events.size()) + e), 0));
  }
}

TapeWriter::Terms CellAnalysis::terms_at_state(TapeWriter& tape, double time) const {
  return tape.terms_of(
      setup_.model.graph, [&tape](int i) { return tape.row(kernel::state_row + i); },
      decider() != nullptr ? tape.row(decider()->rows().of(kernel::Value::time)) : time);
}

/// A threshold can move past the state with the parameter or the time, and its event would be lost.
void CellAnalysis::keep_outside(TapeWriter& tape, const Event& event, Term was_outside) const {
  for (int round = 0; round < 3 && !event.outside.empty(); ++round) {
    const TapeWriter::Terms terms = terms_at_state(tape, 0);
    std::vector<Term> state;
    for (const NodeId value : event.outside) {
      state.push_back(
          choose(was_outside, terms(value), tape.row(kernel::state_row + std::ssize(state))));
    }
    for (int i = 0; i < std::ssize(state); ++i) {
      tape.store(kernel::state_row + i, state[i]);
    }
  }
}

void CellAnalysis::carry_out(TapeWriter& tape, const Field& ends) const {
  const Term status = tape.status();
  const Term is_ok = equal(status, kernel::ok) + equal(status, kernel::decided_status);
  const Term first = tape.place() * carried();
  for (int i = 0; i < setup_.model.size(); ++i) {
    tape.put(ends, first + i, choose(is_ok, tape.row(kernel::state_row + i), NAN));
  }
  if (decider() != nullptr) {
    const Term period = tape.row(decider()->rows().of(kernel::Value::forcing_period));
    const Term time = tape.row(decider()->rows().of(kernel::Value::time));
    tape.put(ends, first + setup_.model.size(),
             choose(period, choose(is_finite(period), modulo(time / period, 1), -time), 0));
  }
  const TapeWriter::Terms terms = terms_at_state(tape, duration());
  for (int k = carried() - static_cast<int>(setup_.model.events.size());
       const Event& event : setup_.model.events) {
    tape.put(ends, first + k++, event.outside.empty() ? 0 : terms(event.is_inside));
  }
}

Results CellAnalysis::compute(Batch& batch, Span chains, const TapeInputs& inputs) const {
  const std::int64_t width = prepared_->packing.width();
  if (decider() != nullptr && !setup_.follow) {
    decide_in_stages(batch,
                     {prepared_->start, Paths::of(chains), inputs, rows(), record_size(), width},
                     [&] { measure(batch); });
    return batch.take_results();
  }
  batch.prepare({rows(), chains.count, chains.count, width, chains.count * record_size()});
  batch.start(prepared_->start, Paths::of(chains), inputs);
  measure(batch);
  if (setup_.follow) {
    batch.evaluate(prepared_->carry_out);
  }
  return batch.take_results();
}

void CellAnalysis::commit_link(Span span, std::int64_t link, const Results& results,
                               ChainEnds& totals, Sink& out) const {
  std::vector<std::int64_t> places(span.count);
  for (std::int64_t k = 0; k < span.count; ++k) {
    places[k] = place_in_file(span.first + k, link);
  }
  prepared_->packing.write(results, places, out);
  totals.states.resize(chains() * carried());
  std::ranges::copy(results[prepared_->ends], &totals.states[span.first * carried()]);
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
        workload(chains()), [this](Batch& batch, Span cells) { return compute(batch, cells, {}); },
        [this](Span cells, const Results& results, Nothing&, Sink& out) {
          prepared_->packing.write(results, cells.first, out);
        });
  }
  const TapeInputs inputs{{static_cast<double>(number)}, table_of(given.as<ChainEnds>().states)};
  return make_pass<ChainEnds>(
      workload(chains()),
      [this, inputs](Batch& batch, Span span) { return compute(batch, span, inputs); },
      [this, number](Span span, const Results& results, ChainEnds& totals, Sink& out) {
        commit_link(span, number, results, totals, out);
      },
      [this, number](ChainEnds&, Sink& out) {
        if (number + 1 == links() && hysteresis_) {
          mark_hysteresis(out);
        }
      });
}

} // namespace shoal
