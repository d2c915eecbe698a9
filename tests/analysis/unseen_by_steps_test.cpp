// What a step can pass over without any error that its stages would show.
#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

class UnseenBySteps : public testing::TestWithParam<const char*> {
protected:
  static Interpreted interpret(const std::string& command, const std::string& model,
                               const std::string& flags) {
    return {command, model, fmt::format("--method {} {}", GetParam(), flags)};
  }
};

// r^2 falls to zero by t = 1/2, and a body falls to the centre by t = pi/2^1.5.
TEST_P(UnseenBySteps, ATrajectoryEndsAtAPole) {
  const std::string grid = "--at 2 --vary r=0.5:1:20";
  for (const std::string& model : {flow("r = 1", "r = '-(1 + 0.5*sin(t))/r'"),
                                   flow("r = 1; v = 0", "r = 'v'; v = '-1/r^2'")}) {
    EXPECT_THAT(interpret("simulate", model, grid).names("status"),
                testing::Each(testing::Ne("ok")));
  }
}

// The substrate only approaches zero, and all of it becomes biomass.
TEST_P(UnseenBySteps, SaturatedUptakeStopsAtZero) {
  const Interpreted run = interpret(
      "simulate",
      flow("S = 10; B = 0.1", "S = '-S*B/(K + S)'; B = 'S*B/(K + S)'", "[parameters]\nK = 1"),
      "--at 30 --vary K=1e-8:1e-3:11:log");
  const std::vector<double> state = run["state"];
  for (std::size_t k = 0; k < state.size(); k += 2) {
    EXPECT_NEAR(state[k], 0, 1e-100) << k;
    EXPECT_NEAR(state[k + 1], 10.1, 1e-5) << k;
  }
}

TEST_P(UnseenBySteps, AGrazedThresholdIsMet) {
  const std::string ball = flow("y = 0; v = 10", "y = 'v'; v = '-10'");
  EXPECT_NEAR(interpret("passage", ball, "--until y >= 4.999")["mean_time"][0],
              1 - std::sqrt(0.001 / 5), 1e-6);
  EXPECT_EQ(interpret("passage", ball, "--until y >= 5.001")["probability"][0], 0);
  const std::string spring = flow("x = 0; v = 1", "x = 'v'; v = '-x'");
  EXPECT_NEAR(
      interpret("passage", spring, "--until x <= -0.99999 --tolerance 1e-9")["mean_time"][0],
      std::numbers::pi + std::asin(0.99999), 1e-4);
}

// The unit circle rises through either section just after it has fallen, or just before.
TEST_P(UnseenBySteps, AGrazedSectionIsMetInEveryTurn) {
  const std::string circle =
      flow("x = 1; y = 0", "x = 'x - y - x*(x^2 + y^2)'; y = 'x + y - y*(x^2 + y^2)'");
  for (const char* section : {"x - 0.9995", "x + 0.9995"}) {
    const Interpreted run =
        interpret("orbit", circle, fmt::format("--section {} --time 100 --samples 10", section));
    const std::vector<double> times = run["section_time"];
    for (std::size_t k = 1; k < times.size(); ++k) {
      EXPECT_NEAR(times[k] - times[k - 1], 2 * std::numbers::pi, 1e-3) << section;
    }
  }
}

// By Wallis's formula, the mean of sin^2n is the product of (2k - 1)/2k up to k = n.
TEST_P(UnseenBySteps, NoPeriodicPulseIsMissed) {
  double mean = 1;
  for (int k = 1; k <= 100; ++k) {
    mean *= (2.0 * k - 1) / (2 * k);
  }
  EXPECT_NEAR(interpret("simulate", flow("x = 1", "x = 'sin(pi*t)^200'"), "--at 100")["state"][0],
              1 + 100 * mean, 1e-3);
}

INSTANTIATE_TEST_SUITE_P(Methods, UnseenBySteps,
                         testing::Values("adaptive", "dop853", "taylor", "stiff"));

TEST(StepBias, IsNamedWhereItIsLarge) {
  const auto oscillator = [](double damping) {
    return flow("x = 0; v = 0", fmt::format("x = 'v'; v = '-9*x - {}*v'", damping),
                "[noise]\nv = 1");
  };
  const auto warnings = [](const std::string& model, const std::string& flags) {
    return Interpreted("ensemble", model, "--paths 4 " + flags).warnings;
  };
  const auto spirals = testing::HasSubstr("--method stochastic-heun");
  EXPECT_THAT(warnings(oscillator(0.1), ""), spirals);
  EXPECT_THAT(warnings(oscillator(0.1), "--method stochastic-heun"), testing::Not(spirals));
  EXPECT_THAT(warnings(oscillator(3), ""), testing::Not(spirals));
  EXPECT_THAT(Interpreted("passage", flow("x = 0", "x = '-x'", "[noise]\nx = 10"),
                          "--until x^2 >= 0.25 --paths 64")
                  .warnings,
              testing::HasSubstr("within ten steps"));
}

} // namespace
} // namespace shoal::test
