#include "tests/support/study.hpp"

#include <fmt/core.h>

#include <cmath>
#include <random>

namespace shoal::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::Pointwise;

// The Hopf normal form: a focus with exponents mu, mu, or a cycle with 0, -2 mu.
const std::string hopf =
    "[parameters]\nmu = 1\nA = 0\n[state]\nx = 0.5\ny = 0\n[define]\ng = 'mu - x^2 - y^2'\n"
    "[equations]\nx = 'g*x - y + A*cos(t)'\ny = 'g*y + x'\n";

TEST(Lyapunov, BlowUpIsMarkedAndTheRestAreFixedPoints) {
  const Computed run("lyapunov", "blow-up.toml", "--vary p=-1:1:100 --transient 100 --time 100");
  const auto p = run["p"];
  const auto exponents = run["exponents"];
  const auto regimes = run.names("regime");
  const auto status = run.names("status");
  for (std::size_t i = 0; i < p.size(); ++i) {
    EXPECT_EQ(regimes[i], p[i] < 0 ? "divergent" : "fixed_point") << p[i];
    EXPECT_EQ(status[i], p[i] < 0 ? "diverged" : "ok");
    EXPECT_THAT(exponents[i], testing::NanSensitiveDoubleNear(-2 * std::sqrt(p[i]), 1e-6));
  }
}

TEST(Lyapunov, AForcedCycleHasNoZeroExponent) {
  const Computed run("lyapunov", "forced-cycle.toml", "--transient 50 --time 200 --dt 0.001");
  EXPECT_NEAR(run["exponents"][0], -1, 1e-9);
  EXPECT_THAT(run.names("regime"), ElementsAre("periodic"));
}

TEST(Lyapunov, AnAmplitudeOfZeroMakesAFlowUnforced) {
  const Computed run("lyapunov", hopf, "--vary A=0,0.5 --vary mu=-0.5,0.5");
  EXPECT_THAT(run.names("regime"), ElementsAre("fixed_point", "periodic", "periodic", "periodic"));
  std::vector<double> unforced = run["exponents"];
  unforced.resize(4);
  EXPECT_THAT(unforced, Pointwise(DoubleNear(1e-6), {-0.5, -0.5, 0.0, -1.0}));
  EXPECT_THAT(run["kaplan_yorke"], ElementsAre(0, 1, 0, 0));
}

TEST(Lyapunov, WhatHasNotSettledIsUndecided) {
  const Computed run("lyapunov", hopf, "--set mu=-0.001 --transient 0 --time 200");
  EXPECT_THAT(run.names("regime"), ElementsAre("undecided"));
  EXPECT_THAT(run.warnings, HasSubstr("longer --transient"));
  EXPECT_THAT(
      Computed("lyapunov", hopf, "--set mu=-0.001 --transient 5000 --time 10000").names("regime"),
      ElementsAre("fixed_point"));
  // Nor is the slow way out from an unstable focus, here with a third variable to make room for
  // chaos.
  const std::string focus =
      "[parameters]\nmu = 0\n[state]\nx = 1e-4\ny = 0\nz = 0\n[define]\ng = 'mu - x^2 - y^2'\n"
      "[equations]\nx = 'g*x - y'\ny = 'g*y + x'\nz = '-z'\n";
  EXPECT_THAT(Computed("lyapunov", focus, "--vary mu=0.001:0.03:60 --time 1000").names("regime"),
              testing::Each(testing::AnyOf("undecided", "periodic")));
  // Growth that has yet to overflow is not chaos.
  const std::string growth = "[state]\nx = 1\n[map]\nx = '1.01*x'\n";
  EXPECT_THAT(Computed("lyapunov", growth, "--time 1e4").names("regime"), ElementsAre("undecided"));
  EXPECT_THAT(Computed("lyapunov", growth).names("regime"), ElementsAre("divergent"));
}

TEST(Lyapunov, AMapReadsItsSignsItsOwnWay) {
  const Computed run("lyapunov", "logistic-map", "--vary r=0.5,2,2.5,2.999,3.2,3.83,3.9,4.5");
  EXPECT_THAT(run.names("regime"),
              ElementsAre("fixed_point", "fixed_point", "fixed_point", "fixed_point", "periodic",
                          "periodic", "chaotic", "divergent"));
  EXPECT_LT(run["exponents"][1], -30); // Superstable.
  EXPECT_NEAR(run["exponents"][2], std::log(0.5), 1e-9);
  EXPECT_NEAR(run["exponents"][4], std::log(std::abs(4 + 2 * 3.2 - 3.2 * 3.2)) / 2, 1e-4);
  EXPECT_THAT(Computed("lyapunov", "logistic-map", "--set x=0 --vary r=0.5,3.9").names("grounds"),
              ElementsAre("eigenvalues", "unstable_point"));
  EXPECT_THAT(
      Computed("lyapunov", "[state]\nx = 0\n[map]\nx = 'mod(x + sqrt(2), 1)'\n").names("regime"),
      ElementsAre("quasiperiodic"));
}

