// A stand-in for libcuda.so.1, for tests on machines without a GPU. It is stricter than the real
// one: work on a stream happens only when the stream is waited for, and every rule of cuda.h that
// is broken is reported. The environment describes the machine and injects faults:
//
//   STAND_IN_GPUS           compute capabilities, such as "80,86" (default "80")
//   STAND_IN_DRIVER         the CUDA version (default 13000)
//   STAND_IN_MEMORY         bytes that allocations can really get, though more are reported free
//   STAND_IN_FAIL_AT        the number of the launch that fails, from 1
//   STAND_IN_THREAD_OFFSET  added to each thread's index
//   STAND_IN_FIRST_UUID     the cards are numbered from this on (default 0)
//   STAND_IN_QUEUE_MS       how long each wait takes before the stream's work begins
//   STAND_IN_COUNTS         a file that gets the counts of launches, copies and so on at the end
#include "tests/stand-in/ptx.hpp"

#include <cuda.h>
#include <elf.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <functional>
#include <memory>
#include <mutex>
#include <sstream>
#include <thread>
#include <utility>

using namespace stand_in;

struct CUfunc_st {
  CUctx_st* context;
  const Module* module;
  Kernel* kernel;
  std::string name;
};

struct CUmod_st {
  Module module;
  std::list<CUfunc_st> functions{};
};

struct CUstream_st {
  std::vector<std::function<void()>> queue;
};

struct CUevent_st {
  bool blocks = false;
  CUstream stream = nullptr; ///< That it was last recorded on.
};

struct CUctx_st {
  int capability = 0;
  int references = 0;
  CUresult failure = CUDA_SUCCESS; ///< After a kernel's fault, every call returns it.
  Regions memory{};
  std::list<CUmod_st> modules{};
  std::list<CUstream_st> streams{};
  std::list<CUevent_st> events{};
  Regions pinned{};
};

namespace {

constexpr int multiprocessors = 2;
constexpr std::size_t reported_bytes = std::size_t{1} << 30U;

long setting(const char* name, long fallback) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::atol(text) : fallback;
}

std::mutex mutex;
bool initialized = false;
std::vector<CUctx_st> gpus;
thread_local CUctx_st* current = nullptr;

struct Counts : std::map<std::string, std::size_t> {
  ~Counts() {
    if (const char* path = std::getenv("STAND_IN_COUNTS")) {
      std::ofstream file(path);
      for (const auto& [name, count] : *this) {
        file << name << ' ' << count << '\n';
      }
    }
  }
} counts;

struct Refusal {
  CUresult result;
  const char* rule;
};

void require(bool holds, CUresult result, const char* rule) {
  if (!holds) {
    throw Refusal{result, rule};
  }
}

CUresult call(const std::function<void()>& body) {
  const std::scoped_lock lock(mutex);
  try {
    require(initialized, CUDA_ERROR_NOT_INITIALIZED, "cuInit comes first");
    body();
    return CUDA_SUCCESS;
  } catch (const Refusal& refusal) {
    if (refusal.rule != nullptr) {
      std::fprintf(stderr, "stand-in: broken rule: %s\n", refusal.rule);
    }
    return refusal.result;
  } catch (const std::exception& fault) {
    std::fprintf(stderr, "stand-in: %s\n", fault.what());
    return CUDA_ERROR_INVALID_PTX;
  }
}

CUresult in_context(const std::function<void()>& body) {
  return call([&] {
    require(current != nullptr && current->references > 0, CUDA_ERROR_INVALID_CONTEXT,
            "this thread needs a retained context");
    require(current->failure == CUDA_SUCCESS, current->failure, nullptr);
    body();
  });
}

CUctx_st& gpu(CUdevice device) {
  require(device >= 0 && device < std::ssize(gpus), CUDA_ERROR_INVALID_DEVICE, "no such device");
  return gpus[device];
}

template <class T>
auto find_own(std::list<T>& owned, T* handle) {
  const auto found = std::ranges::find_if(owned, [&](const T& one) { return &one == handle; });
  require(found != owned.end(), CUDA_ERROR_INVALID_HANDLE, "a handle belongs to its context");
  return found;
}

