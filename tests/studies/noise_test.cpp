#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <fmt/core.h>
#include <numbers>

namespace shoal::test {
namespace {

struct Holling {
  const char* parameters;
  std::array<double, 3> early; ///< var P, var Q and cov at t = 10, in units of eta^2,
  std::array<double, 3> late;  ///< and when stationary.
  const char* settling;
};

// The step biases the variances by under 1 %: for a focus, by h omega^2/(2 |Re lambda|).
TEST(Study3, TheCovariancesAreThoseOfTheLinearisedEquation) {
  const Holling sets[] = {{"p=0.49 --set H=1.025 --set k=0.1",
                           {2.633, 9.968, -4.486},
                           {324.0, 1287, -645.2},
                           "--dt 0.1 --at 10000"},
                          {"p=0.49 --set H=1.025 --set k=2",
                           {2.514, 9.393, -4.220},
                           {16.68, 64.87, -32.26},
                           "--dt 0.02 --at 600"},
                          {"p=0.3 --set H=0.8 --set k=0.1",
                           {11.67, 7.494, -6.612},
                           {25.81, 9.237, -10.87},
                           "--dt 0.01 --at 80"},
                          {"p=0.3 --set H=0.8 --set k=2",
                           {3.396, 11.10, -0.220},
                           {4.550, 14.22, -0.543},
                           "--dt 0.002 --at 80"}};
  for (const Holling& set : sets) {
    for (const bool is_early : {true, false}) {
      const Computed run(
          "ensemble", "holling",
          fmt::format("--set {} {}", set.parameters,
                      is_early ? "--at 10" : std::string("--paths 5000 ") + set.settling));
      for (int k = 0; const int place : {0, 3, 1}) {
        const double expected = (is_early ? set.early : set.late)[k++] * 6.3251e-5 * 6.3251e-5;
        EXPECT_NEAR(run["covariance"][place], expected,
                    sigmas * run["covariance_error"][place] + 0.01 * std::abs(expected))
            << set.parameters;
      }
    }
  }
}

TEST(Study3, ThePowerOfThePreyPeaksAtItsResonance) {
  const Computed run("ensemble", "holling",
                     "--paths 1000 --dt 0.005 --transient 50 --time 400 --spectrum");
  const std::vector<double> power = run["power"];
  std::size_t peak = 0;
  for (std::size_t k = 0; k < power.size(); k += 2) {
    peak = power[k] > power[peak] ? k : peak;
  }
  EXPECT_NEAR(run["omega"][peak / 2], 0.523, 2 * std::numbers::pi / 400);
}

// The expected figures are themselves from 20,000 paths, and rounded.
TEST(Study4, TheWeakerCompetitorDiesOutNowAndThen) {
  const Computed early("ensemble", "competition", "--paths 20000 --at 10");
  for (const int i : {0, 1}) {
    const double slack = 0.05 + sigmas * std::sqrt(2) * early["mean_error"][i];
    EXPECT_NEAR(early["mean"][i], i == 0 ? 49.8 : 23.3, slack);
    EXPECT_NEAR(std::sqrt(early["variance"][i]), i == 0 ? 9.4 : 6.9, slack);
  }
  const Computed late("passage", "competition",
                      "--paths 5000 --time 200 --until v <= 0 --until u <= 0");
  EXPECT_NEAR(late["probability"][0], 0.079,
              sigmas * std::hypot(0.002, late["probability_error"][0]));
  EXPECT_LT(late["probability"][1], 5e-4);
}

struct Extinction {
  const char* model;
  double calm; ///< R = r/sigma^2.
  double threshold;
  double start;
  double allee;
  double mean;
  double deviation;

  [[nodiscard]] std::string flags() const {
    return fmt::format("--until X <= {} --set X={} --set sigma=sqrt(1/{}) {}", threshold, start,
                       calm, allee > 0 ? fmt::format("--set E={} ", allee) : "");
  }
};

constexpr Extinction extinctions[] = {
    {"logistic", 1, 0.1, 0.5, 0, 32.00000000, 32.58145277},
    {"logistic", 2, 0.1, 1, 0, 405.3515625, 403.3806239},
    {"logistic", 10, 0.1, 0.2, 0, 9.588028802e11, 9.588105644e11},
    {"logistic", 10, 0.01, 0.5, 0, 1.432029925e31, 1.432029925e31},
    {"gompertz", 1, 0.1, 0.5, 0, 173.0565170, 174.1679079},
    {"gompertz", 2, 0.1, 1, 0, 23164.16843, 23162.78573},
    {"gompertz", 10, 0.01, 0.5, 0, 1.547971608e91, 1.547971608e91},
    {"allee-logistic", 1, 0.1, 0.5, 0.1, 211.3124726, 212.6172441},
    {"allee-logistic", 1, 0.1, 0.5, 0.5, 4.703420600, 4.765485638},
    {"allee-gompertz", 1, 0.1, 0.5, 0.1, 95.51773476, 96.26269597},
    {"weak-allee", 1, 0.1, 0.5, 0.5, 81.11867665, 81.54794421}};

// A step of 0.004 biases these times by under 1.5 %.
TEST(Study5, SimulatedExtinctionTimes) {
  for (const Extinction& row : extinctions) {
    if (row.mean < 500) {
      const Computed run("passage", row.model, row.flags() + "--paths 3000 --dt 0.004");
      EXPECT_NEAR(run["mean_time"][0], row.mean,
                  sigmas * run["mean_time_error"][0] + 0.015 * row.mean)
          << row.model;
      EXPECT_NEAR(run["sd_time"][0], row.deviation,
                  sigmas * run["sd_time_error"][0] + 0.015 * row.deviation)
          << row.model;
    }
  }
}

TEST(Study5, ExactExtinctionTimesAndTheMomentsOfTheirDistributions) {
  for (const Extinction& row : extinctions) {
    const Computed run("exact", row.model, row.flags());
    EXPECT_NEAR(run["mean_time"][0] / row.mean, 1, 1e-8) << row.model;
    EXPECT_NEAR(run["sd_time"][0] / row.deviation, 1, 1e-8) << row.model;
    // The trapezoidal rule in the logarithm of the time, in which the axis is even.
    const std::vector<double> times = run["time"];
    const std::vector<double> survival = run["survival"];
    const double spacing = std::log(times[2] / times[1]);
    double first = times[1] * (1 - spacing / 2);
    double second = 0;
    for (std::size_t k = 1; k < times.size(); ++k) {
      first += survival[k] * times[k] * spacing;
      second += 2 * survival[k] * times[k] * times[k] * spacing;
    }
    EXPECT_NEAR(first / row.mean, 1, 1e-4) << row.model;
    EXPECT_NEAR(std::sqrt(second - first * first) / row.deviation, 1, 1e-4) << row.model;
  }
}

} // namespace
} // namespace shoal::test
