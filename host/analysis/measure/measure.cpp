// One number a cell for each quantity. The units of work are the groups of
// kernels/reduce/measures.hpp.
#include "host/analysis/measure/measure.hpp"

#include "host/analysis/common/chains.hpp"
#include "host/analysis/common/failures.hpp"
#include "host/analysis/common/split_cells.hpp"
#include "host/analysis/measure/sensitivity.hpp"
#include "host/analysis/measure/settings.hpp"
#include "host/analysis/measure/window.hpp"
#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/device/reference.hpp"
#include "host/model/events.hpp"
#include "host/model/signals.hpp"
#include "kernels/observers/measure.hpp"
#include "kernels/reduce/measures.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

using kernel::MeasureRows;
using kernel::MeasureSums;
using kernel::Statistic;

struct MeasureTotals {
  ChainEnds ends;
  std::vector<double> sums; ///< Of the groups so far, of a cell that is larger than a tile.

  template <class P>
  void fields(P& p) {
    p(ends, sums);
  }
};

/// A path that noise moves directly crosses a level again and again, however closely one looks.
void warn_of_recrossing(Setup& setup, const std::vector<std::string>& labels) {
  for (std::size_t k = 0; k < labels.size() && setup.is_noisy() && !setup.method.jumps; ++k) {
    const Quantity quantity = setup.model.quantities[k];
    if (quantity.statistic == Statistic::count && !quantity.is_exact &&
        is_rough(setup.model, quantity.signal)) {
      setup.warnings.push_back(fmt::format("noise acts directly on what {} compares, so a path can "
                                           "cross many times in passing once, "
                                           "and the count grows as --dt falls. Compare with a "
                                           "lower --dt, use fraction, or count an event "
                                           "that is rearmed at a lower threshold.",
                                           printable(labels[k])));
    }
  }
}

/// Marks a trajectory that ends with a population at zero, where that would grow. One that started
/// there, or that a bound or an event may have put there, is not meant.
Tape underflow_tape(Setup& setup, const Departure* departure, int row, double time) {
  Model& model = setup.model;
  std::map<int, NodeId> growth_rates;
  for (int i = 0; i < model.size() && !model.is_map(); ++i) {
    const Variable& variable = model.variables[i];
    if (variable.is_population && !variable.absorbs && !model.jumps &&
        std::ranges::none_of(model.events,
                             [&](const Event& event) { return event.resets.contains(i); })) {
      growth_rates[i] =
          Differentiator(i)(unclamping(model)({&model.graph, variable.free_drift})).id;
    }
  }
  return setup.tape([&](TapeWriter& tape) {
    tape.depart(departure);
    const TapeWriter::Terms terms = tape.terms_of(
        model.graph, [&](int i) { return tape.row(kernel::state_row + i); }, time);
    for (const auto& [i, rate] : growth_rates) {
      const Term is_lost = equal(tape.row(kernel::state_row + i), 0) *
                           less(0, magnitude(tape.start(i))) * less(0, terms(rate)) *
                           is_finite(terms(rate));
      tape.store(row, larger(is_lost, tape.row(row)));
    }
  });
}

class Measure : public Analysis {
public:
  Measure(Setup& setup, const MeasureSettings& settings)
      : Analysis(setup),
        window_(setup), rows_{setup.model.size(), static_cast<int>(settings.labels.size())} {
    warn_of_recrossing(setup, settings.labels);
    layout_.axes.push_back({"quantity", "quantity", {}, settings.labels});
    if (setup.is_noisy()) {
      errors_ =
          layout_.add({"measure_error", "standard error of the mean over paths", {"quantity"}});
      failed_ = layout_.add(failed_dataset());
    }
    if (settings.sensitivity.is_on()) {
      sensitivity_.emplace(setup, settings.sensitivity, layout_, rows_.run());
      settings.sensitivity.record_if_on();
    }
    packing_ = Packing::of(layout_, {hysteresis_});

    std::vector<double> table;
    for (const Quantity& quantity : setup.model.quantities) {
      table.push_back(static_cast<int>(quantity.statistic));
    }
    append(table, window_.block_ends());
    table_ = table_of(std::move(table));
    shape_ = {rows_,
              sensitivity_ ? sensitivity_->runs() : 1,
              setup.paths,
              std::min(setup.paths, std::max<std::int64_t>(64, setup.paths / 4096)),
              setup.is_single() ? 1e-3 : 1e-4,
              kernel::population_floor(setup.is_single()),
              table_->data()};
    write_tapes();
    note_underflow_ = underflow_tape(setup, departure(), rows_.has_underflowed(), window_.end());
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec = kernel_for<kernel::Measure>("Measure", "kernels/observers/measure.hpp");
    spec.add_operations<kernel::SumMeasures, kernel::CloseMeasures>();
    return spec;
  }

