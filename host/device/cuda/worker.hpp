#pragma once

#include "host/device/cuda/driver.hpp"
#include "host/device/cuda/nvrtc.hpp"

#include <map>

namespace shoal::cuda {

/// A GPU with its kernels loaded.
struct Card {
  Card(const Driver& driver, int ordinal, GpuInfo described, const std::vector<GpuCode>& codes);

  struct Function {
    CUfunction handle = nullptr;
    int block = 0;  ///< The size that keeps the most threads resident.
    int blocks = 0; ///< That fill the GPU at this size.
  };

  GpuInfo info;
  Context context;
  std::vector<std::shared_ptr<CUmod_st>> modules;
  std::map<std::string, Function, std::less<>> functions; ///< By their symbols.
  Function main;
  std::size_t free_bytes = 0;
};

/// Each worker has a stream of its own, so that one's copies overlap another's kernels.
std::unique_ptr<Worker> make_worker(const Card& card, const Notify& note);

} // namespace shoal::cuda
