#include "kernels/random/noise.hpp"
#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <fmt/core.h>
#include <random>

namespace shoal::test {
namespace {

TEST(Philox, GivesRandom123sAnswerForZeros) {
  const auto words = kernel::philox(kernel::Words<kernel::u64>{}, 0);
  const std::array<kernel::u32, 4> expected{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8};
  for (int i = 0; i < 4; ++i) {
    EXPECT_EQ(static_cast<kernel::u32>(words.word[i]), expected[i]);
  }
}

TEST(Normals, FollowBoxAndMullerOutToTheLastWord) {
  std::mt19937 random(5);
  float pair[2];
  for (int trial = 0; trial < 20'000; ++trial) {
    const kernel::u32 word = static_cast<kernel::u32>(random()) >> (trial % 32);
    kernel::normal_pair<float>(word, static_cast<kernel::u32>(random()), pair);
    EXPECT_NEAR(pair[0] * pair[0] + pair[1] * pair[1], -2 * std::log((word + 0.5) / 0x1p32), 2e-5);
  }
  kernel::normal_pair<float>(0, 0x400000, pair);
  EXPECT_GT(std::max(std::abs(pair[0]), std::abs(pair[1])), 6.6);
}

TEST(Normals, HaveGaussianTails) {
  const double n = 2e7;
  const Computed run("ensemble", "independent-paths.toml", "--paths 2e7 --dt 1 --at 1 --bins 200");
  const std::vector<double> counts = run["histogram"];
  const std::vector<double> edges = run["bin_edges"];
  double below = 0;
  for (int bin = 0; bin < 199; ++bin) {
    below += counts[bin];
    const double p = normal_cdf(edges[bin + 1]);
    EXPECT_NEAR(below, n * p, sigmas * std::sqrt(n * p * (1 - p)) + 1) << edges[bin + 1];
  }
  // Forty million normals reach beyond 5 deviations, and not beyond 6.8, but for a chance of 1e-4.
  const double farthest = std::max(-std::ranges::min(edges), std::ranges::max(edges));
  EXPECT_THAT(farthest, testing::AllOf(testing::Gt(5), testing::Lt(6.8)));
  EXPECT_NEAR(run["kurtosis"][0], 0, sigmas * std::sqrt(24 / n));
}

double strong_error(const std::string& method, double dt) {
  const std::vector<double> state =
      Computed("simulate", geometric_motion("ito", true),
               fmt::format("--paths 20000 --at 1 --method {} --dt {}", method, dt))["state"];
  double sum = 0;
  for (std::size_t k = 0; k < state.size(); k += 2) {
    sum += std::abs(state[k] - std::exp(0.3 - 0.125 + 0.5 * state[k + 1]));
  }
  return sum;
}

TEST(StochasticSteppers, HaveTheirStrongOrders) {
  EXPECT_NEAR(std::log(strong_error("euler-maruyama", 1.0 / 64) /
                       strong_error("euler-maruyama", 1.0 / 1024)) /
                  std::log(16),
              0.5, 0.03);
  EXPECT_NEAR(std::log(strong_error("stochastic-heun", 1.0 / 64) /
                       strong_error("stochastic-heun", 1.0 / 1024)) /
                  std::log(16),
              1, 0.03);
}

// With additive noise the weak orders are 1 and 2: the stationary variance of dx = -x dt + dW is
// 1/(2 - h) for the first scheme, and (2 - h)/(4 - 2 h + h^2) = 1/2 - h^2/8 + ... for the second.
TEST(StochasticSteppers, HaveTheirWeakOrders) {
  const std::string model = "[state]\nx = 0\n[equations]\nx = '-x'\n[noise]\nx = 1\n";
  for (const double h : {0.5, 0.25, 0.125}) {
    for (const bool is_euler : {true, false}) {
      const Computed run("ensemble", model,
                         fmt::format("--paths 2e6 --at 8 --dt {} --method {}", h,
                                     is_euler ? "euler-maruyama" : "stochastic-heun"));
      EXPECT_NEAR(run["variance"][0], is_euler ? 1 / (2 - h) : (2 - h) / (4 - 2 * h + h * h),
                  sigmas * run["variance_error"][0]);
    }
  }
}

} // namespace
} // namespace shoal::test
