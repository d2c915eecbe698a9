#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

double xpp_value(const std::string& formula) {
  const TemporaryFolder folder;
  const ModelFile ode = ModelFile::parse("x'=0\ninit X=2\naux q=" + formula + "\n", "m.ode");
  return Computed("simulate", ode.toml(), "--device reference --at 0")["outputs"][0];
}

std::string refusal_of(const std::string& text) {
  try {
    static_cast<void>(ModelFile::parse(text, "m.ode").toml());
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "";
}

// The expected values are what xppaut 6.11 prints.
TEST(Xpp, FormulasMeanWhatTheyDoInXppaut) {
  const std::pair<const char*, double> cases[] = {
      {"2^3^2", 64},      {"-x^2", -4},
      {"1+2<3", 2},       {"2*3>2", 2},
      {"-1<x", -1},       {"3>x^2", 1},
      {"0&1*0+2", 2},     {"1|1+1", 2},
      {"-x&1", 1},        {"heav(0)", 1},
      {"flr(-1.5)", -2},  {"mod(-1,3)", 2},
      {"mod(1,(-3))", 1}, {"2*IF(x)THEN(1)ELSE(2)^2", 2},
      {"not(x)", 0},      {"1 2", 12}};
  for (const auto& [formula, expected] : cases) {
    EXPECT_EQ(xpp_value(formula), expected) << formula;
  }
}

TEST(Xpp, ReadsEveryKindOfStatement) {
  const ModelFile ode = ModelFile::parse(
      "# a comment\nP a=2 b = 3, c\nnum k=0.5\n!d=a*b\nf(x,t)=x+t*\\\n  k\nu[1..2]=[j]*d # "
      "two\ndx1/dt=u1\nX2'=f(u2,2)\n"
      "x1(0)=1\ni x2=-1\n@ TOTAL=2 dt=.5,meth=euler,t0=1\naux now=t\nd\nnot a statement\n",
      "m.ode");
  const Computed run("simulate", ode.toml(), "--device reference");
  EXPECT_EQ(run["state"][8], 1 + 2 * 6);
  EXPECT_EQ(run["state"][9], -1 + 2 * 13);
  EXPECT_EQ(run["outputs"].back(), 3);
  EXPECT_THAT(ModelFile::parse("par a=1/2\nx'=a\n", "m.ode").warnings(),
              testing::ElementsAre(HasSubstr("is read as 1")));
}

TEST(Xpp, ALegacyEncodingMattersOnlyOutsideComments) {
  EXPECT_EQ(refusal_of("# r\xe9sum\xe9\nx'=1\npar a=1 # \xb5m\n"), "");
  EXPECT_THAT(refusal_of("# r\xe9sum\xe9\nx'=\xb5\n"),
              testing::AllOf(HasSubstr("m.ode:2"), HasSubstr("UTF-8")));
}

TEST(Xpp, AWienerIsHeldFixedAcrossStages) {
  for (const bool is_euler : {true, false}) {
    const ModelFile ode =
        ModelFile::parse(std::string("wiener w\nx'=x*(0.2+w/2)\ninit x=1\n@ dt=.002") +
                             (is_euler ? ",meth=euler" : ""),
                         "m.ode");
    const Computed run("ensemble", ode.toml(), "--at 1 --paths 20000");
    EXPECT_NEAR(run["mean"][0], std::exp(is_euler ? 0.2 : 0.325), sigmas * run["mean_error"][0]);
  }
  EXPECT_THAT(refusal_of("wiener w\nx'=w^2\n"), HasSubstr("m.ode:2"));
}

TEST(Xpp, WhatCannotRunIsRefusedByNameAndLine) {
  const std::pair<const char*, const char*> cases[] = {
      {"y'=delay(x,1)", "delay"},       {"global 1 x-1 {x=0}", "global"},
      {"table w % 3 0 1 t", "table"},   {"y'=int{exp(-t)#x}", "Volterra"},
      {"0=x-1", "algebraic"},           {"a=b\nb=1", "before it is defined"},
      {"y[1..2]'=y[j", "never closed"}, {"y[1..2]'=y[j+y[j]", "never closed"}};
  for (const auto& [line, name] : cases) {
    EXPECT_THAT(refusal_of(std::string("x'=1\n") + line + "\n"),
                testing::AllOf(HasSubstr("m.ode:2"), HasSubstr(name)));
  }
}

TEST(Xpp, EachAuxNeedsALabelOfItsOwn) {
  for (const std::string second : {"aux a=2", "aux A=2", "aux a\x01=2"}) {
    EXPECT_THAT(refusal_of("x'=1\naux a=1\n" + second),
                testing::AllOf(HasSubstr("m.ode:3"), HasSubstr("defined twice")));
  }
  EXPECT_THAT(refusal_of("x'=1\naux \x01=1\n"),
              testing::AllOf(HasSubstr("m.ode:2"), HasSubstr("no name")));
  const ModelFile ode = ModelFile::parse("x'=0\nx(0)=2\naux P.E=x^2\naux x=3*x\n", "m.ode");
  EXPECT_THAT(Computed("simulate", ode.toml(), "--at 1 --device reference")["outputs"],
              testing::ElementsAre(4, 6));
}

TEST(Functions, SeeTheirArgumentsAndTheModelButNotTheirCallers) {
  const std::string model = "[state]\nx = 5\n[map]\nx = 'f(1, 2)'\n[define]\nz = "
                            "'x'\n[functions]\n'f(x, t)' = 'x + t*g(x) + z'\n";
  EXPECT_EQ(
      Computed("simulate", model + "'g(y)' = 'y + x'\n", "--at 1 --device reference")["state"][0],
      18);
  EXPECT_THAT(refusal("simulate", model + "'g(y)' = 'f(y, y + 1)'\n"), HasSubstr("circle"));
}

} // namespace
} // namespace shoal::test
