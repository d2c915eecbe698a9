#include "tests/support/study.hpp"

#include <cmath>
#include <fmt/core.h>
#include <numbers>

namespace shoal::test {
namespace {

std::string oscillator(double rate, double size) {
  return fmt::format("[state]\nx = {1}\nv = 0\n[equations]\nx = '{0}*v'\nv = '-{0}*x'\n", rate,
                     size);
}

double worst_error(const Computed& run, double rate, double size) {
  const std::vector<double> state = run["state"];
  double worst = 0;
  for (std::size_t k = 0; const double time : run["time"]) {
    worst = std::max(worst, std::abs(state[2 * k++] / size - std::cos(rate * time)));
  }
  return worst;
}

TEST(Adaptive, IsTheDefaultAndFollowsItsToleranceOnAnyScale) {
  for (const double scale : {1e-9, 1.0, 1e9}) {
    for (const double tolerance : {1e-5, 1e-10}) {
      const Computed run(
          "simulate", oscillator(scale, scale),
          fmt::format("--time {} --tolerance {} --samples 999", 100 / scale, tolerance));
      EXPECT_LT(worst_error(run, scale, scale), 30 * tolerance) << scale;
    }
  }
  EXPECT_EQ(Computed("simulate", oscillator(1, 1), "--at 1").result().attribute("method"),
            "adaptive");
  EXPECT_EQ(Computed("simulate", oscillator(1, 1), "--at 1 --dt 0.1").result().attribute("method"),
            "rk4");
}

TEST(Adaptive, HasOrderFiveAlsoBetweenItsSteps) {
  const auto error = [](double dt) {
    return worst_error(
        Computed(
            "simulate", oscillator(1, 1),
            fmt::format("--time 30 --samples 777 --method adaptive --tolerance 0.1 --dt {}", dt)),
        1, 1);
  };
  EXPECT_NEAR(std::log2(error(0.05) / error(0.025)), 5, 0.2);
}

TEST(Adaptive, MarksWhatDivergesFailsOrIsStiff) {
  const Computed run("lyapunov", "blow-up.toml",
                     "--vary p=-1:1:100 --transient 100 --time 100 --method adaptive");
  const std::vector<std::string> regimes = run.names("regime");
  for (std::size_t k = 0; const double p : run["p"]) {
    EXPECT_EQ(regimes[k], p < 0 ? "divergent" : "fixed_point");
    EXPECT_TRUE(p < 0 || std::abs(run["exponents"][k] + 2 * std::sqrt(p)) < 1e-4);
    ++k;
  }
  EXPECT_EQ(Computed("simulate", "[state]\nx = 1\n[equations]\nx = '-1 - sqrt(x)'\n", "--at 5")
                .names("status")[0],
            "not_a_number");
  const Computed stiff("simulate",
                       "[parameters]\nk = 1\n[state]\nx = 0\n[equations]\nx = 'k*(cos(t) - x)'\n",
                       "--vary k=1,1e8 --at 10 --max-steps 1e4 --method adaptive");
  EXPECT_THAT(stiff.names("status"), testing::ElementsAre("ok", "stiff"));
  EXPECT_THAT(stiff.warnings, HasSubstr("--max-steps"));
  EXPECT_TRUE(std::isnan(stiff["state"][1]));
}

TEST(Adaptive, CrossesAJumpAndKeepsAScarcePopulation) {
  EXPECT_NEAR(Computed("simulate", "[state]\nx = 0\n[equations]\nx = 'heav(t - 1.234)'\n",
                       "--at 3")["state"][0],
              1.766, 1e-6);
  const Computed run("simulate", "[state]\nx = 1\ny = 1\n[equations]\nx = '-100*cos(t)*x'\ny = 0\n",
                     "--at pi --tolerance 1e-9");
  EXPECT_NEAR(run["state"][0], 1, 1e-5);
}

// Neither E nor I vanishes alone. E + I and E - I each fall to 1e-43 or less, and come back.
TEST(Adaptive, KeepsAGroupThatBecomesRareTogether) {
  const std::string model = "[state]\nS = 1e6\nE = 3\nI = 1\n[equations]\nS = 0\n"
                            "E = '-1e-4*S*cos(t)*E + I'\nI = '-100*cos(t)*I + E'\n";
  for (const char* method : {"adaptive", "dop853"}) {
    for (const char* device : {"cpu", "reference"}) {
      const Computed run("simulate", model,
                         fmt::format("--at pi --method {} --device {}", method, device));
      const double growth = std::exp(std::numbers::pi);
      EXPECT_NEAR(run["state"][1], 2 * growth + 1 / growth, 0.01) << method << device;
    }
  }
}

// While S climbs to its threshold, the infection falls by about exp(-2000). It would then grow.
TEST(Adaptive, AnInfectionThatUnderflowsIsNotCalledChaos) {
  const std::string start = "[define]\ncases = '90*(1 + 0.3*cos(2*pi*t))*S*I/1e6'\n"
                            "[state]\nS = 6e4\nI = 200\n";
  const std::string supply = "[equations]\nS = '2e4 - cases - 0.02*S'\n";
  for (const std::string& model :
       {start + supply + "I = 'cases - 73*I'\n",
        start + "E = 0\n" + supply + "E = 'cases - 45*E'\nI = '45*E - 73*I'\n"}) {
    const Computed run("lyapunov", model, "--method adaptive --device reference");
    EXPECT_THAT(run.names("regime"), testing::ElementsAre("undecided")) << model;
    EXPECT_THAT(run.names("grounds"), testing::ElementsAre("underflow")) << model;
  }
}

TEST(Steps, ATimeFarBelowTheDefaultStepIsRefused) {
  EXPECT_THAT(refusal("measure", "[state]\nx = 1\n[equations]\nx = '-x'\n[noise]\nx = 1\n",
                      "--of mean(x) --time 5e-8"),
              testing::HasSubstr("Give a --dt"));
}

TEST(Adaptive, GivesTheSpectraOfStudy1) {
  const Computed run("lyapunov", "two-predators",
                     "--method adaptive --vary d=0.3,0.15 --vary h=1.4,3.5");
  const std::vector<double> all = run["exponents"];
  EXPECT_THAT((std::vector{all[0], all[1], all[2] / 100, all[9], all[10], all[11]}),
              testing::Pointwise(testing::DoubleNear(0.002),
                                 std::vector{0.0, -0.098, -0.1824, -0.277, -0.451, -0.451}));
}

} // namespace
} // namespace shoal::test
