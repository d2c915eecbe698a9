// A large part of a checkpoint has a file of its own. It then need not stay in memory, nor be
// written again with each checkpoint, and a stop need not wait for it.
#pragma once

#include "host/run/checkpoint.hpp"

namespace shoal {

class StoredParts {
public:
  /// For the present pass of the checkpoint that has this path.
  StoredParts(const std::filesystem::path& path, const Checkpoint& checkpoint);

  static std::filesystem::path folder_of(const std::filesystem::path& checkpoint) {
    return checkpoint.string() + ".tiles";
  }

  /// Replaces the part's file. Once there is no more time, it leaves the earlier one, and is false.
  [[nodiscard]] bool store(const Part& part, const std::function<bool()>& has_time) const;
  /// Nothing if the file is missing or damaged.
  [[nodiscard]] std::optional<Part> load(std::int64_t first) const;
  /// Removes the files of all other parts.
  void keep_only(const std::vector<std::int64_t>& firsts) const;

private:
  [[nodiscard]] std::filesystem::path path_of(std::int64_t first) const;

  std::filesystem::path folder_;
  std::int64_t pass_;
  std::string owner_; ///< The run and the build.
};

} // namespace shoal
