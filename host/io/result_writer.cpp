#include "host/io/result_writer.hpp"

#include "host/io/hdf5.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>

namespace shoal {
namespace {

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

ResultWriter::ResultWriter(const std::filesystem::path& path, const Layout& layout)
    : path_(path), file_(path, O_RDWR) {
  if (file_.number() < 0) {
    fail();
  }
  const h5::Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, h5::file_access()));
  for (const Dataset& spec : layout.datasets) {
    if (layout.is_late(spec) && H5Lexists(file, spec.name.c_str(), H5P_DEFAULT) <= 0) {
      continue;
    }
    const h5::Handle dataset(H5Dopen2(file, spec.name.c_str(), H5P_DEFAULT));
    const std::int64_t size = H5Sget_simple_extent_npoints(h5::Handle(H5Dget_space(dataset)));
    const haddr_t offset = H5Dget_offset(dataset);
    if (offset == HADDR_UNDEF && size > 0) {
      throw std::runtime_error(path.string() +
                               " was repacked by another program, and cannot be added to.");
    }
    datasets_[spec.name] = {static_cast<std::int64_t>(offset), spec.type,
                            std::llround(layout.values_per_cell(spec)), size};
  }
}

void ResultWriter::fail() const {
  throw std::system_error(errno, std::generic_category(), "cannot write " + path_.string());
}

void ResultWriter::write_cells(const std::string& dataset, std::int64_t first_cell,
                               std::span<const double> values) {
  write(dataset, first_cell * datasets_.at(dataset).per_cell, values);
}

void ResultWriter::write_cells(std::int64_t first_cell,
                               const std::map<std::string, std::vector<double>>& datasets) {
  for (const bool is_status : {false, true}) {
    for (const auto& [name, values] : datasets) {
      if ((name == "status") == is_status && datasets_.contains(name)) {
        write_cells(name, first_cell, values);
      }
    }
  }
}

void ResultWriter::write_scattered(std::span<const std::int64_t> cells,
                                   const std::map<std::string, std::vector<double>>& datasets) {
  for (std::size_t first = 0, end = 1; first < cells.size(); first = end++) {
    while (end < cells.size() && cells[end] == cells[end - 1] + 1) {
      ++end;
    }
    std::map<std::string, std::vector<double>> neighbours;
    for (const auto& [name, values] : datasets) {
      const std::size_t each = values.size() / cells.size();
      neighbours[name].assign(values.data() + first * each, values.data() + end * each);
    }
    write_cells(cells[first], neighbours);
  }
}

void ResultWriter::write(const std::string& dataset, std::int64_t first,
                         std::span<const double> values) {
  const Storage& storage = datasets_.at(dataset);
  if (first + std::ssize(values) > storage.size) {
    throw std::logic_error("a write goes past the end of " + dataset);
  }
  with_type(storage.type, [&]<class T>(T /*zero*/) {
    std::vector<T> stored(values.size());
    // Processors differ in the bits of a NaN that they make.
    std::ranges::transform(values, stored.begin(), [](double value) {
      return static_cast<T>(std::isnan(value) ? NAN : value);
    });
    if (!transfer(pwrite, file_.number(), stored.data(), stored.size() * sizeof(T),
                  storage.offset + first * std::int64_t{sizeof(T)})) {
      fail();
    }
  });
}

std::vector<double> ResultWriter::read_cells(const std::string& dataset, std::int64_t first_cell,
                                             std::int64_t cells) const {
  const Storage& storage = datasets_.at(dataset);
  std::vector<double> values;
  with_type(storage.type, [&]<class T>(T /*zero*/) {
    std::vector<T> stored(cells * storage.per_cell);
    if (!transfer(pread, file_.number(), stored.data(), stored.size() * sizeof(T),
                  storage.offset + first_cell * storage.per_cell * std::int64_t{sizeof(T)})) {
      fail();
    }
    values.assign(stored.begin(), stored.end());
  });
  return values;
}

void ResultWriter::sync() const {
  if (fdatasync(file_.number()) != 0) {
    fail();
  }
}

} // namespace shoal
