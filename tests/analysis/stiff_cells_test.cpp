// Stiff cells in each analysis. Exponents without a formula are from the continuous QR equations,
// which scipy's LSODA solved over one period at a tolerance of 1e-8.
#include "tests/support/models.hpp"

#include <cmath>
#include <fmt/core.h>

namespace shoal::test {
namespace {

using testing::ElementsAre;

void expect_within_errors(const Computed& run, const std::vector<double>& expected, double share) {
  for (std::size_t k = 0; k < expected.size(); ++k) {
    EXPECT_NEAR(run["exponents"][k], expected[k], 3 * run["exponent_error"][k]) << k;
    EXPECT_NEAR(run["exponents"][k], expected[k], 1e-3 + share * std::abs(expected[k])) << k;
  }
}

const char* const two_fast_variables = R"toml([state]
x = 2
y = 0
u = 0
w = 1
[equations]
x = "y"
y = "(1 - x^2)*y - u + 0.1*w"
u = "1e4*(1 + 0.8*sin(x))*(x - u + 0.5*(w - y*x))"
w = "1e6*(2 + cos(3*y))*(y*x - w + 0.3*(u - x))"
)toml";

TEST(StiffCells, VanDerPolHasItsPeriodAndExponents) {
  // Dorodnitsyn's expansion, of which the next terms are below 0.002.
  const double period =
      (3 - 2 * std::log(2)) * 1000 + 3 * 2.33810741 / 10 - 2.0 / 3 * std::log(1000) / 1000;
  const Computed orbit("orbit", "van-der-pol", "--samples 8");
  EXPECT_THAT(orbit.names("regime"), ElementsAre("periodic"));
  EXPECT_NEAR(orbit["period_time"][0], period, 0.003);
  EXPECT_THAT(orbit.outcome.summary, HasSubstr("1 cell proved stiff"));
  for (const char* times : {"", "--transient 3000 --time 1e5"}) {
    const Computed run("lyapunov", "van-der-pol", std::string(times) + " --device reference");
    EXPECT_THAT(run.names("regime"), ElementsAre("periodic"));
    expect_within_errors(run, {0, -1788.263}, 1e-4);
  }
}

TEST(StiffCells, EveryFastDirectionHasItsOwnExponent) {
  for (const char* times : {"", "--transient 20 --time 300"}) {
    const Computed run("lyapunov", two_fast_variables, std::string(times) + " --device reference");
    EXPECT_THAT(run.names("regime"), ElementsAre("periodic"));
    expect_within_errors(run, {0, -1.062164, -8424.228, -1.9518197e6}, 2e-3);
    EXPECT_LT(std::stod(run.result().attribute("steps_taken")), 100'000);
  }
}

TEST(StiffCells, FastEigenvaluesAreRightWhetherRealOrComplex) {
  const char* const model = "[parameters]\nb = 0\n[state]\nx = 1\ny = 1\nz = 1\nw = 1\n"
                            "[equations]\nx = '-x + y + w'\ny = '-100*y + 1e3*z'\n"
                            "z = '-b*y - 300*z + w'\nw = '1e6*(1 - w)'\n";
  for (const char* times : {"", "--transient 5 --time 40 --method stiff"}) {
    const std::string flags = std::string(times) + " --device reference --set b=";
    expect_within_errors(Computed("lyapunov", model, flags + "0"), {-1, -100, -300, -1e6}, 0.02);
    expect_within_errors(Computed("lyapunov", model, flags + "100"), {-1, -200, -200, -1e6}, 0.02);
  }
}

TEST(StiffCells, ChaosKeepsItsSpectrumBesideAFastVariable) {
  const Computed run("lyapunov",
                     "[state]\nx = 1\ny = 1\nz = 20\nu = 0\n[equations]\nx = '10*(y - x)'\n"
                     "y = 'x*(28 - z) - y'\nz = 'u - 8/3*z'\nu = '1e7*(x*y - u)'\n");
  EXPECT_THAT(run.names("regime"), ElementsAre("chaotic"));
  // Viswanath, Lyapunov Exponents from Random Fibonacci Sequences to the Lorenz Equations (1998).
  for (std::size_t k = 0; const double expected : {0.90563, 0.0, -14.57219, -1e7}) {
    EXPECT_NEAR(run["exponents"][k], expected, 3 * run["exponent_error"][k]);
    ++k;
  }
  EXPECT_LT(run["exponent_error"][0], 0.1);
}

TEST(StiffCells, EventsAndConditionsAreLocated) {
  const char* const neuron = "[state]\nv = 0\nw = 0\n[equations]\nv = '2 - w'\nw = '1e9*(v - w)'\n"
                             "[[events]]\nwhen = 'w >= 1'\nset = { v = 0 }\n";
  const Computed orbit("orbit", neuron, "--samples 4 --device reference");
  EXPECT_NEAR(orbit["period_time"][0], std::log(2), 1e-5);
  const Computed exponents("lyapunov", neuron, "--device reference");
  EXPECT_THAT(exponents.names("regime"), ElementsAre("periodic"));
  EXPECT_NEAR(Computed("passage", neuron, "--until w > 0.5 --device reference")["mean_time"][0],
              std::log(4.0 / 3), 1e-6);
}

TEST(StiffCells, MeasuresAndTurningPointsOfAVariableThatFollowsAForcing) {
  const char* const model = "[state]\nx = 1\n[equations]\nx = '1e10*(sin(t) - x)'\n";
  const Computed run("measure", model,
                     "--of sd(x) --of max(x) --of count(x > 0.5) --transient 2*pi --time 200*pi "
                     "--device reference");
  EXPECT_THAT(run["measure"], ElementsAre(testing::DoubleNear(std::sqrt(0.5), 1e-6),
                                          testing::DoubleNear(1, 2e-6), 100));
  const std::vector<double> maxima = Computed(
      "orbit", model, "--transient 1 --time 4000 --samples 600 --device reference")["maxima"];
  EXPECT_EQ(maxima.size(), 600);
  EXPECT_THAT(maxima, testing::Each(testing::DoubleNear(1, 2e-6)));
}

TEST(StiffCells, BasinsAreThoseOfTheSlowEquation) {
  // x + y/1e6 changes only slowly, so the sign of x decides.
  const Computed run("basins",
                     "[state]\nx = 1\ny = 0\n[equations]\nx = 'y - y^3'\ny = '1e6*(x - y)'\n",
                     "--vary x=-2,-0.5,-0.1,0.7 --vary y=-1:1:3 --device reference");
  EXPECT_THAT(run["attractor_share"], testing::UnorderedElementsAre(0.75, 0.25));
  EXPECT_THAT(run.outcome.summary, HasSubstr("12 cells proved stiff"));
}

TEST(StiffCells, BoundsDoNotHideStiffnessThatComesLate) {
  // After the dose, D falls to 1/k, and W is held at its bound until then.
  const char* const model = R"toml([parameters]
k = 1
[state]
D = 0
W = 1
[equations]
D = "1 - k*D*heav(t - 50)"
W = "-0.2 + 0.3*heav(t - 60)"
[bounds]
D = { lower = 0, rule = "reflect" }
W = { lower = 0, rule = "reflect" }
)toml";
  const Computed run("simulate", model, "--vary k=300,1e7 --at 30,100 --device reference");
  EXPECT_THAT(run["state"], near({30, 0, 1.0 / 300, 4, 30, 0, 1e-7, 4}, 1e-6));
}

TEST(StiffCells, AFixedStepThatIsUnstableGetsAWarning) {
  const auto warnings = [](const std::string& step) {
    return Computed("passage", "[state]\nx = -1\n[equations]\nx = '-1e3*(x + 0.5)'\n",
                    "--until x > 0 --time 1 --device reference --dt " + step)
        .warnings;
  };
  EXPECT_THAT(warnings("0.01"), HasSubstr("too stiff at the start"));
  EXPECT_THAT(warnings("0.002"), testing::Not(HasSubstr("too stiff")));
}

TEST(StiffCells, AChainOfManyVariablesFollowsATable) {
  // Each link lags the one before by 1/k. The 150 rates are stored once for all cells.
  const char* const chain = R"toml([tables]
ramp = { x = [0, 1, 3], y = [0, 1, 5] }
[parameters]
gain = 1
"k[i=1..150]" = "1e6*i"
[state]
"x[i=1..150]" = 0
[equations]
"x[i=1..150]" = "k[i]*(x[i - 1] - x[i])"
"x[1]" = "k[1]*(gain*ramp(t) - x[1])"
)toml";
  const Computed run("simulate", chain, "--vary gain=1,2 --at 2");
  double lag = 0;
  for (int i = 1; i <= 150; ++i) {
    lag += 1e-6 / i;
  }
  EXPECT_NEAR(run["state"].back(), 2 * (3 - 2 * lag), 1e-7);
  EXPECT_THAT(run.outcome.summary, HasSubstr("2 cells proved stiff"));
}

TEST(StiffCells, ASuggestedMethodGivesWayWhereTheFactorsAreTooLarge) {
  const std::string model = R"toml([state]
"x[i=1..100]" = 1
[equations]
"x[i=1..100]" = "-sum(j=1..100, x[j])/100"
[defaults]
method = "stiff"
)toml";
  const Computed run("simulate", model, "--at 1 --device reference");
  EXPECT_NEAR(run["state"].back(), std::exp(-1), 1e-6);
  EXPECT_THAT(run.warnings, HasSubstr("too closely coupled"));
}

} // namespace
} // namespace shoal::test
