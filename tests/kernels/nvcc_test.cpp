// The kernel headers must compile for a GPU thread just as they are.
#include "host/device/kernel_source.hpp"
#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

TEST(Nvcc, CompilesEveryFunctionInBothPrecisions) {
  if (run_process({"nvcc", "--version"}).status != 0) {
    GTEST_SKIP() << "nvcc is not on the PATH";
  }
  const Model model =
      build_model(load_model_source(SHOAL_SOURCE "/host/check/every-function.toml"));
  const TemporaryFolder folder;
  const KernelSpec specs[] = {
      {{{Routine::observe, {"Lyapunov", "kernels/observers/lyapunov.hpp"}},
        {Routine::diagnose, {"Diagnosis", "kernels/observers/diagnosis.hpp"}}},
       {},
       {true, 1},
       methods[0],
       Precision::double_precision},
      {{{Routine::observe, {"Samples", "kernels/observers/samples.hpp"}}},
       {},
       {},
       methods[2],
       Precision::single_precision},
      {{{Routine::observe, {"RecordOrbit", "kernels/decision/recording.hpp"}},
        {Routine::watch, {"Watch", "kernels/decision/watch.hpp"}},
        {Routine::stretch, {"Stretch", "kernels/decision/stretch.hpp"}},
        {Routine::judge, {"Judge", "kernels/decision/judge.hpp"}}},
       {},
       {true, model.size()},
       methods[0],
       Precision::single_precision}};
  for (const KernelSpec& spec : specs) {
    write_bytes(folder.path() / "kernel.cu",
                gpu_source(generate_program(model, spec.parts), spec).text);
    const ProcessResult result =
        run_process({"nvcc", "-std=c++20", "--fmad=false", "-ptx", "-I", SHOAL_SOURCE, "kernel.cu"},
                    folder.path());
    EXPECT_EQ(result.status, 0) << result.output;
    EXPECT_THAT(read_bytes(folder.path() / "kernel.ptx").value_or(""),
                HasSubstr(".entry shoal_observe"));
  }
}

} // namespace
} // namespace shoal::test