  [[nodiscard]] Extent extent() const override {
    const auto paths = static_cast<double>(paths_per_cell());
    return {paths * static_cast<double>(all_cells()), window_.end(),
            paths * static_cast<double>(Chains::most(setup_))};
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& given) const override {
    const std::optional<Link> next = link_of(setup_, number);
    if (!next) {
      return std::nullopt;
    }
    const Link link = *next;
    const TapeInputs inputs = link.inputs(given.as<MeasureTotals>().ends);
    return make_pass<MeasureTotals>(
        {.units = chains(link.turn).count() * groups_per_cell(),
         .rows = rows_.count(),
         .results =
             kernel::divide_up(block_of({0, groups_per_cell()}).sums.end(), groups_per_cell()),
         .paths_per_unit = shape_.group,
         .least_paths = setup_.is_followed() ? std::min<std::int64_t>(setup_.least_paths(), 64)
                                             : setup_.least_paths(),
         .units_per_cell = groups_per_cell()},
        [this, link, inputs](Batch& batch, Span groups) {
          return compute(batch, groups, starts_[link.turn], inputs);
        },
        std::bind_front(&Measure::commit, this, link),
        [this, link](MeasureTotals&, Sink& out) {
          if (link.is_last && hysteresis_) {
            compare_directions(out);
          }
        });
  }

  void conclude(Partial& /*totals*/, Sink& out) const override {
    if (sensitivity_) {
      sensitivity_->conclude(out, errors_);
    }
  }

private:
  /// Where things lie in the results of a tile. Whole cells return their datasets, and a piece of
  /// one its sums.
  struct Block {
    Span paths;
    std::int64_t cells;
    Field ends, datasets, sums;
  };

  [[nodiscard]] Chains chains(int turn = 0) const { return {setup_, turn, nullptr, window_.end()}; }
  [[nodiscard]] std::int64_t all_cells() const {
    return count_sweeps(setup_) * setup_.grid.cells();
  }
  [[nodiscard]] std::int64_t paths_per_cell() const { return shape_.runs * shape_.paths; }
  [[nodiscard]] std::int64_t groups_per_cell() const { return shape_.runs * shape_.groups(); }
  [[nodiscard]] const Departure* departure() const {
    return sensitivity_ ? sensitivity_->departure() : nullptr;
  }

  [[nodiscard]] Block block_of(Span groups) const {
    const std::int64_t first = shape_.first_path(groups.first);
    const Span paths{first, shape_.first_path(groups.end()) - first};
    const std::int64_t cells = groups.count / groups_per_cell();
    Packing block;
    return {paths, cells, block.add(setup_.is_followed() ? paths.count * chains().carried() : 0),
            block.add(cells * packing_.width()),
            block.add(groups.count * rows_.quantities * MeasureSums::size)};
  }

  void write_tapes() {
    for (int turn = 0; turn < Chains::turns(setup_); ++turn) {
      starts_.push_back(setup_.tape(std::bind_front(&Measure::start, this, turn)));
    }
    if (setup_.is_followed()) {
      carry_out_ = setup_.tape([&](TapeWriter& tape) {
        tape.depart(departure());
        chains().carry_out(tape, {});
      });
    }
    for (int block = 0; block < kernel::measure_blocks; ++block) {
      keep_block_.push_back(setup_.tape([&](TapeWriter& tape) {
        for (int k = 0; k < rows_.quantities; ++k) {
          tape.store(rows_.of(MeasureRows::first_block + block, k),
                     tape.row(rows_.of(MeasureRows::total, k)));
        }
      }));
    }
  }

