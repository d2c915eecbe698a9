#include "host/device/cuda/driver.hpp"

#include <fmt/core.h>

#include <bit>

namespace shoal::cuda {
namespace {

Library open_driver() {
  try {
    return Library("libcuda.so.1", true);
  } catch (const std::runtime_error&) {
    throw GpuUnavailable("there is no NVIDIA driver (libcuda.so.1). If this machine has a GPU, "
                         "install driver 525 or later.");
  }
}

} // namespace

Driver::Driver() try : library_(open_driver()) {
  check(get_version(&version), "reading its version");
  if (version < 12'000) {
    throw GpuUnavailable(fmt::format("the NVIDIA driver is too old: it runs CUDA {}.{}, and 12 is "
                                     "needed. Install driver 525 or later.",
                                     version / 1000, version % 1000 / 10));
  }
  const CUresult started = init(0);
  if (started != CUDA_ERROR_NO_DEVICE) {
    check(started, "starting");
    check(device_count(&gpus), "counting GPUs");
  }
  if (gpus == 0) {
    throw GpuUnavailable(
        "the NVIDIA driver sees no GPU. Check nvidia-smi and CUDA_VISIBLE_DEVICES.");
  }
} catch (const GpuUnavailable&) {
  throw;
} catch (const std::runtime_error& error) {
  throw GpuUnavailable(fmt::format("the NVIDIA driver does not work ({}). Check nvidia-smi, and "
                                   "install driver 525 or later.",
                                   error.what()));
}

std::string Driver::describe(CUresult result) const {
  const char* text = nullptr;
  error_string(result, &text);
  return fmt::format("{}, CUDA error {}", text != nullptr ? text : "unknown",
                     static_cast<int>(result));
}

void Driver::check(CUresult result, const char* doing) const {
  if (result == CUDA_ERROR_OUT_OF_MEMORY) {
    throw OutOfDeviceMemory(fmt::format("the GPU ran out of memory while {}. Close other programs "
                                        "that use it, or give --device cpu.",
                                        doing));
  }
  if (result != CUDA_SUCCESS) {
    throw std::runtime_error(fmt::format("the GPU failed while {}: {}", doing, describe(result)));
  }
}

GpuInfo Driver::info(int ordinal) const {
  const char* const doing = "describing itself";
  CUdevice handle = 0;
  check(device(&handle, ordinal), doing);
  const auto attribute = [&](CUdevice_attribute which) {
    int value = 0;
    check(device_attribute(&value, which, handle), doing);
    return value;
  };
  std::array<char, 256> name{};
  check(device_name(name.data(), name.size() - 1, handle), doing);
  std::size_t bytes = 0;
  check(total_memory(&bytes, handle), doing);
  return {name.data(),
          10 * attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR) +
              attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR),
          attribute(CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT),
          static_cast<double>(bytes),
          attribute(CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO),
          attribute(CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT) != 0};
}

GpuIdentity Driver::identity(int ordinal) const {
  CUdevice handle = 0;
  CUuuid uuid{};
  check(device(&handle, ordinal), "describing itself");
  check(device_uuid(&uuid, handle), "describing itself");
  return std::bit_cast<GpuIdentity>(uuid);
}

Context::Context(const Driver& driver, int ordinal) : driver(driver) {
  driver.check(driver.device(&device_, ordinal), "being opened");
  driver.check(driver.retain_context(&context_, device_), "being opened");
}

void Memory::reserve(std::size_t bytes) {
  if (bytes > bytes_) {
    clear();
    CUdeviceptr address = 0;
    driver_.check(driver_.allocate(&address, bytes), "making room for a tile");
    address_ = address;
    bytes_ = bytes;
  }
}

void Memory::clear() {
  if (bytes_ > 0) {
    driver_.release(address_);
  }
  address_ = 0;
  bytes_ = 0;
}

} // namespace shoal::cuda
