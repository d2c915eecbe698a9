#include "host/io/result_structure.hpp"

#include "host/base/text.hpp"
#include "host/io/file_sink.hpp"
#include "host/io/hdf5.hpp"
#include "host/io/stored_layout.hpp"

#include <hdf5_hl.h>

#include <numeric>

namespace shoal {
namespace {

using h5::check;
using h5::Handle;

void put(hid_t object, const std::string& name, hid_t type, const std::vector<std::int64_t>& shape,
         const void* data) {
  const Handle attribute(
      H5Acreate2(object, name.c_str(), type, h5::space_of(shape), H5P_DEFAULT, H5P_DEFAULT));
  check(H5Awrite(attribute, type, data));
}

void put(hid_t object, const std::string& name, const Attribute& value) {
  if (const auto* whole = std::get_if<std::int64_t>(&value)) {
    put(object, name, H5T_NATIVE_INT64, {}, whole);
  } else if (const auto* real = std::get_if<double>(&value)) {
    put(object, name, H5T_NATIVE_DOUBLE, {}, real);
  } else if (const auto* text = std::get_if<std::string>(&value)) {
    const char* pointer = text->c_str();
    put(object, name, h5::text_type(), {}, &pointer);
  } else {
    const auto& texts = std::get<std::vector<std::string>>(value);
    put(object, name, h5::text_type(), {std::ssize(texts)}, pointers_to(texts).data());
  }
}

Handle stored_type(StoredDataset::Type type) {
  return type == StoredDataset::text
             ? h5::text_type()
             : Handle(H5Tcopy(type == StoredDataset::real    ? H5T_NATIVE_DOUBLE
                              : type == StoredDataset::whole ? H5T_NATIVE_INT64
                                                             : H5T_NATIVE_INT8));
}

Handle create(hid_t file, const Layout& layout, const StoredPart& part) {
  const Handle links(H5Pcreate(H5P_LINK_CREATE));
  check(H5Pset_char_encoding(links, H5T_CSET_UTF8));
  const Handle properties(H5Pcreate(H5P_DATASET_CREATE));
  check(H5Pset_obj_track_times(properties, false));
  if (part.dataset != nullptr) {
    check(H5Pset_fill_value(properties, H5T_NATIVE_DOUBLE, &part.dataset->fill));
    check(H5Pset_alloc_time(properties, H5D_ALLOC_TIME_EARLY));
    check(H5Pset_fill_time(properties, layout.is_large(*part.dataset) ? H5D_FILL_TIME_NEVER
                                                                      : H5D_FILL_TIME_ALLOC));
  }
  return Handle(H5Dcreate2(file, part.name.c_str(), stored_type(part.type),
                           h5::space_of(part.shape), links, properties, H5P_DEFAULT));
}

void write_axis(hid_t dataset, const Axis& axis) {
  if (!axis.labels.empty()) {
    check(H5Dwrite(dataset, h5::text_type(), H5S_ALL, H5S_ALL, H5P_DEFAULT,
                   pointers_to(axis.labels).data()));
    return;
  }
  for_each_block(axis.size(), 1 << 14, [&](Span block) {
    check(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, h5::space_of({block.count}),
                   h5::selected(dataset, {{block.first, block.count}}), H5P_DEFAULT,
                   numbers_on(axis, block).data()));
  });
}

void add_part(hid_t file, const Layout& layout, const StoredPart& part) {
  const Handle dataset = create(file, layout, part);
  for (const auto& [name, value] : part.attributes) {
    put(dataset, name, value);
  }
  if (part.axis != nullptr) {
    write_axis(dataset, *part.axis);
  }
  if (part.is_axis()) {
    check(H5DSset_scale(dataset, part.name.c_str()));
    return;
  }
  for (unsigned i = 0; i < part.axes.size(); ++i) {
    check(H5DSattach_scale(dataset, Handle(H5Dopen2(file, part.axes[i].c_str(), H5P_DEFAULT)), i));
  }
  if (part.type == StoredDataset::category) {
    std::vector<std::int8_t> codes(part.dataset->categories.size());
    std::iota(codes.begin(), codes.end(), 0);
    put(dataset, "flag_values", H5T_NATIVE_INT8, {std::ssize(codes)}, codes.data());
  }
}

/// HDF5 would otherwise hold a dataset's values back until its handle is destroyed, where a failure
/// to write them could not be reported.
Handle unbuffered_access() {
  Handle properties = h5::file_access();
  check(H5Pset_sieve_buf_size(properties, 0));
  return properties;
}

/// Opens a file for `change(file)`, and closes it. HDF5's own errors do not name the file.
template <class Change>
void edit(const std::filesystem::path& path, Change change) {
  const h5::Lock lock;
  try {
    Handle file(H5Fopen(path.c_str(), H5F_ACC_RDWR, unbuffered_access()));
    change(file);
    file.close();
  } catch (const std::runtime_error& error) {
    throw std::runtime_error("cannot write " + path.string() + " (" + error.what() + ")");
  }
}

} // namespace

void create_result(const std::filesystem::path& path, const Layout& layout,
                   const Attributes& attributes) {
  {
    const h5::Lock lock;
    Handle file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, unbuffered_access()));
    for (const auto& [name, value] : root_attributes(layout, attributes)) {
      put(file, name, value);
    }
    for (const StoredPart& part : early_parts(layout)) {
      add_part(file, layout, part);
    }
    file.close();
  }
  FileSink(path, layout).fill_new();
}

void add_late_datasets(const std::filesystem::path& path, const Layout& layout) {
  edit(path, [&](hid_t file) {
    for (const StoredPart& part : late_parts(layout, H5Aexists(file, late_list) > 0)) {
      add_part(file, layout, part);
    }
    if (H5Aexists(file, shape_list) > 0) {
      check(H5Adelete(file, shape_list));
      put(file, shape_list, shapes_of(layout));
    }
  });
}

void update_numbers(const std::filesystem::path& path,
                    const std::map<std::string, double>& numbers) {
  edit(path, [&](hid_t file) {
    for (const auto& [name, value] : numbers) {
      if (H5Aexists(file, name.c_str()) > 0) { // A run that an earlier release began has fewer.
        check(
            H5Awrite(Handle(H5Aopen(file, name.c_str(), H5P_DEFAULT)), H5T_NATIVE_DOUBLE, &value));
      }
    }
  });
}

} // namespace shoal
