#include "host/device/compiler.hpp"

#include "host/base/append.hpp"
#include "host/base/embedded.hpp"
#include "host/base/files.hpp"
#include "host/base/packages.hpp"
#include "host/base/process.hpp"
#include "host/base/process_mutex.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

#include <map>

namespace shoal {
namespace {

std::string compile(const HostCompiler& compiler, const std::string& source,
                    std::vector<std::string> command, const std::atomic<bool>* interrupt) {
  const TemporaryFolder folder;
  for (const EmbeddedFile& header : kernel_headers()) {
    const std::filesystem::path path = folder.path() / header.path;
    std::filesystem::create_directories(path.parent_path());
    write_bytes(path, header.text);
  }
  write_bytes(folder.path() / "kernel.cpp", source);
  append(command, {"-I.", "kernel.cpp", "-o", "kernel.so"});
  command.insert(command.end(), compiler.is_zig ? 0 : 1, "-lm");
  // Zig would otherwise keep every kernel in a cache of its own, in a home that may be read-only.
  const std::string scratch = folder.path() / "zig";
  const ProcessResult result =
      run_process(command, folder.path(), interrupt,
                  {"ZIG_GLOBAL_CACHE_DIR=" + scratch, "ZIG_LOCAL_CACHE_DIR=" + scratch});
  const auto bytes = read_bytes(folder.path() / "kernel.so");
  if (result.status != 0 || !bytes) {
    constexpr std::size_t shown = 1500;
    throw NoCompiler(fmt::format("the compiler '{}' failed on the kernel:\n{}\n", command[0],
                                 trim(result.output.substr(0, shown))));
  }
  return *bytes;
}

std::vector<std::string> command_for(const HostCompiler& compiler,
                                     const std::vector<std::string>& target_flags, Tuning tuning) {
  std::vector<std::string> command{compiler.program};
  if (compiler.is_zig) {
    // `zig c++` would first build a standard library for over a minute, and kernels use none.
    // Unlike other compilers, it aims at the processor that it runs on unless told otherwise.
    append(command, {"cc", "-nostdlib", "-g0", "-mcpu=baseline"});
  }
  append(command, {"-std=c++20", "-O2", "-ffp-contract=off", "-fno-math-errno", "-fno-exceptions",
                   "-fno-stack-protector", "-fvisibility=hidden", "-fPIC", "-shared",
                   "-nodefaultlibs", "-pipe", "-w"});
  append(command, target_flags);
  if (compiler.version.find("Free Software Foundation") != std::string::npos) {
    // A kernel is vector code already, and gains little from the passes that take GCC longest. Its
    // loops have to be unrolled early, though, or its arrays stay in memory.
    if (tuning.effort != Optimisation::most) {
      append(command, {"-O1", "-fenable-tree-cunrolli", "-fno-tree-bit-ccp", "-fno-ipa-modref",
                       "-fira-region=one"});
    }
    if (tuning.effort < Optimisation::more) {
      append(command, {"-fno-tree-pta", "-fno-dse", "-fno-tree-ter"});
    }
    if (tuning.effort == Optimisation::least) {
      append(command, {"-fno-tree-dominator-opts", "-fno-ivopts"});
    } else if (tuning.order == InstructionOrder::by_pressure) {
      append(command, {"-fschedule-insns", "-fsched-pressure"});
    } else if (tuning.order == InstructionOrder::after_spilling) {
      command.emplace_back("-fschedule-insns2");
    }
  }
  return command;
}

/// What a program says of its version. A process asks once, since that takes as long as a small
/// study.
std::optional<std::string> version_of(const std::string& program, bool is_zig) {
  static std::map<std::pair<std::string, std::string>, std::string> known;
  const std::pair key(program, environment("PATH"));
  if (const std::scoped_lock lock(process_mutex<HostCompiler>()); known.contains(key)) {
    return known.at(key);
  }
  const ProcessResult result = run_process({program, is_zig ? "version" : "--version"});
  if (result.status != 0) {
    return std::nullopt;
  }
  const std::scoped_lock lock(process_mutex<HostCompiler>());
  return known[key] = (is_zig ? "zig " : "") + result.output;
}

std::optional<HostCompiler> first_that_answers(const std::vector<std::string>& programs) {
  for (const std::string& name : programs) {
    const bool is_path = name.find('/') != std::string::npos;
    const std::string program = is_path ? std::filesystem::absolute(name).string() : name;
    const bool is_zig = std::filesystem::path(program).filename() == "zig";
    if (const std::optional<std::string> version = version_of(program, is_zig)) {
      return HostCompiler{program, *version, is_zig};
    }
  }
  return std::nullopt;
}

/// None if the user has named a compiler.
std::vector<std::string> packaged_compilers() {
  return environment("SHOAL_CXX").empty() ? packaged_files("ziglang/zig")
                                          : std::vector<std::string>();
}

} // namespace

HostCompiler find_host_compiler() {
  std::vector<std::string> candidates{environment("SHOAL_CXX")};
  if (candidates[0].empty()) {
    candidates = {environment("CXX"), "g++", "c++", "clang++"};
    std::erase(candidates, "");
  }
  append(candidates, packaged_compilers());
  if (const std::optional<HostCompiler> found = first_that_answers(candidates)) {
    return *found;
  }
  throw NoCompiler(fmt::format("no C++ compiler was found (tried {}).", join(candidates)));
}

std::string host_compiler_name() {
  try {
    const std::string version = find_host_compiler().version;
    return version.substr(0, version.find('\n'));
  } catch (const NoCompiler& error) {
    return fmt::format("{} {}", error.what(), compiler_advice());
  }
}

std::string compiler_advice() {
  return advice_to_install("compiler") + " g++, or name a compiler in SHOAL_CXX.";
}

CachedKernel compile_for_host(const HostCompiler& compiler, const std::string& source,
                              const std::vector<std::string>& target_flags, Tuning tuning,
                              const std::atomic<bool>* interrupt) {
  const std::vector<std::string> command = command_for(compiler, target_flags, tuning);
  // What the stand-in makes is kept under this compiler's key too, so that it fails only once.
  return cached_kernel({source, join(command, " "), compiler.version}, [&] {
    try {
      return compile(compiler, source, command, interrupt);
    } catch (const NoCompiler&) {
      const auto other = compiler.is_zig ? std::nullopt : first_that_answers(packaged_compilers());
      if (!other) {
        throw;
      }
      return compile(*other, source, command_for(*other, target_flags, tuning), interrupt);
    }
  });
}

} // namespace shoal
