#include "host/analysis/common/decider.hpp"

#include "host/device/reference.hpp"
#include "kernels/decision/judge.hpp"
#include "kernels/decision/stretch.hpp"
#include "kernels/decision/watch.hpp"

#include <algorithm>

namespace shoal {
namespace {

using kernel::Each;
using kernel::Value;

struct Periods {
  double common = 0;
  double longest_step = INFINITY; ///< A longer one could pass over a swing or a pulse unseen.
};

/// Of the forcing in each cell.
std::vector<Periods> periods_of(const Setup& setup, const std::vector<std::int64_t>& cells) {
  const Model& model = setup.model;
  std::vector<Periods> periods(cells.size(), {model.is_map() ? 1.0 : 0.0});
  if (!model.is_forced()) {
    return periods;
  }
  CellValues values(model, setup.grid, cells);
  // Only a parameter that is zero can remove a forcing, so cells differ only in where those are.
  std::map<std::vector<bool>, std::pair<std::vector<Column>, double>> known;
  const std::vector<std::vector<bool>> zeros = values.zero_parameters();
  std::vector<double> last;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    const auto [entry, is_new] = known.try_emplace(zeros[cell]);
    auto& [columns, steps] = entry->second;
    if (is_new) {
      const Forcing forcing = forcing_of(model, zeros[cell]);
      steps = forcing.has_jumps ? steps_for_pulses : 8;
      Evaluator evaluate = values.evaluator(forcing.graph);
      for (const NodeId frequency : forcing.frequencies) {
        columns.push_back(evaluate(frequency));
      }
    }
    std::vector<double> frequencies(model.is_map() ? 1 : 0, 1.0);
    for (const Column& column : columns) {
      frequencies.push_back(column[cell]);
      periods[cell].longest_step =
          std::fmin(periods[cell].longest_step, 1 / std::abs(column[cell]) / steps);
    }
    const double common =
        cell > 0 && frequencies == last ? periods[cell - 1].common : common_period(frequencies);
    periods[cell].common = model.is_map() ? std::round(common) : common;
    last = std::move(frequencies);
  }
  return periods;
}

std::uint64_t bits_of(const std::vector<bool>& marks) {
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < marks.size(); ++i) {
    bits |= marks[i] ? std::uint64_t{1} << i : 0;
  }
  return bits;
}

} // namespace

Decider::Decider(const Setup& setup) : setup_(setup), rows_{setup.model.size()} {
  settings_.is_adaptive = setup.method.is_adaptive;
  settings_.is_single = setup.is_single() && setup.device.kind != DeviceChoice::reference;
  settings_.tolerance = setup.stepping.tolerance;
  settings_.max_time = INFINITY;
  settings_.patience = 1;
  settings_.counters = bits_of(counters_of(setup.model));
  settings_.winding = bits_of(possible_angles(setup.model)) | settings_.counters;
  if (!setup.decides) {
    return;
  }
  const SharedSettings& shared = setup.settings;
  const DecisionFlags& flags = *setup.own_settings->decision_flags();
  settings_.accuracy = flags.accuracy.is_given() ? flags.accuracy.positive(1) : 0;
  if (flags.max_time.is_given()) {
    settings_.max_time = setup.time(flags.max_time, 1, false);
    work_limit_ = max_steps;
  }
  if (shared.max_steps.is_given()) {
    work_limit_ = static_cast<double>(shared.max_steps.within(0, 100, std::llround(max_steps)));
    settings_.limit_is_stiff = setup.method.is_adaptive;
  }
  (*setup.used)["step_budget"] = work_limit_;
}

KernelSpec Decider::kernel() const {
  KernelSpec spec{.parts = {true, rows_.n}};
  spec.add<kernel::Watch>(Routine::watch, "Watch", "kernels/decision/watch.hpp");
  spec.add<kernel::Stretch>(Routine::stretch, "Stretch", "kernels/decision/stretch.hpp");
  spec.add<kernel::Judge>(Routine::judge, "Judge", "kernels/decision/judge.hpp");
  return spec;
}

void Decider::seed(Batch& batch, std::int64_t paths) const {
  const std::vector<Periods> periods = periods_of(setup_, batch.cells());
  for (std::int64_t place = 0; place < batch.count(); ++place) {
    const auto& [common, longest_step] = periods[place / paths];
    at(batch, Value::forcing_period, place) = common;
    at(batch, Value::step_limit, place) =
        setup_.method.is_adaptive ? std::min(setup_.stepping.dt, longest_step) : setup_.stepping.dt;
  }
  batch.fill(rows_.of(Value::work_limit), work_limit_);
  for (int i = 0; i < rows_.n; ++i) { // Spare lanes divide by this too.
    batch.fill(rows_.of(Each::scale, i), 1);
  }
}

