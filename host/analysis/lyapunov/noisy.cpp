// The units of work are cells, with all their paths. In each round every cell that is not done
// makes one run, and kernel::JudgeNoisyCells then sets its next.
#include "host/analysis/lyapunov/noisy.hpp"

#include "host/analysis/common/failures.hpp"
#include "host/analysis/common/forcing_times.hpp"
#include "host/analysis/lyapunov/noisy_delayed.hpp"
#include "host/analysis/lyapunov/spectrum.hpp"
#include "host/base/text.hpp"
#include "host/device/reference.hpp"
#include "host/model/forcing.hpp"
#include "host/model/noisy_tangents.hpp"
#include "host/model/switching/terms.hpp"
#include "kernels/reduce/noisy_verdict.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

using kernel::JudgeNoisyCells;
using kernel::NoisyRows;

DatasetId add_optional(Layout& layout, Dataset dataset) {
  dataset.is_optional = true;
  return layout.add(std::move(dataset));
}

bool has_root_in_noise(const Model& model) {
  Graph graph = model.graph;
  return std::ranges::any_of(other_terms_of(model), [&](NodeId id) {
    return has_limited_domain({&graph, id});
  });
}

/// Heun's method has weak order 2 for smooth equations with additive noise, where the bias is a
/// third of the gap to twice the step. At order 1 it is the whole gap. A kink in the noise lowers
/// it to 1/2, and a root there can lower it too.
double bias_factor_of(const Setup& setup) {
  const Model& model = setup.model;
  if (std::ranges::any_of(other_terms_of(model),
                          [&](NodeId id) { return roughness_of(model, id).has_kinks; })) {
    return 2.5;
  }
  if (has_root_in_noise(model)) {
    return 2;
  }
  const SwitchCount switches = count_switches(model);
  const bool is_additive = std::ranges::none_of(
      other_terms_of(model), [&](NodeId id) { return model.graph[id].varies_along_path(); });
  return setup.method.stages > 1 && is_additive && model.events.empty() &&
                 switches.jumps + switches.kinks == 0
             ? 0.5
             : 1;
}

/// A time, rounded up to whole steps if all cells have the same.
double time_from(const Setup& setup, const Number& flag, double fallback, bool may_be_zero) {
  return !setup.chooses_steps() ? setup.time(flag, fallback, may_be_zero)
         : may_be_zero          ? flag.non_negative(fallback)
                                : flag.positive(fallback);
}

