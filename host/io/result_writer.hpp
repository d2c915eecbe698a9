#pragma once

#include "host/io/layout.hpp"

#include <filesystem>
#include <memory>
#include <span>

namespace shoal {

class ResultWriter {
public:
  /// Creates the file with every dataset at its fill value.
  ResultWriter(const std::filesystem::path& path, const Layout& layout);
  ~ResultWriter();

  void set_attribute(const std::string& name, const Attribute& value);
  /// Writes the values of whole cells, from `first_cell` on.
  void write_cells(const std::string& dataset, std::int64_t first_cell,
                   std::span<const double> values);
  /// Writes values from a position in row-major order on.
  void write(const std::string& dataset, std::int64_t first, std::span<const double> values);
  /// Closes the file. Unlike the destructor, this reports a failure.
  void close();

private:
  struct File;
  std::unique_ptr<File> file_;
};

} // namespace shoal
