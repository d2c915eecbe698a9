// A closed orbit is recorded for three periods, which then stand for all of its samples.
#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

/// The unit circle is a cycle of period pi. On it, z = cos(2 a) + cos(a)/2 for the angle a, once
/// its own start is forgotten. So z has the maxima 1.5 and 0.5, and the minimum -33/32 twice.
const std::string two_humps = flow(
    "z = 0; x = 0.3; y = 0", "z = 'x^2 - y^2 + x/2 - z - 8*x*y - y'; x = 'x*(1 - x^2 - y^2) - 2*y';"
                             "y = 'y*(1 - x^2 - y^2) + 2*x'");

TEST(RepeatedLaps, GiveEverySampleOfACycleInItsOrder) {
  const Computed run("orbit", two_humps, "--samples 501 --tolerance 1e-9");
  EXPECT_EQ(run["period"][0], 2);
  const std::vector<double> maxima = run["maxima"];
  const std::vector<double> times = run["section_time"];
  for (std::size_t k = 1; k < maxima.size(); ++k) {
    EXPECT_NEAR(maxima[k] + maxima[k - 1], 2, 1e-6) << k;
    EXPECT_NEAR(std::abs(maxima[k] - 1), 0.5, 1e-6) << k;
    EXPECT_NEAR(times[k] - times[k - 1], std::numbers::pi / 2, 1e-5) << k;
  }
  EXPECT_THAT(run["minima"], testing::Each(testing::DoubleNear(-33.0 / 32, 1e-6)));
  EXPECT_THAT(run["highest"], near({1.5, 1, 1}, 1e-5));
}

// x = sin t. Strobes that do not fit the period have to be computed one by one.
TEST(RepeatedLaps, AreNotTakenForStrobesThatMoveRoundTheCycle) {
  for (const char* strobe : {"pi/2", "1"}) {
    const Computed run("orbit", flow("x = 1", "x = 'sin(t) + cos(t) - x'"),
                       fmt::format("--samples 100 --strobe {} --tolerance 1e-9", strobe));
    const std::vector<double> section = run["section"];
    for (std::size_t k = 0; const double t : run["section_time"]) {
      EXPECT_NEAR(section[k++], std::sin(t), 1e-6) << strobe << " " << t;
    }
  }
}

} // namespace
} // namespace shoal::test
