// Large arrays that pass from thread to thread without being copied.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

namespace shoal {

/// Doubles that start without a value, and are aligned for vectors. Copies share them.
class Buffer {
public:
  using value_type = double;

  Buffer() = default;
  explicit Buffer(std::int64_t size);

  /// The values are lost.
  void resize(std::size_t size) { *this = Buffer(static_cast<std::int64_t>(size)); }

  [[nodiscard]] Buffer first(std::size_t size) const {
    Buffer part = *this;
    part.size_ = size;
    return part;
  }

  [[nodiscard]] double* data() const { return values_.get(); }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] double* begin() const { return data(); }
  [[nodiscard]] double* end() const { return data() + size_; }

private:
  friend class BufferPool;

  std::shared_ptr<double> values_;
  std::size_t size_ = 0;
};

/// Hands memory out again once its last holder is gone. Fresh pages can cost more than filling
/// them.
class BufferPool {
public:
  BufferPool();

  /// The buffer may outlive the pool, and end on any thread.
  Buffer take(std::int64_t size);

private:
  struct Shelf;
  std::shared_ptr<Shelf> shelf_;
};

} // namespace shoal
