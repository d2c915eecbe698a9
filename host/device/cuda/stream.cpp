#include "host/device/cuda/stream.hpp"

#include <cstring>

namespace shoal::cuda {

Stream::Stream(const Context& context) : driver_(context.driver) {
  const char* const doing = "creating a stream";
  context.enter();
  void* pinned = nullptr;
  driver_.check(driver_.allocate_pinned(&pinned, 2 * half, 0), doing);
  pinned_ = context.own(pinned, driver_.release_pinned);
  CUevent event = nullptr;
  driver_.check(driver_.create_event(&event, CU_EVENT_BLOCKING_SYNC | CU_EVENT_DISABLE_TIMING),
                doing);
  event_ = context.own(event, driver_.destroy_event);
  CUstream stream = nullptr;
  driver_.check(driver_.create_stream(&stream, CU_STREAM_NON_BLOCKING), doing);
  stream_ = context.own(stream, driver_.destroy_stream);
}

void Stream::wait(const char* doing) {
  driver_.check(driver_.record_event(event_.get(), handle()), doing);
  driver_.check(driver_.wait_for_event(event_.get()), doing);
  uploading_ = 0;
}

void Stream::upload(std::span<const std::byte> from, const void* to) {
  const char* const doing = "receiving data";
  for (std::size_t done = 0; done < from.size();) {
    if (uploading_ == 2 * half) {
      wait(doing);
    }
    const std::size_t bytes = std::min(from.size() - done, 2 * half - uploading_);
    std::byte* staged = static_cast<std::byte*>(pinned_.get()) + uploading_;
    std::memcpy(staged, &from[done], bytes);
    driver_.check(driver_.upload(reinterpret_cast<CUdeviceptr>(to) + done, staged, bytes, handle()),
                  doing);
    uploading_ += bytes;
    done += bytes;
  }
}

// One half of the pinned memory fills while the other is emptied.
void Stream::download(const void* from, std::span<std::byte> to, const char* doing) {
  const auto staged = [&](std::size_t first) {
    return static_cast<std::byte*>(pinned_.get()) + first % (2 * half);
  };
  const auto ask_for = [&](std::size_t first) {
    if (first < to.size()) {
      driver_.check(driver_.download(staged(first), reinterpret_cast<CUdeviceptr>(from) + first,
                                     std::min(half, to.size() - first), handle()),
                    doing);
    }
  };
  ask_for(0);
  for (std::size_t first = 0; first < to.size(); first += half) {
    wait(doing);
    ask_for(first + half);
    std::memcpy(&to[first], staged(first), std::min(half, to.size() - first));
  }
}

} // namespace shoal::cuda
