// Spectra from the literature and from separate scalar programs.
#include "tests/support/study.hpp"

#include <cmath>

namespace shoal::test {
namespace {

struct Row {
  const char* model;
  const char* flags;
  std::vector<double> exponents;
  const char* regime;
};

class Spectrum : public testing::TestWithParam<Row> {};

TEST_P(Spectrum, IsRightToAHundredthOrOnePerCent) {
  const Row& row = GetParam();
  const Computed run("lyapunov", row.model,
                     std::string("--transient 1000 --time 4000 ") + row.flags);
  const std::vector<double> exponents = run["exponents"];
  ASSERT_EQ(exponents.size(), row.exponents.size());
  for (std::size_t k = 0; k < exponents.size(); ++k) {
    EXPECT_NEAR(exponents[k], row.exponents[k], 0.01 * std::max(1.0, std::abs(row.exponents[k])))
        << row.flags;
  }
  EXPECT_EQ(run.names("regime")[0], row.regime) << row.flags;
}

const char* const predators = "two-predators";

INSTANTIATE_TEST_SUITE_P(
    Studies, Spectrum,
    testing::Values(
        Row{predators, "--set d=0.30 --set h=1.4", {0, -0.098, -18.24}, "periodic"},
        Row{predators, "--set d=0.30 --set h=1.7", {0, -0.154, -0.154}, "periodic"},
        Row{predators, "--set d=0.17 --set h=2.25873", {0, -0.066, -5.298}, "periodic"},
        Row{predators, "--set d=0.17 --set h=2.25874", {0.132, 0, -3.33}, "chaotic"},
        Row{predators, "--set d=0.0296184 --set h=3.03025", {0, -0.101, -5.745}, "periodic"},
        Row{predators,
            "--set d=0.0296184 --set h=3.03025 --set y=0.28 --set z=0.14",
            {0.074, 0, -2.286},
            "chaotic"},
        Row{predators, "--set d=0.112839 --set h=2.57155", {0, -0.231, -5.924}, "periodic"},
        Row{predators, "--set d=0.15 --set h=3.5", {-0.277, -0.451, -0.451}, "fixed_point"},
        Row{"lorenz", "", {0.906, 0, -14.573}, "chaotic"},
        Row{"lorenz", "--precision single", {0.906, 0, -14.573}, "chaotic"}));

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
