// Switches and events that lie on a variable's bound.
#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

using std::numbers::pi;
using testing::ElementsAre;

const std::vector<std::string> tight_steppers{"--method adaptive --tolerance 1e-9",
                                              "--method dop853 --tolerance 1e-9", "--dt 0.013"};
const std::string absorbing = "[bounds]\nN = { lower = 0, rule = 'absorb' }\n";
const std::string tank = "[bounds]\nV = { lower = 0, upper = 1, rule = 'reflect' }\n";

/// From 1/2 to 0 under N' = N (1 - N) - 0.4 = -(N - 1/2)^2 - 0.15.
const double lifetime = std::atan(0.5 / std::sqrt(0.15)) / std::sqrt(0.15);

TEST(SwitchesOnBounds, AClockStopsAtExtinction) {
  for (const char* alive : {"N > 0", "sign(N)", "not N <= 0", "N > least"}) {
    const std::string model =
        flow("N = 0.5; age = 0", fmt::format("N = 'N*(1 - N) - 0.4'; age = '{}'", alive),
             absorbing + "[parameters]\nleast = 0");
    for (const std::string& stepper : tight_steppers) {
      EXPECT_THAT(Interpreted("simulate", model, "--at 1000 " + stepper)["state"],
                  near({0, lifetime}, 1e-6))
          << alive << stepper;
    }
  }
}

TEST(SwitchesOnBounds, AnEventRestocksAtExtinction) {
  for (const char* when : {"when = 'N <= 0'", "when = 'N < 0'", "when = 'N <= 0 and t > 1'"}) {
    const std::string model = flow("N = 0.5; n = 0", "N = 'N*(1 - N) - 0.4'; n = 0",
                                   absorbing + event(when, "N = 0.5, n = 'n + 1'"));
    for (const char* stepper : {"--method adaptive", "--dt 0.013", "--method euler --dt 0.01"}) {
      EXPECT_EQ(Interpreted("simulate", model, fmt::format("--at 100 {}", stepper))["state"][1],
                std::floor(100 / lifetime))
          << when << stepper;
    }
    EXPECT_EQ(Interpreted("simulate", model + "[noise]\nN = 1e-6", "--at 100")["state"][1],
              std::floor(100 / lifetime))
        << when;
  }
}

TEST(SwitchesOnBounds, ARestockedPopulationKeepsItsPhase) {
  const std::string model =
      flow("N = 0.5", "N = 'N*(1 - N) - 0.4'", absorbing + event("when = 'N <= 0'", "N = 0.5"));
  EXPECT_NEAR(Interpreted("lyapunov", model, "--transient 0 --time 1000")["exponents"][0], 0, 2e-3);
}

TEST(SwitchesOnBounds, AFullTankSpills) {
  // Each wet season brings 2, of which the tank takes 1/2 at first and then 1.
  const std::string model =
      flow("V = 0.5; spill = 0", "V = 'sin(t)'; spill = '(V >= 1)*sin(t)'", tank);
  for (const std::string& stepper : tight_steppers) {
    EXPECT_THAT(Interpreted("simulate", model, "--at 19.9*pi " + stepper)["state"],
                near({0, 10.5}, 1e-5))
        << stepper;
  }
  EXPECT_THAT(Computed("simulate", model, "--at 19.9*pi --precision single")["state"],
              near({0, 10.5}, 1e-3));
}

TEST(SwitchesOnBounds, AnEmptyTankPassesItsInflowOn) {
  const std::string model =
      flow("V = 1; out = 0", "V = '1 + 0.4*sin(t) - 1.5*(V > 0)'; out = '1.5*(V > 0)'", tank);
  for (const std::string& stepper : tight_steppers) {
    EXPECT_THAT(Interpreted("simulate", model, "--at 10*pi " + stepper)["state"],
                near({0, 1 + 10 * pi}, 1e-5))
        << stepper;
  }
}

TEST(SwitchesOnBounds, AnEventTurnsTheStateRoundOnABound) {
  // Dropped from 1, the ball is back at the top of its flight, 1/4 high, at t = 3/2.
  const std::string ball =
      flow("V = 1; u = 0", "V = 'u'; u = -2", tank + event("when = 'V <= 0'", "u = '-u/2'"));
  EXPECT_THAT(Interpreted("simulate", ball, "--at 1.5 --method adaptive")["state"],
              near({0.25, 0}, 1e-5));
  for (const auto& [full, empty] : {std::pair{"p = -1", "p = 1"}, {"p = '-p'", "p = '-p'"}}) {
    const std::string pump =
        flow("V = 0.5; p = 1", "V = 'p'; p = 0",
             tank + event("when = 'V >= 1'", full) + event("when = 'V <= 0'", empty));
    for (const std::string& stepper : tight_steppers) {
      EXPECT_THAT(Interpreted("simulate", pump, "--at 10.25 " + stepper)["state"],
                  near({0.75, 1}, 1e-9))
          << full << stepper;
    }
  }
}

