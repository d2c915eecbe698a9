#include "tests/support/models.hpp"

#include <fmt/ranges.h>
#include <sys/stat.h>

#include <cmath>
#include <random>

namespace shoal::test {
namespace {

/// A spike of area 1 that no step would find by itself, and a hill of area 40.
const std::string rainfall =
    "[tables]\nrain = { x = [0, 50, 50.001, 50.002, 60, 70, 100], y = [0, 0, 1000, 0, 0, 2, 0] }\n";
const std::string gauge = flow("x = 0", "x = 'rain(t)'", rainfall);

TEST(Tables, EveryMethodIntegratesRandomOnesAsTheTrapezoidRuleDoes) {
  std::mt19937 random(5);
  std::uniform_real_distribution<double> uniform(0, 1);
  for (const char* method : {"", "--method dop853", "--dt 0.7"}) {
    std::vector<double> x{0};
    std::vector<double> y{uniform(random)};
    double area = 0;
    while (x.back() < 7) {
      x.push_back(std::min(x.back() + std::pow(10, -4 * uniform(random)), 7.0));
      y.push_back(uniform(random) - 0.3);
      area += (x.back() - x.rbegin()[1]) * (y.back() + y.rbegin()[1]) / 2;
    }
    const std::string table =
        fmt::format("[tables]\nf = {{ x = [{}], y = [{}] }}", fmt::join(x, ","), fmt::join(y, ","));
    const Interpreted run(
        "simulate",
        flow("a = 0; b = 0; c = 0", "a = 'f(t)'; b = 'f(7 - t)'; c = 'f(mod(2*t, 7))'", table),
        std::string("--at 7 ") + method);
    EXPECT_THAT(run["state"], near({area, area, area}, 1e-10)) << method;
  }
}

TEST(Tables, NoStepPassesOverASpike) {
  EXPECT_NEAR(Interpreted("simulate", gauge, "--at 100")["state"][0], 41, 1e-9);
  // The rounding of the time is then larger than the tolerance allows, while x is near zero.
  for (const char* method : {"adaptive", "dop853"}) {
    EXPECT_NEAR(Interpreted("simulate", gauge,
                            std::string("--at 100 --tolerance 1e-13 --max-steps 1e4 --method ") +
                                method)["state"][0],
                41, 1e-9);
  }
  // Nor where only a quantity, a condition or an event reads the table.
  const std::string still = flow("x = 1", "x = 0", rainfall);
  EXPECT_THAT(Interpreted("measure", still,
                          "--transient 0 --time 100 --of integral(x*rain(t)) --of max(rain(t)) "
                          "--of count(rain(t) > 1)")["measure"],
              near({41, 1000, 2}, 1e-6));
  EXPECT_EQ(Interpreted("simulate", still + event("when = 'rain(t) > 1'", "x = 'x + 1'"),
                        "--at 100")["state"][0],
            3);
}

TEST(Tables, OfTheStateHaveTheirSlopes) {
  // x' = 1 + x up to x = 1, at t = log 2, and then x' = 2 (2 - x).
  const std::string model =
      flow("x = 0", "x = 'f(x)'", "[tables]\nf = { x = [0, 1, 3], y = [1, 2, -2] }");
  EXPECT_NEAR(Interpreted("simulate", model, "--at 2 --tolerance 1e-10")["state"][0],
              2 - 4 * std::exp(-4), 1e-9);
  EXPECT_NEAR(Interpreted("lyapunov", model)["exponents"][0], -2, 1e-6);
  const Interpreted roots("equilibria", model, "--within x=0:3");
  EXPECT_NEAR(roots["equilibrium"][0], 2, 1e-9);
  EXPECT_NEAR(roots["eigenvalue_real"][0], -2, 1e-9);
}

TEST(Tables, AStateMayRestOnAnEnd) {
  const std::string cover = flow("c = 0.5", "c = 'g(c)'",
                                 "[tables]\ng = { x = [0, 0.3, 0.6, 1], y = [0, -0.2, 0.5, 0] }");
  EXPECT_THAT(Interpreted("simulate", cover, "--vary c=0.4:1:13 --at 1000")["state"],
              testing::Each(testing::DoubleNear(1, 1e-5)));
  // The watershed lies at 0.3 + 0.3*2/7, with 8 starts below it.
  EXPECT_THAT(
      Interpreted("basins", cover, "--vary c=0:1:21")["attractor_share"],
      testing::UnorderedElementsAre(testing::DoubleEq(13.0 / 21), testing::DoubleEq(8.0 / 21)));
  EXPECT_THAT(Interpreted("lyapunov", flow("x = 0", "x = '1 + rain(x)'", rainfall)).warnings,
              HasSubstr("leave the table 'rain'"));
}

TEST(Tables, ExactTheoryTakesThemWithinBounds) {
  // The density is proportional to exp(-2 x) from 0 to 3.
  const std::string model = flow(
      "x = 1", "x = 'f(x)'", "[noise]\nx = 1\n[tables]\nf = { x = [0, 1, 3], y = [-1, -1, -1] }\n");
  EXPECT_THAT(refusal("exact", model), HasSubstr("exact needs 'f' wherever x could be"));
  const Computed run("exact", model + "[bounds]\nx = { lower = 0, upper = 3, rule = 'reflect' }");
  EXPECT_NEAR(run["stationary_mean"][0], 0.5 - 3 / std::expm1(6), 1e-7);
}

TEST(Tables, WorkInMapsStartsAndOutputs) {
  const std::string model =
      "[parameters]\nk = 2\n[tables]\nf = { from = 0, to = 3, y = [1, 2, 4, 8] }\n"
      "g = { from = 0, to = 4, points = 3, formula = 'k*t^2' }\n"
      "[state]\nx = 'g(1)'\n[map]\nx = 'x + f(t)'\n[outputs]\ny = 'f(t/2)'";
  const Interpreted run("simulate", model, "--at 1,4");
  EXPECT_THAT(run["state"], testing::ElementsAre(5, 19));
  EXPECT_THAT(run["outputs"], testing::ElementsAre(1.5, 4));
  EXPECT_THAT(refusal("simulate", model, "--at 5"), HasSubstr("'f' ends at 3"));
  EXPECT_THAT(refusal("simulate", model, "--vary k=1,2"), HasSubstr("a table's rows"));
}

TEST(Tables, DriveReactionsAndNoise) {
  const std::string births =
      "[state]\nn = 0\n[[reactions]]\nrate = 'rain(t)'\nchange = { n = 1 }\n" + rainfall;
  const Interpreted exact("ensemble", births, "--method gillespie --paths 500 --at 55,100");
  EXPECT_NEAR(exact["mean"][0], 1, 4 * std::sqrt(1.0 / 500));
  EXPECT_NEAR(exact["mean"][1], 41, 4 * std::sqrt(41.0 / 500));
  const Interpreted coarse("ensemble", births, "--paths 200 --dt 0.4 --at 100");
  EXPECT_THAT(coarse.warnings, HasSubstr("can pass over a spike"));
  EXPECT_EQ(coarse.names("status")[0], "ok");
}

TEST(Tables, AreNeverExtrapolated) {
  EXPECT_THAT(refusal("simulate", gauge, "--time 101"),
              HasSubstr("m.toml:6: the table 'rain' ends at 100, and this run reads it outside"));
  const auto with = [](const std::string& rate) {
    return flow("x = 0", "x = '" + rate + "'", "[parameters]\nlag = 0\n" + rainfall);
  };
  EXPECT_THAT(
      refusal("simulate", with("rain(t - lag)"), "--vary lag=0,1"),
      HasSubstr("begins at 0, and this run reads it outside, at -1 when t = 0 where lag = 1"));
  EXPECT_THAT(refusal("lyapunov", with("rain(t) - x")), HasSubstr("ends at 100"));
  EXPECT_THAT(refusal("orbit", with("rain(mod(t, 101)) - x")), HasSubstr("ends at 100"));
  EXPECT_NEAR(Interpreted("simulate", with("if(t < 100, rain(t), 1)"), "--at 110")["state"][0], 51,
              1e-8);
  for (const char* rate : {"1 + rain(x)", "if(rain(x) > 1, 2, 1)"}) {
    const Interpreted left("simulate", with(rate), "--at 200");
    EXPECT_EQ(left.names("status")[0], "not_a_number") << rate;
    EXPECT_THAT(left.warnings, HasSubstr("leave the table 'rain'")) << rate;
  }
}

class TableFiles : public testing::Test {
protected:
  std::string model(const std::string& text, const std::string& options = "") {
    write_bytes(file, text);
    return flow("x = 0", "x = 'rain(t)'",
                fmt::format("[tables]\nrain = {{ file = '{}'{} }}", file, options));
  }

