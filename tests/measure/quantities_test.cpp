// Expected values are closed forms, unless a comment says otherwise.
#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>
#include <random>

namespace shoal::test {
namespace {

using std::numbers::pi;
using testing::ElementsAre;

/// x = sin(w t).
const std::string sine_wave = flow("x = 0; v = 1", "x = 'w*v'; v = '-w*x'", "[parameters]\nw = 1");

std::string of(const std::vector<std::string>& quantities) {
  return " --of " + join(quantities, " --of ") + " ";
}

TEST(Measure, GivesEveryStatisticOfASineWaveByEveryMethod) {
  const std::string quantities = of({"mean(x^2)", "sd(x + 1000)", "min(x)", "max(x*v)", "final(x)",
                                     "integral(x + 1)", "count(x > 0.5)", "fraction(x > 0.5)"});
  const std::vector<double> exact{0.5, std::sqrt(0.5), -1, 0.5, std::sin(0.123), 6 * pi,
                                  3,   1.0 / 3};
  for (const auto& [flags, error] : {std::pair{"", 1e-5},
                                     {"--dt 0.01", 1e-8},
                                     {"--method heun --dt 0.001", 1e-5},
                                     {"--method dop853 --tolerance 1e-12", 1e-10}}) {
    // Neither time is a whole number of steps.
    const Interpreted run("measure", sine_wave,
                          "--transient 0.123 --time 6*pi" + quantities + flags);
    EXPECT_THAT(run["measure"], near(exact, error)) << flags;
    EXPECT_EQ(run.warnings, "") << flags;
  }
}

TEST(Measure, HasTheOrderOfRk4AlsoAcrossKinksAndJumps) {
  const double end = 2.9;
  const double rise = std::asin(0.3);
  const std::vector<std::pair<std::string, double>> cases{
      {"integral(x^2)", end / 2 - std::sin(2 * end) / 4},
      {"max(x + v)", std::sqrt(2)},
      {"fraction(x > 0.3)", (pi - 2 * rise) / end},
      {"integral(abs(v))", 2 - std::sin(end)},
      {"integral(if(x > 0.3, x, 0))", 2 * std::cos(rise)}};
  for (const auto& [quantity, exact] : cases) {
    // A crossing falls anywhere in its step, so only a bound on the error has an order.
    for (const double dt : {0.2, 0.1, 0.025}) {
      const Interpreted run("measure", sine_wave,
                            fmt::format("--time {} --dt {} --of {}", end, dt, quantity));
      EXPECT_NEAR(run["measure"][0], exact, 0.05 * std::pow(dt, 4)) << quantity << " " << dt;
    }
  }
}

TEST(Measure, FindsCrossingsThatComeAndGoWithinAStep) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 12; ++trial) {
    const double level = 1 - std::pow(10, std::uniform_real_distribution(-4.0, -1.0)(random));
    const Interpreted run(
        "measure", sine_wave,
        fmt::format(
            "--time 10*pi --of count(x > {0}) --of fraction(x >= {0}) --of count(x < {0}) {1}",
            level, trial % 2 == 0 ? "--tolerance 1e-7" : "--dt 0.06"));
    EXPECT_THAT(run["measure"], near({5, std::acos(level) / pi, 5}, 5e-5)) << level;
  }
}

TEST(Measure, ResolvesWhatChangesFasterThanTheState) {
  const Interpreted run(
      "measure", flow("x = 1", "x = '0'"),
      "--time 200*pi" + of({"mean(x*sin(20*t)^2)", "count(sin(20*t) > 0.9)", "max(t*sin(20*t)^2)",
                            "fraction(mod(t, pi) < 1)", "mean(floor(t/pi))"}));
  const double peak = 200 * pi - pi / 40;
  EXPECT_THAT(run["measure"], near({0.5, 2000, peak + 1 / (1600 * peak), 1 / pi, 99.5}, 1e-5));
}

TEST(Measure, DoesNotKeepStepWithAPeriodicQuantity) {
  for (const char* time : {"200", "1000"}) {
    EXPECT_THAT(Interpreted("measure", flow("x = 80", "x = '0'"),
                            std::string("--transient 200 --of mean(x*(1 + cos(2*pi*t))) --time ") +
                                time)["measure"],
                near({80}, 1e-3));
  }
}

