#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

using testing::ElementsAre;

constexpr double turn = 2 * std::numbers::pi;

std::string adler(const std::string& rest = "") {
  return flow("th = 0", "th = 'w - sin(th)'", "[parameters]\nw = 1.25\n" + rest);
}

TEST(Angles, AdlersPhaseSlipsAtItsKnownRate) {
  const Interpreted run("orbit", adler(), "--vary w=-1.25,0.5,1.25 --samples 1");
  EXPECT_THAT(run["rotation"], near({-0.75 / turn, 0, 0.75 / turn}, 1e-6));
  EXPECT_THAT(run["period"], ElementsAre(1, 0, 1));
  const Interpreted given("lyapunov", adler(), "--time 500");
  EXPECT_THAT(given.names("regime"), ElementsAre("periodic"));
  EXPECT_NEAR(given["rotation"][0], 0.75 / turn, given["rotation_error"][0]);
}

TEST(Angles, ADrivenPendulumHasItsPeriodsWithTheDriveAsATimeOrAPhase) {
  const std::string phased =
      flow("th = 0; om = 0; ph = 0", "th = 'om'; om = '-om/q - sin(th) + g*cos(ph)'; ph = 'w'",
           "[parameters]\nq = 2\ng = 1\nw = '2/3'");
  for (const std::string& model : {std::string("pendulum"), phased}) {
    const std::string flags = "--set q=3.9 --set th=0 --vary g=0.94,1";
    const Interpreted run("orbit", model, flags + " --strobe 2*pi/w --samples 4");
    EXPECT_THAT(run["period"], ElementsAre(1, 2));
    EXPECT_NEAR(std::abs(run["rotation"][0]), 2.0 / 3 / turn, 1e-6);
    // Complex multipliers share the damping.
    EXPECT_NEAR(Interpreted("lyapunov", model, flags)["exponents"][model == phased ? 1 : 0],
                -0.5 / 3.9, 1e-4);
  }
}

TEST(Angles, TheSwingEquationHasTwoAttractorsOnItsCylinder) {
  for (const char* flags : {"", "--time 200 --dt 0.05"}) {
    const Interpreted run("basins", "swing.toml",
                          fmt::format("--vary th=-pi:pi:6 --vary om=-12:12:5 {}", flags));
    EXPECT_THAT(run.names("attractor_regime"), ElementsAre("fixed_point", "periodic")) << flags;
    EXPECT_NEAR(run["attractor_state"][0], std::asin(0.25), 1e-4);
    EXPECT_NEAR(run["attractor_share"][0] + run["attractor_share"][1], 1, 1e-12);
  }
}

TEST(Angles, AnAttractorOnTheSeamIsOne) {
  const Interpreted run("basins", flow("th = 0", "th = 'sin(th)'"), "--vary th=-8,-1,1,20");
  EXPECT_THAT(run["attractor_state"], near({turn / 2}, 1e-9));
  const Interpreted roots("equilibria", flow("th = 0", "th = 'sin(th)'"), "--roots 2");
  EXPECT_THAT(roots["equilibrium"], near({0, turn / 2}, 1e-9));
  EXPECT_THAT(roots["roots"], ElementsAre(2));
  EXPECT_THAT(
      Interpreted("equilibria", flow("th = 0", "th = 'sin(th)'"), "--within th=-7:7")["roots"],
      ElementsAre(5));
}

TEST(Angles, TwoPhasesMakeATorusUntilTheyLock) {
  const Interpreted run("lyapunov", "two-phases.toml");
  EXPECT_THAT(run.names("regime"), ElementsAre("quasiperiodic"));
  EXPECT_NEAR(run["rotation"][0] - run["rotation"][1], std::sqrt(1.25) / turn,
              2 * run["rotation_error"][0]);
  const Interpreted locked("orbit",
                           flow("a = 0; b = 1", "a = '100.5 + sin(b - a)'; b = '100 + sin(a - b)'"),
                           "--samples 2");
  EXPECT_THAT(locked["period_time"], near({turn / 100.25}, 1e-7));
}

TEST(Angles, PendulumsOnASpringGoRoundOnlyTogether) {
  const std::string pair =
      flow("a = 0; b = 0.3", "a = '1.25 - sin(a) + 5*(b - a)'; b = '1.25 - sin(b) + 5*(a - b)'");
  for (const char* angles : {"", "[angles]\na = '2*pi'\nb = '2*pi'"}) {
    EXPECT_THAT(Interpreted("lyapunov", pair + angles)["rotation"],
                near({0.75 / turn, 0.75 / turn}, 1e-6));
  }
}

