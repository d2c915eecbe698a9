// What NVRTC makes of the kernels. None of this needs a GPU.
#include "host/model/model.hpp"
#include "tests/gpu/gpu.hpp"

#include <sstream>

namespace shoal::test {
namespace {

std::string plan(const std::string& command, const std::string& model, const std::string& flags) {
  return make_study(command, model, "--dry-run " + flags).run().summary;
}

int registers(const std::string& summary) {
  return std::stoi(summary.substr(summary.rfind(' ', summary.find(" registers") - 1)));
}

using Loop = std::vector<std::string>;

/// The instructions of the innermost loop with the most arithmetic, in the observing routine.
Loop step_loop(const std::string& command, const std::string& model, const std::string& flags) {
  const TemporaryFolder cache;
  run_program(cache, split("XDG_CACHE_HOME=" + cache.path().string() + " " + command + " " + model +
                               " --dry-run --arch sm_80 " + flags,
                           ' '));
  const std::string entry =
      read_bytes(std::filesystem::directory_iterator(cache.path() / "shoal")->path()).value();
  const std::size_t begin = entry.find(".entry shoal_observe");
  std::istringstream lines(entry.substr(begin, entry.find("\n}", begin) - begin));
  const auto fused = [](const Loop& loop) {
    return std::ranges::count_if(loop, [](const auto& op) { return op.starts_with("fma"); });
  };
  Loop code;
  Loop best;
  std::map<std::string, std::ptrdiff_t> labels;
  for (std::string line; std::getline(lines, line);) {
    line = trim(line);
    if (line.starts_with('$')) {
      labels[line.substr(0, line.size() - 1)] = std::ssize(code);
    } else if (line.ends_with(';') && !line.starts_with('.')) {
      code.push_back(line.substr(0, line.find_first_of(" \t")));
      const std::size_t mark = std::min(line.find('$'), line.size() - 1);
      if (const auto target = labels.find(line.substr(mark, line.size() - mark - 1));
          target != labels.end()) {
        const Loop loop(code.begin() + target->second, code.end());
        best = fused(loop) > fused(best) ? loop : best;
        labels.clear(); // Any loop around this one is not innermost.
      }
    }
  }
  return best;
}

class BuiltIn : public testing::TestWithParam<int> {};

// Every model compiles for every architecture: for one with its largest kernel, and for the others
// with its smallest. SHOAL_ALL_KERNELS=1 takes both everywhere.
TEST_P(BuiltIn, ModelsCompileAndSmallOnesSpillNothing) {
  const std::array architectures{"sm_75", "sm_80", "sm_90", "sm_120"};
  const bool takes_all = !environment("SHOAL_ALL_KERNELS").empty();
  for (int turn = 0; const std::string& name : ModelFile::builtin_names()) {
    const Model model = build_model(builtin_model(name));
    const bool is_noisy = !model.processes.empty();
    const std::string flags = std::string("--arch ") + architectures.at(GetParam());
    const auto is_clean = HasSubstr(model.size() <= 3 ? " 0 bytes spilled" : "registers");
    const bool is_its_turn = turn++ % 4 == GetParam();
    if (takes_all || !is_its_turn) {
      EXPECT_THAT(plan("simulate", name, flags), is_clean) << name;
    }
    if (takes_all || is_its_turn) {
      EXPECT_THAT(is_noisy ? plan("passage", name,
                                  flags + " --until " + model.variables[0].name +
                                      (model.is_map() ? " <= -9" : " <= 1e-9"))
                           : plan("lyapunov", name,
                                  flags + (model.is_map() ? "" : " --dt 0.01 --time 100") +
                                      (model.size() > max_linearized ? " --exponents 2" : "")),
                  is_clean)
          << name;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Architectures, BuiltIn, testing::Range(0, 4));

TEST(GpuCode, KeepsToItsRegisters) {
  EXPECT_THAT(plan("lyapunov", "lorenz", "--arch sm_80"), HasSubstr(" 0 bytes spilled"));
  EXPECT_LE(registers(plan("simulate", "lorenz", "--method rk4 --arch sm_80")), 48);
  EXPECT_LE(registers(plan("lyapunov", "two-predators", "--method rk4 --time 500 --arch sm_80")),
            128);
}

TEST(GpuCode, TheDecidedTwoPredatorSpectrumDoesNotSpill) {
  EXPECT_THAT(plan("lyapunov", "two-predators", "--arch sm_90"), HasSubstr(" 0 bytes spilled"));
}

TEST(GpuCode, TheLorenzLoopIsNearlyAllArithmetic) {
  const Loop loop = step_loop("simulate", "lorenz", "--method rk4");
  const auto arithmetic = std::ranges::count_if(
      loop, [](const auto& op) { return op.ends_with(".rn.f64") || op == "neg.f64"; });
  EXPECT_GE(arithmetic, 45); // Four stages of 6 operations, and 21 to combine them.
  EXPECT_GE(static_cast<double>(arithmetic), 0.85 * static_cast<double>(loop.size()));
}

TEST(GpuCode, SinglePrecisionStepsHoldNoDoubles) {
  for (const auto& [command, model] :
       {std::pair{"simulate", "lorenz"}, {"lyapunov", "two-predators"}, {"lyapunov", "henon"}}) {
    const Loop loop =
        step_loop(command, model,
                  "--precision single --time 500" +
                      std::string(model == std::string("henon") ? "" : " --dt 0.001"));
    EXPECT_THAT(loop, testing::Contains(HasSubstr("f32"))) << model;
    EXPECT_THAT(loop, testing::Each(testing::Not(HasSubstr("f64")))) << model;
  }
}

} // namespace
} // namespace shoal::test