TEST(Measure, IntegratesRootsAndLogarithmsUpToTheirZeros) {
  const double root = std::tgamma(0.75) / std::tgamma(1.25) / std::sqrt(pi);
  for (const char* flags : {"", "--dt 0.01"}) {
    const Interpreted run(
        "measure", sine_wave,
        std::string("--time 2*pi --of mean(sqrt(abs(x))) --of mean(log(abs(x))) ") + flags);
    EXPECT_THAT(run["measure"], near({root, -std::numbers::ln2}, 1e-5)) << flags;
    const Interpreted rising("measure", flow("x = 1e-12", "x = '1'"),
                             std::string("--time 1 --of mean(log(x)) --of max(x/(x + 1e-9)) ") +
                                 flags);
    EXPECT_THAT(rising["measure"], near({-1, 1}, 1e-5)) << flags;
  }
}

TEST(Measure, JoinsInequalitiesAndReadsOutputsAndDefinedNames) {
  const Interpreted run(
      "measure", sine_wave + "[define]\nhigh = 'x > 0'\n[outputs]\nenergy = 'x^2 + v^2'",
      "--transient 1 --time 4*pi" + of({"fraction(high and v > 0)", "fraction(high or v > 0)",
                                        "fraction(not (high or v > 0))", "count(x*v > 0)",
                                        "count(abs(x) < 0.001)", "mean(energy)", "mean(high)"}));
  EXPECT_THAT(run["measure"], near({0.25, 0.75, 0.25, 4, 4, 1, 0.5}, 1e-5));
}

TEST(Measure, AssumesNoUnitOfTimeOrSize) {
  for (const auto& [w, size] : {std::pair{1e-9, 1e-30}, {1e9, 1e30}}) {
    const Interpreted run("measure", sine_wave,
                          fmt::format("--set w={0} --set v={1} --time 4*pi/{0} --of sd(x/{1}) --of "
                                      "min(x/{1}) --of fraction(x > {1}/2)",
                                      w, size));
    EXPECT_THAT(run["measure"], near({std::sqrt(0.5), -1, 1.0 / 3}, 1e-5));
  }
}

TEST(Measure, CountsNoWobbleAboutAnEquilibriumOnTheThreshold) {
  const Interpreted run("measure", flow("N = 0.1", "N = 'N*(1 - N/3)'"),
                        "--time 5000 --vary N=0.1,5" + of({"count(N > 3)", "fraction(N > 3)"}));
  EXPECT_THAT(run["measure"], near({0, 0, 0, 1}, 1e-12));
  EXPECT_THAT(run.names("caution"), testing::Each("on_threshold"));
  EXPECT_THAT(run.warnings, HasSubstr("within the integrator's error of a threshold"));
  // A neuron at its rheobase never fires.
  EXPECT_THAT(Interpreted("measure",
                          flow("v = 0", "v = '1 - v'", event("when = 'v >= 1'", "v = 0")),
                          "--of count(v >= 1)")["measure"],
              ElementsAre(0));
}

TEST(Measure, SumsTheIteratesOfAMap) {
  const std::string halving = "[state]\nx = 1\n[map]\nx = '-x/2'";
  const Interpreted run("measure", halving,
                        "--transient 1 --time 4" +
                            of({"integral(x)", "mean(x)", "min(x)", "max(x)", "final(x)",
                                "count(x > 0)", "fraction(x == 0.25)"}));
  EXPECT_THAT(run["measure"], ElementsAre(5.0 / 32, 5.0 / 128, -0.5, 0.25, -1.0 / 32, 2, 0.25));
}