TEST(Angles, TheCircleMapLocksInItsTongues) {
  const std::string wrapped = "[parameters]\nW = 0\nK = 0.5\n[state]\nx = 0.1\n[map]\nx = 'mod(x + "
                              "W - K/(2*pi)*sin(2*pi*x), 1)'\n";
  for (const std::string& model : {std::string("circle-map"), wrapped}) {
    // The tongues of 0 and 1 reach to K/(2 pi).
    const Interpreted run("orbit", model, "--set K=0.5 --vary W=0.07,0.5,0.93 --samples 2");
    EXPECT_THAT(run["rotation"], ElementsAre(0, 0.5, 1));
    EXPECT_THAT(run["period"], ElementsAre(0, 2, 0));
    const Interpreted free("lyapunov", model, "--set K=0 --set W=sqrt(2)-1");
    EXPECT_NEAR(free["rotation"][0], std::sqrt(2) - 1, 1e-12);
  }
}

TEST(Angles, AJunctionHasShapiroSteps) {
  // Without inertia and at a fast drive, step 1 spans w +- J_1(g/w), and J_1(1) = 0.44.
  const std::string junction =
      flow("th = 0", "th = 'I - sin(th) + 10*cos(10*t)'", "[parameters]\nI = 0");
  EXPECT_THAT(Interpreted("lyapunov", junction, "--vary I=9.7,10,10.3")["rotation"],
              near({10 / turn, 10 / turn, 10 / turn}, 1e-12));
}

TEST(Angles, AModInAResetDoesNotHideTheTurns) {
  const std::string kicked = flow("p = 0", "p = 1", event("every = 1", "p = 'mod(p + 0.5, 2*pi)'"));
  const Interpreted run("lyapunov", kicked, "--time 1000");
  EXPECT_NEAR(run["rotation"][0], 1.5 / turn, run["rotation_error"][0]);
}

TEST(Angles, ASectionInAnAngleIsMetInEveryTurn) {
  const Interpreted run("orbit", adler(), "--section th - 1 --samples 3");
  EXPECT_THAT(run["section"], near({1, 1, 1}, 1e-9));
  EXPECT_NEAR(run["section_time"][1] - run["section_time"][0], turn / 0.75, 1e-5);
}

TEST(Angles, TheStateKeepsItsTurnsAndItsDigits) {
  const std::string rotor = flow("th = 0; x = 0", "th = 1000; x = 'cos(th)'");
  // 1.6e6 turns, in steps at which the rule integrates a cosine exactly over each turn.
  const std::vector<double> end =
      Computed("simulate", rotor, "--dt 2*pi/3000 --at 3200*pi")["state"];
  EXPECT_NEAR(end[0], 3.2e6 * std::numbers::pi, 2e-8);
  const std::vector<double> far =
      Interpreted("simulate", adler(), "--vary th=0,2e6*pi --at 100")["state"];
  EXPECT_NEAR(far[1] - far[0], 1e6 * turn, 1e-7);
  EXPECT_NEAR(Interpreted("passage", adler(), "--until th >= 20*pi")["mean_time"][0],
              10 * turn / 0.75, 1e-3);
}

TEST(Angles, ADeclaredOneNeedNotEnterTheEquations) {
  const std::string polar =
      flow("r = 0.5; th = 0", "r = 'r*(1 - r^2)'; th = '3 - r^2'", "[angles]\nth = '2*pi'");
  const Interpreted run("orbit", polar, "--observe th --samples 2");
  EXPECT_THAT(run["period_time"], near({turn / 2}, 1e-6));
  EXPECT_TRUE(std::isnan(run["rotation"][0]));
}

TEST(Angles, WhatIsNoAngleIsNotTakenForOne) {
  for (const char* drift : {"sin(x) - x/9", "sin(x) + sin(sqrt(2)*x)", "sin(x^2)"}) {
    EXPECT_THAT(
        Interpreted("lyapunov", flow("x = 1", fmt::format("x = '{}'", drift))).result().datasets(),
        testing::Not(testing::Contains("rotation")))
        << drift;
  }
  EXPECT_THAT(refusal("orbit", adler("[angles]\nth = 5")),
              HasSubstr("m.toml:8: the model changes when 'th' goes round"));
  EXPECT_THAT(refusal("orbit", adler("[angles]\nth = 0")), HasSubstr("must be positive"));
  EXPECT_THAT(refusal("orbit", adler("[angles]\nphi = 1")), HasSubstr("'phi' is not in [state]"));
}

} // namespace
} // namespace shoal::test
