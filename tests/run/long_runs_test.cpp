// Real processes, killed at random moments or spread over MPI ranks, must give the same bits,
// and keep the work that they had finished.
#include "host/base/text.hpp"
#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cstring>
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
    "lyapunov lorenz --vary rho=0:200:150",
    "lyapunov henon --vary a=0.2:1.4:200 --vary b=0:0.3:80", // Its tiles run in stages.
    "orbit food-supply --vary lambda=0.01:0.1:12 --vary kappa=0:0.2:9 --follow lambda:both",
    "basins henon --vary x=-2:2:150 --vary y=-2:2:150",
    "equilibria holling --vary H=0.4:1:100 --vary p=0.1:0.5:30",
    "ensemble competition --paths 1200 --vary c1=0.04,0.1 --time 40 --samples 100 --spectrum",
    "passage logistic --paths 2000 --vary r=0.5,1 --until X<=0.1",
    "passage logistic --rare --paths 128 --repeats 6 --window 10 --until X<=0.1",
    "exact logistic --vary r=1:2:20 --vary sigma=0.5:1:15 --until X<=0.1",
    "lyapunov izhikevich --vary I=0:20:200 --time 30000",
    "measure lorenz --case name=a,sigma=10 --case sigma=9 --draw rho=uniform:20:40 --draw "
    "x=normal:1:1 --draws 100 --sensitivity --time 200 --method adaptive --of mean(z) --of "
    "count(x>0)",
    "measure logistic --paths 200 --vary r=1:2:4 --follow r:both --time 20 --of mean(X) --of "
    "min(X)",
    "basins henon --vary a=1:1.45:40 --draw x=uniform:-1:1 --draws 20",
    "measure random-walk --paths 500 --time 400000 --of mean(x) --of max(x)",
    "orbit lorenz --vary rho=20:200:9 --vary sigma=9:11:19 --follow rho:both --follow sigma:down "
    "--method adaptive --transient 200 --time 100",
    "ensemble birth-death --method gillespie --paths 6000 --time 500 --samples 200",
    "passage birth-death --method gillespie --rare --paths 256 --repeats 6 --window 100 --until "
    "n<=0",
    "exact birth-death --discrete --vary K=20:40:21 --vary R0=1:3:15 --until n<=0",
    "lyapunov shear --vary b=0:3:7 --vary sigma=0.8,1 --paths 12 --accuracy 0.04",
    "measure van-der-pol --vary mu=1:300:100 --time 10000 --of max(y) --of sd(x)",
    "lyapunov van-der-pol --vary mu=1:1000:1000",
    "lyapunov mackey-glass --vary tau=0:300:120",
    "measure mackey-glass --vary tau=10:400:4 --vary beta=0.2:0.3:60 --follow tau:both --time "
    "20000 --of mean(x)"};

// NOLINTEND(bugprone-suspicious-missing-comma)

