#pragma once

#include "host/base/span.hpp"

#include <functional>
#include <memory>
#include <vector>

namespace shoal {

/// Numbers that are listed, or computed when they are asked for. A long axis then takes no memory,
/// and a study that is too large can be refused without any.
class Sequence {
public:
  Sequence() = default;
  Sequence(std::int64_t size, std::function<double(std::int64_t)> at)
      : size_(size), at_(std::move(at)) {}
  Sequence(std::vector<double> listed)
      : size_(std::ssize(listed)),
        at_([values = std::make_shared<const std::vector<double>>(std::move(listed))](
                std::int64_t index) { return (*values)[index]; }) {}

  [[nodiscard]] std::int64_t size() const { return size_; }
  double operator[](std::int64_t index) const { return at_(index); }
  [[nodiscard]] double front() const { return at_(0); }
  [[nodiscard]] double back() const { return at_(size_ - 1); }

  [[nodiscard]] std::vector<double> list(Span indices) const {
    std::vector<double> values(indices.count);
    for (std::int64_t k = 0; k < indices.count; ++k) {
      values[k] = at_(indices.first + k);
    }
    return values;
  }
  [[nodiscard]] std::vector<double> list() const { return list({0, size_}); }

private:
  std::int64_t size_ = 0;
  std::function<double(std::int64_t)> at_;
};

} // namespace shoal
