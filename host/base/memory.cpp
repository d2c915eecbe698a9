#include "host/base/memory.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>

namespace shoal {

double available_memory() {
  double bytes = INFINITY;
  std::ifstream counts("/proc/meminfo");
  for (std::string word; counts >> word;) {
    if (double kilobytes = 0; word == "MemAvailable:" && counts >> kilobytes) {
      bytes = 1024 * kilobytes;
    }
  }
  // The limit of each control group (version 2) above the process holds. One without says "max".
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::/")) {
      continue;
    }
    std::filesystem::path folder = "/sys/fs";
    for (const std::filesystem::path& part : "cgroup" / std::filesystem::path(line.substr(4))) {
      if (double limit = 0; std::ifstream((folder /= part) / "memory.max") >> limit) {
        bytes = std::min(bytes, limit);
      }
    }
  }
  return bytes;
}

} // namespace shoal
