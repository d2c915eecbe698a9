// Cells that run until they are decided. tests/systems holds many more systems.
#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

using testing::DoubleNear;
using testing::Each;
using testing::ElementsAre;
using testing::Not;
using testing::Pointwise;

/// A focus with the exponents mu, mu and -1, or a cycle of period 2 pi with 0, -2 mu and -1.
const std::string hopf_in_space =
    "[parameters]\nmu = 0.3\n[state]\nx = 0.01\ny = 0\nz = 1\n[define]\ng = 'mu - x^2 - y^2'\n"
    "[equations]\nx = 'g*x - y'\ny = 'g*y + x'\nz = '-z'\n";

void expect_true_exponents(const Computed& run, const std::vector<double>& truth,
                           double rounding = 0) {
  const std::vector<double> exponents = run["exponents"];
  const std::vector<double> errors = run["exponent_error"];
  ASSERT_EQ(exponents.size(), truth.size());
  for (std::size_t k = 0; k < truth.size(); ++k) {
    EXPECT_NEAR(exponents[k], truth[k], sigmas * errors[k] + rounding) << "exponent " << k;
  }
}

class EveryWay : public testing::TestWithParam<const char*> {};

TEST_P(EveryWay, PointsAndCyclesGetTheirEigenvaluesAndMultipliers) {
  const Computed run("lyapunov", hopf_in_space,
                     std::string("--vary mu=-0.3,-0.01,0.01,0.3 ") + GetParam());
  EXPECT_THAT(run.names("regime"),
              ElementsAre("fixed_point", "fixed_point", "periodic", "periodic"));
  EXPECT_THAT(run.names("grounds"),
              ElementsAre("eigenvalues", "eigenvalues", "multipliers", "multipliers"));
  const std::vector<double> truth{-0.3, -0.3, -1, -0.01, -0.01, -1, 0, -0.02, -1, 0, -0.6, -1};
  EXPECT_THAT(run["exponents"], Pointwise(DoubleNear(1e-3), truth));
  expect_true_exponents(run, truth);
  EXPECT_THAT(run["decided_at"], Each(testing::Gt(0)));
  EXPECT_LT(run["decided_at"][3], run["decided_at"][2]);
}

INSTANTIATE_TEST_SUITE_P(Decision, EveryWay,
                         testing::Values("", "--precision single", "--method dop853", "--dt 0.05",
                                         "--device reference"));

TEST(Decision, NoUnitOfTimeMatters) {
  const Computed run("lyapunov", "any-time-scale.toml", "--vary rho=0.5,28 --vary k=1e-6,1,1e4");
  EXPECT_THAT(run.names("regime"), ElementsAre("fixed_point", "fixed_point", "fixed_point",
                                               "chaotic", "chaotic", "chaotic"));
  for (std::size_t cell = 0; cell < 3; ++cell) {
    const double k = run["k"][cell];
    EXPECT_NEAR(run["exponents"][3 * cell] / k, (std::sqrt(101.0) - 11) / 2, 1e-9);
    const double error = run["exponent_error"][9 + 3 * cell] / k;
    EXPECT_NEAR(run["exponents"][9 + 3 * cell] / k, 0.9056, sigmas * error);
    EXPECT_LT(error, 0.05);
  }
}

TEST(Decision, ALongGivenTimeIsNotStiff) {
  EXPECT_THAT(Computed("lyapunov", "any-time-scale.toml", "--time 2e5").names("regime"),
              ElementsAre("chaotic"));
}

TEST(Decision, AccuracyBoundsEveryError) {
  const Computed run("lyapunov", "lorenz", "--accuracy 0.002");
  EXPECT_THAT(run["exponent_error"], Each(testing::Le(0.002)));
  expect_true_exponents(run, {0.9056, 0, -14.5723}, 1e-4);
}

TEST(Decision, TheErrorsOfChaosAreAsLargeAsItsScatter) {
  constexpr int runs = 400;
  const Computed run("lyapunov", "henon", fmt::format("--vary x=0:0.1:{}", runs));
  const std::vector<double> exponents = run["exponents"];
  const std::vector<double> errors = run["exponent_error"];
  for (const double width : {1.0, 2.0}) {
    double covered = 0;
    for (std::size_t k = 0; k < exponents.size(); k += 2) {
      covered += std::abs(exponents[k] - 0.41922) <= width * errors[k] ? 1.0 / runs : 0;
    }
    const double claimed = 2 * normal_cdf(width) - 1;
    EXPECT_NEAR(covered, claimed, sigmas * std::sqrt(claimed * (1 - claimed) / runs)) << width;
  }
}

