#include "tests/support/study.hpp"

#include <fmt/core.h>
#include <random>

namespace shoal::test {
namespace {

using testing::AllOf;
using testing::DoubleNear;
using testing::ElementsAre;

/// From each reaction's rate and change.
std::string chain_text(double start,
                       const std::vector<std::pair<std::string, std::string>>& reactions,
                       const std::string& bounds = "") {
  std::string text = fmt::format("[state]\nn = {}\n", start);
  for (const auto& [rate, change] : reactions) {
    text += fmt::format("[[reactions]]\nrate = '{}'\nchange = {{ n = '{}' }}\n", rate, change);
  }
  return bounds.empty() ? text : text + "[bounds]\nn = { " + bounds + " }\n";
}

std::string steps_text(double start, const std::string& up, const std::string& down) {
  return chain_text(start, {{up, "1"}, {down, "-1"}});
}

Computed chain_run(const std::string& model, const std::string& flags) {
  return {"exact", model, "--discrete " + flags};
}

void expect_survival(const Computed& run, const std::function<double(double)>& expected) {
  const std::vector<double> survival = run["survival"];
  const std::vector<double> errors = run["survival_error"];
  for (std::size_t k = 0; const double time : run["time"]) {
    EXPECT_NEAR(survival[k], expected(time), errors[k] + 1e-15) << time;
    EXPECT_LT(errors[k++], 1e-6) << time;
  }
}

// The means are the chain's recursion at 50 digits. The rest is SciPy's, on the dense generator.
TEST(Discrete, LogisticBirthsAndDeaths) {
  const Computed run =
      chain_run("birth-death", "--until n <= 0 --set n=K/2 --vary K=30,100,200 --at 0");
  EXPECT_THAT(run["mean_time"],
              ElementsAre(DoubleNear(359.392163182, 1e-9), DoubleNear(1.2809697591e8, 1e-2),
                          DoubleNear(2.16445301176e16, 1e5)));
  EXPECT_NEAR(run["sd_time"][0], 356.125673268, 1e-8);
  EXPECT_NEAR(run["decay_rate"][0], 0.00280803205054, 1e-13);
  EXPECT_NEAR(run["diffusion_mean_time"][0], 336.94, 0.005);
  EXPECT_EQ(run["truncation_error"][0], 0);
  // Those that last die out from n = 1, at the rate 1.
  EXPECT_EQ(run["state"][0], 1);
  EXPECT_NEAR(run["quasi_stationary_density"][0], run["decay_rate"][0], 1e-13);
}

TEST(Discrete, GoesBeyondTheRangeOfDoubles) {
  // A walk from a wall that steps up at the rate 1 and down at 10 reaches N after
  // ((10^(N + 1) - 10)/9 - N)/9.
  const std::string walk = chain_text(0, {{"1", "1"}, {"10", "-1"}}, "lower = 0, rule = 'reflect'");
  EXPECT_NEAR(chain_run(walk, "--until n >= 5000 --at 1")["log10_mean_time"][0],
              5001 - std::log10(81), 1e-11);
  expect_survival(chain_run(walk, "--until n >= 300 --at 1,1e100,1e298,1e299,1e300,1e305"),
                  [](double t) { return std::exp(-t * 81e-301); });
}

TEST(Discrete, PureDeathHasTheLastOfSoManyLifetimes) {
  const Computed run = chain_run(chain_text(300, {{"n", "-1"}}), "--until n < 1 --samples 30");
  double mean = 0;
  double variance = 0;
  for (double n = 300; n > 0; --n) {
    mean += 1 / n;
    variance += 1 / (n * n);
  }
  EXPECT_NEAR(run["mean_time"][0], mean, 1e-12);
  EXPECT_NEAR(run["sd_time"][0], std::sqrt(variance), 1e-12);
  expect_survival(run, [](double t) { return 1 - std::pow(-std::expm1(-t), 300); });
  const double t = run["time"][6];
  EXPECT_NEAR(run["density"][6], 300 * std::exp(-t) * std::pow(-std::expm1(-t), 299), 1e-8);
  EXPECT_NEAR(chain_run(chain_text(0, {{"2", "1"}}), "--until n > 899.5 --at 0")["sd_time"][0], 15,
              1e-10);
}

// Kendall's solution of linear births and deaths.
TEST(Discrete, UnboundedGrowth) {
  for (const double b : {0.5, 1.0, 2.0}) {
    const Computed run = chain_run(steps_text(1, fmt::format("{}*n", b), "n"),
                                   "--until n <= 0 --at 1e-6,0.1,1,5,40");
    EXPECT_NEAR(run["probability"][0], std::min(1.0, 1 / b), 1e-10);
    EXPECT_THAT(run["mean_time"][0], DoubleNear(b < 1 ? -std::log(1 - b) / b : INFINITY, 1e-10));
    EXPECT_THAT(run["decay_rate"][0], testing::NanSensitiveDoubleNear(b < 1 ? 1 - b : NAN, 1e-9));
    expect_survival(run, [&](double t) {
      return b == 1 ? 1 / (1 + t) : (b - 1) / (b - std::exp((1 - b) * t));
    });
  }
  const Computed explosive = chain_run(steps_text(2, "2*n^2", "n^2"), "--until n <= 0 --at 0");
  EXPECT_NEAR(explosive["probability"][0], 0.25, 1e-10);
  EXPECT_THAT(explosive["attainable"], ElementsAre(1, 1));
  // Growth without end does not outrun a catastrophe.
  EXPECT_NEAR(chain_run(chain_text(10, {{"n", "1"}, {"0.01", "-n"}}),
                        "--until n <= 0 --at 0")["mean_time"][0],
              100, 1e-8);
}

TEST(Discrete, TailsThatFallAsAPower) {
  // Summing the recursion for the time of each step down gives 1.5.
  const Computed heavy = chain_run(steps_text(2, "1 - 1/n", "1 + 1/n"), "--until n <= 1 --at 0");
  EXPECT_NEAR(heavy["mean_time"][0] / 1.5, 1, heavy["truncation_error"][0]);
  EXPECT_EQ(heavy["sd_time"][0], INFINITY);
  // 1/n is a martingale.
  const Computed bessel = chain_run(steps_text(2, "n + 1", "n - 1"), "--until n <= 1 --at 0");
  EXPECT_NEAR(bessel["probability"][0] / 0.5, 1, bessel["truncation_error"][0]);
  EXPECT_LT(bessel["truncation_error"][0], 1e-7);
}

TEST(Discrete, ARefugeFarAwayDecidesTheMean) {
  // An Allee effect lets few paths past n = 1000, but those stay for ages.
  const auto up = [](double n) { return n * (0.5 + 2 * n / (n + 3000)); };
  const auto down = [](double n) { return n * (1 + n / 6000); };
  double time = 0;
  for (double n = 20'000; n > 0; --n) {
    time = (1 + up(n) * time) / down(n);
  }
  const Computed run = chain_run(steps_text(1, "n*(0.5 + 2*n/(n + 3000))", "n*(1 + n/6000)"),
                                 "--until n <= 0 --at 0");
  EXPECT_NEAR(run["mean_time"][0] / time, 1, 1e-9);
  const Computed far =
      chain_run(steps_text(1, "n*if(n < 1500, 0.9, 2)", "n"), "--until n <= 0 --at 0");
  EXPECT_EQ(far["mean_time"][0], INFINITY);
}

TEST(Discrete, WalksOnTheIntegers) {
  const Computed ruin = chain_run(steps_text(0, "1", "1"), "--until n < -3 --until n > 5.5 --at 0");
  EXPECT_NEAR(ruin["mean_time"][0], 4 * 6 / 2.0, 1e-12);
  EXPECT_THAT(ruin["probability"], ElementsAre(DoubleNear(0.6, 1e-14), DoubleNear(0.4, 1e-14)));
  EXPECT_THAT(ruin["threshold"], ElementsAre(-4, 6));
  const Computed drifting = chain_run(steps_text(0, "1", "2"), "--until n <= -3 --at 0");
  EXPECT_NEAR(drifting["sd_time"][0], 3, 1e-10);
  EXPECT_TRUE(std::isnan(drifting["decay_rate"][0]));
  EXPECT_NEAR(chain_run(steps_text(0, "1", "2"), "--until n >= 3 --at 0")["probability"][0], 0.125,
              1e-12);
  EXPECT_NEAR(chain_run(chain_text(1, {{"1", "1000"}, {"2", "-1000"}}),
                        "--until n <= -2500 --at 0")["mean_time"][0],
              3, 1e-10);
  // Doubling and halving is such a walk in the logarithm, with few states near the cut.
  const Computed doubling =
      chain_run(chain_text(1, {{"1", "n"}, {"2", "-ceil(n/2)"}}), "--until n <= 0 --at 0");
  EXPECT_NEAR(doubling["mean_time"][0], 1, 1e-8);
  EXPECT_TRUE(std::isnan(doubling["decay_rate"][0]));
  const Computed stuck = chain_run(steps_text(5, "n", "n"), "--until n >= 20 --at 1e6");
  EXPECT_EQ(stuck["mean_time"][0], INFINITY);
  EXPECT_NEAR(stuck["probability"][0], 0.25, 1e-14);
  EXPECT_NEAR(stuck["survival"][0], 0.75, 1e-8);
}

// From SciPy's dense solution.
TEST(Discrete, LittersAndCatastrophes) {
  const Computed run =
      chain_run(chain_text(10, {{"n*max(1 - n/60, 0)", "3"}, {"n", "-1"}, {"0.3", "-floor(n/2)"}}),
                "--until n <= 0 --at 0");
  EXPECT_NEAR(run["mean_time"][0], 1057.50815954, 1e-7);
  EXPECT_NEAR(run["sd_time"][0], 1074.57316743, 1e-7);
  EXPECT_NEAR(run["decay_rate"][0], 0.0009304508268, 1e-13);
}

TEST(Discrete, TheMeansOfRandomChainsSolveTheBackwardEquation) {
  std::mt19937 random(7);
  for (int trial = 0; trial < 6; ++trial) {
    const std::array changes{1 + static_cast<int>(random() % 5),
                             -1 - static_cast<int>(random() % 4), -1};
    const std::array slopes{0.1 * static_cast<double>(random() % 9),
                            0.1 * static_cast<double>(random() % 9), 0.0};
    std::vector<std::pair<std::string, std::string>> reactions{{"0.2", "9 - n"},
                                                               {"0.1", "-floor(n/3)"}};
    for (int r = 0; r < 3; ++r) {
      reactions.emplace_back(fmt::format("0.5 + {}*n", slopes[r]), std::to_string(changes[r]));
    }
    const std::vector<double> time =
        chain_run(chain_text(1, reactions, "upper = 12, rule = 'reflect'"),
                  "--until n <= 0 --vary n=0:12:13 --at 0")["mean_time"];
    EXPECT_EQ(time[0], 0);
    for (int n = 1; n <= 12; ++n) {
      const auto gain = [&](int change) { return time[std::clamp(n + change, 0, 12)] - time[n]; };
      double sum = 0.2 * gain(9 - n) + 0.1 * gain(-n / 3);
      for (int r = 0; r < 3; ++r) {
        sum += (0.5 + slopes[r] * n) * gain(changes[r]);
      }
      EXPECT_NEAR(sum, -1, 1e-12 * time[12]) << trial << ' ' << n;
    }
  }
}

TEST(Discrete, AnAbsorbingBoundHoldsTheCount) {
  const std::string model = chain_text(2, {{"1", "-3"}, {"1", "3"}}, "lower = 0, rule = 'absorb'");
  EXPECT_NEAR(chain_run(model, "--until n >= 5 --at 0")["probability"][0], 0.5, 1e-15);
  EXPECT_EQ(chain_run(model, "--until n < 0 --at 0")["probability"][0], 0);
  EXPECT_EQ(chain_run(model, "--until n < 1 --set n=0")["mean_time"][0], 0);
}

TEST(Discrete, ImmigrationAndDeathGivePoissonsDistribution) {
  const Computed run = chain_run(steps_text(0, "7.5", "n"), "");
  EXPECT_NEAR(run["stationary_mean"][0], 7.5, 1e-12);
  EXPECT_EQ(run["stationary_mode"][0], 7);
  for (const int n : {0, 7, 60}) {
    EXPECT_EQ(run["state"][n], n);
    EXPECT_NEAR(std::log(run["stationary_density"][n]),
                n * std::log(7.5) - 7.5 - std::lgamma(n + 1), 1e-11);
  }
}

TEST(Discrete, SaysWhyItDoesNotApply) {
  const auto says = [](const std::string& model, const std::string& flags = "") {
    return refusal("exact", model, "--discrete --until n <= 0 " + flags);
  };
  const std::string death = chain_text(3, {{"n", "-1"}});
  EXPECT_THAT(says(steps_text(10, "2*n*(1 - n/30.5)", "n")),
              AllOf(HasSubstr(":4:"), HasSubstr("n = 31"), HasSubstr("max(..., 0)")));
  EXPECT_EQ(says(steps_text(10, "1.3*n - 1.3*n^2/49", "n"), "--at 0"), "");
  EXPECT_THAT(says(death, "--set n=1.5"), HasSubstr("start is n = 1.5"));
  EXPECT_THAT(says(chain_text(10, {{"n", "-n/2"}})), HasSubstr("change is -2.5 at n = 5"));
  EXPECT_THAT(says(death + "[noise]\nn = 1\n"), HasSubstr("[noise]"));
  EXPECT_THAT(says(death + "[equations]\nn = 1\n"), HasSubstr("[equations]"));
  EXPECT_THAT(says("[state]\nn = 1\n[equations]\nn = -1\n"), HasSubstr("has none"));
  EXPECT_THAT(says(death, "--drift-error 0.1"), HasSubstr("--draw"));
  for (const std::string& model :
       {chain_text(3, {{"n*t", "-1"}}), death + "[[events]]\nevery = 1\nset = { n = 2 }\n",
        std::string(
            "[state]\nn = 1\nm = 1\n[[reactions]]\nrate = 1\nchange = { n = -1, m = 1 }\n")}) {
    EXPECT_THAT(says(model), HasSubstr("passage --method gillespie"));
  }
  const Computed sweep = chain_run(death, "--until n <= 0 --vary n=1,1.5 --at 0");
  EXPECT_THAT(sweep.names("status"), ElementsAre("ok", "not_a_number"));
  EXPECT_THAT(sweep.warnings, HasSubstr("whole number"));
}

} // namespace
} // namespace shoal::test
