// Features that samples would miss: narrow bands, slow tails, and starts on a boundary. Values
// without a formula are mpmath's quadrature of the scale and speed densities.
#include "tests/support/study.hpp"

#include <fmt/core.h>

namespace shoal::test {
namespace {

std::string ito_text(const std::string& drift, const std::string& noise, double start) {
  return fmt::format(
      "calculus = 'ito'\n[state]\nx = {}\n[equations]\nx = '{}'\n[noise]\nx = '{}'\n", start, drift,
      noise);
}

std::string births_text(int start, const std::string& births, const std::string& deaths = "n") {
  return fmt::format("[state]\nn = {}\n[[reactions]]\nrate = '{}'\nchange = {{ n = 1 }}\n"
                     "[[reactions]]\nrate = '{}'\nchange = {{ n = -1 }}\n",
                     start, births, deaths);
}

double mean_time_of(const std::string& model, const std::string& flags) {
  return Computed("exact", model, flags + " --at 0")["mean_time"][0];
}

const std::string both_ends = "--until x <= 0 --until x >= 1";

TEST(ExactTails, WeakMutationLeavesBothBoundaries) {
  const Computed run("exact", ito_text("1e-6*(1 - x) - 3e-6*x", "sqrt(x*(1 - x))", 0.3),
                     "--until x <= 0.1 --at 0");
  EXPECT_NEAR(run["mean_time"][0] / 66667.54915, 1, 2e-6);
  EXPECT_EQ(run["probability"][0], 1);
  EXPECT_NEAR(run["stationary_mean"][0], 0.25, 1e-6);
  EXPECT_NEAR(mean_time_of(ito_text("1e-8*(1 - x) - 3e-8*x + 2*x*(1 - x)", "sqrt(x*(1 - x))", 0.3),
                           "--until x <= 0.1") /
                  167946555.4,
              1, 1e-5);
}

TEST(ExactTails, ASlowDriftOfTheLogarithmArrives) {
  EXPECT_NEAR(mean_time_of(ito_text("(0.5 - 1e-6)*x", "x", 1), "--until x <= 0.5") * 1e-6,
              std::log(2), 1e-7);
}

TEST(ExactTails, ALogarithmThatMattersIsRefused) {
  EXPECT_THAT(refusal("exact", ito_text("0", "x*log(1/x)", 0.1), "--until x <= 0 --until x >= 0.5"),
              HasSubstr("no power law"));
}

TEST(ExactBands, ANarrowBandInTheDriftIsFound) {
  for (const auto& [drift, time] : {std::pair("-200*(abs(x - 0.7123) < 0.001)", 0.30529),
                                    {"-200*((x - 0.7123)^2 < 1e-6)", 0.30529},
                                    {"-2000*max(0, 1 - abs(x - 0.7123)/0.0005)", 0.38741},
                                    {"-2000*exp(-((x - 0.7123)/0.0003)^2)", 0.39428}}) {
    EXPECT_NEAR(mean_time_of(ito_text(drift, "1", 0.5), both_ends), time, 5e-6) << drift;
  }
  EXPECT_NEAR(mean_time_of(ito_text("0.5*x*(1 - x/100) - x*(x > 65)*(x < 67)", "0.3*x", 50),
                           "--until x <= 10"),
              740679.822, 0.01);
}

TEST(ExactBands, AFarBandOfGrowthIsFound) {
  EXPECT_NEAR(mean_time_of(births_text(3, "n*(0.99 + 2*(n > 5000)*(n < 5060))"), "--until n <= 0"),
              886.96, 0.005);
  // T(1) is the sum over k of b(1)...b(k - 1)/(d(1)...d(k)).
  double sum = 0;
  for (double k = 1, product = 1; k < 5000; ++k) {
    sum += product / k;
    product *= k > 3000 && k < 3025 ? 1e6 + 0.9 : 0.9;
  }
  EXPECT_NEAR(mean_time_of(births_text(1, "n*(0.9 + 1e6*(n > 3000)*(n < 3025))"),
                           "--discrete --until n <= 0") /
                  sum,
              1, 1e-9);
}

TEST(ExactBands, WhatLiesBeyondTheThresholdsDoesNotMatter) {
  // By Wald's identity, a drift of 1 takes as long as the mean distance covered.
  const Computed run("exact", ito_text("1", "0.3 + 0.2*abs(sin(20*x))", 0.5),
                     both_ends + " --at 0");
  EXPECT_NEAR(run["mean_time"][0], run["probability"][1] - 0.5, 1e-9);
}

TEST(ExactStarts, APathLeavesAReflectingBoundary) {
  const std::string wall = ito_text("0", "1", 1) + "[bounds]\nx = { upper = 1, rule = ";
  EXPECT_NEAR(mean_time_of(wall + "'reflect' }\n", "--until x <= 0"), 1, 1e-9);
  EXPECT_THAT(refusal("exact", wall + "'absorb' }\n", "--until x <= 0"), HasSubstr("boundary"));
  for (const int dimension : {1, 3}) { // The square of a Bessel process grows at that rate.
    EXPECT_NEAR(mean_time_of(ito_text(std::to_string(dimension), "2*sqrt(x)", 0), "--until x >= 1"),
                1.0 / dimension, 1e-9);
  }
  EXPECT_THAT(refusal("exact", ito_text("x", "x", 0), "--until x >= 1"), HasSubstr("boundary"));
}

TEST(ExactCurves, AnEscapeOverAHighBarrierIsExponential) {
  // The mean time of this Ornstein-Uhlenbeck process is 2 Int s M.
  const double mean = 1.29205897597e+15;
  const Computed run("exact", ito_text("-x", "1", 0), fmt::format("--until x >= 6 --at {}", mean));
  EXPECT_NEAR(run["survival"][0], std::exp(-1), 1e-5);
  EXPECT_NEAR(run["density"][0] * mean, std::exp(-1), 1e-5);
}

TEST(ExactBesideAChain, ANegativeRateCountsAsZero) {
  const Computed run("exact", births_text(1, "2*n*(1 - n/50)"), "--discrete --until n <= 0 --at 0");
  EXPECT_NEAR(run["diffusion_mean_time"][0], 4913.719672, 1e-5);
}

TEST(ExactBesideAChain, TheSummaryFitsACount) {
  const auto summary = [](const std::string& model) {
    return Computed("exact", model, "--discrete --until n <= 0 --at 0").outcome.summary;
  };
  EXPECT_THAT(summary(births_text(4, "if(mod(n, 2) == 0, 3, 0.2)", "1")), Not(HasSubstr("circle")));
  const std::string stuck = summary(births_text(0, "n/2"));
  EXPECT_EQ(stuck.find("0: attracting"), stuck.rfind("0: attracting"));
}

} // namespace
} // namespace shoal::test
