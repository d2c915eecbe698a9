// passage --rare on jump paths.
#include "tests/support/reactions.hpp"

namespace shoal::test {
namespace {

TEST(RareJumps, FindTheExtinctionOfALargePopulationInAnyUnitOfTime) {
  // From the chain's recursion, at 50 digits.
  constexpr double mean = 2.16445301176e16;
  const std::string model = "[parameters]\nu = 1\n[state]\nn = 100\n" +
                            reaction("u*2*n*max(1 - n/200, 0)", "n = 1") +
                            reaction("u*n", "n = -1");
  for (const double unit : {1.0, 1e-4}) {
    const Computed run = jump_paths(
        "passage", model, "--rare --until n<=0 --paths 512 --set u=" + std::to_string(unit));
    EXPECT_TRUE(is_within_error(run, "mean_time", 0, mean / unit));
    EXPECT_LT(run["mean_time_error"][0], 0.1 * mean / unit);
    EXPECT_THAT(run.names("assumptions"), testing::ElementsAre("hold"));
  }
}

TEST(RareJumps, APathThatEndedLeavesNoLuckToTheNext) {
  // From n, the chain first reaches n - 1 after a time of (1 + birth rate * that from n + 1)/n.
  double descent = 0;
  double mean = 0;
  for (int n = 40; n > 0; --n) {
    descent = (1 + 2 * n * (1 - n / 40.0) * descent) / n;
    mean += n <= 15 ? descent : 0;
  }
  const Computed run = jump_paths("passage", "birth-death",
                                  "--rare --until n<=0 --set K=40 --paths 128 --repeats 64");
  EXPECT_TRUE(is_within_error(run, "mean_time", 0, mean));
  EXPECT_LT(run["mean_time_error"][0], 0.01 * mean);
}

TEST(RareJumps, TheWindowLetsAQueueReachItsThreshold) {
  // With arrivals at half the rate of service, n + 1 is first reached 4 2^n - 2 after n.
  const std::string queue =
      "[state]\nn = 0\n" + reaction("0.5", "n = 1") + reaction("n > 0", "n = -1");
  const Computed run = jump_paths("passage", queue, "--rare --until n>=30 --paths 128 --repeats 8");
  EXPECT_TRUE(is_within_error(run, "mean_time", 0, 4 * (0x1p30 - 1) - 60));
  EXPECT_THAT(run.names("assumptions"), testing::ElementsAre("hold"));
}

TEST(RareJumps, SayWhereACatastropheIsTooRareToBeSeen) {
  const std::string model = "[parameters]\nq = 0\n[state]\nn = 40\n" +
                            reaction("2*n*max(1 - n/80, 0)", "n = 1") + reaction("n", "n = -1") +
                            reaction("q", "n = '-n'");
  const Computed run = jump_paths(
      "passage", model, "--rare --until n<=0 --paths 256 --repeats 6 --vary q=1e-12,1e-6");
  EXPECT_THAT(run.names("assumptions"), testing::ElementsAre("hold", "rare_reaction"));
  EXPECT_THAT(run.warnings, HasSubstr("too rare to fire"));
}

/// The mean time from full infection to none, in two patches of n, by Gauss's elimination within
/// the band of the backward equation.
double two_patch_extinction(int n) {
  const int side = n + 1;
  const int states = side * side;
  std::vector<std::vector<long double>> matrix(states, std::vector<long double>(states));
  std::vector<long double> ones(states, 1);
  for (int k = 1; k < states; ++k) {
    const int a = k / side;
    const int b = k % side;
    for (const auto& [to, rate] : {std::pair{k + side, (2.0 * a + 0.5 * b) * (n - a) / n},
                                   {k + 1, (2.0 * b + 0.5 * a) * (n - b) / n},
                                   {k - side, a},
                                   {k - 1, b}}) {
      if (rate > 0) {
        matrix[k][k] += rate;
        matrix[k][to] -= rate;
      }
    }
  }
  for (int k = 1; k < states; ++k) {
    const int end = std::min(k + side + 1, states);
    for (int row = k + 1; row < end; ++row) {
      const long double factor = matrix[row][k] / matrix[k][k];
      for (int column = k; column < end; ++column) {
        matrix[row][column] -= factor * matrix[k][column];
      }
      ones[row] -= factor * ones[k];
    }
  }
  return static_cast<double>(ones.back() / matrix.back().back());
}

TEST(RareJumps, FindTheExtinctionOfAnInfectionInTwoPatches) {
  const std::string model =
      "[state]\na = 35\nb = 35\n" + reaction("(2*a + 0.5*b)*(35 - a)/35", "a = 1") +
      reaction("a", "a = -1") + reaction("(2*b + 0.5*a)*(35 - b)/35", "b = 1") +
      reaction("b", "b = -1");
  const double mean = two_patch_extinction(35);
  ASSERT_GT(mean, 1e8);
  const Computed run = jump_paths("passage", model, "--rare --until a+b<=0 --paths 256");
  EXPECT_TRUE(is_within_error(run, "mean_time", 0, mean));
  EXPECT_LT(run["mean_time_error"][0], 0.1 * mean);
}

} // namespace
} // namespace shoal::test
