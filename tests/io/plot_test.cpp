#include "host/io/plot/colours.hpp"
#include "host/io/plot/ticks.hpp"
#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

using testing::ElementsAre;

std::vector<std::string> labels(const std::vector<plot::Mark>& marks) {
  std::vector<std::string> texts;
  texts.reserve(marks.size());
  for (const plot::Mark& mark : marks) {
    texts.push_back(mark.label);
  }
  return texts;
}

TEST(Plot, TicksAreRoundNumbers) {
  EXPECT_THAT(labels(plot::ticks(-0.11, 0.15, false, 6)),
              ElementsAre("−0.10", "−0.05", "0", "0.05", "0.10", "0.15"));
  EXPECT_THAT(labels(plot::ticks(1e-3, 2, true, 6)), ElementsAre("10⁻³", "10⁻²", "10⁻¹", "10⁰"));
  EXPECT_THAT(labels(plot::ticks(0, 2e-8, false, 2)), ElementsAre("0", "1×10⁻⁸", "2×10⁻⁸"));
}

TEST(Plot, ZeroIsInTheMiddleOfALopsidedScale) {
  const plot::Image image{plot::Image::centred_on_zero, 2, 2, {-2, 0.1, NAN, -INFINITY}};
  const plot::ColourScale scale(image);
  EXPECT_THAT((std::array{scale.position(-2), scale.position(0), scale.position(0.1)}),
              ElementsAre(0, 0.5, 1));
}

TEST(Plot, EveryShapeOfResultDrawsInEveryFormat) {
  for (const char* command : {"simulate", "lyapunov"}) {
    for (const char* grid :
         {"", "--vary a=1:3:9", "--vary a=1:3:9 --vary b=0,0.1,0.3",
          "--vary a=0.1:1:7:log --vary b=0.3 --vary x=0,0.1 --vary y=0,0.1", "--set a=9"}) {
      const Computed run(command, "henon", std::string(grid) + " --time 100");
      for (const auto& [name, magic] :
           {std::pair("p.png", "\x89PNG"), {"p.svg", "<?xml"}, {"p.pdf", "%PDF"}}) {
        run.result().plot(run.file(name));
        EXPECT_THAT(read_bytes(run.file(name)).value_or(""), testing::StartsWith(magic))
            << command << grid;
      }
    }
  }
}

TEST(Plot, RefusesWhatItCannotDraw) {
  const Computed run("lyapunov", "henon", "--vary a=1,1.2");
  EXPECT_THROW(run.result().plot(run.file("p.gif")), std::invalid_argument);
  EXPECT_THROW(run.result().plot(run.file("p.png"), {"exponent"}), std::invalid_argument);
  EXPECT_THROW(run.result().plot(run.file("p.png"), {"", {"c=1"}}), std::invalid_argument);
  run.result().plot(run.file("p.png"), {"exponents", {"order=2"}});
  EXPECT_TRUE(exists(run.file("p.png")));
}

} // namespace
} // namespace shoal::test
