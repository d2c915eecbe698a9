// Trajectories with delays, against closed forms and a plain integrator.
#include "tests/support/delays.hpp"
#include "tests/support/ode_file.hpp"

#include <random>

namespace shoal::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;

double delayed_end(const std::string& model, double time, const std::string& flags = "") {
  return Interpreted("simulate", model, fmt::format("--at {} {}", time, flags))["state"].at(0);
}

TEST(DelayedPaths, EveryLagGivesTheMethodOfStepsSolution) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> share(0, 1);
  for (int trial = 0; trial < 24; ++trial) {
    const double a = 0.2 + 1.5 * share(random);
    const double tau = trial == 0 ? 0 : 3 * std::pow(1e-6, std::pow(share(random), 3));
    const double time = 1 + 3 * share(random);
    for (const auto& [method, error] : {std::pair{"", 3e-6},
                                        {"--tolerance 1e-11", 1e-10},
                                        {"--method dop853 --tolerance 1e-11", 1e-10},
                                        {"--method stiff --tolerance 1e-9", 1e-7},
                                        {"--method rk4 --dt 0.013", 1e-8}}) {
      EXPECT_NEAR(delayed_end(linear_delay, time,
                              fmt::format("--set a={} --set tau={} {}", a, tau, method)),
                  linear_solution(a, tau, time), error)
          << a << " " << tau << " " << method;
    }
  }
}

// No step divides the lag, and the shorter lag lies within one step.
TEST(DelayedPaths, FixedStepsKeepTheirOrder) {
  for (const double tau : {0.4142, 0.00731}) {
    for (const auto& [method, order] : {std::pair{"euler", 1}, {"heun", 2}, {"rk4", 4}}) {
      const auto error = [&, method = method](double dt) {
        const std::string flags = fmt::format("--set tau={} --method {} --dt {}", tau, method, dt);
        return std::abs(delayed_end(linear_delay, 4, flags) - linear_solution(1, tau, 4));
      };
      EXPECT_GT(std::log2(error(0.1) / error(0.025)) / 2, order - 0.3) << tau << " " << method;
    }
  }
}

// The solution is a polynomial of degree 4 at the most, so only a missed breakpoint makes an error.
TEST(DelayedPaths, StepsLandOnTheBreakpointsOfAJump) {
  const std::string model = flow("x = 3", "x = '-delay(x, 1)'", "[history]\nx = '1 + 0.1*t'");
  // x = 3 - 0.9 t - 0.05 t^2 up to 1, where it is 2.05.
  const double at_two = 2.05 - (3 - 0.45 - 0.05 / 3);
  for (const char* flags : {"--tolerance 0.01", "--method rk4 --dt 0.37", "--method dop853"}) {
    EXPECT_THAT(Interpreted("simulate", model, std::string("--at 1,2 ") + flags)["state"],
                near({2.05, at_two}, 1e-13))
        << flags;
  }
}

TEST(DelayedPaths, SeveralLagsAndExpressions) {
  const auto rate = [](double t, double x, const auto& past) {
    return -past(t - 0.7) * past(t - 0.7) * std::cos(t - 0.7) + 0.3 * past(t - 1.1) - 0.2 * x;
  };
  EXPECT_NEAR(
      delayed_end(
          flow("x = 0.8", "x = '-delay(x^2*cos(t), 0.7) + 0.3*delay(delay(x, 0.5), 0.6) - 0.2*x'"),
          5, "--tolerance 1e-9"),
      by_small_steps(rate, 0.8, 5), 2e-8);
}

TEST(DelayedPaths, ALagMayDependOnTheTimeOrTheState) {
  for (const char* method : {"--tolerance 1e-9", "--method rk4 --dt 0.02"}) {
    EXPECT_NEAR(delayed_end(flow("x = 1", "x = '-delay(x, 1 + 0.5*sin(t), 1.5)'"), 6, method),
                by_small_steps([](double t, double,
                                  const auto& past) { return -past(t - 1 - 0.5 * std::sin(t)); },
                               1, 6),
                3e-8);
    EXPECT_NEAR(
        delayed_end(flow("x = 1", "x = '-delay(x, 1 + 0.3*x, 2)'"), 6, method),
        by_small_steps([](double t, double x, const auto& past) { return -past(t - 1 - 0.3 * x); },
                       1, 6),
        3e-8);
    // The pantograph equation, whose lag vanishes at the start, has a power series.
    double sum = 0;
    for (int k = 0; k < 30; ++k) {
      sum += std::pow(-4.0, k) / std::tgamma(k + 1) / std::pow(2, k * (k - 1) / 2.0);
    }
    EXPECT_NEAR(delayed_end(flow("x = 1", "x = '-delay(x, t/2, 2)'"), 4, method), sum, 1e-8);
  }
}