void drain(CUstream_st& stream) {
  try {
    for (const auto& work : std::exchange(stream.queue, {})) {
      work();
    }
  } catch (const Fault& fault) {
    std::fprintf(stderr, "stand-in: %s\n", fault.what());
    throw Refusal{current->failure = CUDA_ERROR_ILLEGAL_ADDRESS, nullptr};
  }
}

void wait_for(CUstream stream, bool blocks) {
  ++counts["waits"];
  counts["spinning_waits"] += blocks ? 0 : 1;
  std::this_thread::sleep_for(std::chrono::milliseconds(setting("STAND_IN_QUEUE_MS", 0)));
  drain(*find_own(current->streams, stream));
}

bool count_copy(const char* direction, const void* host, std::size_t bytes) {
  const bool is_pinned = holds(current->pinned, reinterpret_cast<Word>(host), bytes);
  counts[direction] += bytes;
  counts["pageable_copies"] += is_pinned ? 0 : 1;
  return is_pinned;
}

void* device_bytes(CUdeviceptr address, std::size_t bytes) {
  require(holds(current->memory, address, bytes), CUDA_ERROR_INVALID_VALUE,
          "a copy stays within one allocation");
  return reinterpret_cast<void*>(address); // NOLINT(performance-no-int-to-ptr)
}

