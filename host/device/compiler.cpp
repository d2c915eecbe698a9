#include "host/device/compiler.hpp"

#include "host/base/embedded.hpp"
#include "host/base/files.hpp"
#include "host/base/process.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

std::string compile(const std::string& source, std::vector<std::string> command,
                    const std::atomic<bool>* interrupt) {
  const TemporaryFolder folder;
  for (const EmbeddedFile& header : kernel_headers()) {
    const std::filesystem::path path = folder.path() / header.path;
    std::filesystem::create_directories(path.parent_path());
    write_bytes(path, header.text);
  }
  write_bytes(folder.path() / "kernel.cpp", source);
  command.insert(command.end(), {"-I.", "kernel.cpp", "-o", "kernel.so", "-lm"});
  const ProcessResult result = run_process(command, folder.path(), interrupt);
  const auto bytes = read_bytes(folder.path() / "kernel.so");
  if (result.status != 0 || !bytes) {
    constexpr std::size_t shown = 1500;
    throw NoCompiler(fmt::format("the compiler '{}' failed on the kernel:\n{}\n", command[0],
                                 trim(result.output.substr(0, shown))));
  }
  return *bytes;
}

} // namespace

HostCompiler find_host_compiler() {
  std::vector<std::string> candidates{environment("SHOAL_CXX")};
  if (candidates[0].empty()) {
    candidates = {environment("CXX"), "g++", "c++", "clang++"};
    std::erase(candidates, "");
  }
  for (const std::string& program : candidates) {
    if (const ProcessResult result = run_process({program, "--version"}); result.status == 0) {
      const bool is_path = program.find('/') != std::string::npos;
      return {is_path ? std::filesystem::absolute(program).string() : program, result.output};
    }
  }
  throw NoCompiler(fmt::format("no C++ compiler was found (tried {}).", join(candidates)));
}

std::string host_compiler_name() {
  try {
    const std::string version = find_host_compiler().version;
    return version.substr(0, version.find('\n'));
  } catch (const NoCompiler& error) {
    return error.what();
  }
}

CachedKernel compile_for_host(const HostCompiler& compiler, const std::string& source,
                              const std::vector<std::string>& target_flags, bool is_small,
                              const std::atomic<bool>* interrupt) {
  std::vector<std::string> command{compiler.program,
                                   "-std=c++20",
                                   "-O2",
                                   "-ffp-contract=off",
                                   "-fno-math-errno",
                                   "-fno-exceptions",
                                   "-fno-stack-protector",
                                   "-fvisibility=hidden",
                                   "-fPIC",
                                   "-shared",
                                   "-nodefaultlibs",
                                   "-pipe",
                                   "-w"};
  command.insert(command.end(), target_flags.begin(), target_flags.end());
  // This halves GCC's spills in an unrolled step, but takes it minutes on a large model.
  if (is_small && compiler.version.find("Free Software Foundation") != std::string::npos) {
    command.insert(command.end(), {"-fschedule-insns", "-fsched-pressure"});
  }
  return cached_kernel({source, join(command, " "), compiler.version},
                       [&] { return compile(source, command, interrupt); });
}

} // namespace shoal
