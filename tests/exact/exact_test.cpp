#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <fmt/core.h>
#include <numbers>
#include <random>

namespace shoal::test {
namespace {

const char* const drifting =
    "[parameters]\nv = 0.7\n[state]\nx = 0\n[equations]\nx = 'v'\n[noise]\nx = 0.8\n";

TEST(Exact, BrownianMotionWithDrift) {
  const Computed up("exact", drifting, "--until x >= 2");
  EXPECT_NEAR(up["mean_time"][0], 2 / 0.7, 1e-9);
  EXPECT_NEAR(up["sd_time"][0], std::sqrt(2 * 0.64 / std::pow(0.7, 3)), 1e-9);
  const Computed down("exact", drifting, "--until x <= -1 --time 30");
  EXPECT_EQ(down["mean_time"][0], INFINITY);
  EXPECT_THAT(down.outcome.summary,
              testing::AllOf(HasSubstr("infinite"), HasSubstr("no stationary density")));
  EXPECT_NEAR(down["probability"][0], std::exp(-2 * 0.7 / 0.64), 1e-10);
  for (std::size_t k = 1; k < up["time"].size(); k += 10) {
    EXPECT_NEAR(up["survival"][k], 1 - inverse_gaussian_cdf(up["time"][k], 2, 0.7, 0.8), 2e-6);
    EXPECT_NEAR(down["survival"][k], 1 - inverse_gaussian_cdf(down["time"][k], 1, -0.7, 0.8), 2e-6);
  }
  const Computed either("exact", drifting, "--until x <= -1 --until x >= 2");
  const double rate = 2 * 0.7 / 0.64;
  const double upper = (1 - std::exp(-rate)) / (1 - std::exp(-3 * rate));
  EXPECT_NEAR(either["probability"][1], upper, 1e-10);
  EXPECT_NEAR(either["mean_time"][0], (3 * upper - 1) / 0.7, 1e-9);
  EXPECT_NEAR(Computed("exact", "overshoot.toml", "--until abs(x) >= 1")["sd_time"][0],
              std::sqrt(2.0 / 3), 1e-9);
  EXPECT_EQ(Computed("exact", "overshoot.toml", "--until x >= 1")["mean_time"][0], INFINITY);
}

TEST(Exact, TheStationaryDensitiesAreGammaAndLognormal) {
  const Computed gamma("exact", "logistic", "--set sigma=0.8");
  const Computed lognormal("exact", "gompertz", "--set sigma=0.8");
  const double shape = 2 / 0.64;
  for (std::size_t k = 0; k < 1001; k += 50) {
    const double x = gamma["state"][k];
    EXPECT_NEAR(gamma["stationary_density"][k] /
                    (std::pow(shape * x, shape) / x * std::exp(-shape * x) / std::tgamma(shape)),
                1, 1e-9);
    const double y = lognormal["state"][k];
    EXPECT_NEAR(lognormal["stationary_density"][k] * y * std::sqrt(0.64 * std::numbers::pi) *
                    std::exp(std::log(y) * std::log(y) / 0.64),
                1, 1e-9);
  }
  EXPECT_NEAR(gamma["stationary_mean"][0], 1, 1e-9);
  EXPECT_NEAR(gamma["stationary_mode"][0], 1 - 1 / shape, 1e-9);
  EXPECT_NEAR(lognormal["stationary_mean"][0], std::exp(0.16), 1e-9);
}

// For dx = (a - x) dt + sqrt(x) dW, Feller's zero is attainable just if 2 a < 1.
TEST(Exact, ClassifiesBoundaries) {
  const Computed feller("exact",
                        "calculus = 'ito'\n[parameters]\na = 0\n[state]\nx = 1\n[equations]\nx = "
                        "'a - x'\n[noise]\nx = 'sqrt(x)'\n",
                        "--vary a=0.4,0.6");
  EXPECT_THAT(feller["attainable"], testing::ElementsAre(1, 0, 0, 0));
  const Computed allee("exact", "allee-logistic");
  EXPECT_THAT(allee["attracting"], testing::ElementsAre(1, 0));
  EXPECT_THAT(allee["attainable"], testing::ElementsAre(0, 0));
  EXPECT_TRUE(std::isnan(allee["stationary_mean"][0]));
  // Kimura and Ohta's time until a neutral allele is fixed or lost.
  const Computed allele(
      "exact",
      "calculus = 'ito'\n[state]\np = 0.3\n[equations]\np = 0\n[noise]\np = 'sqrt(p*(1 - p))'\n",
      "--until p <= 0 --until p >= 1 --at 1");
  EXPECT_NEAR(allele["mean_time"][0], -2 * (0.3 * std::log(0.3) + 0.7 * std::log(0.7)), 1e-5);
  EXPECT_NEAR(allele["probability"][1], 0.3, 1e-6);
  const Computed walled("exact",
                        std::string(drifting) + "[bounds]\nx = { lower = -1, rule = 'reflect' }\n",
                        "--set v=0 --until x >= 1 --at 1");
  EXPECT_NEAR(walled["mean_time"][0], (4 - 1) / 0.64, 1e-8);
}

TEST(Exact, GoesBeyondTheRangeOfDoubles) {
  // Kramers: sqrt(pi)/a e^(a^2) (1 + 1/(2 a^2) + ...) to reach a = 30.
  const Computed run("exact", "[state]\nx = 0\n[equations]\nx = '-x'\n[noise]\nx = 1\n",
                     "--until x >= 30 --at 1");
  EXPECT_NEAR(run["log10_mean_time"][0],
              900 / std::log(10) + std::log10(std::sqrt(std::numbers::pi) / 30 * (1 + 1 / 1800.0)),
              1e-6);
  EXPECT_NEAR(run["survival"][0], 1, 1e-7);
}

TEST(Exact, TheDistributionIsThatOfSimulatedPaths) {
  const Computed theory("exact", "logistic", "--until X <= 0.3 --until X >= 3");
  const std::vector<double> times = theory["time"];
  const std::vector<double> survival = theory["survival"];
  const auto cdf = [&](double t) {
    const auto k = std::min(std::ranges::upper_bound(times, t), times.end() - 1) - times.begin();
    return 1 -
           std::lerp(survival[k - 1], survival[k], (t - times[k - 1]) / (times[k] - times[k - 1]));
  };
  EXPECT_LT(
      kolmogorov(Computed("passage", "logistic",
                          "--until X <= 0.3 --until X >= 3 --paths 20000 --dt 0.001 --keep-paths")
                     ["passage_time"],
                 cdf),
      kolmogorov_limit);
}

TEST(Exact, AnyAdmissibleErrorLiesWithinTheBoundsAndTheyClose) {
  std::mt19937 random(4);
  std::uniform_real_distribution<double> unit;
  for (int trial = 0; trial < 24; ++trial) {
    const std::string rate = trial % 2 == 0 ? "1 - X" : "-ln(X)";
    const double drift = trial % 3 == 0 ? 0 : 0.1 * unit(random);
    const double noise = trial % 3 == 1 ? 0 : 0.1 * unit(random);
    const auto error = [&] {
      return fmt::format("tanh(3*sin({}*atan(ln(X)) + {}))", 8 * unit(random), 7 * unit(random));
    };
    const std::string alpha = error();
    const std::string beta = error();
    const auto model = [&](double share) {
      return fmt::format("calculus = '{}'\n[state]\nX = 0.5\n[equations]\nX = '({} + "
                         "{}*{})*X'\n[noise]\nX = '{}*(1 + {}*{})*X'\n",
                         trial % 8 < 4 ? "stratonovich" : "ito", rate, share * drift, alpha,
                         trial % 5 == 0 ? std::sqrt(0.1) : 0.8, share * noise, beta);
    };
    const std::string flags =
        std::string("--at 0 ") + (trial < 12   ? "--until X <= 0.1"
                                  : trial < 18 ? "--until X >= 2"
                                               : "--until X <= 0.1 --until X >= 2");
    const Computed truth("exact", model(1), flags);
    const Computed bounds("exact", model(0),
                          fmt::format("{} --drift-error {} --noise-error {}", flags, drift, noise));
    const Computed close("exact", model(0), flags + " --drift-error 1e-9 --noise-error 1e-9");
    for (const std::string name : {"mean_time", "sd_time"}) {
      EXPECT_LE(bounds[name + "_lower"][0], truth[name][0]) << trial;
      EXPECT_GE(bounds[name + "_upper"][0], truth[name][0]) << trial;
      EXPECT_NEAR(close[name + "_upper"][0] / close[name + "_lower"][0], 1, 1e-5) << trial;
    }
  }
}

// For logistic growth, a rate that is higher by d is that of r + d and K (r + d)/r.
TEST(Exact, TheBoundOnTheDriftIsReached) {
  const std::string flags = "--until X <= 0.01 --set sigma=sqrt(0.1) --at 0 ";
  EXPECT_NEAR(Computed("exact", "logistic", flags + "--drift-error 0.1*r")["mean_time_upper"][0] /
                  Computed("exact", "logistic", flags + "--set r=1.1 --set K=1.1")["mean_time"][0],
              1, 1e-9);
}

TEST(Exact, SaysWhyItDoesNotApply) {
  const auto says = [](const char* cause) {
    return testing::AllOf(HasSubstr(cause), HasSubstr("passage"));
  };
  EXPECT_THAT(refusal("exact", "holling"), says("one variable"));
  EXPECT_THAT(refusal("exact", "[state]\nx = 0\n[equations]\nx = 'sin(t)'\n[noise]\nx = 1\n"),
              says("depend on t"));
  EXPECT_THAT(
      refusal("exact",
              "calculus = 'ito'\n[state]\nx = 2\n[equations]\nx = -1\n[noise]\nx = 'x - 0.7'\n",
              "--until x <= 0"),
      says("vanishes at 0.7"));
  EXPECT_THAT(refusal("exact", "logistic", "--until X <= 0.7"), HasSubstr("wrong side"));
}

} // namespace
} // namespace shoal::test