void read_given_times(const Setup& setup, kernel::NoisyLimits& limits) {
  const SharedSettings& settings = setup.settings;
  const bool is_map = setup.model.is_map();
  limits.observed = time_from(setup, settings.time, is_map ? 10'000 : 1000, false);
  limits.transient = time_from(setup, settings.transient,
                               is_map ? std::ceil(limits.observed / 5) : limits.observed / 5, true);
  if (const double steps = std::round(limits.observed / limits.step); steps < NoisyRows::blocks) {
    throw InputError(settings.time.place(),
                     fmt::format("an exponent and its error need at least {} steps, and this is "
                                 "{}. Give a longer --time.",
                                 NoisyRows::blocks, steps));
  }
}

kernel::NoisyLimits read_noisy_limits(Setup& setup) {
  const SharedSettings& settings = setup.settings;
  const DecisionFlags& flags = *setup.own_settings->decision_flags();
  kernel::NoisyLimits limits{
      .step = setup.chooses_steps() ? 0 : setup.stepping.dt,
      .transient = 0,
      .observed = 0,
      .accuracy = 0,
      .max_time = INFINITY,
      .budget = std::clamp(std::floor(0x1p27 / static_cast<double>(setup.paths)), 0x1p16, 0x1p24),
      .ends_on_budget = true,
      .bias_factor = bias_factor_of(setup),
      .has_root = has_root_in_noise(setup.model)};
  if (!setup.decides && setup.can_decide && !settings.time.is_given()) {
    limits.transient = time_from(setup, settings.transient, 0, true);
    setup.decides = true;
  }
  if (!setup.decides) {
    read_given_times(setup, limits);
    return limits;
  }
  if (flags.accuracy.is_given()) {
    limits.accuracy = flags.accuracy.positive(1);
    limits.budget *= 16;
  }
  if (flags.max_time.is_given()) {
    limits.max_time = time_from(setup, flags.max_time, 1, false);
    limits.ends_on_budget = settings.max_steps.is_given();
  }
  if (settings.max_steps.is_given()) {
    limits.budget = static_cast<double>(settings.max_steps.within(0, 100, std::int64_t{1} << 42));
  }
  (*setup.used)["step_budget"] = limits.budget;
  return limits;
}

class LyapunovWithNoise : public Analysis {
public:
  LyapunovWithNoise(Setup& setup, int count, double zero, Vanishing vanishing)
      : Analysis(setup), rows_{setup.model.size(), count,
                               setup.model.has_angles() ? setup.model.size() : 0},
        limits_(read_noisy_limits(setup)), zero_(zero), vanishing_(vanishing),
        forcing_(setup.model) {
    layout_.axes = {order_axis(count)};
    if (!setup.model.is_map()) {
      step_ = add({"step", "the time step"});
    }
    if (setup.decides) {
      decided_at_ = add({"decided_at", "time at which the regime was known"});
    }
    if (rows_.angles > 0) {
      layout_.axes.push_back(variable_axis(setup.model));
      rotation_ = add({"rotation",
                       "turns of each angle per unit of time; NaN for other variables",
                       {"variable"}});
      rotation_error_ = add({"rotation_error", "its standard error", {"variable"}});
    }
    packing_ = Packing::of(layout_);
    start_ = setup.tape(std::bind_front(&LyapunovWithNoise::start, this));
    is_done_ = setup.tape([&](TapeWriter& tape) {
      tape.put(tape.column(),
               equal(tape.row(rows_.of(NoisyRows::stage)), kernel::NoisySchedule::done));
    });
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec{.parts = {true, rows_.tangents}};
    spec.add<kernel::NoisyLyapunov>(Routine::observe, "NoisyLyapunov",
                                    "kernels/observers/noisy_lyapunov.hpp");
    spec.add_operations<JudgeNoisyCells>();
    return spec;
  }

  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() * setup_.paths), duration()};
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    return make_pass<Nothing>({setup_.grid.cells(), rows_.count(), packing_.width(), setup_.paths},
                              std::bind_front(&LyapunovWithNoise::compute, this),
                              [this](Span cells, const Results& results, Nothing&, Sink& out) {
                                packing_.write(results, cells.first, out);
                              });
  }

