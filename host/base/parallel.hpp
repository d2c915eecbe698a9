#pragma once

#include "host/base/span.hpp"

#include <future>
#include <vector>

namespace shoal {

/// What `compute(span)` gives for consecutive spans of 0 to `total`, each on a thread of its own.
template <class Compute>
auto in_parallel(std::int64_t total, int threads, Compute compute) {
  using Result = std::invoke_result_t<Compute, Span>;
  std::vector<std::future<Result>> pending;
  for_each_block(total, (total + threads - 1) / threads, [&](Span span) {
    pending.push_back(
        std::async(pending.empty() ? std::launch::deferred : std::launch::async, compute, span));
  });
  std::vector<Result> results;
  results.reserve(pending.size());
  for (std::future<Result>& one : pending) {
    results.push_back(one.get());
  }
  return results;
}

} // namespace shoal
