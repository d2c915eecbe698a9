// Whether the palettes stay apart for colour-blind readers, and in grey.
#include "host/present/styles.hpp"

#include <gmock/gmock.h>

#include <array>

namespace shoal::test {
namespace {

using Triple = std::array<double, 3>;
using Vision = std::array<Triple, 3>;

/// On linear RGB: normal vision, and then protanopia, deuteranopia and tritanopia after Machado,
/// Oliveira and Fernandes (2009), at full severity.
constexpr std::array<Vision, 4> visions{
    {{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}},
     {{{0.152, 1.053, -0.205}, {0.115, 0.786, 0.099}, {-0.004, -0.048, 1.052}}},
     {{{0.367, 0.861, -0.228}, {0.280, 0.673, 0.047}, {-0.012, 0.043, 0.969}}},
     {{{1.256, -0.077, -0.179}, {-0.078, 0.931, 0.148}, {0.005, 0.691, 0.304}}}}};

Triple through(const Vision& matrix, const Triple& colour) {
  Triple seen{};
  for (int i = 0; i < 3; ++i) {
    seen.at(i) = std::clamp(matrix.at(i)[0] * colour[0] + matrix.at(i)[1] * colour[1] +
                                matrix.at(i)[2] * colour[2],
                            0.0, 1.0);
  }
  return seen;
}

/// CIELAB, from sRGB (IEC 61966-2-1) and with its white.
Triple lab_of(plot::Colour colour, const Vision& vision) {
  const auto linear = [](double c) {
    return c <= 0.04045 ? c / 12.92 : std::pow((c + 0.055) / 1.055, 2.4);
  };
  constexpr Vision to_xyz{
      {{0.4339, 0.3762, 0.1899}, {0.2126, 0.7152, 0.0722}, {0.0178, 0.1095, 0.8727}}};
  Triple f = through(
      to_xyz, through(vision, {linear(colour.red), linear(colour.green), linear(colour.blue)}));
  for (double& t : f) {
    t = t > 0.008856 ? std::cbrt(t) : 7.787 * t + 16.0 / 116;
  }
  return {116 * f[1] - 16, 500 * (f[0] - f[1]), 200 * (f[1] - f[2])};
}

/// A difference of 2.3 in CIELAB is just noticeable. These must differ by four such steps to every
/// eye, and by `lightness` in grey.
void expect_apart(const std::vector<plot::Category>& palette, double lightness) {
  for (std::size_t i = 0; i < palette.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      SCOPED_TRACE(palette[i].name + " and " + palette[j].name);
      for (const Vision& vision : visions) {
        const Triple a = lab_of(palette[i].colour, vision);
        const Triple b = lab_of(palette[j].colour, vision);
        EXPECT_GT(std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]), 4 * 2.3);
      }
      EXPECT_GT(std::abs(lab_of(palette[i].colour, visions[0])[0] -
                         lab_of(palette[j].colour, visions[0])[0]),
                lightness);
    }
  }
}

TEST(Colours, RegimesStayApart) {
  DatasetInfo regime;
  regime.categories = {"fixed_point",  "periodic",  "quasiperiodic", "chaotic",
                       "hyperchaotic", "divergent", "undecided"};
  expect_apart(categories_of(regime), 5 * 2.3);
}

TEST(Colours, PeriodsStayApart) {
  std::vector<plot::Category> periods = period_categories();
  periods.pop_back(); // "failed" is no period.
  expect_apart(periods, 2 * 2.3);
  EXPECT_EQ(periods.at(period_code(0)).colour, category_colour("fixed_point"));
  EXPECT_EQ(periods.at(period_code(6)).name, "6");
  EXPECT_EQ(periods.at(period_code(16)).name, "9 to 16");
}

TEST(Colours, TheFirstCurvesStayApart) {
  std::vector<plot::Category> curves;
  curves.reserve(5);
  for (int i = 0; i < 5; ++i) {
    curves.push_back({std::to_string(i), plot::distinct(i)});
  }
  expect_apart(curves, 4 * 2.3);
}

} // namespace
} // namespace shoal::test
