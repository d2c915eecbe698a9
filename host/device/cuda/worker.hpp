#pragma once

#include "host/base/lazy.hpp"
#include "host/device/cuda/driver.hpp"
#include "host/device/cuda/nvrtc.hpp"

#include <map>

namespace shoal::cuda {

/// The routines for stiff lanes, which are compiled when a launch first is for them.
struct StiffCode {
  std::function<bool(const kernel::Launch&)> is_for;
  std::function<GpuCode()> compile;
};

/// A GPU with its kernels loaded.
struct Card {
  Card(const Driver& driver, int ordinal, GpuInfo described, const std::vector<GpuCode>& codes,
       StiffCode stiff_code);

  struct Function {
    CUfunction handle = nullptr;
    int block = 0;  ///< The size that keeps the most threads resident.
    int blocks = 0; ///< That fill the GPU at this size.
  };
  using Functions = std::map<std::string, Function, std::less<>>; ///< By their symbols.

  GpuInfo info;
  Context context;
  std::vector<std::shared_ptr<CUmod_st>> modules;
  Functions functions;
  Function main;
  std::function<bool(const kernel::Launch&)> hands_over;
  Lazy<Functions> stiff;
  std::size_t free_bytes = 0;

private:
  Functions load(const std::vector<GpuCode>& codes);
};

/// Each worker has a stream of its own, so that one's copies overlap another's kernels.
std::unique_ptr<Worker> make_worker(const Card& card, const Notify& note);

} // namespace shoal::cuda
