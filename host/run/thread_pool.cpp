#include "host/run/thread_pool.hpp"

#include <utility>

namespace shoal {

ThreadPool::~ThreadPool() {
  {
    const std::scoped_lock lock(mutex_);
    is_dismissed_ = true;
    run_.abandoned = true;
  }
  assigned_.notify_all();
  for (std::thread& thread : threads_) {
    thread.join();
  }
}

void ThreadPool::assign(const Pass& pass, Part part) {
  const std::scoped_lock lock(mutex_);
  if (open_jobs_ >= std::ssize(threads_) && std::ssize(threads_) < device_.workers()) {
    threads_.emplace_back(&ThreadPool::work, this, static_cast<int>(threads_.size()));
  }
  ++open_jobs_;
  jobs_.emplace_back(&pass, std::move(part));
  assigned_.notify_one();
}

std::deque<PartReport> ThreadPool::collect(std::chrono::microseconds patience) {
  std::unique_lock lock(mutex_);
  posted_.wait_for(lock, patience, [&] { return !reports_.empty(); });
  return std::exchange(reports_, {});
}

std::exception_ptr ThreadPool::failure() {
  const std::scoped_lock lock(mutex_);
  return failure_;
}

void ThreadPool::post(PartReport report) {
  report.remark = run_.remark.text();
  const std::scoped_lock lock(mutex_);
  open_jobs_ -= report.is_last ? 1 : 0;
  reports_.push_back(std::move(report));
  posted_.notify_one();
}

/// Computes a part in pieces of at most `fitting`, which halves whenever the device runs out.
/// False if the thread has retired.
bool ThreadPool::compute(Batch& batch, const Pass& pass, Part part, std::int64_t& fitting) {
  const std::int64_t end = part.span.end();
  for (std::int64_t first = part.span.first; first < end;) {
    const Span piece = pass.work.first_tile({first, end - first}, fitting);
    batch.begin(piece.count == part.span.count ? std::exchange(part, {}) : Part{piece});
    try {
      Partial result = pass.compute(batch, piece);
      first = piece.end();
      post({{piece, true, std::move(result), {}, batch.effort(), batch.stiff_count()},
            first == end});
    } catch (const OutOfDeviceMemory&) {
      fitting = (piece.count + 1) / 2;
      if (pass.work.first_tile(piece, fitting).count < piece.count) {
        continue;
      }
      if (!retire(pass, {{first, end - first}})) {
        throw;
      }
      return false;
    }
  }
  return true;
}

/// Another thread may hold the memory that this one lacks, and can then do its work. False if none
/// is left.
bool ThreadPool::retire(const Pass& pass, Part rest) {
  const std::scoped_lock lock(mutex_);
  if (retired_ + 1 == std::ssize(threads_)) {
    return false;
  }
  ++retired_;
  jobs_.emplace_front(&pass, std::move(rest));
  assigned_.notify_one();
  return true;
}

void ThreadPool::work(int index) {
  std::optional<Batch> batch;
  std::int64_t fitting = INT64_MAX / 2;
  for (;;) {
    std::unique_lock lock(mutex_);
    assigned_.wait(lock, [&] { return is_dismissed_ || !jobs_.empty(); });
    if (is_dismissed_) {
      return;
    }
    auto [pass, part] = std::move(jobs_.front());
    jobs_.pop_front();
    lock.unlock();
    try {
      if (run_.is_stopping()) {
        throw Interrupted();
      }
      if (!batch) {
        batch.emplace(run_, device_, index, [this](Part saved) { post({std::move(saved)}); });
      }
      if (!compute(*batch, *pass, std::move(part), fitting)) {
        return;
      }
    } catch (const Interrupted&) {
      post({{}, true});
    } catch (...) {
      lock.lock();
      failure_ = failure_ ? failure_ : std::current_exception();
      run_.abandoned = true;
      lock.unlock();
      post({{}, true});
    }
  }
}

} // namespace shoal
