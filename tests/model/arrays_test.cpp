#include "host/codegen/program.hpp"
#include "tests/support/models.hpp"
#include "tests/support/random_expression.hpp"

#include <cmath>
#include <numbers>
#include <random>

namespace shoal::test {
namespace {

const std::string three_species = R"*([parameters]
r = [1, 0.72, 1.53]
A = [[1, 1.09, 1.52], [0, 1, 0.44], [2.33, 0, 1]]
[state]
"x[i=1..3]" = "0.1*i"
[equations]
"x[i=1..3]" = "r[i]*x[i]*(1 - sum(j=1..3, A[i,j]*x[j])) + 0.01*(x[mod(i, 3) + 1] - x[i])"
)*";

const std::string diffusing_ring = R"*([parameters]
N = 8
D = 0.5
[state]
"x[i=0..N - 1]" = "cos(2*pi*i/N)"
[equations]
"x[i=0..N - 1]" = "D*(x[mod(i - 1, N)] - 2*x[i] + x[mod(i + 1, N)])"
)*";

/// The value of an expression, as the start of a variable.
double value_with_arrays(const std::string& expression, const std::string& rest = "",
                         const std::string& flags = "") {
  return Interpreted("simulate", flow("y = '" + expression + "'", "y = 0", rest),
                     "--at 1 " + flags)["state"]
      .at(0);
}

TEST(Arrays, GiveTheBitsOfTheModelTypedOut) {
  const std::string typed = flow("a = '0.1*1'; b = '0.1*2'; c = '0.1*3'",
                                 "a = '1*a*(1 - (1*a + 1.09*b + 1.52*c)) + 0.01*(b - a)';"
                                 "b = '0.72*b*(1 - (0*a + 1*b + 0.44*c)) + 0.01*(c - b)';"
                                 "c = '1.53*c*(1 - (2.33*a + 0*b + 1*c)) + 0.01*(a - c)'");
  const Interpreted run("simulate", three_species, "--at 5,20");
  EXPECT_EQ(run["state"], Interpreted("simulate", typed, "--at 5,20")["state"]);
  EXPECT_THAT(run.result().labels("variable"), testing::ElementsAre("x[1]", "x[2]", "x[3]"));
}

TEST(Arrays, AModeOfARingDecaysAtItsEigenvalueForAnySize) {
  for (const int n : {3, 8, 100}) {
    const double rate = std::cos(2 * std::numbers::pi / n) - 1;
    const Interpreted run("simulate", diffusing_ring,
                          fmt::format("--set N={} --at 2 --tolerance 1e-10", n));
    ASSERT_EQ(run["state"].size(), n);
    EXPECT_NEAR(run["state"][1], std::cos(2 * std::numbers::pi / n) * std::exp(2 * rate), 1e-8);
  }
}

TEST(Arrays, SumsOfRandomRangesHaveTheirClosedForms) {
  std::mt19937 random(3);
  for (int trial = 0; trial < 10; ++trial) {
    const int a = static_cast<int>(random() % 9) - 4;
    const int n = static_cast<int>(random() % 12); // It may be empty.
    EXPECT_EQ(value_with_arrays(fmt::format("sum(k={}..{}, k)", a, a + n - 1)),
              n * (2 * a + n - 1) / 2);
    EXPECT_EQ(value_with_arrays(fmt::format("sum(i=1..{0}, j=i + 1..{0}, 1)", n)), n * (n - 1) / 2);
    EXPECT_EQ(value_with_arrays(fmt::format("sum(i=1..{}, sum(j=1..i, 2*j - 1))", n)),
              n * (n + 1) * (2 * n + 1) / 6);
  }
}

TEST(Arrays, NarrowerKeysOverrideInAnyOrder) {
  const std::string matrix = "[parameters]\n'A[2, 2]' = 100\n'A[i=1..3, j=1..3]' = 1\n"
                             "'A[i=1..3, i]' = 10\n'b[i=-1..1]' = 'i^2'\nnext = [3, 1, 2]";
  EXPECT_EQ(value_with_arrays("sum(i=1..3, j=1..3, A[i,j])", matrix), 6 + 20 + 100);
  EXPECT_EQ(value_with_arrays("b[-1] + 10*next[next[1]]", matrix), 21);
  EXPECT_EQ(value_with_arrays("sum(i=1..3, if(i > 1, next[i - 1], 0))", matrix), 4);
}

