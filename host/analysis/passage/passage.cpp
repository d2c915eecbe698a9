// First-passage times by plain simulation.
#include "host/analysis/passage/passage.hpp"

#include "host/analysis/common/split_cells.hpp"
#include "host/analysis/passage/simulated.hpp"
#include "host/base/append.hpp"
#include "host/model/delays.hpp"
#include "host/statistics/quantiles.hpp"
#include "kernels/reduce/passage.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

using kernel::Distribution;
using kernel::PassageShape;

/// Where things lie in the results of a tile. Whole cells return all up to what --keep-paths
/// stores. A piece of one returns its sums too and, if it had no plan to make those by, its times.
struct PassageBlock {
  kernel::Groups groups;
  bool is_whole;
  Field datasets, kept_conditions, kept_times, cells, failed, powers, times, outcomes;
};

/// Over the paths of the cell that is being committed.
struct PassageTotals {
  std::vector<double> met;   ///< Paths, by condition.
  std::vector<double> ended; ///< Paths, by the first time of the survival curve that they missed.
  std::vector<double> first; ///< The times of the first paths.
  std::vector<double> plan;  ///< These two are the Distribution's.
  std::vector<double> sums;
  Failures failures;

  /// As the kernels hold a cell's sums.
  [[nodiscard]] std::vector<double> joined(const PassageShape& shape) const {
    std::vector<double> cell(shape.size());
    std::ranges::copy(met, cell.begin());
    std::ranges::copy(ended, &cell[shape.ended()]);
    std::ranges::copy(plan, &cell[shape.plan()]);
    std::ranges::copy(sums, &cell[shape.sums()]);
    return cell;
  }

  void split(const std::vector<double>& cell, const PassageShape& shape, bool has_plan) {
    met.assign(cell.data(), &cell[shape.ended()]);
    ended.assign(&cell[shape.ended()], &cell[shape.plan()]);
    if (has_plan) {
      plan.assign(&cell[shape.plan()], &cell[shape.sums()]);
      sums.assign(&cell[shape.sums()], cell.data() + cell.size());
    }
  }

  template <class P>
  void fields(P& p) {
    p(met, ended, first, plan, sums, failures);
  }
};

class Passage : public Analysis {
  using Observer = kernel::Passage;

public:
  Passage(Setup& setup, const PassageSettings& settings)
      : Analysis(setup), conditions_(std::ssize(setup.model.conditions)),
        times_(setup, settings.times), distribution_{
                                           static_cast<int>(settings.bins.within(60, 1, 100'000)),
                                           times_.horizon} {
    for (const Given* flag :
         std::array<const Given*, 3>{&settings.progress, &settings.repeats, &settings.window}) {
      if (flag->layer() == Layer::command_line) {
        throw InputError(flag->place(), "this flag belongs to --rare.");
      }
    }
    if (times_.survival.back() > times_.horizon) {
      throw InputError(
          settings.times.at.place(),
          fmt::format("paths are censored at {}. Give a longer --time.", times_.horizon));
    }
    layout_.axes.insert(layout_.axes.end(), {counted_axis("bin", "bin", distribution_.bins),
                                             counted_axis("edge", "edge", distribution_.bins + 1),
                                             {"quantile", "quantile", quantile_levels}});
    if (settings.keep_paths.is_on()) {
      layout_.axes.push_back(counted_axis("path", "path", setup.paths));
      path_time_ = layout_.add(
          {"passage_time", "each path's time; NaN if it was censored or failed", {"path"}});
      path_condition_ = layout_.add({"passage_condition",
                                     "the condition that it met; -1 censored, -2 failed",
                                     {"path"},
                                     Dataset::whole,
                                     {},
                                     -2});
    }
    packing_ = Packing::of(layout_, {path_time_, path_condition_});
    endings_ = setup.tape([this](TapeWriter& tape) { write_endings(tape); });
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec = passage_kernel();
    spec.add_operations<kernel::CountEndings, kernel::PlanTimes, kernel::AddTimes,
                        kernel::ClosePassages>();
    return spec;
  }

  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() * setup_.paths),
            times_.transient + times_.horizon};
  }

  [[nodiscard]] Partial migrate(NamedArrays arrays) const override {
    return Partial::of(PassageTotals{arrays["met"], arrays["ended"], arrays["first"],
                                     arrays["plan"], arrays["sums"],
                                     Failures::migrate(arrays["failures"])});
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    // Once few paths of a tile are left, their vectors are part empty. At 4096 paths a tile, that
    // is a small part of its time.
    Pass pass = make_pass<PassageTotals>(
        {.units = setup_.grid.cells() * setup_.paths,
         .rows = rows().count(),
         .results = kernel::divide_up(block_of({0, setup_.paths}).outcomes.end(), setup_.paths),
         .least_paths = 4096,
         .units_per_cell = setup_.paths,
         .grain = setup_.paths > PassageShape::pilot ? PassageShape::group : 1},
        std::bind_front(&Passage::compute, this), std::bind_front(&Passage::commit, this));
    pass.brief = [this](Span tile, std::int64_t committed, Partial& totals) {
      const bool is_same_cell = tile.first / setup_.paths == committed / setup_.paths;
      return is_same_cell ? Partial::of(totals.as<PassageTotals>().plan) : Partial();
    };
    return pass;
  }