TEST(Lyapunov, FindsToriFamiliesOfCyclesAndHyperchaos) {
  const char* torus =
      "[state]\nx = 1\ny = 0\nu = 1\nv = 0\n[define]\ng = '1 - x^2 - y^2'\nh = '1 - u^2 - v^2'\n"
      "[equations]\nx = 'g*x - y'\ny = 'g*y + x'\nu = 'h*u - sqrt(2)*v'\nv = 'h*v + sqrt(2)*u'\n";
  EXPECT_THAT(Computed("lyapunov", torus).names("regime"), ElementsAre("quasiperiodic"));
  EXPECT_THAT(
      Computed("lyapunov", "[state]\nx = 2\ny = 1\n[equations]\nx = 'x - x*y'\ny = 'x*y - y'\n")
          .names("regime"),
      ElementsAre("periodic"));
  const Computed twins("lyapunov",
                       "[state]\nx = 0.3\ny = 0.1\n[map]\nx = '4*x*(1 - x)'\ny = '4*y*(1 - y)'\n");
  EXPECT_THAT(twins.names("regime"), ElementsAre("hyperchaotic"));
}

TEST(Lyapunov, StaysAccurateUnderStrongContraction) {
  // Hénon's exponents add up to ln b, however small b is.
  const auto henon = Computed("lyapunov", "henon", "--set a=1.7 --set b=1e-20")["exponents"];
  EXPECT_NEAR(henon[0] + henon[1], std::log(1e-20), 1e-6);
  const char* stiff = "[state]\nx = 0\ny = 0\nz = 0\n[equations]\nx = '-x + y + z'\ny = '-400*y + "
                      "z'\nz = '-900*z'\n";
  for (const std::string precision : {"double", "single"}) {
    const Computed run("lyapunov", stiff,
                       "--dt 0.001 --transient 2 --time 10 --precision " + precision);
    EXPECT_NEAR(run["exponents"][0], -1, 1e-3);
    EXPECT_NEAR(run["exponents"][1], -400,
                0.2); // RK4 itself is off by h^4 400^5/120 and a little more.
    EXPECT_THAT(run.warnings, HasSubstr("too fast for a step"));
  }
}

TEST(Lyapunov, ThirtyTwoCoupledVariablesGiveTheirEigenvalues) {
  // A triangular matrix with random entries has its diagonal as exponents.
  std::mt19937 random(5);
  std::string state = "[state]\n";
  std::string equations = "[equations]\n";
  std::vector<double> expected;
  for (int i = 0; i < 32; ++i) {
    expected.push_back(-0.25 * (i + 1));
    state += fmt::format("x{} = 1\n", i);
    equations += fmt::format("x{0} = '{1}*x{0} + {2}*x{3}'\n", i, expected.back(),
                             i == 0 ? 0 : static_cast<double>(random() % 100) / 100,
                             random() % std::max(i, 1));
  }
  const std::string flags = "--transient 100 --time 1600 --dt 0.02";
  EXPECT_THAT(Computed("lyapunov", state + equations, flags)["exponents"],
              Pointwise(DoubleNear(1e-3), expected));
  expected.resize(2);
  EXPECT_THAT(Computed("lyapunov", state + equations, flags + " --exponents 2")["exponents"],
              Pointwise(DoubleNear(1e-6), expected));
}

TEST(Lyapunov, ErrorsMatchTheScatterBetweenIndependentRuns) {
  const Computed run("lyapunov", "henon", "--vary x=0:0.1:1000 --time 5000");
  const auto exponents = run["exponents"];
  const auto errors = run["exponent_error"];
  double scatter = 0;
  double claimed = 0;
  for (std::size_t i = 0; i < exponents.size(); i += 2) {
    scatter += std::pow(exponents[i] - 0.4192, 2);
    claimed += std::pow(errors[i], 2);
  }
  // Four standard errors: a square has a relative variance of 2, and an error's square of 2/6.
  EXPECT_NEAR(scatter / claimed, 1, 4 * std::sqrt((2 + 2.0 / 6) / 1000));
}

TEST(Lyapunov, AFixedThresholdCanReplaceTheErrors) {
  const Computed run("lyapunov", "lorenz", "--zero 2 --exponents 1 --time 1000");
  EXPECT_THAT(run.names("regime"), ElementsAre("periodic"));
  EXPECT_TRUE(std::isnan(run["kaplan_yorke"][0]));
  // A decision knows all three exponents, of which two now count as zero.
  EXPECT_THAT(Computed("lyapunov", "lorenz", "--zero 2").names("regime"),
              ElementsAre("quasiperiodic"));
}

} // namespace
} // namespace shoal::test