TEST(Measure, SeesBothSidesOfEveryEvent) {
  // It climbs from 0 to 1 in a time of ln 2.
  const std::string neuron = flow("v = 0", "v = '2 - v'", event("when = 'v >= 1'", "v = 0"));
  const double period = std::numbers::ln2;
  for (const char* flags : {"", "--dt 0.01"}) {
    const Interpreted run("measure", neuron,
                          "--transient 0.2 --time 7*log(2)" +
                              of({"count(v >= 1)", "count(v > 1)", "count(v < 0.5)", "max(v)",
                                  "min(v)", "mean(v)", "fraction(v > 0.5)"}) +
                              flags);
    EXPECT_THAT(run["measure"], near({7, 7, 7, 1, 0, 2 - 1 / period, std::log(1.5) / period}, 2e-6))
        << flags;
    const Interpreted timed("measure", flow("x = 0", "x = '1'", event("every = 1", "x = 0")),
                            "--transient 2 --time 3" +
                                of({"final(x)", "max(x)", "mean(x)", "count(x < 0.5)"}) + flags);
    EXPECT_THAT(timed["measure"], near({0, 1, 0.5, 3}, 1e-9)) << flags;
  }
}

TEST(Measure, GivesTheYieldThatHoldsAStockOnItsThreshold) {
  const std::string stock =
      flow("N = 0.2", "N = 'N*(1 - N) - taken'", "[define]\ntaken = 'if(N > 0.4, 2*N, 0)'");
  for (const char* flags : {"", "--dt 0.05"}) {
    const Interpreted run(
        "measure", stock,
        "--transient 10" +
            of({"mean(taken)", "final(taken)", "max(N)", "fraction(N > 0.4)", "fraction(N >= 0.4)",
                "fraction(taken > 0)", "mean(N^2 > 0.16)"}) +
            flags);
    const std::vector<double> values = run["measure"];
    EXPECT_THAT(std::vector(values.begin(), values.end() - 1),
                near({0.24, 0.24, 0.4, 0, 1, 0.3}, 1e-9))
        << flags;
    // Nothing shows that the last has the model's own threshold.
    EXPECT_EQ(run.names("caution").back(), "on_threshold");
  }
}

TEST(Measure, KeepsWithinBoundsAndCountsWholeTurns) {
  const std::string draining =
      flow("x = 1", "x = '-0.3'", "[bounds]\nx = { lower = 0, rule = 'absorb' }");
  for (const char* flags : {"--dt 0.1", ""}) {
    const Interpreted run(
        "measure", draining,
        "--time 10" + of({"min(x)", "count(x <= 0)", "fraction(x > 0)", "integral(x)"}) + flags);
    EXPECT_EQ(run["measure"][0], 0);
    EXPECT_THAT(run["measure"], near({0, 1, 1.0 / 3, 5.0 / 3}, 1e-9)) << flags;
  }
  const Interpreted rotor("measure", flow("th = 0", "th = '2'", "[angles]\nth = '2*pi'"),
                          "--time 50*pi" +
                              of({"final(th)", "mean(cos(th)^2)", "count(sin(th) < -0.5)"}));
  EXPECT_THAT(rotor["measure"], near({100 * pi, 0.5, 50}, 1e-5));
}

TEST(Measure, LeavesAReflectingBoundAtZeroAsTheForcingTurns) {
  // It rests until sin(t) = 1/2, and is greatest when that holds again.
  const std::string store =
      flow("V = 0", "V = 'sin(t) - 0.5'", "[bounds]\nV = { lower = 0, rule = 'reflect' }");
  for (const char* flags : {"", "--method dop853"}) {
    EXPECT_THAT(
        Interpreted("measure", store,
                    std::string("--time 6*pi --max-steps 1e4 --of max(V) --of count(V > 0.1) ") +
                        flags)["measure"],
        near({std::sqrt(3) - pi / 3, 3}, 1e-5))
        << flags;
  }
}

TEST(Measure, KeepsADecayAboveZeroAndFlagsALostPopulation) {
  const Interpreted run("measure", flow("C = 1", "C = '-29*C'"),
                        of({"count(C < 0)", "min(C)", "integral(sqrt(C))"}));
  EXPECT_THAT(run["measure"], ElementsAre(0, 0, testing::DoubleNear(2.0 / 29, 1e-6)));
  const Interpreted lost("measure",
                         flow("N = 1", "N = 'if(t < 50, -k, k)*N'", "[parameters]\nk = 1"),
                         "--vary k=1,14 --of final(N)");
  EXPECT_THAT(lost.names("caution"), ElementsAre("none", "underflow"));
  EXPECT_THAT(lost.warnings, HasSubstr("would have come back"));
}

