// Writes the values of a result in place. HDF5 is not safe against a crash while it changes a
// file's structure, so that is laid out once, and from then on only the datasets' bytes change.
#pragma once

#include "host/base/buffer.hpp"
#include "host/base/bulk_file.hpp"
#include "host/io/sink.hpp"

#include <chrono>

namespace shoal {

/// Neighbouring values are gathered into few writes. The status never reaches the file before the
/// values that it speaks of.
class FileSink : public Sink {
public:
  /// Opens a file from create_result().
  FileSink(const std::filesystem::path& path, const Layout& layout);

  /// Gives a new file's large datasets their fill values, or only their room on the disk if the
  /// layout `fills_late`.
  void fill_new();
  /// In such a file, which this process has made, fills for a moment more of what lies beyond all
  /// that was written.
  void fill_some();

  /// Hands all values to the system. The destructor does not.
  void flush();
  /// Returns once all that was written is on the disk.
  void sync();

private:
  /// A dataset's bytes. Those from `first` to `end` wait in the buffer, within a page as in the
  /// file.
  struct Stream {
    std::int64_t offset = 0;
    std::int64_t size = 0;
    Buffer buffer{};
    std::int64_t first = 0;
    std::int64_t end = 0;
    std::map<std::int64_t, std::vector<std::byte>> pieces{}; ///< Others that wait, by their offset.
    std::int64_t written_up_to = 0;
    std::int64_t filled_from = 0;

    [[nodiscard]] std::byte* at(std::int64_t position) const;
    [[nodiscard]] bool overlaps(std::int64_t from, std::int64_t to) const;
  };

  void put(int dataset, std::int64_t first, std::span<const double> values) override;
  [[nodiscard]] std::vector<double> get(int dataset, Span values) override;
  void append(int dataset, std::int64_t position, std::span<const double> values);
  void add_piece(int dataset, std::int64_t position, std::span<const double> values);
  void drain(Stream& stream, std::int64_t end);
  /// Fills a dataset from its end down to this position, or until the deadline.
  void fill(int dataset, std::int64_t down_to, std::chrono::steady_clock::time_point deadline);

  BulkFile file_;
  std::vector<Stream> streams_;
  std::int64_t piece_bytes_ = 0;
  std::chrono::steady_clock::time_point next_flush_;
};

} // namespace shoal
