// The threads of one process. They take parts of a pass and report on them.
#pragma once

#include "host/run/pass.hpp"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

namespace shoal {

/// News of one part: a snapshot, a finished piece, or nothing but the end of the work on it.
struct PartReport {
  Part part{};
  bool is_last = false;
  std::string remark{}; ///< That of its process, so far.

  template <class P>
  void fields(P& p) {
    p(part, is_last, remark);
  }
};

class ThreadPool {
public:
  ThreadPool(RunState& run, const Device& device) : run_(run), device_(device) {}
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  /// The pass must last until the part's last report.
  void assign(const Pass& pass, Part part);
  /// Waits that long at the most for news.
  std::deque<PartReport> collect(std::chrono::microseconds patience);
  /// The first failure of any thread, which also sets RunState::abandoned.
  std::exception_ptr failure();

private:
  void work(int index);
  bool retire(const Pass& pass, Part rest);
  bool compute(Batch& batch, const Pass& pass, Part part, std::int64_t& fitting);
  void post(PartReport report);

  RunState& run_;
  const Device& device_;
  std::mutex mutex_;
  std::condition_variable assigned_;
  std::condition_variable posted_;
  std::deque<std::pair<const Pass*, Part>> jobs_;
  std::deque<PartReport> reports_;
  int open_jobs_ = 0;
  int retired_ = 0;
  bool is_dismissed_ = false;
  std::exception_ptr failure_;
  std::vector<std::thread> threads_;
};

} // namespace shoal
