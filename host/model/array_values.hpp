// The values of an array that a list or a file gives one by one.
#pragma once

#include "host/model/keys.hpp"
#include "host/model/source.hpp"

namespace shoal {

/// Whether a value is a list, such as "[1, 2]" or "[[1, 2], [3, 4]]", or the name of a file.
bool is_listed(const std::string& value);

/// A key without brackets gets members that count from 1. Returns a value for each of the key's
/// members. Throws InputError if the shapes differ.
std::vector<Located> listed_values(const Located& value, Key& key, ModelSource& source);

} // namespace shoal
