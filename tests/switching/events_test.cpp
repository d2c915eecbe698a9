#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

using testing::Each;
using testing::ElementsAre;

const std::vector<std::string> steppers{"--method adaptive", "--method dop853", "--dt 0.013"};

TEST(Events, ABallBouncesOnParabolas) {
  const double impact = std::sqrt(1 + 2 * 9.8 * 2);
  const double since = 2 - (1 + impact) / 9.8;
  for (const std::string& stepper : steppers) {
    EXPECT_THAT(Interpreted("simulate", "ball.toml", "--at 2 " + stepper)["state"],
                near({-1 + impact * since - 4.9 * since * since, impact - 9.8 * since}, 1e-9));
  }
}

TEST(Events, BouncesThatPileUpEndInRest) {
  for (const std::string& stepper : steppers) {
    const Interpreted run("simulate", "ball.toml", "--vary e=0,0.5,0.8,0.97 --at 100 " + stepper);
    EXPECT_THAT(run["state"], ElementsAre(-1, 0, -1, 0, -1, 0, -1, 0)) << stepper;
  }
  EXPECT_THAT(Interpreted("lyapunov", "ball.toml", "--set e=0.8").names("regime"),
              ElementsAre("fixed_point"));
}

TEST(Events, ARestingBallLiftsOffWhenTheForceTurns) {
  const std::string ball =
      flow("y = 0.01; v = 0", "y = 'v'; v = 't - 3'", event("when = 'y <= 0'", "v = '-v/2'"));
  EXPECT_THAT(Interpreted("simulate", ball, "--at 2,5")["state"], near({0, 0, 8.0 / 6, 2}, 1e-8));
}

TEST(Events, TwoBodiesThatChatterGoOnTogetherWithTheirMomentum) {
  const std::string pair = flow("a = 0; b = 1; u = 0; v = 0", "a = 'u'; b = 'v'; u = 3; v = 0",
                                event("when = 'a >= b'", "u = 'u - (u - v)', v = 'v + (u - v)/2'"));
  // The masses are 1 and 2, and the restitution is 1/2.
  const double centre = 2.0 / 3 + 50;
  EXPECT_THAT(Interpreted("simulate", pair, "--at 10")["state"],
              near({centre, centre, 10, 10}, 1e-6));
}

TEST(Events, ABodyThatTouchesAnObstacleNeverFallsThroughIt) {
  const std::string table = flow("y = 0; v = 0", "y = 'v'; v = -9.81",
                                 event("when = 'y <= 0.1*sin(5*t)'", "v = '0.75*cos(5*t) - v/2'"));
  EXPECT_THAT(Interpreted("simulate", table, "--vary v=-1,0,0.5 --at 10")["state"],
              near({0.1 * std::sin(50), 0.5 * std::cos(50), 0.1 * std::sin(50), 0.5 * std::cos(50),
                    0.1 * std::sin(50), 0.5 * std::cos(50)},
                   1e-5));
  const std::string cradle = flow(
      "a = -1; b = 0; c = 0; u = 1; v = 0; w = 0", "a = 'u'; b = 'v'; c = 'w'; u = 0; v = 0; w = 0",
      event("when = 'a >= b'", "u = 'v', v = 'u'") + event("when = 'b >= c'", "v = 'w', w = 'v'"));
  EXPECT_THAT(Interpreted("simulate", cradle, "--at 3")["state"], near({0, 0, 2, 0, 0, 1}, 1e-9));
}

TEST(Events, AThresholdThatIsOnlyApproachedIsNotCrossed) {
  const std::string neuron =
      flow("v = 0; n = 0", "v = '1 - v'; n = 0", event("when = 'v >= 1'", "v = 0, n = 'n + 1'"));
  EXPECT_THAT(Interpreted("simulate", neuron, "--at 1000")["state"], near({1, 0}, 1e-5));
}

