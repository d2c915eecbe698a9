#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace shoal {

/// $XDG_CACHE_HOME/shoal, or ~/.cache/shoal.
std::filesystem::path cache_folder();

struct CachedKernel {
  std::string bytes;
  bool was_cached = false;
};

/// The cached result of `compile`, which must depend on nothing but `key` and the kernel headers.
/// Entries appear whole and carry a checksum, so processes may share the cache. One that is
/// damaged, or cannot be written, costs only the time to compile again.
CachedKernel cached_kernel(const std::vector<std::string>& key,
                           const std::function<std::string()>& compile);

} // namespace shoal
