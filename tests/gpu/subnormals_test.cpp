#include "tests/gpu/gpu.hpp"

namespace shoal::test {
namespace {

struct Revival {
  const char* model;
  const char* flags;
  double expected;
};

class Subnormals : public testing::TestWithParam<Revival> {};

// A card's ftz does not reach doubles, so a CPU must keep those that matter.
TEST_P(Subnormals, ThatComeBackGiveTheSameBitsOnBothDevices) {
  const TemporaryFolder folder;
  write_bytes(folder.path() / "m.toml", GetParam().model);
  for (const std::string device : {"cpu", "gpu"}) {
    run_on_stand_in(folder, split("simulate m.toml --no-plot --device " + device + " -o " + device +
                                      ".h5 " + GetParam().flags,
                                  ' '));
  }
  const Result cpu(folder.path() / "cpu.h5");
  EXPECT_NEAR(cpu.read("state").values.at(0) / GetParam().expected, 1, 1e-3);
  EXPECT_TRUE(same_bits(cpu, Result(folder.path() / "gpu.h5")));
}

INSTANTIATE_TEST_SUITE_P(
    Models, Subnormals,
    testing::Values(
        Revival{"[state]\nx = 1e-200\ny = 1e-110\n[map]\nx = 'x*y'\ny = 1e110\n", "--at 2", 1e-200},
        Revival{"[state]\nx = 0\ny = 1\n[equations]\nx = 'exp(-720*y)*exp(700*y)'\ny = 0\n",
                "--at 1 --dt 0.5", 2.06115e-9},
        Revival{"[state]\nx = 0\ny = 1e-158\n[equations]\nx = '1e300*(y^2 + y^3)'\ny = 0\n",
                "--at 1 --dt 0.5", 1e-16}));

} // namespace
} // namespace shoal::test
