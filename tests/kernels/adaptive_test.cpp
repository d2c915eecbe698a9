#include "tests/support/study.hpp"

#include <cmath>
#include <fmt/core.h>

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
