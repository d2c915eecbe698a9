#include "host/analysis/common/decider.hpp"

#include "host/analysis/common/forcing_terms.hpp"
#include "host/device/reference.hpp"
#include "kernels/decision/delayed_judge.hpp"
#include "kernels/decision/delayed_stretch.hpp"
#include "kernels/decision/delayed_watch.hpp"
#include "kernels/decision/judge.hpp"
#include "kernels/decision/stretch.hpp"
#include "kernels/decision/watch.hpp"

#include <algorithm>

namespace shoal {
namespace {

using kernel::Each;
using kernel::Value;

std::uint64_t bits_of(const std::vector<bool>& marks) {
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < marks.size(); ++i) {
    bits |= marks[i] ? std::uint64_t{1} << i : 0;
  }
  return bits;
}

} // namespace

kernel::StateSpace state_space_of(const Model& model) {
  std::vector<bool> angles;
  std::ranges::transform(model.variables, std::back_inserter(angles), &Variable::is_angle);
  return {bits_of(angles), static_cast<int>(std::ranges::count(tallies_of(model), true)),
          !model.events.empty(), model.has_delays()};
}

kernel::DecisionRows Decider::rows_for(const Model& model, int exponents) {
  // Two tell a cycle from a torus, and each total that events add to brings a zero of its own.
  const auto least = static_cast<int>(2 + std::ranges::count(tallies_of(model), true));
  return {model.size(), model.has_delays() ? std::max(exponents, least) : model.size()};
}

Decider::Decider(const Setup& setup, int exponents)
    : setup_(setup), rows_(rows_for(setup.model, exponents)) {
  settings_.is_adaptive = setup.method.is_adaptive;
  settings_.is_single = setup.is_single() && setup.device.kind != DeviceChoice::reference;
  settings_.tolerance = setup.stepping.tolerance;
  settings_.max_time = INFINITY;
  settings_.patience = 1;
  settings_.counters = bits_of(counters_of(setup.model));
  const kernel::StateSpace space = state_space_of(setup.model);
  settings_.winding = (bits_of(possible_angles(setup.model)) & ~space.angles) | settings_.counters;
  settings_.tallies = space.tallies;
  settings_.has_resets = space.has_resets;
  if (setup.decides) {
    read_limits();
  }
  write_tapes();
}

void Decider::write_tapes() {
  const auto is_undecided = [&](TapeWriter& tape) {
    return less(tape.row(rows_.of(Value::task)), static_cast<int>(kernel::Task::record));
  };
  undecided_ = setup_.tape([&](TapeWriter& tape) { tape.put(tape.column(), is_undecided(tape)); });
  // A cell counts as one unit of work, of which it has done its share of the way to a limit.
  progress_ = setup_.tape([&](TapeWriter& tape) {
    const Term share = larger(tape.row(rows_.of(Value::work)) / work_limit_,
                              tape.row(rows_.of(Value::time)) / settings_.max_time);
    tape.put(tape.column(), choose(is_undecided(tape), smaller(share, 1), 1));
  });
}

void Decider::record_in_slots(std::int64_t slot_row) {
  settings_.records = true;
  slots_ = setup_.tape([&](TapeWriter& tape) { tape.store(slot_row, tape.column()); });
}

void Decider::read_limits() {
  const Setup& setup = setup_;
  const SharedSettings& shared = setup.settings;
  const DecisionFlags& flags = *setup.own_settings->decision_flags();
  settings_.accuracy = flags.accuracy.is_given() ? flags.accuracy.positive(1) : 0;
  if (flags.max_time.is_given()) {
    settings_.max_time = setup.time(flags.max_time, 1, false);
    work_limit_ = max_steps;
  } else if (setup.model.has_delays() && !flags.accuracy.is_given() &&
             (shared.time.is_from_user() || shared.transient.is_from_user())) {
    settings_.max_time = setup.transient(0) + setup.observed(std::ceil(1000 * setup.longest_lag));
    work_limit_ = max_steps;
    (*setup.used)["max-time"] = settings_.max_time;
  }
  if (shared.max_steps.is_given()) {
    work_limit_ = static_cast<double>(shared.max_steps.within(0, 100, std::llround(max_steps)));
    settings_.limit_is_stiff = setup.method.is_adaptive;
  }
  (*setup.used)["step_budget"] = work_limit_;
}

KernelSpec Decider::kernel() const {
  KernelSpec spec{.parts = {true, rows_.vectors}};
  if (setup_.model.has_delays()) {
    using namespace kernel;
    spec.add<DelayedWatch>(Routine::watch, "DelayedWatch", "kernels/decision/delayed_watch.hpp");
    spec.add<DelayedStretch>(Routine::stretch, "DelayedStretch",
                             "kernels/decision/delayed_stretch.hpp");
    spec.add<DelayedJudge>(Routine::judge, "DelayedJudge", "kernels/decision/delayed_judge.hpp");
    return spec;
  }
  spec.add<kernel::Watch>(Routine::watch, "Watch", "kernels/decision/watch.hpp");
  spec.add<kernel::Stretch>(Routine::stretch, "Stretch", "kernels/decision/stretch.hpp");
  spec.add<kernel::Judge>(Routine::judge, "Judge", "kernels/decision/judge.hpp");
  return spec;
}

void Decider::seed(TapeWriter& tape) const {
  const ForcingTerms forcing = forcing_terms(tape, setup_.model);
  const double dt = setup_.stepping.dt;
  tape.store(rows_.of(Value::forcing_period), forcing.period);
  tape.store(rows_.of(Value::step_limit),
             setup_.method.is_adaptive ? smaller(dt, forcing.longest_step) : dt);
  tape.store(rows_.of(Value::work_limit), work_limit_);
  for (int i = 0; i < rows_.n; ++i) { // Spare lanes divide by this too.
    tape.store(rows_.of(Each::scale, i), 1);
  }
}

bool Decider::round(Batch& batch, std::int64_t number, SettingsBytes recording,
                    kernel::DecisionSettings settings) const {
  using kernel::Turn;

  settings.turn = static_cast<Turn>(number % kernel::turns);
  const SettingsBytes own = settings_of(settings);
  if (settings.turn != Turn::recording) {
    batch.take_turn(settings.turn == Turn::state ? Routine::watch : Routine::stretch, own, own);
    return true;
  }
  // Recording waits until all cells are decided, so that its lanes are full. A run that stopped in
  // this round had got that far.
  if (!batch.is_resuming()) {
    if (setup_.decides && batch.is_progress_due()) {
      batch.cover_up_to(batch.sum(progress_));
    }
    if (batch.sum(undecided_) > static_cast<double>(batch.stage().stragglers)) {
      return true;
    }
    if (settings.records) {
      batch.evaluate(slots_);
    }
  }
  if (settings.records) {
    batch.take_turn(Routine::observe, recording, own, true);
  }
  batch.remark_on_tables();
  if (setup_.decides && batch.stage().stragglers == 0) {
    batch.cover_up_to(static_cast<double>(batch.count()));
  }
  return false;
}

VerdictDatasets::VerdictDatasets(const Model& model, Layout& layout)
    : decided_at(layout.add({"decided_at", "the time at which the cell's fate was known"})),
      grounds(layout.add({"grounds",
                          "what the verdict rests on, or why there is none",
                          {},
                          Dataset::category,
                          model.has_delays() ? delayed_grounds_names() : grounds_names,
                          0})) {}

} // namespace shoal