TEST(Decision, AtTheLimitACellIsUndecidedAndTheSummarySaysWhatToRaise) {
  const Computed short_time("lyapunov", hopf_in_space, "--set mu=1e-4 --set x=0.5 --max-time 300");
  EXPECT_THAT(short_time.names("regime"), ElementsAre("undecided"));
  EXPECT_TRUE(std::isnan(short_time["decided_at"][0]));
  EXPECT_THAT(short_time.warnings, HasSubstr("Raise --max-time above 300"));
  const Computed imprecise("lyapunov", "henon", "--accuracy 1e-7");
  EXPECT_THAT(imprecise.names("grounds"), ElementsAre("imprecise"));
  EXPECT_THAT(imprecise.warnings, HasSubstr("raise --accuracy"));
}

TEST(Decision, GivenTimesAndLimitsExcludeEachOther) {
  EXPECT_THAT(refusal("lyapunov", "lorenz", "--time 10 --accuracy 0.1"),
              HasSubstr("Keep one of the two"));
  EXPECT_THAT(refusal("orbit", "lorenz", "--transient 10 --max-time 100"),
              HasSubstr("Keep one of the two"));
  const std::string ramp = "[state]\nx = 1\n[equations]\nx = 'exp(-t) - x'\n";
  EXPECT_THAT(refusal("lyapunov", ramp, "--max-time 100"), HasSubstr("never repeats"));
  EXPECT_THAT(Computed("lyapunov", ramp).warnings, HasSubstr("fixed times"));
}

TEST(Decision, ALateFallFromChaosIsNoticed) {
  // In the period-3 window, a repeller holds most starts for some tens of iterations.
  const Computed window("lyapunov", "logistic-map", "--set r=3.83 --vary x=0.01:0.99:200");
  EXPECT_THAT(window.names("regime"), Each("periodic"));
  // Below 24.06, Lorenz's chaos is transient. At 22 it lasts for about a hundred time units.
  const Computed lorenz("lyapunov", "lorenz", "--set rho=22 --set z=30 --vary x=-1:1.1:40");
  EXPECT_THAT(lorenz.names("regime"), Each("fixed_point"));
}

TEST(Decision, AWeakSecondExponentMakesHyperchaos) {
  const Computed run("lyapunov",
                     "[state]\nx = -10\ny = -6\nz = 0\nw = 10\n[equations]\nx = '-y - z'\n"
                     "y = 'x + 0.25*y + w'\nz = '3 + x*z'\nw = '-0.5*z + 0.05*w'\n");
  EXPECT_THAT(run.names("regime"), ElementsAre("hyperchaotic")); // Rossler's, of 1979.
}

TEST(Decision, TheBiasOfTheToleranceIsNoChaos) {
  for (const char* flags : {"", "--time 5000"}) {
    const Computed run("lyapunov", "cycle-not-chaos.toml", flags);
    EXPECT_THAT(run.names("regime"), ElementsAre("periodic")) << flags;
    expect_true_exponents(run, {0, -0.166, -1.533}, 0.0005);
  }
}

TEST(Decision, TheErrorHoldsTheBiasOfAFixedStep) {
  expect_true_exponents(Computed("lyapunov", hopf_in_space, "--method heun --dt 0.2"),
                        {0, -0.6, -1});
}

TEST(Decision, BesideTheHopfLineThereIsNoChaosAndNoTorus) {
  const Computed stripe("lyapunov", "two-predators", "--set d=0.1 --set h=3.07");
  EXPECT_THAT(stripe.names("regime"), ElementsAre("periodic"));
  EXPECT_EQ(stripe["exponents"][0], 0);
  const std::string cell = "--set d=0.059243697478991594 --set h=2.5+103/119";
  EXPECT_THAT(Computed("lyapunov", "two-predators", cell).names("regime"), ElementsAre("periodic"));
  EXPECT_THAT(
      Computed("lyapunov", "two-predators", cell + " --transient 200 --time 500").names("regime"),
      ElementsAre("undecided"));
}

TEST(Decision, ARepellingPointIsNoVerdict) {
  for (const char* command : {"lyapunov", "orbit"}) {
    for (const char* flags : {"", "--time 500"}) {
      const Computed run(command, "tent-collapse.toml", flags);
      EXPECT_THAT(run.outcome.summary, Not(testing::ContainsRegex("fixed.point"))) << flags;
      EXPECT_THAT(run.warnings, HasSubstr("on an unstable")) << command << flags;
    }
  }
}

