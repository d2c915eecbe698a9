#include "host/run/crew.hpp"

#include <utility>

namespace shoal {

Crew::~Crew() {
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

void Crew::assign(const Pass& pass, Part part) {
  const std::scoped_lock lock(mutex_);
  if (open_jobs_ >= std::ssize(threads_) && std::ssize(threads_) < run_.device.workers()) {
    threads_.emplace_back(&Crew::work, this, static_cast<int>(threads_.size()));
  }
  ++open_jobs_;
  jobs_.emplace_back(&pass, std::move(part));
  assigned_.notify_one();
}

std::deque<Bulletin> Crew::collect(std::chrono::microseconds patience) {
  std::unique_lock lock(mutex_);
  posted_.wait_for(lock, patience, [&] { return !bulletins_.empty(); });
  return std::exchange(bulletins_, {});
}

std::exception_ptr Crew::failure() {
  const std::scoped_lock lock(mutex_);
  return failure_;
}

void Crew::post(Bulletin bulletin) {
  const std::scoped_lock lock(mutex_);
  open_jobs_ -= bulletin.is_last ? 1 : 0;
  bulletins_.push_back(std::move(bulletin));
  posted_.notify_one();
}

/// Computes a part in pieces of at most `fitting`, which halves whenever the device runs out.
void Crew::compute(Batch& batch, const Pass& pass, Part part, std::int64_t& fitting) {
  const std::int64_t end = part.span.end();
  for (std::int64_t first = part.span.first; first < end;) {
    const Span piece{first, std::min(fitting, end - first)};
    batch.begin(piece.count == part.span.count ? std::exchange(part, {}) : Part{piece});
    try {
      Harvest harvest = pass.compute(batch, piece);
      first = piece.end();
      post({{piece, true, std::move(harvest), {}, batch.effort()}, first == end});
    } catch (const OutOfDeviceMemory&) {
      if (piece.count == 1) {
        throw;
      }
      fitting = (piece.count + 1) / 2;
    }
  }
}

void Crew::work(int index) {
  std::optional<Batch> batch;
  std::int64_t fitting = INT64_MAX;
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
        batch.emplace(run_, index, [this](Part saved) { post({std::move(saved)}); });
      }
      compute(*batch, *pass, std::move(part), fitting);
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
