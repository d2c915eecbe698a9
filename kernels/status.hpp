// How a trajectory has ended.
#pragma once

#include "kernels/portability.hpp"

namespace shoal::kernel {

/// The values of the `status` dataset, in its order.
inline constexpr int ok = 0;
inline constexpr int diverged = 1;
inline constexpr int not_a_number_status = 2;
inline constexpr int not_computed = 3;
inline constexpr int stiff = 4;
inline constexpr int piled_up = 5;
inline constexpr int negative_rate = 6;
inline constexpr int not_whole = 7;
/// These never reach a file. An adaptive trajectory has `arrived` at the launch's `until`, and one
/// that met its observer's k-th goal has `first_outcome` plus k.
inline constexpr int arrived = 8;
inline constexpr int first_outcome = 9;

SHOAL_SHARED bool is_failure(int status) {
  return status != ok && status < arrived;
}

} // namespace shoal::kernel
