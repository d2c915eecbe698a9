#include "host/codegen/cache.hpp"

#include "host/base/embedded.hpp"
#include "host/base/files.hpp"
#include "host/base/process.hpp"

#include <fmt/core.h>
#include <xxhash.h>

namespace shoal {
namespace {

std::string digest(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

std::string entry_name(const std::vector<std::string>& key) {
  std::string digests;
  for (const std::string& part : key) {
    digests += digest(part);
  }
  static const std::string of_headers = [] {
    std::string all;
    for (const EmbeddedFile& header : kernel_headers()) {
      all += digest(header.text);
    }
    return all;
  }();
  return digest(digests + of_headers);
}

} // namespace

std::filesystem::path cache_folder() {
  if (const std::filesystem::path root = environment("XDG_CACHE_HOME"); !root.empty()) {
    return root / "shoal";
  }
  const std::filesystem::path home = environment("HOME");
  return home.empty() ? home : home / ".cache" / "shoal";
}

CachedKernel cached_kernel(const std::vector<std::string>& key,
                           const std::function<std::string()>& compile) {
  const std::filesystem::path folder = cache_folder();
  if (folder.empty()) {
    return {compile()};
  }
  const std::string name = entry_name(key);
  const std::filesystem::path path = folder / (name + ".kernel");
  const auto seal = [&](const std::string& bytes) { return digest(name + bytes); };
  if (const auto entry = read_bytes(path); entry && entry->size() > name.size()) {
    std::string bytes = entry->substr(0, entry->size() - name.size());
    if (entry->ends_with(seal(bytes))) {
      return {std::move(bytes), true};
    }
  }
  CachedKernel fresh{compile()};
  try {
    std::filesystem::create_directories(folder);
    PendingFile file(path);
    write_bytes(file.path(), fresh.bytes + seal(fresh.bytes));
    file.commit();
  } catch (const std::exception&) {
    return fresh; // A read-only or full cache must not stop a run.
  }
  return fresh;
}

} // namespace shoal
