// Exponents, regimes, equilibria and basins of models with delays.
#include "tests/support/delays.hpp"

namespace shoal::test {
namespace {

using testing::ElementsAre;

void expect_exponents_of(const Computed& run, const std::vector<double>& expected, double share) {
  ASSERT_EQ(run["exponents"].size(), expected.size());
  for (std::size_t k = 0; k < expected.size(); ++k) {
    EXPECT_NEAR(run["exponents"][k], expected[k], 3 * run["exponent_error"][k]) << k;
    EXPECT_NEAR(run["exponents"][k], expected[k], 1e-4 + share * std::abs(expected[k])) << k;
  }
}

std::vector<double> real_parts(double a, double tau, int count) {
  std::vector<double> parts;
  for (const std::complex<double> root : linear_roots(a, tau, count)) {
    parts.push_back(root.real());
  }
  return parts;
}

TEST(DelayedExponents, AtRestTheyAreTheCharacteristicRoots) {
  for (const double a : {0.2, 1.0, 1.5}) {
    for (const char* flags : {"", "--time 400", "--method rk4 --dt 0.05", "--method dop853"}) {
      const Interpreted run("lyapunov", linear_delay,
                            fmt::format("--set a={} --exponents 4 {}", a, flags));
      EXPECT_THAT(run.names("regime"), ElementsAre("fixed_point")) << a << flags;
      expect_exponents_of(run, real_parts(a, 1, 4), 0.005);
    }
  }
}

TEST(DelayedExponents, ThoseThatNoDelayAddsAreMinusInfinity) {
  const Interpreted run("lyapunov", "hutchinson", "--vary tau=0,1e-6");
  EXPECT_THAT(run.names("regime"), testing::Each("fixed_point"));
  const auto is_rate = testing::DoubleNear(-1.8, 2e-3);
  EXPECT_THAT(run["exponents"],
              ElementsAre(is_rate, -INFINITY, -INFINITY, is_rate, -INFINITY, -INFINITY));
}

// The first exponent at tau = 17 is that of Heun's method with 1000 steps a lag. The dimensions are
// those of Farmer, Physica D 4 (1982) 366.
TEST(DelayedExponents, MackeyGlassGoesFromRestToHyperchaos) {
  const Computed run("lyapunov", "mackey-glass", "--vary tau=2,10,17,30 --exponents 5");
  EXPECT_THAT(run.names("regime"),
              ElementsAre("fixed_point", "periodic", "chaotic", "hyperchaotic"));
  EXPECT_NEAR(run["exponents"][10], 0.0052, 3 * run["exponent_error"][10]);
  EXPECT_NEAR(run["exponents"][11], 0, 3 * run["exponent_error"][11]);
  EXPECT_NEAR(run["kaplan_yorke"][2], 2.13, 0.03);
}

// A flow on a cycle has a zero exponent only if the tangent vectors take in all that moves the time
// of a switch, of a jump's return, or of a lag.
TEST(DelayedExponents, ACycleHasItsZeroThroughSwitchesEventsAndLagsInTheState) {
  for (const std::string& model :
       {flow("x = 0.3", "x = '-x - sign(delay(x, 1))'"),
        flow("x = 0", "x = '1 + 0.3*sin(3*delay(x, 0.8)) - 0.2*x'",
             event("when = 'x >= 1'", "x = 0")),
        flow("x = 0.1", "x = '-1.8*delay(x, 1 + 0.3*tanh(x), 1.3)*(1 + x)'")}) {
    const Interpreted run("lyapunov", model, "--exponents 2 --transient 100 --time 600");
    EXPECT_NEAR(run["exponents"][0], 0, 2e-3) << model;
    EXPECT_LT(run["exponents"][1], -0.1) << model;
  }
}

// Aronson, Chory, Hall and McGehee, Commun. Math. Phys. 83 (1982) 303.
TEST(DelayedExponents, AMapAgreesWithItsFormInTwoVariables) {
  const std::string start = "[parameters]\nr = 2\n[state]\nx = 0.1\n";
  const std::string delayed = start + "[map]\nx = 'r*x*(1 - delay(x, 1))'\n";
  const std::string flags = "--vary r=1.9,2.1,2.19,2.26";
  const Interpreted run("lyapunov", delayed, flags + " --exponents 2");
  EXPECT_THAT(run.names("regime"),
              ElementsAre("fixed_point", "quasiperiodic", "periodic", "chaotic"));
  const Interpreted plain("lyapunov", start + "y = 0.1\n[map]\nx = 'r*x*(1 - y)'\ny = 'x'\n",
                          flags);
  for (int k = 0; k < 8; ++k) {
    EXPECT_NEAR(run["exponents"][k], plain["exponents"][k],
                4 * (run["exponent_error"][k] + plain["exponent_error"][k]));
  }
  EXPECT_THAT(Interpreted("orbit", delayed, flags)["period"], ElementsAre(0, -1, 7, -1));
}

// Additive noise leaves the variational equations of a linear model as they are.
TEST(DelayedExponents, UnderNoiseTheyAreThoseOfTheLinearPart) {
  const Interpreted run("lyapunov", linear_delay + "[noise]\nx = 1\n",
                        "--paths 2 --transient 20 --time 200 --dt 0.02");
  EXPECT_THAT(run.names("regime"), ElementsAre("synchronised"));
  expect_exponents_of(run, real_parts(1, 1, 3), 0.01);
}

// Seasonal measles with an incubation time. Between outbreaks the infectious fall below 1e-13,
// beside 6e4 susceptibles. A plain fixed-step program gives 0.376.
TEST(DelayedExponents, AnEpidemicIsFollowedThroughItsTroughs) {
  const Computed run("lyapunov", flow("S = 6e4; I = 200",
                                      "S = '2e4 - cases - 0.02*S'; "
                                      "I = 'exp(-0.02*8/365)*delay(cases, 8/365) - 73.02*I'",
                                      "[define]\ncases = '1250*(1 + 0.3*cos(2*pi*t))*S*I/1e6'"));
  EXPECT_THAT(run.names("regime"), ElementsAre("chaotic"));
  EXPECT_NEAR(run["exponents"][0], 0.376, 0.01 + 3 * run["exponent_error"][0]);
}

TEST(DelayedOrbits, HutchinsonsCycleHasItsExtremes) {
  for (const char* times : {"", "--transient 200 --time 100"}) {
    const Interpreted run("orbit", "hutchinson", std::string("--vary r=1.4,1.8 ") + times);
    EXPECT_THAT(run["period"], ElementsAre(0, 1)) << times;
    EXPECT_NEAR(run["lowest"][1], 0.19725, 2e-5);
    EXPECT_NEAR(run["highest"][1], 2.29853, 2e-5);
  }
}

TEST(DelayedOrbits, AnAngleHasItsRotation) {
  // A steady rotation has w = 3 - sin(w/2).
  double speed = 2;
  for (int round = 0; round < 60; ++round) {
    speed = 3 - std::sin(speed / 2);
  }
  const Interpreted run("lyapunov",
                        flow("x = 0", "x = '3 + sin(delay(x, 0.5) - x)'", "[angles]\nx = '2*pi'"));
  // The first vector is constant, but the lag is not short: r = cos(w/2) (exp(-r/2) - 1).
  const double gain = std::cos(speed / 2);
  const double second = linear_roots(-gain * std::exp(gain / 2), 0.5, 2)[1].real() - gain;
  EXPECT_NEAR(run["exponents"][1], second, 0.01 * std::abs(second));
  EXPECT_THAT(run.names("regime"), ElementsAre("periodic"));
  EXPECT_NEAR(run["rotation"][0], speed / (2 * std::numbers::pi), 1e-5 + run["rotation_error"][0]);
}

// At a < pi/2 the point x = 0 is stable, and the cubic term keeps up a cycle around it.
const std::string point_within_cycle = flow("x = 0.01", "x = '-a*(y + y^3)/(1 + y^4/4)'",
                                            "[parameters]\na = 1.4\n[define]\ny = 'delay(x, 1)'");

TEST(DelayedOrbits, AFollowedCellTakesThePastAlong) {
  const Interpreted run("orbit", point_within_cycle, "--vary a=1.3:1.7:5 --follow a:both");
  EXPECT_THAT(run["period"], ElementsAre(0, 0, 0, 1, 1, 1, 1, 1, 1, 1));
  EXPECT_THAT(run["hysteresis"], ElementsAre(1, 1, 1, 0, 0, 1, 1, 1, 0, 0));
}

TEST(DelayedBasins, APointIsToldFromTheCycleThatPassesThroughIt) {
  const Interpreted run("basins", point_within_cycle,
                        "--vary a=1.35,1.45 --vary x=-1.5,-0.05,0.1,1,2 --tolerance 1e-7");
  EXPECT_THAT(run["attractor"], ElementsAre(1, 0, 0, 1, 1, 3, 2, 2, 3, 3));
  EXPECT_THAT(run.names("attractor_regime"),
              ElementsAre("fixed_point", "periodic", "fixed_point", "periodic"));
  EXPECT_THAT(run["attractor_branch"], ElementsAre(0, 1, 0, 1));
  EXPECT_THAT(
      Interpreted("basins", point_within_cycle, "--vary x=0.1,2 --tolerance 1e-6").outcome.summary,
      testing::ContainsRegex("1 periodic.*exponents 0\\.0"));
  EXPECT_NEAR(run["attractor_exponents"][0], real_parts(1.35, 1, 1)[0],
              3 * run["attractor_exponent_error"][0]);
}

TEST(DelayedEquilibria, HutchinsonHasItsHopfPointAtHalfPi) {
  const Interpreted run("equilibria", "hutchinson",
                        "--vary r=1.5,1.5707,1.5709,1.7 --within N=0.5:2 --roots 1");
  EXPECT_THAT(run["stable_roots"], ElementsAre(1, 1, 0, 0));
  EXPECT_THAT(run.names("kind"),
              ElementsAre("stable_focus", "stable_focus", "unstable_focus", "unstable_focus"));
  EXPECT_THAT(run.names("bifurcation"), ElementsAre("none", "hopf", "none", "none"));
}

TEST(DelayedEquilibria, TheRootsAreLambertsAtAnyScale) {
  for (const auto& [a, tau] :
       {std::pair{1.0, 1.0}, {0.01, 3.0}, {2e3, 1e-7}, {1e-4, 4e5}, {200.0, 1.0}}) {
    const Interpreted run("equilibria", linear_delay,
                          fmt::format("--set a={} --set tau={} --roots 1", a, tau));
    for (int k = 0; const std::complex<double> root : linear_roots(a, tau, 4)) {
      EXPECT_NEAR(run["eigenvalue_real"][k], root.real(), 1e-9 * std::abs(root)) << a << " " << k;
      EXPECT_NEAR(std::abs(run["eigenvalue_imag"][k++]), std::abs(root.imag()),
                  1e-9 * std::abs(root));
    }
  }
}

// x'' + c x' + w^2 x = k x(t - 1) has a root near i w, far up, that grows at (-c - k sin(w)/w)/2.
TEST(DelayedEquilibria, AFastOscillationThatTheDelayDrivesIsFound) {
  const Interpreted run("equilibria",
                        flow("x = 1; v = 0", "x = 'v'; v = '-0.01*v - 6400*x + 2*delay(x, 1)'"),
                        "--roots 1");
  EXPECT_NEAR(run["eigenvalue_real"][0], (-0.01 - 2 * std::sin(80.0) / 80) / 2, 2e-4);
  EXPECT_THAT(run["stable_roots"], ElementsAre(0));
}

TEST(DelayedEquilibria, RootsThatCannotBeResolvedGetAWarning) {
  const Interpreted run("equilibria", flow("x = 1", "x = '-5000*x + 4995*delay(x, 1)'"),
                        "--roots 1");
  EXPECT_THAT(run.outcome.summary + run.warnings, testing::HasSubstr("stability is not known"));
}

// Levin and May, Theor. Popul. Biol. 9 (1976) 178: stable for r < 2 cos(k pi/(2 k + 1)).
TEST(DelayedEquilibria, AMapLosesStabilityWhereLevinAndMaySay) {
  const std::string model =
      "[parameters]\nr = 1\nk = 1\n[state]\nx = 0.5\n[map]\nx = 'x*exp(r*(1 - delay(x, k)))'\n";
  for (const int k : {0, 1, 6}) {
    const double limit = 2 * std::cos(k * std::numbers::pi / (2 * k + 1));
    EXPECT_THAT(Interpreted("equilibria", model,
                            fmt::format("--set k={} --vary r={},{} --within x=0.5:2", k,
                                        limit - 1e-4, limit + 1e-4))["stable_roots"],
                ElementsAre(1, 0));
  }
}

} // namespace
} // namespace shoal::test
