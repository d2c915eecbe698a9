// Results that can be wrong beyond their errors must say so.
#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

using testing::Not;

TEST(Doubts, AChaoticMapInSinglePrecision) {
  const auto warnings = [](const std::string& flags) {
    return Computed("lyapunov", "logistic-map", flags).warnings;
  };
  EXPECT_THAT(warnings("--set r=3.9 --precision single --time 5000"), HasSubstr("repeat itself"));
  EXPECT_THAT(warnings("--set r=3.2 --precision single --time 5000"),
              Not(HasSubstr("repeat itself")));
  EXPECT_THAT(warnings("--set r=3.9 --time 5000"), Not(HasSubstr("repeat itself")));
}

TEST(Doubts, StepsTooShortForSinglePrecision) {
  const auto warnings = [](const std::string& flags) {
    return Computed("simulate", "[state]\nx = 1\n[equations]\nx = '-1e-6*x'\n",
                    "--at 5e4 --precision single " + flags)
        .warnings;
  };
  EXPECT_THAT(warnings("--dt 0.01"), HasSubstr("may even stand still"));
  EXPECT_EQ(warnings("--dt 10"), "");
}

TEST(Doubts, ASpectrumThatEndsEarly) {
  const std::string flags = "--paths 8 --dt 0.01 --time 10 --spectrum --samples ";
  EXPECT_THAT(Computed("ensemble", "holling", flags + "512").warnings,
              HasSubstr("a time of 5.11 and not 10"));
  EXPECT_THAT(Computed("ensemble", "holling", flags + "501").warnings, Not(HasSubstr("they span")));
}

// Iterating these starts a million times takes them all to a cycle of period 176.
TEST(Doubts, ChaosThatMayEndOnAnAttractorWithoutCells) {
  const std::string henon = "[state]\nx = 0\ny = 0\n[map]\nx = '1 - 1.064*x^2 + y'\ny = '0.3*x'\n";
  const Computed basins("basins", henon, "--vary x=-1.5:1.5:81 --vary y=-0.5:0.5:81");
  const std::vector<std::string> regimes = basins.names("regime");
  EXPECT_TRUE(std::ranges::count(regimes, "chaotic") == 0 ||
              basins.warnings.find("may be a transient") != std::string::npos);
}

} // namespace
} // namespace shoal::test
