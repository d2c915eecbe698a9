#include "tests/support/study.hpp"

#include <cmath>

namespace shoal::test {
namespace {

using testing::ElementsAre;

const char* const spring = "[state]\nx = 1\nv = 0\n[equations]\nx = 'v'\nv = '-x'\n";

TEST(Simulate, SamplesLandOnTheirTimesEvenBetweenSteps) {
  const Computed run("simulate", spring, "--transient 1 --time 7 --samples 1234 --dt 0.003");
  const auto times = run["time"];
  const auto state = run["state"];
  ASSERT_EQ(times.size(), 1234);
  EXPECT_EQ(times.front(), 1);
  EXPECT_EQ(times.back(), 8);
  for (std::size_t i = 0; i < times.size(); ++i) {
    ASSERT_NEAR(state[2 * i], std::cos(times[i]), 1e-10) << times[i];
  }
}

TEST(Simulate, LookingDoesNotChangeAChaoticTrajectory) {
  EXPECT_EQ(Computed("simulate", "lorenz", "--time 200 --samples 777")["state"].back(),
            Computed("simulate", "lorenz", "--at 200")["state"].back());
}

TEST(Simulate, TellsDivergenceFromLeavingTheDomain) {
  // Where x runs away, y is inf - inf; where it goes negative, y is the root of that.
  const char* model = "[parameters]\na = 0\nb = 0\n[state]\nx = 1\ny = 0\n[equations]\n"
                      "x = 'a*x^3 - b'\ny = 'sqrt(x) + x^2 - x^3'\n";
  for (const std::string flags :
       {"--device cpu", "--device cpu --precision single", "--device reference", "--dt 0.01",
        "--dt 0.01 --precision single", "--dt 0.01 --device reference"}) {
    const Computed run("simulate", model, "--vary a=0,2 --vary b=0,1 --at 0.1,5 " + flags);
    EXPECT_THAT(run.names("status"), ElementsAre("ok", "not_a_number", "diverged", "diverged"))
        << flags;
    EXPECT_NEAR(run["state"][4], 0.9, 1e-5);
    EXPECT_TRUE(std::isnan(run["state"][6]));
    EXPECT_THAT(run.warnings,
                testing::AllOf(HasSubstr("2 cells diverged"), HasSubstr("1 cell turned NaN")));
  }
}

} // namespace
} // namespace shoal::test