void Decider::reopen(Batch& batch, std::int64_t place, double time) const {
  for (int row = rows_.of(Value::task); row < rows_.of(Value::count); ++row) {
    batch.at(row, place) = 0;
  }
  at(batch, Value::time, place) = time;
  batch.at(kernel::status_row, place) = kernel::ok;
}

void Decider::leave_out(Batch& batch, std::int64_t place) const {
  at(batch, Value::task, place) = static_cast<double>(kernel::Task::done);
  double& status = batch.at(kernel::status_row, place);
  status = status == kernel::ok ? kernel::decided_status : status;
}

bool Decider::round(Batch& batch, std::int64_t number, SettingsBytes recording,
                    kernel::DecisionSettings settings) const {
  using kernel::Turn;
  const auto count_waiting = [&](Turn turn) { return batch.count_status(waiting_for(turn)); };
  settings.turn = static_cast<Turn>(number % kernel::turns);
  const SettingsBytes own = settings_of(settings);
  if (settings.turn != Turn::recording) {
    batch.take_turn(settings.turn == Turn::state ? Routine::watch : Routine::stretch, own, own);
    return true;
  }
  // Recording waits until all cells are decided, so that its lanes are full. A run that stopped in
  // this round had got that far.
  if (!batch.is_resuming()) {
    batch.fetch(1);
    report_progress(batch);
    if (batch.running() + count_waiting(Turn::state) + count_waiting(Turn::tangents) >
        batch.stage().stragglers) {
      return true;
    }
  }
  if (settings.records) {
    batch.take_turn(Routine::observe, recording, own, true);
  }
  batch.fetch(rows_.vector(0, 0));
  if (setup_.decides && batch.stage().stragglers == 0) {
    batch.cover_up_to(static_cast<double>(batch.count()));
  }
  return false;
}

bool Decider::is_done(Batch& batch, std::int64_t place) const {
  return at(batch, Value::task, place) == static_cast<double>(kernel::Task::done);
}

/// A cell counts as one unit of work, of which it has done its share of the way to a limit.
void Decider::report_progress(Batch& batch) const {
  if (!setup_.decides || !batch.is_progress_due()) {
    return;
  }
  batch.fetch(rows_.of(Value::work) + 1);
  double done = 0;
  for (std::int64_t place = 0; place < batch.count(); ++place) {
    const bool is_decided =
        at(batch, Value::task, place) >= static_cast<double>(kernel::Task::record);
    done += is_decided ? 1
                       : std::min(std::max(at(batch, Value::work, place) / work_limit_,
                                           at(batch, Value::time, place) / settings_.max_time),
                                  1.0);
  }
  batch.cover_up_to(done);
}

Decider::Verdict Decider::verdict(Batch& batch, std::int64_t place) const {
  const int status = is_done(batch, place) ? batch.status(place) : kernel::not_computed;
  const auto regime = static_cast<Regime>(at(batch, Value::regime, place));
  const auto grounds = static_cast<kernel::Grounds>(at(batch, Value::grounds, place));
  return {status == kernel::decided_status ? kernel::ok : status, regime, grounds,
          at(batch, Value::decided_at, place),
          regime == Regime::periodic && grounds == kernel::Grounds::multipliers
              ? at(batch, Value::period, place)
              : NAN};
}

void Decider::read_exponents(Batch& batch, std::int64_t place, Evidence& evidence) const {
  evidence.variables = rows_.n;
  evidence.dynamics = setup_.model.is_map()                          ? Dynamics::map
                      : at(batch, Value::forcing_period, place) == 0 ? Dynamics::flow
                                                                     : Dynamics::forced_flow;
  evidence.exponents.resize(rows_.n);
  for (int k = 0; k < rows_.n; ++k) {
    evidence.exponents[k].value = batch.at(rows_.of(Each::exponent, k), place);
    evidence.exponents[k].error = batch.at(rows_.of(Each::error, k), place);
  }
}

VerdictDatasets::VerdictDatasets(Layout& layout)
    : decided_at(layout.add({"decided_at", "the time at which the cell's fate was known"})),
      grounds(layout.add({"grounds",
                          "what the verdict rests on, or why there is none",
                          {},
                          Dataset::category,
                          grounds_names,
                          0})) {}

void VerdictDatasets::add(const Decider::Verdict& verdict, Cells& cells) const {
  cells[decided_at].push_back(verdict.decided_at);
  cells[grounds].push_back(static_cast<double>(verdict.grounds));
}

} // namespace shoal