TEST(Arrays, AModelKeepsItsOwnSum) {
  EXPECT_EQ(value_with_arrays("sum*sum(j=1..3, j)", "[parameters]\nsum = 2"), 12);
  EXPECT_EQ(value_with_arrays("sum(2, 3)", "[functions]\n'sum(a, b)' = 'a*b'"), 6);
}

TEST(Arrays, FlagsTakeMembersRangesAndWholeArrays) {
  const std::string arrays = "[parameters]\nr = [1, 2, 3]\nA = [[1, 2], [3, 4]]";
  const std::string digits = "100*r[1] + 10*r[2] + r[3]";
  EXPECT_EQ(value_with_arrays(digits, arrays, "--set r[2]=5"), 153);
  EXPECT_EQ(value_with_arrays(digits, arrays, "--set r=7 --set r[1]=0"), 77);
  EXPECT_EQ(value_with_arrays(digits, arrays, "--set r=[4, 5, 6]"), 456);
  EXPECT_EQ(value_with_arrays(digits, arrays, "--set r[i=2..3]=i*i"), 149);
  EXPECT_EQ(value_with_arrays(digits, arrays, "--vary r=8,9 --set r[3]=1"), 881);
  EXPECT_EQ(value_with_arrays("A[1,2]*r[1]", arrays, "--case A[1, 2]=6,r[1]=7"), 42);
  EXPECT_EQ(value_with_arrays(digits, arrays + "\n[defaults]\nvary = 'r=8,9'", "--set r=2"), 222);
  const Interpreted drawn("simulate", three_species, "--draw r[1..2]=uniform:1:2 --draws 4 --at 1");
  EXPECT_NE(drawn["r[1]"], drawn["r[2]"]);
  const Interpreted run("measure", three_species,
                        "--vary A[1, 2]=1,2 --draw x[1]=uniform:1:2 --draws 2 --transient 0 "
                        "--time 1e-9 --of final(sum(i=2..3, x[i]) + A[1,2])");
  EXPECT_THAT(run["measure"], near({1.5, 1.5, 2.5, 2.5}, 1e-6));
  EXPECT_THAT(run["A[1,2]"], testing::ElementsAre(1, 2));
}

TEST(Arrays, ReactionsEventsAndOutputsTakeRanges) {
  const std::string walk = R"*([state]
"n[i=1..4]" = "if(i == 1, 50, 0)"
[[reactions]]
for = "i=1..3"
rate = "n[i]"
change = { "n[i]" = -1, "n[i + 1]" = 1 }
[outputs]
"upto[i=1..4]" = "sum(j=1..i, n[j])"
)*";
  // Each individual has taken a Poisson number of steps.
  const std::vector<double> mean =
      Interpreted("ensemble", walk, "--method gillespie --paths 400 --at 1")["mean"];
  const double e = 50 * std::exp(-1);
  EXPECT_THAT(mean, near({e, e, e / 2, 50 - 2.5 * e}, 4 * std::sqrt(12.5 / 400)));
  EXPECT_EQ(Interpreted("simulate", walk, "--method gillespie --at 1")["outputs"].at(3), 50);
  const std::string clocks = flow("'x[1..3]' = 0", "x = 1",
                                  "[[events]]\nfor = 'i=1..3'\nwhen = 'x[i] >= i'\n"
                                  "set = { 'x[i]' = 0 }");
  EXPECT_THAT(Interpreted("simulate", clocks, "--at 5.5")["state"], near({0.5, 1.5, 2.5}, 1e-9));
}

TEST(Arrays, MembersHaveTheirOwnNoiseUnlessTheyShareOne) {
  const auto ends = [](const std::string& noise) {
    return Interpreted("simulate", flow("'x[1..3]' = 0", "x = 0", "[noise]\n" + noise),
                       "--at 1")["state"];
  };
  const std::vector<double> own = ends("x = 1");
  EXPECT_NE(own[0], own[1]);
  const std::vector<double> shared = ends("'x[i=1..3]' = { weather = 'i' }");
  EXPECT_THAT(shared, near({shared[0], 2 * shared[0], 3 * shared[0]}, 1e-12));
}

