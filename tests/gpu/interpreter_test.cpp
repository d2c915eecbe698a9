// The stand-in is only as good as its strictness.
#include "tests/stand-in/ptx.hpp"

#include <gtest/gtest.h>

#include <cstring>

namespace stand_in {
namespace {

/// Runs `body` on four threads, with the address of each one's double in %rd3.
std::array<double, 4> run(const std::string& body, const std::string& functions = "") {
  Module module(functions +
                ".entry k(\n.param .align 8 .b8 p[8]\n)\nld.param.u64 %rd1, [p];\n"
                "mov.u32 %r1, %tid.x;\nmul.wide.u32 %rd2, %r1, 8;\nadd.s64 %rd3, %rd1, %rd2;\n" +
                body + "\nret;\n");
  std::array<double, 4> values{1, 2, 3, 4};
  const auto address = reinterpret_cast<Word>(values.data());
  Kernel& kernel = module.kernels.at("k");
  std::memcpy(kernel.parameters.front().data(), &address, sizeof address);
  execute(module, kernel, {{address, sizeof values}}, 1, 4, 0);
  return values;
}

TEST(StandIn, RunsEachThread) {
  EXPECT_EQ(run("ld.global.f64 %fd1, [%rd3];\nfma.rn.f64 %fd2, %fd1, %fd1, 0d3FF0000000000000;\n"
                "st.global.f64 [%rd3], %fd2;"),
            (std::array<double, 4>{2, 5, 10, 17}));
}

TEST(StandIn, CallsAFunctionWithRegistersOfItsOwn) {
  EXPECT_EQ(run("ld.global.f64 %fd1, [%rd3];\n.param .b64 param0;\nst.param.f64 [param0+0], %fd1;\n"
                ".param .b64 retval0;\ncall.uni (retval0),\nsquare,\n(\nparam0\n);\n"
                "ld.param.f64 %fd2, [retval0+0];\nadd.rn.f64 %fd3, %fd1, %fd2;\n"
                "st.global.f64 [%rd3], %fd3;",
                ".func (.param .b64 out) square(\n.param .b64 x\n)\nld.param.f64 %fd1, [x];\n"
                "mul.rn.f64 %fd1, %fd1, %fd1;\nst.param.f64 [out+0], %fd1;\nret;\n"),
            (std::array<double, 4>{2, 6, 12, 20}));
}

TEST(StandIn, FlushesOnlyFloats) {
  // 2^-1070 is subnormal as a double, and 2^-140 as a float.
  EXPECT_EQ(run("cvt.ftz.f64.f32 %fd1, 0f00000200;\nadd.rn.f64 %fd2, %fd1, 0d0000000000000010;\n"
                "st.global.f64 [%rd3], %fd2;")[0],
            0x1p-1070);
  EXPECT_THROW(run("add.rn.ftz.f64 %fd1, %fd1, %fd1;"), Fault);
}

TEST(StandIn, RefusesABarrierThatOnlySomeThreadsReach) {
  EXPECT_THROW(run("setp.eq.u32 %p1, %r1, 0;\n@%p1 bar.sync 0;"), Fault);
}

TEST(StandIn, RefusesWhatItDoesNotKnowAndAccessesOutsideAnAllocation) {
  for (const char* body : {"sin.approx.f32 %f1, %f1;", "mul.f64 %fd1, %fd1, %fd1;",
                           "ld.global.f64 %fd1, [%rd3+8];", "st.global.f64 [%rd3+-8], %fd1;",
                           "ld.global.f64 %fd1, [%rd1+4];", "st.global.f64 [%rd9], %fd1;"}) {
    EXPECT_THROW(run(body), Fault) << body;
  }
}

} // namespace
} // namespace stand_in
