// Tools that pip has installed beside shoal's Python package.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace shoal {

/// Names the folders of Python's packages, in place of those in $SHOAL_PACKAGES.
void set_package_folders(std::vector<std::string> folders);

/// The files with this relative path in any of those folders.
std::vector<std::string> packaged_files(const std::filesystem::path& file);

/// "Install", to begin a sentence with. From Python's package, the command for one of its extras
/// comes first.
std::string advice_to_install(const std::string& extra);

} // namespace shoal
