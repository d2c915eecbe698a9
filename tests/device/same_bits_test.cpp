#include "host/device/cpu.hpp"
#include "tests/support/study.hpp"

#include <cmath>

namespace shoal::test {
namespace {

struct Case {
  const char* command;
  const char* model;
  const char* flags;
};

class SameBits : public testing::TestWithParam<Case> {};

TEST_P(SameBits, ForAnyThreadCountTileSizeAndVectorWidth) {
  const auto [command, model, flags] = GetParam();
  const std::string common = std::string(flags) + " --device cpu ";
  const Computed first(command, model, common + "--threads 1");
  for (const char* other : {"--threads 3", "--threads 2 --tile 1", "--threads 5 --tile 7"}) {
    EXPECT_TRUE(same_bits(first.result(), Computed(command, model, common + other).result()))
        << other;
  }
  for (const std::string& vectors : supported_vectors()) {
    EXPECT_TRUE(same_bits(first.result(),
                          Computed(command, model, common + "--vectors " += vectors).result()))
        << vectors;
  }
}

INSTANTIATE_TEST_SUITE_P(
    Cpu, SameBits,
    testing::Values(
        Case{"lyapunov", "lorenz", "--vary rho=0:40:37 --transient 5 --time 40 --method adaptive"},
        Case{"orbit", "lorenz",
             "--vary rho=20:200:4 --vary sigma=9:11:19 --transient 5 --time 20 --method adaptive "
             "--follow rho:both"},
        Case{"basins", "henon", "--vary x=-2:2:15 --vary y=-2:2:15 --time 500"},
        Case{"lyapunov", "lorenz", "--vary rho=0:200:37"},
        Case{"orbit", "lorenz", "--vary rho=145:350:19 --dt 0.005 --precision single --samples 9"},
        Case{"basins", "henon", "--vary x=-2:2:15 --vary y=-2:2:15"},
        Case{"equilibria", "holling", "--vary H=0.4:1:9"},
        Case{"ensemble", "competition",
             "--paths 700 --vary c1=0.04,0.1 --time 2 --samples 11 --spectrum"},
        Case{"passage", "logistic",
             "--paths 300 --vary r=0.5,1 --until X <= 0.3 --precision single"},
        Case{"lyapunov", "two-predators",
             "--vary h=2.25874:2.26:37 --dt 0.005 --transient 20 --time 150"},
        Case{"simulate", "lorenz", "--vary rho=0:400:75 --time 100 --samples 7 --precision single"},
        Case{"lyapunov", "henon", "--vary a=1:1.6:41 --vary b=0,0.3 --time 3000"},
        Case{"simulate", "../../host/check/every-function.toml",
             "--vary x=-1e15,-3,0.2,5,1e6 --method euler --time 5"}));

TEST(Reference, AgreesWithTheCpuToRoundingOverAShortTime) {
  for (const char* model : {"two-predators", "../../host/check/every-function.toml"}) {
    const auto expected =
        Computed("simulate", model, "--at 0.5,1.0003 --device reference")["state"];
    EXPECT_THAT(Computed("simulate", model, "--at 0.5,1.0003 --device cpu")["state"],
                testing::Pointwise(testing::DoubleNear(1e-12), expected));
  }
  const std::string flags = "--transient 1 --time 3 --device ";
  EXPECT_THAT(
      Computed("lyapunov", "two-predators", flags + "cpu")["exponents"],
      testing::Pointwise(testing::DoubleNear(1e-10),
                         Computed("lyapunov", "two-predators", flags + "reference")["exponents"]));
}

TEST(Subnormals, ADecayingStateIsRightWhileNormalAndThenZero) {
  const Computed run("simulate", "[state]\nx = 1\n[equations]\nx = '-x'\n",
                     "--dt 0.01 --at 600,720,800");
  EXPECT_NEAR(run["state"][0] / std::exp(-600.0), 1, 1e-6);
  EXPECT_EQ(run["state"][1], 0);
  EXPECT_EQ(run["state"][2], 0);
}

} // namespace
} // namespace shoal::test