TEST(Arrays, AMatrixComesFromAFileAsProgramsSaveIt) {
  const TemporaryFolder folder;
  const std::string file = folder.path() / "A.csv";
  const auto digits = [&](const std::string& text) {
    write_bytes(file, text);
    return value_with_arrays("A[1,1] + 10*A[1,2] + 100*A[2,1] + 1000*A[2,2]",
                             "[parameters]\nA = '" + file + "'");
  };
  for (const char* text :
       {"1.5,2\n3,4\n", "\ufeffa;b\r\n1,5;2\r\n3;4\r\n", ",0,1\n0,1.5,2\n1,3,4\n",
        "\"\",\"V1\",\"V2\"\n\"1\",1.5,2\n\"2\",3,4\n", "# A\n 1.5e0  2\n 3  4",
        "species\thare\tlynx\nhare\t1.5\t2\nlynx\t3\t4\n", "age,0-4,5+\n0-4,1.5,2\n5+,3,4\n",
        "\"\",\"101\",\"7\"\n\"101\",1.5,2\n\"7\",3,4\n",
        "site,a,b,c\n1,1.5,2,0\n2,3,4,0\n3,0,0,0\n", "0,1.5,2,0\n1,3,4,0\n2,0,0,0\n"}) {
    EXPECT_EQ(digits(text), 4321.5) << text;
  }
  for (const char* text :
       {"1,2\n3\n", "1,\n3,4\n", "1,2\n3,4,5\n", "1,x\n3,4\n", "NA,2\n3,4\n", "inf,2,1\n3,4,1\n"}) {
    EXPECT_THROW(digits(text), std::invalid_argument) << text;
  }
}

TEST(Arrays, AVectorMayHaveNamesAndUnreadValuesGetAWarning) {
  const TemporaryFolder folder;
  const std::string file = folder.path() / "r.csv";
  const std::string model =
      flow("x = 'r[1] + 10*r[2]'", "x = 0", "[parameters]\nr = '" + file + "'");
  for (const char* text : {"species,r\na,1\nb,2\n", ",0\nhare,1.0\nlynx,2.0\n", "a\t1\nb\t2\n"}) {
    write_bytes(file, text);
    const Interpreted run("simulate", model, "--at 0");
    EXPECT_EQ(run["state"][0], 21) << text;
    EXPECT_EQ(run.warnings, "");
  }
  write_bytes(file, "0\n1\n2\n");
  EXPECT_THAT(Interpreted("simulate", model, "--at 0").warnings,
              HasSubstr("never reads the last value of 'r'"));
}

TEST(Arrays, ASetOfOneMemberOverridesALaterOneOfAll) {
  const std::string model = flow("x = 'r[1] + 10*r[2]'", "x = 0", "[parameters]\nr = [0, 0]");
  EXPECT_EQ(Interpreted("simulate", model, "--at 0 --set r[2]=2 --set r=1")["state"][0], 21);
}

TEST(Arrays, MistakesAreNamed) {
  const std::string r = "[parameters]\nN = 2\nr = [1, 2, 3]\n";
  for (const auto& [expression, rest, message] : std::vector<std::array<std::string, 3>>{
           {"r[4]", r, "m.toml:4: 'r[4]' is out of range: the array has the members r[1] to r[3]"},
           {"if(N > 1, r[0], 1)", r, "out of range"},
           {"r", r, "'r' is an array"},
           {"r(1)", r, "square brackets"},
           {"r[1,1]", r, "wrong number of indices"},
           {"r[1][1]", r, "one pair of brackets"},
           {"r[1.5]", r, "whole number"},
           {"r[x]", r, "cannot depend on t"},
           {"sum(r)", r, "sum(j=1..3, x[j])"},
           {"sum(N=1..2, N)", r, "another name"},
           {"sum(j=3..1, j)", r, "backwards"},
           {"sum(i=1..1e6, j=1..0, 1)", r, "limit"},
           {"1", r + "'r[4]' = 1", "out of range"},
           {"1", r + "'s[1..4]' = [1, 2]", "4 members"},
           {"1", r + "'s[1..2]' = 1\n's[2..3]' = 2", "already given"},
           {"1", r + "'s[i]' = 1", "An index needs its range"},
           {"1", r + "s[1] = 1", "goes in quotes"},
           {"1", r + "B = [[1, 2], [3]]", "row 2"},
           {"1", r + "'B[1..1e6, 1..1e6]' = 1", "limit is 100,000 members"}}) {
    EXPECT_THAT(refusal("simulate", flow("x = 1", "x = '" + expression + "'", rest)),
                HasSubstr(message));
  }
  EXPECT_THAT(refusal("simulate", diffusing_ring, "--vary N=4,5"), HasSubstr("sets a range"));
  EXPECT_THAT(refusal("simulate", diffusing_ring, "--set N=300"), HasSubstr("limit is 256"));
  EXPECT_THAT(refusal("simulate", three_species, "--set r[4]=1"), HasSubstr("out of range"));
  EXPECT_THAT(refusal("simulate", three_species, "--vary x=1,2"), HasSubstr("x[1] to x[3]"));
  EXPECT_THAT(refusal("lyapunov", diffusing_ring, "--set N=70"), HasSubstr("--exponents 3"));
}

