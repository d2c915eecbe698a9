// Bounds for several errors, starts on the threshold, and the picture against z.
#include "host/present/picture.hpp"
#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

// SciPy's solve_ivp on Green's integrals in ln X, with the extreme slope found by search.
TEST(ExactErrors, ListsArePairedAndBothErrorsActTogether) {
  const std::string flags = "--until X <= 0.1 --at 0 --drift-error 0.01*r,0.1*r --noise-error ";
  const Computed both("exact", "logistic", flags + "0.01,0.1");
  const std::pair<const char*, std::array<double, 2>> rows[] = {
      {"mean_time_lower", {2.9229666546e+01, 1.4581702644e+01}},
      {"mean_time_upper", {3.5145387801e+01, 9.7546184310e+01}},
      {"sd_time_lower", {2.9751994912e+01, 1.4728734916e+01}},
      {"sd_time_upper", {3.5790607443e+01, 9.9057900256e+01}}};
  const Computed repeated("exact", "logistic", flags + "0.1");
  for (const auto& [name, expected] : rows) {
    EXPECT_NEAR(both[name].at(0) / expected[0], 1, 1e-8) << name;
    EXPECT_NEAR(both[name].at(1) / expected[1], 1, 1e-8) << name;
    EXPECT_EQ(repeated[name].at(1), both[name][1]) << name;
  }
  const Computed single("exact", "logistic", "--until X <= 0.1 --at 0 --drift-error max(0.1, 0)");
  EXPECT_FALSE(ResultFile(single.outcome.result).has("error"));
  EXPECT_THAT(refusal("exact", "logistic", flags + "0.1,0.2,0.3"), HasSubstr("in pairs"));
  EXPECT_THAT(refusal("exact", "logistic", flags + "0.1,1"), HasSubstr("below 1"));
}

TEST(ExactErrors, AStartOnOrBeyondTheThresholdTakesNoTime) {
  const Computed run("exact", "logistic",
                     "--until X < 0.1 --vary X=0.05,0.1,0.5 --at 1 --drift-error 0.1");
  EXPECT_THAT(run.names("status"), testing::Each("ok"));
  for (const char* name : {"mean_time", "sd_time", "mean_time_upper", "survival"}) {
    EXPECT_THAT(run[name], testing::ElementsAre(0, 0, testing::Gt(0))) << name;
  }
  EXPECT_THAT(run["probability"], testing::Each(1));
  EXPECT_THAT(run["stationary_mean"], testing::Each(testing::DoubleNear(1, 1e-9)));
  EXPECT_THAT(run["threshold"],
              testing::Pointwise(testing::NanSensitiveDoubleEq(),
                                 std::vector<double>{0.1, NAN, 0.1, NAN, 0.1, NAN}));
  const Computed alone("exact", "logistic", "--until X <= 0.1 --set X=0.1");
  EXPECT_THAT(alone.outcome.summary, HasSubstr("mean time     0\n"));
  const Computed named("exact", "logistic",
                       "--let threshold=0 --vary threshold=0.1,0.2 --until X <= threshold --at 0");
  EXPECT_THAT(named["threshold"], testing::ElementsAre(0.1, 0.2));
  EXPECT_EQ(named["threshold_state"][2], 0.2);
}

TEST(ExactErrors, TheSummaryNamesBothErrors) {
  const Computed run("exact", "[state]\nx = 3\n[equations]\nx = -2\n[noise]\nx = 1\n",
                     "--at 0 --until x <= 1 --drift-error 0,0.01 --noise-error 0.1");
  EXPECT_THAT(run.outcome.summary, HasSubstr("for δ = 0 in rate, 0.1 in noise"));
}

// With a drift of -v towards q, the mean time is (x - q)/v.
TEST(ExactErrors, ThePictureIsAgainstTheStartOverTheThreshold) {
  const char* model =
      "[parameters]\nv = 2\n[state]\nx = 3\n[equations]\nx = '-v'\n[noise]\nx = 1\n";
  for (const char* starts : {"", " --let z=1 --set x=z*q --vary z=1:4:7"}) {
    const Computed run("exact", model,
                       std::string("--at 0 --let q=1 --vary q=1,2 --until x <= q") + starts +
                           (*starts == 0 ? "" : " --noise-error 0.01,0.1"));
    const plot::Figure figure = figure_of(ResultFile(run.outcome.result), {});
    ASSERT_EQ(figure.panels.size(), *starts == 0 ? 2 : 4);
    const plot::Panel& panel = figure.panels[*starts == 0 ? 0 : 2];
    EXPECT_THAT(panel.x.label, HasSubstr("z = "));
    const plot::Series& mean = panel.series.at(*starts == 0 ? 1 : 0);
    EXPECT_EQ(mean.x.front(), 1);
    for (std::size_t k = 0; k < mean.x.size(); ++k) {
      EXPECT_NEAR(mean.y[k], mean.x[k] - 1, 1e-8);
    }
    if (*starts != 0) {
      EXPECT_EQ(panel.title, "q = 2, threshold 2");
      EXPECT_EQ(panel.series.at(3).label, "δ = 0.1 in the noise");
    }
  }
}

} // namespace
} // namespace shoal::test
