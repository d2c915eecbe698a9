// Keys of arrays that can be written out, but cannot have been meant. Checks throw InputError.
#pragma once

#include "host/model/keys.hpp"
#include "host/model/symbols.hpp"

namespace shoal {

/// A key for one parameter may lengthen a range, but not a list, and must not leave a hole. Nothing
/// would read it, where it was meant to override another. `given` are the keys as they stand.
void check_overrides(const std::vector<Definition>& given, KeyReader keys, ModelSource& source);

/// A name is one value or an array, and all the members of an array have as many indices.
void check_arrays(const ModelSource& source);

/// A file with more rows or columns than the model reads may have labels that pass for values.
void warn_of_unread_values(ModelSource& source, const Symbols& symbols);

} // namespace shoal
