#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

/// One iteration gives the function.
std::string function_of_abc(const std::string& formula) {
  return "[parameters]\na = 0\nb = 0\nc = 0\n[state]\nx = 0\n[map]\nx = '" + formula + "'\n";
}

std::string drawn_abc(const std::string& law) {
  return fmt::format("--time 1 --of final(x) --sensitivity --draw a={0} --draw b={0} --draw c={0} ",
                     law);
}

void expect_indices(const Computed& run, const std::string& name,
                    const std::vector<double>& exact) {
  ASSERT_EQ(run[name].size(), exact.size());
  for (std::size_t k = 0; k < exact.size(); ++k) {
    EXPECT_NEAR(run[name][k], exact[k], 3 * run[name + "_error"][k]) << name << k;
    EXPECT_LT(run[name + "_error"][k], 0.05);
  }
}

// Ishigami and Homma (1990), with a = 7 and b = 0.1.
TEST(Sensitivity, FindsTheIndicesOfIshigamisFunction) {
  const double pi4 = std::pow(std::numbers::pi, 4);
  const double first = std::pow(1 + 0.1 * pi4 / 5, 2) / 2;
  const double second = 49.0 / 8;
  const double joint = 8 * 0.01 * pi4 * pi4 / 225;
  const double all = first + second + joint;
  const Interpreted run("measure", function_of_abc("1e9 + sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"),
                        drawn_abc("uniform:-pi:pi") + "--draws 4096");
  expect_indices(run, "sobol_first", {first / all, second / all, 0});
  expect_indices(run, "sobol_total", {(first + joint) / all, second / all, joint / all});
  EXPECT_THAT(run.result().read("sobol_first").axes, testing::ElementsAre("quantity", "factor"));
  EXPECT_THAT(run.result().labels("factor"), testing::ElementsAre("a", "b", "c"));
}

// Factor i of Sobol's g function has the variance 1/(3 (1 + a_i)^2), here for a = 0, 1 and 9.
TEST(Sensitivity, FindsTheIndicesOfSobolsProduct) {
  const std::vector<double> parts{1.0 / 3, 1.0 / 12, 1.0 / 300};
  const double product = (1 + parts[0]) * (1 + parts[1]) * (1 + parts[2]);
  std::vector<double> first;
  std::vector<double> total;
  for (const double part : parts) {
    first.push_back(part / (product - 1));
    total.push_back(part * product / (1 + part) / (product - 1));
  }
  const Interpreted run("measure",
                        function_of_abc("abs(4*a - 2)*(abs(4*b - 2) + 1)/2*(abs(4*c - 2) + 9)/10"),
                        drawn_abc("uniform:0:1") + "--draws 2048");
  expect_indices(run, "sobol_first", first);
  expect_indices(run, "sobol_total", total);
}

TEST(Sensitivity, GivesTheErrorOfIndependentDraws) {
  const Interpreted run("measure", function_of_abc("a + b"),
                        drawn_abc("normal:0:1") + "--draws 4096");
  // The term is u^2 with u = (a - a')/sqrt(2), and the variance's is (s^2 + s'^2)/2 with s = a + b.
  // Their variances are 2 and 4, and their covariance is 1, so u^2 - (s^2 + s'^2)/4 has 2 + 1 - 1
  // = 2.
  EXPECT_NEAR(run["sobol_total_error"][0], std::sqrt(2.0 / 4096) / 2, 0.001);
  EXPECT_EQ(run["sobol_total"][2], 0);
}

TEST(Sensitivity, GivesEachCellOfOtherAxesItsOwnIndicesAndDrawsStarts) {
  const std::string flags =
      "--time 1 --of final(x) --vary c=1,3 --draw a=normal:0:1 --draw x=normal:5:1 --draws 2048";
  const Interpreted run("measure", function_of_abc("x + c*a"), flags + " --sensitivity");
  expect_indices(run, "sobol_first", {0.5, 0.5, 0.9, 0.1});
  EXPECT_EQ(run["measure"], Interpreted("measure", function_of_abc("x + c*a"), flags)["measure"]);
}

TEST(Sensitivity, DoesNotRankTheIntegratorsErrors) {
  const Interpreted run(
      "measure", flow("x = 5", "x = 'a*(1 - x)'", "[parameters]\na = 1"),
      "--transient 100 --of mean(x) --sensitivity --draw a=uniform:1:2 --draws 16");
  EXPECT_THAT(run.warnings, HasSubstr("the same in all draws"));
}

TEST(Sensitivity, LeavesOutFailedDrawsAndSaysSo) {
  const Interpreted run("measure", function_of_abc("b + 0*sqrt(a + 0.5) + sqrt(a + 0.5)/1000"),
                        drawn_abc("uniform:-1:1"));
  EXPECT_NEAR(run["sobol_draws"][0], 1024 * 0.75 * 0.75, 4 * std::sqrt(1024 * 0.25));
  EXPECT_NEAR(run["sobol_total"][1], 1, 3 * run["sobol_total_error"][1]);
  EXPECT_THAT(run.warnings, HasSubstr("which the indices leave out"));
}

TEST(Sensitivity, CountsNoiseAsAShareOfTheVariance) {
  // The mean of four paths has the variance 1 of a, and 1 of the noise.
  const Interpreted run(
      "measure", flow("x = 0", "x = 'a'", "[parameters]\na = 0\nb = 0\nc = 0\n[noise]\nx = '2'"),
      drawn_abc("normal:0:1") + "--dt 0.5 --paths 4 --draws 2048");
  expect_indices(run, "sobol_first", {0.5, 0, 0});
  expect_indices(run, "sobol_total", {0.5, 0, 0});
  EXPECT_NEAR(run["sobol_noise"][0], 0.5, 4 * 0.5 * std::sqrt((2.0 / 3 + 1) / 2048));
  EXPECT_THAT(run.warnings, HasSubstr("Give more --paths"));
}

} // namespace
} // namespace shoal::test
