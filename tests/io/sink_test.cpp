#include "host/analysis/commands.hpp"
#include "host/io/sink.hpp"
#include "host/study/driver.hpp"
#include "host/study/in_memory.hpp"
#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

/// Notes the order in which datasets are written.
class OrderSink : public Sink {
public:
  using Sink::Sink;
  std::vector<int> order;

private:
  void put(int dataset, std::int64_t /*first*/, std::span<const double> /*values*/) override {
    order.push_back(dataset);
  }
  [[nodiscard]] std::vector<double> get(int /*dataset*/, Span /*values*/) override { return {}; }
};

class Sinks : public testing::Test {
protected:
  Layout layout{{counted_axis("cell", "", 3)}, {counted_axis("pair", "", 2)}, {{"status", ""}}};
  DatasetId pairs = layout.add({"pairs", "", {"pair"}});
  Cells cells;
};

TEST_F(Sinks, RefuseWhatWasNotDeclared) {
  MemorySink sink(layout);
  EXPECT_THROW(cells[DatasetId()], std::logic_error);
  cells[DatasetId{2}] = {1};
  EXPECT_THROW(sink.write_cells(0, cells), std::logic_error);
}

TEST_F(Sinks, RefuseValuesThatDoNotFillTheirCellsOrGoPastTheEnd) {
  MemorySink sink(layout);
  cells[status_dataset] = {0, 0};
  cells[pairs] = {1, 2, 3};
  EXPECT_THROW(sink.write_cells(0, cells), std::logic_error);
  cells[pairs].push_back(4);
  EXPECT_THROW(sink.write_cells(2, cells), std::logic_error);
  sink.write_scattered(pairs, std::vector<std::int64_t>{2, 0}, cells[pairs]);
  EXPECT_THAT(sink.values(pairs),
              testing::ElementsAre(3, 4, testing::IsNan(), testing::IsNan(), 1, 2));
}

TEST_F(Sinks, MarkACellOnlyOnceItsValuesAreWritten) {
  OrderSink sink(layout);
  cells[status_dataset] = {0};
  cells[pairs] = {1, 2};
  sink.write_cells(1, cells);
  EXPECT_THAT(sink.order, testing::ElementsAre(pairs.index, status_dataset.index));
}

TEST(Memory, HoldsWhatAFileHolds) {
  for (const auto& [command, flags] :
       {std::pair<std::string, std::string>{"basins", "--set a=0.2 --vary x=0:10:6 --time 100"},
        {"orbit", "--vary a=0.2:1.6:8 --follow a:both --samples 5"},
        {"equilibria", "--vary a=0.1:1.4:5"}}) {
    Request request{all_commands(), command, builtin_model("henon"), {}};
    const std::vector<std::string> words = split(flags + " --device reference", ' ');
    for (std::size_t k = 0; k < words.size(); k += 2) {
      request.flags.add(words[k].substr(2), {words[k + 1], {}});
    }
    const MemorySink memory = run_in_memory(request, {}).datasets;
    const Computed file(command, "henon", flags + " --device reference");
    for (int index = 0; const Dataset& dataset : memory.layout().datasets) {
      EXPECT_THAT(memory.values({index++}),
                  testing::Pointwise(testing::NanSensitiveDoubleEq(), file[dataset.name]))
          << command << ' ' << dataset.name;
    }
  }
}

} // namespace
} // namespace shoal::test
