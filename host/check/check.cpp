#include "host/check/check.hpp"

#include "host/base/text.hpp"
#include "host/check/runs.hpp"
#include "host/device/cuda/gpu.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <ostream>

namespace shoal {
namespace {

struct Finding {
  enum Compared { nothing, model_values, short_run, gpu_run };
  bool passed;
  std::string text;
  Compared compared;
};

struct Deviation {
  double largest = 0;       ///< Relative to the size of the dataset.
  std::int64_t numbers = 0; ///< That were finite in both runs.
};

/// With `each_alone`, a difference is relative to 1 plus the size of its own value.
Deviation deviation_of(const std::vector<double>& run, const std::vector<double>& reference,
                       bool each_alone = false) {
  double size = 0;
  for (const double value : reference) {
    size = std::isfinite(value) ? std::max(size, std::abs(value)) : size;
  }
  Deviation deviation;
  for (std::size_t i = 0; i < run.size(); ++i) {
    const double difference = std::abs(run[i] - reference[i]);
    deviation.numbers += std::isfinite(difference) ? 1 : 0;
    if (run[i] != reference[i] && !(std::isnan(run[i]) && std::isnan(reference[i]))) {
      const double scale = each_alone ? 1 + std::abs(reference[i]) : size;
      deviation.largest =
          std::isfinite(difference) ? std::max(deviation.largest, difference / scale) : INFINITY;
    }
  }
  return deviation;
}

/// For rounding errors that do not grow.
double least_allowed(const CheckRow& row) {
  return row.precision == "single" ? 1e-3 : 1e-10;
}

std::string verdict(const Deviation& deviation, double allowed, const std::string& what) {
  return fmt::format("{} {:.0e} (limit {:.0e}) in {} of {}",
                     deviation.largest <= allowed ? "within" : "OFF BY", deviation.largest, allowed,
                     count_of(deviation.numbers, "value"), what);
}

Finding compare_values(const CheckRow& row, const std::string& why) {
  const Deviation deviation =
      deviation_of(run_functions(row, {DeviceChoice::cpu}, true).at("values"),
                   run_functions(row, {DeviceChoice::reference}, true).at("values"), true);
  return {deviation.largest <= least_allowed(row) && deviation.numbers > 0,
          "reference " + verdict(deviation, least_allowed(row), "the rates and Jacobian") +
              (why.empty() ? "" : " only, since " + why),
          Finding::model_values};
}

/// The dynamics can magnify rounding errors. Twins of the reference, disturbed by as much as
/// rounding, show by how much, and the CPU may lie 20 times as far from the reference as they do.
/// A dataset for which that exceeds 2 % is left out. So are counts, classes and errors, which
/// rounding can move by a whole step.
Finding compare_with_reference(const CheckRow& row) {
  if (row.command == "functions") {
    return compare_values(row, "");
  }
  if (row.decides || row.command == "basins" ||
      std::ranges::count(row.flags, "rare", &Located::text) > 0) {
    return compare_values(row, "this analysis has no short run");
  }
  const auto on_reference = [&](int twin) {
    return run_analysis(row, {DeviceChoice::reference}, true, twin);
  };
  const CheckValues cpu = run_analysis(row, {DeviceChoice::cpu}, true);
  const CheckValues reference = on_reference(0);
  const std::array twins{on_reference(1), on_reference(2), on_reference(3)};
  bool passed = true;
  std::string why = "a short run gives no finite value";
  std::vector<std::string> verdicts;
  for (const std::string name : {"state", "exponents", "highest", "section", "equilibrium", "mean",
                                 "mean_time", "measure"}) {
    if (!reference.contains(name)) {
      continue;
    }
    double allowed = least_allowed(row);
    for (const CheckValues& twin : twins) {
      allowed = std::max(allowed, 20 * deviation_of(twin.at(name), reference.at(name)).largest);
    }
    const Deviation deviation = deviation_of(cpu.at(name), reference.at(name));
    if (allowed > 0.02) {
      why = "rounding errors outgrow even a short run";
    } else if (deviation.numbers > 0 || deviation.largest > 0) {
      passed = passed && deviation.largest <= allowed;
      verdicts.push_back(verdict(deviation, allowed, name));
    }
  }
  if (verdicts.empty()) {
    return compare_values(row, why);
  }
  return {passed,
          "reference " + join(verdicts, " and ") +
              (row.method == "none" ? "" : fmt::format(" up to t = {:g}", short_time(row))),
          Finding::short_run};
}

Finding compare_bits(const CheckValues& cpu, const CheckValues& gpu, const std::string& device) {
  const auto same = [](double a, double b) {
    return std::bit_cast<std::uint64_t>(a) == std::bit_cast<std::uint64_t>(b);
  };
  std::int64_t count = 0;
  for (const auto& [name, values] : cpu) {
    if (values.size() != gpu.at(name).size()) {
      return {false, fmt::format("{} DIFFERS: {} has another size", device, name),
              Finding::gpu_run};
    }
    if (const auto [ours, theirs] = std::ranges::mismatch(values, gpu.at(name), same);
        ours != values.end()) {
      return {false,
              fmt::format("{} DIFFERS: {}[{}] is {} against the CPU's {}", device, name,
                          ours - values.begin(), *theirs, *ours),
              Finding::gpu_run};
    }
    count += std::ssize(values);
  }
  return {true, fmt::format("{} same bits in all {}", device, count_of(count, "value")),
          Finding::gpu_run};
}

/// The reference's finding comes first.
std::vector<Finding> check_row(const CheckRow& row, int gpus) {
  const auto run_long = [&](const DeviceChoice& device) {
    return row.command == "functions" ? run_functions(row, device, false)
                                      : run_analysis(row, device, false);
  };
  std::vector<Finding> findings;
  try {
    findings.push_back(compare_with_reference(row));
    const CheckValues cpu = gpus > 0 ? run_long({DeviceChoice::cpu}) : CheckValues();
    for (int gpu = 0; gpu < gpus; ++gpu) {
      const DeviceChoice device{DeviceChoice::gpu, gpu};
      findings.push_back(compare_bits(cpu, run_long(device), name_of(device)));
    }
  } catch (const std::runtime_error& error) {
    findings.push_back({false, printable(error.what()), Finding::nothing});
  }
  return findings;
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
  int failures = 0;
  int short_runs = 0;
  int gpu_runs = 0;
  for (const CheckRow& row : rows) {
    const std::vector<Finding> findings = check_row(row, gpus);
    const bool passed = std::ranges::all_of(findings, &Finding::passed);
    failures += passed ? 0 : 1;
    short_runs += findings.front().compared == Finding::short_run ? 1 : 0;
    gpu_runs += findings.back().compared == Finding::gpu_run ? 1 : 0;
    std::vector<std::string> texts;
    std::ranges::transform(findings, std::back_inserter(texts), &Finding::text);
    out << fmt::format("{:<4} {:<48} {}", passed ? "ok" : "FAIL", printable(row.name),
                       join(texts, "; "))
        << std::endl;
  }
  out << fmt::format(
      "\n{} of {} agree. The reference was compared with a short run of the "
      "analysis in {}. {}\n",
      std::ssize(rows) - failures, count_of(std::ssize(rows), "row"), count_of(short_runs, "row"),
      gpus > 0 ? "GPUs were compared with the CPU in " + count_of(gpu_runs, "row") + "."
               : "No GPU was compared.");
  if (failures > 0) {
    out << "A row that fails points to a fault in the compiler, the driver, the hardware or shoal. "
           "Do not rely on that device, method and precision until the cause is known.\n";
  }
  return failures;
}

} // namespace shoal
