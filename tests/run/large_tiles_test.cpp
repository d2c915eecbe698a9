// Tiles as large as a GPU's are saved in files of their own.
#include "tests/support/study.hpp"

#include <fmt/core.h>

namespace shoal::test {
namespace {

namespace fs = std::filesystem;

class LargeTiles : public testing::Test {
protected:
  /// Kills the study just after the first checkpoint with its one tile, of about 60 MB.
  void SetUp() override {
    ASSERT_EQ(run_program(folder, split(study + " -o calm.h5", ' ')).status, 0);
    write_bytes(folder.path() / "halt", "for tile in r.h5.checkpoint.tiles/*; do\n"
                                        "  [ -f $tile ] && kill -KILL $PPID\ndone");
    run_program(folder, split(fmt::format("LD_PRELOAD={} IO_FAULT_FOLDER={} "
                                          "IO_HALT_SCRIPT=./halt {} -o r.h5 --checkpoint 0.05",
                                          SHOAL_IO_FAULTS, folder.path().string(), study),
                              ' '));
    ASSERT_TRUE(exists(tiles));
    tile = fs::directory_iterator(tiles)->path();
  }

  void expect_calm_bits_after_resuming() const {
    const ProcessResult result = run_program(folder, {"resume", "r.h5", "--no-plot"});
    ASSERT_EQ(result.status, 0) << result.output;
    EXPECT_TRUE(same_bits(Result(folder.path() / "calm.h5"), Result(folder.path() / "r.h5")));
    EXPECT_FALSE(exists(tiles));
  }

  TemporaryFolder folder;
  std::string study = "lyapunov lorenz --vary rho=20:30:30000 --dt 0.01 --transient 1 --time 60 "
                      "--tile 30000 --device cpu --no-plot";
  fs::path tiles = folder.path() / "r.h5.checkpoint.tiles";
  fs::path tile;
};

TEST_F(LargeTiles, LeaveTheCheckpointSmallAndResume) {
  EXPECT_LT(file_size(folder.path() / "r.h5.checkpoint"), 10'000);
  EXPECT_GT(file_size(tile), 16 << 20);
  expect_calm_bits_after_resuming();
}

TEST_F(LargeTiles, AreComputedAgainIfTheirFileIsDamaged) {
  std::string bytes = read_bytes(tile).value();
  std::fill_n(bytes.begin() + 1'000'000, 100'000, '\x3f'); // Within the state.
  write_bytes(tile, bytes);
  expect_calm_bits_after_resuming();
}

} // namespace
} // namespace shoal::test
