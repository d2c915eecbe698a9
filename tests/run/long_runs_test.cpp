// Real processes, killed at random moments or spread over MPI ranks, must give the same bits.
#include "host/base/text.hpp"
#include "tests/support/study.hpp"

#include <fmt/core.h>

#include <chrono>
#include <random>

namespace shoal::test {
namespace {

/// Each takes some tenths of a second.
// NOLINTBEGIN(bugprone-suspicious-missing-comma)
const char* const studies[] = {
    "simulate competition --paths 300 --time 400 --samples 400",
    "lyapunov lorenz --vary rho=20:40:20 --time 10000",
    "lyapunov lorenz --vary rho=20:40:100 --time 3000 --method adaptive",
    "orbit lorenz --vary rho=20:200:20 --vary sigma=9:11:19 --follow rho:both --method adaptive "
    "--transient 200 --time 100",
    "basins eight-basins.toml --vary a=-2:2:7 --vary b=-2:2:8 --vary c=-2:2:4 --transient 10 "
    "--time 20",
    "equilibria holling --vary H=0.4:1:100 --vary p=0.1:0.5:30",
    "ensemble competition --paths 1200 --vary c1=0.04,0.1 --time 40 --samples 100 --spectrum",
    "passage logistic --paths 2000 --vary r=0.5,1 --until X<=0.1",
    "passage logistic --rare --paths 128 --repeats 6 --window 10 --until X<=0.1",
    "exact logistic --vary r=1:2:20 --vary sigma=0.5:1:15 --until X<=0.1"};

// NOLINTEND(bugprone-suspicious-missing-comma)

class LongRun : public testing::TestWithParam<const char*> {
protected:
  void SetUp() override {
    std::filesystem::copy_file(SHOAL_SOURCE "/tests/cases/eight-basins.toml",
                               folder.path() / "eight-basins.toml");
    ASSERT_EQ(run("", study + " -o warm.h5 --dry-run").status, 0);
    const auto start = std::chrono::steady_clock::now();
    ASSERT_EQ(run("", study + " -o calm.h5").status, 0);
    seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  ProcessResult run(const std::string& launcher, const std::string& arguments) {
    std::vector<std::string> words =
        launcher.empty() ? std::vector<std::string>() : split(launcher, ' ');
    words.emplace_back(SHOAL_PROGRAM);
    std::ranges::copy(split(arguments + " --no-plot --device cpu --checkpoint 0.01", ' '),
                      std::back_inserter(words));
    return run_process(words, folder.path());
  }

  [[nodiscard]] bool has(const std::string& name) const { return exists(folder.path() / name); }
  void expect_calm_bits() const {
    EXPECT_TRUE(same_bits(Result(folder.path() / "calm.h5"), Result(folder.path() / "r.h5")));
  }

  static std::string mpirun(int ranks) {
    return fmt::format("env OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 "
                       "OMPI_MCA_rmaps_base_oversubscribe=1 "
                       "PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe mpirun -n {}",
                       ranks);
  }

  TemporaryFolder folder;
  std::string study = GetParam();
  double seconds = 0;
};

TEST_P(LongRun, ResumesAfterAnySignalToTheSameBits) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> share(0.15, 0.4);
  int status = 1;
  for (int round = 0; status != 0; ++round) {
    ASSERT_LT(round, 60);
    const bool is_hard = round % 3 != 1;
    const std::string launcher =
        fmt::format("timeout --foreground --preserve-status -s {} {}", is_hard ? "KILL" : "TERM",
                    seconds * share(random) * (1 + round / 6.0));
    const ProcessResult result =
        run(launcher, (has("r.h5") ? "resume r.h5" : study + " -o r.h5") +
                          fmt::format(" --threads {} --tile {}", 1 + round % 3, 4096 >> round % 5));
    status = result.status;
    ASSERT_THAT(status, testing::AnyOf(0, 130, 128 + 9, 128 + 15)) << result.output;
    if (has("r.h5")) {
      const Result partial(folder.path() / "r.h5");
      EXPECT_THAT(partial.describe(), HasSubstr("status"));
      if (round == 1) {
        partial.plot(folder.path() / "r.png");
      }
    }
  }
  expect_calm_bits();
  EXPECT_FALSE(has("r.h5.checkpoint") || has("r.h5.lock"));
}

#if SHOAL_HAS_MPI
TEST_P(LongRun, GivesTheSameBitsOnAnyNumberOfRanksAlsoIfOneIsKilled) {
  for (const int ranks : {1, 2, 3}) {
    const ProcessResult result = run(mpirun(ranks), study + " -o r.h5 --force");
    ASSERT_EQ(result.status, 0) << result.output;
    EXPECT_EQ(result.output.find("ranks") != std::string::npos, ranks > 1);
    expect_calm_bits();
  }
  std::filesystem::remove(folder.path() / "r.h5");
  // The last rank's own shell kills it, a moment after the result has appeared.
  write_bytes(folder.path() / "doomed", fmt::format(R"([ "$OMPI_COMM_WORLD_RANK" = 2 ] || exec "$@"
"$@" &
while [ ! -e r.h5 ]; do sleep 0.01; done
sleep {}
kill -KILL $!
exit 137
)",
                                                    seconds / 3));
  EXPECT_NE(run(mpirun(3) + " sh doomed", study + " -o r.h5").status, 0);
  const ProcessResult resumed = run(mpirun(2), "resume r.h5");
  ASSERT_EQ(resumed.status, 0) << resumed.output;
  expect_calm_bits();
}
#endif

INSTANTIATE_TEST_SUITE_P(Analyses, LongRun, testing::ValuesIn(studies));

} // namespace
} // namespace shoal::test