ProcessResult launch_shoal(const TemporaryFolder& folder, const std::string& launcher,
                           const std::string& arguments, const std::string& checkpoint = "0.01") {
  std::vector<std::string> words =
      launcher.empty() ? std::vector<std::string>() : split(launcher, ' ');
  words.emplace_back(SHOAL_PROGRAM);
  std::ranges::copy(split(arguments + " --no-plot --device cpu --checkpoint " + checkpoint, ' '),
                    std::back_inserter(words));
  return run_process(words, folder.path());
}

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
    return launch_shoal(folder, launcher, arguments);
  }

  [[nodiscard]] bool has(const std::string& name) const { return exists(folder.path() / name); }
  void expect_calm_bits() const {
    EXPECT_TRUE(same_bits(Result(folder.path() / "calm.h5"), Result(folder.path() / "r.h5")));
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
TEST_P(LongRun, GivesTheSameBitsOnAnyNumberOfRanks) {
  for (const int ranks : {1, 2, 3}) {
    const ProcessResult result = run(mpirun(ranks), study + " -o r.h5 --force");
    ASSERT_EQ(result.status, 0) << result.output;
    EXPECT_EQ(result.output.find("ranks") != std::string::npos, ranks > 1);
    expect_calm_bits();
  }
}
#endif

INSTANTIATE_TEST_SUITE_P(Analyses, LongRun, testing::ValuesIn(studies));

// A resume that starts over gives the right bits too. To tell the two apart, these tests change a
// number in the settings that the stopped result records. Work that is kept then still shows the
// old number, and work that is done again shows the new one.
const char* const number_before = "1.03125";
const char* const number_after = "0.53125";

struct MarkedStudy {
  const char* study;   ///< {} stands for the number.
  const char* witness; ///< A dataset that depends on the number in every cell.
};

class KeptWork : public testing::TestWithParam<MarkedStudy> {
protected:
  void SetUp() override {
    write_bytes(folder.path() / "wells.toml",
                "[parameters]\nk = 1\n[state]\nx = 1\n[equations]\nx = 'k*(x - x^3)'\n");
    ASSERT_EQ(launch_shoal(folder, "", study + " -o calm.h5").status, 0);
  }

  /// The launcher's words that run `command` just after a checkpoint. `when` is a setting of
  /// tests/io-faults/preload.cpp.
  [[nodiscard]] std::string halting(const std::string& when, const std::string& command) const {
    write_bytes(folder.path() / "halt", command);
    return fmt::format("env LD_PRELOAD={} IO_FAULT_FOLDER={} {} IO_HALT_SCRIPT=./halt",
                       SHOAL_IO_FAULTS, folder.path().string(), when);
  }

  /// Copies the stopped run, and resumes the copy with the new number or the old.
  [[nodiscard]] Result resumed(const std::string& name, const char* number, bool has_checkpoint,
                               const std::string& launcher = "") const {
    std::string bytes = read_bytes(folder.path() / "r.h5").value();
    for (auto at = bytes.find(number_before); at != std::string::npos;
         at = bytes.find(number_before, at + 1)) {
      bytes.replace(at, std::strlen(number), number);
    }
    write_bytes(folder.path() / name, bytes);
    if (has_checkpoint) {
      copy_file(folder.path() / "r.h5.checkpoint", folder.path() / (name + ".checkpoint"));
    }
    const ProcessResult result = launch_shoal(folder, launcher, "resume " + name);
    EXPECT_EQ(result.status, 0) << result.output;
    return Result(folder.path() / name);
  }

  /// The witness in each cell that the stopped run had finished.
  [[nodiscard]] std::vector<std::vector<double>> finished_cells_in(const Result& result) const {
    const Array status = Result(folder.path() / "r.h5").read("status");
    const std::vector<double> values = result.read(GetParam().witness).values;
    const std::size_t each = values.size() / status.values.size();
    std::vector<std::vector<double>> cells;
    for (std::size_t cell = 0; cell < status.values.size(); ++cell) {
      if (status.categories.at(static_cast<std::size_t>(status.values[cell])) != "not_computed") {
        cells.push_back(
            without_nan({values.data() + cell * each, values.data() + (cell + 1) * each}));
      }
    }
    return cells;
  }

  void expect_finished_cells_kept(const std::string& launcher) const {
    ASSERT_EQ(Result(folder.path() / "r.h5").attribute("finished"), "0");
    const Result calm(folder.path() / "calm.h5");
    const auto finished = finished_cells_in(calm);
    ASSERT_FALSE(finished.empty());
    ASSERT_LT(finished.size(), calm.read("status").values.size());
    EXPECT_TRUE(same_bits(calm, resumed("same.h5", number_before, true, launcher)));
    EXPECT_EQ(finished_cells_in(resumed("kept.h5", number_after, true, launcher)), finished);
    // Without its checkpoint the run does start over, and the witness must show that.
    EXPECT_NE(finished_cells_in(resumed("afresh.h5", number_after, false)), finished);
  }

  TemporaryFolder folder;
  std::string study = fmt::format(fmt::runtime(GetParam().study), number_before);
};

TEST_P(KeptWork, IncludesTheCellsThatWereFinishedBeforeAKill) {
  const ProcessResult killed = launch_shoal(folder, halting("IO_HALT_WRITES=1", "kill -KILL $PPID"),
                                            study + " -o r.h5 --threads 1 --tile 2");
  ASSERT_EQ(killed.status, 128 + 9) << killed.output;
  expect_finished_cells_kept("");
}

#if SHOAL_HAS_MPI
TEST_P(KeptWork, IncludesTheCellsThatWereFinishedBeforeARankWasKilled) {
  write_bytes(folder.path() / "rank", "echo $$ > $OMPI_COMM_WORLD_RANK.pid\nexec \"$@\"\n");
  // The leader kills the last rank, and waits until mpirun ends the job.
  const std::string halt = halting("IO_HALT_WRITES=1", "kill -KILL $(cat 2.pid)\nexec sleep 20");
  const ProcessResult killed =
      launch_shoal(folder, mpirun(3) + " sh rank " + halt, study + " -o r.h5 --threads 1 --tile 2");
  ASSERT_NE(killed.status, 0) << killed.output;
  expect_finished_cells_kept(mpirun(2));
}
#endif

INSTANTIATE_TEST_SUITE_P(
    Analyses, KeptWork,
    testing::Values(
        MarkedStudy{"simulate logistic --set K={} --vary r=1:2:40 --time 1 --samples 4", "state"},
        MarkedStudy{"lyapunov lorenz --set beta={} --vary rho=20:40:40 --time 10", "exponents"},
        MarkedStudy{"orbit lorenz --set beta={} --vary rho=20:200:3 --vary sigma=9:11:20 "
                    "--follow rho:both --method adaptive --transient 5 --time 5",
                    "highest"},
        MarkedStudy{"basins wells.toml --set k={} --vary x=-2:2:40 --transient 5 --time 20",
                    "decided_at"},
        MarkedStudy{"lyapunov lorenz --set beta={} --vary rho=2:40:40", "exponents"},
        MarkedStudy{"equilibria holling --set H={} --vary p=0.1:0.4:40", "equilibrium"},
        MarkedStudy{"ensemble logistic --set K={} --vary r=1:2:40 --paths 50 --time 1 --samples 4",
                    "mean"},
        MarkedStudy{"passage logistic --set K={} --vary r=0.1:0.5:40 --paths 10 --until X<=0.1",
                    "mean_time"},
        MarkedStudy{"passage logistic --set K={} --vary r=0.5:1:20 --rare --paths 32 --repeats 4 "
                    "--window 2 --until X<=0.1",
                    "mean_time"},
        MarkedStudy{"exact logistic --set K={} --vary r=1:2:30 --samples 2 --until X<=0.1",
                    "mean_time"}));

/// Studies of one cell, whose work is in the checkpoint alone until the end.
class KeptWorkInACell : public KeptWork {};

TEST_P(KeptWorkInACell, IncludesWhatACheckpointHeldBeforeAKill) {
  // The first checkpoints may come before a thread has reported any work, so later ones are tried
  // too. If none holds any work, the study runs to its end and the status fails the test.
  for (int checkpoints = 1;; checkpoints *= 2) {
    const ProcessResult killed = launch_shoal(
        folder, halting(fmt::format("IO_HALT_CHECKPOINTS={}", checkpoints), "kill -KILL $PPID"),
        study + " -o r.h5 --threads 1 --tile 8", "1e-9");
    ASSERT_EQ(killed.status, 128 + 9) << killed.output;
    const auto witness = [&](const char* name, bool has_checkpoint) {
      return resumed(fmt::format("{}{}.h5", name, checkpoints), number_after, has_checkpoint)
          .read(GetParam().witness)
          .values;
    };
    if (without_nan(witness("kept", true)) != without_nan(witness("afresh", false))) {
      break;
    }
    std::filesystem::remove(folder.path() / "r.h5");
  }
  EXPECT_TRUE(
      same_bits(Result(folder.path() / "calm.h5"), resumed("same.h5", number_before, true)));
}

INSTANTIATE_TEST_SUITE_P(
    Analyses, KeptWorkInACell,
    testing::Values(
        MarkedStudy{"lyapunov lorenz --set beta={} --time 10000", "exponents"},
        MarkedStudy{"lyapunov lorenz --set beta={} --time 5000 --method adaptive", "exponents"},
        MarkedStudy{"ensemble logistic --set K={} --paths 5000 --time 4 --samples 4", "mean"},
        MarkedStudy{"passage logistic --set K={} --paths 2000 --until X<=0.1", "mean_time"},
        MarkedStudy{"passage logistic --set K={} --rare --paths 64 --repeats 16 --window 5 "
                    "--until X<=0.1",
                    "mean_time"}));

} // namespace
} // namespace shoal::test
