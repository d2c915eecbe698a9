#include "tests/support/ode_file.hpp"
#include "tests/support/statistics.hpp"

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
      {"2^3^2", 64},        {"-x^2", -4},
      {"1+2<3", 2},         {"2*3>2", 2},
      {"-1<x", -1},         {"3>x^2", 1},
      {"0&1*0+2", 2},       {"1|1+1", 2},
      {"-x&1", 1},          {"heav(0)", 1},
      {"flr(-1.5)", -2},    {"mod(-1,3)", 2},
      {"mod(1,(-3))", 1},   {"2*IF(x)THEN(1)ELSE(2)^2", 2},
      {"not(x)", 0},        {"2*sum(1,3)of(i')^2", 72},
      {"sum(2,1)of(7)", 0}, {"lgamma(2)+besselj(0,0)", 1},
      {"1 2", 12}};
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

TEST(Xpp, AnImplicitMethodBecomesStiff) {
  for (const std::string method : {"stiff", "gear", "cvode", "2rb", "backeul"}) {
    const ModelFile ode =
        ModelFile::parse("x'=1e9*(cos(t)-x)\n@ total=3,meth=" + method + "\n", "m.ode");
    const Computed run("simulate", ode.toml(), "--device reference");
    EXPECT_EQ(run.result().attribute("method"), "stiff");
    EXPECT_NEAR(run["state"].back(), std::cos(3), 1e-7) << method;
  }
}

TEST(Xpp, WarnsWhereItDiffers) {
  for (const auto& [text, warning] : std::vector<std::array<std::string, 2>>{
           {"q=3\nx'=0\nglobal 0 t {x=q}\n", "m.ode:3: shoal gives 'q' its value"},
           {"z=3\n!q=z+1\nx'=q\n", "m.ode:2: shoal gives 'z' its value"},
           {"!z=3\ntable f % 5 0 4 t*z\nx'=f(x)\n", "m.ode:2: shoal gives 'z' its value"},
           {"!q=r+1\n!r=s+1\n!s=1\nx'=q\n", "m.ode:1: 'r' comes later"},
           {"par v=-40\nm'=(v+40)/(1-exp(-(v+40)/10))\n", "m.ode:2: this equation has 0/0"},
           {"x'=1\ny'=heav(t-1)\n", "m.ode:2: this equation jumps"},
           {"wiener w\nx'=w\n", "Heun's steps"},
           {"x'=1\n@ meth=lsoda\n", "no method 'lsoda'"},
           {"x'=1\n@ dt=.5,\tmeth=euler\n", "after a tab"},
           {"par off=inf\nx'=t<off\n", "1e300"},
           {"x'=1\npublished in 2001\n", "declares each further word"}}) {
    EXPECT_THAT(join(ModelFile::parse(text, "m.ode").warnings(), "\n"), HasSubstr(warning));
  }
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
      {"y'=delay(x,y)", "@ delay="},
      {"y'=int{exp(-t)#x}", "Volterra"},
      {"solv z=1\n0=x-z\ny'=z", "algebraic"},
      {"a=a+1\ny'=a", "circle"},
      {"y[1..2]'=y[j", "never closed"},
      {"y[1..2]'=y[j+y[j]", "never closed"},
      {"y[1..2]'=y[2*j]", "no index"},
      {"y'=shift(x,y)", "depends on 'y'"},
      {"y'=ran(1)\n@ meth=cvode", "fixed step"},
      {"special k=gill(0,x)\ny'=k(1)", "gill"},
      {"export {x} {y}\n@ dll_lib=a.so", "libraries"},
      {"global 1 x-1 {z=0}", "'z' is neither"},
      {"y'=x % 2", "mod(a, b)"},
      {"par a=0,5", "with a point"},
      {"par a=−1", "typographic"},
      {"markov z 2\n{0} {1}", "a line for each"},
      {"y[1..300]'=0", "limit is 256"},
      {"global 1 x-[1..65] {x=0}", "limit is 64"},
      {"y'=sum(0,1e9)of(1)", "limit"},
      {"y'=sum(1,2000)of(sum(1,2000)of(sum(1,2000)of(1)))", "limit"}};
  for (const auto& [line, name] : cases) {
    EXPECT_THAT(refusal_of(std::string("x'=1\n") + line + "\n"),
                testing::AllOf(HasSubstr("m.ode:2"), HasSubstr(name)));
  }
}

TEST(Xpp, ALineWithoutEffectIsNeverRefused) {
  for (const std::string line : {"% decay [1/ms] of x/y, see (2)",
                                 "first try with slow decay",
                                 "note that x is slow",
                                 "where x is the pool",
                                 "par b=1 % rate (1/ms) of a, x=3",
                                 "par b=1 # [mV] a=7",
                                 "set quick {a=3, nothing=1, total=5}",
                                 "bdry x-x'",
                                 "only t,x",
                                 "end",
                                 "options none.opt",
                                 "aux past=delay(x,0.5)",
                                 "aux q=int{exp(-t)#x}",
                                 "aux q=unknown",
                                 "aux q=ran(1)",
                                 "z=ran(1)",
                                 "z=z+1",
                                 "f(u)=delay(u,1)",
                                 "table w missing.tab",
                                 "special k=gill(0,x)",
                                 "wiener w",
                                 "solv y=1\n0=y-x",
                                 "export {x} {a}",
                                 "#include <math.h>",
                                 "\" {a=2} faster",
                                 "@ poimap=section,poivar=x",
                                 "global 1 x-5 {out_put=1}",
                                 "global 2 x-.5 {x=0}"}) {
    const OdeFile file("par a=1\nx'=-a*x\ninit x=1\n" + line + "\n");
    ASSERT_EQ(file.refusal(), "") << line;
    EXPECT_THAT(Interpreted("simulate", file.path(), "--at 1")["state"],
                near({std::exp(-1.0)}, 1e-7))
        << line;
  }
  EXPECT_THAT(OdeFile("x'=1\naux q=int{exp(-t)#x}\n").warnings(),
              testing::AllOf(HasSubstr("m.ode:2"), HasSubstr("left out"), HasSubstr("Volterra")));
}

