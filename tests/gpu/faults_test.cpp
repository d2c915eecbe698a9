#include "host/device/nvidia_card.hpp"
#include "tests/gpu/gpu.hpp"

namespace shoal::test {
namespace {

class Gpu : public testing::Test {
protected:
  /// Runs one small study into `name`, after `setting` and before `flags`.
  ProcessResult run(const std::string& setting, const std::string& name, const std::string& flags) {
    return run_on_stand_in(
        folder,
        split(setting + " simulate lorenz --vary rho=0:50:700 --at 1,2 --no-plot --force -o " +
                  name + " " + flags,
              ' '));
  }
  [[nodiscard]] Result result(const std::string& name) const {
    return Result(folder.path() / name);
  }
  void expect_cpu_bits(const std::string& name) {
    run("A=1", "cpu.h5", "--device cpu");
    EXPECT_TRUE(same_bits(result(name), result("cpu.h5")));
  }

  TemporaryFolder folder;
};

TEST_F(Gpu, WhatCannotWorkSendsAutoToTheCpuAndFailsGpu) {
  // Where the driver lists no card, only the machine's own files can show one.
  const std::tuple<const char*, const char*, bool> faults[] = {
      {"STAND_IN_GPUS=", "sees no GPU", has_nvidia_card()},
      {"STAND_IN_DRIVER=11080", "too old", has_nvidia_card()},
      {"SHOAL_NVRTC=/missing.so", "Install the CUDA Toolkit", true},
      {"STAND_IN_GPUS=35", "sm_35 is not supported", true}};
  for (const auto& [setting, cause, has_card] : faults) {
    const ProcessResult forced = run(setting, "r.h5", "--device gpu");
    EXPECT_EQ(forced.status, 1) << setting;
    EXPECT_THAT(forced.output, HasSubstr(cause));
    const ProcessResult automatic = run(setting, "r.h5", "--device auto");
    EXPECT_EQ(automatic.status, 0) << setting;
    for (const char* text : {"using the CPU", cause}) {
      EXPECT_EQ(automatic.output.find(text) != std::string::npos, has_card) << automatic.output;
    }
  }
}

TEST_F(Gpu, WithoutADriverGpuFailsAndSaysWhatToInstall) {
  if (describe_devices().find("no NVIDIA driver") == std::string::npos) {
    GTEST_SKIP() << "this machine has a driver";
  }
  const ProcessResult forced = run_program(folder, {"simulate", "henon", "--device", "gpu"});
  EXPECT_EQ(forced.status, 1);
  EXPECT_THAT(forced.output, HasSubstr("install driver"));
  const ProcessResult automatic = run_program(folder, {"simulate", "henon", "--dry-run"});
  EXPECT_EQ(automatic.output.find("NVIDIA") != std::string::npos, has_nvidia_card());
}

TEST_F(Gpu, OutOfMemoryMakesTilesSmaller) {
  const ProcessResult tight = run("STAND_IN_MEMORY=60000", "r.h5", "--device gpu");
  ASSERT_EQ(tight.status, 0) << tight.output;
  expect_cpu_bits("r.h5");
  EXPECT_THAT(run("STAND_IN_MEMORY=100", "r.h5", "--device gpu").output,
              HasSubstr("out of memory"));
}

TEST_F(Gpu, ALaunchFailureKeepsTheFinishedTiles) {
  const ProcessResult failed = run("STAND_IN_FAIL_AT=20", "r.h5", "--device gpu --tile 32");
  EXPECT_EQ(failed.status, 1);
  EXPECT_THAT(failed.output, HasSubstr("launch failure"));
  const std::vector<double> status = result("r.h5").read("status").values;
  EXPECT_GE(std::ranges::count(status, 0), 32);
  EXPECT_EQ(status.back(), 3);
}

TEST_F(Gpu, EveryUsableCardWorksAndOneNewerThanNvrtcGetsPtx) {
  const ProcessResult all = run("STAND_IN_GPUS=80,35,990", "r.h5", "--tile 32");
  EXPECT_THAT(all.output, HasSubstr("gpu:1 cannot be used"));
  EXPECT_THAT(result("r.h5").attribute("device"), testing::ContainsRegex("sm_80.*sm_990"));
  expect_cpu_bits("r.h5");
  EXPECT_EQ(run("STAND_IN_GPUS=80,990", "r.h5", "--device gpu:1").status, 0);
  EXPECT_THAT(result("r.h5").attribute("device"), testing::Not(HasSubstr("sm_80")));
  expect_cpu_bits("r.h5");
  EXPECT_THAT(run("A=1", "r.h5", "--device gpu:1").output, HasSubstr("there is no gpu:1"));
}

TEST_F(Gpu, DevicesHintsAtSinglePrecisionOnAConsumerCardOnly) {
  EXPECT_THAT(run_on_stand_in(folder, {"STAND_IN_GPUS=86", "devices"}).output,
              testing::AllOf(HasSubstr("1/64"), HasSubstr("--precision single")));
  EXPECT_THAT(run_on_stand_in(folder, {"devices"}).output,
              testing::Not(HasSubstr("--precision single")));
}

} // namespace
} // namespace shoal::test
