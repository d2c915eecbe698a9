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
  bool passed;
  std::string text;
  bool is_of_analysis = true; ///< Or else of the model's values alone.
};

/// How far the main datasets of two runs lie apart.
struct Deviation {
  double largest = 0; ///< Relative to the size of the dataset.
  std::vector<std::string> datasets;
  std::int64_t numbers = 0; ///< That were finite in both.
};

/// Counts, classes and errors are left out, since rounding can move those by a whole step.
Deviation deviation_of(const CheckValues& run, const CheckValues& reference) {
  Deviation deviation;
  for (const std::string name :
       {"values", "state", "exponents", "highest", "section", "equilibrium", "mean", "mean_time"}) {
    if (!run.contains(name)) {
      continue;
    }
    double size = 0;
    for (const double value : reference.at(name)) {
      size = std::isfinite(value) ? std::max(size, std::abs(value)) : size;
    }
    const std::int64_t before = deviation.numbers;
    for (std::size_t i = 0; i < run.at(name).size(); ++i) {
      const double ours = run.at(name)[i];
      const double theirs = reference.at(name)[i];
      deviation.numbers += std::isfinite(ours - theirs) ? 1 : 0;
      if (ours != theirs && !(std::isnan(ours) && std::isnan(theirs))) {
        const double scale = name == "values" ? 1 + std::abs(theirs) : size;
        deviation.largest = std::isfinite(ours - theirs)
                                ? std::max(deviation.largest, std::abs(ours - theirs) / scale)
                                : INFINITY;
      }
    }
    if (deviation.numbers > before) {
      deviation.datasets.push_back(name);
    }
  }
  return deviation;
}

/// For rounding errors that do not grow.
double least_allowed(const CheckRow& row) {
  return row.precision == "single" ? 1e-3 : 1e-10;
}

std::string verdict(const Deviation& deviation, double allowed) {
  return fmt::format("reference {} {:.0e} (limit {:.0e})",
                     deviation.largest <= allowed ? "within" : "OFF BY", deviation.largest,
                     allowed);
}

Finding compare_values(const CheckRow& row, const std::string& why) {
  const Deviation deviation = deviation_of(run_functions(row, {DeviceChoice::cpu}, true),
                                           run_functions(row, {DeviceChoice::reference}, true));
  return {deviation.largest <= least_allowed(row) && deviation.numbers > 0,
          fmt::format("{} in {} of the rates and Jacobian{}",
                      verdict(deviation, least_allowed(row)), count_of(deviation.numbers, "value"),
                      why.empty() ? "" : " only, since " + why),
          false};
}

/// The dynamics can magnify rounding errors. Twins of the reference, disturbed by as much as
/// rounding, show by how much, and the CPU may lie 20 times as far from the reference as they do.
Finding compare_with_reference(const CheckRow& row) {
  constexpr int twins = 3;
  constexpr double meaningless = 0.02;
  if (row.command == "functions") {
    return compare_values(row, "");
  }
  if (row.command == "basins" || std::ranges::count(row.flags, "rare", &Located::text) > 0) {
    return compare_values(row, "this analysis has no short run");
  }
  const CheckValues reference = run_analysis(row, {DeviceChoice::reference}, true);
  double allowed = least_allowed(row);
  for (int twin = 1; twin <= twins; ++twin) {
    const CheckValues disturbed = run_analysis(row, {DeviceChoice::reference}, true, twin);
    allowed = std::max(allowed, 20 * deviation_of(disturbed, reference).largest);
  }
  const CheckValues cpu = run_analysis(row, {DeviceChoice::cpu}, true);
  if (allowed > meaningless) {
    return compare_values(row, "rounding errors outgrow even a short run");
  }
  const Deviation deviation = deviation_of(cpu, reference);
  if (deviation.numbers == 0 && deviation.largest == 0) {
    return compare_values(row, "a short run gives no finite value");
  }
  return {deviation.largest <= allowed,
          fmt::format("{} in {} of {}{}", verdict(deviation, allowed),
                      count_of(deviation.numbers, "value"), join(deviation.datasets, " and "),
                      row.method == "none" ? "" : " after " + count_of(short_steps(row), "step"))};
}

Finding compare_bits(const CheckValues& cpu, const CheckValues& gpu, const std::string& device) {
  const auto same = [](double a, double b) {
    return std::bit_cast<std::uint64_t>(a) == std::bit_cast<std::uint64_t>(b);
  };
  std::int64_t count = 0;
  for (const auto& [name, values] : cpu) {
    if (values.size() != gpu.at(name).size()) {
      return {false, fmt::format("{} DIFFERS: {} has another size", device, name)};
    }
    if (const auto [ours, theirs] = std::ranges::mismatch(values, gpu.at(name), same);
        ours != values.end()) {
      return {false, fmt::format("{} DIFFERS: {}[{}] is {} against the CPU's {}", device, name,
                                 ours - values.begin(), *theirs, *ours)};
    }
    count += std::ssize(values);
  }
  return {true, fmt::format("{} same bits in all {}", device, count_of(count, "value"))};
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
    findings.push_back({false, printable(error.what()), false});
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
  int analyses = 0;
  for (const CheckRow& row : rows) {
    const std::vector<Finding> findings = check_row(row, gpus);
    const bool passed = std::ranges::all_of(findings, &Finding::passed);
    failures += passed ? 0 : 1;
    analyses += findings[0].is_of_analysis ? 1 : 0;
    std::vector<std::string> texts;
    std::ranges::transform(findings, std::back_inserter(texts), &Finding::text);
    out << fmt::format("{:<4} {:<48} {}", passed ? "ok" : "FAIL", printable(row.name),
                       join(texts, "; "))
        << std::endl;
  }
  out << fmt::format("\n{} of {} agree. The reference was compared with a short run of the "
                     "analysis in {}. {}\n",
                     std::ssize(rows) - failures, count_of(std::ssize(rows), "row"),
                     count_of(analyses, "row"),
                     gpus > 0 ? "Each GPU was compared with the CPU in a full run of every row."
                              : "No GPU was compared.");
  return failures;
}

} // namespace shoal
