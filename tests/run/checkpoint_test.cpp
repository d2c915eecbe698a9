// Checkpoints of other builds, methods and formats. Those of released versions are in
// tests/python/test_released_files.py.
#include "host/analysis/commands.hpp"
#include "host/base/embedded.hpp"
#include "host/study/driver.hpp"
#include "tests/support/study.hpp"

#include <xxhash.h>

#include <cmath>

namespace shoal::test {
namespace {

class OtherVersion : public testing::Test {
protected:
  /// Leaves a run that was stopped before its first cell, and gives it a checkpoint in which two
  /// cells are done and a third is in flight.
  void SetUp() override {
    const std::atomic<bool> stop = true;
    ASSERT_TRUE(make_study("lyapunov", "henon", flags)
                    .with("output", result.string())
                    .run({.interrupt = &stop})
                    .interrupted);
    Checkpoint checkpoint{Result(result).attribute("run_id")};
    checkpoint.revision =
        std::ssize(all_commands()[index_of(all_commands(), "lyapunov").value()].method_changes);
    checkpoint.committed = 2;
    checkpoint.parts[2] = {{2, 1}};
    save_checkpoint(checkpoint, path);
  }

  /// Replaces some of the checkpoint's bytes, and seals it again.
  void rewrite(std::string_view from, const std::string& to) const {
    std::string bytes = read_bytes(path).value();
    bytes.resize(bytes.size() - sizeof(std::uint64_t));
    bytes.replace(bytes.find(from), from.size(), to);
    write_bytes(path, bytes + pack(std::uint64_t{XXH3_64bits(bytes.data(), bytes.size())}));
  }

  [[nodiscard]] Checkpoint load() const {
    return load_checkpoint(path, Result(result).attribute("run_id"), {}).value();
  }

  /// The cells that the checkpoint calls done were never written, and so show that they are kept.
  std::string resume_by(Commands commands) {
    std::string warnings;
    resume_study(commands, result, {}, {[&](const std::string& line) { warnings += line; }});
    EXPECT_THAT(Result(result).read("status").values,
                testing::ElementsAre(kernel::not_computed, kernel::not_computed, 0, 0));
    return warnings;
  }

  std::string flags = "--vary a=1:1.4:4 --time 100 --device reference";
  TemporaryFolder folder;
  std::filesystem::path result = folder.path() / "r.h5";
  std::filesystem::path path = folder.path() / "r.h5.checkpoint";
};

TEST_F(OtherVersion, KeepsFinishedCellsAndComputesTheRestAgain) {
  EXPECT_EQ(load().parts.size(), 1);
  rewrite(source_id(), std::string(source_id().size(), '0'));
  EXPECT_EQ(load().parts.size(), 0);
  EXPECT_EQ(resume_by(all_commands()), "");
}

TEST_F(OtherVersion, ReadsFormat3) {
  const Checkpoint now = load();
  Packer packet{"shoal checkpoint 3\n"};
  packet(now.run_id, now.revision, now.pass, now.given, now.totals, now.committed, now.effort,
         now.seconds, std::string("another build"));
  write_bytes(path, packet.bytes +
                        pack(std::uint64_t{XXH3_64bits(packet.bytes.data(), packet.bytes.size())}));
  EXPECT_EQ(resume_by(all_commands()), "");
}

TEST_F(OtherVersion, SaysHowTheMethodHasChanged) {
  std::vector<Command> later(all_commands().begin(), all_commands().end());
  Command& lyapunov = later[index_of(later, "lyapunov").value()];
  lyapunov.method_changes.push_back({"it averages for longer"});
  Checkpoint checkpoint = load();
  checkpoint.revision = std::ssize(lyapunov.method_changes);
  save_checkpoint(checkpoint, path);
  EXPECT_THROW(resume(result), std::invalid_argument);
  lyapunov.method_changes.push_back({"it confirms cycles"});
  const std::string warnings = resume_by(later);
  EXPECT_THAT(warnings, HasSubstr("has changed since this run began: it confirms cycles."));
}

TEST_F(OtherVersion, TakesNothingFromTheCheckpointOfAnotherRun) {
  rewrite(Result(result).attribute("run_id"), std::string(16, 'x'));
  std::string warnings;
  resume(result, {}, {[&](const std::string& line) { warnings += line; }});
  EXPECT_THAT(warnings, HasSubstr("of another run, so this one starts over"));
  EXPECT_THAT(Result(result).read("status").values, testing::Each(0));
}

TEST(Resume, KeepsTheFlagsOfAConfigFileThatIsGone) {
  const TemporaryFolder folder;
  const auto config = folder.path() / "study.toml";
  write_bytes(config, "set = ['a=0', 'b=0.25']\n");
  const std::atomic<bool> stop = true;
  const Outcome stopped = make_study("lyapunov", "henon", "--device reference")
                              .with("config", config.string())
                              .with("output", (folder.path() / "r.h5").string())
                              .run({.interrupt = &stop});
  ASSERT_TRUE(stopped.interrupted);
  std::filesystem::remove(config);
  // With a = 0 the map is linear, and its eigenvalues are the two roots of b.
  EXPECT_THAT(Result(resume(stopped.result).result).read("exponents").values,
              testing::Each(testing::DoubleNear(std::log(0.5), 1e-4)));
}

TEST_F(OtherVersion, RefusesANewerFormatAndLeavesItAlone) {
  rewrite("checkpoint 4", "checkpoint 44");
  const auto before = read_bytes(path);
  EXPECT_THAT([&] { resume(result); },
              testing::ThrowsMessage<std::invalid_argument>(HasSubstr("format 44, from a newer")));
  EXPECT_EQ(read_bytes(path), before);
}

} // namespace
} // namespace shoal::test
