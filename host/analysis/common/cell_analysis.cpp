#include "host/analysis/common/cell_analysis.hpp"

#include "host/analysis/common/stages.hpp"

#include <algorithm>

namespace shoal {

CellAnalysis::CellAnalysis(const Setup& setup)
    : Analysis(setup), hysteresis_(add_directions(setup, layout_)) {}

Partial CellAnalysis::migrate(NamedArrays arrays) const {
  return setup_.is_followed() ? Partial::of(ChainEnds{std::move(arrays["end"])}) : Partial();
}

Extent CellAnalysis::extent() const {
  return {static_cast<double>(setup_.grid.cells() * count_sweeps(setup_)), duration(),
          static_cast<double>(Chains::most(setup_))};
}

Workload CellAnalysis::workload(std::int64_t units) const {
  const std::int64_t rows_in_all = rows() + record_size();
  const std::int64_t results = prepared_->packing.width();
  if (decider() != nullptr) {
    return {units, rows_in_all, results, 1, 1, true, !setup_.is_followed()};
  }
  // Each link of a followed axis waits for its slowest tile, so smaller ones share the work better.
  return {units, rows_in_all, results, 1,
          setup_.is_followed() ? std::min<std::int64_t>(setup_.least_paths(), 64)
                               : setup_.least_paths()};
}

void CellAnalysis::write_start(TapeWriter& tape, const Chains& chains) const {
  Term chain;
  tape.begin_trajectory([&](Term number) {
    chain = number;
    return chains.cell_of(chain, tape.argument(0));
  });
  if (decider() != nullptr) {
    decider()->seed(tape);
  }
  seed(tape);
  if (setup_.is_followed()) {
    chains.carry_in(tape, chain);
  }
}

CellAnalysis::Prepared CellAnalysis::prepare() const {
  Prepared prepared{Packing::of(layout_, {hysteresis_}), {}, {}, {}};
  for (int turn = 0; turn < Chains::turns(setup_); ++turn) {
    prepared.starts.push_back(
        setup_.tape([&](TapeWriter& tape) { write_start(tape, chains(turn)); }));
  }
  if (setup_.is_followed()) {
    prepared.ends = prepared.packing.add(chains().carried());
    prepared.carry_out =
        setup_.tape([&](TapeWriter& tape) { chains().carry_out(tape, prepared.ends); });
  }
  return prepared;
}

Results CellAnalysis::compute(Batch& batch, Span chains, const Tape& start,
                              const TapeInputs& inputs) const {
  const std::int64_t width = prepared_->packing.width();
  if (decider() != nullptr && !setup_.is_followed()) {
    decide_in_stages(batch, {start, Paths::of(chains), inputs, rows(), record_size(), width},
                     [&] { measure(batch); });
    return batch.take_results();
  }
  batch.prepare({rows(), chains.count, chains.count, width, chains.count * record_size()});
  batch.start(start, Paths::of(chains), inputs);
  this->chains().take_past(batch, inputs, chains.first);
  measure(batch);
  if (setup_.is_followed()) {
    batch.evaluate(prepared_->carry_out);
    this->chains().leave_past(batch, prepared_->ends);
  }
  return batch.take_results();
}

std::optional<Pass> CellAnalysis::pass(std::int64_t number, Partial& given) const {
  const std::optional<Link> next = link_of(setup_, number);
  if (!next) {
    return std::nullopt;
  }
  if (!setup_.is_followed()) {
    return make_pass<Nothing>(
        workload(chains().count()),
        [this](Batch& batch, Span cells) {
          return compute(batch, cells, prepared_->starts[0], {});
        },
        [this](Span cells, const Results& results, Nothing&, Sink& out) {
          prepared_->packing.write(results, cells.first, out);
        });
  }
  const Link link = *next;
  const TapeInputs inputs = link.inputs(given.as<ChainEnds>());
  return make_pass<ChainEnds>(
      workload(chains(link.turn).count()),
      [this, link, inputs](Batch& batch, Span span) {
        return compute(batch, span, prepared_->starts[link.turn], inputs);
      },
      [this, link](Span span, const Results& results, ChainEnds& totals, Sink& out) {
        chains(link.turn).write(prepared_->packing, results, span, link.number, out);
        chains().keep(results[prepared_->ends], span.first, totals);
      },
      [this, link](ChainEnds&, Sink& out) {
        if (link.is_last && hysteresis_) {
          mark_hysteresis(setup_, out, hysteresis_, compared(),
                          std::bind_front(&CellAnalysis::differ, this));
        }
      });
}

} // namespace shoal
