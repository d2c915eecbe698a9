// Writes a long function as loops, so that the time to compile it hardly grows with the model.
//
// The statements are cut into blocks: a value that is kept in an array, with all that only it
// needs. Blocks that differ only in what they read, and do not wait on each other, make one loop.
// Each value is still computed by the same operations, so its bits do not change.
#pragma once

#include "host/codegen/statements.hpp"

namespace shoal {

std::string in_loops(const Body& body);

} // namespace shoal
