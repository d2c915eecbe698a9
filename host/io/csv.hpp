#pragma once

#include "host/io/result_file.hpp"

#include <iosfwd>

namespace shoal {

/// One line per value: its place on each axis, then the value. Categories appear by name.
void write_csv(const ResultFile& result, const std::string& dataset, std::ostream& out);

/// Text as a field that a spreadsheet will neither split nor run as a formula.
std::string csv_text(const std::string& text);

} // namespace shoal