TEST(Arrays, ALargeModelHasItsLeadingExponents) {
  // The matrix is triangular, so its eigenvalues stand on its diagonal.
  const std::string model = "[state]\n'x[1..70]' = 0\n[map]\n"
                            "'x[i=1..68]' = '0.01*x[i] + x[i + 1]/100'\n"
                            "'x[69]' = 'x[69]/4 + x[70]'\n'x[70]' = 'x[70]/2'";
  EXPECT_THAT(
      Interpreted("lyapunov", model, "--exponents 2 --transient 20 --time 320")["exponents"],
      near({-std::log(2), -std::log(4)}, 1e-6));
}

TEST(Arrays, APictureTakesMembersAndSums) {
  const TemporaryFolder folder;
  const ProcessResult run = run_program(folder, {"simulate", "ring", "--set", "N=20", "--samples",
                                                 "21", "--device", "reference", "-o", "r.h5"});
  EXPECT_THAT(run.output, HasSubstr("x[1] to x[20] between"));
  EXPECT_EQ(run_program(folder, {"plot", "r.h5", "--x", "sum(i=1..N, grazed[i])", "--y", "x[3]",
                                 "-o", "p.svg"})
                .status,
            0);
  EXPECT_THAT(read_bytes(folder.path() / "p.svg").value(), HasSubstr("[3]"));
  EXPECT_THAT(run_program(folder, {"plot", "r.h5", "--y", "x[21]"}).output,
              HasSubstr("out of range"));
}

std::string community_of(int species) {
  return fmt::format(R"*([parameters]
"A[i=1..{0}, j=1..{0}]" = "sin(i + j*j)/{0}"
[state]
"x[i=1..{0}]" = 0.1
[equations]
"x[i=1..{0}]" = "x[i]*(1 - x[i] - sum(j=1..{0}, A[i,j]*x[j]))"
)*",
                     species);
}

TEST(Loops, TheCodeOfACommunityGrowsOnlyWithItsRows) {
  const auto statements = [](int species) {
    const Model model = build_model(read_toml_model(community_of(species), "m.toml"));
    return std::ranges::count(generate_program(model, {true, 1}).source, ';');
  };
  EXPECT_LT(statements(48), 1.7 * static_cast<double>(statements(32)));
}

/// A member of a few is computed statement by statement, and one of many in a loop.
TEST(Loops, KeepTheBitsOfRandomEquations) {
  std::mt19937 random(11);
  const std::string model = fmt::format(
      "[parameters]\nN = 2\n'q[i=1..140]' = '0.6 + 0.001*i'\n[state]\n'u[i=1..N]' = '0.3*i'\n"
      "[functions]\n'f(x, y, p)' = '{} + {} + p*x'\n[map]\n'u[i=1..N]' = 'sin(f(u[i], u[1], q[i]) "
      "+ i)'",
      random_expression(random, 2), random_expression(random, 2));
  const std::string flags = "--device cpu --at 30 --vary q[2]=0.5,0.7";
  const std::vector<double> few = Computed("simulate", model, flags)["state"];
  const std::vector<double> many = Computed("simulate", model, flags + " --set N=140")["state"];
  EXPECT_THAT(few, testing::ElementsAre(many[0], many[1], many[140], many[141]));
  EXPECT_NE(few[1], few[3]);
}

} // namespace
} // namespace shoal::test
