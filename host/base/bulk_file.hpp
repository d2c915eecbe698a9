// Large writes that go from memory straight to the disk. Copying them into the system's cache first
// would take several times the CPU, and leave a long sync for the moment of a stop.
#pragma once

#include "host/base/files.hpp"

#include <cstddef>
#include <span>

namespace shoal {

/// Failures throw std::system_error, which names the file.
class BulkFile {
public:
  static constexpr std::int64_t page = 4096;

  /// Opens a file that exists.
  explicit BulkFile(const std::filesystem::path& path);

  /// Whole pages bypass the cache if the file system allows it, there are many, and the bytes lie
  /// in memory as they will in the file: at the same distance from the start of a page.
  void write(std::int64_t offset, std::span<const std::byte> bytes);
  void read(std::int64_t offset, std::span<std::byte> bytes) const;
  /// Takes room on the disk, which reads as zeros. False if the file system cannot.
  bool reserve(std::int64_t offset, std::int64_t bytes);
  /// Returns once all that was written is on the disk.
  void sync() const;

private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  Descriptor direct_;
  Descriptor cached_;
  bool may_bypass_;
};

} // namespace shoal
