#include "host/analysis/sampling.hpp"

#include "host/base/text.hpp"
#include "host/device/reference.hpp"
#include "host/model/parser.hpp"
#include "kernels/observers/samples.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

using kernel::Samples;

constexpr std::int64_t max_samples = 20'000'001;

std::vector<double> listed_times(Setup& setup) {
  Options& options = setup.options;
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
  // The times count from t = 0, so a window that is given as well must hold them.
  const auto given = [&](const char* flag) {
    return options.has(flag) && options.layer_of(flag) <= options.layer_of("at");
  };
  const double from = given("transient") ? options.non_negative("transient", 0) : 0;
  const double to = given("time") ? from + options.positive("time", 1) : INFINITY;
  if (times.front() < from || times.back() > to * (1 + 1e-12)) {
    throw InputError(list.place,
                     fmt::format("these times count from t = 0, and must lie between {} and {}. "
                                 "Leave out --transient and --time.",
                                 from, to));
  }
  options.note("at", list.text);
  return times;
}

std::vector<double> even_times(Setup& setup, double default_time, std::int64_t default_samples) {
  Options& options = setup.options;
  const double from = options.non_negative("transient", 0);
  const double length = options.positive("time", default_time);
  const auto steps = static_cast<std::int64_t>(std::ceil(setup.in_steps(length, "time")));
  const bool on_steps = setup.model.is_map();
  const std::int64_t count =
      options.count("samples", std::min(default_samples, steps + 1), 1,
                    on_steps ? std::min(steps + 1, max_samples) : max_samples);
  const double first_step = setup.in_steps(from, "transient");
  std::vector<double> times(count);
  for (std::int64_t i = 0; i < count; ++i) {
    const double offset =
        count == 1 ? length : length * static_cast<double>(i) / static_cast<double>(count - 1);
    times[i] = on_steps ? (first_step + std::round(offset / setup.dt)) * setup.dt : from + offset;
  }
  return times;
}

} // namespace

std::vector<Flag> sampling_flags() {
  return {{"samples", "N", "Evenly spaced times to record, both ends included"},
          {"at", "T1,T2", "Record at these times instead"}};
}

Sampling::Sampling(Setup& setup, double default_time, std::int64_t default_samples)
    : variables_(setup.model.size()) {
  const Options& options = setup.options;
  if (options.has("at") && options.layer_of("at") == options.layer_of("samples")) {
    throw InputError(options.place("at"),
                     "--at and --samples both choose the times. Keep one of the two.");
  }
  const bool listed = options.has("at") && !(options.has("samples") &&
                                             options.layer_of("samples") < options.layer_of("at"));
  times_ = listed ? listed_times(setup) : even_times(setup, default_time, default_samples);
  for (const double time : times_) {
    const double steps = setup.in_steps(time, listed ? "at" : "time");
    const double whole = std::floor(steps);
    table_.insert(table_.end(), {whole, (steps - whole) * setup.dt});
  }
}

KernelSpec Sampling::kernel() {
  return kernel_for<Samples>("Samples", "kernels/observers/samples.hpp");
}

/// A tile holds only so many samples at a time, however many there are.
std::int64_t Sampling::window() const {
  constexpr std::int64_t most_rows = 512;
  return std::min(count(), most_rows / variables_);
}

std::int64_t Sampling::rows() const {
  return Samples::sample_row(window(), variables_);
}

void Sampling::run(Batch& batch, const Visit& visit) const {
  batch.start(table_);
  for (std::int64_t first = 0; first < count(); first += window()) {
    const std::int64_t last = std::min(first + window(), count());
    std::int64_t next = first;
    batch.advance(first == 0 ? 0 : step(first - 1), step(last - 1),
                  [&](std::int64_t, std::int64_t end) {
                    const std::int64_t begin = next;
                    while (next < last && step(next) <= end) {
                      ++next;
                    }
                    return Samples::Settings{static_cast<int>(begin), static_cast<int>(next),
                                             static_cast<int>(first)};
                  });
    batch.fetch(Samples::sample_row(last - first, variables_));
    for (std::int64_t sample = first; sample < last; ++sample) {
      visit(sample, Samples::sample_row(sample - first, variables_));
    }
  }
}

} // namespace shoal
