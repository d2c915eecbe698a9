#include "host/io/csv.hpp"
#include "host/io/file_sink.hpp"
#include "host/io/result_structure.hpp"
#include "tests/support/study.hpp"

#include <numeric>
#include <random>

namespace shoal::test {
namespace {

TEST(ResultFile, AnyRangeOfValuesLandsInItsPlace) {
  std::mt19937 random(3);
  const TemporaryFolder folder;
  for (int trial = 0; trial < 20; ++trial) {
    Layout layout{{}, {}, {{"status", ""}}};
    std::int64_t size = 1;
    for (const char* name : {"a", "b", "c"}) {
      layout.grid.push_back(
          {.name = name, .description = "", .counted = 1 + static_cast<int>(random() % 5)});
      size *= layout.grid.back().size();
    }
    std::vector<double> values(size);
    std::iota(values.begin(), values.end(), 0);
    create_result(folder.path() / "r.h5", layout, {{"shoal_version", "test"}});
    FileSink writer(folder.path() / "r.h5", layout);
    for (std::int64_t first = 0, count = 0; first < size; first += count) {
      count = std::min<std::int64_t>(1 + static_cast<int>(random() % 30), size - first);
      writer.write(status_dataset, first, std::span(values).subspan(first, count));
    }
    writer.flush();

    EXPECT_EQ(ResultFile(folder.path() / "r.h5").read("status"), values);
  }
}

TEST(ResultFile, AnAxisYieldsItsNameToAResult) {
  const Computed run("simulate", "[parameters]\ntime = 1\n[state]\nx = 0\n[map]\nx = 'time'\n",
                     "--vary time=3,4 --at 1");
  EXPECT_THAT(run.result().read("state").axes,
              testing::ElementsAre("time_axis", "path", "time", "variable"));
  std::ostringstream csv;
  run.result().write_csv("state", csv);
  EXPECT_EQ(csv.str(), "time_axis,path,time,variable,state\n3,0,1,x,3\n4,0,1,x,4\n");
}

TEST(ResultFile, HoldsEnoughToRunTheStudyAgain) {
  const Computed first("lyapunov", "lorenz",
                       "--vary rho=20:30:3 --set sigma=9 --time 20 --method heun");
  const Result result = first.result();
  std::string flags;
  for (const char* name :
       {"vary", "set", "transient", "time", "method", "dt", "precision", "exponents", "seed"}) {
    flags += std::string(" --") + name + " " + result.attribute(name);
  }
  EXPECT_TRUE(same_bits(
      result, Computed(result.attribute("command"), result.attribute("model"), flags).result()));
}

TEST(Csv, TextStaysText) {
  EXPECT_EQ(csv_text("β1"), "β1");
  EXPECT_EQ(csv_text("=1+1"), "\"'=1+1\"");
  EXPECT_EQ(csv_text("a,\"b\""), "\"a,\"\"b\"\"\"");
}

} // namespace
} // namespace shoal::test
