// Work across the trajectories of a tile that is on a GPU. It is written with Thrust, which needs
// the CUDA runtime, so it lives in a library of its own that is opened when first used.
#pragma once

#include <cstddef>
#include <cstdint>

extern "C" {
struct ShoalRanking {
  const double* status;
  std::int64_t count;
  std::uint64_t statuses;
  std::int64_t* ranks;
  void* room; ///< For Thrust's temporaries.
  std::size_t room_bytes;
  void* stream;
};

/// Puts what kernel::RankColumns does on the stream. It neither allocates nor waits. False after a
/// failure.
bool shoal_rank_columns(const ShoalRanking* ranking);
}
