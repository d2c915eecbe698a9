// A result's axes and their values, as users name them.
#pragma once

#include "host/base/error.hpp"
#include "host/io/result_file.hpp"

#include <optional>

namespace shoal {

/// An index on each of some axes.
using Indices = std::map<std::string, std::int64_t>;

/// The axis or the factor that holds the values of one of the model's names, or null.
const DatasetInfo* dataset_that_sets(const ResultFile& result, const std::string& name);

/// The axis of this name, or that along which this parameter varies. "t" is the time.
std::optional<std::string> find_axis(const ResultFile& result, const std::string& name);
/// The same, but it throws InputError with the list of axes.
std::string axis_named(const ResultFile& result, const Located& name);

/// That of a name, or of the value nearest to a number.
std::int64_t index_on_axis(const ResultFile& result, const std::string& axis, const Located& value);
/// The same, but it throws InputError for a number that lies well beyond the axis.
std::int64_t index_within_axis(const ResultFile& result, const std::string& axis,
                               const Located& value);

/// All indices below `size`, or `most` evenly spread ones with the first and the last.
std::vector<std::int64_t> spread_indices(std::int64_t size, std::int64_t most);

/// What a picture calls an axis or a factor.
std::string axis_label(const DatasetInfo& info);

} // namespace shoal
