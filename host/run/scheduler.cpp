#include "host/run/scheduler.hpp"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>

namespace shoal {
namespace {

/// How far each worker may run ahead of the oldest unfinished tile. It bounds the memory.
constexpr int tiles_ahead = 4;

std::int64_t divide_up(std::int64_t a, std::int64_t b) {
  return (a + b - 1) / b;
}

void append(Harvest& whole, Harvest part) {
  whole.merge(part);
  for (const auto& [name, values] : part) {
    whole[name].insert(whole[name].end(), values.begin(), values.end());
  }
}

class Scheduler {
public:
  Scheduler(RunState& run, const Workload& work, const Tiling& tiling, const TileWork& job)
      : run_(run), work_(work), tiling_(tiling), job_(job), working_(tiling.workers) {}

  void run(ProgressBar& progress) {
    {
      std::vector<std::jthread> threads;
      guarded([&] {
        for (int index = 0; index < tiling_.workers; ++index) {
          threads.emplace_back([this, index] { work(index); });
        }
        collect(progress);
      });
    }
    for (auto& [index, harvest] : finished_) {
      job_.commit(span_of(index), harvest);
    }
    if (failure_) {
      std::rethrow_exception(failure_);
    }
  }

private:
  [[nodiscard]] Span span_of(std::int64_t index) const {
    const std::int64_t first = index * tiling_.size;
    return {first, std::min(tiling_.size, work_.units - first)};
  }

  /// Keeps the first failure, and stops the other threads.
  template <class Action>
  void guarded(Action action) {
    try {
      action();
    } catch (...) {
      const std::scoped_lock lock(mutex_);
      failure_ = failure_ ? failure_ : std::current_exception();
      run_.abandoned = true;
      changed_.notify_all();
    }
  }

  std::optional<std::int64_t> take_tile() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] {
      return failure_ || next_ == tiling_.tiles ||
             next_ < committed_ + std::int64_t{tiles_ahead} * tiling_.workers;
    });
    return failure_ || next_ == tiling_.tiles ? std::nullopt : std::optional(next_++);
  }

  /// Computes a tile in parts of at most `fitting`, which halves whenever the device runs out.
  Harvest compute(Batch& batch, Span tile, std::int64_t& fitting) const {
    Harvest whole;
    for (Span part{tile.first, 0}; part.first < tile.end();) {
      part.count = std::min(fitting, tile.end() - part.first);
      try {
        append(whole, job_.compute(batch, part));
        part.first = part.end();
      } catch (const OutOfDeviceMemory&) {
        if (part.count == 1) {
          throw;
        }
        fitting = divide_up(part.count, 2);
      }
    }
    return whole;
  }

  void work(int worker_index) {
    guarded([&] {
      Batch batch(run_, worker_index);
      std::int64_t fitting = tiling_.size;
      while (const auto index = take_tile()) {
        Harvest harvest = compute(batch, span_of(*index), fitting);
        const std::scoped_lock lock(mutex_);
        finished_.emplace(*index, std::move(harvest));
        changed_.notify_all();
      }
    });
    const std::scoped_lock lock(mutex_);
    --working_;
    changed_.notify_all();
  }

  void collect(ProgressBar& progress) {
    std::unique_lock lock(mutex_);
    while (working_ > 0) {
      changed_.wait_for(lock, std::chrono::milliseconds(100),
                        [&] { return working_ == 0 || finished_.contains(committed_); });
      auto ready = finished_.extract(committed_);
      lock.unlock();
      if (ready) {
        job_.commit(span_of(ready.key()), ready.mapped());
      }
      progress.update(static_cast<double>(run_.covered), static_cast<double>(run_.steps));
      lock.lock();
      if (ready) {
        ++committed_;
        changed_.notify_all();
      }
    }
  }

  RunState& run_;
  const Workload& work_;
  const Tiling& tiling_;
  const TileWork& job_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<std::int64_t, Harvest> finished_;
  std::int64_t next_ = 0;
  std::int64_t committed_ = 0;
  int working_;
  std::exception_ptr failure_;
};

} // namespace

Tiling plan_tiles(const Workload& work, const Device& device, std::int64_t forced_size) {
  const std::int64_t rows = work.rows + std::ssize(device.coefficients().nodes);
  const TileAdvice advice = device.advise(rows);
  const std::int64_t paths = work.units * work.paths_per_unit;
  // Many tiles per worker, so that all finish together, unless that would leave a device idle.
  const std::int64_t share = divide_up(paths, device.workers());
  const std::int64_t wanted =
      std::max(divide_up(share, 64), std::min(share, std::max(advice.least, work.least_paths)));
  const std::int64_t lanes =
      std::min(divide_up(wanted, advice.granule) * advice.granule, advice.most);
  Tiling tiling;
  tiling.size = forced_size > 0
                    ? forced_size / work.paths_per_unit
                    : std::min(lanes / work.paths_per_unit, advice.most_results / work.results);
  tiling.size = std::clamp<std::int64_t>(tiling.size, 1, work.units);
  tiling.tiles = divide_up(work.units, tiling.size);
  tiling.workers = static_cast<int>(std::min<std::int64_t>(device.workers(), tiling.tiles));
  const auto waiting = std::min(tiling.tiles, std::int64_t{tiles_ahead} * tiling.workers);
  tiling.bytes =
      8.0 * static_cast<double>(tiling.size) *
      static_cast<double>(tiling.workers * rows * work.paths_per_unit + waiting * work.results);
  return tiling;
}

void run_tiles(RunState& run, const Workload& work, const Tiling& tiling, const TileWork& job,
               ProgressBar& progress) {
  Scheduler(run, work, tiling, job).run(progress);
}

} // namespace shoal
