#include "tests/support/models.hpp"

#include <cmath>

namespace shoal::test {
namespace {

using testing::AllOf;
using testing::Each;
using testing::ElementsAre;
using testing::Not;

Computed roots_of(const std::string& drift, const std::string& flags = "") {
  return {"equilibria", "[parameters]\na = 1\n[state]\nx = 1\n[equations]\nx = '" + drift + "'\n",
          flags};
}

void expect_roots(const Computed& run, const std::vector<double>& states, double share = 1e-10) {
  std::vector<double> found = run["equilibrium"];
  std::erase_if(found, [](double x) { return std::isnan(x); });
  ASSERT_EQ(found.size(), states.size()) << run.outcome.summary;
  for (std::size_t k = 0; k < states.size(); ++k) {
    EXPECT_NEAR(found[k], states[k], share * std::abs(states[k])) << run.outcome.summary;
  }
}

TEST(Equilibria, ACellWhoseEquationsAreUndefinedFails) {
  const Computed run = roots_of("1 + sqrt(a) - x^2", "--vary a=-1,1,4");
  EXPECT_THAT(run.names("status"), ElementsAre("not_a_number", "ok", "ok"));
  EXPECT_THAT(run.warnings, AllOf(HasSubstr("NaN or infinite"), HasSubstr("1 cell (a = ")));
  EXPECT_THAT(run.outcome.summary, HasSubstr("2; stable: 1"));
  EXPECT_THAT(run.names("bifurcation"), Each("none")) << "a failed neighbour is no fold";
  EXPECT_THAT(roots_of("sqrt(x - 9.5) + 1").names("status"), ElementsAre("not_a_number"));
  EXPECT_THAT(roots_of("1/a - x", "--set a=0").names("status"), ElementsAre("not_a_number"));
}

TEST(Equilibria, EquationsMayBeUndefinedInAPartOfTheBox) {
  const Computed run = roots_of("log(x) + a", "--vary a=-1,20");
  expect_roots(run, {std::exp(1.0), std::exp(-20.0)});
  EXPECT_EQ(run.warnings, "");
  // At x = 0 the derivative is infinite, so that Newton's step is zero.
  for (const char* flags : {"", "--within x=0:5"}) {
    const Computed none = roots_of("sqrt(x) + 1", flags);
    expect_roots(none, {});
    EXPECT_THAT(none.names("status"), ElementsAre("ok"));
    EXPECT_THAT(none.warnings, HasSubstr("NaN or infinite"));
  }
}

TEST(Equilibria, FindsRootsInAnyUnit) {
  for (const double unit : {1e-15, 1e-9, 1.0, 1e4, 1e12}) {
    const Computed run = roots_of("x*(1 - x/a)*(5*x/a - 1)", fmt::format("--set a={}", unit));
    expect_roots(run, {0, unit / 5, unit});
    for (int k = 0; const double slope : {-1.0, 0.8, -4.0}) {
      EXPECT_NEAR(run["eigenvalue_real"][k++], slope, 1e-5) << unit;
    }
    EXPECT_EQ(run["roots_outside"][0], unit > 10 ? 2 : 0);
    EXPECT_EQ(run.warnings.find("outside the box x=-10:10") != std::string::npos, unit > 10);
  }
  EXPECT_THAT(roots_of("x*(1 - x/a)", "--vary a=1e-12:1e12:200:log")["roots"], Each(2));
  expect_roots(roots_of("x*(1 - x/a)", "--set a=1e4 --precision single"), {0, 1e4}, 1e-6);
}

TEST(Equilibria, FindsRootsAroundAShiftedOrigin) {
  expect_roots(roots_of("(x - a) - (x - a)^3", "--set a=1e6 --set x=1000000.5"),
               {1e6 - 1, 1e6, 1e6 + 1});
  expect_roots(roots_of("-(x - 1e4)^2"), {1e4});
}

TEST(Equilibria, FindsTheEndemicStateOfAMillionPeople) {
  const Computed run("equilibria", "[state]\nS = 1\nI = 1\n[equations]\n"
                                   "S = '1e4 - 3e-7*S*I - 0.01*S'\nI = '3e-7*S*I - 0.11*I'\n");
  const double susceptible = 0.11 / 3e-7;
  expect_roots(run, {susceptible, (1e4 - 0.01 * susceptible) / 0.11, 1e6, 0});
}

TEST(Equilibria, TakesNoAsymptoteForARoot) {
  for (const char* drift : {"exp(-x)", "x/(1 + x) - 1", "tanh(x) - 1", "2 + sin(x)"}) {
    const Computed run = roots_of(drift);
    expect_roots(run, {});
    EXPECT_THAT(run.warnings, Not(HasSubstr("outside"))) << drift;
  }
  EXPECT_THAT(roots_of("1 - a*x", "--vary a=-1:1:40").names("bifurcation"), Each("none"));
}

TEST(Equilibria, ADoubleRootIsOneAndIsNeverCalledStable) {
  for (const char* drift : {"x*(1 - x) - 0.25", "a - sin(x)", "exp(x - 1) - x"}) {
    const Computed run = roots_of(drift);
    EXPECT_THAT(run["roots"], ElementsAre(1)) << drift;
    EXPECT_EQ(run.names("kind")[0], "degenerate") << drift;
  }
  const Computed edge("equilibria", "pendulum", "--set g=0 --vary I=1-1e-11,1");
  EXPECT_THAT(edge["roots"], ElementsAre(2, 1));
  EXPECT_THAT(edge["stable_roots"], ElementsAre(1, 0));
}

TEST(Equilibria, ReportsRootsThatItDoesNotStore) {
  const Computed endless = roots_of("sin(x)", "--no-angles");
  EXPECT_THAT(endless["roots"], ElementsAre(7));
  EXPECT_NEAR(std::sin(endless["root_left_out"][0]), 0, 1e-9);
  EXPECT_THAT(endless.warnings, AllOf(HasSubstr("box x=-10:10"), HasSubstr("--within")));
  const Computed own_box("equilibria", "logistic", "--set K=1e4");
  expect_roots(own_box, {0});
  EXPECT_THAT(own_box.result().describe(), AllOf(HasSubstr("box X=0:10"), HasSubstr("X = 10000")));
}

TEST(Equilibria, LooksNoFurtherThanWithinOrABound) {
  const Computed given = roots_of("x*(1 - x/1e4)", "--within x=-5:5");
  expect_roots(given, {0});
  EXPECT_EQ(given.warnings, "");
  expect_roots({"equilibria", "[state]\nx = 1\n[equations]\nx = '1e8 - x^2'\n[bounds]\nx = { lower "
                              "= 0, rule = 'absorb' }\n"},
               {1e4});
}

/// Of a model with one parameter, a.
Interpreted sweep_of(const std::string& state, const std::string& equations,
                     const std::string& flags) {
  return {"equilibria", flow(state, equations, "[parameters]\na = 0"), flags};
}

TEST(Equilibria, ASweepInNanomolarUnitsKeepsItsUnstableBranch) {
  const std::string rate = "a + 1e-9*c^2/(1e-16 + c^2) - 0.045*c";
  // With c = 1e-8 u and a = 1e-9 b, the roots are those of 0.45 u^3 - (1 + b) u^2 + 0.45 u - b.
  std::vector<double> counts;
  for (int k = 0; k <= 100; ++k) {
    const double b = k * 1e-3;
    const double p = 1 + b;
    const double q = 0.45 * 0.45;
    const double discriminant =
        18 * q * p * b - 4 * p * p * p * b + p * p * q - 4 * q * q - 27 * q * b * b;
    counts.push_back(discriminant > 0 ? 3 : 1);
  }
  const std::string flags = "--vary a=0:1e-10:101";
  const Interpreted run = sweep_of("c = 1e-9", "c = '" + rate + "'", flags);
  EXPECT_EQ(run["roots"], counts);
  EXPECT_NEAR(run["equilibrium"][20 * 32 + 1], 5.259186e-9, 1e-15);
  EXPECT_EQ(std::ranges::count(run.names("bifurcation"), "fold"), 2);
  EXPECT_EQ(sweep_of("c = 1e-9; m = 0", "c = 'm - c'; m = 'c - m + " + rate + "'", flags)["roots"],
            counts);
}

TEST(Equilibria, LooksBetweenRootsOfOneStabilityAndTakesNoPoleOrJumpForOne) {
  const auto roots = [](const std::string& drift) {
    return sweep_of("x = 2", "x = '" + drift + "'", "--within x=-3:3 --starts 3");
  };
  expect_roots(roots("(1 - x^2)*tanh(1000*(x - 0.3))"), {-1, 0.3, 1});
  expect_roots(roots("(1 - x^2)/(x - 0.3)"), {-1, 1});
  expect_roots(roots("(1 - x^2)*(2*(x > 0.3) - 1)"), {-1, 1});
}

TEST(Equilibria, AFoldOnAValueOfTheGridIsNoBranchPoint) {
  const auto marks = [](const std::string& drift, const std::string& range) {
    std::vector<std::string> names =
        sweep_of("x = 1", "x = '" + drift + "'", "--vary a=" + range).names("bifurcation");
    std::erase(names, "none");
    return names;
  };
  for (const char* range : {"-1:1:5", "0:1:3", "-1:0:3"}) {
    for (const char* drift : {"a - x^2", "a + x^2", "-a - x^2"}) {
      EXPECT_THAT(marks(drift, range), ElementsAre("fold")) << drift << " " << range;
    }
  }
  for (const char* drift : {"a*x - x^2", "a*x - x^3"}) {
    EXPECT_THAT(marks(drift, "-1:1:5"), ElementsAre("branch_point")) << drift;
    EXPECT_THAT(marks(drift, "0:1:3"), Not(testing::Contains("fold"))) << drift;
  }
}

} // namespace
} // namespace shoal::test
