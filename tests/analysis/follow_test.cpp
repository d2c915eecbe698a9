// Several followed axes in one result.
#include "tests/support/models.hpp"

#include <bit>
#include <span>

namespace shoal::test {
namespace {

using testing::ElementsAre;

/// It has two attractors where |a + b| < 0.385, and else one, with the sign of a + b.
const std::string two_wells = "[parameters]\na = 0\nb = 0\n[state]\nx = 0.1\n[map]\n"
                              "x = 'x + (a + b + x - x^3)/4'\n";
const std::string two_wells_grid = "--vary a=-0.6,-0.1,0.2,0.6 --vary b=0.1,0,-0.9 ";

/// Whether the sweeps from `first` on have the bits of another run.
void expect_sweeps(const Computed& all, std::size_t first, const Computed& alone) {
  const auto bits = [](std::span<const double> values) {
    std::vector<std::uint64_t> words;
    std::ranges::transform(values, std::back_inserter(words),
                           [](double value) { return std::bit_cast<std::uint64_t>(value); });
    return words;
  };
  for (const std::string& name : alone.result().datasets()) {
    if (name == "direction" || name == "hysteresis" || name == "variable" || name == "quantity") {
      continue;
    }
    if (const Array array = all.result().read(name); array.axes.at(0) == "direction") {
      const std::vector<double> own = alone[name];
      const std::size_t each = array.values.size() / array.shape[0];
      EXPECT_EQ(bits(std::span(array.values).subspan(first * each, own.size())), bits(own)) << name;
    }
  }
}

TEST(Follow, EachSweepHasTheBitsOfItsOwnRun) {
  const std::array<std::string, 3> studies[] = {
      {"lyapunov", two_wells, ""},
      {"orbit", two_wells, "--transient 20 --time 20 --tile 2 "},
      {"measure", two_wells + "[noise]\nx = 0.01\n",
       "--of mean(x) --time 5 --paths 70 --tile 64 "}};
  for (const auto& [command, model, own_flags] : studies) {
    SCOPED_TRACE(command);
    const std::string flags = two_wells_grid + own_flags;
    const Interpreted all(command, model, flags + "--follow a:both --follow b:both");
    EXPECT_THAT(all.result().labels("direction"), ElementsAre("a up", "a down", "b up", "b down"));
    const Interpreted along_a(command, model, flags + "--follow a:both");
    const Interpreted down_b(command, model, flags + "--follow b:down");
    EXPECT_THAT(along_a.result().labels("direction"), ElementsAre("up", "down"));
    expect_sweeps(all, 0, along_a);
    expect_sweeps(all, 2, Interpreted(command, model, flags + "--follow b:up"));
    expect_sweeps(all, 3, down_b);
    const Interpreted turned(command, model, flags + "--follow b:down --follow a:both");
    EXPECT_THAT(turned.result().labels("direction"), ElementsAre("b down", "a up", "a down"));
    expect_sweeps(turned, 0, down_b);
    expect_sweeps(turned, 1, along_a);
  }
}

TEST(Follow, AnyTwoSweepsThatDisagreeMakeHysteresis) {
  // Going up, x stays in the lower well while there is one, and going down in the upper. At
  // b = -0.9 and a = 0.6 there are two wells, but the start lies in the basin of the lower.
  const std::string flags = two_wells_grid + "--transient 200 --of mean(x) --follow a:up ";
  const Interpreted run("measure", two_wells, flags + "--follow b:up --follow a:both");
  const std::vector<double> marks{0, 0, 0, 1, 1, 0, 1, 1, 0, 0, 0, 0};
  for (int sweep = 0; sweep < 3; ++sweep) {
    const std::vector<double> all = run["hysteresis"];
    EXPECT_EQ(std::vector(all.begin() + 12 * sweep, all.begin() + 12 * (sweep + 1)), marks);
  }
  EXPECT_THAT(run.warnings, HasSubstr("The last counts: --follow a:both."));
  EXPECT_THAT(run.result().describe(),
              testing::AllOf(HasSubstr("3 sweeps (a up, a down, b up)"),
                             HasSubstr("agree 8 (66.7 %), disagree 4 (33.3 %)")));
  // Down b, it stays in the upper well too, so sweeps along different axes disagree.
  const Interpreted other("measure", two_wells, flags + "--follow b:down");
  EXPECT_EQ(other["hysteresis"][6], 1);
  EXPECT_EQ(other.warnings.find("more than once"), std::string::npos);
}

TEST(Follow, TheCommandLineReplacesTheAxesOfAConfigFile) {
  const TemporaryFolder folder;
  write_bytes(folder.path() / "c.toml", "follow = ['a:up', 'b:down']\n");
  const std::string flags =
      two_wells_grid + "--of mean(x) --time 2 --config " + (folder.path() / "c.toml").string();
  EXPECT_THAT(Interpreted("measure", two_wells, flags).result().labels("direction"),
              ElementsAre("a up", "b down"));
  EXPECT_EQ(
      Interpreted("measure", two_wells, flags + " --follow b:up").result().attribute("follow"),
      "b:up");
  EXPECT_THAT(refusal("measure", two_wells, flags + " --follow c:up --follow b:up"),
              HasSubstr("'c' is not varied"));
}

TEST(Follow, AResumedRunKeepsTheAxesThatItBeganWith) {
  const std::string flags = two_wells_grid + "--of mean(x) --time 9 --device reference ";
  for (const std::string first : {"--follow a:down ", "--follow b:down "}) {
    const TemporaryFolder folder;
    const auto path = folder.path() / "r.h5";
    const std::atomic<bool> stop = true;
    ASSERT_TRUE(make_study("measure", two_wells, flags + first + "--follow b:both")
                    .with("output", path.string())
                    .run({.interrupt = &stop})
                    .interrupted);
    // An earlier release recorded the flags for two axes, and followed the last alone.
    std::string bytes = read_bytes(path).value();
    const std::size_t at = bytes.find("follow=b:down");
    ASSERT_EQ(at != std::string::npos, first == "--follow b:down ");
    write_bytes(path, at != std::string::npos ? bytes.replace(at, 8, "follow=a") : bytes);
    EXPECT_TRUE(
        same_bits(Result(resume(path).result),
                  Computed("measure", two_wells, flags + first + "--follow b:both").result()));
  }
}

} // namespace
} // namespace shoal::test