/// A cubin with line information holds the PTX that it was made from, a line to a string.
std::string ptx_in_cubin(const char* image) {
  const auto* header = reinterpret_cast<const Elf64_Ehdr*>(image);
  const auto* sections = reinterpret_cast<const Elf64_Shdr*>(image + header->e_shoff);
  for (int i = 0; i < header->e_shnum; ++i) {
    const char* name = image + sections[header->e_shstrndx].sh_offset + sections[i].sh_name;
    if (std::string_view(name).starts_with(".nv_debug_ptx_txt")) {
      std::string text(image + sections[i].sh_offset, sections[i].sh_size);
      std::ranges::replace(text, '\0', '\n');
      return text;
    }
  }
  throw Fault("the cubin holds no PTX");
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
CUresult cuInit(unsigned flags) {
  const std::scoped_lock lock(mutex);
  const char* list = std::getenv("STAND_IN_GPUS");
  std::istringstream capabilities(list != nullptr ? list : "80");
  for (std::string word; !initialized && std::getline(capabilities, word, ',');) {
    gpus.push_back({std::stoi(word)});
  }
  initialized = flags == 0 && !gpus.empty();
  return flags != 0 ? CUDA_ERROR_INVALID_VALUE : initialized ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE;
}

CUresult cuDriverGetVersion(int* version) {
  *version = static_cast<int>(setting("STAND_IN_DRIVER", 13'000));
  return CUDA_SUCCESS;
}

CUresult cuGetErrorString(CUresult error, const char** text) {
  *text =
      error == CUDA_ERROR_LAUNCH_FAILED ? "unspecified launch failure" : "refused by the stand-in";
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetCount(int* count) {
  return call([&] { *count = static_cast<int>(gpus.size()); });
}

CUresult cuDeviceGet(CUdevice* device, int ordinal) {
  return call([&] { gpu(*device = ordinal); });
}

CUresult cuDeviceGetName(char* name, int length, CUdevice device) {
  return call([&] {
    std::snprintf(name, length, "Stand-in sm_%d (PTX interpreter)", gpu(device).capability);
  });
}

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute which, CUdevice device) {
  return call([&] {
    const int capability = gpu(device).capability;
    const std::map<CUdevice_attribute, int> known{
        {CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, capability / 10},
        {CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, capability % 10},
        {CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, multiprocessors},
        {CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO, capability % 10 == 0 ? 2 : 64},
        {CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT, capability % 10 == 0 ? 0 : 1}};
    require(known.contains(which), CUDA_ERROR_INVALID_VALUE, "unknown attribute");
    *value = known.at(which);
  });
}

CUresult cuDeviceGetUuid_v2(CUuuid* uuid, CUdevice device) {
  return call([&] {
    gpu(device);
    *uuid = {{static_cast<char>(setting("STAND_IN_FIRST_UUID", 0) + device)}};
  });
}

CUresult cuDeviceTotalMem(size_t* bytes, CUdevice /*device*/) {
  return call([&] { *bytes = reported_bytes; });
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device) {
  return call([&] { ++(*context = &gpu(device))->references; });
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
  return call([&] {
    CUctx_st& context = gpu(device);
    require(context.references-- > 0, CUDA_ERROR_INVALID_CONTEXT, "release follows retain");
    require(context.references > 0 || context.failure != CUDA_SUCCESS ||
                (context.memory.empty() && context.modules.empty() && context.streams.empty() &&
                 context.events.empty() && context.pinned.empty()),
            CUDA_ERROR_UNKNOWN, "all is freed before its context goes");
  });
}

CUresult cuCtxSetCurrent(CUcontext context) {
  return call([&] { current = context; });
}

CUresult cuMemGetInfo(size_t* free, size_t* total) {
  return in_context([&] { *free = *total = reported_bytes; });
}

CUresult cuMemAlloc(CUdeviceptr* address, size_t bytes) {
  return in_context([&] {
    require(bytes > 0, CUDA_ERROR_INVALID_VALUE, "an allocation is not empty");
    std::size_t used = bytes;
    for (const auto& [first, size] : current->memory) {
      used += size;
    }
    require(std::cmp_less_equal(used, setting("STAND_IN_MEMORY", reported_bytes)),
            CUDA_ERROR_OUT_OF_MEMORY, nullptr);
    constexpr std::size_t alignment = 256;
    void* memory = std::aligned_alloc(alignment, (bytes / alignment + 2) * alignment);
    *address = reinterpret_cast<CUdeviceptr>(std::memset(memory, poison, bytes));
    current->memory[*address] = bytes;
    ++counts["allocations"];
  });
}

CUresult cuMemFree(CUdeviceptr address) {
  return in_context([&] {
    require(current->memory.contains(address), CUDA_ERROR_INVALID_VALUE, "free what was allocated");
    std::ranges::for_each(current->streams, drain);
    std::free(device_bytes(address, 1));
    current->memory.erase(address);
    ++counts["frees"];
  });
}

CUresult cuMemHostAlloc(void** memory, size_t bytes, unsigned /*flags*/) {
  return in_context([&] {
    *memory = std::malloc(bytes);
    current->pinned[reinterpret_cast<Word>(*memory)] = bytes;
    ++counts["allocations"];
  });
}

CUresult cuMemFreeHost(void* memory) {
  return in_context([&] {
    std::ranges::for_each(current->streams, drain);
    require(current->pinned.erase(reinterpret_cast<Word>(memory)) == 1, CUDA_ERROR_INVALID_VALUE,
            "free what was allocated");
    std::free(memory);
    ++counts["frees"];
  });
}

// Pageable memory is staged before the call returns. Pinned memory is read in the copy's turn.
CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void* from, size_t bytes, CUstream stream) {
  return in_context([&] {
    const bool is_pinned = count_copy("bytes_up", from, bytes);
    find_own(current->streams, stream)
        ->queue.emplace_back(
            [=, to = device_bytes(to, bytes),
             staged = std::string(static_cast<const char*>(from), is_pinned ? 0 : bytes)] {
              std::memcpy(to, is_pinned ? from : staged.data(), bytes);
            });
  });
}

CUresult cuMemcpyDtoHAsync(void* to, CUdeviceptr from, size_t bytes, CUstream stream) {
  return in_context([&] {
    count_copy("bytes_down", to, bytes);
    find_own(current->streams, stream)->queue.emplace_back([=, source = device_bytes(from, bytes)] {
      std::memcpy(to, source, bytes);
    });
  });
}

CUresult cuStreamCreate(CUstream* stream, unsigned /*flags*/) {
  return in_context([&] { *stream = &current->streams.emplace_back(); });
}

CUresult cuStreamDestroy(CUstream stream) {
  return in_context([&] {
    drain(*find_own(current->streams, stream));
    current->streams.erase(find_own(current->streams, stream));
  });
}

CUresult cuStreamSynchronize(CUstream stream) {
  return in_context([&] { wait_for(stream, false); });
}

CUresult cuEventCreate(CUevent* event, unsigned flags) {
  return in_context([&] {
    *event = &current->events.emplace_back(CUevent_st{(flags & CU_EVENT_BLOCKING_SYNC) != 0});
  });
}

CUresult cuEventDestroy(CUevent event) {
  return in_context([&] { current->events.erase(find_own(current->events, event)); });
}

CUresult cuEventRecord(CUevent event, CUstream stream) {
  return in_context([&] { find_own(current->events, event)->stream = stream; });
}

CUresult cuEventSynchronize(CUevent event) {
  return in_context([&] { wait_for(find_own(current->events, event)->stream, event->blocks); });
}

// Thrust's host back end takes its turn on a stream through this.
CUresult cuLaunchHostFunc(CUstream stream, CUhostFn function, void* data) {
  return in_context([&] {
    ++counts["thrust_calls"];
    find_own(current->streams, stream)->queue.emplace_back([=] { function(data); });
  });
}

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  return in_context([&] {
    const auto* bytes = static_cast<const char*>(image);
    const bool is_cubin = std::memcmp(bytes, ELFMAG, SELFMAG) == 0;
    Module loaded(is_cubin ? ptx_in_cubin(bytes) : bytes);
    require(loaded.target <= current->capability &&
                (!is_cubin || loaded.target / 10 == current->capability / 10),
            CUDA_ERROR_NO_BINARY_FOR_GPU, "code suits its GPU");
    *module = &current->modules.emplace_back(CUmod_st{std::move(loaded)});
  });
}

CUresult cuModuleUnload(CUmodule module) {
  return in_context([&] { current->modules.erase(find_own(current->modules, module)); });
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  return in_context([&] {
    Module& code = find_own(current->modules, module)->module;
    require(code.kernels.contains(name), CUDA_ERROR_NOT_FOUND, "no such kernel");
    *function =
        &module->functions.emplace_back(CUfunc_st{current, &code, &code.kernels.at(name), name});
  });
}

CUresult cuOccupancyMaxPotentialBlockSize(int* blocks, int* block, CUfunction /*function*/,
                                          CUoccupancyB2DSize /*shared_for*/, size_t /*shared*/,
                                          int limit) {
  return in_context([&] {
    *blocks = 2 * multiprocessors;
    *block = limit > 0 ? std::min(limit, 64) : 64;
  });
}

CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned blocks_y, unsigned blocks_z,
                        unsigned block, unsigned block_y, unsigned block_z, unsigned shared,
                        CUstream stream, void** arguments, void** extra) {
  return in_context([&] {
    require(function->context == current, CUDA_ERROR_INVALID_HANDLE,
            "a kernel runs in its context");
    require(blocks > 0 && blocks <= INT32_MAX && block > 0 &&
                std::cmp_less_equal(block, function->kernel->most_threads),
            CUDA_ERROR_INVALID_VALUE, "a launch keeps to the limits on blocks and threads");
    require(blocks_y * blocks_z * block_y * block_z == 1 && shared == 0 && extra == nullptr,
            CUDA_ERROR_NOT_SUPPORTED, "the stand-in runs plain one-dimensional launches");
    std::vector<Bytes> copies;
    for (const Bytes& parameter : function->kernel->parameters) {
      const auto* argument = static_cast<unsigned char*>(*arguments++);
      copies.emplace_back(argument, argument + parameter.size());
    }
    ++counts[function->name];
    const bool fails = std::cmp_equal(++counts["launches"], setting("STAND_IN_FAIL_AT", 0));
    find_own(current->streams, stream)->queue.emplace_back([=] {
      if (fails) {
        throw Refusal{function->context->failure = CUDA_ERROR_LAUNCH_FAILED, nullptr};
      }
      for (auto copy = copies.begin(); Bytes & parameter : function->kernel->parameters) {
        std::ranges::copy(*copy++, parameter.begin());
      }
      execute(*function->module, *function->kernel, function->context->memory, blocks, block,
              static_cast<int>(setting("STAND_IN_THREAD_OFFSET", 0)));
    });
  });
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