TEST(Events, AFollowedStateStaysOnItsSideOfAThresholdThatMoves) {
  const std::string neuron =
      flow("v = 0", "v = '2 - v'", "[parameters]\np = 1\n" + event("when = 'v >= p'", "v = 0"));
  for (const char* flags : {"", "--time 50"}) {
    EXPECT_THAT(Interpreted("orbit", neuron,
                            fmt::format("--vary p=0.2:1.8:9 --follow p:down --samples 2 {}",
                                        flags))["period"],
                Each(1));
  }
}

TEST(Events, ARefractoryTimeIsNoForcing) {
  const std::string neuron = flow("v = 0; last = -1", "v = '(2 - v)*(t > last + 0.5)'; last = 0",
                                  event("when = 'v >= 1'", "v = 0, last = 't'"));
  EXPECT_THAT(Interpreted("lyapunov", neuron).names("regime"), ElementsAre("periodic"));
}

TEST(Events, AResetOntoASwitchOfTheTimeTakesTheSideThatFollows) {
  // Each rate is integrated over three whole periods of the clock s.
  const std::map<std::string, double> integrals{{"t > last", 3},
                                                {"t <= last", 0},
                                                {"abs(t - last)", 1.5},
                                                {"max(t - last, 0)", 1.5},
                                                {"floor(2*(t - last))", 1.5},
                                                {"floor(last - t)", -3}};
  for (const auto& [rate, integral] : integrals) {
    const std::string clock = flow("x = 0; s = 0; last = 0", "x = '" + rate + "'; s = 1; last = 0",
                                   event("when = 's >= 1'", "s = 0, last = 't'"));
    for (const std::string& stepper : steppers) {
      EXPECT_NEAR(Interpreted("simulate", clock, "--at 3 " + stepper)["state"][0], integral, 1e-7)
          << rate << stepper;
    }
  }
}

TEST(Events, OthersThatPileUpGetAStatus) {
  const std::string halving =
      flow("x = 0; s = 1", "x = 1; s = 0", event("when = 'x >= 1'", "x = '1 - s', s = 's/2'"));
  const std::string ring = flow("x = 0; y = 0", "x = 0; y = 0",
                                event("at = 1", "x = 1") + event("when = 'x > 0'", "x = 0, y = 1") +
                                    event("when = 'y > 0'", "x = 1, y = 0"));
  for (const std::string& stepper : steppers) {
    for (const std::string& model : {halving, ring}) {
      EXPECT_THAT(Interpreted("simulate", model, "--at 5 " + stepper).names("status"),
                  ElementsAre("piled_up"))
          << stepper << model;
    }
  }
}

TEST(Events, TwoCrossingsWithinAStepAreFound) {
  // The parabola is above the threshold for a time of 2e-4.
  const std::string arc = flow("y = 0; v = 1; n = 0", "y = 'v'; v = -1; n = 0",
                               event("when = 'y > 0.5 - 5e-9'", "n = 'n + t'"));
  for (const std::string& stepper : steppers) {
    EXPECT_NEAR(Interpreted("simulate", arc, "--at 300 " + stepper)["state"][2], 1 - 1e-4, 1e-9)
        << stepper;
  }
}

TEST(Events, AtOneInstantTheyGoInTheFilesOrderAndASampleFollowsThem) {
  const std::string model =
      flow("x = 1; y = 0", "x = 0; y = 0",
           event("every = 0.3", "x = '2*x', y = 'x'") + event("every = 0.1", "x = 'x + 1'") +
               event("at = [0, 0.6]", "x = 'x + 100'") + event("when = 'x > 300'", "y = -1"));
  for (const std::string& stepper : steppers) {
    EXPECT_THAT(Interpreted("simulate", model, "--at 0,0.1,0.3,0.6 " + stepper)["state"],
                ElementsAre(101, 0, 102, 0, 207, 103, 519, -1))
        << stepper;
  }
}