TEST(Xpp, AnAuxIsOnlyALabel) {
  const OdeFile file("x'=0\nx(0)=2\naux P.E=x^2\naux x=3*x\naux X=4*x\naux 1=5\n");
  EXPECT_THAT(file.at(1), testing::ElementsAre(2, 4, 6, 8, 5));
  EXPECT_THAT(file.toml(), HasSubstr("X_2 = "));
}

// The expected values are xppaut's, and each surprise gets a warning.
TEST(Xpp, StartsAndOptionsMeanWhatTheyDoInXppaut) {
  const std::tuple<const char*, std::vector<double>, const char*> cases[] = {
      {"x[1..2](0)=a*[j]", {2, 4}, ""},
      {"x[1..2](0)=d+[j]\ninit x1=9\n!d=a^2", {5, 6}, ""},
      {"init x[1..2]=[j]", {1, 2}, ""},
      {"x1(0)=a\nx2(0)=2*3", {0, 2}, "plain number"},
      {"%[1..2]\nx[j](0)=[j]*a\n%", {1, 2}, "plain number"},
      {"x[1](0)=3", {0, 0}, "one index"},
      {"init x1=1\tx2=2", {1, 0}, "tab"},
      {"par c=1 # b=3\nx[1..2](0)=b", {3, 3}, "defines b=3"},
      {"par abcdefghijkl=7\nx[1..2](0)=abcdefghij", {7, 7}, ""},
      {"x[1..2](0)=t\n@ t0=1 # t0=3", {3, 3}, "no comment"},
      {"x[1..2](0)=t\n@t0=1", {0, 0}, "no space"},
      {"x[1..2](0)=t\n @ t0=1", {0, 0}, "indented"},
      {"decay is slow\ninit x1=1", {0, 0}, "ends here"}};
  for (const auto& [lines, starts, warning] : cases) {
    const OdeFile file(std::string("par a=2\nx[1..2]'=0\n") + lines + "\n");
    EXPECT_EQ(file.at(0), starts) << lines;
    EXPECT_THAT(file.warnings(), HasSubstr(warning)) << lines;
    EXPECT_EQ(file.warnings().empty(), *warning == '\0') << lines;
  }
  EXPECT_THAT(OdeFile("par a=2\nx[1..2]'=0\nx[1..2](0)=a*[j]\n").at(0, "--set a=5"),
              testing::ElementsAre(5, 10));
}

TEST(Xpp, WarnsWhereItTakesWhatTheAuthorMeant) {
  const std::pair<const char*, double> cases[] = {
      {"x'=0\nx(0)= -5", -5},         {"x'=0\nx(0)=5 # mV", 5},
      {"x'=a\npar a= 2", 2},          {"x '=3", 3},
      {"x'=0\n# \\tau\ninit x=4", 4}, {"x'=2*not(0)+1", 3},
      {"flux=3*k\nk=2\nx'=flux", 6},  {"flux=f(3)\nf(u)=u*k\nk=2\nx'=flux", 6}};
  for (const auto& [text, value] : cases) {
    const OdeFile file(text);
    EXPECT_THAT(file.at(1), near({value}, 1e-12)) << text;
    EXPECT_THAT(file.warnings(), HasSubstr("XPPAUT")) << text;
  }
}

TEST(Xpp, ANameMayBeAnyRunOfCharacters) {
  const OdeFile file("init 5ht=1\n5ht'=-5HT*k.1*or\npar k.1=2,or=.5,na+=5\nx[3..1]'=[j]*na++5\n");
  EXPECT_THAT(file.at(1), near({std::exp(-1.0), 20, 15, 10}, 1e-7));
  EXPECT_THAT(file.warnings(), HasSubstr("_5ht"));
  EXPECT_EQ(Interpreted("simulate", file.path(), "--at 0 --set x1=4")["state"][3], 4);
}

TEST(Xpp, ANegativeStepRunsBackwards) {
  EXPECT_THAT(OdeFile("x'=t\n@ dt=-.1,t0=3\n").at(2), near({(1 - 9) / 2.0}, 1e-12));
}

TEST(Xpp, ZeroOverZeroAtTheStartIsZero) {
  const OdeFile file("x'=1\ny'=x/(x+x)\n@ meth=euler,dt=.25\n");
  EXPECT_THAT(file.at(1), near({1, 0.375}, 1e-15));
  EXPECT_THAT(file.warnings(), HasSubstr("m.ode:2: this equation divides by zero"));
}

TEST(Xpp, ASetIsACaseThatCountsOnlyWhenChosen) {
  const OdeFile file("par a=1,b=0\nx'=a+b\nset quick {a=3, xhi=2}\nset high {X=5;total=9}\n");
  EXPECT_THAT(file.at(1), near({1}, 1e-12));
  EXPECT_THAT(file.at(1, "--case all"), near({3, 6}, 1e-12));
  EXPECT_THAT(file.at(1, "--case b=1,quick --case quick,high,a=2"), near({4, 7}, 1e-12));
  EXPECT_THAT(Interpreted("simulate", file.path(), "--case high").warnings, HasSubstr("total=9"));
  EXPECT_THAT(refusal("simulate", file.path(), "--case quik"), HasSubstr("'quick'"));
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
