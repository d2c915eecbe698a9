#include "host/io/file_sink.hpp"

#include "host/io/hdf5.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>

namespace shoal {
namespace {

/// The offset of an optional dataset that the file lacks.
constexpr std::int64_t absent_dataset = -1;

/// Calls `action` with a value of the type in which a dataset is stored.
template <class Action>
void with_type(Dataset::Type type, Action action) {
  if (type == Dataset::real) {
    action(double{});
  } else if (type == Dataset::whole) {
    action(std::int64_t{});
  } else {
    action(std::int8_t{});
  }
}

/// Repeats pread or pwrite until all bytes have moved.
template <class Call>
bool transfer(Call call, int file, void* data, std::size_t bytes, std::int64_t offset) {
  for (std::size_t done = 0; done < bytes;) {
    const ssize_t moved = call(file, static_cast<char*>(data) + done, bytes - done,
                               offset + static_cast<std::int64_t>(done));
    if (moved <= 0) {
      return false;
    }
    done += moved;
  }
  return true;
}

} // namespace

FileSink::FileSink(const std::filesystem::path& path, const Layout& layout)
    : Sink(layout), path_(path), file_(path, O_RDWR) {
  if (file_.number() < 0) {
    fail();
  }
  const h5::Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, h5::file_access()));
  for (const Dataset& spec : layout.datasets) {
    const std::int64_t size = std::llround(layout.values(spec));
    if (size == 0) { // The file may not have it yet.
      offsets_.push_back(0);
      continue;
    }
    if (spec.is_optional && H5Lexists(file, spec.name.c_str(), H5P_DEFAULT) == 0) {
      offsets_.push_back(absent_dataset);
      continue;
    }
    const h5::Handle dataset(H5Dopen2(file, spec.name.c_str(), H5P_DEFAULT));
    const haddr_t offset = H5Dget_offset(dataset);
    if (offset == HADDR_UNDEF ||
        H5Sget_simple_extent_npoints(h5::Handle(H5Dget_space(dataset))) != size) {
      throw std::runtime_error(path.string() +
                               " was repacked by another program, and cannot be added to.");
    }
    offsets_.push_back(static_cast<std::int64_t>(offset));
  }
}

void FileSink::fail() const {
  throw std::system_error(errno, std::generic_category(), "cannot write " + path_.string());
}

void FileSink::put(int dataset, std::int64_t first, std::span<const double> values) {
  if (offsets_[dataset] == absent_dataset) {
    return;
  }
  with_type(layout().datasets[dataset].type, [&]<class T>(T /*zero*/) {
    std::vector<T> stored(values.size());
    // Processors differ in the bits of a NaN that they make.
    std::ranges::transform(values, stored.begin(), [](double value) {
      return static_cast<T>(std::isnan(value) ? NAN : value);
    });
    if (!transfer(pwrite, file_.number(), stored.data(), stored.size() * sizeof(T),
                  offsets_[dataset] + first * std::int64_t{sizeof(T)})) {
      fail();
    }
  });
}

std::vector<double> FileSink::get(int dataset, Span values) const {
  std::vector<double> read;
  if (offsets_[dataset] == absent_dataset) {
    read.assign(values.count, layout().datasets[dataset].fill);
    return read;
  }
  with_type(layout().datasets[dataset].type, [&]<class T>(T /*zero*/) {
    std::vector<T> stored(values.count);
    if (!transfer(pread, file_.number(), stored.data(), stored.size() * sizeof(T),
                  offsets_[dataset] + values.first * std::int64_t{sizeof(T)})) {
      fail();
    }
    read.assign(stored.begin(), stored.end());
  });
  return read;
}

void FileSink::sync() const {
  if (fdatasync(file_.number()) != 0) {
    fail();
  }
}

} // namespace shoal
