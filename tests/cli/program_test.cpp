#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

class CommandLine : public testing::Test {
protected:
  /// Runs the program and checks its exit status.
  std::string run(int status, const std::vector<std::string>& arguments) {
    const ProcessResult result = run_program(folder, arguments);
    EXPECT_EQ(result.status, status) << result.output;
    return result.output;
  }
  std::string bytes(const std::string& name) {
    return read_bytes(folder.path() / name).value_or("");
  }

  TemporaryFolder folder;
};

TEST_F(CommandLine, RunsShowsAndPlots) {
  EXPECT_THAT(run(0, {"lyapunov", "--vary", "r=2.5,4", "logistic-map", "-o", "my map.h5"}),
              HasSubstr("fixed_point 1 (50 %), chaotic 1 (50 %)"));
  EXPECT_THAT(bytes("my map.png"), testing::StartsWith("\x89PNG"));
  EXPECT_THAT(run(0, {"show", "my map.h5"}), HasSubstr("[r: 2, order: 1]"));
  EXPECT_EQ(run(0, {"show", "my map.h5", "--csv", "regime"}),
            "r,regime\n2.5,fixed_point\n4,chaotic\n");
  run(0, {"plot", "my map.h5", "-o", "map.pdf"});
  EXPECT_THAT(bytes("map.pdf"), testing::StartsWith("%PDF"));
}

TEST_F(CommandLine, APrintedModelRunsWithFlagsFromAFile) {
  EXPECT_THAT(run(0, {"models"}), HasSubstr("Hénon map (map, 2 variables)"));
  write_bytes(folder.path() / "mine.toml", run(0, {"models", "logistic-map"}));
  write_bytes(folder.path() / "flags.toml", "set = ['r=2', 'x=0.25']\nat = 5\nquiet = true\n");
  EXPECT_EQ(run(0, {"simulate", "mine.toml", "--config", "flags.toml", "--at", "1"}), "");
  EXPECT_THAT(run(0, {"show", "mine-simulate.h5"}), HasSubstr("x = 0.375"));
}

TEST_F(CommandLine, KeepsAPictureThatAModelNames) {
  write_bytes(folder.path() / "m.toml",
              "[state]\nx = 1\n[map]\nx = 'x'\n[defaults]\noutput = 'mine.h5'");
  write_bytes(folder.path() / "mine.png", "mine");
  EXPECT_THAT(run(2, {"simulate", "m.toml"}), HasSubstr("mine.png: this picture exists already"));
  EXPECT_EQ(bytes("mine.png"), "mine");
}

TEST_F(CommandLine, KeepsAnExistingResultUnlessForced) {
  write_bytes(folder.path() / "r.h5", "precious");
  EXPECT_THAT(run(2, {"simulate", "henon", "-o", "r.h5"}), HasSubstr("--force"));
  run(2, {"simulate", "henon", "-o", "r.h5", "--force", "--set", "nothing=1"});
  EXPECT_EQ(bytes("r.h5"), "precious");
  EXPECT_THAT(run(2, {"show", "r.h5"}), HasSubstr("cannot be opened as a result"));
  run(0, {"simulate", "henon", "-o", "r.h5", "--force"});
  EXPECT_THAT(bytes("r.h5"), testing::StartsWith("\x89HDF"));
}

TEST_F(CommandLine, BadInputExitsWithTwoAndWritesNothing) {
  EXPECT_THAT(run(2, {"lyapunof", "lorenz"}), HasSubstr("Did you mean 'lyapunov'?"));
  EXPECT_THAT(run(2, {"lyapunov", "lorenz", "--transiant", "5"}),
              HasSubstr("Did you mean '--transient'?"));
  EXPECT_THAT(run(2, {"lyapunov", "lorenz", "--dt", "-1"}), HasSubstr("must be positive"));
  EXPECT_THAT(run(2, {"lyapunov", "lorenz", "–dt", "1"}), HasSubstr("typographic dash"));
  EXPECT_THAT(run(2, {"lyapunov"}), HasSubstr("MODEL is required"));
  EXPECT_THAT(run(2, {"lyapunov", "lorenz", "-o", "missing/r.h5"}), HasSubstr("cannot be written"));
  EXPECT_THAT(run(2, {"lyapunov", "lorenz", "-o", "r.png"}), HasSubstr("Did you mean r.h5?"));
  EXPECT_TRUE(is_empty(folder.path()));
}