TEST(Events, AConditionMayBeCompoundOrInTimeAlone) {
  const std::string model = flow("x = 0; a = 0; b = 0", "x = 1; a = 0; b = 0",
                                 event("when = 'x > 2 and not t < 3'", "a = 'a + x'") +
                                     event("when = 'mod(t, 4) >= 1'", "b = 'b + t'"));
  EXPECT_THAT(Interpreted("simulate", model, "--at 10")["state"], near({10, 3, 1 + 5 + 9}, 1e-9));
}

TEST(Events, AHarvestedPopulationHasItsClosedForm) {
  for (const char* flags : {"", "--dt 0.03", "--transient 200 --time 400"}) {
    const Interpreted orbit("orbit", "harvest",
                            fmt::format("--vary h=0.4,0.6 --samples 1 {}", flags));
    EXPECT_THAT(orbit["period"], ElementsAre(1, 0));
    EXPECT_THAT(orbit["section"], near({(0.6 * std::exp(0.8) - 1) / std::expm1(0.8), 0}, 1e-5));
    const double rate = 0.8 + std::log(0.6);
    EXPECT_THAT(
        Interpreted("lyapunov", "harvest", fmt::format("--vary h=0.4,0.6 {}", flags))["exponents"],
        near({-rate, 0.8 + std::log(0.4)}, 2e-4));
  }
}

TEST(Events, ANeuronThatIntegratesAndFiresHasItsPeriodAndAZeroExponent) {
  const std::string leaky =
      flow("v = 0", "v = 'I - v'", "[parameters]\nI = 2\n" + event("when = 'v >= 1'", "v = 0"));
  const Interpreted run("orbit", leaky, "--vary I=0.99,1.001,2 --samples 1");
  EXPECT_THAT(run["period"], ElementsAre(0, 1, 1));
  EXPECT_NEAR(run["period_time"][1], std::log(1001), 1e-3);
  EXPECT_NEAR(run["period_time"][2], std::log(2), 1e-6);
  EXPECT_THAT(run["maxima"], near({0.99, 1, 1}, 1e-9));
  const Interpreted given("lyapunov", leaky, "--time 300");
  EXPECT_THAT(given.names("regime"), ElementsAre("periodic"));
  EXPECT_NEAR(given["exponents"][0], 0, given["exponent_error"][0]);
}

TEST(Events, ExponentsHoldTheJacobianOfTheResetAndTheShiftInItsTime) {
  // y is stretched by the logistic map at r = 4 in each unit of time, whose exponent is ln 2.
  const std::string kicked =
      flow("x = 0; y = 0.3", "x = 1; y = 0", event("when = 'x >= 1'", "x = 0, y = '4*y*(1 - y)'"));
  for (const char* flags : {"", "--time 2000"}) {
    const Interpreted run("lyapunov", kicked, flags);
    EXPECT_THAT(run.names("regime"), ElementsAre("chaotic"));
    EXPECT_THAT(run["exponents"], near({std::log(2), 0}, 3 * run["exponent_error"][0]));
  }
  // A ball under a spring loses the share e^2 of its phase volume in each of its impacts.
  const std::string impacts =
      flow("x = 1; v = 0", "x = 'v'; v = 'cos(2*t) - x'", event("when = 'x <= 0'", "v = '-0.8*v'"));
  const std::vector<double> exponents = Interpreted("lyapunov", impacts)["exponents"];
  EXPECT_NEAR(exponents[0] + exponents[1], 2 * std::log(0.8) / std::numbers::pi, 1e-5);
}

TEST(Events, ASlowCycleIsNotApproachedThroughItsThreshold) {
  // The recovery takes hundreds of spikes to settle, and the neuron has no stable point.
  const Interpreted run("lyapunov", "izhikevich",
                        "--set a=0.2 --set b=2 --set c=-56 --vary d=-16,-15.5 --vary I=-92,-91");
  EXPECT_THAT(run.names("regime"), Each("periodic"));
}

