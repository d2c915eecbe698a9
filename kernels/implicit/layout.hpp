// What a model has to offer a linearly implicit method.
#pragma once

#include "kernels/portability.hpp"

namespace shoal::kernel {

/// A model's `each<List>(visit)` calls `visit(a, b, c)` for every item of one of these lists. A
/// sparse matrix is an array of slots, of which the first are its diagonal.
enum class Sparse {
  entries,      ///< (slot, row, column) of the Jacobian off its diagonal, from the first row,
  from_last,    ///< and from the last.
  elimination,  ///< (target, left, right), which are slots. See Factors::factorize().
  substitution, ///< (slot, row, column), forwards and then backwards.
  count
};

} // namespace shoal::kernel
