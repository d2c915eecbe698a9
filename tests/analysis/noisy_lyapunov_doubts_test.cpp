// Where a run under noise could miss a part of the dynamics, its exponent is right or undecided.
#include "tests/support/models.hpp"
#include "tests/support/statistics.hpp"

namespace shoal::test {
namespace {

using testing::Each;
using testing::ElementsAre;

void expect_exponent(const Computed& run, double expected, double most) {
  EXPECT_NEAR(run["exponents"][0], expected, sigmas * run["exponent_error"][0]);
  EXPECT_LT(run["exponent_error"][0], most);
  EXPECT_THAT(run.names("grounds"), ElementsAre("averages"));
}

void expect_undecided(const Computed& run, const char* grounds, const char* warning) {
  EXPECT_THAT(run.names("regime"), Each("undecided"));
  EXPECT_THAT(run.names("grounds"), Each(grounds));
  EXPECT_THAT(run.warnings, HasSubstr(warning));
}

const std::string briefly = "--paths 2 --dt 0.05 --transient 2 --time 20 ";

// The exponent is the mean of the factor of x. The pulses have the area 2, to order w^2.
TEST(NoisyLyapunovDoubts, ARunCoversSlowSeasonsAndResolvesBriefPulses) {
  const std::string model =
      flow("x = 1", "x = '(-1 - a*cos(2*pi*t/T) + b*exp(-(sin(pi*t)/(pi*w))^2)/(w*sqrt(pi)))*x'",
           "[noise]\nx = 0.1\n[parameters]\na = 0\nb = 0\nT = 1\nw = 1");
  expect_exponent(Computed("lyapunov", model, "--paths 4 --set a=0.9 --set T=4000"), -1, 0.02);
  expect_undecided(Computed("lyapunov", model, "--paths 4 --set a=0.9 --set T=1e7"), "slow_forcing",
                   "8 periods");
  const std::string pulses = "--paths 4 --set b=2 --set w=0.003 ";
  expect_exponent(Computed("lyapunov", model, pulses), 1, 0.02);
  expect_undecided(Computed("lyapunov", model, pulses + "--dt 0.004 --time 20"), "unresolved",
                   "brief pulse");
}

TEST(NoisyLyapunovDoubts, ARunOutlastsRareAndListedEvents) {
  const auto with = [](const char* time) {
    return flow("x = 1; k = 1", "x = '-k*x'; k = 0", "[noise]\nx = 0.1\n" + event(time, "k = 2"));
  };
  for (const char* time : {"every = 1000", "at = [1000]"}) {
    expect_undecided(Interpreted("lyapunov", with(time), briefly), "slow_forcing", "last listed");
  }
  const Interpreted waits("lyapunov", with("at = [10]"), briefly + "--transient 12");
  EXPECT_THAT(waits.names("grounds"), testing::Not(ElementsAre("slow_forcing")));
  EXPECT_NEAR(waits["exponents"][1], -2, 0.02);
}

TEST(NoisyLyapunovDoubts, TheNoiseMayCarryTheSeasonAndARampHasACaution) {
  expect_undecided(
      Interpreted("lyapunov", flow("x = 1", "x = '-x'", "[noise]\nx = 'cos(t/100)'"), briefly),
      "slow_forcing", "8 periods");
  EXPECT_THAT(
      Interpreted("lyapunov", flow("x = 1", "x = 'tanh(t - 100)*x'", "[noise]\nx = 1"), briefly)
          .names("caution"),
      ElementsAre("aperiodic"));
}

TEST(NoisyLyapunovDoubts, ASteepSwitchIsNamedButAKinkIsNot) {
  const auto run = [](const char* equation) {
    return Interpreted("lyapunov", flow("x = 1", equation, "[noise]\nx = 1"),
                       "--paths 4 --dt 0.05 --time 100");
  };
  expect_undecided(run("x = '-x - tanh(x/1e-7)'"), "unresolved", "steep switch");
  EXPECT_THAT(run("x = '-2*x - abs(x)'").names("grounds"), ElementsAre("averages"));
}

// The mean of f' in the density exp(-x^2) cosh(x/w)^(-2 w), by quadrature.
TEST(NoisyLyapunovDoubts, ASteepSwitchThatStepsLandOnCounts) {
  expect_exponent(Computed("lyapunov", flow("x = 1", "x = '-x - tanh(x/0.01)'", "[noise]\nx = 1"),
                           "--accuracy 0.1"),
                  -3.5871, 0.1);
}

// ln x has the mean -s^2/2 = -98, and the floor is at -69.
TEST(NoisyLyapunovDoubts, AFloorThatChangesTheSlopeIsAnUnderflow) {
  const Computed run("lyapunov",
                     "calculus = 'ito'\n" +
                         flow("x = 1e-30", "x = '-x*log(x)'", "[noise]\nx = '14*x'"),
                     "--paths 2 --dt 0.0001 --time 2 --precision single");
  expect_undecided(run, "underflow", "--precision double");
  EXPECT_TRUE(std::isnan(run["exponents"][0]));
}

// The exponent 0.500 is that of the same map in ln x, where nothing underflows.
TEST(NoisyLyapunovDoubts, AnUnderflowInAMapIsNeitherSynchronyNorExtinction) {
  const auto map = [](const char* next) {
    return fmt::format("wiener = ['w']\n[parameters]\nr = 0\n[state]\nx = 0.5\n[map]\nx = '{}'\n",
                       next);
  };
  const std::string ricker = map("x*exp(r*(1 - x) + 0.2*w)");
  const std::string flags = "--paths 4 --time 2000 ";
  expect_exponent(Computed("lyapunov", ricker, flags + "--set r=4.5 --precision single"), 0.5,
                  0.03);
  const Interpreted lost("lyapunov", ricker, flags + "--vary r=7.3,8");
  expect_undecided(lost, "underflow", "underflowed");
  EXPECT_THAT(lost["absorbed"], Each(0));
  expect_undecided(Interpreted("lyapunov", map("exp(-x^2) + 10*w"), flags), "underflow", "slope");
  // These zeros are exact.
  EXPECT_THAT(Interpreted("lyapunov", map("r*x + w"), flags).names("regime"),
              ElementsAre("synchronised"));
  for (const char* next : {"r*x*exp(w)", "x*max(0, 1 + w)"}) {
    EXPECT_THAT(Interpreted("lyapunov", map(next), flags).names("regime"), ElementsAre("absorbed"));
  }
}

// Kesten's process is stationary, since ln 1.8 + E ln |w| = -0.047.
TEST(NoisyLyapunovDoubts, HeavyTailsAreNoGrowth) {
  const Interpreted run("lyapunov",
                        "wiener = ['w', 'u']\n[state]\nx = 1\n[map]\nx = '1.8*w*x + u'\n",
                        "--paths 4 --time 10000");
  expect_exponent(run, -0.0474, 0.01);
  EXPECT_THAT(run.names("caution"), ElementsAre("excursions"));
}

} // namespace
} // namespace shoal::test