TEST_F(CommandLine, ADryRunPlansAndWritesNothing) {
  EXPECT_THAT(
      run(0, {"lyapunov", "two-predators", "--vary", "d=0:0.15:1000", "--vary", "h=2.5:3.5:1000",
              "--dt", "0.001", "--time", "500", "--dry-run"}),
      testing::AllOf(HasSubstr("1,000,000 paths × 700,000 steps"), HasSubstr("about 58 MB")));
  EXPECT_THAT(run(0, {"lyapunov", "henon", "--vary", "a=0:1:1000", "--dry-run"}),
              HasSubstr("1,000 paths, each until it is decided"));
  EXPECT_TRUE(is_empty(folder.path()));
}

TEST_F(CommandLine, WithoutACompilerTheReferenceRunsAndSaysSo) {
  const std::string output = run(0, {"PATH=/nowhere", "CXX=", "simulate", "logistic-map",
                                     "--device", "cpu", "--set", "x=0.25", "--at", "1"});
  EXPECT_THAT(output, testing::AllOf(HasSubstr("no C++ compiler"), HasSubstr("slower"),
                                     HasSubstr("x = 0.75")));
}

TEST_F(CommandLine, SaysWhichOfARepeatedFlagsValuesCounts) {
  const auto shoal = [&](const std::string& line) { return run(0, split(line, ' ')); };
  EXPECT_THAT(shoal("simulate logistic-map --set r=1 --set x=0.25 --set r=2 --at 5 --at 1 -o r.h5"),
              testing::AllOf(HasSubstr("warning: --at is given more than once"),
                             HasSubstr("The last counts: --at 1."),
                             HasSubstr("The last counts: --set r=2."), HasSubstr("x = 0.375")));
  write_bytes(folder.path() / "twice.toml", "set = ['a=1', 'a=1.1']\n");
  for (const auto& [line, last] : std::map<std::string, std::string>{
           {"show r.h5 --csv state --csv status", "--csv status"},
           {"plot r.h5 -o a.png -o b.png", "--output b.png"},
           {"plot r.h5 --select path=1 --select path=0", "--select path=0"},
           {"convert henon -o a.toml -o b.toml", "--output b.toml"},
           {"resume r.h5 --threads 1 --threads 2", "--threads 2"},
           {"simulate henon --dry-run --config twice.toml", "--set a=1.1"},
           {"equilibria henon --dry-run --within x=0:1 --within x=0:2", "--within x=0:2"},
           {"orbit henon --dry-run --vary a=1,2 --follow a:up --follow a:down", "--follow a:down"},
           {"ensemble logistic --dry-run --seed 9007199254740993 --seed 9007199254740992",
            "--seed 9007199254740992"}}) {
    EXPECT_THAT(shoal(line), HasSubstr("The last counts: " + last + ".")) << line;
  }
  for (const char* line :
       {"simulate lorenz --dry-run --dt 0.01 --dt 1e-2 --at 1,2 --at 1.0,4/2 --force --force",
        "simulate henon --dry-run --set a=1 --set b=2 --set a=1.0 -o a.h5 -o ./a.h5",
        "simulate henon --dry-run --config twice.toml --set a=1.2",
        "equilibria holling --dry-run --within P=0:1 --within Q=0:3 --within P=0.0:1",
        "passage logistic --dry-run --until X<=0.1 --until X>=3"}) {
    EXPECT_THAT(shoal(line), testing::Not(HasSubstr("more than once"))) << line;
  }
}

TEST(RepeatedFlags, GetAWarningInTheLibraryButNotAgainOnResuming) {
  const TemporaryFolder folder;
  const std::atomic<bool> stop = true;
  std::string warnings;
  const auto warn = [&](const std::string& text) { warnings += text; };
  const Outcome outcome = make_study("lyapunov", "henon", "--set a=1 --set a=1.2 --threads 1")
                              .with("output", folder.path() / "r.h5")
                              .run({.warn = warn, .interrupt = &stop});
  EXPECT_THAT(warnings, HasSubstr("The last counts: --set a=1.2."));
  warnings.clear();
  resume(outcome.result, {"threads=2"}, {warn});
  EXPECT_THAT(warnings, testing::Not(HasSubstr("more than once")));
}

TEST(Interruption, LeavesTheUnfinishedCellsMarked) {
  const TemporaryFolder folder;
  const std::atomic<bool> stop = true;
  const Outcome outcome = make_study("lyapunov", "henon", "--vary a=1,1.2")
                              .with("output", folder.path() / "r.h5")
                              .run({.interrupt = &stop});
  EXPECT_TRUE(outcome.interrupted);
  EXPECT_THAT(Result(outcome.result).describe(), HasSubstr("not_computed 2"));
}

} // namespace
} // namespace shoal::test
