// Ranks that differ in what they see, as they do under Slurm.
#include "tests/gpu/gpu.hpp"

#include <fmt/core.h>

namespace shoal::test {
namespace {

class Launchers : public testing::Test {
protected:
  /// Runs two ranks after a line of shell, in which $RANK is each one's number.
  ProcessResult run_ranks(const std::string& setting, const std::string& flags) {
    write_bytes(folder.path() / "rank",
                "RANK=$OMPI_COMM_WORLD_RANK\n" + setting + "\nexec \"$@\"\n");
    return run_process(
        split(fmt::format("{} sh rank {} {} {}", mpirun(2), SHOAL_PROGRAM, study, flags), ' '),
        folder.path());
  }

  ProcessResult run(const std::string& words) { return run_program(folder, split(words, ' ')); }

  TemporaryFolder folder;
  std::string study =
      "simulate lorenz --vary rho=0:50:6000 --dt 0.01 --at 0.3 --tile 64 --no-plot -o r.h5";
};

const char* const under_srun = "SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=";

TEST_F(Launchers, HelpAndDevicesNeedNoMpiAndSpeakOnce) {
  for (const std::string words : {"--help", "simulate --help", "devices", "--version"}) {
    const ProcessResult first = run(under_srun + ("0 " + words));
    EXPECT_EQ(first.status, 0) << first.output;
    EXPECT_EQ(first.output, run(words).output);
    const ProcessResult second = run(under_srun + ("1 " + words));
    EXPECT_EQ(second.status, 0);
    EXPECT_EQ(second.output, "");
  }
}

TEST_F(Launchers, AResumeDoesNotFallBackToTheReference) {
  const std::string stop = "timeout --foreground --preserve-status 1 ";
  study = "simulate lorenz --vary rho=0:50:64 --dt 0.01 --at 1e8 --device cpu --no-plot -o r.h5";
  ASSERT_EQ(run(study + " --dry-run").status, 0);
  ASSERT_EQ(run_process(split(stop + SHOAL_PROGRAM " " + study, ' '), folder.path()).status, 130);
  const ProcessResult resumed = run("SHOAL_CXX=/nonexistent resume r.h5 --device auto");
  EXPECT_EQ(resumed.status, 1);
  EXPECT_THAT(resumed.output, HasSubstr("accept other last bits with --device reference"));
}

#if SHOAL_HAS_MPI
TEST_F(Launchers, AStudyWithoutPmiNamesTheCure) {
  for (const std::string tries : {"SHOAL_MPI= ", "SHOAL_MPI=1 OMPI_MCA_pml=missing "}) {
    const ProcessResult result = run(tries + under_srun + "0 " + study);
    EXPECT_NE(result.status, 0);
    EXPECT_THAT(result.output, HasSubstr("srun --mpi=pmix")) << tries;
  }
  EXPECT_EQ(run(std::string("SHOAL_MPI=0 ") + under_srun + "1 " + study).status, 0);
}

TEST_F(Launchers, ARankWithoutACompilerStopsTheRunAndIsNamed) {
  for (const int rank : {0, 1}) {
    const ProcessResult result = run_ranks(
        fmt::format("[ $RANK = {} ] && export SHOAL_CXX=/nonexistent", rank), "--device cpu");
    EXPECT_NE(result.status, 0);
    EXPECT_THAT(result.output, testing::ContainsRegex(fmt::format("rank {}.* compiler", rank)));
    EXPECT_FALSE(exists(folder.path() / "r.h5"));
  }
}

#if SHOAL_HAS_CUDA
TEST_F(Launchers, CardsAreToldApartByTheirUuid) {
  const auto ranks_with_a_card = [&](const char* first_uuid) {
    const ProcessResult result = run_ranks(
        fmt::format("export LD_LIBRARY_PATH={}:$LD_LIBRARY_PATH STAND_IN_COUNTS=counts$RANK "
                    "STAND_IN_FIRST_UUID={}",
                    SHOAL_STAND_IN, first_uuid),
        "--force --threads 1");
    EXPECT_EQ(result.status, 0) << result.output;
    return static_cast<int>(read_counts(folder.path() / "counts0")["allocations"] > 0) +
           static_cast<int>(read_counts(folder.path() / "counts1")["allocations"] > 0);
  };
  // With --gpus-per-task=1, each rank sees its own card as number 0.
  EXPECT_EQ(ranks_with_a_card("$RANK"), 2);
  EXPECT_EQ(ranks_with_a_card("0"), 1);
}
#endif
#endif

} // namespace
} // namespace shoal::test
