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

} // namespace
} // namespace shoal::test
