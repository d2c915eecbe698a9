// A checkpoint file is the line "shoal checkpoint FORMAT", a packet, and the XXH3 hash of both.
#include "host/run/checkpoint.hpp"

#include "host/base/embedded.hpp"
#include "host/base/error.hpp"
#include "host/base/files.hpp"
#include "host/run/stored_parts.hpp"

#include <fmt/core.h>
#include <xxhash.h>

#include <charconv>

namespace shoal {
namespace {

constexpr std::string_view signature = "shoal checkpoint ";
/// Any change to Checkpoint::fields(), or to an analysis's totals, makes a new format.
constexpr int checkpoint_format = 4;

std::string seal(std::string_view bytes) {
  return pack(std::uint64_t{XXH3_64bits(bytes.data(), bytes.size())});
}

Checkpoint read_format_2(Unpacker packet, const std::string& run_id, const Migrate& migrate) {
  Checkpoint checkpoint;
  NamedArrays given;
  NamedArrays totals;
  std::uint64_t parts = 0;
  packet(checkpoint.run_id, checkpoint.pass, given, totals, checkpoint.committed, parts);
  for (; parts > 0; --parts) {
    std::int64_t first = 0;
    Part part;
    NamedArrays arrays;
    packet(first, part.span.first, part.span.count, part.finished, arrays, part.snapshot.round,
           part.snapshot.step, part.snapshot.running, part.snapshot.rows, part.effort);
  }
  packet(checkpoint.effort, checkpoint.seconds);
  if (checkpoint.run_id == run_id) {
    checkpoint.given = migrate(std::move(given));
    checkpoint.totals = migrate(std::move(totals));
  }
  return checkpoint;
}

Checkpoint read_format_3(Unpacker packet) {
  Checkpoint checkpoint;
  packet(checkpoint.run_id, checkpoint.revision, checkpoint.pass, checkpoint.given,
         checkpoint.totals, checkpoint.committed, checkpoint.effort, checkpoint.seconds);
  return checkpoint;
}

Checkpoint read_format_4(Unpacker packet, const std::filesystem::path& path) {
  Checkpoint checkpoint;
  std::string writer;
  packet(checkpoint, writer);
  if (writer == source_id()) {
    std::vector<std::int64_t> stored;
    packet(checkpoint.parts, stored);
    for (const std::int64_t first : stored) {
      // A part that was computed again may have been cut otherwise, and reach into the next.
      std::optional<Part> part = StoredParts(path, checkpoint).load(first);
      if (part && part->span.end() <= checkpoint.parts.at(first).span.end()) {
        checkpoint.parts[first] = std::move(*part);
      }
    }
  }
  return checkpoint;
}

} // namespace

void save_checkpoint(Checkpoint& checkpoint, const std::filesystem::path& path,
                     const std::function<bool()>& has_time) {
  const StoredParts files(path, checkpoint);
  std::map<std::int64_t, Part> parts;
  std::vector<std::int64_t> stored;
  std::size_t room = 4 * Part::most_bytes;
  for (auto& [first, part] : checkpoint.parts) {
    const std::size_t bytes =
        part.is_stored ? SIZE_MAX : part.snapshot.bytes() + part.partial.bytes();
    if (bytes <= std::min(room, Part::most_bytes)) {
      room -= bytes;
      parts[first] = part;
      continue;
    }
    if (!part.is_stored && files.store(part, has_time)) {
      part.is_stored = true;
      part.snapshot = {};
    }
    parts[first] = {part.span}; // Without its file, it is computed again.
    stored.push_back(first);
  }
  Packer packet{fmt::format("{}{}\n", signature, checkpoint_format)};
  packet(checkpoint, source_id(), parts, stored);
  packet.bytes += seal(packet.bytes);
  PendingFile file(path, PendingFile::under_lock);
  write_bytes(file.path(), packet.bytes);
  file.commit();
  files.keep_only(stored);
}

std::optional<Checkpoint> load_checkpoint(const std::filesystem::path& path,
                                          const std::string& run_id, const Migrate& migrate) {
  const std::string bytes = read_bytes(path).value_or("");
  std::string_view body = std::string_view(bytes).substr(0, bytes.size() - seal("").size());
  if (!body.starts_with(signature) || !bytes.ends_with(seal(body))) {
    return std::nullopt;
  }
  int format = 0;
  std::from_chars(body.data() + signature.size(), body.data() + body.size(), format);
  if (format > checkpoint_format) {
    throw InputError(
        {path.string()},
        fmt::format("this is a checkpoint in format {}, from a newer shoal. Upgrade to "
                    "go on with it.",
                    format));
  }
  if (format < 2) {
    return std::nullopt;
  }
  const Unpacker packet(body.substr(body.find('\n') + 1));
  Checkpoint checkpoint = format == 2   ? read_format_2(packet, run_id, migrate)
                          : format == 3 ? read_format_3(packet)
                                        : read_format_4(packet, path);
  return checkpoint.run_id == run_id ? std::optional(std::move(checkpoint)) : std::nullopt;
}

} // namespace shoal
