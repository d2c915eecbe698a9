// Times shoal against the peers in peers.cpp, on one core and in the same run.
// Usage: shoal_benchmark [PART OF A WORKLOAD'S NAME]
#include "host/base/files.hpp"
#include "host/device/cpu.hpp"
#include "shoal/shoal.hpp"
#include "tools/benchmark/peers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdlib>
#include <map>

namespace {

using shoal::ModelFile;
using shoal::Result;
using shoal::Study;

constexpr int rounds = 7;

struct Workload {
  std::string name;
  std::string peer_name;
  int operations; ///< Vector instructions of arithmetic in one of shoal's steps; 0 if not counted.
  Study study;
  /// Runs the peer on a part of the same work, throws if it disagrees, and returns its steps.
  std::function<double(const Result&)> peer;
};

double seconds_of(const std::function<void()>& action) {
  const auto start = std::chrono::steady_clock::now();
  action();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

void expect_near(double ours, double theirs, double tolerance) {
  if (!(std::abs(ours - theirs) <= tolerance)) {
    throw std::runtime_error(fmt::format("shoal gives {} and the peer {}", ours, theirs));
  }
}

Workload lorenz() {
  return {"Lorenz, RK4", "Boost.odeint", 45,
          Study("simulate", ModelFile::builtin("lorenz"))
              .with("vary", "rho=0:21:6144")
              .with("dt", 0.001)
              .with("at", 20),
          [](const Result& result) {
            const auto rho = result.read("rho").values;
            const auto state = result.read("state").values;
            double steps = 0;
            for (std::size_t cell = 0; cell < rho.size(); cell += 16, steps += 20'000) {
              expect_near(state[3 * cell], peers::lorenz(rho[cell], 0.001, 20'000)[0], 1e-6);
            }
            return steps;
          }};
}

Workload two_predators() {
  return {"two-predator spectrum, RK4", "Boost.odeint", 247,
          Study("lyapunov", ModelFile::builtin("two-predators"))
              .with("set", "d=0.3")
              .with("vary", "h=1.6:1.8:256")
              .with("transient", 0)
              .with("time", 1000)
              .with("dt", 0.005),
          [](const Result& result) {
            const auto h = result.read("h").values;
            const auto exponents = result.read("exponents").values;
            double steps = 0;
            for (std::size_t cell = 0; cell < h.size(); cell += 16, steps += 200'000) {
              const auto theirs = peers::two_predator_spectrum(0.3, h[cell], 0.005, 200'000);
              for (std::size_t k = 0; k < 3; ++k) {
                // The peer's plain average keeps an error of a few times 1/T.
                expect_near(exponents[3 * cell + k], theirs[k], 0.05);
              }
            }
            return steps;
          }};
}

Result run(Study study, const shoal::TemporaryFolder& folder) {
  return Result(study.with("output", folder.path() / "result.h5")
                    .with("force")
                    .with("no-plot")
                    .with("device", "cpu")
                    .run()
                    .result);
}

double nanoseconds_per_step(const Result& result) {
  return 1e9 * std::stod(result.attribute("compute_seconds")) /
         std::stod(result.attribute("steps_taken"));
}

/// Every contender runs once a round and keeps its best time, so that all see the same machine.
void compare(const Workload& workload) {
  const shoal::TemporaryFolder folder;
  std::vector<std::string> vectors = shoal::supported_vectors();
  vectors.resize(std::max<std::size_t>(vectors.size() - 1, 1));
  std::map<std::string, double> best;
  const auto keep = [&](const std::string& name, double time) {
    best[name] = std::min(best.try_emplace(name, time).first->second, time);
  };
  for (int round = 0; round < rounds; ++round) {
    for (const std::string& width : vectors) {
      keep(width, nanoseconds_per_step(run(
                      Study(workload.study).with("vectors", width).with("threads", 1), folder)));
    }
    const Result result = run(Study(workload.study).with("threads", 2), folder);
    keep("two threads", nanoseconds_per_step(result));
    double steps = 0;
    const double seconds = seconds_of([&] { steps = workload.peer(result); });
    keep("peer", 1e9 * seconds / steps);
    double operations = 0;
    const double peak_seconds = seconds_of([&] { operations = peers::peak_arithmetic(); });
    keep("peak", 1e9 * peak_seconds / operations * workload.operations);
  }
  fmt::print("\n{}\n  {:<22} {:7.2f} ns per step\n", workload.name, workload.peer_name,
             best["peer"]);
  for (const std::string& width : vectors) {
    fmt::print("  shoal, {:<15} {:7.2f} ns per step, {:.1f} times the peer\n", width, best[width],
               best["peer"] / best[width]);
  }
  if (workload.operations > 0) {
    fmt::print("  the core's peak rate   {:7.2f} ns per step, {:.1f} times the peer\n",
               best["peak"], best["peer"] / best["peak"]);
  }
  fmt::print("  two threads give {:.2f} times one\n", best[vectors[0]] / best["two threads"]);
}

void time_start_up() {
  const shoal::TemporaryFolder folder;
  setenv("XDG_CACHE_HOME", folder.path().c_str(), 1);
  const Study study =
      Study("lyapunov", ModelFile::builtin("two-predators")).with("transient", 0).with("time", 0.1);
  const double fresh = seconds_of([&] { run(study, folder); });
  const double cached = seconds_of([&] { run(study, folder); });
  fmt::print("\nstart-up of the two-predator spectrum: {:.2f} s new, {:.3f} s cached\n", fresh,
             cached);
}

} // namespace

int main(int argc, char** argv) {
  try {
    const std::string wanted = argc > 1 ? argv[1] : "";
    fmt::print("{}, double precision, best of {}\n", shoal::cpu_name(), rounds);
    for (const Workload& workload : {lorenz(), two_predators()}) {
      if (workload.name.find(wanted) != std::string::npos) {
        compare(workload);
      }
    }
    time_start_up();
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
  }
}
