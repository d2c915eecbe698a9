#include "host/present/picture.hpp"
#include "tests/support/study.hpp"

#include <numbers>

namespace shoal::test {
namespace {

const char* const decaying_y = "[parameters]\nk = 1\n[state]\ny = 1\n[equations]\ny = '-k*y'\n";

struct Converged : Computed {
  Converged(const std::string& model, const std::string& flags)
      : Computed("convergence", model, "--device reference " + flags) {}
};

// For y' = -y, a method of order p is off by h^p t e^-t/(p + 1)!, which is largest at t = 1.
TEST(Convergence, FindsTheOrdersAndTheErrorConstants) {
  for (const char* exact : {"", " --exact y=y*exp(-k*t)"}) {
    const Converged run(decaying_y, std::string("--time 2 --samples 3 --dt 0.1 --methods "
                                                "euler,heun,rk4 --steps 1,0.1,0.05,0.025,0.0125") +
                                        exact);
    const std::pair<int, double> laws[] = {{1, 2}, {2, 6}, {4, 120}};
    for (int m = 0; const auto& [order, factorial] : laws) {
      EXPECT_NEAR(run["order"][m], order, 0.06);
      // The next term is smaller by a factor of about h.
      EXPECT_NEAR(run["error"][5 * m + 4] * factorial * std::numbers::e / std::pow(0.0125, order),
                  1, 0.0125);
      EXPECT_EQ(run["fitted"][5 * m++], 0);
    }
    EXPECT_NEAR(run["state"][4], std::pow(0.9, 10), 1e-14);
    EXPECT_NEAR(run["reference"][1], std::exp(-1), run["reference_error"][0]);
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
  EXPECT_NEAR(run["own_error"][0], std::exp(-0.1) - std::pow(0.999, 100), 1e-12);
  EXPECT_THAT(run.outcome.summary, testing::AllOf(HasSubstr("c = 4"), HasSubstr("too coarse"),
                                                  HasSubstr("--dt 0.001 is enough")));
  run.result().plot(run.file("p.svg"));
}

TEST(Convergence, DoesNotBelieveAWrongClosedForm) {
  const Converged run(decaying_y, "--time 1 --methods dop853 --tolerances 1e-6 --exact y=1 - t");
  EXPECT_NEAR(run["exact_mismatch"][0], std::exp(-1), 1e-10);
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
  EXPECT_NEAR(fine["mean_bias"][0], std::exp(-2), 4 * fine["mean_bias_error"][0]);
  EXPECT_NEAR(fine["mean_bias_error"][0], std::sqrt((1 + variance) / 1500), 0.003);
  EXPECT_THAT(fine.outcome.summary, HasSubstr("below the sampling noise"));
  EXPECT_EQ(Converged(model, flags + "--dt 1").names("verdict")[0], "too_coarse");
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
