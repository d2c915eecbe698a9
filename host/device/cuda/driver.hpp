// The NVIDIA driver, opened at run time, and owners for what it hands out.
#pragma once

#include "host/base/library.hpp"
#include "host/device/cuda/gpu.hpp"

#include <cuda.h>

namespace shoal::cuda {

/// Throws GpuUnavailable if there is no driver or it has no GPU.
class Driver {
  Library library_;

public:
  Driver();

  /// Throws OutOfDeviceMemory or, for any other failure, an error that says what was being done.
  void check(CUresult result, const char* doing) const;
  [[nodiscard]] std::string describe(CUresult result) const;
  [[nodiscard]] GpuInfo info(int ordinal) const;
  [[nodiscard]] GpuIdentity identity(int ordinal) const;

  // cuda.h renames a function to its current version, as cuMemAlloc to cuMemAlloc_v2. The name
  // is expanded before it is quoted, so that symbol and type always belong together.
#define SHOAL_QUOTED(name) #name
#define SHOAL_DRIVER_FUNCTION(member, name)                                                        \
  decltype(name)* member = library_.function<decltype(name)>(SHOAL_QUOTED(name))
  SHOAL_DRIVER_FUNCTION(init, cuInit);
  SHOAL_DRIVER_FUNCTION(get_version, cuDriverGetVersion);
  SHOAL_DRIVER_FUNCTION(error_string, cuGetErrorString);
  SHOAL_DRIVER_FUNCTION(device_count, cuDeviceGetCount);
  SHOAL_DRIVER_FUNCTION(device, cuDeviceGet);
  SHOAL_DRIVER_FUNCTION(device_name, cuDeviceGetName);
  SHOAL_DRIVER_FUNCTION(device_attribute, cuDeviceGetAttribute);
  SHOAL_DRIVER_FUNCTION(total_memory, cuDeviceTotalMem);
  SHOAL_DRIVER_FUNCTION(retain_context, cuDevicePrimaryCtxRetain);
  SHOAL_DRIVER_FUNCTION(release_context, cuDevicePrimaryCtxRelease);
  SHOAL_DRIVER_FUNCTION(set_context, cuCtxSetCurrent);
  SHOAL_DRIVER_FUNCTION(memory_info, cuMemGetInfo);
  SHOAL_DRIVER_FUNCTION(allocate, cuMemAlloc);
  SHOAL_DRIVER_FUNCTION(release, cuMemFree);
  SHOAL_DRIVER_FUNCTION(upload, cuMemcpyHtoDAsync);
  SHOAL_DRIVER_FUNCTION(download, cuMemcpyDtoHAsync);
  SHOAL_DRIVER_FUNCTION(create_stream, cuStreamCreate);
  SHOAL_DRIVER_FUNCTION(destroy_stream, cuStreamDestroy);
  SHOAL_DRIVER_FUNCTION(allocate_pinned, cuMemHostAlloc);
  SHOAL_DRIVER_FUNCTION(release_pinned, cuMemFreeHost);
  SHOAL_DRIVER_FUNCTION(create_event, cuEventCreate);
  SHOAL_DRIVER_FUNCTION(destroy_event, cuEventDestroy);
  SHOAL_DRIVER_FUNCTION(record_event, cuEventRecord);
  SHOAL_DRIVER_FUNCTION(wait_for_event, cuEventSynchronize);
  SHOAL_DRIVER_FUNCTION(device_uuid, cuDeviceGetUuid_v2); // This one tells MIG instances apart.
  SHOAL_DRIVER_FUNCTION(load_module, cuModuleLoadData);
  SHOAL_DRIVER_FUNCTION(unload_module, cuModuleUnload);
  SHOAL_DRIVER_FUNCTION(get_function, cuModuleGetFunction);
  SHOAL_DRIVER_FUNCTION(best_block_size, cuOccupancyMaxPotentialBlockSize);
  SHOAL_DRIVER_FUNCTION(launch, cuLaunchKernel);
#undef SHOAL_DRIVER_FUNCTION
#undef SHOAL_QUOTED

  int version = 0; ///< 12040 for CUDA 12.4.
  int gpus = 0;
};

/// A GPU's primary context, which the CUDA runtime under Thrust shares.
class Context {
public:
  Context(const Driver& driver, int ordinal);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context() { driver.release_context(device_); }

  /// Makes it the calling thread's.
  void enter() const { driver.check(driver.set_context(context_), "selecting the GPU"); }

  /// Owns a stream, a module or the like, to be destroyed by `destroy` in this context.
  template <class T>
  std::shared_ptr<T> own(T* handle, CUresult (*destroy)(T*)) const {
    return {handle, [this, destroy](T* owned) {
              driver.set_context(context_);
              destroy(owned);
            }};
  }

  const Driver& driver;

private:
  CUdevice device_ = 0;
  CUcontext context_ = nullptr;
};

/// Device memory that grows on demand. Use it on a thread that has entered its context.
class Memory {
public:
  explicit Memory(const Driver& driver) : driver_(driver) {}
  Memory(const Memory&) = delete;
  Memory& operator=(const Memory&) = delete;
  ~Memory() { clear(); }

  /// The contents are lost if it has to grow.
  void reserve(std::size_t bytes);
  void clear();
  [[nodiscard]] std::size_t bytes() const { return bytes_; }
  [[nodiscard]] void* pointer() const {
    return reinterpret_cast<void*>(address_); // NOLINT(performance-no-int-to-ptr)
  }

private:
  const Driver& driver_;
  CUdeviceptr address_ = 0;
  std::size_t bytes_ = 0;
};

} // namespace shoal::cuda
