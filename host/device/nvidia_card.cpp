#include "host/device/nvidia_card.hpp"

#include <fstream>
#include <string>

namespace shoal {
namespace {

/// A folder that is missing or cannot be read has no entries.
template <class Test>
bool has_entry(const std::filesystem::path& folder, Test test) {
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    if (test(entry->path())) {
      return true;
    }
  }
  return false;
}

bool has_name_from(const std::filesystem::path& folder, const char* start) {
  return has_entry(folder, [&](const std::filesystem::path& entry) {
    return entry.filename().string().starts_with(start);
  });
}

std::string first_word_in(const std::filesystem::path& path) {
  std::string word;
  std::ifstream(path) >> word;
  return word;
}

/// Class 0x03 is that of display and 3D controllers. NVIDIA also makes bridges and sound devices.
bool is_nvidia_controller(const std::filesystem::path& device) {
  return first_word_in(device / "vendor") == "0x10de" &&
         first_word_in(device / "class").starts_with("0x03");
}

} // namespace

bool has_nvidia_card(const std::filesystem::path& root) {
  // WSL shows the card of any maker as /dev/dxg, and brings that maker's libraries.
  return has_entry(root / "sys/bus/pci/devices", is_nvidia_controller) ||
         has_name_from(root / "proc/driver/nvidia/gpus", "") ||
         has_name_from(root / "dev", "nvidia") ||
         (has_name_from(root / "dev", "dxg") &&
          has_name_from(root / "usr/lib/wsl/lib", "libcuda.so"));
}

} // namespace shoal
