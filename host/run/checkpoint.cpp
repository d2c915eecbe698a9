// A checkpoint file is the line "shoal checkpoint FORMAT", a packet, and the XXH3 hash of both.
#include "host/run/checkpoint.hpp"

#include "host/base/embedded.hpp"
#include "host/base/error.hpp"
#include "host/base/files.hpp"

#include <fmt/core.h>
#include <xxhash.h>

#include <charconv>

namespace shoal {
namespace {

constexpr std::string_view signature = "shoal checkpoint ";
/// Any change to Checkpoint::fields(), or to an analysis's totals, makes a new format.
constexpr int checkpoint_format = 3;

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
    packet(first, part.span.first, part.span.count, part.finished, arrays, part.snapshot,
           part.effort);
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
  std::string writer;
  packet(checkpoint, writer);
  if (writer == source_id()) {
    packet(checkpoint.parts);
  }
  return checkpoint;
}

} // namespace

void save_checkpoint(const Checkpoint& checkpoint, const std::filesystem::path& path) {
  Packer packet{fmt::format("{}{}\n", signature, checkpoint_format)};
  packet(checkpoint, source_id(), checkpoint.parts);
  packet.bytes += seal(packet.bytes);
  PendingFile file(path, PendingFile::under_lock);
  write_bytes(file.path(), packet.bytes);
  file.commit();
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
  Checkpoint checkpoint =
      format == 2 ? read_format_2(packet, run_id, migrate) : read_format_3(packet);
  return checkpoint.run_id == run_id ? std::optional(std::move(checkpoint)) : std::nullopt;
}

} // namespace shoal