  TemporaryFolder folder;
  std::string file = folder.path() / "rain.csv";
};

TEST_F(TableFiles, AreReadAsPeopleSaveThem) {
  for (const std::string& text : std::vector<std::string>{
           "0,-1.5\n1,2\n2,4", "day,mm\r\n0,−1.5\r\n\r\n1,2\r\n2,4\r\n,\r\n",
           "\xef\xbb\xbfRain at station 12\nday;mm\nd;mm/d\n0;-1,5\n1;2\n2;4\n",
           "# day mm\n0.0e+00  -1.5\n1 2\n# dry\n2 4\n",
           "\"\",\"day\",\"mm\"\n\"1\",0,-1.5\n\"2\",1,2\n\"3\",2,4\n",
           "rain,day\n-1.5,0\n2,1\n4,2\n", ",mm\n0,-1.5\n1,2\n2,4\n",
           "day,mm\n-,-\n0,-1.5\n1,2\n2,4\n", "day,heat,rain\n0,9,-1.5\n1,,2\n2,9,4\n",
           "\"day\" \"mm\"\n\"3\" 0 -1.5\n\"7\" 1 2\n\"8\" 2 4\n",
           "Unnamed: 0,day,rain\n0,0,-1.5\n5,1,2\n9,2,4\n",
           ",X,day,rain\n1,1,0,-1.5\n2,2,1,2\n3,3,2,4\n",
           "day heat (C) rain (mm) wind\n0 9 -1.5 7\n1 9 2 7\n2 9 4 7\n",
           "Lat 51.7 Lon -1.2 at 63 m\nday heat rain\nC mm\n0 9 -1.5\n1 9 2\n2 9 4\n",
           "north,east,zone\n52.5,13.4,GMT\n\nday,mm\n0,-1.5\n1,2\n2,4\n",
           "date;mm\n20210131;-1.5\n20210201;2\n20210202;4\n",
           "time,mm\n2021-03-27 01:00+01:00,-1.5\n2021-03-28 00:00Z,2\n2021-03-28 22:00-02:00,4\n",
           "date,mm\n2024-02-28,-1.5\n2024-02-29,2\n2024-03-01 00:00,4\n"}) {
    EXPECT_NEAR(Interpreted("simulate", model(text), "--at 2")["state"][0], 3.25, 1e-12) << text;
  }
  EXPECT_NEAR(
      Interpreted("simulate",
                  model("a,b,c\n1,7,0\nNA,7,1\n3,7,2\n", ", x = 'c', y = 1, gaps = 'interpolate'"),
                  "--at 2")["state"][0],
      4, 1e-12);
}

TEST_F(TableFiles, HeadingsMayBeNumbers) {
  const auto value = [&](const std::string& column) {
    return Interpreted("simulate",
                       model("day,2021,2\n0,5,7\n1,5,7\n", ", x = 'day', y = " + column),
                       "--at 1")["state"][0];
  };
  EXPECT_THAT((std::vector{value("2021"), value("2"), value("'2'")}), near({5, 5, 7}, 1e-12));
}

TEST_F(TableFiles, AnArgumentThatIsInDoubtGetsAWarning) {
  EXPECT_THAT(Interpreted("simulate", model(",heat,rain\n0,0,5\n10,2,7\n"), "--at 1").warnings,
              HasSubstr("takes its argument from column 2 of 3"));
}

TEST_F(TableFiles, FaultsGetTheirLineAndShowOneCellAtMost) {
  for (const auto& [text, message] : std::vector<std::array<std::string, 2>>{
           {"secret,hidden\n0,777\n2,777\n1,777\n", "rain.csv:4: the time '1' comes before"},
           {"secret,hidden\n0,777\n0,777\n", "rain.csv:3: the time '0' repeats"},
           {"secret,hidden\n0,\n1,777\n2,777\n", "rain.csv:2: this row has no value"},
           {"0,NA\n1,777\n2,777\n", "rain.csv:1: this row has no value"},
           {"0,oops\n1,777\n2,777\n", "rain.csv:1: 'oops'"},
           {"secret,hidden\n0,777\n1,oops\n", "rain.csv:3: 'oops'"},
           {"secret,hidden\n01/02/2024,777\n", "rain.csv:2: '01/02/2024' is neither"},
           {"secret,hidden\n0,777,5\n1,777,5\n", "decimal commas"},
           {"secret,hidden,other\n0,777,777\n1,777,777\n", "has 3 columns"},
           {"secret;hidden\n0;777.5\n1;2,5\n", "'2,5' has another decimal mark"},
           {"day secret hidden rain\n0 777 777\n1 777 777\n", "has 4 headings over 3 columns"},
           {"secret;rain\n3;0;777\n7;1;777\n", "has 2 headings over 3 columns"},
           {"day rain secret\n0 777 777\n1 777\n", "rain.csv:3: this row has 2 of the 3 cells"},
           {"secret:hidden:777\nhidden secret\n", "no row of numbers"}}) {
    const std::string said = refusal("simulate", model(text), "--time 1");
    EXPECT_THAT(said, HasSubstr(message));
    const std::string shown = said.substr(said.find("rain.csv"));
    EXPECT_THAT(shown, testing::Not(testing::ContainsRegex("secret|hidden|777")));
  }
  EXPECT_THAT(Interpreted("simulate", model("0,1\n1,1\n2,1\n3,1\n4,1\n9,1\n"), "--at 9").warnings,
              HasSubstr("rain.csv:6: rows seem to be missing"));
}

TEST_F(TableFiles, MustBeRegularAndWithinTheLimit) {
  const std::string text = model("");
  EXPECT_THAT(refusal("simulate", text), HasSubstr("is empty"));
  std::filesystem::resize_file(file, 33U << 20U);
  EXPECT_THAT(refusal("simulate", text), HasSubstr("32 MiB"));
  std::filesystem::remove(file);
  EXPECT_THAT(refusal("simulate", text), HasSubstr("does not exist"));
  ASSERT_EQ(mkfifo(file.c_str(), 0600), 0);
  EXPECT_THAT(refusal("simulate", text), HasSubstr("is a pipe"));
}

TEST_F(TableFiles, ARunResumesAndPlotsFromItsCopy) {
  write_bytes(file, "0,1\n0.5,3\n1,1\n");
  write_bytes(folder.path() / "r.csv", "1\n2\n");
  write_bytes(folder.path() / "m.toml",
              flow("x = 1", "x = 'r[2]*rain(mod(t, 1)) - x'",
                   "[parameters]\nr = [0, 0]\n[tables]\nrain = 'rain.csv'"));
  const std::string study = SHOAL_PROGRAM
      " simulate m.toml --set r=r.csv --dt 0.01 --at 0.2,6e4 --device cpu --no-plot -o ";
  ASSERT_EQ(run_process(split(study + "calm.h5", ' '), folder.path()).status, 0);
  ASSERT_EQ(run_process(split("timeout --foreground --preserve-status 0.3 " + study + "r.h5", ' '),
                        folder.path())
                .status,
            130);
  write_bytes(file, "0,9\n1,9\n");
  std::filesystem::remove(folder.path() / "r.csv");
  ASSERT_EQ(run_program(folder, {"resume", "r.h5", "--device", "cpu", "--no-plot"}).status, 0);
  EXPECT_TRUE(same_bits(Result(folder.path() / "calm.h5"), Result(folder.path() / "r.h5")));
  std::filesystem::remove(file);
  EXPECT_EQ(run_program(folder, {"plot", "r.h5", "--y", "rain(mod(t, 1))*x", "-o", "p.svg"}).status,
            0);
}

} // namespace
} // namespace shoal::test
