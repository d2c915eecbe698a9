#include "host/base/text.hpp"
#include "host/study/destination.hpp"
#include "tests/support/study.hpp"

#include <fmt/core.h>

namespace shoal::test {
namespace {

class Faults : public testing::Test {
protected:
  ProcessResult small(const std::string& setting = "A=1") {
    return run_program(folder, {setting, "simulate", "henon", "--time", "1e5", "--no-plot", "-o",
                                "r.h5", "--force", "--device", "cpu"});
  }
  [[nodiscard]] std::string bytes() const { return read_bytes(folder.path() / "r.h5").value(); }

  TemporaryFolder folder;
};

TEST_F(Faults, AFullDiskLeavesTheEarlierResult) {
  ASSERT_EQ(small().status, 0);
  const std::string before = bytes();
  const ProcessResult full =
      run_process({"prlimit", "--fsize=150000", SHOAL_PROGRAM, "simulate", "henon", "--time", "1e5",
                   "-o", "r.h5", "--force", "--device", "cpu"},
                  folder.path());
  EXPECT_EQ(full.status, 1);
  EXPECT_THAT(full.output, HasSubstr("cannot write r.h5"));
  EXPECT_EQ(bytes(), before);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder.path()), {}), 1);
}

TEST_F(Faults, AStoppedRunDoesNotReplaceAWholeResultUntilItIsResumed) {
  ASSERT_EQ(small().status, 0);
  const std::string before = bytes();
  const std::atomic<bool> stop = true;
  EXPECT_TRUE(make_study("lyapunov", "henon", "--force")
                  .with("output", folder.path() / "r.h5")
                  .run({.interrupt = &stop})
                  .interrupted);
  EXPECT_EQ(bytes(), before);
  write_bytes(folder.path() / "r.h5.checkpoint", "damaged");
  EXPECT_THAT(run_program(folder, {"resume", "r.h5"}).output,
              testing::AllOf(HasSubstr("starts over"), HasSubstr("chaotic")));
  EXPECT_THAT(run_program(folder, {"resume", "r.h5"}).output, HasSubstr("finished already"));
}

TEST_F(Faults, ASecondRunOnOneOutputIsRefused) {
  const Destination first(folder.path() / "r.h5");
  const ProcessResult second = small();
  EXPECT_EQ(second.status, 2);
  EXPECT_THAT(second.output, HasSubstr("another run is writing"));
}

TEST_F(Faults, ATruncatedResultIsNamedAndLeftAlone) {
  ASSERT_EQ(small().status, 0);
  write_bytes(folder.path() / "r.h5", bytes().substr(0, 5000));
  for (const char* command : {"show", "plot", "resume"}) {
    const ProcessResult result = run_program(folder, {command, "r.h5"});
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.output, HasSubstr("truncated"));
  }
  EXPECT_EQ(bytes().size(), 5000);
}

TEST_F(Faults, ACacheThatCannotBeWrittenCostsOnlyTime) {
  write_bytes(folder.path() / "file", "");
  EXPECT_EQ(small("XDG_CACHE_HOME=" + (folder.path() / "file").string()).status, 0);
}

/// A compiler that has its caller stopped at one kind of call, and then hangs.
std::string stopping_compiler(const TemporaryFolder& folder, const std::string& first_argument) {
  const auto path = folder.path() / "compiler";
  write_bytes(path, fmt::format("#!/bin/sh\n[ \"$1\" = {0} ] || exec c++ \"$@\"\n"
                                "mkdir {1}/once && kill -TERM $PPID\nsleep 20\ntouch {1}/waited\n",
                                first_argument, folder.path().string()));
  permissions(path, std::filesystem::perms::owner_all);
  return "SHOAL_CXX=" + path.string();
}

TEST_F(Faults, AStopDoesNotWaitForTheCompilerAndLeavesAResultToResume) {
  const ProcessResult stopped = small(stopping_compiler(folder, "-std=c++20"));
  EXPECT_EQ(stopped.status, 130);
  EXPECT_THAT(stopped.output, HasSubstr("shoal resume r.h5"));
  EXPECT_FALSE(exists(folder.path() / "waited"));
  EXPECT_THAT(run_program(folder, {"show", "r.h5"}).output, HasSubstr("not_computed"));
  EXPECT_EQ(run_program(folder, {"plot", "r.h5"}).status, 0);
  ASSERT_EQ(run_program(folder, {"resume", "r.h5", "--device", "cpu"}).status, 0);
  const Result resumed(folder.path() / "r.h5");
  EXPECT_THAT(resumed.attribute("device"), HasSubstr("cpu"));
  EXPECT_TRUE(same_bits(resumed, Computed("simulate", "henon", "--time 1e5").result()));
}

TEST_F(Faults, AStopLeavesBehindWhatCannotBeCutShort) {
  const ProcessResult stopped = small(stopping_compiler(folder, "--version"));
  EXPECT_EQ(stopped.status, 130);
  EXPECT_THAT(stopped.output, HasSubstr("without a last checkpoint"));
  EXPECT_FALSE(exists(folder.path() / "waited"));
}