TEST(Decision, AFocusIsNoCycleAndNarrowBandsHaveNoPeriod) {
  EXPECT_EQ(Computed("orbit", "burster.toml", "--set I=1.1")["period"][0], 0);
  EXPECT_NEAR(Computed("lyapunov", "burster.toml", "--set I=1.1")["exponents"][0], -0.0083, 5e-5);
  EXPECT_EQ(
      Computed("orbit", "burster.toml", "--set I=3.2 --transient 10000 --time 10000")["period"][0],
      -1);
}

TEST(Decision, OrbitAndLyapunovShareIt) {
  for (const auto& [model, flags] :
       {std::pair{"logistic-map", "--vary r=2.8:4.05:300"}, {"lorenz", "--vary rho=0.3:250:60"}}) {
    const Computed orbit("orbit", model, flags);
    const Computed spectrum("lyapunov", model, flags);
    const std::vector<std::string> regimes = spectrum.names("regime");
    EXPECT_EQ(orbit.names("regime"), regimes);
    EXPECT_THAT(orbit["decided_at"],
                Pointwise(testing::NanSensitiveDoubleEq(), spectrum["decided_at"]));
    const std::vector<double> periods = orbit["period"];
    for (std::size_t cell = 0; cell < regimes.size(); ++cell) {
      EXPECT_EQ(periods[cell] == 0, regimes[cell] == "fixed_point") << model << cell;
      EXPECT_TRUE(periods[cell] <= 0 || regimes[cell] == "periodic") << model << cell;
    }
  }
}

TEST(Decision, AnOrbitHasItsPeriodAndItsRange) {
  const Computed run("orbit", hopf_in_space, "--set mu=0.25");
  EXPECT_EQ(run["period"][0], 1);
  EXPECT_NEAR(run["period_time"][0], 2 * std::numbers::pi, 1e-5);
  EXPECT_THAT(run["lowest"], Pointwise(DoubleNear(1e-2), {-0.5, -0.5, 0.0}));
  EXPECT_THAT(run["highest"], Pointwise(DoubleNear(1e-2), {0.5, 0.5, 0.0}));
}

TEST(Decision, TheForcingSetsThePeriod) {
  const auto forced = [](const std::string& forcing) {
    return Computed("orbit", "[state]\nx = 0\n[equations]\nx = '" + forcing + " - x'\n");
  };
  EXPECT_NEAR(forced("sin(2*t) + cos(3*t)")["period_time"][0], 2 * std::numbers::pi, 1e-9);
  EXPECT_NEAR(forced("sin(t)^2")["period_time"][0], std::numbers::pi, 1e-9);
  EXPECT_THAT(forced("sin(t) + sin(sqrt(2)*t)").names("regime"), ElementsAre("quasiperiodic"));
}

TEST(Decision, AFollowedCellLeavesAPointThatHasTurnedUnstable) {
  const Computed run("lyapunov", hopf_in_space, "--vary mu=-0.3,-0.1,0.1,0.3 --follow mu:up");
  EXPECT_THAT(run.names("regime"),
              ElementsAre("fixed_point", "fixed_point", "periodic", "periodic"));
  // x' = a + x - x^3 has two stable points for |a| < 0.385.
  const Computed fold("orbit",
                      "[parameters]\na = 0\n[state]\nx = 0.1\n[equations]\nx = 'a + x - x^3'\n",
                      "--vary a=-0.6,-0.3,0,0.3,0.6 --follow a:both");
  EXPECT_THAT(fold.names("hysteresis"),
              ElementsAre("agree", "disagree", "disagree", "disagree", "agree", "agree", "disagree",
                          "disagree", "disagree", "agree"));
}

// The flour beetles of Costantino and others, Science 275 (1997) 389. The exponents are from
// products of the exact Jacobians along the cycle.
TEST(Decision, ACycleThatStretchesAndFoldsBackKeepsItsMultipliers) {
  const Computed run("lyapunov",
                     "[parameters]\nc = 0\n[state]\nL = 250\nP = 5\nA = 100\n[map]\n"
                     "L = '6.598*A*exp(-0.01209*L - 0.01155*A)'\nP = '0.7945*L'\n"
                     "A = 'P*exp(-c*A) + 0.04*A'\n",
                     "--vary c=0.63,0.8");
  EXPECT_NEAR(run["exponents"][0], -0.0794121, 1e-6);
  // The truth is -33.94, from iterations that shrink one direction by far more than 1e16.
  EXPECT_EQ(run["exponents"][5], -INFINITY);
}

