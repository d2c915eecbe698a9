#include "host/io/plot/colour_scale.hpp"
#include "host/io/plot/marks.hpp"
#include "host/io/plot/reshape.hpp"
#include "host/io/plot/symbols.hpp"
#include "host/io/plot/ticks.hpp"
#include "tests/support/study.hpp"

#include <random>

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
  const plot::ColourScale scale({&image});
  EXPECT_THAT((std::array{scale.position(-2), scale.position(0), scale.position(0.1)}),
              ElementsAre(0, 0.5, 1));
}

TEST(Plot, AColourBarLeavesOutASignThatIsOnlyNoise) {
  plot::Image image{plot::Image::centred_on_zero, 2, 2, {-2, -1, 1e-3, 0}};
  const plot::ColourScale one_sign({&image});
  EXPECT_THAT((std::array{one_sign.position(-2), one_sign.position(0)}), ElementsAre(0, 1));
  EXPECT_FALSE(one_sign.exceeds_high());
  image.noise = 1e-4;
  EXPECT_EQ(plot::ColourScale({&image}).position(1e-3), 1);
}

TEST(Plot, AColourBarSpansAllItsImagesButForRareOutliers) {
  plot::Image first{plot::Image::sequential, 1, 5000};
  for (int k = 0; k < 5000; ++k) {
    first.values.push_back(k % 11);
  }
  plot::Image second{plot::Image::sequential, 1, 2, {12, -1}};
  const plot::ColourScale both({&first, &second});
  EXPECT_THAT((std::array{both.position(-1), both.position(12)}), ElementsAre(0, 1));
  second.values[0] = 1e6;
  const plot::ColourScale clipped({&first, &second});
  EXPECT_EQ(clipped.position(10), 1);
  EXPECT_TRUE(clipped.exceeds_high());
  EXPECT_FALSE(clipped.exceeds_low());
}

TEST(Plot, NamesAreSetAsSymbols) {
  for (const auto& [name, set] : {std::pair("lambda", "λ"),
                                  {"Omega", "Ω"},
                                  {"beta12", "β₁₂"},
                                  {"x_0", "x₀"},
                                  {"r_max", "r_max"},
                                  {"tau_eta", "τ_η"},
                                  {"μ2", "μ₂"},
                                  {"prey_1", "prey_1"},
                                  {"H2O", "H2O"},
                                  {"theta_", "theta_"}}) {
    EXPECT_EQ(plot::plain_text(plot::symbol(name)), set);
  }
  EXPECT_TRUE(plot::runs_of(plot::symbol("r_max")).at(1).is_subscript);
  EXPECT_EQ(plot::plain_text("o\u0308"), "\u00f6");
  EXPECT_EQ(plot::runs_of(plot::verbatim(plot::symbol("r_max"))).size(), 1);
  EXPECT_EQ(
      plot::with_symbols("rk4, dmu/dt at eta*k4 <= beta, in eta*2", {"mu", "eta", "k4"}, {"eta*2"}),
      "rk4, dμ/dt at η·k₄ ≤ beta, in eta*2");
}

