#include "host/base/bulk_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace shoal {
namespace {

/// Repeats pread or pwrite until all bytes have moved.
template <class Call, class Byte>
bool transfer(Call call, const Descriptor& file, std::int64_t offset, std::span<Byte> bytes) {
  while (!bytes.empty()) {
    const ssize_t moved = call(file.number(), bytes.data(), bytes.size(), offset);
    if (moved <= 0) {
      errno = moved == 0 ? EIO : errno;
      return false;
    }
    offset += moved;
    bytes = bytes.subspan(moved);
  }
  return true;
}

} // namespace

BulkFile::BulkFile(const std::filesystem::path& path)
    : path_(path), direct_(path, O_WRONLY | O_DIRECT), cached_(path, O_RDWR),
      may_bypass_(direct_.number() >= 0) {
  if (cached_.number() < 0) {
    fail();
  }
}

void BulkFile::fail() const {
  throw std::system_error(errno, std::generic_category(), "cannot write " + path_.string());
}

void BulkFile::write(std::int64_t offset, std::span<const std::byte> bytes) {
  const std::int64_t head = -offset & (page - 1);
  const std::int64_t body = (std::ssize(bytes) - head) / page * page;
  if (may_bypass_ && body >= 32 * page &&
      (reinterpret_cast<std::intptr_t>(bytes.data()) + head) % page == 0) {
    if (transfer(pwrite, direct_, offset + head, bytes.subspan(head, body))) {
      write(offset, bytes.first(head));
      write(offset + head + body, bytes.subspan(head + body));
      return;
    }
    if (errno != EINVAL) { // That one means a file system that wants another alignment.
      fail();
    }
    may_bypass_ = false;
  }
  if (!transfer(pwrite, cached_, offset, bytes)) {
    fail();
  }
}

void BulkFile::read(std::int64_t offset, std::span<std::byte> bytes) const {
  if (!transfer(pread, cached_, offset, bytes)) {
    fail();
  }
}

bool BulkFile::reserve(std::int64_t offset, std::int64_t bytes) {
  const bool is_reserved = fallocate(cached_.number(), 0, offset, bytes) == 0;
  if (!is_reserved && (errno == ENOSPC || errno == EDQUOT || errno == EFBIG || errno == EIO)) {
    fail();
  }
  return is_reserved;
}

void BulkFile::sync() const {
  if (fdatasync(cached_.number()) != 0) {
    fail();
  }
}

} // namespace shoal