  /// All runs of a draw but the second share their noise, so that it cancels between them.
  void start(int turn, TapeWriter& tape) const {
    const auto paths = static_cast<double>(shape_.paths);
    Term number;
    tape.depart(departure());
    tape.begin_trajectory([&](Term chain) {
      const Term path = tape.row(kernel::path_row);
      number = chain * static_cast<double>(paths_per_cell()) + path;
      if (sensitivity_) {
        const Term run = whole_part(path / paths);
        tape.store(rows_.run(), run);
        tape.store(kernel::path_row, path - (run - equal(run, 1)) * paths);
      }
      return chains(turn).cell_of(chain, tape.argument(0));
    });
    const TapeWriter::Terms at_start = tape.terms_of(
        setup_.model.graph, [&](int i) { return tape.row(kernel::state_row + i); }, 0);
    for (int k = 0; const Quantity& quantity : setup_.model.quantities) {
      if (kernel::is_average(quantity.statistic)) {
        const Term size =
            quantity.statistic == Statistic::fraction ? 1 : magnitude(at_start(quantity.argument));
        tape.store(rows_.of(MeasureRows::size, k), choose(is_finite(size), size, 0));
      }
      ++k;
    }
    if (setup_.is_followed()) {
      chains(turn).carry_in(tape, number);
    }
  }

  template <class Runner>
  void close(Runner& runner, const double* sums, const Outputs& out) const {
    kernel::MeasureShape shape = shape_;
    shape.table = runner.share(table_);
    const auto place_of = [&](DatasetId dataset) { return dataset ? out[dataset] : nullptr; };
    runner.template run<kernel::CloseMeasures>(
        {out.cells},
        {shape, reinterpret_cast<const MeasureSums*>(sums), out[status_dataset], out[values_],
         out[drift_], out[scatter_], out[caution_], place_of(errors_), place_of(failed_),
         place_of(sensitivity_ ? sensitivity_->values() : DatasetId())});
  }

  [[nodiscard]] Results compute(Batch& batch, Span groups, const Tape& start,
                                const TapeInputs& inputs) const {
    const Block block = block_of(groups);
    batch.prepare({.rows = rows_.count(),
                   .columns = block.paths.count,
                   .units = 1,
                   .width = block.sums.end(),
                   .departure = departure()});
    batch.start(start, Paths::of(block.paths, paths_per_cell()), inputs);
    chains().take_past(batch, inputs, block.paths.first);
    batch.play({}, [&](std::int64_t round) {
      const int part = static_cast<int>(round) - 1;
      window_.advance(batch, part,
                      setup_.method.jumps || (shape_.paths > 1 && setup_.method.is_adaptive)
                          ? Batch::in_place
                          : Batch::rarely);
      if (part >= 0) {
        batch.evaluate(keep_block_[part]);
      }
      return round < kernel::measure_blocks;
    });
    batch.diagnose();
    batch.evaluate(note_underflow_);
    if (setup_.is_followed()) {
      batch.evaluate(carry_out_);
      chains().leave_past(batch, {});
    }
    kernel::MeasureShape shape = shape_;
    shape.table = batch.share(table_);
    batch.run<kernel::SumMeasures>(
        {groups.count * rows_.quantities},
        {shape, groups.first, reinterpret_cast<MeasureSums*>(batch[block.sums])});
    if (block.cells == 0) {
      return batch.take_results();
    }
    close(batch, batch[block.sums], {packing_, batch[block.datasets], block.cells});
    return batch.take_results(block.datasets.end());
  }

