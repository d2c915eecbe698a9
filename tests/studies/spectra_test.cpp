// Spectra from the literature and from separate scalar programs.
#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <cmath>

namespace shoal::test {
namespace {

struct KnownExponent {
  double value;
  double bias = 0.0005; ///< At most; by default, that of rounding to three decimals.
  double error = 0;     ///< The standard error, if the value is an average over chaos.
};

/// A flow's exponent along its trajectory is exactly zero.
constexpr KnownExponent along_the_flow{0, 0};

struct KnownSpectrum {
  const char* model;
  const char* flags;
  std::vector<KnownExponent> exponents;
  const char* regime;
};

class Spectrum : public testing::TestWithParam<KnownSpectrum> {};

// Each run reports the error sqrt(s^2 + 1/T^2). Here s is its sampling error, which shrinks in a
// mean over independent runs, and 1/T bounds the bias of a finite time, which does not.
TEST_P(Spectrum, IsRightWithinItsStandardError) {
  constexpr double resolution = 1.0 / 4000;
  const KnownSpectrum& row = GetParam();
  const Computed run("lyapunov", row.model,
                     std::string("--transient 1000 --time 4000 ") + row.flags);
  EXPECT_THAT(run.names("regime"), testing::Each(row.regime)) << row.flags;
  const std::vector<double> exponents = run["exponents"];
  const std::vector<double> errors = run["exponent_error"];
  const std::size_t orders = row.exponents.size();
  const auto runs = static_cast<double>(run["regime"].size());
  ASSERT_EQ(exponents.size(), run["regime"].size() * orders);
  for (std::size_t k = 0; k < orders; ++k) {
    SCOPED_TRACE(std::string(row.flags) + ", exponent " + std::to_string(k + 1));
    const KnownExponent& known = row.exponents[k];
    double mean = 0;
    double variance = 0; // The mean of s^2.
    for (std::size_t i = k; i < exponents.size(); i += orders) {
      mean += exponents[i] / runs;
      variance += std::max(errors[i] * errors[i] - resolution * resolution, 0.0) / runs;
    }
    const double error = std::sqrt(variance / runs + known.error * known.error);
    EXPECT_NEAR(mean, known.value, sigmas * error + resolution + known.bias);
    // An error that is reported too large must not loosen the bound.
    EXPECT_LT(error, known.error > 0 ? 0.002 : resolution);
  }
}

const char* const predators = "two-predators";

// The chaotic rows average 32 runs. Their starts differ by little, so that all lie in one basin,
// and chaos makes them independent during the transient.
//
// The chaotic values of the two predators come from a scalar program with the same RK4 step. It
// followed one tangent vector and the trace for times of 2e5 and 1e6, and took its errors from
// blocks of 4000. Lorenz's are the published ones, to four decimals. RK4 adds a bias of about
// |λ| (λ dt)^4/120 = 5e-5 to the rounding, and the published sampling error is taken as 1e-4.
const std::vector<KnownExponent> lorenz_spectrum{
    {0.9056, 1e-4, 1e-4}, along_the_flow, {-14.5723, 1e-4, 1e-4}};

INSTANTIATE_TEST_SUITE_P(
    Studies, Spectrum,
    testing::ValuesIn(std::vector<KnownSpectrum>{
        {predators,
         "--set d=0.30 --set h=1.4",
         {along_the_flow, {-0.098}, {-18.24, 0.005}},
         "periodic"},
        {predators, "--set d=0.30 --set h=1.7", {along_the_flow, {-0.154}, {-0.154}}, "periodic"},
        {predators,
         "--set d=0.17 --set h=2.25873",
         {along_the_flow, {-0.066}, {-5.298}},
         "periodic"},
        {predators,
         "--set d=0.17 --set h=2.25874 --vary x=0.14:0.140000001:32",
         {{0.13228, 0, 0.00029}, along_the_flow, {-3.33434, 0, 0.00077}},
         "chaotic"},
        {predators,
         "--set d=0.0296184 --set h=3.03025",
         {along_the_flow, {-0.101}, {-5.745}},
         "periodic"},
        {predators,
         "--set d=0.0296184 --set h=3.03025 --set y=0.28 --set z=0.14 --vary x=0.14:0.140000001:32",
         {{0.07463, 0, 0.00020}, along_the_flow, {-2.28646, 0, 0.00023}},
         "chaotic"},
        {predators,
         "--set d=0.112839 --set h=2.57155",
         {along_the_flow, {-0.231}, {-5.924}},
         "periodic"},
        {predators, "--set d=0.15 --set h=3.5", {{-0.277}, {-0.451}, {-0.451}}, "fixed_point"},
        {"lorenz", "--vary x=1:2:32", lorenz_spectrum, "chaotic"},
        {"lorenz", "--vary x=1:2:32 --precision single", lorenz_spectrum, "chaotic"}}));

TEST(Studies, WeakChaosIsFoundAtTheDefaultTimes) {
  const Computed run("lyapunov", predators,
                     "--set d=0.0296184 --set h=3.03025 --set y=0.28 --set z=0.14");
  EXPECT_EQ(run.names("regime")[0], "chaotic");
}

TEST(Studies, MapsGiveTheirKnownExponents) {
  EXPECT_NEAR(Computed("lyapunov", "logistic-map", "--time 1e6")["exponents"][0], std::log(2.0),
              1e-5);
  const Computed henon("lyapunov", "henon", "--time 1e7");
  const double bound = 4 * henon["exponent_error"][0] + 0.00005; // The reference has four decimals.
  EXPECT_LT(bound, 0.001);
  EXPECT_NEAR(henon["exponents"][0], 0.4192, bound);
  EXPECT_NEAR(henon["exponents"][1], -1.6232, bound);
  EXPECT_NEAR(henon["kaplan_yorke"][0], 1 + 0.4192 / 1.6232, bound);
}

} // namespace
} // namespace shoal::test
