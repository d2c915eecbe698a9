#include "tests/support/study.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

const char* const harmonic = "[state]\nx = 0\nv = 1\n[equations]\nx = 'v'\nv = '-x'\n";

/// In polar form, r' = a r (1 - r^2) and the angle turns at the rate 2. The unit circle is a cycle
/// of period pi, with the exponents 0 and -2 a.
const char* const stuart_landau = R"toml([parameters]
a = 0.5
[state]
x = 0.3
y = 0
[equations]
x = "a*x*(1 - x^2 - y^2) - 2*y"
y = "a*y*(1 - x^2 - y^2) + 2*x"
)toml";

class Dop853 : public testing::TestWithParam<const char*> {
protected:
  static Computed compute(const std::string& command, const std::string& model,
                          const std::string& flags) {
    return {command, model, fmt::format("--method dop853 --device {} {}", GetParam(), flags)};
  }
};

// With a tolerance that every step meets, --dt is the step. The forcing makes each stage's time
// count, and most samples fall between steps, where the interpolant's own error is of order h^8.
TEST_P(Dop853, HasOrderEightAlsoBetweenItsSteps) {
  const auto error = [](double dt) {
    const Computed run =
        compute("simulate",
                "[state]\nx = 1\ny = 0\n[equations]\n"
                "x = '-y*(x^2 + y^2)*(1 + cos(t)/4)'\n"
                "y = 'x*(x^2 + y^2)*(1 + cos(t)/4)'\n",
                fmt::format("--time 30 --samples 777 --tolerance 0.1 --dt {}", dt));
    const std::vector<double> state = run["state"];
    double worst = 0;
    for (std::size_t k = 0; const double t : run["time"]) {
      worst = std::max(worst, std::abs(state[2 * k++] - std::cos(t + std::sin(t) / 4)));
    }
    return worst;
  };
  EXPECT_NEAR(std::log2(error(0.2) / error(0.1)), 8, 0.5);
}

TEST_P(Dop853, FollowsItsToleranceInFewerStepsThanTheFifthOrder) {
  const std::string flags = "--time 1000 --samples 999 --tolerance 1e-12";
  const Computed run = compute("simulate", harmonic, flags);
  const std::vector<double> state = run["state"];
  const double steps = std::stod(run.result().attribute("steps_taken"));
  for (std::size_t k = 0; const double t : run["time"]) {
    EXPECT_NEAR(state[2 * k++], std::sin(t), steps * 1e-12);
  }
  const Computed fifth("simulate", harmonic, flags + " --method adaptive");
  EXPECT_LT(steps, std::stod(fifth.result().attribute("steps_taken")) / 5);
}

TEST_P(Dop853, GivesExponents) {
  const Computed run = compute("lyapunov", stuart_landau, "--vary a=-0.5,0.5,20");
  EXPECT_THAT(run.names("regime"), testing::ElementsAre("fixed_point", "periodic", "periodic"));
  // With a < 0, the start falls into the origin, whose eigenvalues are a +- 2i.
  const std::vector<double> theory{-0.5, -0.5, 0, -1, 0, -40};
  for (std::size_t k = 0; k < theory.size(); ++k) {
    EXPECT_NEAR(run["exponents"][k], theory[k], 3 * run["exponent_error"][k]) << k;
  }
}

TEST_P(Dop853, FindsPeriodsExtremesAndSections) {
  const Computed run = compute("orbit", stuart_landau, "--tolerance 1e-10 --section y - 0.6");
  EXPECT_EQ(run["period"][0], 1);
  EXPECT_NEAR(run["period_time"][0], std::numbers::pi, 1e-8);
  EXPECT_NEAR(run["maxima"][0], 1, 1e-8);
  EXPECT_NEAR(run["minima"][0], -1, 1e-8);
  EXPECT_NEAR(run["section"][0], 0.8, 1e-8);
}

// At a fixed point, the steps grow to the limit of stability.
TEST_P(Dop853, RestsAtAFixedPoint) {
  const char* logistic = "[parameters]\nr = 1\n[state]\nn = 0.1\n[equations]\nn = 'r*n*(1 - n)'\n";
  EXPECT_THAT(compute("orbit", logistic, "--vary r=0.5:5:20")["period"], testing::Each(0));
  EXPECT_THAT(compute("orbit", logistic, "--vary r=0.5:5:20 --precision single")["period"],
              testing::Each(0));
  // The solution never exceeds 1.
  EXPECT_THAT(compute("passage", logistic, "--vary r=0.5:5:20 --until n > 1.000005")["censored"],
              testing::Each(1));
}

// x follows sin t, and the fast rate keeps the steps at the limit of stability.
TEST_P(Dop853, FindsNoFalseMaximaOnAStiffCycle) {
  const Computed run = compute("orbit",
                               "[parameters]\nk = 1\n[state]\nx = 2\n[equations]\n"
                               "x = 'k*(2 + sin(t)/1000 - x) + cos(t)/1000'\n",
                               "--vary k=20:200:5 --transient 10 --time 100 --samples 8");
  EXPECT_THAT(run["maxima"], testing::Each(testing::DoubleNear(2.001, 3 * 2e-6)));
  EXPECT_THAT(run["returns"], testing::Each(16));
}

TEST_P(Dop853, FindsBasins) {
  const Computed run = compute("basins", "[state]\nx = 0\n[equations]\nx = 'x - x^3'\n",
                               "--vary x=-2:2:6 --transient 20 --time 20");
  EXPECT_THAT(run["attractor"], testing::ElementsAre(0, 0, 0, 1, 1, 1));
  EXPECT_THAT(run["attractor_state"],
              testing::Pointwise(testing::DoubleNear(1e-8), std::vector{-1.0, 1.0}));
}

// x stays above 0.99 for a time of 0.28, which is less than half a step.
TEST_P(Dop853, DoesNotStepOverABriefEvent) {
  const Computed run = compute("passage", harmonic, "--until x > 0.99 --vary v=1:1.002:21");
  for (std::size_t k = 0; const double v : run["v"]) {
    EXPECT_NEAR(run["mean_time"][k++], std::asin(0.99 / v), 1e-4) << v;
  }
}

TEST_P(Dop853, EndsAtTheFirstPieceOfAStepThatMeetsACondition) {
  const Computed run = compute("passage", harmonic, "--until x > 0.5 --vary v=0.7:2:21");
  for (std::size_t k = 0; const double v : run["v"]) {
    EXPECT_NEAR(run["mean_time"][k++], std::asin(0.5 / v), 1e-5) << v;
  }
}

INSTANTIATE_TEST_SUITE_P(Devices, Dop853, testing::Values("cpu", "reference"));

} // namespace
} // namespace shoal::test