TEST(DelayedPaths, ALagBeyondItsGreatestValueFails) {
  const Interpreted run("simulate", flow("x = 1", "x = '-delay(x, t/2, 2)'"), "--at 3,5");
  EXPECT_THAT(run.names("status"), ElementsAre("not_a_number"));
  EXPECT_TRUE(std::isfinite(run["state"][0]));
  EXPECT_THAT(run.warnings + run.outcome.summary, HasSubstr("greatest value"));
}

TEST(DelayedPaths, ASwitchOnADelayedValueIsLocated) {
  // A triangle wave of period 4, which passes zero at t = 0.3.
  for (const char* method : {"", "--method rk4 --dt 0.07"}) {
    EXPECT_NEAR(delayed_end(flow("x = 0.3", "x = '-sign(delay(x, 1))'"), 40.5, method), -0.2,
                1e-11);
  }
}

TEST(DelayedPaths, AnEventsJumpComesBackAfterTheLag) {
  const std::string model =
      flow("x = 0; y = 0", "x = '0'; y = 'delay(x, 0.35)'", event("every = 1", "x = 'x + 1'"));
  for (const char* method : {"--tolerance 0.01", "--method rk4 --dt 0.3"}) {
    EXPECT_THAT(Interpreted("simulate", model, std::string("--at 3.5 ") + method)["state"],
                near({3, 1 + 2 + 3 * 0.15}, 1e-13));
  }
}

TEST(DelayedPaths, AnAngleKeepsItsTurnsInThePast) {
  const auto rate = [](double t, double x, const auto& past) {
    return 9 + std::sin(past(t - 0.5) - x);
  };
  EXPECT_NEAR(
      delayed_end(flow("x = 0", "x = '9 + sin(delay(x, 0.5) - x)'"), 20, "--tolerance 1e-10"),
      by_small_steps(rate, 0, 20), 1e-7);
}

TEST(DelayedPaths, AHistoryMayReadTheStartAndHaveMembers) {
  const std::string model = R"toml([state]
"x[i=1..2]" = 1
[equations]
"x[i=1..2]" = "delay(x[i], i)"
[history]
"x[i=1..2]" = "x[i]*exp(i*t)"
)toml";
  const auto at_one = [](double start, int i) {
    return start * (1 + (std::exp(i * (1.0 - i)) - std::exp(-1.0 * i * i)) / i);
  };
  EXPECT_THAT(Interpreted("simulate", model, "--at 1 --vary x[1]=1,5 --tolerance 1e-10")["state"],
              near({at_one(1, 1), at_one(1, 2), at_one(5, 1), at_one(1, 2)}, 1e-9));
}

TEST(DelayedPaths, AMapReadsItsEarlierIterates) {
  const std::string model = "[parameters]\nk = 1\n[state]\nx = 1\n[map]\nx = 'x + delay(x, k)'\n";
  // Powers of two, Fibonacci's numbers and Narayana's cows.
  EXPECT_THAT(Computed("simulate", model, "--vary k=0,1,2 --at 10")["state"],
              ElementsAre(1024, 144, 60));
  EXPECT_THAT(refusal("simulate", model, "--vary k=0:2:4"), HasSubstr("whole number"));
}

TEST(DelayedPaths, OutputsConditionsAndQuantitiesReadThePast) {
  const std::string model = flow("x = 1", "x = '-x'", "[outputs]\nbefore = 'delay(x, 0.5)/x'");
  for (const char* method : {"--tolerance 1e-9", "--method rk4 --dt 0.007"}) {
    EXPECT_THAT(Interpreted("simulate", model, std::string("--at 0.25,1,3 ") + method)["outputs"],
                near({std::exp(0.25), std::exp(0.5), std::exp(0.5)}, 1e-8));
  }
  EXPECT_NEAR(Interpreted("passage", model, "--until delay(x, 2) < 0.5")["mean_time"][0],
              2 + std::log(2), 1e-5);
  EXPECT_THAT(
      Interpreted(
          "measure", model,
          "--of integral(delay(x, 1)) --of max(delay(x, 1) - x) --transient 0 --time 3")["measure"],
      near({2 - std::exp(-2.0), 1 - std::exp(-1.0)}, 1e-5));
}

// Kuechler and Mensch, Stochastics 40 (1992) 23.
TEST(DelayedPaths, NoiseHasTheStationaryVariance) {
  const Computed run("ensemble", linear_delay + "[noise]\nx = 1\n",
                     "--vary tau=0,0.004,0.503,1 --at 25 --paths 4000 --method stochastic-heun");
  for (int k = 0; const double tau : {0.0, 0.004, 0.503, 1.0}) {
    EXPECT_NEAR(run["variance"][k], (1 + std::sin(tau)) / (2 * std::cos(tau)),
                4 * run["variance_error"][k]);
    ++k;
  }
}

