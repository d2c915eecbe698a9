#include "host/check/runs.hpp"

#include "host/analysis/commands.hpp"
#include "host/base/text.hpp"
#include "host/device/probe.hpp"
#include "host/study/in_memory.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <random>

namespace shoal {
namespace {

/// Special values, then random ones of everyday and of every other size.
std::vector<std::vector<double>> probe_points(int variables, std::int64_t count, bool everyday) {
  using Limits = std::numeric_limits<double>;
  const std::array special{0.0,
                           -0.0,
                           1.0,
                           -1.0,
                           0.5,
                           2.0,
                           Limits::infinity(),
                           -Limits::infinity(),
                           Limits::quiet_NaN(),
                           Limits::max(),
                           Limits::denorm_min(),
                           1e-42,
                           -740.0,
                           -100.0};
  std::mt19937_64 random(1);
  std::vector<std::vector<double>> points(count, std::vector<double>(variables));
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (double& value : points[i]) {
      const int range = everyday ? 1 : i % 3 == 0 ? 10 : i % 3 == 1 ? 140 : 1050;
      const double unit = std::ldexp(static_cast<double>(random() >> 11U), -52) - 1;
      value = std::ldexp(unit, static_cast<int>(random() % (2 * range + 1)) - range);
      value = !everyday && random() % 8 == 0 ? special[random() % special.size()] : value;
    }
  }
  return points;
}

/// Scales each equation and each rate of reaction by a factor within a few last places of 1.
void disturb(ModelSource& model, bool is_single, int twin) {
  std::mt19937 random(twin);
  const auto scale = [&](Located& expression) {
    const int places = static_cast<int>(1 + random() % 4) * (random() % 2 == 0 ? 1 : -1);
    expression.text =
        fmt::format("({})*{}", expression.text, 1 + places * (is_single ? 0x1p-23 : 0x1p-52));
  };
  for (Definition& equation : model.equations) {
    scale(equation.expression);
  }
  for (Reaction& reaction : model.reactions) {
    scale(reaction.rate);
  }
}

/// A result of the reference is none of the CPU, which it replaces where there is no compiler.
InMemory run_on(const DeviceChoice& device, Request request) {
  request.flags.add("device", {name_of(device), {"shoal check"}});
  InMemory result = run_in_memory(std::move(request), {});
  if (device.kind == DeviceChoice::cpu && !result.device.starts_with("cpu")) {
    throw std::runtime_error("it needs a C++ compiler");
  }
  return result;
}

std::int64_t short_steps(const CheckRow& row) {
  // An exponent needs more steps than a chaotic map's state can be followed for.
  const bool is_exponent = row.command == "lyapunov";
  return (row.model.is_map && !is_exponent ? 6 : 40) +
         static_cast<std::int64_t>((is_exponent ? 4 : 1) * std::ceil(row.lag_steps));
}

} // namespace

double short_time(const CheckRow& row) {
  return static_cast<double>(short_steps(row)) * step_of(row);
}

std::string name_of(const DeviceChoice& device) {
  return device.kind == DeviceChoice::gpu   ? fmt::format("gpu:{}", device.ordinal.value_or(0))
         : device.kind == DeviceChoice::cpu ? "cpu"
                                            : "reference";
}

TimedRun run_timed(const SpeedRow& row, const DeviceChoice& device, std::int64_t size) {
  SpeedRow sized = row;
  for (Located& flag : sized.flags) {
    if (const std::size_t mark = flag.text.find('#'); mark != std::string::npos) {
      flag.text.replace(mark, 1, std::to_string(size));
    }
  }
  const InMemory result =
      run_on(device, {all_commands(), row.command, row.model, own_flags(sized)});
  std::size_t digest = 0;
  for (int index = 0; index < std::ssize(result.datasets.layout().datasets); ++index) {
    const std::span bytes = std::as_bytes(std::span(result.datasets.values({index})));
    digest = 31 * digest + std::hash<std::string_view>()(
                               {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  }
  return {result.trajectories, result.seconds, digest};
}

CheckValues run_functions(const CheckRow& row, const DeviceChoice& device, bool is_short) {
  const Model model = build_model(row.model);
  const auto points = probe_points(model.size(), is_short ? 40 : row.steps, is_short);
  const bool single = row.precision == "single";
  std::vector<double> values = probe(
      model, device, single ? Precision::single_precision : Precision::double_precision, 0, points);
  // Devices differ in the bits of a NaN, which no result file ever holds.
  std::ranges::replace_if(
      values, [](double value) { return std::isnan(value); }, NAN);
  return {{"values", std::move(values)}};
}

CheckValues run_analysis(const CheckRow& row, const DeviceChoice& device, bool is_short, int twin) {
  Request request{all_commands(), row.command, row.model, own_flags(row)};
  const auto add = [&](const std::string& name, const std::string& value) {
    request.flags.add(name, {value, {"shoal check"}});
  };
  // Of the model's defaults, only those that shape the dynamics count.
  const FlagText defaults = with_defaults(row);
  for (const auto& [layer, values] : defaults.layers("set")) {
    for (const Located& value : layer < Layer::config_file ? values : std::vector<Located>()) {
      request.flags.add("set", value, layer);
    }
  }
  request.model.defaults = {};
  const bool is_single = row.precision == "single";
  if (twin > 0) {
    disturb(request.model, is_single, twin);
  }
  const std::string dt = fmt::format("{}", step_of(row));
  if (const auto method = index_of(methods, row.method)) {
    // Rounding can tip the choice of an adaptive step, so a twin takes other steps. An exponent
    // depends so much on where the steps end that its run gets a tolerance that nearly every step
    // meets. In double precision, its steps are then those of the reference. A jump path depends on
    // its steps altogether.
    const bool chooses_steps = methods.at(*method).is_adaptive && is_short;
    const bool is_exponent = row.command == "lyapunov";
    const bool jumps = methods.at(*method).jumps;
    const bool shifts = chooses_steps && twin > 0 && !jumps && (is_single || !is_exponent);
    add("method", row.method);
    if (!row.decides || !methods.at(*method).is_adaptive) {
      add("dt", shifts ? fmt::format("{}/{}", dt, 25 + 3.7 * twin) : dt);
    }
    if (chooses_steps) {
      add("tolerance", is_exponent || jumps ? "0.1" : is_single ? "1e-5" : "1e-12");
    }
  }
  add("precision", row.precision);
  if (row.decides) {
    add("max-steps", std::to_string(row.steps));
  } else {
    add("transient", fmt::format("{}*({})", is_short ? 0 : row.steps / 10, dt));
    add("time", fmt::format("{}*({})", is_short ? short_steps(row) : row.steps, dt));
  }
  const InMemory result = run_on(device, std::move(request));
  CheckValues values;
  for (int index = 0; const Dataset& dataset : result.datasets.layout().datasets) {
    values[dataset.name] = result.datasets.values({index++});
  }
  return values;
}

} // namespace shoal
