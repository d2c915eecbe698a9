#include "tests/support/study.hpp"

#include <cmath>

namespace shoal::test {
namespace {

// Nonlinear and forced, so that every stage and its time count. The solution is 1/(2 - sin t).
const char* const riccati = "[state]\nx = 0.5\n[equations]\nx = 'x^2*cos(t)'\n";

class Order : public testing::TestWithParam<std::pair<const char*, int>> {};

TEST_P(Order, HalvingTheStepDividesTheErrorByTwoToTheOrder) {
  const auto [method, order] = GetParam();
  for (const std::string device : {"cpu", "reference"}) {
    const auto error = [&, method = method](const std::string& dt) {
      const Computed run("simulate", riccati,
                         "--at 2 --device " + device + " --method " + method + " --dt " + dt);
      return run["state"][0] - 1 / (2 - std::sin(2.0));
    };
    EXPECT_NEAR(std::log2(error("1/128") / error("1/256")), order, 0.05) << device;
  }
}

INSTANTIATE_TEST_SUITE_P(Steppers, Order,
                         testing::Values(std::pair("euler", 1), std::pair("heun", 2),
                                         std::pair("rk4", 4)));

TEST(Steppers, AMapIsIteratedWithItsCountAsTime) {
  const Computed run(
      "simulate", "[state]\na = 0\nb = 1\nsum = 0\n[map]\na = 'b'\nb = 'a + b'\nsum = 'sum + t'\n",
      "--at 0,50");
  EXPECT_THAT(run["state"], testing::ElementsAre(0, 1, 0, 12586269025, 20365011074, 49 * 50 / 2));
}

TEST(Steppers, SinglePrecisionKeepsExactTime) {
  // x = 3 (cos wt + w sin wt)/(1 + w^2) with w = 2 pi, a quarter period after a whole time.
  const Computed run("simulate", "forced-cycle.toml",
                     "--precision single --dt 0.01 --at 300000.25");
  EXPECT_NEAR(run["state"][0], 6 * M_PI / (1 + 4 * M_PI * M_PI), 1e-5);
}

} // namespace
} // namespace shoal::test
