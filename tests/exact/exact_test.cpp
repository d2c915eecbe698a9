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
                          fmt::format("{} --drift-error {} --noise-error {} {}", flags, drift,
                                      noise, trial % 7 == 0 ? "--termwise" : ""));
    const Computed close("exact", model(0), flags + " --drift-error 1e-9 --noise-error 1e-9");
    for (const std::string name : {"mean_time", "sd_time"}) {
      EXPECT_LE(bounds[name + "_lower"][0], truth[name][0]) << trial;
      EXPECT_GE(bounds[name + "_upper"][0], truth[name][0]) << trial;
      EXPECT_NEAR(close[name + "_upper"][0] / close[name + "_lower"][0], 1, 1e-5) << trial;
    }
  }
}

/// The least and greatest mean, then the same of the deviation.
using Bounds = std::array<double, 4>;

Bounds bounds_from(const std::string& model, const std::string& flags) {
  const Computed run("exact", model, "--set X=0.5 --at 0 " + flags);
  return {run["mean_time_lower"][0], run["mean_time_upper"][0], run["sd_time_lower"][0],
          run["sd_time_upper"][0]};
}

// Carlos (2013): 5.1.7-8, section 5.2, 6.2.1-4 and the first method of section 6.3, integrated by
// SciPy in the paper's own variables. It could not evaluate the last deviations at R = 10.
TEST(Exact, TheBoundsAreThoseOfThePaper) {
  const std::string near = "--set sigma=1 --until X <= 0.1 ";
  const std::string far = "--set sigma=sqrt(0.1) --until X <= 0.01 ";
  const std::tuple<const char*, std::string, Bounds> rows[] = {
      {"logistic",
       near + "--drift-error 0.01*r",
       {3.0956505030e+01, 3.3086113959e+01, 3.1510747466e+01, 3.3695351797e+01}},
      {"gompertz",
       near + "--drift-error 0.01*r",
       {1.6615392688e+02, 1.8028600104e+02, 1.6722462628e+02, 1.8143899582e+02}},
      {"gompertz",
       near + "--noise-error 0.01",
       {1.5612612481e+02, 1.9241830418e+02, 1.5717756518e+02, 1.9359280477e+02}},
      {"logistic",
       near + "--noise-error 0.01 --termwise",
       {2.8397042184e+01, 3.6213267149e+01, 2.8861819187e+01, 3.6927357340e+01}},
      {"logistic",
       far + "--drift-error 0.1*r",
       {1.8633244343e+27, 1.3655518337e+35, 1.8633244343e+27, 1.3655518337e+35}},
      {"gompertz",
       far + "--drift-error 0.1*r",
       {1.7489341004e+87, 1.6742458112e+95, 1.7489341004e+87, 1.6742458112e+95}},
      {"gompertz",
       far + "--noise-error 0.1",
       {1.6035873446e+75, 6.2239836855e+112, 1.6035873446e+75, 6.2239836855e+112}},
      {"logistic",
       far + "--noise-error 0.1 --termwise",
       {8.0314017042e+22, 5.5235304289e+42, 8.0314017042e+22, 5.5235304289e+42}}};
  for (const auto& [model, flags, expected] : rows) {
    const Bounds found = bounds_from(model, flags);
    for (std::size_t k = 0; k < found.size(); ++k) {
      EXPECT_NEAR(found[k] / expected[k], 1, 1e-8) << model << ' ' << flags << ' ' << k;
    }
  }

  // By default they are tighter than its second method, and than those for logistic growth.
  const std::pair<const char*, Bounds> wider[] = {
      {"gompertz", {126.71811, 241.15464, 127.47194, 242.72794}},
      {"logistic", std::get<Bounds>(rows[3])}};
  for (const auto& [model, outer] : wider) {
    const Bounds found = bounds_from(model, near + "--noise-error 0.01");
    for (const std::size_t k : {0, 2}) {
      EXPECT_GT(found[k], 1.001 * outer[k]) << model;
      EXPECT_LT(found[k + 1], 0.999 * outer[k + 1]) << model;
    }
  }
  EXPECT_THAT(refusal("exact", "logistic", near + "--termwise"), HasSubstr("--noise-error"));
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
