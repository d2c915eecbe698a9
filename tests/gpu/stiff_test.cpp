#include "tests/gpu/gpu.hpp"

#include <fmt/core.h>

namespace shoal::test {
namespace {

void expect_handed_over_with_equal_bits(const TemporaryFolder& folder, const std::string& study) {
  for (const std::string device : {"cpu", "gpu"}) {
    const ProcessResult run = run_on_stand_in(
        folder, split(fmt::format("{0} --no-plot --device {1} -o {1}.h5", study, device), ' '));
    ASSERT_EQ(run.status, 0) << run.output;
    EXPECT_THAT(run.output, HasSubstr("2 cells proved stiff"));
  }
  EXPECT_TRUE(same_bits(Result(folder.path() / "cpu.h5"), Result(folder.path() / "gpu.h5")));
}

TEST(StiffOnGpu, ADecisionHandsOverTheSameCells) {
  const TemporaryFolder folder;
  write_bytes(folder.path() / "m.toml",
              "[parameters]\nk = 1\n[state]\nx = 1\ny = 0\n[equations]\nx = 'sin(t) - y'\n"
              "y = 'k*(x^3 + x - y)'\n");
  expect_handed_over_with_equal_bits(folder, "lyapunov m.toml --vary k=1e6,2,1e9");
}

// Its factors are too many to be written out, so they are read from tables.
TEST(StiffOnGpu, SoDoesARunOfACloselyCoupledModel) {
  std::string starts = "[parameters]\nk = 1\n[state]\n";
  std::string equations = "[equations]\n";
  std::string total = "[define]\nall = '0";
  for (int i = 0; i < 9; ++i) {
    starts += fmt::format("x{0} = {0}\n", i);
    equations += fmt::format("x{0} = 'k*(all/9 - x{0}) - x{0}^2'\n", i);
    total += fmt::format(" + x{}", i);
  }
  const TemporaryFolder folder;
  write_bytes(folder.path() / "m.toml", starts + equations + total + "'\n");
  expect_handed_over_with_equal_bits(folder, "simulate m.toml --vary k=1e6,1,1e7 --at 0.1,10");
}

} // namespace
} // namespace shoal::test
