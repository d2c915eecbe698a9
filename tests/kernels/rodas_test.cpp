// The stiff method's trajectories. The values of Robertson's, the HIRES and van der Pol's problem
// are those of Mazzia and Magherini, Test Set for Initial Value Problem Solvers (2008).
#include "tests/support/study.hpp"

#include <cmath>
#include <fmt/core.h>
#include <random>

namespace shoal::test {
namespace {

double worst_share(const std::vector<double>& found, const std::vector<double>& expected) {
  double worst = found.size() == expected.size() ? 0 : INFINITY;
  for (std::size_t i = 0; i < std::min(found.size(), expected.size()); ++i) {
    const double share = std::abs(found[i] / expected[i] - 1);
    worst = share <= worst ? worst : std::isnan(share) ? INFINITY : share;
  }
  return worst;
}

double stiff_count(const Computed& run) {
  return std::stod(run.result().attribute("stiff_trajectories"));
}
double steps_of(const Computed& run) {
  return std::stod(run.result().attribute("steps_taken"));
}

const std::vector robertson_at_end{2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505};

class StiffProblem : public testing::TestWithParam<const char*> {};

TEST_P(StiffProblem, EachVariableOfThePublishedOnesKeepsItsDigits) {
  const std::string flags = GetParam();
  EXPECT_LT(worst_share(Computed("simulate", "robertson", "--at 1e11 " + flags)["state"],
                        robertson_at_end),
            1e-5);
  EXPECT_LT(worst_share(Computed("simulate", "hires", "--at 321.8122 " + flags)["state"],
                        {7.371312573325668e-4, 1.442485726316185e-4, 5.888729740967575e-5,
                         1.175651343283149e-3, 2.386356198831331e-3, 6.238968252742796e-3,
                         2.849998395185769e-3, 2.850001604814231e-3}),
            1e-5);
  const Computed cycle("simulate", "van-der-pol", "--at 2000 " + flags);
  EXPECT_LT(worst_share(cycle["state"], {1.706167732170469, -8.928097010248125e-4}), 1e-5);
  EXPECT_LT(steps_of(cycle), 2000);
}

INSTANTIATE_TEST_SUITE_P(Ways, StiffProblem,
                         testing::Values("--method stiff", "--device reference"));

TEST(Stiff, HasOrderFiveAlsoBetweenItsSteps) {
  // x = 1/(2 - sin t) makes both the Jacobian and the time count.
  const auto error = [](double dt) {
    const Computed run("simulate", "[state]\nx = 0.5\n[equations]\nx = 'cos(t)*x^2'\n",
                       fmt::format("--time 30 --samples 777 --method stiff --tolerance 0.1 --dt {} "
                                   "--device reference",
                                   dt));
    std::vector<double> expected = run["time"];
    std::ranges::transform(expected, expected.begin(),
                           [](double t) { return 1 / (2 - std::sin(t)); });
    return worst_share(run["state"], expected);
  };
  EXPECT_GT(std::log2(error(0.05) / error(0.025)), 4.7);
}

TEST(Stiff, FollowsAForcingBetweenItsStepsHoweverStiff) {
  const Computed run("simulate",
                     "[parameters]\nk = 1\n[state]\nx = 5\n[equations]\n"
                     "x = 'k*(2 + sin(t) - x) + cos(t)'\n",
                     "--vary k=1e2,1e6,1e12 --transient 1 --time 1000 --samples 999 --method stiff "
                     "--device reference");
  std::vector<double> expected;
  for (int cell = 0; cell < 3; ++cell) {
    std::ranges::transform(run["time"], std::back_inserter(expected),
                           [](double t) { return 2 + std::sin(t); });
  }
  EXPECT_LT(worst_share(run["state"], expected), 3e-6);
  EXPECT_LT(steps_of(run), 30'000);
}

TEST(Stiff, NoUnitMatters) {
  std::mt19937 random(5);
  for (int trial = 0; trial < 6; ++trial) {
    std::array<double, 3> unit{};
    std::ranges::generate(unit, [&] { return std::pow(10, static_cast<int>(random() % 41) - 20); });
    const std::string model = fmt::format(
        "[state]\nA = {0}\nB = 0\nC = 0\n[define]\na = 'A/{0}'\nb = 'B/{1}'\nc = 'C/{2}'\n"
        "[equations]\nA = '{0}*(1e4*b*c - 0.04*a)'\nB = '{1}*(0.04*a - 1e4*b*c - 3e7*b^2)'\n"
        "C = '{2}*3e7*b^2'\n",
        unit[0], unit[1], unit[2]);
    const Computed run("simulate", model, "--at 1e11 --device reference");
    EXPECT_LT(
        worst_share(run["state"], {unit[0] * robertson_at_end[0], unit[1] * robertson_at_end[1],
                                   unit[2] * robertson_at_end[2]}),
        1e-5)
        << model;
  }
  const Computed ripple("simulate",
                        "[state]\nx = 1e10\np = 1e-20\nq = 0\n[equations]\nx = '-0.01*x'\n"
                        "p = '5*q'\nq = '-5*p'\n",
                        "--at 100 --device reference");
  EXPECT_LT(worst_share(ripple["state"],
                        {1e10 / std::exp(1), 1e-20 * std::cos(500), -1e-20 * std::sin(500)}),
            1e-4);
}

TEST(Stiff, TakesOverOnlyTheCellsThatProveStiffWhateverTheirNeighbours) {
  const auto ends = [](const std::string& flags) {
    return Computed("simulate", "van-der-pol", "--at 2000 " + flags);
  };
  const Computed mixed = ends("--vary mu=1,1000,0.5,3000,2,500,0.1,1e4,3");
  EXPECT_EQ(stiff_count(mixed), 4);
  EXPECT_THAT(mixed.outcome.summary, HasSubstr("4 cells proved stiff"));
  const Computed calm = ends("--vary mu=1,0.5,2,0.1,3,1,1,1,1 --method adaptive");
  const Computed fast = ends("--vary mu=1000,3000,500,1e4,1000,1000,1000,1000,1000");
  for (std::size_t cell = 0; cell < 9; ++cell) {
    EXPECT_EQ(mixed["state"][2 * cell], (cell % 2 == 0 ? calm : fast)["state"][cell / 2 * 2]);
  }
  EXPECT_EQ(stiff_count(
                Computed("simulate", "lorenz", "--vary rho=24:200:5 --at 3000 --device reference")),
            0);
}

TEST(Stiff, DoesNotDampWhatGrows) {
  // From 1e-9 beside an unstable focus, the motion reaches the cycle of radius 1.
  const Computed focus("simulate",
                       "[state]\nx = 1.000000001\ny = 1\nz = 0\n[define]\ng = '1 - z'\n"
                       "[equations]\nx = '0.01*g*(x - 1) - (y - 1)'\ny = '0.01*g*(y - 1) + x - 1'\n"
                       "z = '1e6*((x - 1)^2 + (y - 1)^2 - z)'\n",
                       "--at 4000 --method stiff --device reference");
  EXPECT_NEAR(focus["state"][2], 1, 1e-3);
  // The focus turns unstable at u = 0. Even from rounding errors it has grown by u = sqrt(74 e).
  const Computed ramp("simulate",
                      "[state]\nx = 0\ny = 0\nz = 0\nu = -1\n[equations]\n"
                      "x = '(u - z)*x - 3*y + 1e-3'\ny = '(u - z)*y + 3*x'\n"
                      "z = '1e7*(x^2 + y^2 - z)'\nu = '1e-3'\n",
                      "--at 1400 --device reference");
  EXPECT_EQ(stiff_count(ramp), 1);
  EXPECT_NEAR(ramp["state"][2], 0.4, 0.01);
  EXPECT_THAT(Computed("simulate", "[state]\nx = 1\n[equations]\nx = 'x^2'\n",
                       "--at 2 --method stiff --device reference")
                  .names("status"),
              testing::ElementsAre("diverged"));
}

TEST(Stiff, StartsWhereTheJacobianIsInfiniteAndRestsInRoundingErrors) {
  EXPECT_NEAR(Computed("simulate", "[state]\nx = 0\ny = 0\n[equations]\nx = 1\ny = 'sqrt(x)'\n",
                       "--at 9 --method stiff --device reference")["state"][1],
              18, 1e-4);
  const Computed diode("simulate",
                       "[state]\nv = 1\nc = 1\n[equations]\nv = '1e6*(1 - exp(v))'\nc = 0\n",
                       "--at 1000 --method stiff --device reference");
  EXPECT_NEAR(diode["state"][0], 0, 1e-14);
  EXPECT_LT(steps_of(diode), 1000);
}

TEST(Stiff, BoundsDoNotHideThatTheUsualStepIsUnstable) {
  const Computed run("simulate",
                     "[state]\na = 1\nb = 0\nc = 0\n[equations]\na = '1e4*b*c - 0.04*a'\n"
                     "b = '0.04*a - 1e4*b*c - 3e7*b^2'\nc = '3e7*b^2'\n"
                     "[bounds]\nb = { lower = 0, rule = 'reflect' }\n",
                     "--at 1e5 --device reference");
  // From scipy's Radau at 1e-11.
  EXPECT_LT(worst_share(run["state"], {1.78659211e-2, 7.27475147e-8, 9.82134006e-1}), 1e-5);
}

/// x_i' = sum_j A_ij x_j, from the first variable alone.
std::string linear_network(int n, const std::function<std::string(int)>& rate) {
  std::string starts = "[state]\n";
  std::string equations = "[equations]\n";
  for (int i = 0; i < n; ++i) {
    starts += fmt::format("x{} = {}\n", i, i == 0 ? 1 : 0);
    equations += fmt::format("x{} = '{}'\n", i, rate(i));
  }
  return starts + equations;
}

TEST(Stiff, SolvesDiffusionOnARing) {
  constexpr int n = 60;
  const Computed run("simulate",
                     linear_network(n,
                                    [](int i) {
                                      return fmt::format("1e4*(x{} - 2*x{} + x{})", (i + n - 1) % n,
                                                         i, (i + 1) % n);
                                    }),
                     "--at 0.01,1000 --method stiff");
  std::vector<double> expected(2 * std::size_t{n}, 1.0 / n);
  for (int i = 0; i < n; ++i) {
    for (int mode = 1; mode < n; ++mode) {
      const double angle = 2 * M_PI * mode / n;
      expected[i] += std::cos(angle * i) * std::exp(-200 * (1 - std::cos(angle))) / n;
    }
  }
  EXPECT_LT(worst_share(run["state"], expected), 3e-6);
  EXPECT_LT(steps_of(run), 1e4); // An explicit method needs 1e7.
}

TEST(Stiff, IsRefusedWhereItMakesNoSense) {
  EXPECT_THAT(refusal("simulate", "competition", "--method stiff"), HasSubstr("without noise"));
  EXPECT_THAT(refusal("simulate", "henon", "--method stiff"), HasSubstr("a map is iterated"));
  constexpr int n = 91;
  std::string total = "x0";
  for (int i = 1; i < n; ++i) {
    total += fmt::format(" + x{}", i);
  }
  const std::string dense = linear_network(n, [](int i) { return fmt::format("all - x{}", i); }) +
                            fmt::format("[define]\nall = '{}'\n", total);
  EXPECT_THAT(refusal("simulate", dense, "--method stiff"), HasSubstr("more than 8,192 entries"));
}

} // namespace
} // namespace shoal::test
