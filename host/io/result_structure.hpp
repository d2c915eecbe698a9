// The structure of a result file: its attributes, axes and empty datasets.
#pragma once

#include "host/io/layout.hpp"

#include <filesystem>
#include <map>

namespace shoal {

/// Creates the file at its full size, with every dataset at its fill value.
void create_result(const std::filesystem::path& path, const Layout& layout,
                   const Attributes& attributes);

/// Adds the layout's late axes and datasets. A crash can damage the file, so use a copy.
void add_late_datasets(const std::filesystem::path& path, const Layout& layout);

/// Overwrites attributes that the file has as real numbers already, which changes no structure.
void update_numbers(const std::filesystem::path& path,
                    const std::map<std::string, double>& numbers);

} // namespace shoal