// The last lag needs its ring to double several times, while the others go on.
TEST(DelayedPaths, RingsGrowWithoutChangingTheBits) {
  const std::string flags = "--vary tau=0,0.01,3,17,60,400,2000 --at 500,5000";
  const Computed whole("simulate", "mackey-glass", flags);
  EXPECT_THAT(whole["status"], testing::Each(0));
  EXPECT_TRUE(same_bits(whole.result(),
                        Computed("simulate", "mackey-glass", flags + " --tile 2").result()));
  // Up to the lag, the equation is linear.
  const double level = 2 * 1.2 / (1 + std::pow(1.2, 10));
  EXPECT_NEAR(whole["state"][12], level + (1.2 - level) * std::exp(-50.0), 1e-6);
}

TEST(DelayedInput, FaultsHaveTheirLineAndTheirCure) {
  const auto fault = [](const std::string& equation, const std::string& rest = "") {
    return refusal("simulate", flow("x = 1", "x = '" + equation + "'", rest));
  };
  EXPECT_THAT(fault("delay(x, -1)"), AllOf(HasSubstr(":4"), HasSubstr("0 or more")));
  EXPECT_THAT(fault("delay(x, 1 + x^2)"), AllOf(HasSubstr(":4"), HasSubstr("greatest value")));
  EXPECT_THAT(fault("delay(x, t, x)"), HasSubstr("parameters only"));
  EXPECT_THAT(fault("delay(x)"), HasSubstr("delay(x, tau)"));
  EXPECT_THAT(fault("-x(t - 1)"), HasSubstr("write delay(x, tau)"));
  EXPECT_THAT(fault("delay(x, 1)", "[history]\ny = 1"), HasSubstr("'y' is not in [state]"));
  EXPECT_THAT(fault("delay(x, 1)", "[history]\nx = 'delay(x, 1)'"),
              HasSubstr("cannot read the past"));
  EXPECT_THAT(fault("sum(j=1..300, delay(x, j))"), HasSubstr("limit is 256"));
  EXPECT_THAT(refusal("simulate", linear_delay, "--set tau=1e6 --dt 0.001"),
              HasSubstr("longer --dt"));
  EXPECT_THAT(Interpreted("simulate", flow("x = 1", "x = '-x'", "[history]\nx = 2")).warnings,
              HasSubstr("no effect"));
}

TEST(DelayedInput, WhatCannotHaveADelayIsRefusedByName) {
  const std::string noisy = linear_delay + "[noise]\nx = 1\n";
  EXPECT_THAT(refusal("exact", noisy, "--until x > 2"), HasSubstr("With a delay"));
  EXPECT_THAT(refusal("passage", noisy, "--until x > 2 --rare"), HasSubstr("--rare"));
  EXPECT_THAT(refusal("lyapunov", linear_delay, "--method stiff"), HasSubstr("'stiff'"));
  EXPECT_THAT(refusal("simulate",
                      "[state]\nn = 5\n[[reactions]]\nrate = 'delay(n, 1)'\nchange = { n = 1 }\n",
                      "--method gillespie"),
              HasSubstr("takes no delays"));
}

TEST(DelayedInput, AModelKeepsItsOwnMeaningOfTheName) {
  EXPECT_NEAR(
      delayed_end(flow("x = 0", "x = 'delay(3, 4)'", "[functions]\n'delay(a, b)' = 'a*b'"), 1), 12,
      1e-12);
  EXPECT_NEAR(
      delayed_end(flow("x = 1", "x = '-delay*delay(x, delay)'", "[parameters]\ndelay = 0.5"), 1),
      linear_solution(0.5, 0.5, 1), 1e-12);
}

// As xppaut has them: a history comes from x(0)= alone, and is zero without that.
TEST(DelayedInput, XppautsFilesHaveTheirOwnHistory) {
  const OdeFile file("x'=1\ny'=1\nz'=1\ninit x=1\ny(0)=2\nz(0)=3+a*t\npar a=2\n"
                     "aux px=delay(x,1)\naux py=delay(y,1)\naux pz=delay(z,1+0*x)\n@ delay=2\n");
  EXPECT_THAT(file.at(0.5), near({1.5, 2.5, 3.5, 0, 2, 2}, 1e-12));
  EXPECT_THAT(OdeFile("x'=-x\ninit x=1\naux past=delay(x,0.5)\n@ delay=1\n").at(1),
              near({std::exp(-1.0), std::exp(-0.5)}, 1e-7));
  // These are xppaut 6.11's values: a range of starts sets no history.
  EXPECT_THAT(OdeFile("x[1..2]'=delay(x[j],1)\nx[1..2](0)=2\n@ delay=2\n").at(0.5),
              near({2, 2}, 1e-12));
  EXPECT_THAT(OdeFile("x'=-delay(x,1)\n").warnings(), HasSubstr("without @ delay="));
  EXPECT_THAT(OdeFile("x'=-delay(x,x)\n").refusal(), HasSubstr("@ delay=10"));
}

} // namespace
} // namespace shoal::test
