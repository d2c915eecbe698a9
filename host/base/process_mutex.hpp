#pragma once

#include <pthread.h>

#include <mutex>

namespace shoal {

/// The one mutex of this process for whatever `Tag` stands for. fork() waits for it, since a child
/// has only the thread that forked, and would find it locked for ever. Never hold two at once.
template <class Tag>
std::mutex& process_mutex() {
  static std::mutex mutex;
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { mutex.lock(); }, [] { mutex.unlock(); }, [] { mutex.unlock(); });
  return mutex;
}

} // namespace shoal