TEST(Decision, ATorusNearAResonanceIsNoSpiral) {
  const std::string pair =
      "[parameters]\nK = 0.25\nw = 3.1\n[state]\nx = 1\ny = 0\nu = 0\nv = 0.5\n[define]\n"
      "f = '1 - x^2 - y^2'\ng = '1 - u^2 - v^2'\n[equations]\nx = 'f*x - y + K*(u - x)'\n"
      "y = 'f*y + x + K*(v - y)'\nu = 'g*u - w*v + K*(x - u)'\nv = 'g*v + w*u + K*(y - v)'\n";
  // Two such oscillators lock only for w - 1 <= 2 K. Uncoupled, 13 turns of one are 10 of the
  // other.
  EXPECT_THAT(Computed("lyapunov", pair).names("regime"), ElementsAre("quasiperiodic"));
  EXPECT_THAT(Computed("lyapunov", pair, "--set K=0 --set w=1.3").names("regime"),
              ElementsAre("periodic"));
}

TEST(Decision, WhatNoRegimeDescribesGetsItsCause) {
  const Computed total("lyapunov",
                       "[state]\nx = 0\nsum = 0\n[equations]\nx = '1 - x'\nsum = 'x'\n");
  EXPECT_THAT(total.names("grounds"), ElementsAre("drifting"));
  EXPECT_THAT(total.warnings, HasSubstr("running total"));
  // May and Leonard's heteroclinic cycle attracts for a + b > 2.
  const Computed rivals("lyapunov", "[state]\nx = 0.5\ny = 0.3\nz = 0.1\n[functions]\n"
                                    "'f(x, y, z)' = 'x*(1 - x - 0.8*y - 1.3*z)'\n[equations]\n"
                                    "x = 'f(x, y, z)'\ny = 'f(y, z, x)'\nz = 'f(z, x, y)'\n");
  EXPECT_THAT(rivals.names("grounds"), ElementsAre("underflow"));
}

TEST(Decision, NeitherAHopfPointNorUnderflowMakesACycle) {
  // The Hopf point is at K = 1.5. At K = 18.25 the prey falls to 1e-50.
  const Computed run("lyapunov",
                     "[parameters]\nK = 3\n[state]\nN = 1\nP = 0.5\n[equations]\n"
                     "N = 'N*(1 - N/K) - N*P/(1 + N)'\nP = '0.5*N*P/(1 + N) - 0.1*P'\n",
                     "--vary K=1.5,3,18.25");
  EXPECT_THAT(run.names("regime"), ElementsAre("undecided", "periodic", "periodic"));
  const Computed single("lyapunov", run.result().attribute("model"),
                        "--set K=18.25 --precision single");
  EXPECT_THAT(single.names("grounds"), ElementsAre("underflow"));
  EXPECT_THAT(single.warnings, HasSubstr("--precision double"));
}

TEST(Decision, AFixedPointIsNoCycleBesideADoublingOrFarFromTheOrigin) {
  const Computed near("orbit", "logistic-map", "--vary r=3-1e-8,3-1e-7,3-1e-6,3-1e-5");
  EXPECT_THAT(near.names("regime"), Each(testing::AnyOf("fixed_point", "undecided")));
  const Computed far("orbit",
                     "[state]\nx = 1000.3\n[map]\nx = '1000 + 2.9999*(x - 1000)*(1001 - x)'\n");
  EXPECT_THAT(far.names("regime"), ElementsAre("fixed_point"));
}

TEST(Decision, WeakDampingIsNoTorus) {
  const Computed run("lyapunov",
                     "[parameters]\np = 0\n[state]\nx = 1\nv = 0\n[equations]\nx = 'v'\n"
                     "v = '-p*v - (2 + 0.1*cos(t))*x'\n",
                     "--vary p=0,1e-6");
  EXPECT_THAT(run.names("regime"),
              ElementsAre("quasiperiodic", testing::AnyOf("fixed_point", "undecided")));
}

TEST(Decision, ExponentsAddUpToTheTraceWhereChaosComesAndGoes) {
  const Computed run("lyapunov",
                     "[parameters]\np = 0\n[state]\nx = 0.1\nv = 0\n[equations]\nx = 'v'\n"
                     "v = 'x - x^3 - 0.3*v + p*(cos(t) + cos((sqrt(5) - 1)/2*t))'\n",
                     "--vary p=0.52:0.6:32 --max-time 1e5");
  const std::vector<double> exponents = run["exponents"];
  const std::vector<double> errors = run["exponent_error"];
  for (std::size_t k = 0; k < exponents.size(); k += 2) {
    EXPECT_NEAR(exponents[k] + exponents[k + 1], -0.3, errors[k] + errors[k + 1]) << k / 2;
  }
}

