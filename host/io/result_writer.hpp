// Writes the values of a result in place. HDF5 is not safe against a crash while it changes a
// file's structure, so that is laid out once, and from then on only the datasets' bytes change.
#pragma once

#include "host/base/files.hpp"
#include "host/io/layout.hpp"

#include <map>
#include <span>

namespace shoal {

class ResultWriter {
public:
  /// Opens a file from create_result().
  ResultWriter(const std::filesystem::path& path, const Layout& layout);

  /// Writes the values of whole cells, from `first_cell` on.
  void write_cells(const std::string& dataset, std::int64_t first_cell,
                   std::span<const double> values);
  /// The same for several datasets. The status goes last, so that no cell is marked too soon.
  void write_cells(std::int64_t first_cell,
                   const std::map<std::string, std::vector<double>>& datasets);
  /// The same for cells anywhere in the grid.
  void write_scattered(std::span<const std::int64_t> cells,
                       const std::map<std::string, std::vector<double>>& datasets);
  /// Writes values from a position in row-major order on.
  void write(const std::string& dataset, std::int64_t first, std::span<const double> values);
  [[nodiscard]] std::vector<double> read_cells(const std::string& dataset, std::int64_t first_cell,
                                               std::int64_t cells) const;
  /// Returns once all that was written is on the disk.
  void sync() const;

private:
  struct Storage {
    std::int64_t offset;
    Dataset::Type type;
    std::int64_t per_cell;
    std::int64_t size;
  };

  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  Descriptor file_;
  std::map<std::string, Storage> datasets_;
};

} // namespace shoal
