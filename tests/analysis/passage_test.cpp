#include "host/analysis/common/failures.hpp"
#include "kernels/reduce/resampling.hpp"
#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <numeric>
#include <random>

namespace shoal::test {
namespace {

TEST(Passage, OfGeometricMotionIsInverseGaussian) {
  const Computed run("passage", geometric_motion("stratonovich"),
                     "--until X >= 2 --paths 20000 --dt 0.001 --keep-paths");
  const auto cdf = [](double t) { return inverse_gaussian_cdf(t, std::log(2), 0.3, 0.5); };
  EXPECT_LT(kolmogorov(run["passage_time"], cdf), kolmogorov_limit);
  const std::vector<double> survival = run["survival"];
  for (std::size_t k = 0; const double time : run["time"]) {
    EXPECT_NEAR(survival[k++], time > 0 ? 1 - cdf(time) : 1, kolmogorov_limit / std::sqrt(20000));
  }
  EXPECT_NEAR(cdf(run["quantiles"][3]), 0.5, sigmas * std::sqrt(0.25 / 20000));
}

TEST(Passage, CountsCrossingsBetweenSteps) {
  const Computed run("passage", "overshoot.toml",
                     "--until x <= -1 --until x >= 1 --paths 1e6 --dt 0.01 --time 100");
  EXPECT_NEAR(run["mean_time"][0], 1, 0.01);
  EXPECT_NEAR(run["sd_time"][0] / std::sqrt(2.0 / 3), 1, 0.01);
  EXPECT_NEAR(run["probability"][0], 0.5, sigmas * 0.0005);
  EXPECT_EQ(run["probability"][0] + run["probability"][1], 1);
}

TEST(Passage, ACensoredMeanIsCalledALowerBound) {
  const Computed run("passage", "overshoot.toml", "--until x >= 1 --paths 1e5 --dt 0.01 --time 2");
  EXPECT_NEAR(run["censored"][0], 2 * normal_cdf(1 / std::sqrt(2)) - 1,
              sigmas * std::sqrt(0.25 / 1e5));
  EXPECT_EQ(run.names("mean_time_kind")[0], "lower_bound");
  EXPECT_TRUE(std::isnan(run["quantiles"][4]));
  EXPECT_THAT(run.warnings, HasSubstr("lower bound"));
}

TEST(Passage, FinishedPathsGiveUpTheirLanes) {
  const Computed run("passage", "logistic",
                     "--until X <= 0.1 --paths 20000 --dt 0.01 --device cpu");
  EXPECT_GT(run["mean_time"][0] * 20000 / 0.01 / std::stod(run.result().attribute("lane_steps")),
            0.85);
}

TEST(Passage, OfAnOdeIsInterpolated) {
  for (const std::string method : {"rk4 --dt 0.01", "adaptive --tolerance 1e-10"}) {
    const Computed run("passage", "[state]\nx = 1\n[equations]\nx = '-x'\n",
                       "--until x^2 < 0.01 --until t > 3 --vary x=1,5 --method " + method);
    EXPECT_THAT(run["mean_time"],
                testing::Pointwise(testing::DoubleNear(1e-8), std::vector{std::log(10), 3.0}))
        << method;
    EXPECT_THAT(run["probability"], testing::ElementsAre(1, 0, 0, 1));
  }
}

TEST(Passage, RefusesWhatIsNoCondition) {
  EXPECT_THAT(refusal("passage", "logistic"), HasSubstr("--until"));
  EXPECT_THAT(refusal("passage", "logistic", "--until X >= 0.1"), HasSubstr("holds at the start"));
  EXPECT_THAT(refusal("passage", "logistic", "--until X - 0.1"), HasSubstr("inequality"));
}

TEST(Rare, ReachesTenToTheTwelve) {
  const Computed run("passage", "logistic",
                     "--rare --until X <= 0.1 --set X=0.2 --set sigma=sqrt(0.1)");
  EXPECT_NEAR(run["mean_time"][0], 9.588e11,
              std::min(0.15 * 9.588e11, 3 * run["mean_time_error"][0]));
  EXPECT_EQ(run.warnings, "");
}

// Each of 40 cells has its own noise. With 8 repeats, one error should cover 65 % of them.
TEST(Rare, ErrorBarsCoverTheTruthAtTheirRate) {
  const std::string model =
      "[parameters]\nunused = 0\n[state]\nx = 0\n[equations]\nx = '-x'\n[noise]\nx = 1\n";
  const std::string flags = "--until x >= 3 --time 50 ";
  const Computed truth("exact", model, flags + "--at 50");
  const Computed run("passage", model,
                     flags + "--rare --vary unused=1:40:40 --paths 128 --repeats 8 --method "
                             "stochastic-heun --dt 0.01 --window 24");
  for (const auto& [name, value] :
       {std::pair{"mean_time", truth["mean_time"][0]}, {"probability", 1 - truth["survival"][0]}}) {
    int covered = 0;
    for (int cell = 0; cell < 40; ++cell) {
      covered +=
          std::abs(run[name][cell] - value) < run[std::string(name) + "_error"][cell] ? 1 : 0;
    }
    EXPECT_NEAR(covered, 0.65 * 40, 3 * std::sqrt(40 * 0.65 * 0.35)) << name;
  }
}

TEST(Rare, AgreesWithPlainPathsOnCompetition) {
  const Computed plain("passage", "competition", "--until v <= 0 --time 200 --paths 5000");
  const Computed rare(
      "passage", "competition",
      "--until v <= 0 --time 200 --rare --paths 256 --window 64 --progress v/(1 + u)");
  EXPECT_NEAR(rare["probability"][0], plain["probability"][0],
              sigmas * std::hypot(rare["probability_error"][0], plain["probability_error"][0]));
}

TEST(Rare, WarnsWhenItsWindowIsTooShort) {
  EXPECT_THAT(Computed("passage", "logistic",
                       "--rare --until X <= 0.1 --set X=1 --set sigma=0.5 --window 2 --paths 256")
                  .warnings,
              HasSubstr("--window"));
}

TEST(Resampling, KeepsTheWeightAndTheCount) {
  std::mt19937 random(2);
  std::uniform_real_distribution<double> unit;
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<double> progress(32 + random() % 200);
    std::vector<double> weights = progress;
    for (std::size_t k = 0; k < weights.size(); ++k) {
      progress[k] = unit(random);
      weights[k] =
          k > 0 && unit(random) < trial / 200.0 ? 0 : std::exp(-(trial % 50) * unit(random));
    }
    std::vector<kernel::Offspring> children(weights.size(), {-1, NAN});
    std::vector<double> room(kernel::room_to_resample(std::ssize(weights)));
    ASSERT_TRUE(kernel::resample(
        {0, 0, 1, nullptr}, progress.data(), weights.data(), std::ssize(weights),
        [&](kernel::i64) { return unit(random); }, room.data(), children.data()));
    double total = 0;
    for (const kernel::Offspring& child : children) {
      EXPECT_GT(weights.at(child.parent), 0);
      total += child.weight;
    }
    EXPECT_NEAR(total / std::accumulate(weights.begin(), weights.end(), 0.0), 1, 1e-12);
  }
}

TEST(Passage, AStrictConditionWaitsUntilTheThresholdIsPassed) {
  const char* counter = "[state]\nn = 0\n[map]\nn = 'n + 1'\n";
  for (const std::string device : {"cpu", "reference"}) {
    EXPECT_EQ(Computed("passage", counter, "--until n >= 3 --device " + device)["mean_time"][0], 3);
    EXPECT_EQ(Computed("passage", counter, "--until n > 3 --device " + device)["mean_time"][0], 4);
  }
}

TEST(Failures, ACellHasTheCauseOfItsFirstFailedPath) {
  Failures failures;
  for (const int status : {kernel::ok, kernel::first_outcome, kernel::not_a_number_status,
                           kernel::diverged, kernel::ok}) {
    failures.add(status);
  }
  EXPECT_EQ(failures.first_cause, kernel::not_a_number_status);
  EXPECT_EQ(failures.count, 2);
}

} // namespace
} // namespace shoal::test