TEST(SwitchesOnBounds, AnAbsorbedStateStaysThoughAnEventTurnsItsDrift) {
  const std::string model =
      flow("N = 0.5; H = 1", "N = '0.2 - H'; H = 0", absorbing + event("when = 'N <= 0'", "H = 0"));
  EXPECT_THAT(Interpreted("simulate", model, "--at 10")["state"], ElementsAre(0, 0));
  EXPECT_THAT(Interpreted("simulate", model, "--set N=0 --at 10").warnings,
              HasSubstr("is true at the start"));
}

TEST(SwitchesOnBounds, AResetEndsOnTheBoundThatItWouldPass) {
  const std::string model = flow("V = 0", "V = 1", tank + event("when = 'V >= 0.8'", "V = -0.3"));
  EXPECT_NEAR(Interpreted("simulate", model, "--at 1")["state"][0], 0.2, 1e-9);
  EXPECT_NEAR(Interpreted("simulate", model + "[noise]\nV = 1e-9", "--at 1")["state"][0], 0.2,
              0.011);
  EXPECT_NEAR(Interpreted("orbit", model)["period_time"][0], 0.8, 1e-7);
}

TEST(SwitchesOnBounds, AMapsEventsFollowItsBounds) {
  const std::string mirrored = "[state]\nV = 0.75\nc = 0\n[map]\nV = '1.5*V'\nc = 'c'\n" + tank +
                               event("every = 1", "c = 'V'");
  EXPECT_THAT(Interpreted("simulate", mirrored, "--at 1")["state"], ElementsAre(0.875, 0.875));
  const std::string restocked = "[state]\nN = 1\n[map]\nN = 'N + 1 - 5*(N > 2)'\n" + absorbing +
                                event("every = 6", "N = 'N + 1'");
  EXPECT_THAT(Interpreted("simulate", restocked, "--at 2,3,5,6,7")["state"],
              ElementsAre(3, 0, 0, 1, 2));
  EXPECT_EQ(Interpreted("orbit", restocked, "--strobe none")["period"][0], 6);
}

TEST(SwitchesOnBounds, AFollowedStateStaysOutsideAThresholdOnABound) {
  const std::string model =
      flow("V = 0", "V = 1",
           "[parameters]\ntop = 1\n[bounds]\nV = { upper = 'top', rule = 'reflect' }\n" +
               event("when = 'V >= top'", "V = 0"));
  EXPECT_THAT(Interpreted("orbit", model, "--vary top=0.01,0.1,1 --follow top:down")["period_time"],
              near({0.01, 0.1, 1}, 1e-6));
}

TEST(SwitchesOnBounds, ANoisyPathMeetsAThresholdBeforeItIsMirrored) {
  // Brownian motion that is reflected at 0 takes a mean time of 1 to reach 1.
  const std::string model =
      flow("V = 0; n = 0", "V = 0; n = 0",
           tank + "[noise]\nV = 1\n" + event("when = 'V >= 1'", "V = 0, n = 'n + 1'"));
  const Computed run("passage", model, "--paths 20000 --dt 0.01 --until n >= 1");
  EXPECT_NEAR(run["mean_time"][0], 1, 4 * run["mean_time_error"][0]);
}

TEST(SwitchesOnBounds, AFastModelNeedsNoStepForTheBoundsThatItsEventsRead) {
  // V = 2 (1 - exp(-1e6 t)) reaches 1 at t = 1e-6 ln 2.
  const std::string model = flow("V = 0; n = 0", "V = '1e6*(2 - V)'; n = 0",
                                 tank + event("when = 'V >= 1'", "V = 0, n = 'n + 1'"));
  EXPECT_EQ(Interpreted("simulate", model, "--at 1e-4")["state"][1], std::floor(100 / std::log(2)));
}

TEST(SwitchesOnBounds, OnlyTheHeldDirectionCollapses) {
  for (const std::string& model :
       {flow("V = 0.1; y = 1", "V = '1 + (V > 0.5)'; y = 'V - 2*y'", tank),
        flow("N = 0.5; y = 1", "N = -1; y = '1 + (N > 0) - 2*y'", absorbing)}) {
    EXPECT_THAT(Interpreted("lyapunov", model)["exponents"],
                ElementsAre(testing::DoubleNear(-2, 1e-7), -INFINITY));
  }
}

TEST(SwitchesOnBounds, AnEventFiresWhereASwitchStopsTheState) {
  for (const auto& [drift, when] : {std::pair{"x < 1", "x >= 1"}, {"1", "max(1 - x, 0) <= 0"}}) {
    const std::string model = flow("x = 0; n = 0", fmt::format("x = '{}'; n = 0", drift),
                                   event(fmt::format("when = '{}'", when), "x = 0, n = 'n + 1'"));
    EXPECT_THAT(Interpreted("simulate", model, "--at 10.5")["state"], near({0.5, 10}, 1e-9))
        << when;
    EXPECT_THAT(Interpreted("lyapunov", model, "--transient 0 --time 100.5")["exponents"],
                near({0, 0}, 0.02))
        << when;
  }
}

} // namespace
} // namespace shoal::test
