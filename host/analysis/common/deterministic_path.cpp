#include "host/analysis/common/deterministic_path.hpp"

#include "host/analysis/common/host_integrator.hpp"
#include "host/base/append.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// Gives the state at rising times, and nothing once the path has failed.
using StateAtTime = std::function<std::optional<HostState>(double)>;

/// For all cells together. They take about a second.
constexpr double deterministic_operations = 4e8;

StateAtTime iterates_of(HostModel& model, std::int64_t most) {
  return [&model, most, x = model.start(),
          done = std::int64_t{0}](double time) mutable -> std::optional<HostState> {
    const auto is_finite = [&] {
      return std::ranges::all_of(x, [](double value) { return std::isfinite(value); });
    };
    for (; static_cast<double>(done) < time && done < most && is_finite(); ++done) {
      x = model.right_side(static_cast<double>(done), x);
    }
    return static_cast<double>(done) >= time && is_finite() ? std::optional(x) : std::nullopt;
  };
}

StateAtTime flow_of(HostModel& model, const HostIntegrator::Options& options, double end) {
  return [&model, end, path = HostIntegrator(model, model.start(), options)](
             double time) mutable -> std::optional<HostState> {
    while (path.time() < time) {
      if (!path.advance(end)) {
        return std::nullopt;
      }
    }
    const HostStep& step = path.step();
    HostState x =
        time == path.time() ? path.state() : step.state((time - step.start) / step.length);
    model.clamp(x);
    return x;
  };
}

/// No step passes over a pulse or a narrow strip between switches that the noisy steps would meet.
HostIntegrator::Options deterministic_options(const Setup& setup, std::int64_t cell, double end,
                                              std::int64_t most_attempts) {
  const double dt = setup.stepping.dt;
  const CellForcing forcing = forcing_in(setup.model, setup.grid, cell);
  const bool is_abrupt = forcing.may_pulse || count_switches(setup.model).jumps > 0;
  return {.attempts = std::min<std::int64_t>(most_attempts, 20'000 + 4 * std::llround(end / dt)),
          .longest = is_abrupt ? dt : std::min(end / 100, forcing.period / 16)};
}

} // namespace

DeterministicPaths::DeterministicPaths(const Setup& setup, Sequence times, Layout& layout)
    : setup_(setup), times_(std::move(times)) {
  constexpr std::int64_t most_cells = 64;
  // Where a map stretches a circle, the kernels take off turns that the host would keep.
  if (setup.is_noisy() && setup.grid.cells() <= most_cells && host_can_follow(setup.model) &&
      std::ranges::all_of(setup.model.variables, &Variable::counts_turns)) {
    dataset_ = layout.add({.name = "deterministic",
                           .description = "the path without noise; NaN from where it fails",
                           .axes = {"time", "variable"},
                           .is_optional = true});
  }
}

void DeterministicPaths::write(Sink& out) const {
  for (std::int64_t cell = 0; dataset_ && cell < setup_.grid.cells(); ++cell) {
    write_cell(cell, out);
  }
}

void DeterministicPaths::write_cell(std::int64_t cell, Sink& out) const {
  HostModel model(setup_.model, setup_.grid, cell);
  const double end = times_.back();
  const std::int64_t most =
      model.steps_within(deterministic_operations / static_cast<double>(setup_.grid.cells()));
  const StateAtTime state_at =
      model.is_map() ? iterates_of(model, most)
                     : flow_of(model, deterministic_options(setup_, cell, end, most), end);
  bool has_failed = false;
  for_each_block(times_.size(), 1 << 14, [&](Span block) {
    std::vector<double> states;
    for (std::int64_t sample = block.first; sample < block.end() && !has_failed; ++sample) {
      const std::optional<HostState> x = state_at(times_[sample]);
      has_failed = !x;
      append(states, x.value_or(HostState()));
    }
    states.resize(block.count * model.size(), NAN);
    out.write(dataset_, (cell * times_.size() + block.first) * model.size(), states);
  });
}

} // namespace shoal
