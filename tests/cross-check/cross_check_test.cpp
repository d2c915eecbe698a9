// Runs table.toml on a real GPU where there is one, and else on the stand-in.
#include "host/check/check.hpp"
#include "tests/gpu/gpu.hpp"

#include <iostream>

namespace shoal::test {
namespace {

/// The row that must launch each operation. RankColumns has a test of its own.
const std::map<std::string, std::string> operations_by_row{
    {"henon/basins/iterate/double", "SampleBasins LabelSampled ReadSpectra"},
    {"henon/basins/iterate/double/decided", "LabelDecided PairColumns SwapColumns SumColumns"},
    {"gompertz/ensemble/stochastic-heun/double",
     "Fill PlanSeries AddSeries KeepEnds AddWaves MergeGroups CloseSeries CloseSpectra"},
    {"lorenz/orbit/rk4/double", "SuggestPeriods ReadGivenOrbits"},
    {"logistic-map/orbit/iterate/double/decided", "ReadDecidedOrbits"},
    {"logistic-map/lyapunov/iterate/single/decided", "ReadVerdicts"},
    {"lorenz/passage/adaptive/double", "CountEndings PlanTimes AddTimes ClosePassages"},
    {"logistic/passage/euler-maruyama/single", "Renew"},
    {"lorenz/measure/rk4/double", "SumMeasures CloseMeasures"},
    {"shear/lyapunov/stochastic-heun/double", "JudgeNoisyCells"},
    {"reactions/ensemble/gillespie/double", "ReturnColumns"},
    {"hutchinson/orbit/adaptive/double/decided", "LeavePast TakePast"},
    {"lorenz/simulate/rk4/double", "Evaluate KeepSamples"}};

class CrossCheck : public testing::TestWithParam<std::string> {};

TEST_P(CrossCheck, DevicesAgree) {
  const TemporaryFolder folder;
  const std::vector<std::string> arguments{"STAND_IN_COUNTS=counts", "check", "--only", GetParam()};
  const bool is_real = describe_devices().starts_with("gpu:0");
  std::cout << "GPU code runs on " << (is_real ? "a real GPU" : "the stand-in driver") << '\n';
  const ProcessResult result =
      is_real ? run_program(folder, arguments) : run_on_stand_in(folder, arguments);
  EXPECT_EQ(result.status, 0) << result.output;
  EXPECT_THAT(result.output, HasSubstr(SHOAL_HAS_CUDA ? "gpu:0 same bits" : "reference within"));
  if (exists(folder.path() / "counts") && operations_by_row.contains(GetParam())) {
    const Counts counts = read_counts(folder.path() / "counts");
    for (const std::string& name : split(operations_by_row.at(GetParam()), ' ')) {
      EXPECT_TRUE(counts.contains(name)) << name;
    }
  }
}

TEST(Check, HasARowForEveryOperation) {
  std::vector<std::string> covered{"RankColumns"};
  for (const auto& [row, names] : operations_by_row) {
    EXPECT_THAT(names_of(standard_rows()), testing::Contains(row));
    std::ranges::copy(split(names, ' '), std::back_inserter(covered));
  }
  std::vector<std::string> declared;
  const std::string mark = "OperationKind kind{";
  for (const auto& entry : std::filesystem::recursive_directory_iterator(SHOAL_SOURCE "/kernels")) {
    const std::string text = entry.is_regular_file() ? read_bytes(entry.path()).value() : "";
    for (auto at = text.find(mark); at != std::string::npos; at = text.find(mark, at + 1)) {
      declared.push_back(split(text.substr(at, 100), '"').at(1));
    }
  }
  EXPECT_THAT(declared, testing::UnorderedElementsAreArray(covered));
}

INSTANTIATE_TEST_SUITE_P(Table, CrossCheck, testing::ValuesIn(names_of(standard_rows())),
                         [](const auto& row) {
                           std::string name = row.param;
                           std::ranges::replace_if(
                               name, [](char c) { return std::isalnum(c) == 0; }, '_');
                           return name;
                         });

/// Without a GPU, even where there is one.
ProcessResult check_on_cpu(const TemporaryFolder& folder, std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), "CUDA_VISIBLE_DEVICES=");
  return run_program(folder, arguments);
}

TEST(Check, AllowsForTheGrowthOfRoundingErrors) {
  const ProcessResult result =
      check_on_cpu(TemporaryFolder(), {"check", SHOAL_SOURCE "/tests/cases/forced-pendulum.toml",
                                       "--only", "lyapunov/adaptive"});
  EXPECT_EQ(result.status, 0) << result.output;
  EXPECT_THAT(result.output, HasSubstr("in 74 values of exponents up to t = 0.4"));
  EXPECT_THAT(result.output, HasSubstr("the analysis in 2 rows. No GPU was compared."));
}

