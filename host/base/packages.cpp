#include "host/base/packages.hpp"

#include "host/base/process.hpp"
#include "host/base/process_mutex.hpp"

#include <sstream>

namespace shoal {
namespace {

struct PackageFolders {
  static inline std::vector<std::string> given;

  static std::vector<std::string> all() {
    const std::scoped_lock lock(process_mutex<PackageFolders>());
    std::vector<std::string> folders = given;
    std::istringstream listed(given.empty() ? environment("SHOAL_PACKAGES") : "");
    for (std::string folder; std::getline(listed, folder, ':');) {
      folders.push_back(folder);
    }
    return folders;
  }
};

} // namespace

void set_package_folders(std::vector<std::string> folders) {
  const std::scoped_lock lock(process_mutex<PackageFolders>());
  PackageFolders::given = std::move(folders);
}

std::vector<std::string> packaged_files(const std::filesystem::path& file) {
  std::vector<std::string> found;
  for (const std::filesystem::path folder : PackageFolders::all()) {
    if (std::error_code unknown; folder.is_absolute() && is_regular_file(folder / file, unknown)) {
      found.push_back(folder / file);
    }
  }
  return found;
}

std::string advice_to_install(const std::string& extra) {
  return PackageFolders::all().empty()
             ? "Install"
             : "Run: pip install 'shoal-dynamics[" + extra + "]'. Or install";
}

} // namespace shoal