TEST(Limits, RefusalsNeedLittleMemory) {
  const TemporaryFolder folder;
  const std::pair<const char*, const char*> rows[] = {
      {"lyapunov lorenz --vary rho=1:2:1e7:log --vary beta=0:1:1e7", "1e+14 cells"},
      {"simulate lorenz --vary rho=0:1:1e7 --samples 2e7", "4.8 PB"},
      {"ensemble holling --time 1e6 --samples 2e7 --spectrum", "GB"},
      {"passage logistic --until X<=0.1 --vary r=1:2:1e7 --vary K=1:2:100 --samples 1e6", "8 PB"},
      {"orbit lorenz --vary rho=0:1:1e7 --vary beta=0:1:100 --samples 1e5", "4.8 PB"},
      {"simulate many.toml --samples 2e7", "5.12 GB"},
      {"equilibria many.toml --starts 1e6", "8.53 GB"}};
  std::string many = "[state]\n";
  for (int i = 0; i < 64; ++i) {
    many += fmt::format("x{} = 0\n{}", i % 32, i == 31 ? "[equations]\n" : "");
  }
  write_bytes(folder.path() / "many.toml", many);
  for (const auto& [study, size] : rows) {
    std::vector<std::string> words = split(study, ' ');
    words.insert(words.begin(), {"prlimit", "--data=60000000", SHOAL_PROGRAM});
    const ProcessResult result = run_process(words, folder.path());
    EXPECT_EQ(result.status, 2) << study;
    EXPECT_THAT(result.output, HasSubstr(size)) << study;
  }
}

TEST(Limits, RefusalsGiveTheSizeThatWasAskedFor) {
  EXPECT_THAT(refusal("lyapunov", "lorenz", "--vary rho=0:1:1e6 --vary beta=0:1:1e6"),
              HasSubstr("1e+12 cells"));
  EXPECT_THAT(refusal("lyapunov", "lorenz", "--time 1e20 --dt 0.01"), HasSubstr("1e+22 steps"));
  EXPECT_THAT(refusal("simulate", "holling", "--paths 1e12"), HasSubstr("1e12"));
  EXPECT_THAT(refusal("simulate", "lorenz", "--vary rho=0:1:1e5 --vary beta=0:1:1e4 --samples 1e5"),
              HasSubstr("would take 2.4 PB"));
  EXPECT_THAT(refusal("ensemble", "holling", "--samples 1e5 --bins 1e4"), HasSubstr("GB"));
  std::string doubling =
      "[state]\nx = 1\n[equations]\nx = 'f40(x)'\n[functions]\n'f0(x)' = 'sin(x)'\n";
  for (int k = 0; k < 40; ++k) {
    doubling += fmt::format("'f{0}(x)' = 'f{1}(x + 1)*f{1}(2*x)'\n", k + 1, k);
  }
  EXPECT_THAT(refusal("simulate", doubling),
              testing::AnyOf(HasSubstr("limit"), HasSubstr("too large")));
}

TEST(Text, StaysTextEverywhere) {
  const TemporaryFolder folder;
  const std::string title = "=1 \"*/ <b>&\n$(touch made) `touch made` /x";
  write_bytes(folder.path() / "a $(b) 'c'.toml",
              "title = '''" + title +
                  "'''\n[state]\nint = 1\n[map]\nint = 'int/2'\n[outputs]\n'=cmd|\"/*' = 'int'\n");
  ASSERT_EQ(run_program(folder, {"simulate", "a $(b) 'c'.toml", "--time", "2", "-o", "my $(r).h5"})
                .status,
            0);
  const Result result(folder.path() / "my $(r).h5");
  EXPECT_EQ(result.attribute("title"), title);
  std::ostringstream csv;
  result.write_csv("outputs", csv);
  EXPECT_THAT(csv.str(), HasSubstr("0,1,\"'=cmd|\"\"/*\",0.5\n"));
  result.plot(folder.path() / "p.svg");
  EXPECT_THAT(read_bytes(folder.path() / "p.svg").value(), testing::Not(HasSubstr("<b>")));
  EXPECT_FALSE(exists(folder.path() / "made"));
}

TEST(ThreadSanitizer, FindsNoRaceInTheScheduler) {
  const TemporaryFolder folder;
  for (const char* study : {"lyapunov henon --vary a=1:1.4:10 --vary b=0.1:0.3:9 --follow a:both "
                            "--transient 10 --time 100",
                            "ensemble holling --paths 2000 --time 0.05 --samples 3"}) {
    // ThreadSanitizer cannot cope with the address randomisation of recent kernels.
    std::vector<std::string> words =
        split(std::string(study) +
                  " --device reference --threads 4 --tile 3 --checkpoint 0.001 --no-plot",
              ' ');
    words.insert(words.begin(), SHOAL_TSAN_PROGRAM);
    if (run_process({"setarch", "-R", "true"}).status == 0) {
      words.insert(words.begin(), {"setarch", "-R"});
    }
    const ProcessResult result = run_process(words, folder.path());
    if (result.output.find("unexpected memory mapping") != std::string::npos) {
      GTEST_SKIP() << "ThreadSanitizer cannot run here";
    }
    EXPECT_EQ(result.status, 0) << result.output;
  }
}

} // namespace
} // namespace shoal::test
