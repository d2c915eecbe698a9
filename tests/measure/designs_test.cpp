// Tables of cases and random draws.
#include "host/run/draws.hpp"
#include "tests/support/models.hpp"

#include <cmath>
#include <random>
#include <set>
#include <sstream>

namespace shoal::test {
namespace {

using testing::ElementsAre;

const std::string sum_of_three =
    "[parameters]\nr = 1\nK = 2\n[state]\nx = 0\n[map]\nx = 'x + r + 1000*K'\n";
const std::string one_iteration = "--time 1 --of final(x) ";

class Cases : public testing::Test {
protected:
  std::string flags_for(const std::string& bytes) {
    write_bytes(folder.path() / "t.csv", bytes);
    return one_iteration + "--cases " + (folder.path() / "t.csv").string();
  }

  TemporaryFolder folder;
};

TEST_F(Cases, ReadsATableHoweverItWasSaved) {
  std::string wide = "\xff\xfe";
  for (const char c : std::string("r\tK\r\n1,5\t3\r\n-0,25\t4\r\n")) {
    wide += {c, '\0'};
  }
  for (const std::string& bytes : std::vector<std::string>{
           "r,K\n1.5,3\n-0.25,4", "\xef\xbb\xbfr;K\r\n1,5;3\r\n-0,25;4\r\n", wide,
           "r,K\r1.5,3\r-0.25,4\r", "\"r\",\"K\"\n\"1,5\",\"3\"\n\"-0,25\",\"4\"\n",
           "Runs of r, K; \"2024\n\n,,\nr , K,,\n 1.5 , 3,,\n,,\n\n-0.25,4,\n",
           "sep=;\n;r;;K\n;3/2;;3e0\n;−0,25;;4\u00a0\n",
           "# r K\n1.5  3\n# a remark\n-2.5E-1 4\n"}) {
    const Interpreted run("measure", sum_of_three, flags_for(bytes));
    EXPECT_THAT(run["r"], ElementsAre(1.5, -0.25)) << bytes;
    EXPECT_THAT(run["measure"], ElementsAre(3001.5, 3999.75)) << bytes;
  }
  EXPECT_THAT(Interpreted("measure", sum_of_three, flags_for("r\n1,5\n2\n"))["r"],
              ElementsAre(1.5, 2));
}

TEST_F(Cases, NamesTheLineAndTheCause) {
  for (const auto& [bytes, message] : std::vector<std::pair<std::string, std::string>>{
           {"", "empty"},
           {"r,K\n", "no row of values"},
           {"1,2\n3,4\n", "needs a header"},
           {"title\nr,k\n1,2\n",
            "t.csv:2: the model has no parameter or variable 'k'. Did you mean 'K'?"},
           {"r (1/day),K\n1,2\n", "Did you mean 'r'?"},
           {"r,r\n1,2\n", "two columns"},
           {"r,K\n1,2\n3\n", "t.csv:3: this row has no value for 'K'"},
           {"r,K\n1,5,2\n", "decimal commas"},
           {"r;K\n1,5;2.000\n", "one decimal mark"},
           {"r,K\n\"1,500\",2\n", "decimals or thousands"},
           {"r,K\n5%,2\n", "Write a share"},
           {"r,K\n2024-01-05,2\n", "like a date"},
           {"r,K\n#N/A,2\n", "'#N/A' in column 'r'"},
           {"r,K\nnan,2\n", "not a finite number"},
           {"name,r\n\"a,1\nb,2\n", "t.csv:2: this quote is never closed"},
           {"1,2\nr,K\n3,4\n", "above the header"},
           {"PK\x03\x04", "Save a table as CSV"}}) {
    EXPECT_THAT(refusal("measure", sum_of_three, flags_for(bytes)), HasSubstr(message)) << bytes;
  }
}

TEST_F(Cases, KeepEveryBitAndEveryName) {
  std::mt19937_64 random(1);
  std::vector<double> values;
  std::vector<std::string> names;
  std::string table = "name,r\n";
  for (int row = 0; row < 200; ++row) {
    values.push_back(std::ldexp(std::uniform_real_distribution(-1.0, 1.0)(random),
                                static_cast<int>(random() % 400) - 200));
    std::string& name = names.emplace_back("a");
    table += "\"a";
    for (int k = 0; k < 6; ++k) {
      name += ",;\"#=r |"[random() % 8];
      table.append(name.back() == '"' ? 2 : 1, name.back());
    }
    name += "z";
    table += fmt::format("z\",{}\n", values.back());
  }
  const Interpreted run("measure", sum_of_three, flags_for(table) + " --set K=0");
  EXPECT_EQ(run["measure"], values);
  EXPECT_EQ(run.result().labels("case"), names);
}

TEST_F(Cases, ANameStaysTextInASpreadsheet) {
  const Interpreted run("measure", sum_of_three, flags_for("name,r\n=1+1,1\n@x,2\n"));
  for (const char* dataset : {"measure", "name", "case", "r"}) {
    std::ostringstream csv;
    run.result().write_csv(dataset, csv);
    EXPECT_THAT(csv.str(), HasSubstr("\n\"'=1+1\""));
    EXPECT_THAT(csv.str(), HasSubstr("\n\"'@x\""));
  }
}

TEST_F(Cases, ARunResumesWithoutItsTable) {
  write_bytes(folder.path() / "t.csv", "name;rho;x\nlow;0,5;1\nhigh;28;2\n");
  const std::string study =
      SHOAL_PROGRAM " simulate lorenz --cases t.csv --dt 0.01 --at 1e6 --device cpu --no-plot -o ";
  ASSERT_EQ(run_process(split(study + "calm.h5", ' '), folder.path()).status, 0);
  ASSERT_EQ(run_process(split("timeout --foreground --preserve-status 0.5 " + study + "r.h5", ' '),
                        folder.path())
                .status,
            130);
  std::filesystem::remove(folder.path() / "t.csv");
  ASSERT_EQ(run_program(folder, {"resume", "r.h5", "--device", "cpu"}).status, 0);
  EXPECT_TRUE(same_bits(Result(folder.path() / "calm.h5"), Result(folder.path() / "r.h5")));
}

TEST(Designs, CombineWithEachOtherAndWithAxes) {
  const Interpreted run(
      "measure", sum_of_three,
      one_iteration +
          "--draw x=uniform:0:0.1 --draws 2 --case name=a,K=5 --case name=b --vary r=10,20");
  EXPECT_THAT(run.result().read("measure").axes, ElementsAre("r", "case", "draw", "quantity"));
  std::vector<double> expected;
  for (const double base : {5010, 2010, 5020, 2020}) {
    expected.insert(expected.end(), {base + run["x"][0], base + run["x"][1]});
  }
  EXPECT_THAT(run["measure"], near(expected, 1e-9));
}

TEST(Designs, GiveEveryAnalysisTheCellsOfAGridAndAPicture) {
  const std::string bistable = flow("x = 0.3", "x = 'r*x - x^3'", "[parameters]\nr = 1");
  const std::string noisy =
      flow("x = 1", "x = 'r*(1 - x)'", "[parameters]\nr = 1\n[noise]\nx = '1'");
  for (const auto& [command, model, flags, dataset] : std::vector<std::array<std::string, 4>>{
           {"simulate", bistable, "--samples 3", "state"},
           {"lyapunov", bistable, "", "exponents"},
           {"orbit", bistable, "", "highest"},
           {"basins", bistable, "", "attractor_state"},
           {"equilibria", bistable, "", "equilibrium"},
           {"measure", bistable, "--of max(x)", "measure"},
           {"curve", bistable, "", "value"},
           {"convergence", bistable, "--time 1 --dt 0.1 --methods rk4 --steps 0.2", "error"},
           {"ensemble", noisy, "--paths 20 --time 1", "mean"},
           {"passage", noisy, "--paths 20 --until x < 0.5", "mean_time"},
           {"exact", noisy, "--until x < 0.5", "mean_time"}}) {
    const Interpreted drawn(command, model, "--draw r=uniform:1:2 --draws 2 " + flags);
    const std::vector<double> r = drawn["r"];
    const Interpreted listed(
        command, model, fmt::format("--case name=a,r={} --case name=b,r={} {}", r[0], r[1], flags));
    const Interpreted varied(command, model, fmt::format("--vary r={},{} {}", r[0], r[1], flags));
    for (const Interpreted* run : {&drawn, &listed}) {
      EXPECT_THAT((*run)[dataset],
                  testing::Pointwise(testing::NanSensitiveDoubleEq(), varied[dataset]))
          << command;
      run->result().plot(run->file("p.svg"));
      EXPECT_GT(file_size(run->file("p.svg")), 1000) << command;
    }
  }
}

TEST(Designs, RefuseWhatMakesNoSense) {
  for (const auto& [flags, message] : std::vector<std::pair<std::string, std::string>>{
           {"--draw r=uniform:0:1 --vary r=1,2", "both varied and drawn"},
           {"--case r=1 --set r=2", "both set and in the cases"},
           {"--case r=1 --cases t.csv", "Keep one"},
           {"--case r=1,5", "decimal points"},
           {"--case R=1", "no parameter or variable 'R'"},
           {"--draws 8", "nothing is drawn"},
           {"--draw r=0:1", "names its distribution"},
           {"--draw r=unifrom:0:1", "Did you mean 'uniform'?"},
           {"--draw r=uniform:1:0", "less than"},
           {"--draw r=loguniform:0:1", "positive"},
           {"--draw r=normal:0:1:100", "--draws gives the count"},
           {"--draw r=normal:0:1 --follow r:up", "no order to follow"}}) {
    EXPECT_THAT(refusal("measure", sum_of_three, one_iteration + flags), HasSubstr(message));
  }
  EXPECT_THAT(refusal("simulate", sum_of_three + "[defaults]\ncases = 't.csv'"),
              HasSubstr("cannot be set here"));
}

// The first two dimensions of Sobol's sequence are a (0, m, 2)-net, and scrambling keeps that.
TEST(Draws, FillEveryBoxOnceAndDependOnTheirNumberAlone) {
  const std::string flags =
      one_iteration + "--draw r=uniform:0:1 --draw K=uniform:0:1 --seed 7 --draws ";
  const Interpreted run("measure", sum_of_three, flags + "256");
  const std::vector<double> r = run["r"];
  const std::vector<double> k = run["K"];
  for (int columns = 1; columns <= 256; columns *= 2) {
    std::set<std::pair<int, int>> boxes;
    for (std::size_t i = 0; i < r.size(); ++i) {
      boxes.emplace(r[i] * columns, k[i] * 256 / columns);
    }
    EXPECT_EQ(boxes.size(), 256) << columns;
  }
  EXPECT_EQ(Interpreted("measure", sum_of_three, flags + "100 --tile 7")["r"],
            std::vector(r.begin(), r.begin() + 100));
  EXPECT_NE(Interpreted("measure", sum_of_three, flags + "1 --seed 8")["r"][0], r[0]);
}

TEST(Draws, InvertEachDistribution) {
  const auto normal_share = [](double z) { return std::erfc(-z / std::sqrt(2)) / 2; };
  for (const double share : {0x1p-33, 1e-4, 0.3, 0.5, 0.5001, 0.9, 1 - 0x1p-20}) {
    EXPECT_NEAR(normal_share((DrawLaw{DrawLaw::normal, 3, 2}.quantile(share) - 3) / 2) / share, 1,
                1e-13);
    EXPECT_NEAR(normal_share(std::log(DrawLaw{DrawLaw::lognormal, 3, 2}.quantile(share) / 3) / 2) /
                    share,
                1, 1e-13);
    EXPECT_NEAR(std::log10(DrawLaw{DrawLaw::loguniform, 0.1, 1000}.quantile(share)), 4 * share - 1,
                1e-14);
  }
}

TEST(Draws, TheSummaryGivesQuantilesAndTheShareOfEachRegime) {
  EXPECT_THAT(Interpreted("measure", sum_of_three,
                          one_iteration + "--set K=0 --draw r=uniform:10:11 --draws 4096")
                  .outcome.summary,
              testing::ContainsRegex(R"(5 % 10\.0(5|49).* 50 % 10\.(5|49).* 95 % 10\.9(5|49))"));
  // The fixed point gives way to a cycle at r = 3.
  EXPECT_THAT(Interpreted("lyapunov", "logistic-map", "--draw r=uniform:2.4:3.2 --draws 64")
                  .outcome.summary,
              HasSubstr("fixed_point 0.750 ± 0.054, periodic 0.250 ± 0.054"));
}

} // namespace
} // namespace shoal::test
