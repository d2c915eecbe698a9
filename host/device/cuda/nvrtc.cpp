#include "host/device/cuda/nvrtc.hpp"

#include "host/base/append.hpp"
#include "host/base/embedded.hpp"
#include "host/base/packages.hpp"
#include "host/base/process.hpp"
#include "host/base/text.hpp"
#include "host/codegen/cache.hpp"

#include <fmt/core.h>
#include <nvrtc.h>

#include <algorithm>

#define SHOAL_NVRTC(name) library_.function<decltype(name)>(#name)

namespace shoal::cuda {
namespace {

namespace fs = std::filesystem;

std::vector<std::string> candidates() {
  if (const std::string chosen = environment("SHOAL_NVRTC"); !chosen.empty()) {
    return {chosen};
  }
  std::vector<std::string> folders{"", SHOAL_CUDA_LIBRARIES "/", "/usr/local/cuda/lib64/"};
  for (const char* variable : {"CUDA_HOME", "CUDA_PATH"}) {
    if (!environment(variable).empty()) {
      folders.insert(folders.begin() + 1, environment(variable) + "/lib64/");
    }
  }
  std::vector<std::string> names;
  for (const char* file : {"libnvrtc.so.13", "libnvrtc.so.12"}) {
    for (const std::string& folder : folders) {
      names.push_back(folder + file);
    }
  }
  // NVIDIA's wheels.
  append(names, packaged_files("nvidia/cu13/lib/libnvrtc.so.13"));
  append(names, packaged_files("nvidia/cuda_nvrtc/lib/libnvrtc.so.12"));
  return names;
}

/// The number before `unit` in ptxas's report on an entry point.
int reported_on(const std::string& symbol, const std::string& log, const std::string& unit) {
  const std::size_t end = log.find(" " + unit, log.find("properties for " + symbol));
  return end == std::string::npos ? 0 : std::atoi(&log[log.rfind(' ', end - 1)]);
}

} // namespace

Nvrtc::Nvrtc(const std::string& name) : library_(name, true) {
  SHOAL_NVRTC(nvrtcVersion)(&major_, &minor_);
  int count = 0;
  SHOAL_NVRTC(nvrtcGetNumSupportedArchs)(&count);
  capabilities_.resize(count);
  SHOAL_NVRTC(nvrtcGetSupportedArchs)(capabilities_.data());
  // NVRTC opens this by its bare name, which fails outside the loader's path unless it is open.
  const fs::path builtins =
      fs::path(library_.folder("nvrtcVersion")) / ("libnvrtc-builtins.so." + version());
  if (fs::exists(builtins)) {
    builtins_.emplace(builtins, true);
  }
}

Nvrtc Nvrtc::find(int driver_version, int capability) {
  const std::string install = advice_to_install("cuda");
  std::string problem = "NVRTC (libnvrtc.so.12 or .13) was not found. " + install +
                        " the CUDA Toolkit, or give the library's path in SHOAL_NVRTC.";
  for (const std::string& name : candidates()) {
    std::optional<Nvrtc> found;
    try {
      found = Nvrtc(name);
    } catch (const std::runtime_error&) {
      continue;
    }
    if (capability != 0 && capability < found->capabilities_.at(0)) {
      problem = fmt::format("sm_{} is not supported: NVRTC {} starts at sm_{}. {}", capability,
                            found->version(), found->capabilities_[0],
                            capability >= 50 ? install + " the CUDA Toolkit 12, which supports it."
                                             : "Use a newer card.");
    } else if (driver_version != 0 && driver_version / 1000 < found->major_) {
      problem = fmt::format("the NVIDIA driver is too old: it runs CUDA {0}, and NVRTC is {1}. "
                            "{2} the CUDA Toolkit {0}, or update the driver.",
                            driver_version / 1000, found->version(), install);
    } else {
      return *found;
    }
  }
  throw GpuUnavailable(problem);
}

std::string Nvrtc::version() const {
  return fmt::format("{}.{}", major_, minor_);
}

/// For cuRAND's Philox. Without its header the kernels use their own, which gives the same bits.
std::vector<std::string> Nvrtc::include_options() const {
  const fs::path beside = fs::path(library_.folder("nvrtcVersion")).parent_path() / "include";
  for (const fs::path& folder : {beside, fs::path(SHOAL_CUDA_INCLUDE)}) {
    const bool has_target =
        fs::exists(folder / "nv/target") || fs::exists(folder / "cccl/nv/target");
    if (fs::exists(folder / "curand_philox4x32_x.h") && has_target) {
      return {"-I" + folder.string(), "-I" + (folder / "cccl").string()};
    }
  }
  return {};
}

/// Returns the log, the PTX and the cubin, with a zero byte after each of the first two.
std::string Nvrtc::run(const std::string& source, const std::vector<std::string>& options,
                       bool to_cubin) const {
  std::vector<std::string> names;
  std::vector<std::string> texts;
  for (const EmbeddedFile& header : kernel_headers()) {
    names.emplace_back(header.path);
    texts.emplace_back(header.text);
  }
  nvrtcProgram program = nullptr;
  nvrtcResult result = SHOAL_NVRTC(nvrtcCreateProgram)(
      &program, source.c_str(), "kernel.cu", static_cast<int>(names.size()),
      pointers_to(texts).data(), pointers_to(names).data());
  const std::unique_ptr<nvrtcProgram, decltype(&nvrtcDestroyProgram)> owner(
      &program, SHOAL_NVRTC(nvrtcDestroyProgram));
  if (result == NVRTC_SUCCESS) {
    result = SHOAL_NVRTC(nvrtcCompileProgram)(program, static_cast<int>(options.size()),
                                              pointers_to(options).data());
  }
  const auto fetch = [&](auto get_size, auto get, bool is_text) {
    std::size_t size = 0;
    get_size(program, &size);
    std::string bytes(size, '\0');
    get(program, bytes.data());
    return is_text ? bytes.substr(0, bytes.find('\0')) : bytes;
  };
  const std::string log =
      fetch(SHOAL_NVRTC(nvrtcGetProgramLogSize), SHOAL_NVRTC(nvrtcGetProgramLog), true);
  if (result != NVRTC_SUCCESS) {
    constexpr std::size_t shown = 1500;
    throw GpuUnavailable(fmt::format("NVRTC {} failed on the kernel ({}):\n{}\n", version(),
                                     SHOAL_NVRTC(nvrtcGetErrorString)(result),
                                     log.substr(0, shown)));
  }
  return log + '\0' + fetch(SHOAL_NVRTC(nvrtcGetPTXSize), SHOAL_NVRTC(nvrtcGetPTX), true) + '\0' +
         (to_cubin ? fetch(SHOAL_NVRTC(nvrtcGetCUBINSize), SHOAL_NVRTC(nvrtcGetCUBIN), false) : "");
}

GpuCode Nvrtc::compile(const KernelSource& kernel, bool flushes_subnormals, int capability) const {
  const int target = *(std::ranges::upper_bound(capabilities_, capability) - 1);
  const bool to_cubin = target == capability;
  std::vector<std::string> options = include_options();
  // Line information costs no speed. It serves profilers, and keeps the PTX inside the cubin.
  options.insert(options.end(),
                 {fmt::format("--gpu-architecture={}_{}", to_cubin ? "sm" : "compute", target),
                  "--std=c++20", "--device-as-default-execution-space", "--fmad=false",
                  "--prec-div=true", "--prec-sqrt=true",
                  fmt::format("--ftz={}", flushes_subnormals), "--generate-line-info",
                  "--ptxas-options=-v", "--disable-warnings"});
  if (major_ * 100 + minor_ >= 1209) {
    options.emplace_back("--no-cache"); // NVRTC's own cache skips ptxas, and so its report.
  }
  const std::string& source = kernel.text;
  const auto reported = std::bind_front(reported_on, kernel.symbols.front());
  const CachedKernel entry = cached_kernel({source, join(options, " "), "NVRTC " + version()}, [&] {
    const std::string free = run(source, options, to_cubin);
    if (const int spilled = reported(free, "bytes spill stores"); spilled > 0 && spilled <= 512) {
      // Then ptxas schedules for fewer live values. An NVRTC that lacks the option is no loss.
      options.emplace_back("--ptxas-options=--register-usage-level=2");
      try {
        const std::string thrifty = run(source, options, to_cubin);
        return reported(thrifty, "bytes spill stores") < spilled ? thrifty : free;
      } catch (const std::runtime_error&) {
        return std::string(free);
      }
    }
    // A few registers fewer may let more threads be resident. That pays only if nothing spills.
    const int used = reported(free, "registers");
    for (const int most : {48, 64, 96, 128}) {
      if (kernel.is_unrolled && used > most && used <= most + most / 8) {
        options.push_back(fmt::format("--maxrregcount={}", most));
        const std::string tight = run(source, options, to_cubin);
        return reported(tight, "bytes spill stores") == 0 ? tight : free;
      }
    }
    return std::string(free);
  });
  const std::size_t after_log = entry.bytes.find('\0') + 1;
  const std::size_t after_ptx = entry.bytes.find('\0', after_log) + 1;
  const std::string log = entry.bytes.substr(0, after_log);
  return {entry.bytes.substr(after_log, after_ptx - after_log - 1),
          entry.bytes.substr(after_ptx),
          reported(log, "registers"),
          reported(log, "bytes spill stores"),
          reported(log, "bytes stack frame"),
          entry.was_cached,
          kernel.symbols};
}

} // namespace shoal::cuda
