#include "host/analysis/sampling.hpp"

#include "host/base/text.hpp"
#include "host/device/reference.hpp"
#include "host/model/parser.hpp"
#include "kernels/observers/samples.hpp"

#include <fmt/core.h>

#include <cmath>

namespace shoal {
namespace {

using kernel::Samples;

/// Listed times count from t = 0, so a window that is given as well must hold them.
void check_window(Options& options, const std::vector<double>& times) {
  const auto given = [&](const char* flag) {
    return options.has(flag) && options.layer_of(flag) <= options.layer_of("at");
  };
  const double from = given("transient") ? options.non_negative("transient", 0) : 0;
  const double to = given("time") ? from + options.positive("time", 1) : INFINITY;
  if (times.front() < from || times.back() > to * (1 + 1e-12)) {
    throw InputError(options.place("at"),
                     fmt::format("these times count from t = 0, and must lie between {} and {}. "
                                 "Leave out --transient and --time.",
                                 from, to));
  }
}

Sequence even_times(Setup& setup, double default_time, std::int64_t default_samples,
                    bool equal_gaps) {
  Options& options = setup.options;
  const double dt = setup.stepping.dt;
  const double from = options.non_negative("transient", 0);
  const double length = options.positive("time", default_time);
  const bool on_steps = setup.model.is_map() || setup.is_noisy();
  const std::int64_t steps =
      setup.method.is_adaptive
          ? max_samples
          : static_cast<std::int64_t>(std::ceil(setup.in_steps(length, "time")));
  if (on_steps && equal_gaps) {
    default_samples = steps / ((steps + default_samples - 2) / (default_samples - 1)) + 1;
  }
  const std::int64_t count =
      options.count("samples", std::min(default_samples, steps + 1), 1,
                    on_steps ? std::min(steps + 1, max_samples) : max_samples);
  const std::int64_t gap = steps / std::max<std::int64_t>(count - 1, 1);
  const double skipped = on_steps ? std::ceil(setup.in_steps(from, "transient")) : 0;
  return {count, [=](std::int64_t i) {
            const double offset =
                count == 1 ? length
                           : length * static_cast<double>(i) / static_cast<double>(count - 1);
            const double time = from + offset;
            const double step = skipped + (equal_gaps && count > 1 ? static_cast<double>(i * gap)
                                                                   : std::round(offset / dt));
            return !on_steps || std::abs(step * dt - time) < 1e-14 * time ? time : step * dt;
          }};
}

} // namespace

std::vector<Flag> sampling_flags() {
  return {{"samples", "N", "Evenly spaced times to record, both ends included"},
          {"at", "T1,T2", "Record at these times instead"}};
}

std::optional<std::vector<double>> listed_times(Options& options) {
  if (options.has("at") && options.layer_of("at") == options.layer_of("samples")) {
    throw InputError(options.place("at"),
                     "--at and --samples both choose the times. Keep one of the two.");
  }
  if (!options.has("at") ||
      (options.has("samples") && options.layer_of("samples") < options.layer_of("at"))) {
    return std::nullopt;
  }
  const Located list = options.all("at").back();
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
  options.note("at", list.text);
  return times;
}

Sampling::Sampling(Setup& setup, double default_time, std::int64_t default_samples, bool equal_gaps)
    : setup_(setup), rows_{setup.model.size()} {
  const auto listed = listed_times(setup.options);
  if (listed) {
    check_window(setup.options, *listed);
  }
  times_ =
      listed ? Sequence(*listed) : even_times(setup, default_time, default_samples, equal_gaps);
  setup.limit_step(times_.back() > 0 ? times_.back() / 100 : 1);
  if (setup.method.is_adaptive) {
    return;
  }
  // Even times lie on steps where they have to, so only the last can be at fault.
  for (const double time : listed.value_or(std::vector{times_.back()})) {
    const double steps = setup.in_steps(time, listed ? "at" : "time");
    if (setup.is_noisy() && steps != std::floor(steps)) {
      throw InputError(setup.options.place("at"),
                       fmt::format("a noisy path exists only at whole steps of {}, and {} is none. "
                                   "Take {:g}, or another --dt.",
                                   setup.stepping.dt, time, setup.on_step(time)));
    }
  }
}

const std::vector<double>& Sampling::table() const {
  std::call_once(is_tabled_, [&] {
    table_.resize(2 * count());
    for (std::int64_t sample = 0; sample < count(); ++sample) {
      const double time = times_[sample];
      const double steps = setup_.method.is_adaptive ? 0 : setup_.in_steps(time, "time");
      table_[2 * sample] = std::floor(steps);
      table_[2 * sample + 1] =
          setup_.method.is_adaptive ? time : (steps - std::floor(steps)) * setup_.stepping.dt;
    }
  });
  return table_;
}

KernelSpec Sampling::kernel() {
  return kernel_for<Samples>("Samples", "kernels/observers/samples.hpp");
}

/// A tile holds only so many samples at a time, however many there are.
int Sampling::window() const {
  constexpr std::int64_t most_rows = 128;
  return static_cast<int>(std::clamp<std::int64_t>(most_rows / rows_.variables, 1, count()));
}

std::int64_t Sampling::rows() const {
  return rows_.sample(window());
}

/// The time that the trajectory itself has come to when a sample is recorded.
double Sampling::reached_at(std::int64_t sample) const {
  return sample < 0                  ? 0
         : setup_.method.is_adaptive ? times_[sample]
                                     : table()[2 * sample] * setup_.stepping.dt;
}

Harvest Sampling::run(Batch& batch, const Visit& visit) const {
  return batch.play(table(), [&](std::int64_t round, Harvest& harvest) {
    const int first = static_cast<int>(round) * window();
    const int last = std::min(first + window(), static_cast<int>(count()));
    batch.advance(reached_at(first - 1), reached_at(last - 1), Samples::Settings{first, last});
    batch.fetch(rows_.sample(last - first));
    for (std::int64_t place = 0; setup_.method.is_adaptive && place < batch.count(); ++place) {
      const int recorded =
          std::max(static_cast<int>(batch.at(rows_.recorded(), place)), first);
      for (int row = rows_.sample(recorded - first);
           row < rows_.sample(last - first); ++row) {
        batch.at(row, place) = NAN;
      }
    }
    for (int sample = first; sample < last; ++sample) {
      visit(sample, rows_.sample(sample - first), harvest);
    }
    return last < count();
  });
}

} // namespace shoal
