#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

class Cache : public testing::Test {
protected:
  std::string plan(const std::string& set, const std::string& cache = "cache") {
    return run_program(folder, {"XDG_CACHE_HOME=" + (folder.path() / cache).string(), "simulate",
                                "logistic-map", "--device", "cpu", "--dry-run", "--set", set})
        .output;
  }

  TemporaryFolder folder;
};

TEST_F(Cache, ANewValueCompilesNothingAndADamagedEntryIsRebuilt) {
  EXPECT_THAT(plan("r=3"), HasSubstr("compiled now"));
  EXPECT_THAT(plan("r=3.5"), HasSubstr("from the cache"));
  for (const auto& entry : std::filesystem::directory_iterator(folder.path() / "cache/shoal")) {
    std::string bytes = read_bytes(entry).value_or("");
    bytes.at(bytes.size() / 2) ^= 1;
    write_bytes(entry, bytes);
  }
  EXPECT_THAT(plan("r=3"), HasSubstr("compiled now"));
  EXPECT_THAT(plan("r=3"), HasSubstr("from the cache"));
}

TEST_F(Cache, OneThatCannotBeWrittenDoesNotStopARun) {
  write_bytes(folder.path() / "file", "");
  EXPECT_THAT(plan("r=3", "file"), HasSubstr("compiled now"));
}

} // namespace
} // namespace shoal::test
