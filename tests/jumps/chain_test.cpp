// --method gillespie where nothing changes between reactions, against the master equation.
#include "kernels/random/xoroshiro.hpp"
#include "tests/support/reactions.hpp"

namespace shoal::test {
namespace {

TEST(Chain, TheGeneratorGivesThePublishedSequence) {
  kernel::Xoroshiro<kernel::u64> generator{1, 2};
  for (const kernel::u64 bits : {393217UL, 669327710093319UL, 1732421326133921491UL}) {
    EXPECT_EQ(generator.bits(), bits);
    generator = generator.next();
  }
}

TEST(Chain, ImmigrationAndDeathGivePoissonsLaw) {
  for (const std::string precision : {"double", "single"}) {
    const Computed run =
        jump_paths("ensemble", linear_chain,
                   "--set n=0 --vary a=4,900 --at 0.7,5 --paths 2e4 --precision " + precision);
    for (int series = 0; const double rate : {4, 900}) {
      for (const double time : {0.7, 5.0}) {
        const double mean = -rate * std::expm1(-time);
        EXPECT_TRUE(follows_law(run, series, [&](int k) { return poisson(mean, k); }));
        EXPECT_TRUE(is_within_error(run, "mean", series, mean));
        EXPECT_TRUE(is_within_error(run, "variance", series++, mean));
      }
    }
  }
}

TEST(Chain, DeathsGiveTheBinomialLawInBinsOfWholeNumbers) {
  const Computed run = jump_paths("ensemble", linear_chain, "--vary n=10,4000 --at 1 --paths 2e4");
  const double p = std::exp(-1);
  for (int series = 0; const int n : {10, 4000}) {
    EXPECT_TRUE(follows_law(run, series++, [&](int k) {
      return k > n ? 0 : poisson(n * p, k) * poisson(n * (1 - p), n - k) / poisson(n, n);
    }));
  }
  const std::vector<double> edges = run["bin_edges"];
  for (const double edge : edges) {
    EXPECT_EQ(edge - std::floor(edge), 0.5);
  }
  EXPECT_EQ(edges[0], -0.5);
  EXPECT_EQ(edges[1], 0.5);
  // The binomial law's own, of which the first lies too near a step of it to be tested.
  const std::vector<double> quantiles = run["quantiles"];
  EXPECT_THAT(std::vector(&quantiles[1], &quantiles[7]), testing::ElementsAre(1, 3, 4, 5, 6, 7));
  for (const double quantile : quantiles) {
    EXPECT_EQ(quantile, std::round(quantile));
  }
}

/// Kendall, Ann. Math. Stat. 19 (1948) 1: the law of the linear process from one individual.
double kendall(double birth, double death, double time, int k) {
  const double growth = std::exp((birth - death) * time);
  const double share = (growth - 1) / (birth * growth - death);
  return k == 0 ? death * share
                : (1 - death * share) * (1 - birth * share) * std::pow(birth * share, k - 1);
}

TEST(Chain, BirthsAndDeathsGiveKendallsLaw) {
  const Computed run =
      jump_paths("ensemble", linear_chain, "--set n=1 --set b=1.6 --at 3 --paths 1e5");
  EXPECT_TRUE(follows_law(run, 0, [](int k) { return kendall(1.6, 1, 3, k); }));

  const Computed ends = jump_paths("passage", linear_chain,
                                   "--set n=3 --set b=0.8 --until n<=0 --keep-paths --paths 2e4");
  EXPECT_LT(
      kolmogorov(ends["passage_time"], [](double t) { return std::pow(kendall(0.8, 1, t, 0), 3); }),
      kolmogorov_limit);
}

TEST(Chain, APassageCountsFromTheEndOfItsTransient) {
  // Of 30 individuals, each is left with the probability 1/e, and the last dies at a rate of 1.
  const Computed run = jump_paths("passage", linear_chain,
                                  "--set n=30 --transient 1 --until n<=0 --keep-paths --paths 2e4");
  EXPECT_LT(
      kolmogorov(run["passage_time"], [](double t) { return std::pow(-std::expm1(-1 - t), 30); }),
      kolmogorov_limit);
}

TEST(Chain, AnEpidemicHasItsFinalSize) {
  constexpr int n = 20;
  // The probability of passing through each state, by the chain of jumps.
  std::vector<std::vector<double>> passes(n, std::vector<double>(n + 2));
  passes[n - 1][1] = 1;
  for (int s = n - 1; s >= 0; --s) {
    for (int i = n - s; i > 0; --i) {
      const double infects = 2.0 * s / (2.0 * s + n);
      passes[std::max(s - 1, 0)][i + 1] += passes[s][i] * infects;
      passes[s][i - 1] += passes[s][i] * (1 - infects);
    }
  }
  const Computed run = jump_paths("ensemble", small_epidemic, "--at 200 --paths 1e5");
  EXPECT_TRUE(follows_law(run, 0, [&](int s) { return s < n ? passes[s][0] : 0; }));
}

TEST(Chain, LogisticGrowthDiesOutAtTheTimeOfItsRecursion) {
  const Computed run = jump_paths("passage", "birth-death", "--until n<=0 --paths 4e4");
  EXPECT_TRUE(is_within_error(run, "mean_time", 0, 359.392163182));
  EXPECT_EQ(run.warnings, "");
  EXPECT_GT(std::stod(run.result().attribute("steps_taken")) /
                std::stod(run.result().attribute("lane_steps")),
            0.9);
}

TEST(Chain, LanesStayFullWhereHalfThePathsEndAtOnce) {
  const Computed run =
      jump_paths("ensemble", small_epidemic, "--set N=1000 --time 50 --samples 11");
  EXPECT_GT(std::stod(run.result().attribute("steps_taken")) /
                std::stod(run.result().attribute("lane_steps")),
            0.9);
}

TEST(Chain, APathAtRestTakesNoSteps) {
  const Computed run = jump_paths("simulate", linear_chain, "--time 1e15 --samples 3 --paths 5");
  EXPECT_EQ(std::stod(run.result().attribute("steps_taken")), 50);
  EXPECT_EQ(run["state"].back(), 0);
  EXPECT_THAT(run.names("status"), testing::ElementsAre("ok"));
}

TEST(Chain, APathDoesNotDependOnWhereItIsLookedAt) {
  const std::string flags = "--set a=20 --time 30 --paths 37 ";
  const std::vector<double> coarse =
      jump_paths("simulate", linear_chain, flags + "--samples 4")["state"];
  const Computed fine = jump_paths("simulate", linear_chain, flags + "--samples 301");
  const std::vector<double> states = fine["state"];
  for (std::size_t k = 0; k < coarse.size(); ++k) {
    EXPECT_EQ(coarse[k], states[k / 4 * 301 + k % 4 * 100]);
  }
  for (const char* other : {"--tile 5 --threads 2", "--vectors portable"}) {
    EXPECT_TRUE(
        same_bits(fine.result(),
                  jump_paths("simulate", linear_chain, flags + "--samples 301 " + other).result()));
  }
}

TEST(Chain, MeasuresWeighEachStateByItsTime) {
  const Computed run =
      jump_paths("measure", linear_chain,
                 "--set a=3 --transient 20 --time 2000 --paths 500 --of mean(n) --of mean(n^2) "
                 "--of fraction(n==0) --of count(n>=5) --of min(n) --of final(n) --of sd(n)");
  EXPECT_TRUE(is_within_error(run, "measure", 0, 3));
  EXPECT_TRUE(is_within_error(run, "measure", 1, 12));
  EXPECT_TRUE(is_within_error(run, "measure", 2, poisson(3, 0)));
  EXPECT_TRUE(is_within_error(run, "measure", 3, 2000 * 3 * poisson(3, 4)));
  EXPECT_EQ(run["measure"][4], 0);
  EXPECT_TRUE(is_within_error(run, "measure", 5, 3));
  // A path's own mean has the variance 2*3/2000, which its deviation lacks.
  EXPECT_TRUE(is_within_error(run, "measure", 6, std::sqrt(3 - 6.0 / 2000)));
  EXPECT_EQ(run.warnings, "");
}

TEST(Chain, BoundsHoldCountsAndChangesMayDependOnThem) {
  // Litters of three arrive, up to 7. A catastrophe at the same rate leaves none, for good.
  const std::string model = "[state]\nn = 1\nlost = 0\n" + reaction("1", "n = 3") +
                            reaction("1", "n = '-n - 5', lost = 'n'") +
                            "[bounds]\nn = { lower = 0, upper = 7, rule = 'absorb' }\n";
  const Computed run = jump_paths("ensemble", model, "--at 40 --paths 2e4");
  EXPECT_TRUE(follows_law(run, 0, [](int k) { return k == 0 ? 0.75 : k == 7 ? 0.25 : 0; }));
  EXPECT_TRUE(is_within_error(run, "mean", 0, 1.75));
}

TEST(Chain, RoundingMakesNoRateNegative) {
  // 49 times the double nearest to 1/49 is not 1, and nor is it for many other numbers.
  const std::string model =
      "[parameters]\nK = 1\n[state]\nn = 1\n" + reaction("n*(1 - n/K)", "n = 1");
  const Computed run = jump_paths("simulate", model, "--vary K=1:200:200 --at 1e20");
  EXPECT_EQ(run["state"], run["K"]);
}

} // namespace
} // namespace shoal::test
