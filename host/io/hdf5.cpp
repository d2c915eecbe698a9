#include "host/io/hdf5.hpp"

#include "host/base/process_mutex.hpp"

#include <stdexcept>

namespace shoal::h5 {
namespace {

thread_local int lock_depth = 0;

} // namespace

Lock::Lock() {
  if (lock_depth++ == 0) {
    process_mutex<Lock>().lock();
    // After a full disk, HDF5's own clean-up at exit crashes on the file that it could not close.
    H5dont_atexit();
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
}

Lock::~Lock() {
  if (--lock_depth == 0) {
    process_mutex<Lock>().unlock();
  }
}

std::int64_t check(std::int64_t outcome) {
  if (outcome >= 0) {
    return outcome;
  }
  std::string reason;
  const auto keep_innermost = [](unsigned depth, const H5E_error2_t* error, void* text) {
    if (depth == 0 && error->desc != nullptr) {
      *static_cast<std::string*>(text) = error->desc;
    }
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, &reason);
  // A system error, such as a full disk, comes wrapped in a dump of HDF5's state.
  const std::string marker = "error message = '";
  if (const std::size_t at = reason.find(marker); at != std::string::npos) {
    reason.erase(0, at + marker.size());
    reason = reason.substr(0, reason.find('\''));
  }
  throw std::runtime_error("HDF5: " + reason);
}

Handle file_access() {
  Handle properties(H5Pcreate(H5P_FILE_ACCESS));
  // A file is renamed into place when whole, and many cluster file systems have no locks.
  check(H5Pset_file_locking(properties, false, true));
  return properties;
}

Handle text_type() {
  Handle type(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type, H5T_VARIABLE));
  check(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

Handle space_of(const std::vector<std::int64_t>& shape) {
  const std::vector<hsize_t> sizes(shape.begin(), shape.end());
  return Handle(shape.empty()
                    ? H5Screate(H5S_SCALAR)
                    : H5Screate_simple(static_cast<int>(sizes.size()), sizes.data(), nullptr));
}

std::vector<std::int64_t> shape_of(hid_t space) {
  std::vector<hsize_t> sizes(check(H5Sget_simple_extent_ndims(space)));
  check(H5Sget_simple_extent_dims(space, sizes.data(), nullptr));
  return {sizes.begin(), sizes.end()};
}

Handle selected(hid_t dataset, const Hyperslab& box) {
  std::vector<hsize_t> first;
  std::vector<hsize_t> stride;
  std::vector<hsize_t> count;
  for (const Selection& selection : box) {
    first.push_back(selection.first);
    stride.push_back(selection.stride);
    count.push_back(selection.count);
  }
  Handle space(H5Dget_space(dataset));
  if (!box.empty()) {
    check(H5Sselect_hyperslab(space, H5S_SELECT_SET, first.data(), stride.data(), count.data(),
                              nullptr));
  }
  return space;
}

} // namespace shoal::h5
