#include "host/analysis/common/aliasing.hpp"

#include "host/analysis/common/cycle_time.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// The period is an estimate, so a little less than the wanted number of samples will do.
constexpr double period_slack = 0.95;

/// Every iterate, or else an odd stride, which visits all points of a cycle of period 2^k.
Gaps gaps_of_map(Setup& setup, const DefaultSamples& defaults, const EvenSamples& samples) {
  if (samples.steps < defaults.most) {
    return {samples.steps};
  }
  // Strides that are rounded from a fraction are odd and even by turns.
  const bool is_whole = samples.are_for_spectrum || samples.steps % samples.gaps == 0;
  const std::int64_t stride = samples.steps / samples.gaps;
  const std::int64_t twos = is_whole ? stride & -stride : 1;
  const std::int64_t parts = samples.gaps * twos < defaults.most ? twos : 1;
  if (parts < twos || (samples.are_for_spectrum && stride > parts)) {
    setup.warnings.push_back(fmt::format(
        "the samples are {} iterations apart, which would {}. Give --samples {} for every iterate, "
        "or move most of the --time to --transient.",
        stride / parts,
        parts < twos ? "hide a cycle of period 2" : "alias the spectrum's higher frequencies",
        samples.steps + 1));
  }
  return {samples.gaps, parts};
}

/// Where the gaps are whole steps, parts that are whole steps too are preferred.
std::int64_t parts_of_gap(const EvenSamples& samples, double wanted, std::int64_t most_samples) {
  const std::int64_t stride = samples.steps / samples.gaps;
  const std::int64_t most =
      std::max<std::int64_t>(std::min(stride, (most_samples - 1) / samples.gaps), 1);
  const auto least =
      static_cast<std::int64_t>(std::clamp(std::ceil(wanted), 1.0, static_cast<double>(most)));
  if (!samples.lie_on_steps || (!samples.are_for_spectrum && samples.steps % samples.gaps != 0)) {
    return least;
  }
  for (std::int64_t parts = least;
       parts <= (samples.are_for_spectrum ? most : std::min(most, 2 * least)); ++parts) {
    if (stride % parts == 0) {
      return parts;
    }
  }
  std::int64_t parts = least;
  while (samples.are_for_spectrum && stride % parts != 0) {
    --parts;
  }
  return parts;
}

/// Gives whether it has warned.
bool warn_of_aliasing(Setup& setup, const Count& flag, const EvenSamples& samples,
                      std::int64_t gaps, const CycleTimes& cycles) {
  // A spectrum needs no shape, but only the cycle's frequency and its first overtone.
  const double needed = samples.are_for_spectrum ? 4 : least_per_cycle;
  const double gap = samples.times.width() / static_cast<double>(gaps);
  const double periods = gap / cycles.forcing;
  const bool is_strobe =
      flag.is_given() && periods > 0.5 && std::abs(periods - std::round(periods)) < 1e-6;
  if (period_slack * needed * gap <= cycles.period || is_strobe || gaps >= samples.steps) {
    return false;
  }
  const double enough = std::min(std::ceil(needed * samples.times.width() / cycles.period),
                                 static_cast<double>(samples.steps));
  setup.warnings.push_back(
      fmt::format("the samples are {:.3g} apart, so they alias a cycle of period {:.3g}. Give "
                  "--samples {:.0f} or a shorter --time{}.",
                  gap, cycles.period, enough + 1,
                  samples.are_for_spectrum ? "" : ", or name single times with --at"));
  return true;
}

/// A cycle takes several of the pilot's steps, so a few trajectories get a sample for each.
double parts_for_unseen_cycle(const Setup& setup, double gap, const CycleTimes& cycles) {
  constexpr double most_parts = 10;
  const bool are_few = setup.grid.cells() * setup.paths <= 16;
  const double for_steps = std::min(gap / cycles.unseen_step, most_parts);
  return are_few ? std::max(for_steps, least_per_cycle * gap / cycles.unseen_period) : 0;
}

void warn_of_unseen_cycle(Setup& setup, const EvenSamples& samples, std::int64_t gaps,
                          const CycleTimes& cycles) {
  const double gap = samples.times.width() / static_cast<double>(gaps);
  if (2 * gap > cycles.unseen_period && gaps < samples.steps) {
    setup.warnings.push_back(fmt::format(
        "the samples are {:.3g} apart, and the equations can oscillate with a period near {:.3g}. "
        "If such a cycle begins late, the samples alias it. Check one cell with a shorter --time, "
        "or give --samples.",
        gap, cycles.unseen_period));
  }
}

} // namespace

Gaps resolve_cycles(Setup& setup, const Count& flag, const DefaultSamples& defaults,
                    const EvenSamples& samples) {
  if (samples.gaps < 2) { // The ends alone are no curve.
    return {samples.gaps};
  }
  if (setup.model.is_map()) {
    return flag.is_given() ? Gaps{samples.gaps} : gaps_of_map(setup, defaults, samples);
  }
  const CycleTimes cycles = find_cycle_times(setup, samples.times);
  (*setup.used)["cycle_time"] = std::isfinite(cycles.period) ? cycles.period : 0;
  const double gap = samples.times.width() / static_cast<double>(samples.gaps);
  const double wanted = std::max(period_slack * defaults.per_cycle * gap / cycles.spike,
                                 parts_for_unseen_cycle(setup, gap, cycles));
  const std::int64_t parts = flag.is_given() ? 1 : parts_of_gap(samples, wanted, defaults.most);
  if (!warn_of_aliasing(setup, flag, samples, samples.gaps * parts, cycles) && !flag.is_given()) {
    warn_of_unseen_cycle(setup, samples, samples.gaps * parts, cycles);
  }
  return {samples.gaps, parts};
}

} // namespace shoal
