#include "host/base/buffer.hpp"

#include <sys/mman.h>

#include <cstdlib>
#include <mutex>
#include <new>
#include <vector>

namespace shoal {

Buffer::Buffer(std::int64_t size) : size_(size) {
  // A vector touches a page for each row of a tile, so a large one asks for huge pages.
  constexpr std::size_t huge_page = 2 << 20;
  const std::size_t bytes = size_ * sizeof(double);
  const std::size_t alignment = bytes >= huge_page / 2 ? huge_page : 4096;
  const std::size_t taken = (bytes / alignment + 1) * alignment;
  values_.reset(static_cast<double*>(std::aligned_alloc(alignment, taken)), std::free);
  if (!values_) {
    throw std::bad_alloc();
  }
  if (alignment == huge_page) {
    madvise(values_.get(), taken, MADV_HUGEPAGE);
  }
}

struct BufferPool::Shelf {
  static constexpr std::size_t room = 4;

  std::mutex mutex;
  std::vector<Buffer> buffers;
};

BufferPool::BufferPool() : shelf_(std::make_shared<Shelf>()) {
  shelf_->buffers.reserve(Shelf::room);
}

Buffer BufferPool::take(std::int64_t size) {
  Buffer whole;
  {
    const std::scoped_lock lock(shelf_->mutex);
    for (; !shelf_->buffers.empty() && std::ssize(whole) < size; shelf_->buffers.pop_back()) {
      whole = shelf_->buffers.back();
    }
  }
  whole = std::ssize(whole) < size ? Buffer(size) : whole;
  Buffer lent;
  lent.size_ = size;
  lent.values_.reset(whole.data(), [whole, shelf = shelf_](double* /*values*/) {
    const std::scoped_lock lock(shelf->mutex);
    if (shelf->buffers.size() < Shelf::room) {
      shelf->buffers.push_back(whole);
    }
  });
  return lent;
}

} // namespace shoal
