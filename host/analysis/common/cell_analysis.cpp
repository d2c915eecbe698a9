#include "host/analysis/common/cell_analysis.hpp"

#include "host/analysis/common/stages.hpp"

#include <algorithm>

namespace shoal {

CellAnalysis::CellAnalysis(const Setup& setup)
    : Analysis(setup), hysteresis_(add_directions(setup, layout_)) {}

Partial CellAnalysis::migrate(NamedArrays arrays) const {
  return setup_.follow ? Partial::of(ChainEnds{std::move(arrays["end"])}) : Partial();
}

Extent CellAnalysis::extent() const {
  return {static_cast<double>(chains().count() * chains().links()), duration(),
          static_cast<double>(chains().count())};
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

CellAnalysis::Prepared CellAnalysis::prepare() const {
  Prepared prepared{Packing::of(layout_, {hysteresis_}), {}, {}, {}};
  prepared.start = setup_.tape([&](TapeWriter& tape) {
    Term chain;
    tape.begin_trajectory([&](Term number) {
      chain = number;
      return chains().cell_of(chain, tape.argument(0));
    });
    if (decider() != nullptr) {
      decider()->seed(tape);
    }
    seed(tape);
    if (setup_.follow) {
      chains().carry_in(tape, chain);
    }
  });
  if (setup_.follow) {
    prepared.ends = prepared.packing.add(chains().carried());
    prepared.carry_out =
        setup_.tape([&](TapeWriter& tape) { chains().carry_out(tape, prepared.ends); });
  }
  return prepared;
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

std::optional<Pass> CellAnalysis::pass(std::int64_t number, Partial& given) const {
  if (number == chains().links()) {
    return std::nullopt;
  }
  if (!setup_.follow) {
    return make_pass<Nothing>(
        workload(chains().count()),
        [this](Batch& batch, Span cells) { return compute(batch, cells, {}); },
        [this](Span cells, const Results& results, Nothing&, Sink& out) {
          prepared_->packing.write(results, cells.first, out);
        });
  }
  const TapeInputs inputs{{static_cast<double>(number)}, table_of(given.as<ChainEnds>().states)};
  return make_pass<ChainEnds>(
      workload(chains().count()),
      [this, inputs](Batch& batch, Span span) { return compute(batch, span, inputs); },
      [this, number](Span span, const Results& results, ChainEnds& totals, Sink& out) {
        chains().write(prepared_->packing, results, span, number, out);
        chains().keep(results[prepared_->ends], span.first, totals);
      },
      [this, number](ChainEnds&, Sink& out) {
        if (number + 1 == chains().links() && hysteresis_) {
          mark_hysteresis(setup_, out, hysteresis_, compared(),
                          std::bind_front(&CellAnalysis::differ, this));
        }
      });
}

} // namespace shoal
