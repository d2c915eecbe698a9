#pragma once

#include <functional>
#include <mutex>
#include <optional>

namespace shoal {

/// A value that is made at its first use, by whichever thread comes first.
template <class T>
class Lazy {
public:
  explicit Lazy(std::function<T()> make) : make_(std::move(make)) {}

  const T& operator*() const {
    std::call_once(is_made_, [this] { value_.emplace(make_()); });
    return *value_;
  }
  const T* operator->() const { return &**this; }

private:
  std::function<T()> make_;
  mutable std::once_flag is_made_;
  mutable std::optional<T> value_;
};

} // namespace shoal
