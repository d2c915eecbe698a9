#include "tests/support/study.hpp"

#include <fmt/core.h>

namespace shoal::test {
namespace {

std::string one_variable_sde(const std::string& drift, const std::string& noise) {
  return fmt::format("calculus = 'ito'\n[parameters]\na = 1\n[state]\nX = 1\n[equations]\n"
                     "X = '{}'\n[noise]\nX = '{}'\n",
                     drift, noise);
}

TEST(HeavyTails, AVarianceWithoutAFiniteErrorGetsAWarning) {
  for (int seed = 1; seed <= 10; ++seed) {
    const Computed run("ensemble", "heavy-tail.toml", fmt::format("--time 20 --seed {}", seed));
    EXPECT_THAT(run.warnings, testing::AllOf(HasSubstr("X has a heavy tail"), HasSubstr("variance"),
                                             HasSubstr("quantiles")))
        << seed;
  }
}

TEST(HeavyTails, AreFoundOnEitherSideInAnyUnitAndInOneCellOfMany) {
  // The logarithm has the variance 20 a^2, so the kurtosis is 3.01 or 5e8.
  for (const char* start : {"1", "-1e-12", "1e12"}) {
    const Computed run("ensemble", one_variable_sde("0", "a*X"),
                       fmt::format("--time 20 --vary a=0.005,0.5 --set X={}", start));
    EXPECT_THAT(run.warnings, HasSubstr("in 1 cell (a = 0.5), X has a heavy tail")) << start;
  }
}

TEST(HeavyTails, GaussianAndGammaLawsGetNoWarning) {
  // The second has a stationary gamma law of shape a, which is exponential for a = 1.
  for (const std::string& model :
       {one_variable_sde("a - X", "1"), one_variable_sde("a - X", "sqrt(2*max(X, 0))")}) {
    for (const int paths : {30, 300, 10'000}) {
      const Computed run("ensemble", model,
                         fmt::format("--vary a=0.5,1,3 --time 30 --paths {}", paths));
      EXPECT_EQ(run.warnings, "") << model << paths;
    }
  }
}

TEST(HeavyTails, TheDeviationOfAPassageTimeIsJudgedToo) {
  // The time is inverse Gaussian, with the mean 1/a and an excess kurtosis of 15/a.
  const std::string model = one_variable_sde("-a", "1");
  const std::string flags = "--until X <= 0 --paths 1000 --time 1e7 --set a=";
  EXPECT_THAT(Computed("passage", model, flags + "0.01 --dt 0.1").warnings,
              testing::AllOf(HasSubstr("heavy tail"), HasSubstr("sd_time")));
  EXPECT_EQ(Computed("passage", model, flags + "3").warnings, "");
  EXPECT_THAT(Computed("passage", model, "--until X <= 0 --time 1").outcome.summary,
              HasSubstr("deviation     at least"));
}

} // namespace
} // namespace shoal::test
