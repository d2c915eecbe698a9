// Built twice: by nvcc for GPUs, and on Thrust's host back end for the tests' stand-in driver.
#include "host/device/cuda/across.hpp"

#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>
#include <thrust/scan.h>

#include <new>

#if defined(__CUDACC__)
#define SHOAL_ANYWHERE __host__ __device__
#else
#include <cuda.h>
#define SHOAL_ANYWHERE
#endif

namespace {

/// Whether the column before this one goes on.
struct FollowsOneThatGoesOn {
  const double* status;
  std::uint64_t statuses;

  SHOAL_ANYWHERE std::int64_t operator()(std::int64_t column) const {
    return column > 0 && status[column - 1] >= 0
               ? static_cast<std::int64_t>(statuses >> static_cast<int>(status[column - 1]) & 1)
               : 0;
  }
};

template <class Policy>
void scan(Policy policy, const ShoalRanking& ranking) {
  const auto flags =
      thrust::make_transform_iterator(thrust::counting_iterator<std::int64_t>(0),
                                      FollowsOneThatGoesOn{ranking.status, ranking.statuses});
  thrust::inclusive_scan(policy, flags, flags + ranking.count + 1, ranking.ranks);
}

#if defined(__CUDACC__)
/// Thrust's own allocator calls cudaMalloc, and a cudaFree that waits for the whole GPU.
struct Arena {
  using value_type = char;

  char* next;
  char* end;

  char* allocate(std::ptrdiff_t bytes) {
    char* first = next;
    next += (bytes + 255) / 256 * 256;
    if (next > end) {
      throw std::bad_alloc();
    }
    return first;
  }
  void deallocate(char* /*first*/, std::size_t /*bytes*/) {}
};

bool enqueue(const ShoalRanking& ranking) {
  Arena arena{static_cast<char*>(ranking.room),
              static_cast<char*>(ranking.room) + ranking.room_bytes};
  scan(thrust::cuda::par_nosync(arena).on(static_cast<cudaStream_t>(ranking.stream)), ranking);
  return true;
}
#else
bool enqueue(const ShoalRanking& ranking) {
  const auto in_its_turn = [](void* copy) {
    scan(thrust::device, *static_cast<ShoalRanking*>(copy));
    delete static_cast<ShoalRanking*>(copy);
  };
  return cuLaunchHostFunc(static_cast<CUstream>(ranking.stream), in_its_turn,
                          new ShoalRanking(ranking)) == CUDA_SUCCESS;
}
#endif

} // namespace

bool shoal_rank_columns(const ShoalRanking* ranking) {
  try {
    return enqueue(*ranking);
  } catch (...) {
    return false;
  }
}
