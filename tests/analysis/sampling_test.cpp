#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

using testing::Not;

/// Its period is 2 pi/w without damping.
std::string ringing(const std::string& rest = "") {
  return flow("x = 1; v = 0", "x = 'v'; v = '-w^2*x - c*v'", "[parameters]\nw = 1\nc = 0\n" + rest);
}

double cycle_time_of(const Computed& run) {
  return std::stod(run.result().attribute("cycle_time"));
}

bool holds_all_times(const Computed& fine, const Computed& coarse) {
  return std::ranges::includes(fine["time"], coarse["time"]);
}

TEST(Sampling, TheDefaultResolvesTheFastestCornerAndKeepsItsTimes) {
  const std::string model = ringing("[noise]\nv = '0.01'");
  const std::string flags = "--vary w=1:6:10 --paths 2 --bins 2 --time 30 --dt 0.005";
  const Interpreted fine("ensemble", model, flags);
  EXPECT_NEAR(cycle_time_of(fine), 2 * std::numbers::pi / 6, 0.02);
  EXPECT_EQ(fine["time"].size(), 401); // 12 * 0.3/1.047 = 3.4
  EXPECT_THAT(fine.warnings, Not(HasSubstr("alias")));
  const Interpreted coarse("ensemble", model, flags + " --samples 101");
  EXPECT_TRUE(holds_all_times(fine, coarse));
  EXPECT_THAT(coarse.warnings,
              testing::ContainsRegex("alias a cycle of period 1.0[45].*--samples 34[0-9] "));
}

TEST(Sampling, ADampedOscillationCountsWhileItLastsOrNoiseKeepsItUp) {
  const std::string flags = "--set c=0.2 --time 100 --samples 21 ";
  EXPECT_NEAR(cycle_time_of(Interpreted("simulate", ringing(), flags)),
              2 * std::numbers::pi / std::sqrt(0.99), 0.1);
  EXPECT_EQ(Interpreted("simulate", ringing(), flags + "--transient 300").warnings, "");
  EXPECT_THAT(Interpreted("simulate", ringing("[noise]\nv = '1'"),
                          flags + "--set x=0 --transient 300 --dt 0.1")
                  .warnings,
              HasSubstr("alias"));
  EXPECT_EQ(Interpreted("simulate", ringing(), "--set c=3 --samples 5").warnings, "");
}

TEST(Sampling, ForcingAndSpikesCountButAStrobeIsNoMistake) {
  const std::string forced = flow("x = 0", "x = '-x + sin(2*pi*t)'");
  EXPECT_THAT(Interpreted("simulate", forced, "--time 20 --samples 31").warnings,
              HasSubstr("period 1."));
  EXPECT_EQ(Interpreted("simulate", forced, "--time 20 --samples 21").warnings, "");
  // v = 2 (1 - exp(-t)) reaches 1 at ln 2.
  const Interpreted neuron("simulate",
                           flow("v = 0", "v = '2 - v'", event("when = 'v >= 1'", "v = 0")),
                           "--time 20 --samples 11");
  EXPECT_NEAR(cycle_time_of(neuron), std::numbers::ln2, 0.01);
}

