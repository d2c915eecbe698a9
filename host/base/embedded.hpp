// Files that the build copies into the program (see cmake/embed.cmake).
#pragma once

#include <span>
#include <string_view>

namespace shoal {

struct EmbeddedFile {
  std::string_view path; ///< From the root of the source tree.
  std::string_view text;
};

std::span<const EmbeddedFile> kernel_headers();
std::span<const EmbeddedFile> model_files();
std::span<const EmbeddedFile> check_files();

/// A hash of the sources of the kernels and the host (see cmake/source_id.cmake).
std::string_view source_id();

} // namespace shoal