TEST(Measure, ReadsComparisonsAsTheyStandWhileABlockSticks) {
  // It makes half a swing, and rests from t = pi.
  const std::string block = flow("x = 1; v = 0", "x = 'v'; v = '-x - 0.6*sign(v)'");
  for (const char* flags : {"", "--dt 0.01"}) {
    const Interpreted run(
        "measure", block,
        "--time 4*pi" +
            of({"mean(v == 0)", "fraction(v == 0)", "integral(v > 0)", "count(v < 0)"}) + flags);
    EXPECT_THAT(run["measure"], near({0.75, 0.75, 0, 1}, 1e-5)) << flags;
  }
}

TEST(Measure, MarksAFailedTrajectoryAndAnUndefinedQuantity) {
  const Interpreted run("measure", flow("x = 1", "x = 'a*x^2 - 1'", "[parameters]\na = 0"),
                        "--time 3 --vary a=0,4" +
                            of({"mean(x)", "min(sqrt(x))", "count(log(x) > 0)"}));
  EXPECT_THAT(run.names("status"), ElementsAre("not_a_number", "diverged"));
  const auto none = testing::IsNan();
  EXPECT_THAT(run["measure"],
              ElementsAre(testing::DoubleNear(-0.5, 1e-9), none, none, none, none, none));
}

TEST(Measure, FlagsADriftButNoCycleOrChaos) {
  const std::string relaxing = flow("x = 0", "x = 'k*(1 - x)'", "[parameters]\nk = 1");
  const Interpreted run("measure", relaxing,
                        "--transient 20 --vary k=0.001,0.03,0.2,2,-0.2 --of mean(x) --of max(x)");
  EXPECT_THAT(run.names("caution"), ElementsAre("drifting", "none", "drifting", "none", "drifting",
                                                "none", "none", "none", "drifting", "none"));
  EXPECT_NEAR(run["measure_drift"][2], std::exp(-0.6) * std::pow(1 - std::exp(-1.5), 2) / 1.5,
              1e-6);
  EXPECT_THAT(run.warnings, HasSubstr("mean(x) is still drifting in 4 cells"));

  // A stock that passes a bottleneck, and then collapses.
  EXPECT_THAT(Interpreted("measure",
                          flow("N = 1", "N = 'N*(1 - N) - 0.251'",
                               "[bounds]\nN = { lower = 0, rule = 'absorb' }"),
                          "--of mean(N)")
                  .names("caution"),
              ElementsAre("drifting"));

  // The test errs once in 2,000 cells, so three alarms among these are beyond chance.
  const Interpreted cycles(
      "measure", sine_wave,
      "--vary w=0.5:4:100 --tolerance 1e-5 --of mean(x) --of fraction(x > 0.5)");
  const Interpreted chaos("measure", "logistic-map",
                          "--set r=4 --vary x=0.11:0.23:200 --transient 100 --of mean(x)");
  EXPECT_LT(std::ranges::count(cycles.names("caution"), "drifting") +
                std::ranges::count(chaos.names("caution"), "drifting"),
            3);
}

TEST(Measure, FollowsAnAxisThroughHysteresis) {
  // x' = r + x - x^3 has folds at r = +-0.385.
  const Interpreted run("measure", flow("x = 0.1", "x = 'r + x - x^3'", "[parameters]\nr = 0"),
                        "--vary r=-1,0,1 --follow r:both --transient 50 --of mean(x)");
  const double far = 1.324717957244746; // The plastic number.
  EXPECT_THAT(run["measure"], near({-far, -1, far, -far, 1, far}, 1e-5));
  EXPECT_THAT(run["hysteresis"], ElementsAre(0, 1, 0, 0, 1, 0));
}