TEST(Events, ATallyDoesNotMakeACycleATorus) {
  const std::string counted =
      flow("v = 0; n = 0", "v = '2 - v'; n = 0", event("when = 'v >= 1'", "v = 0, n = 'n + 1'"));
  EXPECT_THAT(Interpreted("lyapunov", counted).names("regime"), ElementsAre("periodic"));
  EXPECT_THAT(Interpreted("lyapunov", counted, "--time 300").names("regime"),
              ElementsAre("periodic"));
}

TEST(Events, AnExponentialSpikeIsFollowedBelowTheResolutionOfTime) {
  // v' = exp(v) takes exp(-v0) - exp(-v1) from v0 to v1.
  const std::string spike =
      flow("v = 0; n = 0", "v = 'exp(v)'; n = 0", event("when = 'v >= 36'", "v = 0, n = 'n + 1'"));
  EXPECT_THAT(Interpreted("simulate", spike, "--at 100.5 --tolerance 1e-9")["state"],
              near({std::log(2), 100}, 1e-5));
  // The volume grows by exp(36) on the way, and the reset takes all of that back.
  EXPECT_THAT(Interpreted("lyapunov", spike, "--time 1000")["exponents"], near({0, 0}, 1e-2));
}

TEST(Events, PassageSeesAThresholdThatAResetCrosses) {
  const std::string cull = flow("n = 1", "n = 0", event("every = 2.5", "n = 'n/2'"));
  EXPECT_THAT(Interpreted("passage", cull, "--until n < 0.2")["mean_time"], near({7.5}, 1e-12));
  EXPECT_THAT(
      Interpreted("passage", cull + "[noise]\nn = 1e-6", "--until n < 0.2 --paths 4")["mean_time"],
      near({7.5}, 1e-12));
}

TEST(Events, PassageSeesAStateThatAnEventWouldUndoAtOnce) {
  const std::string restock = event("when = 'n < 0.1'", "n = 1");
  for (const std::string& model :
       {flow("n = 1", "n = 0", event("every = 1", "n = 'n/2'") + restock),
        "[state]\nn = 1\n[map]\nn = 'n/2'\n" + restock}) {
    EXPECT_THAT(Interpreted("passage", model, "--until n < 0.1")["mean_time"], near({4}, 1e-12));
  }
  const std::string neuron = flow("v = 0", "v = 1", event("when = 'v >= 1'", "v = 0"));
  EXPECT_THAT(Interpreted("passage", neuron, "--until v > 1")["mean_time"], near({1}, 1e-12));
}

TEST(Events, JoinedConditionsGetTheAllowanceForNoise) {
  // With a drift of 1, the mean time to leave (-1, 1) is tanh 1, and that to reach 1 is 1.
  for (const auto& [when, mean] : {std::pair{"x >= 1 or x <= -1", std::tanh(1)},
                                   {"not (x < 1 and x > -1)", std::tanh(1)},
                                   {"x >= 1 and n < 5", 1}}) {
    const std::string model =
        flow("x = 0; n = 0", "x = 1; n = 0",
             "[noise]\nx = 1\n" + event(fmt::format("when = '{}'", when), "x = 0, n = 'n + 1'"));
    const Interpreted run("passage", model, "--paths 8000 --until n >= 1");
    EXPECT_NEAR(run["mean_time"][0], mean, 4 * run["mean_time_error"][0]) << when;
  }
}

TEST(Events, ANoisyStepLosesNoEventWhoseTimeFallsOnItsEnd) {
  const std::string gate = flow("x = 5; n = 0", "x = 0; n = 0",
                                "[parameters]\nT = 1\n[noise]\nx = 0.01\n" +
                                    event("when = 'x >= 1 and t > T'", "n = 'n + 1'"));
  const std::vector<double> states =
      Interpreted("simulate", gate, "--vary T=0.1:10:100 --dt 0.01 --at 11")["state"];
  for (int cell = 0; cell < 100; ++cell) {
    EXPECT_EQ(states.at(2 * cell + 1), 1) << cell;
  }
}

