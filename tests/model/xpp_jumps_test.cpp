// The global flags, random numbers and Markov variables of .ode models.
#include "tests/support/ode_file.hpp"
#include "tests/support/statistics.hpp"

#include <numeric>

namespace shoal::test {
namespace {

TEST(XppGlobal, ResetsSeeEarlierVariablesButOldParametersAndTemporaries) {
  const OdeFile file("par p=1\n!twice=2*p\nq=x\nnow(u)=x+u\nx'=1\ny'=0\nz'=0\n"
                     "global 1 {x-1.01} {x=-3; p=3; y=now(p); z=q;}\naux d=twice\n");
  EXPECT_THAT(file.at(2), near({-2.01, -2, 1.01, 3, 6}, 1e-9));
  EXPECT_THAT(file.at(1, "--set p=4"), near({1, 0, 0, 4, 8}, 1e-9));
}

TEST(XppGlobal, FiresOnlyInItsDirection) {
  const std::pair<const char*, double> cases[] = {
      {"1 sin(t)-.5", 3}, {"-1 sin(t)-.5", 2},  {"1 sin(t)", 2}, {"-1 -sin(t)", 2},
      {"1 x-1", 0},       {"1 t", 0},           {"1 x>2", 0},    {"0 x-2.01", 0},
      {"0 t-3", 1},       {"-1 mod(t,4)-1", 3}, {"0 t", 2},      {"1 heav(t-2.2)-.5", 1}};
  for (const auto& [flag, count] : cases) {
    const OdeFile file(std::string("x'=1\nn'=0\ninit x=1\nglobal ") + flag + " {n=n+1}\n");
    EXPECT_EQ(file.at(14)[1], count) << flag;
  }
}

TEST(XppGlobal, AtTimeZeroItSetsTheStart) {
  const OdeFile file("par a=2,b=0\nk=a+1\nx'=0\ny'=b\nglobal 0 t {x=k; b=5; y=x*b}\n");
  EXPECT_THAT(file.at(1, "--set a=3"), near({4, 25, 5}, 1e-12));
  EXPECT_THAT(file.toml(), testing::Not(HasSubstr("events")));
}

// The values in the next two are those of XPPAUT 6.11.
TEST(XppGlobal, AtTimeZeroItFiresTwice) {
  const OdeFile file("par a=1\nx'=0\nv'=0\ninit v=-65\nglobal 0 t {x=5*a; a=2; v=v+10}\n");
  EXPECT_THAT(file.at(1), near({10, -45, 2}, 0));
  EXPECT_THAT(file.warnings(), HasSubstr("twice"));
  EXPECT_EQ(OdeFile("x'=0\ny'=0\nglobal 0 t {x=ran(1); y=x}\n").warnings(), "");
}

TEST(XppGlobal, WithTheSignZeroItFiresAlongWithAnother) {
  const OdeFile cells("u'=1\nv'=1\ninit u=.5,v=.45\nglobal 1 u-1 {u=0;v=v+.1}\n"
                      "global 1 v-1 {v=0;u=u+.1}\nglobal 0 u-1 {u=0}\nglobal 0 v-1 {v=0}\n");
  EXPECT_THAT(cells.at(0.7), near({0.2, 0.2}, 1e-9));
  const OdeFile counter("x'=1\nn'=0\nk'=0\nglobal 1 x-1.01 {x=0;n=n+1}\nglobal 0 n-2 {k=k+1}\n");
  EXPECT_THAT(counter.at(5), near({0.96, 4, 1}, 1e-9));
}

TEST(XppGlobal, IntegrateAndFireHasItsPeriod) {
  const OdeFile file("v'=-v+i\nlast'=0\npar i=1.2\nglobal 1 v-1 {v=0;last=t}\n@ dt=.01\n");
  EXPECT_NEAR(file.at(6)[1], 3 * std::log(6.0), 1e-7);
}

TEST(XppChance, RandomStartsFollowTheSeed) {
  const OdeFile file("x[1..200]'=0\nx[1..100](0)=ran(2)\nx[101..200](0)=normal(5,3)\n");
  const std::vector<double> x = file.at(0);
  const auto mean = [&](int first) { return std::reduce(&x[first], &x[first] + 100) / 100; };
  EXPECT_NEAR(mean(0), 1, sigmas * 2 / std::sqrt(1200.0));
  EXPECT_NEAR(mean(100), 5, sigmas * 0.3);
  EXPECT_EQ(std::set(x.begin(), x.end()).size(), 200);
  EXPECT_NE(file.at(0, "--seed 2"), x);
  EXPECT_EQ(file.at(0, "--seed 2"), file.at(0, "--set ran_seed=2"));
}

/// Of the first variable. The bound on the variance allows a kurtosis of 5.
void expect_moments(const std::string& text, double time, double mean, double variance) {
  constexpr double paths = 1500;
  const Interpreted run("ensemble", OdeFile(text).path(),
                        "--paths 1500 --at " + std::to_string(time));
  EXPECT_NEAR(run["mean"][0], mean, sigmas * std::sqrt(variance / paths)) << text;
  EXPECT_NEAR(run["variance"][0], variance, sigmas * variance * std::sqrt(4 / paths)) << text;
}

TEST(XppChance, EachCallInAMapDrawsAnew) {
  expect_moments("x(t+1)=x+ran(2)\n", 3, 3, 1);
  expect_moments("f(u)=normal(u,2)\nx(t+1)=f(1)-f(0)\n", 2, 1, 8);
  expect_moments("r=ran(1)\nx(t+1)=r+r\n", 2, 1, 1.0 / 3);
  expect_moments("x(t+1)=poisson(4)\n", 2, 4, 4);
}

TEST(XppChance, DrawsInEquationsAddUpAsInXppautsStages) {
  expect_moments("x'=normal(1,2)\n@ meth=euler,dt=.25\n", 1, 1, 4 * 0.25);
  expect_moments("x'=ran(6)\n@ dt=.25\n", 1, 3, 3 * 0.25 * 10 / 36);
  // Eight steps each add dt w^2 = z^2. The first is the same in all paths, so it is left out.
  expect_moments("wiener w\nx'=w^2*(t>0.1)\n@ meth=euler,dt=.25\n", 2.25, 8, 16);
}

TEST(XppChance, ARandomResetDiffersFromPathToPath) {
  expect_moments("x'=0\nr=ran(1)\nglobal 1 t-.3 {x=r+r+normal(0,1)}\n@ dt=.25\n", 1, 1, 4.0 / 3);
}

TEST(XppMarkov, RelaxesAtTheSumOfItsRates) {
  const std::string chain = "markov z 2\n{0} {2*k}\n{k} {0}\npar k=1\n@ meth=euler,dt=.1\n";
  const auto expect_share = [](const std::string& model, double share) {
    const Interpreted run("ensemble", model, "--paths 1500 --at 0.5");
    EXPECT_NEAR(run["mean"][1], share, sigmas * std::sqrt(share * (1 - share) / 1500));
  };
  const OdeFile exact(chain + "x'=z\n");
  expect_share(exact.path(), 2 * (1 - std::exp(-1.5)) / 3);
  expect_share(exact.toml(), 2 * (1 - std::exp(-1.5)) / 3);
  expect_share(OdeFile(chain + "wiener w\nx'=z+w\n").path(), 2 * (1 - std::pow(0.7, 5)) / 3);
  EXPECT_THAT(refusal("lyapunov", exact.path()), HasSubstr("gillespie"));
}

TEST(XppChance, AMethodThatDrawsNoNoiseRunsWithout) {
  const OdeFile file("wiener w\nx'=1+w\n@ meth=5dp\n");
  EXPECT_THAT(file.at(1), near({1}, 1e-12));
  EXPECT_THAT(file.warnings(), HasSubstr("draws no noise"));
}

} // namespace
} // namespace shoal::test
