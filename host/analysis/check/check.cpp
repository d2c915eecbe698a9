#include "host/analysis/check/check.hpp"

#include "host/analysis/driver.hpp"
#include "host/analysis/settings_files.hpp"
#include "host/base/files.hpp"
#include "host/base/text.hpp"
#include "host/device/cuda/gpu.hpp"
#include "host/device/probe.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <limits>
#include <ostream>
#include <random>

namespace shoal {
namespace {

/// Too few for chaos to matter, and enough for every analysis.
constexpr std::int64_t short_steps = 40;
constexpr std::int64_t short_iterations = 6;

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

Harvest run_functions(const CheckRow& row, const std::string& device, bool is_short) {
  const Model model = build_model(row.model);
  auto points = probe_points(model.size(), is_short ? short_steps : row.steps, is_short);
  const bool single = row.precision == "single";
  std::vector<double> values =
      probe(model, {device}, single ? Precision::single_precision : Precision::double_precision, 0,
            points);
  // Devices differ in the bits of a NaN, which no result file ever holds.
  std::ranges::replace_if(
      values, [](double value) { return std::isnan(value); }, NAN);
  return {{"values", std::move(values)}};
}

Harvest run_analysis(const CheckRow& row, const std::string& device, bool is_short) {
  const TemporaryFolder folder;
  const Command& command = find_command(row.command);
  Options options;
  const auto add = [&](const std::string& name, const std::string& value) {
    options.add(name, {value, {"shoal check"}});
  };
  for (const Located& flag : row.flags) {
    const std::size_t space = flag.text.find(' ');
    add(flag.text.substr(0, space),
        space == std::string::npos ? "true" : flag.text.substr(space + 1));
  }
  // Of the model's defaults, only those that shape the dynamics count.
  Options defaults = options;
  add_settings_from_files(command, row.model, defaults);
  for (const auto layer : {Options::model_defaults, Options::command_defaults}) {
    for (const Located& value : defaults.all("set", layer)) {
      options.add("set", value, layer);
    }
  }
  ModelSource model = row.model;
  model.defaults = {};
  const std::string dt = defaults.text("dt", model.is_map ? "1" : "0.01");
  // Rounding may tip an adaptive step's choice, so the reference agrees only to the tolerance.
  if (row.method == "adaptive" && is_short && row.precision == "double") {
    add("tolerance", "1e-12");
  }
  if (row.method != "none") {
    add("dt", dt);
    add("method", row.method);
  }
  add("precision", row.precision);
  add("transient", fmt::format("{}*({})", is_short ? 0 : row.steps / 10, dt));
  add("time", fmt::format("{}*({})",
                          !is_short      ? row.steps
                          : model.is_map ? short_iterations
                                         : short_steps,
                          dt));
  add("device", device);
  add("output", folder.path() / "check.h5");
  add("no-plot", "true");

  const ResultFile result(run_study(command, model, std::move(options), {}).result);
  if (!result.text("device").starts_with(device.substr(0, 3))) {
    throw std::runtime_error("it needs a C++ compiler");
  }
  Harvest harvest;
  for (const DatasetInfo& info : result.datasets()) {
    // An adaptive range is sampled where the steps happen to end, which rounding can move.
    if (!info.is_text && !(is_short && row.method == "adaptive" && info.name == "highest")) {
      harvest[info.name] = result.read(info.name);
    }
  }
  return harvest;
}

/// The first difference, or nothing.
std::string first_difference(const Harvest& cpu, const Harvest& other) {
  const auto same = [](double a, double b) {
    return std::bit_cast<std::uint64_t>(a) == std::bit_cast<std::uint64_t>(b);
  };
  for (const auto& [name, values] : cpu) {
    if (values.size() != other.at(name).size()) {
      return name + " has another size";
    }
    if (const auto [ours, theirs] = std::ranges::mismatch(values, other.at(name), same);
        ours != values.end() && theirs != other.at(name).end()) {
      return fmt::format("{}[{}] is {} against the CPU's {}", name, ours - values.begin(), *theirs,
                         *ours);
    }
  }
  return "";
}

/// The largest difference in the main datasets, relative to their size. Counts, classes and
/// errors are left out, since rounding can move those by a whole step.
double largest_deviation(const Harvest& cpu, const Harvest& reference) {
  double largest = 0;
  for (const std::string name :
       {"values", "state", "exponents", "highest", "section", "equilibrium", "mean", "mean_time"}) {
    if (!cpu.contains(name)) {
      continue;
    }
    double size = 0;
    for (const double value : reference.at(name)) {
      size = std::isfinite(value) ? std::max(size, std::abs(value)) : size;
    }
    for (std::size_t i = 0; i < cpu.at(name).size(); ++i) {
      const double ours = cpu.at(name)[i];
      const double theirs = reference.at(name)[i];
      if (ours != theirs && !(std::isnan(ours) && std::isnan(theirs))) {
        const double scale = name == "values" ? 1 + std::abs(theirs) : size;
        largest = std::isfinite(ours - theirs) ? std::max(largest, std::abs(ours - theirs) / scale)
                                               : INFINITY;
      }
    }
  }
  return largest;
}

bool check_row(const CheckRow& row, int gpus, std::ostream& out) {
  const auto run = [&](const std::string& device, bool is_short) {
    // Where even the shortest run outgrows rounding, the reference checks the model's values.
    const bool by_value =
        row.command == "functions" ||
        (is_short && ((row.model.is_map && row.command == "lyapunov") || row.command == "basins" ||
                      std::ranges::count(row.flags, "rare", &Located::text) > 0));
    return (by_value ? run_functions : run_analysis)(row, device, is_short);
  };
  std::vector<std::string> findings;
  bool passed = true;
  try {
    const double deviation = largest_deviation(run("cpu", true), run("reference", true));
    // An adaptive exponent is sampled where the steps happen to end.
    const bool is_sampled = row.method == "adaptive" && row.command == "lyapunov";
    passed = deviation <= (row.precision == "single" ? 1e-3 : is_sampled ? 1e-6 : 1e-10);
    findings.push_back(fmt::format("reference {} {:.0e}", passed ? "within" : "OFF BY", deviation));
    const Harvest cpu = gpus > 0 ? run("cpu", false) : Harvest();
    for (int gpu = 0; gpu < gpus; ++gpu) {
      const std::string device = fmt::format("gpu:{}", gpu);
      const std::string difference = first_difference(cpu, run(device, false));
      passed = passed && difference.empty();
      findings.push_back(device + (difference.empty() ? " same bits" : " DIFFERS: " + difference));
    }
  } catch (const std::runtime_error& error) {
    passed = false;
    findings.push_back(printable(error.what()));
  }
  out << fmt::format("{:<4} {:<48} {}", passed ? "ok" : "FAIL", printable(row.name),
                     join(findings, "; "))
      << std::endl;
  return passed;
}

} // namespace

int run_check(const std::vector<CheckRow>& rows, std::ostream& out) {
  out << "shoal " SHOAL_VERSION "\n" << join(device_lines(), "\n") << "\n\n";
  int gpus = 0;
  try {
    gpus = static_cast<int>(find_gpus().gpus.size());
  } catch (const GpuUnavailable&) {
    out << "No GPU is checked: only the CPU against the reference.\n";
  }
  const auto failures =
      std::ranges::count_if(rows, [&](const CheckRow& row) { return !check_row(row, gpus, out); });
  out << fmt::format("\n{} of {} agree.\n", std::ssize(rows) - failures,
                     count_of(std::ssize(rows), "row"));
  return static_cast<int>(failures);
}

} // namespace shoal