TEST(Events, ANoisyNeuronFiresAtTheRateOfItsDrift) {
  // The time to the threshold is inverse Gaussian, with the mean 1 and the variance 1. Without the
  // allowance for crossings between steps, it would be 6 % longer.
  const std::string neuron =
      flow("v = 0; n = 0", "v = 1; n = 0",
           "[noise]\nv = 1\n" + event("when = 'v >= 1'", "v = 0, n = 'n + 1'"));
  const Computed run("ensemble", neuron, "--paths 4000 --at 20,120");
  EXPECT_NEAR(run["mean"][3] - run["mean"][1], 100,
              4 * std::sqrt(100.0 / 4000) + 0.5); // Half a step in each.
  const Interpreted first("passage", neuron, "--paths 8000 --until v >= 1");
  EXPECT_NEAR(first["mean_time"][0], 1, 4 * first["mean_time_error"][0]);
}

TEST(Events, NoNoisyPathPassesAThresholdThatResetsIt) {
  const std::string neuron =
      flow("v = 0", "v = 1", "[noise]\nv = 0.5\n" + event("when = 'v >= 1'", "v = 0"));
  for (const std::string device : {"cpu", "reference"}) {
    EXPECT_THAT(
        Computed("passage", neuron,
                 "--paths 100 --time 10 --until v > 1.01 --device " + device)["probability"],
        Each(0));
  }
}

TEST(Events, ChaosBetweenOutbreaksIsNoCycle) {
  // Under pulses of vaccination, the infected fall to 1e-28. A separate integration of ln I with
  // two nearby trajectories gives an exponent of 0.136.
  const std::string epidemic =
      flow("S = 0.06; I = 1e-4; R = 0.9399",
           "S = '0.02 - 1800*S*I - 0.02*S'; I = '1800*S*I - 100.02*I'; R = '100*I - 0.02*R'",
           "[parameters]\nT = 2\n" + event("every = 'T'", "S = 'S/2', R = 'R + S/2'"));
  const Computed run("lyapunov", epidemic, "--set T=2.97 --vary I=1e-5:1e-3:24:log");
  EXPECT_THAT(run.names("regime"), Each("chaotic"));
  EXPECT_NEAR(run["exponents"][0], 0.136, 4 * run["exponent_error"][0]);
}

TEST(Events, AMapHasThemToo) {
  const std::string map = "[state]\nx = 0\n[map]\nx = 'x + 1'\n" +
                          event("when = 'x >= 4'", "x = 'x/4'") +
                          event("every = 5", "x = 'x + 0.5'") + event("at = 2", "x = 'x + 1'");
  EXPECT_THAT(Interpreted("simulate", map, "--time 7")["state"],
              ElementsAre(0, 1, 3, 1, 2, 3.5, 1.125, 2.125));
  const std::string harvest =
      "[state]\nx = 1\n[map]\nx = 'x/2 + 1'\n" + event("every = 3", "x = 'x/5'");
  EXPECT_NEAR(Interpreted("lyapunov", harvest)["exponents"][0], std::log(0.5) + std::log(0.2) / 3,
              1e-9);
}

TEST(Events, BasinsSeparateSpikingFromRest) {
  // Beyond the unstable point at 1, the neuron fires for ever, since its reset lies there too.
  const std::string bistable = flow("v = 0", "v = 'v^2 - 1'", event("when = 'v >= 10'", "v = 2"));
  for (const char* flags : {"", "--time 50"}) {
    EXPECT_THAT(Interpreted("basins", bistable,
                            fmt::format("--vary v=-3,0.9,1.1,5 {}", flags))["attractor"],
                ElementsAre(0, 0, 1, 1));
  }
}

