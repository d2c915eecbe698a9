// Variables that only events change, such as a relay's position or a threshold.
#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

using testing::Each;
using testing::ElementsAre;

TEST(Discrete, AFlagInItsOwnConditionKeepsItsValues) {
  const std::string model = flow("x = 1; v = 0; s = 1", "x = 'v'; v = '-s'; s = 0",
                                 event("when = 's*x < 0'", "s = '-s'"));
  const double since = 2 - std::numbers::sqrt2;
  for (const char* flags : {"", " --dt 0.013", " --precision single"}) {
    const std::vector<double> state =
        Computed("simulate", model, std::string("--at 2") + flags)["state"];
    EXPECT_NEAR(state[0], since * (since / 2 - std::numbers::sqrt2), 1e-5) << flags;
    EXPECT_EQ(state[2], -1) << flags;
  }
}

TEST(Discrete, OnlyTheFactorThatVanishesIsPutOnAThreshold) {
  const std::string model = flow("x = 1; v = 0; n = 0", "x = 'v'; v = '-x'; n = 0",
                                 event("when = 'x*v > 0'", "n = 'n + 1'"));
  for (const std::string flags : {"", " --tolerance 1e-10", " --dt 0.013"}) {
    EXPECT_THAT(Interpreted("simulate", model, "--at 10" + flags)["state"],
                near({std::cos(10), -std::sin(10), 3}, 1e-5));
  }
}

TEST(Discrete, AFlagThatFlipsLeavesNoNeutralDirection) {
  const std::string relay = flow("x = 0; u = -1", "x = 'u - x'; u = 0",
                                 "[parameters]\nh = 1\n" + event("when = 'u*x >= h'", "u = '-u'"));
  const Interpreted cycles("orbit", relay, "--vary h=1e-3,0.1");
  EXPECT_THAT(cycles.names("regime"), Each("periodic"));
  EXPECT_THAT(cycles["period_time"], near({4 * std::atanh(1e-3), 4 * std::atanh(0.1)}, 1e-6));
  // The mean rate of growth is 1/2.
  const std::string days = flow("x = 0.3; day = 1", "x = 'x*(2*day - 0.5 - x)'; day = 0",
                                event("every = 1", "day = '1 - day'"));
  EXPECT_THAT(Interpreted("lyapunov", days)["exponents"],
              ElementsAre(testing::DoubleNear(-0.5, 1e-3), -INFINITY));
  EXPECT_THAT(Interpreted("basins", days, "--vary x=0.1:1:3")["attractor_share"], ElementsAre(1));
}

TEST(Discrete, NoiseMovesOnlyTheNoisyVariableOnToAThreshold) {
  const std::string cell =
      flow("v = 0; top = 1; clock = 0", "v = 1; top = 0; clock = 1",
           "[noise]\nv = 0.5\n" + event("when = 'v >= top + clock/100'", "v = 0"));
  const std::vector<double> state = Interpreted("simulate", cell, "--at 50")["state"];
  EXPECT_EQ(state[1], 1);
  EXPECT_NEAR(state[2], 50, 1e-10);
}

TEST(Discrete, EquilibriaSaysThatItCannotFindThem) {
  const std::string model =
      flow("x = 0; on = 1", "x = 'on - x'; on = 0", event("when = 'x >= 2'", "on = 0"));
  EXPECT_THAT(Interpreted("equilibria", model).warnings, HasSubstr("only events change 'on'"));
}

} // namespace
} // namespace shoal::test
