// A stream of work on a GPU, and copies to and from it.
#pragma once

#include "host/device/cuda/driver.hpp"

namespace shoal::cuda {

/// Copies go through pinned memory, since only those run beside another stream's kernels. Make and
/// use it on one thread.
class Stream {
public:
  explicit Stream(const Context& context);

  [[nodiscard]] CUstream handle() const { return stream_.get(); }

  /// The thread sleeps meanwhile. By default the driver would spin, and keep a core from its work.
  void wait(const char* doing);
  /// The bytes may change as soon as this returns.
  void upload(std::span<const std::byte> from, const void* to);
  /// Waits for the bytes.
  void download(const void* from, std::span<std::byte> to, const char* doing);

private:
  static constexpr std::size_t half = 4 << 20; ///< Of the pinned memory, in bytes.

  const Driver& driver_;
  std::shared_ptr<void> pinned_; // First, so that it outlives the copies on the stream.
  std::shared_ptr<CUevent_st> event_;
  std::shared_ptr<CUstream_st> stream_;
  std::size_t uploading_ = 0; ///< The pinned bytes that the GPU may still read.
};

} // namespace shoal::cuda
