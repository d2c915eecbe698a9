// The files that a model names, such as its tables. A result keeps copies of them.
#pragma once

#include "host/base/error.hpp"

#include <filesystem>
#include <map>
#include <optional>
#include <string_view>

namespace shoal {

/// Of all the files of one model together.
inline constexpr std::size_t max_model_files_bytes = 32U << 20U;

class ModelFiles {
public:
  using Copies = std::map<std::string, std::string>;

  ModelFiles() = default;
  /// Has only these texts, by the names that the model gives them, and never reads the disk.
  explicit ModelFiles(Copies copies) : copies_(std::move(copies)) {}
  /// Reads the files that it is asked for, from the folder of this model file.
  static ModelFiles beside(const std::string& model_file);

  /// The decoded text. Throws InputError, at the name's place, for anything but a regular file
  /// within the limit.
  const std::string& read(const Located& name);
  /// Whether there is anything of that name for read() to try.
  [[nodiscard]] bool has(const std::string& name) const;
  /// What messages call the file.
  [[nodiscard]] std::string label(const std::string& name) const;
  /// Of all that has been read.
  [[nodiscard]] const Copies& copies() const { return copies_; }

  /// The name for a file that a flag gives, which is in the working folder.
  static std::string from_flag(const std::string& path);

private:
  [[nodiscard]] std::size_t room_left() const;

  Copies copies_;
  std::optional<std::filesystem::path> folder_; ///< Absolute, since the working folder may change.
  std::filesystem::path folder_as_given_;
};

/// Whether a value ends in .csv, .tsv, .txt or .dat, which no expression does.
bool names_file(std::string_view value);

} // namespace shoal
