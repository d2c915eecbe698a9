#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <numeric>

namespace shoal::test {
namespace {

TEST(Ensemble, GeometricMotionIsLognormalInEitherCalculusWithEitherStepper) {
  for (const std::string calculus : {"ito", "stratonovich"}) {
    for (const std::string method : {"euler-maruyama", "stochastic-heun"}) {
      const std::string flags = "--paths 20000 --dt 0.001 --at 1 --method " + method;
      const double centre = calculus == "ito" ? 0.3 - 0.125 : 0.3;
      const auto cdf = [&](double x) { return normal_cdf((std::log(x) - centre) / 0.5); };
      const std::vector<double> paths =
          Computed("simulate", geometric_motion(calculus), flags)["state"];
      EXPECT_LT(kolmogorov(paths, cdf), kolmogorov_limit) << calculus << " " << method;
      const Computed run("ensemble", geometric_motion(calculus), flags);
      const double w = std::exp(0.25);
      EXPECT_NEAR(run["mean"][0], std::exp(centre) * std::sqrt(w), sigmas * run["mean_error"][0]);
      EXPECT_NEAR(run["variance"][0], std::exp(2 * centre) * w * (w - 1),
                  sigmas * run["variance_error"][0]);
      EXPECT_NEAR(run["skewness"][0], (w + 2) * std::sqrt(w - 1),
                  sigmas * run["skewness_error"][0]);
      for (std::size_t k = 0; const double level : run["quantile"]) {
        EXPECT_NEAR(cdf(run["quantiles"][k++]), level,
                    sigmas * std::sqrt(level * (1 - level) / 20000));
      }
      EXPECT_EQ(run["cloud"], std::vector(paths.begin(), paths.begin() + 2000))
          << "path k is the same in every command";
    }
  }
}

TEST(Ensemble, PathsAndVariablesAreIndependentAndTheErrorsAreAGaussians) {
  const Computed run("ensemble", "independent-paths.toml", "--paths 1e5 --at 1 --dt 0.01 --seed 7");
  for (int k = 0; k < 4; ++k) {
    EXPECT_NEAR(run["covariance"][k], k % 3 == 0 ? 1 : 0, sigmas * run["covariance_error"][k]);
  }
  for (const auto& [name, square] :
       {std::pair{"mean", 1.0}, {"variance", 2.0}, {"skewness", 6.0}, {"kurtosis", 24.0}}) {
    EXPECT_NEAR(run[std::string(name) + "_error"][0] / std::sqrt(square / 1e5), 1, 0.15) << name;
  }
  const std::vector<double> counts = run["histogram"];
  EXPECT_EQ(std::accumulate(counts.begin(), counts.end(), 0.0), 2e5);
}

TEST(Ensemble, KeepsATinyVarianceBesideALargeMean) {
  const std::string flags = "--paths 5000 --at 1 --dt 0.1 --set a=";
  EXPECT_NEAR(Computed("ensemble", "independent-paths.toml", flags + "1e7")["variance"][0],
              Computed("ensemble", "independent-paths.toml", flags + "0")["variance"][0], 1e-8);
}

TEST(Ensemble, FindsTheSpectrumOfAnOrnsteinUhlenbeckProcess) {
  const Computed run("ensemble", "[state]\nx = 0\n[equations]\nx = '-x'\n[noise]\nx = 1\n",
                     "--paths 2000 --dt 0.005 --transient 10 --time 100 --samples 2001 --spectrum");
  for (const int k : {20, 50, 100}) {
    const double expected = 1 / (1 + run["omega"][k] * run["omega"][k]);
    EXPECT_NEAR(run["power"][k], expected,
                sigmas * run["power_error"][k] + 0.01 * expected); // The step and aliasing.
  }
  EXPECT_NEAR(run["autocorrelation"][20], std::exp(-1),
              sigmas * std::sqrt(1.0 / (2000 * 100)) + 0.002);
}

TEST(Ensemble, BoundsKeepAPopulationAliveAndTheirLackIsCounted) {
  const Computed bounded("ensemble", "negative-under-root.toml",
                         "--paths 1e5 --time 10 --dt 0.01 --samples 11");
  EXPECT_EQ(bounded["failed"][0], 0);
  EXPECT_THAT(bounded["cloud"], testing::Each(testing::Ge(0)));
  EXPECT_TRUE(std::isfinite(bounded["mean"].back()));
  const Computed bare(
      "ensemble",
      "calculus = 'ito'\n[state]\nn = 1\n[equations]\nn = '0.2 - n'\n[noise]\nn = 'sqrt(n)'\n",
      "--paths 1000 --time 2 --dt 0.01");
  EXPECT_GT(bare["failed"][0], 100);
  EXPECT_EQ(bare["failed"][0] + bare["count"].back(), 1000);
  EXPECT_THAT(bare.warnings, testing::AllOf(HasSubstr("paths failed"), HasSubstr("[bounds]")));
}

TEST(Noise, OfAReactionIsSharedByItsVariables) {
  const std::vector<double> state =
      Computed("simulate", "shared-noise.toml", "--paths 100 --at 20 --dt 0.01")["state"];
  for (std::size_t k = 0; k < state.size(); k += 4) {
    EXPECT_NEAR(state[k] + state[k + 1] + state[k + 2] + state[k + 3], 1e6, 1e-6);
  }
  EXPECT_NE(state[0], state[4]);
}

TEST(Noise, BadInputNamesTheCauseAndTheFix) {
  EXPECT_THAT(refusal("ensemble", "[state]\nx = 1\n[equations]\nx = 0\n[noise]\nx = 'x'\n"),
              testing::AllOf(HasSubstr("m.toml:6"), HasSubstr("calculus")));
  EXPECT_THAT(refusal("orbit", "holling"), HasSubstr("--no-noise"));
  EXPECT_THAT(refusal("simulate", "holling", "--method rk4"), HasSubstr("euler-maruyama"));
  EXPECT_THAT(refusal("simulate", "competition", "--vary u=-1,5"), HasSubstr("outside its bounds"));
  EXPECT_THAT(refusal("ensemble", "lorenz"), HasSubstr("no noise"));
  EXPECT_THAT(refusal("simulate", "holling", "--at 0.0005"), HasSubstr("whole steps"));
  EXPECT_THAT(Computed("simulate", "competition", "--dt 0.2 --at 1 --device reference").warnings,
              HasSubstr("too coarse"));
}

} // namespace
} // namespace shoal::test