TEST(Events, KicksCountAsMotionForGivenTimes) {
  // Between the kicks of the logistic map, nothing moves.
  const std::string kicks = "[parameters]\nr = 3\n[state]\nx = 0.3\n[equations]\nx = '0'\n"
                            "[[events]]\nevery = 1\nset = { x = 'r*x*(1 - x)' }\n";
  EXPECT_THAT(Computed("lyapunov", kicks, "--vary r=2.7,3.2,3.9 --transient 100 --time 1000")
                  .names("regime"),
              testing::ElementsAre("fixed_point", "periodic", "chaotic"));
  // A dose has gone long before the next one comes.
  const std::string doses = "[parameters]\nT = 1\n[state]\nx = 0\n[equations]\nx = '-3*x'\n"
                            "[[events]]\nevery = 'T'\nset = { x = 'x + 1' }\n";
  EXPECT_THAT(
      Computed("lyapunov", doses, "--vary T=1:100:20 --transient 100 --time 1000").names("regime"),
      testing::Each("periodic"));
}

TEST(Events, LikelyMistakesAreWarnedOf) {
  EXPECT_THAT(Interpreted("simulate", flow("y = 1; v = 0", "y = 'v'; v = -1",
                                           "[bounds]\ny = { lower = 0, rule = 'reflect' }"))
                  .warnings,
              HasSubstr(R"([[events]] with when = "y <= 0" and set = { v = "-v" })"));
  EXPECT_THAT(Interpreted("simulate", "ball.toml", "--set y=-2 --time 1").warnings,
              HasSubstr("is true at the start"));
  EXPECT_THAT(Interpreted("lyapunov", flow("x = 1; total = 0", "x = 'sin(t) - x'; total = 'x^2'"),
                          "--time 10")
                  .warnings,
              HasSubstr("nothing depends on total"));
  const auto warnings_for = [](const std::string& set) {
    const std::string neuron =
        flow("v = 0", "v = 1", "[noise]\nv = 1\n" + event("when = 'v >= 1'", set));
    return Interpreted("simulate", neuron, "--time 1 --dt 0.01").warnings;
  };
  EXPECT_THAT(warnings_for("v = 0.9"), HasSubstr("fires too seldom"));
  EXPECT_THAT(warnings_for("v = 0"), testing::Not(HasSubstr("fires too seldom")));
}

TEST(Events, BadOnesAreRefusedWithTheirLine) {
  std::string many;
  for (int k = 0; k < 65; ++k) {
    many += event("every = 1", "x = 0");
  }
  const std::vector<std::pair<std::string, std::string>> faults{
      {event("every = 1", "z = 0"), "m.toml:9: 'z' is not in [state]"},
      {event("every = 1", "p = 0"), "'p' is a parameter"},
      {event("every = 0", "x = 0"), "m.toml:8: the period of an event must be positive"},
      {event("every = 'x'", "x = 0"), "parameters only"},
      {event("at = [1, -2]", "x = 0"), "cannot be at -2"},
      {event("at = []", "x = 0"), "lists 0 times"},
      {event("when = 'x == 1'", "x = 0"), "an equality"},
      {event("when = 'mod(t, 24) <= 0'", "x = 0"), "m.toml:8: mod is at the end of its range"},
      {event("when = 'x - 1'", "x = 0"), "is an inequality"},
      {event("when = 'p > 1'", "x = 0"), "neither the state nor t"},
      {event("when = 'x > 1'\nevery = 1", "x = 0"), "one of 'when', 'every' and 'at'"},
      {"[events]\nevery = 1\n", "double brackets"},
      {many, "the limit is 64"}};
  for (const auto& [events, message] : faults) {
    EXPECT_THAT(refusal("simulate", flow("x = 1", "x = '-x'", "[parameters]\np = 1\n" + events)),
                HasSubstr(message));
  }
  EXPECT_THAT(refusal("simulate", "harvest", "--vary T=0:1:5"), HasSubstr("must be positive"));
  EXPECT_THAT(refusal("equilibria", "harvest"), HasSubstr("timed events"));
  EXPECT_THAT(refusal("exact", "harvest"), HasSubstr("without events"));
}

} // namespace
} // namespace shoal::test
