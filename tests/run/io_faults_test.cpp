// Fails the first write, rename or sync of a command, then the second, and so on until the command
// passes undisturbed. tests/io-faults/preload.cpp makes the calls fail.
#include "tests/support/study.hpp"

#include <fmt/core.h>

#include <cstring>
#include <set>

namespace shoal::test {
namespace {

class IoFault : public testing::TestWithParam<const char*> {
protected:
  void SetUp() override {
    ASSERT_EQ(run(study + " -o r.h5 --no-plot").status, 0);
    std::filesystem::rename(file("r.h5"), kept.path() / "r.h5");
  }

  [[nodiscard]] std::filesystem::path file(const std::string& name) const {
    return folder.path() / name;
  }

  [[nodiscard]] std::set<std::string> files() const {
    std::set<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(folder.path())) {
      names.insert(entry.path().filename());
    }
    return names;
  }

  ProcessResult run(const std::string& command, std::vector<std::string> words = {}) {
    std::ranges::copy(split(command, ' '), std::back_inserter(words));
    return run_program(folder, words);
  }

  std::vector<std::string> preloaded(std::vector<std::string> settings) {
    settings.emplace_back("LD_PRELOAD=" SHOAL_IO_FAULTS);
    settings.push_back("IO_FAULT_FOLDER=" + folder.path().string());
    return settings;
  }

  /// Runs the command once for each of its calls, always on the files that the folder holds now,
  /// and calls `check` after each run with a fault. Returns the faults, as "CALL FILE".
  /// A prefix limits the faults to the files whose names start with it.
  std::set<std::string> fail_each_call(const std::string& command,
                                       const std::function<void()>& check,
                                       const std::string& prefix = "") {
    const TemporaryFolder start;
    std::filesystem::copy(folder.path(), start.path());
    const std::filesystem::path log = kept.path() / "fault";
    std::set<std::string> faults;
    for (int number = 1;; ++number) {
      const ProcessResult result =
          run(command, preloaded({fmt::format("IO_FAULT_NUMBER={}", number),
                                  "IO_FAULT_PREFIX=" + prefix, "IO_FAULT_LOG=" + log.string()}));
      const std::string fault = read_bytes(log).value_or("");
      if (!std::filesystem::remove(log)) {
        EXPECT_EQ(result.status, 0) << result.output;
        expect_undisturbed_result();
        return faults;
      }
      faults.insert(fault);
      SCOPED_TRACE(
          fmt::format("call {}, {}: status {}\n{}", number, fault, result.status, result.output));
      expect_clear_failure(result, fault);
      EXPECT_NO_THROW(check());
      for (const std::string& name : files()) {
        std::filesystem::remove(file(name));
      }
      std::filesystem::copy(start.path(), folder.path());
    }
  }

  static void expect_clear_failure(const ProcessResult& result, const std::string& fault) {
    // A run whose result is saved succeeds, with a warning, even if its picture is not.
    const bool is_saved = result.output.find("result is saved, but not its") != std::string::npos;
    EXPECT_EQ(result.status, is_saved && fault.find("r.png") != std::string::npos ? 0 : 1);
    // One line names both the file and the cause.
    const std::string name = fault.find("r.png") != std::string::npos ? "r.png" : "r.h5";
    const std::string cause = std::strerror(fault.starts_with("write") ? ENOSPC : EIO);
    EXPECT_THAT(split(result.output, '\n'),
                testing::Contains(testing::AllOf(HasSubstr(name), HasSubstr(cause))));
    for (const char* jargon : {"HDF5-DIAG", "errno", "filesystem error", "terminate called"}) {
      EXPECT_THAT(result.output, testing::Not(HasSubstr(jargon)));
    }
  }

  void expect_undisturbed_result() const {
    EXPECT_EQ(Result(file("r.h5")).attribute("finished"), "1");
    EXPECT_TRUE(same_bits(Result(kept.path() / "r.h5"), Result(file("r.h5"))));
    EXPECT_THAT(files(), testing::IsSubsetOf({"r.h5", "r.png"}));
  }

  void expect_recovery_by(const std::string& command) {
    const ProcessResult result = run(command);
    ASSERT_EQ(result.status, 0) << result.output;
    expect_undisturbed_result();
  }

  /// The sweep must have reached every kind of call, or the library has missed some.
  static void expect_every_kind_in(const std::set<std::string>& faults) {
    for (const char* call : {"write", "sync", "rename"}) {
      EXPECT_THAT(faults, testing::Contains(testing::StartsWith(call)));
    }
  }

  TemporaryFolder folder;
  TemporaryFolder kept; ///< Holds the result of an undisturbed run.
  std::string study = GetParam() + std::string(" --device reference --threads 1");
};

TEST_P(IoFault, InAFreshRunLeavesNothingOrAResultToResume) {
  const std::string command = study + " -o r.h5 --no-plot";
  expect_every_kind_in(fail_each_call(
      command, [&] { expect_recovery_by(files().empty() ? command : "resume r.h5"); }));
}

TEST_P(IoFault, UnderForceLeavesTheEarlierResultWhole) {
  ASSERT_EQ(run("simulate henon --time 5 --device reference --no-plot -o r.h5").status, 0);
  const std::string earlier = read_bytes(file("r.h5")).value();
  const std::string command = study + " -o r.h5 --no-plot --force";
  expect_every_kind_in(fail_each_call(command, [&] {
    EXPECT_TRUE(read_bytes(file("r.h5")) == earlier);
    expect_recovery_by(files().size() == 1 ? command : "resume r.h5");
  }));
}

TEST_P(IoFault, InAResumeLeavesAResultToResume) {
  // The first run is killed once it has written cells and saved a checkpoint.
  const std::filesystem::path script = kept.path() / "halt";
  write_bytes(script, "kill -KILL $PPID");
  ASSERT_EQ(run(study + " -o r.h5 --no-plot --tile 1 --checkpoint 0.01",
                preloaded({"IO_HALT_WRITES=1", "IO_HALT_SCRIPT=" + script.string()}))
                .status,
            128 + 9);
  const auto faults = fail_each_call("resume r.h5 --threads 1 --checkpoint 1e-9", [&] {
    const ProcessResult again = run("resume r.h5");
    ASSERT_EQ(again.status, 0) << again.output;
    EXPECT_THAT(again.output, testing::Not(HasSubstr("starts over")));
    expect_undisturbed_result();
  });
  expect_every_kind_in(faults);
  // The cells must be on the disk before a checkpoint says that they are.
  EXPECT_THAT(faults, testing::IsSupersetOf({"sync r.h5", "rename r.h5.checkpoint"}));
}

TEST_P(IoFault, InThePictureLeavesTheResultAndTheEarlierPictureWhole) {
  const auto check = [&] {
    EXPECT_EQ(read_bytes(file("r.png")), "earlier");
    expect_recovery_by("plot r.h5");
    EXPECT_THAT(read_bytes(file("r.png")).value_or(""), testing::StartsWith("\x89PNG"));
  };
  for (const std::string& command : {study + " -o r.h5", std::string("plot r.h5")}) {
    write_bytes(file("r.png"), "earlier");
    EXPECT_THAT(fail_each_call(command, check, "r.png"), testing::Contains("rename r.png"));
  }
}

// lyapunov takes one pass over the cells. basins takes several, and adds datasets at the end.
INSTANTIATE_TEST_SUITE_P(
    Studies, IoFault,
    testing::Values("lyapunov henon --vary a=1:1.4:6 --transient 10 --time 100",
                    "basins henon --set a=0.2 --vary x=0:10:6 --transient 100 --time 100"));

} // namespace
} // namespace shoal::test
