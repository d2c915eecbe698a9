// What a study asks of the driver. The host must do nothing for each trajectory or each slice.
#include "tests/gpu/gpu.hpp"

namespace shoal::test {
namespace {

Counts traffic_of(const std::string& study, const std::string& setting = "A=1") {
  const TemporaryFolder folder;
  // On a busy machine, a checkpoint would add its copies.
  const ProcessResult result =
      run_on_stand_in(folder, split("STAND_IN_COUNTS=counts " + setting + " " + study +
                                        " --no-plot --checkpoint 1e6 -o r.h5",
                                    ' '));
  EXPECT_EQ(result.status, 0) << result.output;
  Counts counts = read_counts(folder.path() / "counts");
  EXPECT_EQ(counts["pageable_copies"], 0);
  EXPECT_EQ(counts["spinning_waits"], 0);
  EXPECT_EQ(counts["allocations"], counts["frees"]);
  return counts;
}

struct TrafficRow {
  const char* study; ///< # stands for its size.
  int size;
  int bytes_each; ///< Of the results, for each unit of that size.
};

class Traffic : public testing::TestWithParam<TrafficRow> {
protected:
  static Counts at_size(int size) {
    std::string study = GetParam().study;
    return traffic_of(study.replace(study.find('#'), 1, std::to_string(size)) +
                      " --device gpu --tile 1e6");
  }
};

// A wait reads back a note of 32 bytes, and a sum over a tile a few numbers more.
TEST_P(Traffic, OnlyResultsGrowWithTheTrajectories) {
  const int size = GetParam().size;
  Counts few = at_size(size);
  Counts many = at_size(4 * size);
  EXPECT_LE(many["bytes_up"], few["bytes_up"] + 4096);
  EXPECT_LE(many["bytes_down"] - 64 * many["waits"],
            few["bytes_down"] + 3L * size * GetParam().bytes_each);
  EXPECT_LE(many["allocations"], few["allocations"] + 8);
}

INSTANTIATE_TEST_SUITE_P(
    Analyses, Traffic,
    testing::Values(
        // A status and three variables.
        TrafficRow{"simulate lorenz --vary rho=0:50:# --dt 0.01 --at 0.1", 1000, 8 * 4},
        // Two exponents with errors, and five numbers more.
        TrafficRow{"lyapunov henon --vary a=0.1:0.3:#", 100, 8 * 9},
        // Four samples of five numbers, two ranges, and seven numbers more.
        TrafficRow{"orbit henon --vary a=0.1:0.9:# --samples 4", 100, 8 * 31},
        // Four datasets, and what the cell asks of the host.
        TrafficRow{"basins henon --set a=0.9 --vary x=-2:2:#", 500, 8 * 5},
        TrafficRow{"ensemble holling --paths # --dt 0.01 --time 0.16 --samples 9 --spectrum", 2048,
                   0},
        TrafficRow{"passage logistic --paths # --until X<=0.4 --time 0.5 --dt 0.01", 500, 0},
        TrafficRow{"passage logistic --paths # --until X<=0.2 --rare --repeats 4 --window 0.5 "
                   "--dt 0.02",
                   64, 0}));

TEST(Slices, AllocateNothingAndCopyOnlyANote) {
  // Adaptive slices each end with Thrust's scan.
  const std::string study =
      "simulate lorenz --vary rho=20:50:64 --method adaptive --device gpu --at ";
  Counts brief = traffic_of(study + "2");
  Counts lasting = traffic_of(study + "100");
  ASSERT_GT(lasting["thrust_calls"], 4 * brief["thrust_calls"]);
  EXPECT_LE(lasting["allocations"], brief["allocations"] + 2); // The tape that reports progress.
  EXPECT_LE(lasting["bytes_down"] - brief["bytes_down"], 32 * lasting["waits"]);
  EXPECT_LE(lasting["waits"], 2 * lasting["shoal_observe"] + 2);
  EXPECT_LE(lasting["launches"], 5 * lasting["shoal_observe"] + 5);
}

TEST(Slices, KeepTheirLengthHoweverLongTheyQueue) {
  const std::string study = "simulate lorenz --vary rho=20:50:4 --dt 0.001 --at 50 --device gpu";
  Counts prompt = traffic_of(study);
  Counts queued = traffic_of(study, "STAND_IN_QUEUE_MS=60");
  EXPECT_GT(prompt["shoal_observe"], 3);
  EXPECT_EQ(queued["shoal_observe"], prompt["shoal_observe"]);
}

TEST(NarrowWork, GoesToTheCpuUnlessAGpuIsAskedFor) {
  const std::string study = "simulate lorenz --vary rho=20:50:64 --dt 0.01 --at 1 --threads 2";
  EXPECT_EQ(traffic_of(study)["launches"], 0);
  EXPECT_GT(traffic_of(study + " --device gpu")["launches"], 0);
}

TEST(NarrowWork, IncludesTheSearchOfBasins) {
  const std::string study =
      "basins henon --set a=0.9 --vary x=-2:2:40 --vary y=-2:2:20 --threads 2 "
      "--transient 64 --time 128";
  Counts shared = traffic_of(study);
  EXPECT_GT(shared["LabelSampled"], 0);
  // The search stops at more than 128 sample times.
  EXPECT_LT(shared["launches"] + 128, traffic_of(study + " --device gpu")["launches"]);
}

} // namespace
} // namespace shoal::test
