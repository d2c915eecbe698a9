#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace shoal {

/// The largest model or configuration file, in bytes.
inline constexpr std::size_t max_text_bytes = 4U << 20U;

/// A user's file as UTF-8 with LF line ends, whatever Unicode encoding it was saved in.
std::string read_text_file(const std::filesystem::path& path,
                           std::size_t most_bytes = max_text_bytes);
/// The same for bytes already read from the file called `name`.
std::string decode_text(std::string bytes, const std::string& name);

std::optional<std::string> read_bytes(const std::filesystem::path& path);
void write_bytes(const std::filesystem::path& path, std::string_view bytes);
/// These two replace what is at `to`. A failure's message names that file and the cause.
void move_file(const std::filesystem::path& from, const std::filesystem::path& to);
void duplicate_file(const std::filesystem::path& from, const std::filesystem::path& to);

/// A fresh private folder that goes away with this object.
class TemporaryFolder {
public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

private:
  std::filesystem::path path_;
};

/// A file that is written beside its destination and takes its place only when it is whole.
class PendingFile {
public:
  /// A writer that holds a lock reuses one name, so that a crash leaves no litter behind. Its file
  /// also reaches the disk before it is renamed.
  enum Writer { one_of_many, under_lock };

  /// Throws InputError at once if the destination's folder cannot be written to.
  explicit PendingFile(std::filesystem::path destination, Writer writer = one_of_many);
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;
  ~PendingFile();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  void commit();

private:
  std::filesystem::path destination_;
  Writer writer_;
  std::filesystem::path path_;
};

/// An open file, closed with this object.
class Descriptor {
public:
  Descriptor(const std::filesystem::path& path, int flags);
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();
  /// Negative, with the cause in errno, if the file could not be opened.
  [[nodiscard]] int number() const { return number_; }

private:
  int number_;
};

} // namespace shoal
