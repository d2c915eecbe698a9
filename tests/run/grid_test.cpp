#include "host/run/grid.hpp"

#include "host/run/progress.hpp"
#include "host/study/parse.hpp"
#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

using testing::ElementsAre;

const char* const echo = "[parameters]\na = 1\nb = '10*a'\nc = 0\n[state]\nx = 'b'\ny = "
                         "0\n[map]\nx = 'x + c'\ny = 'y'\n";

TEST(Grid, AxesIncludeTheirEnds) {
  const auto values = [](const std::string& text) {
    return parse_axis({text, {"here"}}).values.list();
  };
  EXPECT_THAT(values("a=-1:1:5"), ElementsAre(-1, -0.5, 0, 0.5, 1));
  EXPECT_THAT(values("a=3:1:3"), ElementsAre(3, 2, 1));
  EXPECT_THAT(values("a=1:1e3:4:log"), ElementsAre(1, 10, 100, 1000));
  EXPECT_THAT(values("a = 1/2, max(1, 2)"), ElementsAre(0.5, 2));
  EXPECT_EQ(values("a=0:0.15:1e3").back(), 0.15);
}

TEST(Grid, DerivedValuesFollowAndTheLastAxisRunsFastest) {
  const Computed run("simulate", echo,
                     "--vary a=1,2 --vary y=7,8 --vary c=0.25,0.5 --at 1 --tile 3");
  EXPECT_THAT(run.result().read("state").axes,
              ElementsAre("a", "y", "c", "path", "time", "variable"));
  EXPECT_THAT(run["state"], ElementsAre(10.25, 7, 10.5, 7, 10.25, 8, 10.5, 8, 20.25, 7, 20.5, 7,
                                        20.25, 8, 20.5, 8));
}

TEST(Grid, TheCommandLineWinsOverTheModelsDefaults) {
  const std::string model =
      std::string(echo) +
      "[defaults]\nat = [2]\nset = { a = 5, c = 1 }\nvary = 'y=1,2'\nzero = 1\n";
  EXPECT_THAT(Computed("simulate", model)["state"], ElementsAre(52, 1, 52, 2));
  EXPECT_THAT(Computed("simulate", model, "--set c=2*a --set y=3 --at 1")["state"],
              ElementsAre(60, 3));
}

TEST(Grid, BadFlagsAreRefusedWithTheFix) {
  const std::pair<const char*, const char*> cases[] = {
      {"--vary rho=1:2", "Did you mean rho=1:2:100?"},
      {"--vary rho=1:2:0", "must be a whole number from 1"},
      {"--vary rho=1:1:10", "the range is empty"},
      {"--vary rho=0:1:10:log", "must be positive"},
      {"--vary rho=", "a value is missing"},
      {"--vary roh=1,2",
       "--vary roh=1,2: the model has no parameter or variable 'roh'. Did you mean 'rho'?"},
      {"--vary rho=1,2 --vary rho=3,4", "varied twice"},
      {"--vary rho=1,2 --set rho=3", "both set and varied"},
      {"--vary x=0:1:1e6 --vary y=0:1:1e6", "1e+12 cells"},
      {"--set rho", "Write NAME=VALUE"},
      {"--dt 0", "--dt 0: dt must be positive"},
      {"--dt -0.1", "dt must be positive"},
      {"--dt 0,01", "Did you mean '0.01'?"},
      {"--time 1e300", "the limit is 1e+15"},
      {"--method rk5", "Did you mean 'rk4'?"},
      {"--precision float", "Choose from: double, single"},
      {"--at 2,1", "times must increase"}};
  for (const auto& [flags, message] : cases) {
    EXPECT_THAT(refusal("simulate", "lorenz", flags), HasSubstr(message));
  }
  EXPECT_THAT(refusal("simulate", "henon", "--dt 0.1"), HasSubstr("takes no step"));
  EXPECT_THAT(refusal("lyapunov", "lorenz", "--exponents 4"), HasSubstr("from 1 to 3"));
}

TEST(Progress, GivesTheRateAndTheTimeLeft) {
  EXPECT_EQ(progress_line(0.25, 0, 30).find("steps"), std::string::npos);
  EXPECT_EQ(progress_line(0.25, 3e9, 30),
            "[######                  ]  25 %  100 Msteps/s  1 min 30 s left");
}

} // namespace
} // namespace shoal::test
