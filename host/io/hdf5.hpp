// Ownership and error handling for HDF5's C interface.
#pragma once

#include <hdf5.h>

#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace shoal::h5 {

/// Throws, with HDF5's innermost reason, if a call has failed.
std::int64_t check(std::int64_t outcome);

/// Owns an identifier of any kind.
class Handle {
public:
  Handle() = default;
  explicit Handle(hid_t id) : id_(check(id)) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle() {
    if (id_ != H5I_INVALID_HID) {
      H5Idec_ref(id_);
    }
  }

  /// Unlike the destructor, this throws if the last writes fail.
  void close() { check(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID))); }

  operator hid_t() const { return id_; } // NOLINT(google-explicit-constructor)

private:
  hid_t id_ = H5I_INVALID_HID;
};

/// File access properties. Also stops HDF5 from printing its own errors.
Handle file_access();
/// Variable-length UTF-8.
Handle text_type();
/// A scalar for an empty shape.
Handle space_of(const std::vector<std::int64_t>& shape);
std::vector<std::int64_t> shape_of(hid_t space);

/// Calls `transfer(memory_space, file_space, offset)` for the few boxes that make up `count` values
/// from `first` on, in row-major order. `offset` counts from `first`.
void for_each_box(hid_t dataset, std::int64_t first, std::int64_t count,
                  const std::function<void(hid_t, hid_t, std::int64_t)>& transfer);

} // namespace shoal::h5
