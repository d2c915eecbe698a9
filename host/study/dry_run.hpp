#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace shoal {

/// What a study would take.
struct DryRun {
  std::string title;
  std::string kind; ///< Of the model.
  int variables = 0;
  std::int64_t cells = 0;
  std::string method; ///< Empty if it takes no steps.
  double paths = 0;
  double duration = 0; ///< Of each path, at the most.
  double dt = 0;       ///< Zero for adaptive steps.
  std::string device;
  std::string kernel;
  double memory_bytes = 0;
  std::int64_t tiles = 0;
  std::int64_t tile_paths = 0;
  std::filesystem::path file;
  double file_bytes = 0;
};

} // namespace shoal
