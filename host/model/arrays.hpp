// Writes out a model's arrays, member by member.
#pragma once

#include "host/model/source.hpp"

namespace shoal {

/// Afterwards each key is a plain name or one member, no expression holds a key's index, and the
/// files have been read. A second call changes nothing.
void write_out(ModelSource& source);

/// The members that a change such as r=1, r=[1,2] or r[i=1..2]=0.1*i is for, each with its value.
/// The source must be written out. A change that names no array comes back as it is.
std::vector<Definition> members_changed(ModelSource& source, const Definition& change);

} // namespace shoal
