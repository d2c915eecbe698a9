// Sums, networks, tables and included files of .ode models, and the arrays that `convert` keeps.
#include "host/study/record.hpp"
#include "tests/support/ode_file.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <random>

namespace shoal::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::Not;

TEST(XppArrays, ShiftFollowsXppautsOrderOfNames) {
  const OdeFile file("par p[0..2]=[j*10],\nx[1..3]'=0\nq=7\ninit x[1..3]=[j]\nget(k)=shift(x1,k)\n"
                     "aux a=shift(p0,2)\naux b=shift(x1,3)\naux c=get(mod(4,3))\n"
                     "aux d=sum(0,2)of(shift(p0,i')*get(i'))\naux e=shift(x3,-1.9)\n");
  EXPECT_THAT(file.at(0), ElementsAre(1, 2, 3, 20, 7, 2, 80, 2));
}

TEST(XppArrays, AParameterThatSetsAnIndexCannotBeChangedInVain) {
  const OdeFile file("par n=3\n!m=n-1\nx'=sum(0,m)of(i')\n");
  EXPECT_THAT(file.at(1), near({3}, 1e-12));
  EXPECT_THAT(refusal("simulate", file.path(), "--set n=4"), HasSubstr("'n'"));
  EXPECT_THAT(refusal("simulate", file.path(), "--set m=4"), HasSubstr("'m'"));
}

// The expected values are what xppaut 6.11 prints.
TEST(XppArrays, NetworksAreXppauts) {
  const std::pair<const char*, std::vector<double>> cases[] = {
      {"conv(even,3,1,w,u0)", {42, 321, 240}},
      {"conv(0,3,1,w,u0)", {32, 321, 210}},
      {"conv(periodic,3,1,w,u0)", {132, 321, 213}},
      {"mmult(3,2,w,u0)", {321, 654, 0}},
      {"sparse(3,2,w,places,u0)", {21, 304, 650}}};
  for (const auto& [network, values] : cases) {
    const OdeFile file(
        fmt::format("u[0..2]'=0\nu[0..2](0)=10^[j]\ntable w % 6 0 5 t+1\n"
                    "table places % 6 0 5 mod(t,3)\nspecial k={}\naux k[0..2]=k([j])\n",
                    network));
    const std::vector<double> all = file.at(0);
    EXPECT_THAT(std::vector(all.begin() + 3, all.end()), near(values, 1e-12)) << network;
  }
}

TEST(XppTables, JoinTheirRowsByLinesAndCarryTheOuterOnesOn) {
  const std::string uses = "x'=1\naux a=w(x-1)\naux b=w(x+.25)\naux c=w(x+3)\naux d=w(2)\n";
  const OdeFile formula("par k=1\ntable w % 3 0 2 k*t^2\n" + uses);
  EXPECT_THAT(formula.at(0), near({0, -1, 0.25, 7, 4}, 1e-14));
  EXPECT_THAT(formula.at(0, "--set k=2"), near({0, -2, 0.5, 14, 8}, 1e-14));
  const OdeFile file("table w w.tab\n" + uses);
  file.add("w.tab", "3\r\n0\r\n2 # highest\r\n0\r\n1\r\n4\r\n");
  EXPECT_THAT(file.at(0), near({0, -1, 0.25, 7, 4}, 1e-14));
  file.add("w.tab", "i3\n0\n2\n0\n1\n4\n");
  EXPECT_THAT(file.at(1), near({1, 0, 1, 10, 4}, 1e-12));
}

TEST(XppTables, AFaultyFileIsRefusedWithoutItsText) {
  const OdeFile file("table w w.tab\nx'=w(t)\n");
  EXPECT_THAT(file.refusal(), AllOf(HasSubstr("m.ode:1"), HasSubstr("does not exist")));
  for (const auto& [text, place] : {std::pair{"3\n0\n2\n1\nsecret\n", "w.tab:5"},
                                    {"3\n0\n2\n1\n0,5\n1\n", "w.tab:5"},
                                    {"3\n0\n2\n1\n", "w.tab:5"},
                                    {"1e12\n0\n2\n", "w.tab:1"}}) {
    file.add("w.tab", text);
    EXPECT_THAT(file.refusal(), AllOf(HasSubstr(place), Not(HasSubstr("secret"))));
  }
}

