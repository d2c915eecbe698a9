#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>
#include <random>

namespace shoal::test {
namespace {

using testing::HasSubstr;

class Taylor : public testing::TestWithParam<const char*> {
protected:
  static Computed compute(const std::string& command, const std::string& model,
                          const std::string& flags) {
    return {command, model, fmt::format("--method taylor --device {} {}", GetParam(), flags)};
  }
  static double steps_of(const Computed& run) {
    return std::stod(run.result().attribute("steps_taken"));
  }
};

// u = 0.3 + 0.2 sin t. Each y = f(u) has the rate f'(u) u'. A wrong term would pass the check at a
// step's end only with many short steps.
TEST_P(Taylor, ExpandsEachFunction) {
  const std::vector<std::pair<std::string, double (*)(double)>> integrals{
      {"exp(u)", [](double u) { return std::exp(u); }},
      {"log(u)", [](double u) { return u * std::log(u) - u; }},
      {"sqrt(u)", [](double u) { return std::pow(u, 1.5) / 1.5; }},
      {"u^0.3", [](double u) { return std::pow(u, 1.3) / 1.3; }},
      {"u^u*(log(u) + 1)", [](double u) { return std::pow(u, u); }},
      {"sin(u)", [](double u) { return -std::cos(u); }},
      {"tan(u)", [](double u) { return -std::log(std::cos(u)); }},
      {"tanh(u)", [](double u) { return std::log(std::cosh(u)); }},
      {"atan(u)", [](double u) { return u * std::atan(u) - std::log1p(u * u) / 2; }},
      {"asin(u)", [](double u) { return u * std::asin(u) + std::sqrt(1 - u * u); }},
      {"erf(u)",
       [](double u) { return u * std::erf(u) + std::exp(-u * u) * std::numbers::inv_sqrtpi; }}};
  std::string state = "u = 0.3";
  std::string equations = "u = '0.2*cos(t)'";
  for (std::size_t k = 0; k < integrals.size(); ++k) {
    state += fmt::format(";y{} = 1", k);
    equations += fmt::format(";y{} = '{}*0.2*cos(t)'", k, integrals[k].first);
  }
  const Computed run = compute("simulate", flow(state, equations), "--at 7,30 --tolerance 1e-9");
  const double u = 0.3 + 0.2 * std::sin(7);
  for (std::size_t k = 0; const auto& [name, integral] : integrals) {
    EXPECT_NEAR(run["state"][++k], 1 + integral(u) - integral(0.3), 1e-8) << name;
  }
  EXPECT_LT(steps_of(run), 400);
}

// The logistic equation, in any units of time and size, and between the steps too.
TEST_P(Taylor, FollowsItsToleranceInAnyUnits) {
  std::mt19937 random(3);
  std::uniform_real_distribution<double> decades(-40, 40);
  for (int trial = 0; trial < 8; ++trial) {
    const double r = std::pow(10, decades(random));
    const double size = std::pow(10, decades(random));
    const Computed run = compute(
        "simulate", flow("n = 'K/1000'", "n = 'r*n*(1 - n/K)'", "[parameters]\nr = 1\nK = 1"),
        fmt::format("--set r={} --set K={} --time {} --samples 77 --tolerance 1e-10", r, size,
                    20 / r));
    const std::vector<double> state = run["state"];
    for (std::size_t k = 0; const double t : run["time"]) {
      EXPECT_NEAR(state[k++] / size * (1 + 999 * std::exp(-r * t)), 1, 1e-9) << r << " " << size;
    }
  }
}

// At t = 0 the series of x = t^20/20 has no term at all, and that of a root has none that is
// finite.
TEST_P(Taylor, ChecksAStepAgainstTheEquations) {
  EXPECT_NEAR(compute("simulate", flow("x = 1", "x = 't^19'"), "--at 1.2")["state"][0],
              1 + std::pow(1.2, 20) / 20, 1e-5);
  EXPECT_NEAR(compute("simulate", flow("x = 1", "x = 'sqrt(t)'"), "--at 4")["state"][0],
              1 + 16.0 / 3, 1e-5);
}

TEST_P(Taylor, NamesTheCauseOfAFailure) {
  EXPECT_THAT(compute("simulate", flow("x = 1", "x = 'x^2'"), "--at 2").names("status"),
              testing::ElementsAre("diverged"));
  EXPECT_THAT(compute("simulate", flow("x = 1; y = 0", "x = '-1'; y = 'sqrt(x)'"), "--at 2")
                  .names("status"),
              testing::ElementsAre("not_a_number"));
}

TEST_P(Taylor, FindsExtremesEventsAndMeans) {
  const std::string spring = flow("x = 0; v = 1", "x = 'v'; v = '-x'");
  const Computed orbit = compute("orbit", spring, "--transient 1 --time 50 --tolerance 1e-10");
  EXPECT_NEAR(orbit["maxima"][0], 1, 1e-8);
  EXPECT_NEAR(orbit["period_time"][0], 2 * std::numbers::pi, 1e-8);
  EXPECT_NEAR(compute("passage", spring, "--until x > 0.99")["mean_time"][0], std::asin(0.99),
              1e-4);
  EXPECT_NEAR(compute("measure", spring, "--of mean(x) --time 50")["measure"][0],
              (1 - std::cos(50)) / 50, 1e-5);
}

INSTANTIATE_TEST_SUITE_P(Devices, Taylor, testing::Values("cpu", "reference"));

TEST(TaylorByDefault, IsTakenOnlyWhereItsSeriesIsSafe) {
  const auto method_for = [](const std::string& rate, const std::string& flags = "") {
    return Interpreted("simulate", flow("x = 1", "x = '" + rate + "'"),
                       "--at 1 --tolerance 1e-10 " + flags)
        .result()
        .attribute("method");
  };
  EXPECT_EQ(method_for("x/(1 + x) - x^2"), "taylor");
  EXPECT_EQ(method_for("sin(t) - x*exp(-x)"), "taylor");
  EXPECT_EQ(method_for("-x", "--method adaptive"), "adaptive");
  EXPECT_EQ(method_for("-x", "--dt 0.1"), "adaptive");
  for (const char* rate : {"-x^0.3", "1/(1 + exp(x))", "exp(-t^2)", "exp(9*sin(t))", "-abs(x)"}) {
    EXPECT_EQ(method_for(rate), "adaptive") << rate;
  }
}

// A free particle crosses a bump that is a hundredth of its way. Its energy rises by the bump's
// area.
TEST(TaylorByDefault, DoesNotStepOverANarrowBump) {
  const Computed run("simulate", flow("x = -100; v = 1", "x = 'v'; v = '1e-3/(1 + x^20)'"),
                     "--vary x=-100:-90:23 --at 200 --tolerance 1e-8");
  EXPECT_EQ(run.result().attribute("method"), "taylor");
  const double area = std::numbers::pi / 10 / std::sin(std::numbers::pi / 20);
  const std::vector<double> state = run["state"];
  for (std::size_t k = 1; k < state.size(); k += 2) {
    EXPECT_NEAR(state[k], std::sqrt(1 + 2e-3 * area), 1e-6) << k;
  }
}

// x follows cos t to within 1/k.
TEST(TaylorByDefault, LeavesAStiffCellToTheStiffMethod) {
  const Computed run("simulate",
                     flow("x = 1", "x = 'k*(cos(t) - x) - sin(t)'", "[parameters]\nk = 1"),
                     "--vary k=1,1e9 --at 20 --tolerance 1e-9");
  EXPECT_EQ(run.result().attribute("method"), "taylor");
  EXPECT_EQ(run.result().attribute("stiff_trajectories"), "1");
  EXPECT_THAT(run["state"], testing::Each(testing::DoubleNear(std::cos(20), 1e-7)));
}

TEST(TaylorByName, IsRefusedWhereItCannotServe) {
  const auto refusal_of = [](const std::string& command, const std::string& model) -> std::string {
    try {
      static_cast<void>(Interpreted(command, model, "--method taylor"));
    } catch (const std::exception& error) {
      return error.what();
    }
    return "";
  };
  EXPECT_THAT(refusal_of("lyapunov", "lorenz"), HasSubstr("'taylor' is for simulate"));
  EXPECT_THAT(refusal_of("simulate", "izhikevich"), HasSubstr("no model with events"));
  EXPECT_THAT(refusal_of("simulate", flow("x = 1", "x = '-abs(x)'")), HasSubstr("with 'abs'"));
}

} // namespace
} // namespace shoal::test