private:
  [[nodiscard]] Observer::Rows rows() const { return {setup_.model.size()}; }
  [[nodiscard]] PassageShape shape() const {
    return {distribution_, conditions_, std::ssize(times_.survival), setup_.paths};
  }

  [[nodiscard]] PassageBlock block_of(Span paths) const {
    const bool is_whole = paths.count >= setup_.paths;
    const kernel::Groups groups{is_whole ? paths.count / setup_.paths : 1,
                                paths.first % setup_.paths, std::min(paths.count, setup_.paths),
                                PassageShape::group};
    const std::int64_t kept = path_time_ ? paths.count : 0;
    Packing block;
    return {groups,
            is_whole,
            block.add(is_whole ? groups.cells * packing_.width() : 0),
            block.add(kept),
            block.add(kept),
            block.add(groups.cells * shape().size()),
            block.add(2 * groups.count()),
            block.add(groups.count() * Distribution::power_size),
            block.add(paths.count),
            block.add(paths.count)};
  }

  /// The tape's arguments are where the times start, and the kept conditions.
  void write_endings(TapeWriter& tape) const {
    const Term status = tape.status();
    const Term count = tape.argument(Argument::count);
    const Term has_met = less(kernel::arrived, status);
    const Term elapsed = larger(tape.row(rows().time()) - times_.transient, 0);
    // The horizon itself marks a censored path.
    const Term time = smaller(elapsed, std::nextafter(times_.horizon, 0.0));
    const bool counts_iterates = setup_.is_noisy() && setup_.model.is_map();
    tape.put(tape.argument(0) + tape.place(),
             choose(has_met, time, choose(status, NAN, times_.horizon)));
    tape.put(tape.argument(0) + count + tape.place(), status);
    if (path_time_) {
      tape.put(tape.argument(1) + tape.place(),
               choose(has_met, status - kernel::first_outcome, choose(status, -2, -1)));
      tape.put(tape.argument(1) + count + tape.place(),
               choose(has_met, counts_iterates ? elapsed : time, NAN));
    }
  }

  [[nodiscard]] Results compute(Batch& batch, Span paths) const {
    const PassageBlock block = block_of(paths);
    batch.prepare({rows().count(), paths.count, 1, block.outcomes.end()});
    batch.start(start_, Paths::of(paths, setup_.paths));
    batch.play({}, [&](std::int64_t round) {
      if (round == 0) {
        times_.begin(batch);
      } else {
        batch.advance(times_.transient, times_.transient + times_.horizon,
                      Observer::Settings{Observer::Settings::watching}, Batch::often);
      }
      return round == 0;
    });
    batch.diagnose();
    batch.evaluate(endings_, {{static_cast<double>(block.times.before),
                               static_cast<double>(block.kept_conditions.before)}});
    return reduce(batch, block);
  }

  [[nodiscard]] Results reduce(Batch& batch, const PassageBlock& block) const {
    const Outputs outputs{packing_, batch[block.datasets], block.groups.cells};
    const kernel::Endings endings{shape(),
                                  block.groups,
                                  batch.share(survival_times_),
                                  batch[block.outcomes],
                                  batch[block.times],
                                  batch[block.cells],
                                  failures_at(batch[block.failed]),
                                  batch[block.powers],
                                  block.is_whole ? outputs[quantiles_] : nullptr};
    batch.clear(endings.cells, block.cells.width);
    batch.run<kernel::CountEndings>({block.groups.count()}, endings);
    if (block.is_whole) {
      batch.run<kernel::PlanTimes>(planning(block.groups.cells), endings);
    } else if (const auto& plan = batch.scratch<std::vector<double>>(); !plan.empty()) {
      batch.write(plan, endings.cells + shape().plan());
    } else {
      return batch.take_results(block.times.end());
    }
    batch.run<kernel::AddTimes>({block.groups.count()}, endings);
    if (!block.is_whole) {
      return batch.take_results(block.powers.end());
    }
    close(batch, endings, outputs);
    return batch.take_results(block.kept_times.end());
  }

  [[nodiscard]] Work planning(std::int64_t cells) const {
    const std::int64_t pilot = std::min(setup_.paths, PassageShape::pilot);
    return {cells, kernel::room_to_sort(pilot), pilot / 8};
  }

  template <class Runner>
  void close(Runner& runner, const kernel::Endings& endings, const Outputs& out) const {
    const PassageDatasets& own = datasets_;
    runner.template run<kernel::ClosePassages>(
        {out.cells},
        {endings, setup_.is_noisy(), own.mean_time.in(out), own.sd_time.in(out),
         own.probability.in(out), out[status_dataset], out[own.failed], out[own.mean_time_kind],
         out[own.censored], out[own.survival], out[histogram_], out[edges_]});
  }

  void commit(Span paths, const Results& results, PassageTotals& totals, Sink& out) const {
    const PassageBlock block = block_of(paths);
    if (path_time_) {
      out.write(path_condition_, paths.first, results[block.kept_conditions]);
      out.write(path_time_, paths.first, results[block.kept_times]);
    }
    if (block.is_whole) {
      packing_.write({block.groups.cells, results.values}, paths.first / setup_.paths, out);
      return;
    }
    std::vector<double> cell = totals.joined(shape());
    const Results closed{1, Buffer(packing_.width())};
    const Outputs outputs{packing_, closed.values.data(), 1};
    kernel::Endings endings{shape(),
                            block.groups,
                            nullptr,
                            nullptr,
                            nullptr,
                            cell.data(),
                            failures_at(results[block.failed].data()),
                            results[block.powers].data(),
                            outputs[quantiles_]};
    // All that a piece has summed for its cell are counts.
    for (std::int64_t k = 0; k < shape().size(); ++k) {
      cell[k] += k < shape().plan() || k >= shape().sums() ? results[block.cells][k] : 0;
    }
    if (std::ssize(results.values) == block.times.end()) {
      add_times(results[block.times], endings, totals);
    }
    kernel::Failed failed = totals.failures.for_kernel();
    for (std::int64_t group = 0; group < block.groups.count(); ++group) {
      failed.add(endings.failed[group]);
      Distribution::merge_powers(endings.powers + group * Distribution::power_size,
                                 &cell[shape().sums()]);
    }
    totals.split(cell, shape(), block.groups.first_path + paths.count >= PassageShape::pilot);
    totals.failures = Failures::of(failed);
    if (paths.end() % setup_.paths == 0) {
      // The cell is now one group, whose powers are in its sums already.
      std::array<double, Distribution::power_size> nothing{};
      endings.groups = {1, 0, 1, 1};
      endings.failed = &failed;
      endings.powers = nothing.data();
      OnHost host;
      close(host, endings, outputs);
      packing_.write(closed, paths.first / setup_.paths, out);
      totals = {};
    }
  }

  /// Does for a piece what its device could not do without the plan.
  void add_times(std::span<const double> times, kernel::Endings endings,
                 PassageTotals& totals) const {
    const std::int64_t pilot = std::min(setup_.paths, PassageShape::pilot);
    const std::int64_t first = endings.groups.first_path;
    const std::int64_t early = std::clamp<std::int64_t>(pilot - first, 0, std::ssize(times));
    append(totals.first, times.first(early));
    if (early > 0 && first + early == pilot) {
      endings.times = totals.first.data();
      OnHost::run<kernel::PlanTimes>(planning(1), endings);
      totals.first = {};
    }
    endings.times = times.data();
    OnHost::run<kernel::AddTimes>({endings.groups.count()}, endings);
  }

  std::int64_t conditions_;
  PassageTimes times_;
  Distribution distribution_;
  PassageDatasets datasets_{layout_, setup_.model, times_};
  DatasetId histogram_ = layout_.add(
      {"histogram", "paths in each bin, without the censored", {"bin"}, Dataset::whole, {}, 0});
  DatasetId edges_ = layout_.add({"bin_edges", "edges of the histogram's bins", {"edge"}});
  DatasetId quantiles_ =
      layout_.add({"quantiles", "quantiles of the time; NaN among the censored", {"quantile"}});
  DatasetId path_time_; ///< These two come with --keep-paths.
  DatasetId path_condition_;
  Packing packing_;
  Table<> survival_times_ = table_of(times_.survival);
  Tape start_ = setup_.tape([](TapeWriter& tape) { tape.begin_trajectory(); });
  Tape endings_;
};

} // namespace

std::unique_ptr<Analysis> PassageSettings::prepare(Setup& setup) const {
  if (rare.is_on()) {
    refuse_delays(setup.model,
                  "--rare judges a path by its present state, and with delays its past counts too. "
                  "Leave it out, and give more --paths.");
  }
  return rare.is_on() ? make_rare_passage(setup, *this) : std::make_unique<Passage>(setup, *this);
}

Command passage_command() {
  return {"passage",
          "First-passage and extinction times",
          R"(shoal passage logistic --until "X <= 0.1" --paths 1e5 -o extinction.h5)",
          read_settings<PassageSettings>,
          {{"beyond 65,536 paths a cell is summed in groups, which changes the last bits of its "
            "moments"},
           time_in_floats,
           switches_and_angles,
           {"--rare resamples paths of equal progress together"},
           stiff_cells,
           located_walls,
           rare_groups,
           unseen_by_steps}};
}

} // namespace shoal