TEST(XppFiles, OnlyRegularOnesAreIncluded) {
  const OdeFile file("#include more.inc\nx'=a\n");
  EXPECT_THAT(file.refusal(),
              AllOf(HasSubstr("unknown name 'a'"), HasSubstr("no file 'more.inc'")));
  ASSERT_EQ(mkfifo((file.folder.path() / "more.inc").c_str(), 0600), 0);
  EXPECT_THAT(file.refusal(), HasSubstr("pipe"));
  std::filesystem::remove(file.folder.path() / "more.inc");
  file.add("more.inc", "#include more.inc\n");
  EXPECT_THAT(file.refusal(), HasSubstr("include itself"));
  file.add("more.inc", "secret words\nsecret:/home\n");
  EXPECT_THAT(file.refusal(), AllOf(HasSubstr("more.inc:2"), Not(HasSubstr("secret"))));
  file.add("more.inc", "par a=2\n#done\npar a=3\n");
  EXPECT_THAT(file.at(1), near({2}, 1e-12));
}

TEST(XppFiles, AResultKeepsItsCopies) {
  const OdeFile file("#include more.inc\nx'=a*w(t)\n@ total=1\n");
  file.add("more.inc", "par a=2\ntable w w.tab\n");
  file.add("w.tab", "2\n0\n1\n0\n3\n");
  const Interpreted run("simulate", file.path(), "--at 1");
  EXPECT_THAT(run["state"], near({3}, 1e-12));
  std::filesystem::remove_all(file.folder.path());
  EXPECT_THAT(names_of(Record::of(ResultFile(run.outcome.result)).model().tables),
              ElementsAre("w_rows"));
}

TEST(XppConvert, KeepsArraysAndSums) {
  const OdeFile file(
      "par g=.1\nv0'=-v0\nv[1..20]'=v[j-1]-v[j]+g*sum(0,20)of(cos([j]-i')*shift(v0,i'))\n"
      "v[0..20](0)=[j]/40\nglobal 1 v[0..20]-1 {v[j]=0}\naux twice[1..20]=2*v[j]\nv=3\n");
  EXPECT_THAT(
      file.toml(),
      AllOf(
          HasSubstr(R"*("v_[j=1..20]" = "v_[j - 1] - v_[j] + g*sum(i=0..20, cos(j - i)*v_[i])")*"),
          HasSubstr(R"("v_[j=0..20]" = "j/40")"), HasSubstr(R"(for = "j=0..20")"),
          HasSubstr(R"("twice[j=1..20]")")));
  EXPECT_EQ(file.at(0.5).size(), 41);
}

// OdeFile::at() compares the two, bit for bit.
TEST(XppConvert, ChangesNoValueOfRandomArrays) {
  const char* const terms[] = {"x[j]",          "y[j-1]",
                               "[j*3]/7",       "[j-3]^2/9",
                               "x2*1e-2",       "f(y[j],[j])",
                               "mod([j],3)",    "(x1+x2+x3)",
                               "(x3-y3+x2-y2)", "sum(1,[j])of(i'*y1)",
                               "j*i",           "sum(0,2)of(sum(-1,2)of(shift(x2,i'))*i')"};
  std::mt19937 random(5);
  for (int trial = 0; trial < 12; ++trial) {
    const auto rate = [&] {
      return fmt::format("sin({}-({})*({}))", terms[random() % std::size(terms)],
                         terms[random() % std::size(terms)], terms[random() % std::size(terms)]);
    };
    const std::string first = rate();
    const OdeFile file(
        fmt::format(trial % 2 == 0 ? fmt::runtime("%[1..5]\nx[j]'={}\ny[j]'={}\n%\n{}")
                                   : fmt::runtime("x[1..5]'={}\ny[5..1]'={}\n{}"),
                    first, rate(), "y0=.3\npar j=2,i=.1\nf(x1,k)=x1/k+x2\nx[1..5](0)=1/[j]\n"));
    EXPECT_EQ(file.at(0.1).size(), 10);
  }
}

} // namespace
} // namespace shoal::test