TEST(Check, AllowsForOtherStepsInSinglePrecision) {
  const TemporaryFolder folder;
  // Rossler's system, with variables of very different sizes.
  write_bytes(folder.path() / "m.toml",
              "[state]\nx = 1e6\ny = 0.1\nz = 0.01\n[equations]\nx = '1e6*(-y - 10*z)'\n"
              "y = 'x/1e6 + 0.2*y'\nz = '0.02 + z*(x/1e6 - 4)'\n");
  const ProcessResult result =
      check_on_cpu(folder, {"check", "m.toml", "--only", "lyapunov/adaptive/single"});
  EXPECT_EQ(result.status, 0) << result.output;
}

TEST(Check, SaysWhenItComparedOnlyTheModelsValues) {
  const TemporaryFolder folder;
  // Each iteration magnifies an error a thousand times.
  write_bytes(folder.path() / "m.toml", "[state]\nx = 0.3\n[map]\nx = 'sin(1000*x)'\n");
  const ProcessResult result = check_on_cpu(folder, {"check", "m.toml", "--only", "simulate"});
  EXPECT_THAT(result.output, HasSubstr("Jacobian only, since rounding errors outgrow"));
  EXPECT_THAT(result.output, HasSubstr("the analysis in 0 rows."));
}

TEST(CrossCheckCanFail, WhenTheCpuIsOffInTheEighthDigit) {
  const TemporaryFolder folder;
  const auto compiler = folder.path() / "careless";
  write_bytes(compiler, "#!/bin/sh\n[ -f kernel.cpp ] && sed -i 's|1.0 / 6|0.16666668|' "
                        "kernels/steppers/stepper.hpp\n"
                        "[ \"$1\" = --version ] && echo careless\nexec c++ \"$@\"\n");
  permissions(compiler, std::filesystem::perms::owner_all);
  const ProcessResult result = check_on_cpu(
      folder, {"SHOAL_CXX=" + compiler.string(), "check", "--only", "lorenz/simulate/rk4/double"});
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.output, HasSubstr("OFF BY"));
}

#if SHOAL_HAS_CUDA
TEST(CrossCheckCanFail, WhenTheCpuMayContract) {
  const TemporaryFolder folder;
  const auto compiler = folder.path() / "contracting";
  write_bytes(compiler, "#!/bin/sh\nexec c++ \"$@\" -O2 -ffp-contract=fast\n");
  permissions(compiler, std::filesystem::perms::owner_all);
  // The generator fuses nearly every product itself, but not those of two paired reciprocals.
  write_bytes(folder.path() / "m.toml",
              "[state]\nx = 1\n[equations]\nx = \"1/(2 + x^2) - 1/(3 + x^4)\"\n");
  std::vector<std::string> arguments{"check", "m.toml", "--only", "simulate/rk4/double"};
  EXPECT_EQ(run_on_stand_in(folder, arguments).status, 0);
  arguments.insert(arguments.begin(), "SHOAL_CXX=" + compiler.string());
  const ProcessResult result = run_on_stand_in(folder, arguments);
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.output, HasSubstr("DIFFERS"));
}

TEST(CrossCheckCanFail, WhenAnIndexIsOffByOne) {
  const ProcessResult result = run_on_stand_in(
      TemporaryFolder(), {"STAND_IN_THREAD_OFFSET=1", "check", "--only", "henon/simulate"});
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.output, HasSubstr("DIFFERS"));
}

TEST(Check, AgreesWhereThrustDoesNotRun) {
  const TemporaryFolder folder;
  std::filesystem::create_symlink(SHOAL_STAND_IN "/libcuda.so.1", folder.path() / "libcuda.so.1");
  const ProcessResult result = run_program(
      folder, {"LD_LIBRARY_PATH=" + folder.path().string() + ":" + environment("LD_LIBRARY_PATH"),
               "STAND_IN_COUNTS=counts", "check", "--only", "lorenz/passage/adaptive"});
  EXPECT_THAT(result.output, HasSubstr("gpu:0 same bits"));
  EXPECT_GT(read_counts(folder.path() / "counts")["RankColumns"], 0);
}

TEST(Check, TimesAWorkloadOnEachDeviceInATable) {
  const ProcessResult result =
      run_on_stand_in(TemporaryFolder(), {"check", "--speed", "--only", "lorenz-rk4-single"});
  EXPECT_EQ(result.status, 0) << result.output;
  EXPECT_THAT(result.output, HasSubstr("| workload | cpu | gpu:0 | times as fast | bits |"));
  EXPECT_THAT(result.output,
              testing::ContainsRegex("lorenz-rk4-single . [0-9].* s\\) . [0-9].* same"));
}

TEST(Check, TakesAUsersOwnModel) {
  const ProcessResult result = run_on_stand_in(TemporaryFolder(), {"check", "logistic-map"});
  EXPECT_EQ(result.status, 0) << result.output;
  EXPECT_THAT(result.output, HasSubstr("5 of 5 rows agree"));
}
#endif

} // namespace
} // namespace shoal::test
