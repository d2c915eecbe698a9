#include "host/run/ledger.hpp"

#include "host/base/files.hpp"
#include "host/run/packet.hpp"

#include <xxhash.h>

namespace shoal {
namespace {

constexpr std::string_view signature = "shoal checkpoint 2\n";

std::string seal(std::string_view bytes) {
  return pack(std::uint64_t{XXH3_64bits(bytes.data(), bytes.size())});
}

} // namespace

void save_checkpoint(const Ledger& ledger, const std::filesystem::path& path) {
  std::string bytes = std::string(signature) + pack(ledger);
  bytes += seal(bytes);
  PendingFile file(path, PendingFile::under_lock);
  write_bytes(file.path(), bytes);
  file.commit();
}

std::optional<Ledger> load_checkpoint(const std::filesystem::path& path,
                                      const std::string& run_id) {
  const std::string bytes = read_bytes(path).value_or("");
  const std::string_view body = std::string_view(bytes).substr(0, bytes.size() - seal("").size());
  if (!body.starts_with(signature) || !bytes.ends_with(seal(body))) {
    return std::nullopt;
  }
  auto ledger = unpack<Ledger>(body.substr(signature.size()));
  return ledger.run_id == run_id ? std::optional(std::move(ledger)) : std::nullopt;
}

} // namespace shoal
