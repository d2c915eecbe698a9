#pragma once

#include <filesystem>

namespace shoal {

/// Whether the system's files under `root` show an NVIDIA card, whether or not it can be used.
bool has_nvidia_card(const std::filesystem::path& root = "/");

} // namespace shoal