  void commit(Link link, Span groups, const Results& results, MeasureTotals& totals,
              Sink& out) const {
    const Block block = block_of(groups);
    if (setup_.is_followed()) {
      chains().keep(results[block.ends], block.paths.first, totals.ends);
    }
    if (block.cells == 0) {
      append(totals.sums, results[block.sums]);
      if (groups.end() % groups_per_cell() != 0) {
        return;
      }
    }
    const std::int64_t cells = std::max<std::int64_t>(block.cells, 1);
    const Results closed{cells, Buffer(cells * packing_.width())};
    if (block.cells == 0) {
      OnHost host;
      close(host, std::exchange(totals.sums, {}).data(), {packing_, closed.values.data(), 1});
    } else {
      std::ranges::copy(results[block.datasets], closed.values.data());
    }
    chains(link.turn).write(packing_, closed, {groups.first / groups_per_cell(), cells},
                            link.number, out);
  }

  /// Two sweeps disagree where a quantity differs by more than four of its errors, a twentieth
  /// of itself, and a thousandth of its greatest size on the grid. The phase of a cycle can add one
  /// to a count.
  void compare_directions(Sink& out) const {
    const std::size_t n = rows_.quantities;
    std::vector<double> largest(n);
    for_each_block(all_cells(), 4096, [&](Span block) {
      for (std::size_t k = 0; const double value : out.read_cells(values_, block)) {
        largest[k % n] = std::fmax(largest[k % n], std::isfinite(value) ? std::abs(value) : 0);
        ++k;
      }
    });
    const DatasetId doubt = errors_ ? errors_ : scatter_;
    mark_hysteresis(setup_, out, hysteresis_, {values_, doubt},
                    [&](const Cells& up, const Cells& down, std::size_t cell) {
                      bool differs = false;
                      for (std::size_t k = 0, at = cell * n; k < n; ++k, ++at) {
                        const Statistic statistic = shape_.statistic(static_cast<std::int64_t>(k));
                        const double margin =
                            4 * std::fmax(up[doubt][at] + down[doubt][at], 0) +
                            0.05 *
                                std::max(std::abs(up[values_][at]), std::abs(down[values_][at])) +
                            1e-3 * largest[k] + (statistic == Statistic::count ? 1 : 0);
                        differs = differs || std::abs(up[values_][at] - down[values_][at]) > margin;
                      }
                      return differs;
                    });
  }

  MeasureWindow window_;
  MeasureRows rows_;
  DatasetId hysteresis_ = add_directions(setup_, layout_);
  DatasetId values_ =
      layout_.add({"measure", "each quantity; with noise, its mean over paths", {"quantity"}});
  DatasetId drift_ =
      layout_.add({"measure_drift",
                   "a mean or fraction over the second half of the time, less that over the first",
                   {"quantity"}});
  DatasetId scatter_ = layout_.add(
      {"measure_scatter", "how much it would differ in another stretch of the run", {"quantity"}});
  DatasetId caution_ = layout_.add({"caution",
                                    "why a quantity may mislead",
                                    {"quantity"},
                                    Dataset::category,
                                    {"none", "drifting", "on_threshold", "underflow"},
                                    0});
  DatasetId errors_;
  DatasetId failed_;
  std::optional<Sensitivity> sensitivity_;
  Packing packing_;
  Table<> table_;
  kernel::MeasureShape shape_{};
  std::vector<Tape> starts_; ///< For each turn of the chains.
  Tape carry_out_;
  Tape note_underflow_;
  std::vector<Tape> keep_block_;
};

} // namespace

std::unique_ptr<Analysis> MeasureSettings::prepare(Setup& setup) const {
  return std::make_unique<Measure>(setup, *this);
}

Command measure_command() {
  return {"measure",
          "Means, extremes and counts over time, and what they are sensitive to",
          "shoal measure lorenz --vary rho=20:60:200 --transient 50 --of \"mean(z)\" --of "
          "\"count(x > 0)\" -o z.h5",
          read_settings<MeasureSettings>,
          {stiff_cells, rare_groups, unseen_by_steps}};
}

} // namespace shoal