TEST(Measure, SeesNoHysteresisOnOneAttractor) {
  const std::string cycle =
      flow("x = 1; v = 0", "x = 'v'; v = 'm*(1 - x^2)*v - x'", "[parameters]\nm = 1");
  const std::string flags = "--vary m=0.5:1.5:6 --follow m:both --transient 40 --time 40" +
                            of({"final(x)", "integral(x)", "sd(x)", "count(x > 0)"});
  EXPECT_THAT(Interpreted("measure", cycle, flags)["hysteresis"], testing::Each(0));
  EXPECT_THAT(Interpreted("measure", flow("x = 2", "x = 'm - x'", "[parameters]\nm = 1"),
                          flags)["hysteresis"],
              testing::Each(0));
}

const std::string brownian_motion = flow("x = 0", "x = '0'", "[noise]\nx = '1'");

TEST(Measure, GivesTheLawsOfBrownianMotionWithTheirErrors) {
  const double paths = 20000;
  // At this step, the greatest of the samples would be 0.058 too low, which is 14 errors.
  const Computed run("measure", brownian_motion,
                     "--time 1 --dt 0.01 --paths 20000" + of({"max(x)", "min(x)", "integral(x^2)",
                                                              "fraction(x > 0.5)", "final(x)"}));
  const double beyond =
      1.25 * std::erfc(0.5 / std::sqrt(2)) / 2 - 0.5 * std::exp(-0.125) / std::sqrt(2 * pi);
  const std::vector<double> exact{std::sqrt(2 / pi), -std::sqrt(2 / pi), 0.5, beyond, 0};
  for (std::size_t k = 0; k < exact.size(); ++k) {
    EXPECT_NEAR(run["measure"][k], exact[k], 4 * run["measure_error"][k]) << k;
  }
  EXPECT_NEAR(run["measure_error"][4] * std::sqrt(paths), 1, 4 / std::sqrt(2 * paths));
}

TEST(Measure, AddsTheSamePathsHoweverTheyAreCut) {
  const std::string flags = "--time 0.2 --paths 150 --vary x=0,1,2 --of mean(x) --of max(x)";
  const Interpreted whole("measure", brownian_motion, flags);
  EXPECT_TRUE(same_bits(whole.result(),
                        Interpreted("measure", brownian_motion, flags + " --tile 64").result()));
  const std::vector<double> ends =
      Interpreted("simulate", brownian_motion, "--at 0.2 --paths 150")["state"];
  EXPECT_NEAR(
      Interpreted("measure", brownian_motion, "--time 0.2 --paths 150 --of final(x)")["measure"][0],
      std::reduce(ends.begin(), ends.end()) / 150, 1e-15);
}

TEST(Measure, CountsTheSpikesOfANoisyNeuronAndWarnsOfOtherCounts) {
  const std::string neuron =
      flow("v = 0", "v = '1'", "[noise]\nv = '0.3'\n" + event("when = 'v >= 1'", "v = 0"));
  const Interpreted run("measure", neuron,
                        "--transient 5 --time 20 --paths 100 --of count(v >= 1) --of max(v)");
  EXPECT_NEAR(run["measure"][0], 20, 4 * run["measure_error"][0]);
  EXPECT_EQ(run["measure"][1], 1);
  EXPECT_EQ(run.warnings, "");
  EXPECT_THAT(Interpreted("measure", neuron, "--time 1 --paths 2 --of count(v > 0.5)").warnings,
              HasSubstr("grows as --dt falls"));
}

TEST(Measure, NamesWhatIsWrongWithAQuantity) {
  for (const auto& [flags, message] :
       std::vector<std::pair<std::string, std::string>>{{"", "needs a quantity"},
                                                        {"--of x", "such as \"mean(x)\""},
                                                        {"--of meen(x)", "Did you mean 'mean'?"},
                                                        {"--of mean(x)/2", "arithmetic inside"},
                                                        {"--of mean((x)", "never closed"},
                                                        {"--of mean(q)", "unknown name 'q'"},
                                                        {"--of min(x, v)", "takes one expression"},
                                                        {"--of count(x)", "take an inequality"},
                                                        {"--of count(x == 0)", "in no time"},
                                                        {"--of sd(x) --of sd(x)", "given twice"},
                                                        {"--of sd(x) --sensitivity", "--draw"}}) {
    EXPECT_THAT(refusal("measure", sine_wave, flags), HasSubstr(message));
  }
}

} // namespace
} // namespace shoal::test
