#include "host/present/picture.hpp"
#include "tests/support/study.hpp"

#include <numbers>

namespace shoal::test {
namespace {

const char* const decaying_y = "[parameters]\nk = 1\n[state]\ny = 1\n[equations]\ny = '-k*y'\n";

struct Converged : Computed {
  Converged(const std::string& model, const std::string& flags)
      : Computed("convergence", model, "--device reference " + flags) {}

  /// Of a dataset whose first values are those of one variable at each time.
  [[nodiscard]] double at(const std::string& dataset, double time) const {
    const std::vector<double> times = (*this)["time"];
    return (*this)[dataset].at(std::ranges::find(times, time) - times.begin());
  }
};

// For y' = -y, a method of order p is off by h^p t e^-t/(p + 1)!, which is largest at t = 1.
// Up to t = 2, the range is 1 - e^-2.
TEST(Convergence, FindsTheOrdersAndTheErrorConstants) {
  for (const char* exact : {"", " --exact y=y*exp(-k*t)"}) {
    const Converged run(decaying_y, std::string("--time 2 --samples 3 --dt 0.1 --methods "
                                                "euler,heun,rk4 --steps 1,0.1,0.05,0.025,0.0125") +
                                        exact);
    const std::pair<int, double> laws[] = {{1, 2}, {2, 6}, {4, 120}};
    for (int m = 0; const auto& [order, factorial] : laws) {
      EXPECT_NEAR(run["order"][m], order, 0.06);
      // The next term is smaller by a factor of about h.
      EXPECT_NEAR(run["error"][5 * m + 4] * (1 - std::exp(-2)) * factorial * std::numbers::e /
                      std::pow(0.0125, order),
                  1, 0.0125);
      EXPECT_EQ(run["fitted"][5 * m++], 0);
    }
    EXPECT_NEAR(run.at("state", 2), 0, 1e-14); // Euler's first step of 1 ends on zero.
    EXPECT_NEAR(run.at("state", 0.1), 0.9, 1e-14);
    EXPECT_NEAR(run.at("reference", 1), std::exp(-1), run["reference_error"][0]);
    EXPECT_EQ(run.names("verdict")[0], "small_enough");
    // Heun's 0.1^2/6e is within 1e-3. Euler needs h < 2e/1000, which no run has.
    EXPECT_EQ(run["sufficient_step"][1], 0.1);
    EXPECT_THAT(run["sufficient_step"][0], testing::AllOf(testing::Gt(0.001), testing::Lt(0.0054)));
    const plot::Figure figure = figure_of(ResultFile(run.outcome.result), {});
    ASSERT_EQ(figure.panels.size(), 2);
    EXPECT_THAT(figure.panels[1].series, testing::Contains(testing::Field(
                                             &plot::Series::label, HasSubstr("rk4, order 4.0"))));
  }
}

TEST(Convergence, JudgesEachCellAndAdvisesForAll) {
  const Converged run(decaying_y, "--time 1 --samples 11 --method euler --dt 0.01 --methods euler "
                                  "--steps 0.01,0.002,0.001 --let c=1 --set k=c --vary c=0.1,4");
  EXPECT_THAT(run.names("verdict"), testing::ElementsAre("small_enough", "too_coarse"));
  EXPECT_NEAR(run["own_error"][0], (std::exp(-0.1) - std::pow(0.999, 100)) / (1 - std::exp(-0.1)),
              1e-12);
  EXPECT_THAT(run.outcome.summary, testing::AllOf(HasSubstr("c = 4"), HasSubstr("too coarse"),
                                                  HasSubstr("--dt 0.001 is enough")));
  run.result().plot(run.file("p.svg"));
}

TEST(Convergence, DoesNotBelieveAWrongClosedForm) {
  const Converged run(decaying_y, "--time 1 --methods dop853 --tolerances 1e-6 --exact y=1 - t");
  EXPECT_NEAR(run["exact_mismatch"][0], std::exp(-1) / (1 - std::exp(-1)), 1e-10);
  EXPECT_LT(run["own_error"][0], 1e-6);
  EXPECT_THAT(run.warnings, HasSubstr("Check the formula"));
}

TEST(Convergence, StopsWhereTheReferenceDoes) {
  // At Lorenz's exponent of 0.9, an error of 1e-13 takes a time of 18 to reach 1e-6.
  const Converged chaos("lorenz", "--set z=20 --time 40 --dt 0.02 --methods rk4 --steps 0.02");
  EXPECT_THAT(chaos["horizon"][0], testing::AllOf(testing::Gt(10), testing::Lt(35)));
  EXPECT_TRUE(std::isnan(chaos["reference"].back()));
  EXPECT_THAT(chaos.outcome.summary, HasSubstr("chaos"));
  // 1/(1 - t) ends at t = 1, although the formula goes on.
  const Converged pole("[state]\ny = 1\n[equations]\ny = 'y^2'\n",
                       "--time 2.1 --samples 8 --dt 0.01 --methods rk4 --steps 0.01 --exact "
                       "y=1/(1 - t)");
  EXPECT_NEAR(pole["horizon"][0], 0.9, 1e-12);
  EXPECT_NE(pole.names("status")[0], "ok");
  EXPECT_EQ(pole.names("verdict")[0], "small_enough_to_horizon");
}

TEST(Convergence, KeepsTheOrderAcrossEventsAndLeavesOutRounding) {
  const Converged events("harvest", "--time 4 --methods heun,rk4 --dt 0.1 --steps 0.1,0.05,0.025");
  EXPECT_THAT(events["order"], testing::Pointwise(testing::DoubleNear(0.15), {2, 4}));
  const Converged single(decaying_y, "--time 2 --precision single --dt 0.1 --methods rk4 --steps "
                                     "0.02,0.01,0.005,0.0025");
  EXPECT_TRUE(std::isnan(single["order"][0]));
  EXPECT_LT(single["reference_error"][0], 1e-11);
}

// For dy = -y dt + dW, Euler's variance after n steps is (1 - (1 - h)^2n)/(2 - h).
TEST(Convergence, GivesTheWeakErrorWithItsNoise) {
  const std::string model = std::string(decaying_y) + "[noise]\ny = 1\n";
  const std::string flags = "--time 2 --samples 2 --paths 1500 --methods euler-maruyama --steps 1 ";
  const Converged fine(model, flags + "--dt 0.05");
  const double variance = (1 - std::exp(-4)) / 2;
  EXPECT_NEAR(fine["variance_bias"][0], 1 / variance - 1, 4 * fine["variance_bias_error"][0]);
  // The mean is off by e^-1 after the first step, and its range is 1 - e^-2.
  const double range = 1 - std::exp(-2);
  EXPECT_NEAR(fine["mean_bias"][0], std::exp(-1) / range, 4 * fine["mean_bias_error"][0]);
  EXPECT_NEAR(fine["mean_bias_error"][0], std::sqrt((1 + (1 - std::exp(-2)) / 2) / 1500) / range,
              0.003);
  EXPECT_EQ(fine.names("verdict")[0], "within_noise");
  EXPECT_THAT(fine.outcome.summary, HasSubstr("1,500 paths may hide"));
  EXPECT_EQ(Converged(model, flags + "--dt 1").names("verdict")[0], "too_coarse");
}

// A pulse of area 100 w sqrt(pi) at t = 37.3 leaves c(100) = e^-1 + 1.7725 e^-0.627 = 1.314710.
TEST(Convergence, TheReferenceMeetsABriefPulse) {
  const std::string model =
      "[state]\nc = 1\n[equations]\nc = '-0.01*c + 100*exp(-((t - 37.3)/0.01)^2)'\n";
  const Converged run(model, "--time 100 --samples 2 --methods rk4 --dt 1 --steps 2,1");
  EXPECT_NEAR(run["reference"].back(), 1.314710, 1e-6);
  EXPECT_EQ(run.names("verdict")[0], "too_coarse");
  const Computed noisy("convergence", model + "[noise]\nc = 0.001\n",
                       "--time 100 --paths 100 --dt 1 --steps 1");
  EXPECT_NEAR(noisy["reference"].back(), 1.314710, 0.003);
  EXPECT_EQ(noisy.names("verdict")[0], "too_coarse");
}

// The pulse lies four widths from the nearest stage of either run. Its area is sqrt(pi).
TEST(Convergence, GivesNoVerdictWhereTheFinestRunsDisputeTheReference) {
  const Converged run("[state]\ns = 0\nc = 0\n[equations]\ns = 1\n"
                      "c = 'exp(-((s - 0.5002)/5e-5)^2)/5e-5'\n",
                      "--time 1 --samples 2 --methods rk4 --dt 0.1 --steps 0.0016,0.0008");
  EXPECT_NEAR(run["reference"].back(), std::sqrt(std::numbers::pi), 1e-8);
  EXPECT_EQ(run.names("verdict")[0], "unknown");
  EXPECT_THAT(run.outcome.summary, HasSubstr("agree with each other"));
}

// With k h = 1, Euler's first step ends on zero, where the solution is e^-1.
TEST(Convergence, SeesAFastTransientAtTheStart) {
  const std::string flags = "--set k=50 --time 2 --samples 3 --dt 0.02 --steps 0.04 ";
  const Converged run(decaying_y, flags + "--method euler --methods euler");
  EXPECT_NEAR(run["own_error"][0], std::exp(-1), 1e-9);
  const Converged noisy(std::string(decaying_y) + "[noise]\ny = 0.001\n",
                        flags + "--paths 100 --methods euler-maruyama");
  EXPECT_EQ(noisy["accurate_until"][0], 0);
  EXPECT_GT(noisy["mean_bias"][0], 1); // The step of 0.04 ends on -1.
}

TEST(Convergence, DoesNotDependOnTheOriginOfTheUnits) {
  const std::string model = "[parameters]\nc = 0\n[state]\ny = 'c + 1'\nrest = 0.3\n[equations]\n"
                            "y = 'c - y'\nrest = '0.1 + 0.2 - rest'\n";
  const std::string flags = "--vary c=0,293 --time 1 --samples 2 --dt 0.5 --steps 0.5 ";
  const double error = (std::exp(-1) - 0.25) / (1 - std::exp(-1));
  const Converged run(model, flags + "--method euler --methods euler");
  EXPECT_THAT(run["own_error"], testing::Each(testing::DoubleNear(error, 1e-9)));
  const Converged noisy(model + "[noise]\ny = 0.001\n",
                        flags + "--paths 100 --methods euler-maruyama");
  // The reference's step of 0.125 adds e^-1 0.125^2/6 = 0.001 to the mean.
  EXPECT_THAT(noisy["mean_bias"], testing::Each(testing::DoubleNear(error, 0.003)));
  EXPECT_THAT(
      Converged(model, "--vary c=0,293 --time 1 --samples 2 --dt 0.1 --steps 0.1 --methods rk4")
          .names("verdict"),
      testing::Each("small_enough"));
}

// 3*0.1 is not 0.3 in binary, so the velocity swings by 1e-16.
TEST(Convergence, DoesNotJudgeRestAgainstRounding) {
  const Converged run("[state]\nx = '3*0.1'\nv = 0\n[equations]\nx = 'v'\nv = '70*(0.3 - x)'\n",
                      "--samples 11 --dt 0.01 --methods rk4 --steps 0.01");
  EXPECT_EQ(run.names("verdict")[0], "small_enough");
}

TEST(Convergence, AdvisesNoStepThatTheNoiseSpeaksAgainst) {
  const Computed run("convergence",
                     "calculus = 'ito'\n[state]\nN = 2000\n[equations]\n"
                     "N = '0.1*N*(1 - (N/5000)^2)'\n[noise]\nN = '0.3*N'\n",
                     "--time 20 --method stochastic-heun --methods stochastic-heun --dt 1");
  ASSERT_GT(run["own_error"][0] - 2 * run["own_sampling_error"][0], 0.01);
  EXPECT_FALSE(run["sufficient_step"][0] >= 1);
  EXPECT_THAT(run.outcome.summary,
              testing::AllOf(HasSubstr("too coarse"), testing::Not(HasSubstr(" is enough"))));
}

// Euler's error at t = 1 is (e^-1 - 0.9^10)/(1 - e^-1) = 0.030376.
TEST(Convergence, JudgesTheStepOfSimulateAndAdvisesInStepWithTheVerdict) {
  const std::string model =
      std::string(decaying_y) + "[defaults.simulate]\nmethod = 'euler'\ndt = 0.1\n";
  const std::string flags = "--time 1 --samples 2 --methods euler --steps 0.05 ";
  const Converged enough(model, flags + "--accuracy 0.04");
  EXPECT_EQ(enough["sufficient_step"][0], 0.1);
  EXPECT_THAT(enough.outcome.summary, HasSubstr("--dt 0.1 is enough"));
  EXPECT_THAT(Converged(model, flags + "--accuracy 0.03").outcome.summary,
              HasSubstr("euler with --dt 0.1 is off by 0.0304,"));
  EXPECT_THAT(Converged(model + "[defaults.convergence]\ndt = 0.2\n", flags).outcome.summary,
              HasSubstr("rk4 with --dt 0.2"));
}

TEST(Convergence, RefusesWhatMakesNoSense) {
  for (const auto& [model, flags, message] : std::vector<std::array<std::string, 3>>{
           {"henon", "", "is a map"},
           {decaying_y, "--methods rk5", "Did you mean"},
           {decaying_y, "--methods euler-maruyama", "without noise"},
           {decaying_y, "--steps 0.1,0", "positive"},
           {decaying_y, "--steps 20", "too long"},
           {decaying_y, "--tolerances 1e-20", "between"},
           {decaying_y, "--methods rk4 --dt 0.1 --tolerances 1e-3", "none of the methods"},
           {decaying_y, "--exact x=t", "no variable"},
           {decaying_y, "--transient 1", "from t = 0"},
           {"logistic", "--exact X=t", "--no-noise"},
           {"logistic", "--steps 0.01*pi", "share none"}}) {
    EXPECT_THAT(refusal("convergence", model, flags), HasSubstr(message)) << flags;
  }
}

} // namespace
} // namespace shoal::test
