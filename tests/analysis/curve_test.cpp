#include "host/present/picture.hpp"
#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

testing::Matcher<std::vector<double>> is_curve(const std::vector<double>& expected) {
  return testing::Pointwise(testing::NanSensitiveDoubleNear(1e-14), expected);
}

TEST(Curve, GivesRatesAndExpressionsOfThem) {
  const Computed rates("curve", "lotka-volterra", "--vary x=0,2 --set y=3");
  EXPECT_THAT(rates["value"], is_curve({0, -1.5, -4, 1.5}));
  EXPECT_THAT(ResultFile(rates.outcome.result).labels("quantity"),
              testing::ElementsAre("dx/dt", "dy/dt"));
  const Computed own("curve", "logistic",
                     "--vary X=0,0.5,1 --vary r=1,2 --of f = dX/dt / X --of 1/dX/dt --of X>=0.5");
  EXPECT_THAT(own["value"],
              is_curve({NAN, NAN, 0, NAN, NAN, 0, 0.5, 4, 1, 1, 2, 1, 0, NAN, 1, 0, NAN, 1}));
  EXPECT_THAT(own.outcome.summary, HasSubstr("from 0 to 1; not finite in 2 cells"));
  EXPECT_THAT(own.names("status"), testing::Contains("ok").Times(2));
  EXPECT_THAT(ResultFile(own.outcome.result).labels("quantity"),
              testing::ElementsAre("f", "1/dX/dt", "X>=0.5"));
  EXPECT_THAT(Computed("curve", "logistic-map", "--set r=3 --vary x=0.5 --of x_next - x")["value"],
              is_curve({0.25}));
}

TEST(Curve, KnowsTheTimeDefinitionsAndOutputs) {
  const char* model = "[state]\nx = 2\n[define]\nu = 'x*t'\n[equations]\nx = 'u + 1'\n"
                      "[outputs]\nw = 'x^2'\n";
  EXPECT_THAT(Computed("curve", model, "--vary t=0,3 --of u + w --of dx/dt")["value"],
              is_curve({4, 1, 10, 7}));
  // A model's own names keep their meaning, and its rate is still the default.
  const char* clash = "[parameters]\ndx = 6\ndt = 3\n[state]\nx = 0\n[equations]\nx = 5\n";
  EXPECT_THAT(Computed("curve", clash, "--set x=1 --of dx/dt")["value"], is_curve({2}));
  EXPECT_THAT(Computed("curve", clash, "--set x=1")["value"], is_curve({5}));
}

TEST(Curve, ChoosesARangeThatHoldsTheEquilibria) {
  const Computed run("curve", "allee-logistic", "--set K=50 --vary E=5,10");
  EXPECT_EQ(run["X"].front(), 0);
  EXPECT_THAT(run["X"].back(), testing::AllOf(testing::Gt(50), testing::Le(100)));
  const double x = run["X"][100];
  EXPECT_NEAR(run["value"][201], (1 - x / 50) * (x / 10 - 1) * x, 1e-12);
  const Computed two("curve", "lotka-volterra", "--case y=1");
  const plot::Figure figure = figure_of(ResultFile(two.outcome.result), {});
  ASSERT_EQ(figure.panels.size(), 1);
  EXPECT_EQ(figure.panels[0].x.label, "x");
  EXPECT_EQ(figure.panels[0].series.back().label, "dy/dt");
}

TEST(Curve, RefusesWhatMakesNoSense) {
  EXPECT_THAT(refusal("curve", "logistic", "--of X --of X"), HasSubstr("twice"));
  EXPECT_THAT(refusal("curve", "logistic", "--of dY/dt"), HasSubstr("unknown name 'dY'"));
  EXPECT_THAT(refusal("curve", "logistic-map", "--of dx/dt"), HasSubstr("'x_next'"));
  EXPECT_THAT(refusal("curve", "logistic", "--of X_next"), HasSubstr("'dX/dt'"));
  EXPECT_THAT(refusal("curve", "logistic", "--time 3"), HasSubstr("--vary t="));
  EXPECT_THAT(refusal("simulate", "logistic", "--vary t=0,1"), HasSubstr("no parameter"));
}

TEST(Let, AddsAParameterToAnyAnalysis) {
  EXPECT_THAT(Computed("curve", "logistic",
                       "--let a=2*K --let h=1 --vary h=1,3 --set X=1 --of a*X/(h + X)")["value"],
              is_curve({1, 0.5}));
  const Computed path("simulate", "lotka-volterra",
                      "--let c=1 --set c=3 --set x=2*c --at 0 --device reference");
  EXPECT_EQ(path["state"][0], 6);
  EXPECT_THAT(refusal("simulate", "logistic", "--let r=2"), HasSubstr("--set r="));
  EXPECT_THAT(refusal("simulate", "holling", "--let eaten=2"), HasSubstr("another name"));
  EXPECT_THAT(refusal("simulate", "logistic", "--let t=2"), HasSubstr("own meaning"));
  EXPECT_THAT(refusal("simulate", "logistic", "--let a=X"), HasSubstr("parameters only"));
}

} // namespace
} // namespace shoal::test
