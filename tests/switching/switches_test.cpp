#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>
#include <random>

namespace shoal::test {
namespace {

using std::numbers::pi;
using testing::Each;
using testing::ElementsAre;

TEST(Switches, APulseIsMetAtAnyTimeAndOfAnyWidth) {
  for (const char* method : {"adaptive", "dop853", "rk4 --dt 0.13", "heun --dt 0.004"}) {
    const Interpreted run(
        "simulate", "pulse.toml",
        fmt::format("--vary t0=0:9:10 --vary w=0.05,1e-9 --at 10 --method {}", method));
    const std::vector<double> u = run["state"];
    for (int k = 0; k < 20; ++k) {
      const double exact =
          std::exp(-10) + 20 * std::exp(int{k / 2} - 10) * std::expm1(k % 2 == 0 ? 0.05 : 1e-9);
      EXPECT_NEAR(u[k], exact, 5e-5 * exact) << method << " " << k;
    }
  }
}

TEST(Switches, NoBriefPulseInTimeIsSteppedOver) {
  const std::vector<std::pair<std::string, double>> areas{
      {"mod(t, 7) < 1e-6", 15e-6},
      {"sin(t) > 1 - 1e-9", 16 * 2 * std::acos(1 - 1e-9)},
      {"(t - 61.3)^2 < 1e-12", 2e-6},
      {"abs(t - 13) < 1e-7", 2e-7},
      {"exp(-1e8*(t - 40)^2) > 0.5", 2e-4 * std::sqrt(std::log(2))},
      {"heav(1e-5 - abs(t/9 - round(t/9)))", 23 * 9e-5},
      {"cos(t) >= 1", 0}};
  for (const auto& [pulse, area] : areas) {
    EXPECT_NEAR(
        Interpreted("simulate", flow("x = 0", "x = '" + pulse + "'"), "--at 100")["state"][0], area,
        area > 0 ? 1e-6 * area : 4e-6) // cos(t) rounds to 1 around its crests.
        << pulse;
  }
}

TEST(Switches, NearThresholdsStayApartInAnyUnits) {
  for (const auto& [from, to] : {std::pair{86400.0, 86400.001},
                                 {1e-15, 3e-15},
                                 {1e9, 1e9 + 1},
                                 {1e-30, 2e-30},
                                 {1.0, 1 + 1e-9}}) {
    for (const char* clock : {"t", "x"}) {
      const std::string model = flow(
          "x = 0; q = 0", fmt::format("x = 1; q = '{0} > {1} and {0} < {2}'", clock, from, to));
      EXPECT_NEAR(Interpreted("simulate", model, fmt::format("--at {}", 2 * to))["state"][1],
                  to - from, 1e-5 * (to - from))
          << clock << " from " << from;
    }
  }
}

TEST(Switches, APredatorOfTheCommonerPreyKeepsThemEqual) {
  // Each is eaten for half of the time, so that 1 - a = 1/2.
  for (const char* test : {"{0} >= max(a, b)", "{0} == max(a, b)", "not min(a, b) == {0}",
                           "min(a, b) < {0}", "not {0} < max(a, b)"}) {
    const auto drift = [&](const char* prey) {
      return fmt::format("{0} = '{0}*(1 - {0} - ({1}))'", prey,
                         fmt::format(fmt::runtime(test), prey));
    };
    EXPECT_THAT(Interpreted("simulate", flow("a = 1; b = 0.6", drift("a") + ";" + drift("b")),
                            "--at 50")["state"],
                near({0.5, 0.5}, 1e-6))
        << test;
  }
}

TEST(Switches, AGuardIsResolvedThoughTheStateIsLinearInTime) {
  const Interpreted run("simulate", flow("p = 0; x = 0", "p = 1; x = 'sin(p) > 0.99999'"),
                        "--at 1000");
  EXPECT_NEAR(run["state"][1], 159 * 2 * std::acos(0.99999), 1e-7);
}

TEST(Switches, AMassSticksWhereFrictionExceedsTheSpring) {
  // Each swing is half an ellipse around -+F/k.
  const double first = std::hypot(1 + 0.5 / 0.3, 2 / std::sqrt(0.3)) - 0.5 / 0.3;
  for (const char* flags : {"", "--dt 0.01", "--method dop853"}) {
    const Interpreted run("simulate", "dry-friction.toml", fmt::format("--at 100,1000 {}", flags));
    const double rest = 2 * 0.5 / 0.3 - first;
    EXPECT_THAT(run["state"], near({rest, 0, rest, 0}, 1e-5)) << flags;
    EXPECT_EQ(run["state"][3], 0);
    const Interpreted spectrum("lyapunov", "dry-friction.toml", flags);
    EXPECT_THAT(spectrum.names("regime"), ElementsAre("fixed_point"));
    EXPECT_THAT(spectrum["exponents"], ElementsAre(0, -INFINITY));
  }
}

TEST(Switches, ASlidingStateLeavesWhenOneSideStopsPushing) {
  // x' = t/4 - sign(x) holds x at 0 until t = 4.
  const std::string relay = flow("x = 1", "x = 't/4 - (x > 0) + (0 > x)'");
  EXPECT_THAT(Interpreted("simulate", relay, "--at 3,6")["state"], near({0, 0.5}, 1e-9));
  // The same on a step of a staircase.
  const std::string stairs = flow("x = 0.5", "x = '2.5 + (t > 9) - floor(x)'");
  EXPECT_THAT(Interpreted("simulate", stairs, "--at 8,10,20")["state"], near({3, 3.5, 4}, 1e-9));
}

TEST(Switches, AStateSlidesRoundACurvedSurface) {
  const std::string ring =
      flow("x = 0.2; y = 0", "x = '-y - x*sign(x^2 + y^2 - 1)'; y = 'x - y*sign(x^2 + y^2 - 1)'");
  EXPECT_THAT(Interpreted("simulate", ring, "--at 50")["state"],
              near({std::cos(50), std::sin(50)}, 1e-4));
  EXPECT_NEAR(Interpreted("orbit", ring)["period_time"][0], 2 * pi, 1e-5);
}

TEST(Switches, TwoBlocksStickToEachOtherAndToTheGround) {
  // The upper block catches up at t = 0.4, and the pair stops when friction has taken its momentum.
  const std::string blocks =
      flow("u = 1; v = 2", "u = '-sign(u - v)'; v = 'sign(u - v) - 0.5*sign(v)'");
  EXPECT_THAT(Interpreted("simulate", blocks, "--at 2,20")["state"], near({1, 1, 0, 0}, 1e-9));
}

TEST(Switches, FrictionMayBeWrittenInAnyUsualWay) {
  for (const char* sign : {"v/abs(v)", "if(v == 0, 0, abs(v)/v)", "(2*heav(v) - 1)"}) {
    // Each half swing ends 0.5 nearer to the origin.
    const std::string mass =
        flow("x = 2.2; v = 0", fmt::format("x = 'v'; v = '-x - 0.25*{}'", sign));
    EXPECT_THAT(Interpreted("simulate", mass, "--at 100")["state"], near({0.2, 0}, 1e-5)) << sign;
  }
  // Karnopp's band holds the mass on its belt from x = 0 to 1, and it then swings back round 1/2.
  const std::string belt =
      flow("x = 0; v = 0.2",
           "x = 'v'; v = 'if(abs(v - 0.2) < 1e-6 and abs(x) < 1, 0, -x - 0.5*sign(v - 0.2))'");
  EXPECT_THAT(Interpreted("orbit", belt, "--samples 4")["period_time"],
              near({5 + pi + 2 * std::atan(0.4)}, 1e-4));
}

TEST(Switches, AConstantHarvestEndsAtZeroForGood) {
  EXPECT_EQ(Interpreted("simulate", flow("n = 0.1", "n = 'n*(1 - n) - 0.3*(n > 0)'"),
                        "--at 2000")["state"][0],
            0);
}

TEST(Switches, ABranchIsNotEvaluatedBeyondItsSurface) {
  // A ball on Hertz's spring leaves with the speed with which it came.
  const std::string hertz = flow("x = -1; v = 1", "x = 'v'; v = '-50*max(x, 0)^1.5'");
  EXPECT_NEAR(Interpreted("simulate", hertz, "--at 5 --tolerance 1e-9")["state"][1], -1, 1e-6);
  EXPECT_THAT(Interpreted("lyapunov", hertz, "--transient 0 --time 50").names("status"),
              ElementsAre("ok"));
}

TEST(Switches, FixedStepsKeepTheirOrderAcrossJumps) {
  const std::string relay = flow("x = 1; v = 0", "x = 'v'; v = '-x - sign(x)'");
  // x + 1 is a cosine of amplitude 2 until x = 0, which takes a quarter of the period 4 pi/3.
  const auto error = [&](int steps) {
    return std::abs(
        Interpreted("simulate", relay, fmt::format("--dt 4*pi/3/{} --at 4*pi", steps))["state"][1]);
  };
  EXPECT_GT(error(85) / error(341), std::pow(341.0 / 85, 3.5));
}

TEST(Switches, ExponentsAreThoseOfTheSteepSmoothLimit) {
  const Interpreted run("lyapunov", "stick-slip.toml");
  EXPECT_THAT(run.names("regime"), ElementsAre("periodic"));
  EXPECT_NEAR(run["exponents"][0], -0.037, 5e-4);
  // A relay that is crossed, in a cycle with two finite exponents.
  const auto relay = [](const std::string& step) {
    return Interpreted(
        "lyapunov",
        flow("x = 0.1; v = 0", "x = 'v'; v = '-x - 0.1*v + 2*cos(1.7*t) - 0.3*" + step + "'"),
        "--tolerance 1e-9")["exponents"];
  };
  EXPECT_THAT(relay("sign(v)"), near(relay("tanh(1e4*v)"), 2e-4));
}

TEST(Switches, AVirtualEquilibriumIsNotTakenForAnAttractor) {
  // Each side heads for a point on the other, and the state stops between them.
  const Interpreted run("orbit", flow("x = 0", "x = 'if(x < 1, 1.001, 0) - x'"));
  EXPECT_THAT(run["highest"], near({1}, 1e-12));
}

TEST(Switches, TheAreaUnderRandomStaircasesIsExact) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit(0.1, 3);
  for (int trial = 0; trial < 20; ++trial) {
    const double speed = unit(random);
    const double end = 10 * unit(random);
    const double whole = std::floor(speed * end);
    const Interpreted run(
        "simulate",
        flow("p = 0; a = 0; b = 0",
             fmt::format("p = {0}; a = 'floor(p)'; b = 'ceil({0}*t) - 1'", speed)),
        fmt::format("--at {}", end));
    const double area = whole * (whole - 1) / 2 / speed + whole * (end - whole / speed);
    EXPECT_THAT(run["state"], near({speed * end, area, area}, 1e-9)) << speed;
  }
}

TEST(Switches, StepsThatCannotLocateThemAreWarnedOf) {
  EXPECT_THAT(Interpreted("simulate", "dry-friction.toml", "--method euler").warnings,
              HasSubstr("exponents lack the jumps"));
  EXPECT_THAT(Interpreted("simulate", flow("x = 1", "x = '-sign(x)'", "[noise]\nx = 1")).warnings,
              HasSubstr("order falls to one"));
  std::string many = "0";
  for (int k = 0; k < 65; ++k) {
    many += fmt::format(" + (x > {})", k);
  }
  EXPECT_THAT(Interpreted("simulate", flow("x = -1", "x = '" + many + "'")).warnings,
              HasSubstr("limit of 64"));
  EXPECT_EQ(Interpreted("simulate", "dry-friction.toml", "--dt 0.01").warnings, "");
}

TEST(Singularities, AGateHasItsLimitWhereItsRateIsZeroOverZero) {
  const double closing = 125 * std::exp(-0.125);
  EXPECT_NEAR(Interpreted("equilibria", "gate.toml")["equilibrium"][0], 100 / (100 + closing),
              1e-12);
}

TEST(Singularities, ValueAndSlopeAreRightAtAndNearZeroInEveryForm) {
  // Each is 1 + z/2 + z^2/12 + ... in z = (x + 40)/10, or for the last, 1 + z/2 + z^2/6 + ...
  for (const char* form :
       {"0.1*(x + 40)/(1 - exp(-(x + 40)/10))", "(-4 - x/10)/(exp(-0.1*x - 4) - 1)",
        "(x + a)*(1/(10 - 10*exp(-(x + b)/10)))", "-(x + a)/expm1(-(x + a)/10)/10",
        "(x + 40)/10/(1 - exp(-x/10)*exp(-4))", "(x/10 + 4)/(1 - 1/exp(x/10 + 4))",
        "a*b*(x + a)/16000/(1 - exp(-a*b*(x + a)/16000))",
        "(x + a)*(b/(1 - exp(-b*(x + a)/400)))/400",
        "((x + a)*exp((x + a)/10)*3 - (x + a)*2*exp((x + a)/10))/(exp((x + a)/10) - 1)/10",
        "(exp(x/10 + 4) - 1)/(0.1*x + 4)"}) {
    const std::string model = fmt::format(
        "[parameters]\na = 40\nb = 40\n[state]\nx = 0\ny = 0\n[map]\nx = 'x'\ny = '{}'\n", form);
    const std::vector<double> states =
        Interpreted("simulate", model, "--vary x=-40,-40+1e-9 --at 1")["state"];
    EXPECT_NEAR(states[1], 1, 1e-14) << form;
    EXPECT_NEAR(states[3], 1 + 5e-11, 1e-14) << form;
    const std::string rest =
        flow("x = -40", fmt::format("x = '1 - {}'", form), "[parameters]\na = 40\nb = 40");
    EXPECT_NEAR(Interpreted("lyapunov", rest)["exponents"][0], -0.05, 1e-12) << form;
  }
}

TEST(Singularities, ASwitchWithAMultipleZeroActsAsASimpleOne) {
  const double rest = 3 * 0.5 / 0.3 - std::hypot(1 + 0.5 / 0.3, 2 / std::sqrt(0.3));
  for (const char* v : {"v^3", "2*v^5/3", "v*v*v", "v*abs(v)", "v^2*v"}) {
    const std::string block =
        flow("x = 1; v = 2", fmt::format("x = 'v'; v = '-0.3*x - 0.5*sign({})'", v));
    EXPECT_THAT(Interpreted("simulate", block, "--at 100")["state"], near({rest, 0}, 1e-5)) << v;
    // v = -sin(t) rises through zero at pi, 3 pi, ...
    const std::string counter = flow("x = 1; v = 0; n = 0", "x = 'v'; v = '-x'; n = 0") +
                                fmt::format("[[events]]\nwhen = '{} > 0'\nset.n = 'n + 1'\n", v);
    EXPECT_EQ(Interpreted("simulate", counter, "--at 1000")["state"][2], 159) << v;
  }
}

TEST(Singularities, AProductOfPowersKeepsItsSign) {
  const std::vector<std::pair<std::string, int>> powers{
      {"x", 1}, {"x^2", 2}, {"x^3", 3}, {"abs(x)", 0}};
  for (const auto& [a, i] : powers) {
    for (const auto& [b, j] : powers) {
      for (const auto& [c, k] : powers) {
        const std::string model =
            fmt::format("[state]\nx = -2\n[map]\nx = 'sign({}*{}*{})'\n", a, b, c);
        EXPECT_EQ(Interpreted("simulate", model, "--at 1")["state"][0],
                  (i + j + k) % 2 == 0 ? 1 : -1)
            << model;
      }
    }
  }
}

TEST(Singularities, PlancksLawIsZeroAtZero) {
  const std::string model = "[state]\nx = 0\n[map]\nx = 'x^3/(exp(x) - 1)'\n";
  EXPECT_THAT(Interpreted("simulate", model, "--vary x=0,1 --at 1")["state"],
              near({0, 1 / std::expm1(1)}, 1e-15));
}

TEST(Singularities, ATruePoleStays) {
  const std::string small = "[state]\nq = 0\n[map]\nq = '(q + 1e-19)/(exp(1e19*q + 2) - 1)'\n";
  EXPECT_NEAR(Interpreted("simulate", small, "--at 1")["state"][0], 1e-19 / std::expm1(2), 1e-34);
  const std::string model =
      "[parameters]\na = 1\nb = 2\n[state]\nx = 0\n[map]\nx = '(x + a)/(exp(x + b) - 1)'\n";
  EXPECT_NEAR(Interpreted("simulate", model, "--at 1")["state"][0], 1 / std::expm1(2), 1e-15);
}

TEST(Functions, AModelsOwnDefinitionOfANewerOneCounts) {
  const std::string model = "[parameters]\nround = 3\n[state]\nx = 1\n[functions]\n'erf(u)' = 'u + "
                            "round'\n[map]\nx = 'erf(x)'\n";
  EXPECT_THAT(Interpreted("simulate", model, "--at 1")["state"], Each(4));
}

} // namespace
} // namespace shoal::test
