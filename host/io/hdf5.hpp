// Ownership and error handling for HDF5's C interface.
#pragma once

#include "host/io/store.hpp"

#include <hdf5.h>

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace shoal::h5 {

/// Every use of HDF5 holds one, since most builds of it are not thread-safe. They nest. It also
/// stops HDF5 from printing its own errors.
class Lock {
public:
  Lock();
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;
  ~Lock();
};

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

/// File access properties.
Handle file_access();
/// Variable-length UTF-8.
Handle text_type();
/// A scalar for an empty shape.
Handle space_of(const std::vector<std::int64_t>& shape);
std::vector<std::int64_t> shape_of(hid_t space);

/// A dataset's space, with a box of it selected.
Handle selected(hid_t dataset, const Hyperslab& box);

} // namespace shoal::h5