TEST(Sampling, ASingleTrajectoryIsSmoothOverALongTime) {
  const Interpreted run("simulate", ringing(), "--time 3000 --tolerance 1e-3");
  EXPECT_EQ(run["time"].size(), 30'001); // 48 * 0.3/6.28 = 2.3
}

TEST(Sampling, AStiffOrExplodingModelHasNoCycle) {
  for (const char* equation : {"x = '-1e9*(x - 1)'", "x = 'x^2'", "x = '-sign(x)'"}) {
    EXPECT_EQ(cycle_time_of(
                  Interpreted("simulate", flow("x = 2", equation), "--samples 5 --max-steps 1000")),
              0)
        << equation;
  }
}

TEST(Sampling, ARingingThatStartsLateCounts) {
  const auto period = [](const std::string& push, const std::string& rest = "") {
    return cycle_time_of(Interpreted(
        "simulate", flow("x = 0; y = 0", "x = 'y'; y = '-0.5*y - (20*pi)^2*x" + push + "'", rest),
        "--time 1000 --samples 3 --max-steps 100"));
  };
  for (const char* push :
       {"+ 100*(t > 10)", "+ 100*(t > 10 and t < 11)", "+ (abs(t - 700) < 0.01)"}) {
    EXPECT_NEAR(period(push), 0.1, 1e-3) << push;
  }
  EXPECT_NEAR(period("", event("at = [10]", "y = 'y + 1'")), 0.1, 1e-3);
  EXPECT_NEAR(period("", event("every = 300", "y = 'y + 1'")), 0.1, 1e-3);
}

/// It rests while mu < 0, and then goes round a circle in a time of 0.01.
std::string fast_hopf(const std::string& mu, const std::string& state = "",
                      const std::string& equation = "") {
  return flow("x = 0.1; y = 0" + state,
              fmt::format("x = '200*(({0} - x^2 - y^2)*x - pi*y) + 1e-3';"
                          "y = '200*(({0} - x^2 - y^2)*y + pi*x)'{1}",
                          mu, equation),
              "[parameters]\na = 0");
}

TEST(Sampling, ACycleCountsThatBeginsAfterAStiffRest) {
  const std::string flags = "--transient 100 --time 400 --samples 3 --max-steps 100";
  for (const std::string& model : {fast_hopf("2*(t > 50) - 1"), fast_hopf("t/200 - 2"),
                                   fast_hopf("mu", "; mu = -2", "; mu = 0.005")}) {
    EXPECT_NEAR(cycle_time_of(Interpreted("simulate", model, flags)), 0.01, 1e-4) << model;
  }
}

TEST(Sampling, ASlowRampRingsNoDampedOscillator) {
  const std::string model = flow("x = 0; y = 0", "x = 'y'; y = '-200*y - 4e5*(x - t)'");
  EXPECT_EQ(cycle_time_of(Interpreted("simulate", model,
                                      "--transient 100 --time 400 --samples 3 --max-steps 100")),
            0);
}

TEST(Sampling, ACycleCountsThatOnlyInnerCellsHave) {
  const Interpreted run("simulate", fast_hopf("1 - 50*(a - 1)^2/(1 + 20*(a - 1)^2)"),
                        "--vary a=0:4:21 --transient 9 --time 40 --samples 3 --max-steps 100");
  EXPECT_NEAR(cycle_time_of(run), 0.01, 1e-4);
}

TEST(Sampling, ADriftThatOutlastsThePilotBringsAWarningIfItCanOscillate) {
  const std::string flags = "--vary a=0:1:17 --transient 100 --time 400 --max-steps 100";
  EXPECT_THAT(
      Interpreted("simulate", fast_hopf("mu", "; mu = -2", "; mu = '0.005*(1 - mu)'"), flags)
          .warnings,
      HasSubstr("can oscillate with a period near 0.01."));
}

TEST(Sampling, TooFewStepsForASpectrumAskForALongerTime) {
  EXPECT_THAT(refusal("simulate", "logistic-map", "--spectrum --time 6"),
              HasSubstr("Give a --time of 7"));
  EXPECT_THAT(refusal("simulate", "logistic-map", "--spectrum --time 7 --samples 4"),
              HasSubstr("Give --samples"));
  EXPECT_EQ(Interpreted("simulate", "logistic-map", "--spectrum --time 7")["time"].size(), 8);
}

TEST(Sampling, AMapsStrideHidesNoPeriodOfTwo) {
  EXPECT_EQ(Interpreted("simulate", "logistic-map", "--set r=3.2 --time 20000")["time"].size(),
            20'001);
  // A stride of 102 becomes one of 51, where every iterate would be too many.
  const Interpreted run("simulate", "logistic-map", "--set r=3.2 --time 1020000");
  const std::vector<double> x = run["state"];
  EXPECT_EQ(run["time"][1], 51);
  EXPECT_NEAR(x.back() + x[x.size() - 2], 4.2 / 3.2, 1e-9); // The two points add up to 1 + 1/r.
}

TEST(DeterministicPath, IsTheLogisticCurveInEachCell) {
  const std::string model =
      flow("x = 0.1", "x = 'r*x*(1 - x)'", "[parameters]\nr = 1\n[noise]\nx = '0.01'");
  const std::string flags = "--vary r=1,2 --transient 1 --time 4 --samples 9 --paths 3";
  const Interpreted run("simulate", model, flags);
  std::vector<double> expected;
  for (const double r : {1, 2}) {
    for (const double t : run["time"]) {
      expected.push_back(1 / (1 + 9 * std::exp(-r * t)));
    }
  }
  EXPECT_THAT(run["deterministic"], near(expected, 1e-8));
  EXPECT_EQ(Interpreted("ensemble", model, flags + " --tile 1")["deterministic"],
            run["deterministic"]);
  for (const char* other : {"--no-noise", "--vary r=1:2:65"}) {
    EXPECT_THAT(Interpreted("simulate", model, std::string("--at 1 ") + other).result().datasets(),
                Not(testing::Contains("deterministic")));
  }
}

TEST(DeterministicPath, MeetsPulsesAndBoundsAndEndsWhereItFails) {
  const auto path = [](const std::string& equation, const std::string& rest = "") {
    return Interpreted("simulate", flow("x = 1", equation, "[noise]\nx = '1e-3'\n" + rest),
                       "--at 0,0.5,20")["deterministic"];
  };
  EXPECT_THAT(path("x = '50*heav(t - 7)*heav(7.02 - t)'"), near({1, 1, 2}, 1e-6));
  EXPECT_THAT(path("x = 't - 2'", "[bounds]\nx = { lower = 0, rule = 'reflect' }"),
              near({1, 0.125, 162}, 1e-6));
  EXPECT_THAT(path("x = 't - 2'", "[bounds]\nx = { lower = 0, rule = 'absorb' }"),
              near({1, 0.125, 0}, 1e-6));
  EXPECT_THAT(path("x = 'x^2'"),
              testing::ElementsAre(1, testing::DoubleNear(2, 1e-7), testing::IsNan()));
}

TEST(DeterministicPath, PassesASwitchThatActsOnZero) {
  const auto last = [](const std::string& input) {
    return Interpreted(
               "simulate",
               flow("s = 0; c = 0", "s = 0; c = '-0.1*c + " + input + "'", "[noise]\nc = '0.1'"),
               "--at 100 --dt 0.1")["deterministic"]
        .back();
  };
  EXPECT_NEAR(last("5*(t > 10)"), 50 * (1 - std::exp(-9.0)), 1e-7);
  EXPECT_NEAR(last("5*(t > 0)"), 50 * (1 - std::exp(-10.0)), 1e-7);
  EXPECT_NEAR(last("max(t - 10, 0)"), 800 + 100 * std::exp(-9.0), 1e-6);
  EXPECT_NEAR(last("max(t - 10, 0)^2"), 65'000 - 2000 * std::exp(-9.0), 1e-4);
  EXPECT_NEAR(last("1e-20 + 1e12*(t > 10)"), 1e13 * (1 - std::exp(-9.0)), 1e4);
  EXPECT_TRUE(std::isnan(last("1/(t - 10.05)^2")));
}

} // namespace
} // namespace shoal::test
