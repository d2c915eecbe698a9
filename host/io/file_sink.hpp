// Writes the values of a result in place. HDF5 is not safe against a crash while it changes a
// file's structure, so that is laid out once, and from then on only the datasets' bytes change.
#pragma once

#include "host/base/files.hpp"
#include "host/io/sink.hpp"

namespace shoal {

class FileSink : public Sink {
public:
  /// Opens a file from create_result().
  FileSink(const std::filesystem::path& path, const Layout& layout);

  /// Returns once all that was written is on the disk.
  void sync() const;

private:
  void put(int dataset, std::int64_t first, std::span<const double> values) override;
  [[nodiscard]] std::vector<double> get(int dataset, Span values) const override;
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  Descriptor file_;
  std::vector<std::int64_t> offsets_; ///< Of each dataset's bytes.
};

} // namespace shoal
