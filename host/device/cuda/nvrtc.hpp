// NVRTC, opened at run time: turns a kernel's source into code for one GPU architecture.
#pragma once

#include "host/base/library.hpp"
#include "host/device/cuda/gpu.hpp"
#include "host/device/kernel_source.hpp"

#include <optional>

#include <algorithm>

namespace shoal::cuda {

struct GpuCode {
  std::string ptx;
  std::string cubin; ///< Empty if the GPU is newer than NVRTC; the driver then compiles the PTX.
  int registers = 0; ///< Of the first symbol, like the next two.
  int spilled_bytes = 0;
  int stack_bytes = 0;
  bool was_cached = false;
  std::vector<std::string> symbols{};
};

class Nvrtc {
public:
  /// The newest NVRTC that suits a driver and a card; 0 stands for any. $SHOAL_NVRTC overrides
  /// the search. Throws GpuUnavailable.
  static Nvrtc find(int driver_version, int capability);

  [[nodiscard]] std::string version() const;
  [[nodiscard]] GpuCode compile(const KernelSource& kernel, bool flushes_subnormals,
                                int capability) const;

private:
  explicit Nvrtc(const std::string& name);
  [[nodiscard]] std::vector<std::string> include_options() const;
  [[nodiscard]] std::string run(const std::string& source, const std::vector<std::string>& options,
                                bool to_cubin) const;

  Library library_;
  std::optional<Library> builtins_;
  int major_ = 0;
  int minor_ = 0;
  std::vector<int> capabilities_;
};

} // namespace shoal::cuda
