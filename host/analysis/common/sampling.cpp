#include "host/analysis/common/sampling.hpp"

#include "host/analysis/common/mean_field.hpp"
#include "host/base/text.hpp"
#include "host/device/reference.hpp"
#include "host/model/parser.hpp"
#include "host/model/series.hpp"

#include <fmt/core.h>

#include <cmath>

namespace shoal {
namespace {

using kernel::Samples;

std::vector<double> parse_times(const Located& list) {
  std::vector<double> times;
  for (const std::string& part : split(list.text, ',')) {
    const double time = parse_number({part, list.place});
    if (time < 0 || (!times.empty() && time <= times.back())) {
      throw InputError(
          list.place,
          fmt::format("times must increase from zero or later, and {} does not.", time));
    }
    times.push_back(time);
  }
  return times;
}

/// Listed times count from t = 0, so a window that is given as well must hold them.
void check_window(const SharedSettings& shared, const Given& at, const std::vector<double>& times) {
  const double from = shared.transient.prevails_over(at) ? shared.transient.non_negative(0) : 0;
  const double to = shared.time.prevails_over(at) ? from + shared.time.positive(1) : INFINITY;
  if (times.front() < from || times.back() > to * (1 + 1e-12)) {
    throw InputError(at.place(),
                     fmt::format("these times count from t = 0, and must lie between {} and {}. "
                                 "Leave out --transient and --time.",
                                 from, to));
  }
}

Sequence even_times(Setup& setup, const Count& samples, double default_time,
                    const DefaultSamples& defaults, bool equal_gaps) {
  const SharedSettings& shared = setup.settings;
  const double dt = setup.stepping.dt;
  const double from = shared.transient.non_negative(0);
  const double length = shared.time.positive(default_time);
  const bool on_steps = setup.model.is_map() || setup.is_diffusion();
  const std::int64_t steps =
      setup.method.is_adaptive
          ? max_samples
          : static_cast<std::int64_t>(std::ceil(setup.in_steps(length, shared.time)));
  const std::int64_t usual = on_steps && equal_gaps
                                 ? steps / ((steps + defaults.count - 2) / (defaults.count - 1)) + 1
                                 : defaults.count;
  const std::int64_t asked = samples.within(
      std::min(usual, steps + 1), 1, on_steps ? std::min(steps + 1, max_samples) : max_samples);
  const double skipped = on_steps ? std::ceil(setup.in_steps(from, shared.transient)) : 0;
  const Gaps gaps = resolve_cycles(setup, samples, defaults,
                                   {{from, from + length}, steps, asked - 1, on_steps, equal_gaps});
  const std::int64_t last = gaps.coarse * gaps.parts;
  samples.record(last + 1);
  const std::int64_t gap = steps / std::max<std::int64_t>(gaps.coarse, 1) / gaps.parts;
  return {last + 1, [=](std::int64_t i) {
            // The coarse times keep their bits.
            const std::int64_t common = i % gaps.parts == 0 ? gaps.parts : 1;
            const std::int64_t above = i / common;
            const std::int64_t below = last / common;
            const double offset =
                last == 0 ? length
                          : length * static_cast<double>(above) / static_cast<double>(below);
            const double time = from + offset;
            const double step = skipped + (equal_gaps && last > 0 ? static_cast<double>(i * gap)
                                                                  : std::round(offset / dt));
            return !on_steps || std::abs(step * dt - time) < 1e-14 * time ? time : step * dt;
          }};
}

void warn_if_cut_short(Setup& setup, const Sequence& times, double default_time) {
  const double length = setup.settings.time.positive(default_time);
  if (times.size() > 1 && times.back() - times[0] < 0.95 * length) {
    setup.warnings.push_back(
        fmt::format("a spectrum's samples lie a whole number of steps apart, so they span a time "
                    "of {:g} and not "
                    "{:g}. Give --samples such that one fewer divides the number of steps.",
                    times.back() - times[0], length));
  }
}

} // namespace

SampleSettings::SampleSettings(Settings& settings)
    : samples(settings.count("samples", "N", "Evenly spaced times to record, both ends included")),
      at(settings.parsed({"at", "T1,T2", "Record at these times instead"}, parse_times)) {}

std::optional<std::vector<double>> SampleSettings::listed_times() const {
  if (!at.prevails_over(samples)) {
    return std::nullopt;
  }
  if (at.layer() == samples.layer()) {
    throw InputError(at.place(), "--at and --samples both choose the times. Keep one of the two.");
  }
  at.record(at.text().text);
  return at.value();
}

Sampling::Sampling(Setup& setup, const SampleSettings& settings, double default_time,
                   const DefaultSamples& defaults, bool equal_gaps)
    : setup_(setup), rows_{setup.model.size(), static_cast<int>(setup.model.shown_delays.size())} {
  const auto listed = settings.listed_times();
  if (listed) {
    check_window(setup.settings, settings.at, *listed);
  }
  is_listed_ = listed.has_value();
  (*setup.used)["cycle_time"] = 0.0;
  times_ = listed ? Sequence(*listed)
                  : even_times(setup, settings.samples, default_time, defaults, equal_gaps);
  length_ = listed ? 0 : setup.settings.time.positive(default_time);
  if (equal_gaps && !listed) {
    warn_if_cut_short(setup, times_, default_time);
  }
  // Short steps keep a brief pulse from being missed. Polynomials of the state have none.
  const auto is_polynomial = [](SeriesKind kind) {
    return kind.is_rational && !kind.may_hide_bump;
  };
  const bool sees_ahead = setup.method.expands && is_polynomial(series_kind(setup.model));
  setup.limit_step(times_.back() > 0 ? times_.back() / (sees_ahead ? 16 : 100) : 1);
  limit_counts(setup, times_.back());
  if (setup.method.is_adaptive) {
    return;
  }
  // Even times lie on steps where they have to, so only the last can be at fault.
  for (const double time : is_listed_ ? times_.list() : times_.list({count() - 1, 1})) {
    const double steps =
        setup.in_steps(time, listed ? static_cast<const Given&>(settings.at) : setup.settings.time);
    if (setup.is_noisy() && steps != std::floor(steps)) {
      throw InputError(settings.at.place(),
                       fmt::format("a noisy path exists only at whole steps of {}, and {} is none. "
                                   "Take {:g}, or another --dt.",
                                   setup.stepping.dt, time, setup.on_step(time)));
    }
  }
}

void Sampling::check_for_spectrum(const Switch& flag) const {
  if (is_listed_ || count() < 8) {
    const bool lacks_steps = !is_listed_ && !setup_.method.is_adaptive &&
                             std::ceil(setup_.in_steps(length_, setup_.settings.time)) < 7;
    const char* cure = !lacks_steps            ? "Give --samples, and no --at."
                       : setup_.model.is_map() ? "Give a --time of 7 iterations or more."
                                               : "Give a longer --time, or a shorter --dt.";
    throw InputError(flag.place(),
                     fmt::format("a spectrum needs at least 8 evenly spaced times. {}", cure));
  }
  flag.record_if_on();
}

std::vector<double> Sampling::make_table() const {
  std::vector<double> table(2 * count());
  for (std::int64_t sample = 0; sample < count(); ++sample) {
    const double time = times_[sample];
    const double steps =
        setup_.method.is_adaptive ? 0 : setup_.in_steps(time, setup_.settings.time);
    table[2 * sample] = std::floor(steps);
    table[2 * sample + 1] =
        setup_.method.is_adaptive ? time : (steps - std::floor(steps)) * setup_.stepping.dt;
  }
  return table;
}

KernelSpec Sampling::kernel() {
  KernelSpec spec = kernel_for<Samples>("Samples", "kernels/observers/samples.hpp");
  spec.add_operations<kernel::KeepSamples>();
  return spec;
}

/// A tile holds only so many samples at a time, however many there are.
int Sampling::window() const {
  constexpr std::int64_t most_rows = 128;
  return static_cast<int>(std::clamp<std::int64_t>(most_rows / rows_.variables, 1, count()));
}

std::int64_t Sampling::rows(bool keeps_all) const {
  return rows_.sample(0) + (keeps_all ? count() : window()) * (rows_.variables + rows_.delayed);
}

/// The time that the trajectory itself has come to when a sample is recorded.
double Sampling::reached_at(std::int64_t sample) const {
  return sample < 0                  ? 0
         : setup_.method.is_adaptive ? times_[sample]
                                     : (**table_)[2 * sample] * setup_.stepping.dt;
}

void Sampling::run(Batch& batch, const Options& options,
                   const std::function<void(const Window&)>& visit) const {
  batch.play(*table_, [&](std::int64_t round) {
    const int first = static_cast<int>(round) * window();
    const Window samples{first, std::min(first + window(), static_cast<int>(count())),
                         options.keeps_all ? 0 : first};
    batch.advance(reached_at(first - 1), reached_at(samples.last - 1), samples,
                  setup_.method.jumps ? Batch::in_place : options.ends);
    if (setup_.method.is_adaptive || options.states != nullptr) {
      batch.run_on_columns<kernel::KeepSamples>(
          {rows_, samples, setup_.method.is_adaptive, count(), options.states});
    }
    visit(samples);
    return samples.last < count();
  });
  batch.diagnose();
}

} // namespace shoal
