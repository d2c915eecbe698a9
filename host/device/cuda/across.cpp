// Built twice: by nvcc for GPUs, and on Thrust's host back end for the tests' stand-in driver.
#include "host/device/cuda/across.hpp"

#include <thrust/copy.h>
#include <thrust/count.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#if defined(__CUDACC__)
#define SHOAL_ANYWHERE __host__ __device__
#else
#define SHOAL_ANYWHERE
#endif

namespace {

struct IsRunning {
  bool wanted;
  SHOAL_ANYWHERE bool operator()(double status) const { return (status == 0) == wanted; }
};

struct SwapColumns {
  ShoalTile tile;
  const std::int64_t* holes;
  const std::int64_t* strays;

  SHOAL_ANYWHERE void operator()(std::int64_t pair) const {
    for (double* row = tile.values; row < tile.values + tile.rows * tile.stride;
         row += tile.stride) {
      const double held = row[holes[pair]];
      row[holes[pair]] = row[strays[pair]];
      row[strays[pair]] = held;
    }
  }
};

auto policy_for([[maybe_unused]] const ShoalTile& tile) {
#if defined(__CUDACC__)
  return thrust::cuda::par.on(static_cast<cudaStream_t>(tile.stream));
#else
  return thrust::device;
#endif
}

} // namespace

// Only misplaced columns move: finished ones in front trade places with running ones behind.
std::int64_t shoal_compact(const ShoalTile* tile, std::int64_t count) {
  std::int64_t failure = -1;
  try {
    const auto policy = policy_for(*tile);
    const double* status = tile->values;
    const thrust::counting_iterator<std::int64_t> column(0);
    auto* holes = reinterpret_cast<std::int64_t*>(tile->scratch);
    std::int64_t* strays = holes + tile->stride;
    const std::int64_t running = thrust::count_if(policy, status, status + count, IsRunning{true});
    const std::int64_t pairs =
        thrust::copy_if(policy, column, column + running, status, holes, IsRunning{false}) - holes;
    thrust::copy_if(policy, column + running, column + count, status + running, strays,
                    IsRunning{true});
    failure = -2;
    thrust::for_each_n(policy, column, pairs, SwapColumns{*tile, holes, strays});
    return running;
  } catch (...) {
    return failure;
  }
}