TEST(Decision, ABriefPulseIsSeen) {
  const Computed run("orbit",
                     "[state]\nx = 0\n[equations]\nx = 'if(mod(t, 200) < 0.01, 1, 0) - x'\n",
                     "--device reference");
  EXPECT_THAT(run.names("regime"), ElementsAre("periodic"));
  EXPECT_NEAR(run["highest"][0], 1 - std::exp(-0.01), 1e-7);
}

const std::string two_patches = "[parameters]\nr = 3\nd = 0.1\n[state]\nx = 1\ny = "
                                "1\n[functions]\n'f(x)' = 'x*exp(r*(1 - x))'\n"
                                "[map]\nx = '(1 - d)*f(x) + d*f(y)'\ny = '(1 - d)*f(y) + d*f(x)'\n";

TEST(Basins, TellCloseCyclesApart) {
  const Computed run("basins", two_patches,
                     "--set r=2.72 --set d=0.002 --vary x=0.01:3:20 --vary y=0.02:3:20");
  const std::vector<double> exponents = run["attractor_exponents"];
  ASSERT_EQ(std::ranges::count(run.names("attractor_regime"), "periodic"), 3);
  // From 500,000 iterations of a plain program.
  EXPECT_THAT((std::vector{exponents[0], exponents[2], exponents[4]}),
              testing::UnorderedElementsAre(DoubleNear(-0.01605, 2e-5), DoubleNear(-0.01062, 2e-5),
                                            DoubleNear(-0.00457, 2e-4)));
}

TEST(Basins, ChaosInAPlaneThatRepelsIsNoAttractor) {
  // On the diagonal, the transverse exponent is Ricker's 0.39 plus ln(1 - 2 d).
  const std::string grid = "--vary x=0.1:3:7 --vary y=0.1:3:7";
  const Computed weak("basins", two_patches, grid);
  EXPECT_THAT(weak.names("attractor_regime"), Each("periodic"));
  EXPECT_EQ(std::ranges::count(weak.names("regime"), "undecided"), 7);
  EXPECT_THAT(Computed("basins", two_patches, grid + " --set d=0.45").names("regime"),
              Each("chaotic"));
}

TEST(Bounds, LeaveTheExponentsOfANodeOnThemAlone) {
  for (const char* times : {"", " --transient 200 --time 500"}) {
    const Computed run("basins", "competition",
                       std::string("--no-noise --set c1=0.16 --set b2=0.08 --vary u=1:80:10 "
                                   "--vary v=1:50:10") +
                           times);
    ASSERT_THAT(run.names("attractor_regime"), ElementsAre("fixed_point", "fixed_point")) << times;
    const std::vector<double> exponents = run["attractor_exponents"];
    EXPECT_THAT((std::vector{exponents[0], exponents[2]}),
                testing::UnorderedElementsAre(DoubleNear(-2, 1e-3), DoubleNear(-7.0 / 3, 1e-3)));
  }
}

TEST(Bounds, MakeAPinnedVariableForgetAtOnce) {
  const std::string model = "[state]\nx = 1\ny = 1\n[equations]\nx = '-1'\ny = 'x - y/2'\n"
                            "[bounds]\nx = { lower = 0, rule = 'absorb' }\n";
  for (const char* times : {"", "--transient 100 --time 100"}) {
    const Computed run("lyapunov", model, times);
    EXPECT_THAT(run.names("regime"), ElementsAre("fixed_point")) << times;
    EXPECT_THAT(run["exponents"], ElementsAre(DoubleNear(-0.5, 1e-6), -INFINITY)) << times;
  }
}

TEST(Basins, SearchWhateverIsUndecided) {
  // Each of the 21 wells of x' = sin x is an attractor, and the first trials cannot meet them all.
  const std::string wells = "[state]\nx = 1\n[equations]\nx = 'sin(x)'\n";
  for (const char* times : {"", " --transient 20 --time 40"}) {
    const Computed run("basins", wells,
                       std::string("--no-angles --vary x=0.1:42*pi-0.1:500") + times);
    EXPECT_EQ(run["attractor_share"].size(), 21) << times;
    EXPECT_THAT(run["attractor"], Each(testing::Ge(0))) << times;
  }
}

} // namespace
} // namespace shoal::test
