// The file holds the snapshot's three arrays, each from the start of a page, then a packet with the
// rest of the part, and last that packet's length and the XXH3 hash of all.
#include "host/run/stored_parts.hpp"

#include "host/base/bulk_file.hpp"
#include "host/base/embedded.hpp"

#include <fmt/core.h>
#include <xxhash.h>

#include <algorithm>

namespace shoal {
namespace {

struct StoredHead {
  std::string owner;
  Part part; ///< Without its arrays,
  std::vector<std::int64_t> sizes{};

  template <class P>
  void fields(P& p) {
    p(owner, part, sizes);
  }
};

std::array<Buffer*, 3> arrays_of(Snapshot& snapshot) {
  return {&snapshot.rows, &snapshot.store, &snapshot.results};
}

/// Calls `visit(offset, bytes)` for the pieces of an array at this offset, and gives the next
/// one's.
template <class Visit>
std::int64_t for_each_piece(std::int64_t offset, const Buffer& array, Visit visit) {
  const std::span bytes = std::as_writable_bytes(std::span(array));
  for_each_block(std::ssize(bytes), 16 << 20, [&](Span piece) {
    visit(offset + piece.first, bytes.subspan(piece.first, piece.count));
  });
  return offset + (std::ssize(bytes) / BulkFile::page + 1) * BulkFile::page;
}

} // namespace

StoredParts::StoredParts(const std::filesystem::path& path, const Checkpoint& checkpoint)
    : folder_(folder_of(path)), pass_(checkpoint.pass),
      owner_(fmt::format("{} {}", checkpoint.run_id, source_id())) {}

std::filesystem::path StoredParts::path_of(std::int64_t first) const {
  return folder_ / fmt::format("{}-{}", pass_, first);
}

bool StoredParts::store(const Part& part, const std::function<bool()>& has_time) const {
  if (!has_time()) {
    return false;
  }
  std::filesystem::create_directory(folder_);
  PendingFile pending(path_of(part.span.first), PendingFile::under_lock);
  BulkFile file(pending.path());
  StoredHead head{owner_, part};
  std::int64_t offset = 0;
  std::uint64_t hash = 0;
  bool is_whole = true;
  for (Buffer* array : arrays_of(head.part.snapshot)) {
    head.sizes.push_back(std::ssize(*array));
    offset = for_each_piece(offset, std::exchange(*array, {}), [&](std::int64_t at, auto bytes) {
      is_whole = is_whole && has_time();
      if (is_whole) {
        hash = XXH3_64bits_withSeed(bytes.data(), bytes.size(), hash);
        file.write(at, bytes);
        file.sync();
      }
    });
  }
  if (is_whole) {
    std::string tail = pack(head);
    hash = XXH3_64bits_withSeed(tail.data(), tail.size(), hash);
    tail += pack(std::pair(std::uint64_t{tail.size()}, hash));
    file.write(offset, std::as_bytes(std::span(tail)));
    pending.commit();
  }
  return is_whole;
}

std::optional<Part> StoredParts::load(std::int64_t first) const try {
  const BulkFile file(path_of(first));
  const auto size = static_cast<std::int64_t>(std::filesystem::file_size(path_of(first)));
  std::array<std::uint64_t, 2> seal{};
  const std::int64_t end = size - std::int64_t{sizeof seal};
  file.read(end, std::as_writable_bytes(std::span(seal)));
  std::string tail(std::min<std::uint64_t>(seal[0], end), '\0');
  file.read(end - std::ssize(tail), std::as_writable_bytes(std::span(tail)));
  auto head = unpack<StoredHead>(tail);
  std::int64_t offset = 0;
  std::uint64_t hash = 0;
  for (std::size_t k = 0; Buffer * array : arrays_of(head.part.snapshot)) {
    array->resize(std::clamp<std::int64_t>(head.sizes.at(k++), 0, size / 8));
    offset = for_each_piece(offset, *array, [&](std::int64_t at, auto bytes) {
      file.read(at, bytes);
      hash = XXH3_64bits_withSeed(bytes.data(), bytes.size(), hash);
    });
  }
  head.part.is_stored = true;
  const bool is_sound = XXH3_64bits_withSeed(tail.data(), tail.size(), hash) == seal[1];
  return is_sound && head.owner == owner_ ? std::optional(head.part) : std::nullopt;
} catch (const std::exception&) {
  return std::nullopt;
}

void StoredParts::keep_only(const std::vector<std::int64_t>& firsts) const {
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder_, ignored)) {
    if (std::ranges::none_of(firsts, [&](std::int64_t first) { return path_of(first) == entry; })) {
      std::filesystem::remove(entry, ignored);
    }
  }
}

} // namespace shoal
