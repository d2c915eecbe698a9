#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

const std::string unit_relaxation = flow("x = 0", "x = '-x'", "[noise]\nx = '1'");

TEST(PathSpectrum, ASineIsALineThatHoldsItsVariance) {
  const Interpreted run("simulate", flow("x = 5", "x = '6*cos(2*t)'"),
                        "--spectrum --time 200 --samples 1025 --tolerance 1e-9");
  const std::vector<double> omega = run["omega"];
  const std::vector<double> power = run["power"];
  EXPECT_NEAR(omega[std::ranges::max_element(power) - power.begin()], 2, omega[1] / 2);
  double integral = 0;
  for (const double value : power) {
    integral += value * omega[1];
  }
  EXPECT_NEAR(integral, std::numbers::pi * 4.5, 1e-3);
  // A record of length T misses the mean of a product by up to 1/(omega T), twice over.
  const std::vector<double> lags = run["lag"];
  const std::vector<double> correlation = run["autocorrelation"];
  for (std::size_t k = 0; k < lags.size(); ++k) {
    ASSERT_NEAR(correlation[k], std::cos(2 * lags[k]), 0.01);
  }
  EXPECT_THAT(run.result().describe(), testing::ContainsRegex("a period of 3\\.1[345]"));
}

TEST(PathSpectrum, ACycleOfTwoIteratesLiesAtPi) {
  const Interpreted run("simulate", "logistic-map",
                        "--spectrum --vary r=3.2,4.5 --transient 500 --time 256");
  const std::vector<double> power = run["power"];
  const std::int64_t size = std::ssize(run["omega"]);
  EXPECT_DOUBLE_EQ(run["omega"].back(), std::numbers::pi);
  EXPECT_EQ(std::max_element(power.begin(), power.begin() + size) - power.begin(), size - 1);
  EXPECT_NEAR(run["autocorrelation"][1], -1, 1e-3);
  EXPECT_TRUE(std::isnan(power.back())); // The second cell diverges.
}

TEST(PathSpectrum, OrnsteinUhlenbeckIsLorentzianWithinItsErrors) {
  constexpr double dt = 0.05;
  constexpr double segments = 63;
  const Interpreted run("simulate", unit_relaxation,
                        "--spectrum --dt 0.05 --transient 10 --time 3276.8 --samples 65537 "
                        "--segments 63");
  const std::vector<double> omega = run["omega"];
  const std::vector<double> power = run["power"];
  const std::vector<double> error = run["power_error"];
  // Every eighth frequency is independent. Euler's steps turn 1/(1 + omega^2) into this.
  const double deviation = std::sqrt((1 + 2.0 / 36) / segments);
  double ratios = 0;
  double errors = 0;
  double count = 0;
  for (std::size_t k = 8; k + 8 < omega.size(); k += 8, ++count) {
    const double theory = 1 / (1 + 2 * (1 - dt) * (1 - std::cos(omega[k] * dt)) / (dt * dt));
    ASSERT_NEAR(power[k] / theory, 1, 5 * deviation) << omega[k];
    ratios += power[k] / theory;
    errors += error[k] / theory;
  }
  EXPECT_NEAR(ratios / count, 1, 4 * deviation / std::sqrt(count));
  EXPECT_NEAR(errors / count, deviation, 0.06 * deviation);
  EXPECT_NEAR(run["autocorrelation"][20], std::pow(1 - dt, 20), 4 / std::sqrt(3276.8));
}

TEST(PathSpectrum, AgreesWithTheEnsemblesAndRefusesBadFlags) {
  // Without noise, all paths of an ensemble are the same one.
  const std::string model = flow("x = 1; v = 0", "x = 'v'; v = '-x'");
  const std::string flags = "--spectrum --time 20 --samples 100 --paths 2";
  const Interpreted single("simulate", model, flags + " --tile 1");
  const Interpreted all("ensemble", model, flags);
  EXPECT_EQ(single["omega"], all["omega"]);
  for (const char* name : {"power", "autocorrelation"}) {
    const std::vector<double> both = single[name];
    EXPECT_THAT(std::vector(both.begin() + std::ssize(both) / 2, both.end()),
                near(all[name], 1e-12));
  }
  EXPECT_THAT(refusal("simulate", unit_relaxation, "--spectrum --at 1,2"), HasSubstr("no --at"));
  EXPECT_THAT(refusal("simulate", unit_relaxation, "--segments 3"), HasSubstr("Add --spectrum"));
  EXPECT_THAT(refusal("simulate", unit_relaxation, "--spectrum --samples 101 --segments 90"),
              HasSubstr("enough for 24 segments"));
}

} // namespace
} // namespace shoal::test