private:
  DatasetId add(Dataset dataset) { return add_optional(layout_, std::move(dataset)); }

  [[nodiscard]] double duration() const {
    return setup_.decides ? 1 : limits_.transient + limits_.observed;
  }

  /// The rows that forcing_table() fills.
  static constexpr std::array forcing_rows{NoisyRows::longest_step, NoisyRows::resolved_step,
                                           NoisyRows::period, NoisyRows::last_event,
                                           NoisyRows::is_aperiodic};

  /// The step that a model suggests is the longest.
  [[nodiscard]] Table<> forcing_table(Span cells) const {
    const Number& dt = setup_.settings.dt;
    const double longest = std::min({dt.is_given() ? dt.value() : 0x1p50,
                                     setup_.decides ? limits_.max_time / 0x1p16 : INFINITY,
                                     setup_.decides ? INFINITY : limits_.observed / 1024});
    std::vector<double> table;
    for (std::int64_t cell = cells.first; cell < cells.end(); ++cell) {
      const ForcingTimes times = forcing_.of(setup_.grid, cell);
      table.insert(table.end(), {std::min(longest, times.longest_step), times.resolved_step,
                                 times.period, times.last_event, times.repeats ? 0.0 : 1.0});
    }
    return table_of(std::move(table));
  }

  void start(TapeWriter& tape) const {
    tape.begin_trajectory();
    for (int i = 0; i < rows_.variables; ++i) {
      tape.store(rows_.of(NoisyRows::start, i), tape.row(kernel::state_row + i));
    }
    const Term first = (tape.row(kernel::cell_row) - tape.argument(Argument::first_cell)) *
                       static_cast<double>(forcing_rows.size());
    for (int k = 0; const NoisyRows::Value row : forcing_rows) {
      tape.store(rows_.of(row), tape.look_up(first + k++));
    }
  }

  [[nodiscard]] JudgeNoisyCells::Settings judge_for(const Batch& batch) const {
    const auto at = [&](DatasetId dataset) { return dataset ? batch[packing_[dataset]] : nullptr; };
    std::uint64_t turning = 0;
    for (int i = 0; i < rows_.angles; ++i) {
      const Variable& variable = setup_.model.variables[i];
      turning |= variable.is_angle() && variable.counts_turns ? std::uint64_t{1} << i : 0;
    }
    return {rows_,
            setup_.paths,
            setup_.model.is_map(),
            turning,
            zero_,
            limits_,
            {at(status_dataset), at(datasets_.regime), at(datasets_.grounds), at(datasets_.caution),
             at(datasets_.exponents), at(datasets_.errors), at(datasets_.dimension),
             at(datasets_.failed), at(absorbed_), at(step_), at(decided_at_), at(rotation_),
             at(rotation_error_)}};
  }

  [[nodiscard]] Results compute(Batch& batch, Span cells) const {
    const Span paths{cells.first * setup_.paths, cells.count * setup_.paths};
    batch.set_steps(0, 1);
    batch.prepare({rows_.count(), paths.count, cells.count, packing_.width()});
    batch.start(start_, Paths::of(paths, setup_.paths), {.table = forcing_table(cells)});
    const JudgeNoisyCells::Settings judge = judge_for(batch);
    batch.run<JudgeNoisyCells>({cells.count}, judge);
    // Equations that change in time may be linear only for now, so there the state has to be
    // beyond any likely capacity.
    const double ceiling = !setup_.model.is_forced() ? 0x1p30
                           : setup_.is_single()      ? 0x1p60
                                                     : 0x1p100;
    const auto events = static_cast<int>(setup_.model.events.size());
    batch.play({}, [&](std::int64_t round) {
      batch.advance_to_ends(settings_of(kernel::NoisySettings{
          rows_, round << 43, events, ceiling, vanishing_.populations, vanishing_.slopes}));
      batch.run<JudgeNoisyCells>({cells.count}, judge);
      const double done = batch.sum(is_done_);
      batch.cover_up_to(done * duration());
      return done < static_cast<double>(paths.count);
    });
    return batch.take_results();
  }

  NoisyRows rows_;
  kernel::NoisyLimits limits_;
  double zero_;
  Vanishing vanishing_;
  ForcingSurvey forcing_;
  NoisyDatasets datasets_{layout_};
  DatasetId absorbed_ =
      add({"absorbed", "paths that ended on an absorbing bound", {}, Dataset::whole, {}, 0});
  DatasetId step_;
  DatasetId decided_at_;
  DatasetId rotation_;
  DatasetId rotation_error_;
  Packing packing_;
  Tape start_;
  Tape is_done_;
};

} // namespace

NoisyDatasets::NoisyDatasets(Layout& layout)
    : exponents(layout.add({"exponents", "Lyapunov exponents, descending", {"order"}})),
      errors(layout.add(
          {"exponent_error", "standard error of each exponent, with the step's bias", {"order"}})),
      dimension(
          layout.add({"kaplan_yorke", "Kaplan-Yorke dimension of all starts under one noise"})),
      regime(layout.add({"regime",
                         "what the sign of the first exponent says",
                         {},
                         Dataset::category,
                         noisy_regime_names,
                         static_cast<double>(Regime::undecided)})),
      grounds(add_optional(layout, {"grounds",
                                    "what the regime rests on, or why there is none",
                                    {},
                                    Dataset::category,
                                    noisy_grounds_names,
                                    0})),
      caution(add_optional(layout, {"caution",
                                    "why the exponents may mislead",
                                    {},
                                    Dataset::category,
                                    noisy_caution_names,
                                    0})),
      failed(add_optional(layout, failed_dataset())) {}

std::unique_ptr<Analysis> noisy_lyapunov(Setup& setup, int count, double zero) {
  if (setup.is_followed()) {
    throw InputError(setup.settings.follow.place(),
                     "with noise, lyapunov follows no axis, since the paths of a cell end in "
                     "different places. Leave this out, or add --no-noise.");
  }
  if (setup.is_diffusion()) {
    refuse_jumps(setup.model);
    if (has_kink_to_convert(setup.model, setup.method.calculus)) {
      throw InputError(
          setup.settings.method.place(),
          fmt::format("the noise has a kink, so the drift that '{}' needs has a jump, which the "
                      "exponents would lack. Choose the method of the model's calculus, or smooth "
                      "the kink.",
                      setup.method.name));
    }
  }
  if (setup.model.has_delays()) {
    return noisy_delayed_lyapunov(setup, count, zero);
  }
  const Vanishing vanishing = vanishing_by_underflow(setup.model);
  make_noisy_walls(setup.model);
  return std::make_unique<LyapunovWithNoise>(setup, count, zero, vanishing);
}

} // namespace shoal
