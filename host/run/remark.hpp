#pragma once

#include <mutex>
#include <string>

namespace shoal {

/// A warning that only the tiles can give. Of those that the threads offer, the first is kept.
class Remark {
public:
  void offer(const std::string& text) {
    const std::scoped_lock lock(mutex_);
    text_ = text_.empty() ? text : text_;
  }
  /// Empty if there is none.
  [[nodiscard]] std::string text() const {
    const std::scoped_lock lock(mutex_);
    return text_;
  }

private:
  mutable std::mutex mutex_;
  std::string text_;
};

} // namespace shoal