TEST(Plot, ThinningALineKeepsEveryPeakAndStaysInTheBox) {
  std::mt19937 random(1); // NOLINT(cert-msc51-cpp)
  std::normal_distribution<double> height(50, 12);
  std::vector<plot::Point> line;
  line.reserve(100'000);
  for (int k = 0; k < 100'000; ++k) {
    line.push_back({k * 1e-3 - 20, std::clamp(height(random), 1.0, 99.0)});
  }
  const plot::Box box{0, 0, 50, 100};
  const std::vector<plot::Point> kept = plot::visible_part(line, box);
  EXPECT_LT(kept.size(), 3000);
  EXPECT_TRUE(std::ranges::all_of(
      kept, [&](plot::Point p) { return !p.is_finite() || box.grown(1e-9).holds(p); }));
  for (int left = 1; left < 49; ++left) {
    const auto lowest = [&](const std::vector<plot::Point>& points, double margin) {
      double y = 0;
      for (const plot::Point point : points) {
        y = point.x >= left - margin && point.x <= left + 1 + margin ? std::max(y, point.y) : y;
      }
      return y;
    };
    EXPECT_GE(lowest(kept, 0.08), lowest(line, 0));
  }
}

TEST(Plot, CellsKeepTheirValuesOnAnotherScale) {
  plot::Image image{plot::Image::sequential, 2, 3, {10, 20, 30, 11, 21, 31}};
  image.x = {0, 1};
  image.y = {1, 100, 10};
  plot::Panel panel{"", {"x", false, -0.5, 1.5}, {"y", false, -0.5, 2.5, {{0, "1"}}}, image};
  ASSERT_TRUE(plot::set_cells_on_scale(panel, true, true));
  EXPECT_NEAR(panel.y.low, std::pow(10, -0.5), 1e-12);
  EXPECT_NEAR(panel.y.high, std::pow(10, 2.5), 1e-9);
  const plot::Image fine = panel.image.value();
  const auto at = [&](int column, double share) {
    return fine.values.at(column * fine.rows + static_cast<int>(share * fine.rows));
  };
  EXPECT_THAT((std::array{at(0, 0.3), at(0, 0.35), at(1, 0.65), at(1, 0.7)}),
              ElementsAre(10, 30, 31, 21));
  EXPECT_FALSE(plot::set_cells_on_scale(panel, false, true)); // Only one x is positive.
}

std::string rendered(const plot::Figure& figure, const char* name) {
  const TemporaryFolder folder;
  plot::render(figure, folder.path() / name);
  return read_bytes(folder.path() / name).value();
}

TEST(Plot, TextStaysTextInSvgAndPdf) {
  const plot::Figure figure{
      "<script>&\"$x^2$\" {} %s\x01\xff", "", {{"", {plot::symbol("r_max")}, {"y"}}}};
  const std::string svg = rendered(figure, "p.svg");
  EXPECT_THAT(svg, HasSubstr(">&lt;script&gt;&amp;\"$x^2$\" {} %s �</text>"));
  EXPECT_THAT(svg, testing::ContainsRegex(">r<tspan [^>]*>max</tspan></text>"));
  EXPECT_THAT(rendered(figure, "p.pdf"), HasSubstr("/ToUnicode"));
}

TEST(Plot, AMapOfAMillionCellsAndADenseCloudStaySmallAsVectors) {
  plot::Image image{plot::Image::sequential, 1000, 1000};
  plot::Series cloud{.kind = plot::Series::points, .size = 0.3};
  for (int k = 0; k < 1'000'000; ++k) {
    image.values.push_back(std::sin(k * 1e-5) * std::cos(k % 1000 * 0.01));
  }
  for (int k = 0; k < 100'000; ++k) {
    cloud.x.push_back(k);
    cloud.y.push_back(std::sin(k * 1e-4) + k % 7);
  }
  const plot::Figure figure{
      "",
      "",
      {{"", {"", false, 0, 1}, {"", false, 0, 1}, image}, {.title = "", .series = {cloud}}}};
  for (const char* name : {"p.svg", "p.pdf"}) {
    EXPECT_LT(rendered(figure, name).size(), 700'000) << name;
  }
}

TEST(Plot, APngHasTheSizeAndTheResolutionThatAreAskedFor) {
  plot::Figure figure{"", "", {{"", {"x"}, {"y"}}}};
  figure.width = 3 * 72;
  figure.height = 2 * 72;
  figure.dpi = 254;
  const std::string png = rendered(figure, "p.png");
  const auto number_at = [&](std::size_t at) {
    return static_cast<unsigned char>(png.at(at + 2)) * 256 +
           static_cast<unsigned char>(png.at(at + 3));
  };
  EXPECT_THAT((std::array{number_at(16), number_at(20)}), ElementsAre(3 * 254, 2 * 254));
  EXPECT_EQ(number_at(png.find("pHYs") + 4), 10'000); // Pixels in a metre.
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
