#include "host/io/file_sink.hpp"
#include "host/io/result_file.hpp"
#include "host/io/result_structure.hpp"
#include "host/study/analysis.hpp"
#include "tests/support/study.hpp"

#include <random>

namespace shoal::test {
namespace {

// Writes of all sizes overlap, so they are gathered, split at pages and overwritten while they
// wait.
TEST(FileSinks, HoldsTheLastValueWrittenToEachPlace) {
  constexpr std::int64_t size = 700'001;
  const TemporaryFolder folder;
  Layout layout{{counted_axis("cell", "", size)}, {}, {{"status", ""}}};
  const DatasetId numbers = layout.add({"numbers", ""});
  create_result(folder.path() / "r.h5", layout, {{"shoal_version", "test"}});
  FileSink sink(folder.path() / "r.h5", layout);
  std::vector<double> expected(size, -1);
  std::mt19937 random(5);
  std::int64_t end = 0;
  for (int write = 0; write < 400; ++write) {
    const auto count = static_cast<std::int64_t>(1 + random() % (1U << random() % 19));
    const std::int64_t first = random() % 2 == 0 && end + count <= size
                                   ? end
                                   : static_cast<std::int64_t>(random() % (size - count));
    const std::span values = std::span(expected).subspan(first, count);
    std::iota(values.begin(), values.end(), write * 1e6);
    sink.write(numbers, first, values);
    end = first + count;
  }
  sink.flush();
  std::vector<double> found = ResultFile(folder.path() / "r.h5").read("numbers");
  std::ranges::replace_if(
      found, [](double value) { return std::isnan(value); }, -1);
  EXPECT_TRUE(found == expected);
}

TEST(FileSinks, AHugeResultThatWasStoppedReadsAsNaNWhereNothingIsComputed) {
  const TemporaryFolder folder;
  const std::string study =
      "simulate lorenz --vary rho=0:50:12000 --samples 1000 --time 1e7 --dt 0.01 "
      "--device cpu --no-plot -o r.h5";
  write_bytes(folder.path() / "halt", "kill -KILL $PPID");
  run_program(folder,
              split("LD_PRELOAD=" SHOAL_IO_FAULTS " IO_HALT_CHECKPOINTS=1 IO_HALT_SCRIPT=./halt "
                    "IO_FAULT_FOLDER=" +
                        folder.path().string() + " " + study + " --checkpoint 0.05",
                    ' '));
  const ResultFile result(folder.path() / "r.h5");
  for (const std::int64_t first : {0, 18'000'000, 35'999'990}) {
    EXPECT_THAT(result.read("state", first, 10), testing::Each(testing::IsNan()));
  }
}

} // namespace
} // namespace shoal::test
