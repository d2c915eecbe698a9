#include "host/io/result_structure.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/io/file_sink.hpp"
#include "host/io/hdf5.hpp"

#include <hdf5_hl.h>

#include <algorithm>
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
  } else if (const auto& texts = std::get<std::vector<std::string>>(value); !texts.empty()) {
    put(object, name, h5::text_type(), {std::ssize(texts)}, pointers_to(texts).data());
  }
}

hid_t stored_type(Dataset::Type type) {
  return type == Dataset::real    ? H5T_NATIVE_DOUBLE
         : type == Dataset::whole ? H5T_NATIVE_INT64
                                  : H5T_NATIVE_INT8;
}

Handle create(hid_t file, const std::string& name, const std::string& description, hid_t type,
              const std::vector<std::int64_t>& shape, const double* fill = nullptr,
              bool is_large = false) {
  const Handle links(H5Pcreate(H5P_LINK_CREATE));
  check(H5Pset_char_encoding(links, H5T_CSET_UTF8));
  const Handle properties(H5Pcreate(H5P_DATASET_CREATE));
  check(H5Pset_obj_track_times(properties, false));
  if (fill != nullptr) {
    check(H5Pset_fill_value(properties, H5T_NATIVE_DOUBLE, fill));
    check(H5Pset_alloc_time(properties, H5D_ALLOC_TIME_EARLY));
    check(H5Pset_fill_time(properties, is_large ? H5D_FILL_TIME_NEVER : H5D_FILL_TIME_ALLOC));
  }
  Handle dataset(
      H5Dcreate2(file, name.c_str(), type, h5::space_of(shape), links, properties, H5P_DEFAULT));
  put(dataset, "long_name", description);
  return dataset;
}

void write(hid_t dataset, std::int64_t first, const std::vector<double>& values) {
  h5::for_each_box(dataset, first, std::ssize(values), [&](hid_t memory, hid_t disk, auto offset) {
    check(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, memory, disk, H5P_DEFAULT, &values[offset]));
  });
}

Handle add_values(hid_t file, const Axis& axis, const std::string& name) {
  const Handle text = h5::text_type();
  const hid_t type = !axis.labels.empty()
                         ? text
                         : stored_type(axis.values.size() == 0 ? Dataset::whole : Dataset::real);
  Handle dataset = create(file, name, axis.description, type, {axis.size()});
  if (!axis.labels.empty()) {
    check(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, pointers_to(axis.labels).data()));
  }
  const Sequence counted(axis.counted, [&](std::int64_t index) {
    return static_cast<double>(axis.counted_from + index);
  });
  const Sequence& values = axis.counted > 0 ? counted : axis.values;
  for_each_block(values.size(), 1 << 14,
                 [&](Span block) { write(dataset, block.first, values.list(block)); });
  if (axis.logarithmic) {
    put(dataset, "spacing", "log");
  }
  return dataset;
}

void add_axis(hid_t file, const Axis& axis, const std::string& name) {
  check(H5DSset_scale(add_values(file, axis, name), name.c_str()));
}

/// What the file calls one of the grid's axes, and the coordinates along it.
struct StoredNames {
  std::string axis;
  std::vector<std::string> coordinates{};
};

/// A model's name gives way to those of the result's own axes and datasets.
std::vector<StoredNames> stored_names(const Layout& layout) {
  std::vector<std::string> wanted = names_of(layout.grid);
  std::vector<std::string> taken = names_of(layout.axes);
  append(taken, names_of(layout.datasets));
  for (const Axis& axis : layout.grid) {
    append(wanted, names_of(axis.coordinates));
    taken.insert(taken.end(), axis.design.empty() ? 0 : 1, axis.name);
  }
  const auto free_name = [&](const Axis& axis) {
    std::string name = axis.name;
    while (std::ranges::count(taken, name) > 0 ||
           (name != axis.name && std::ranges::count(wanted, name) > 0)) {
      name += "_axis";
    }
    return taken.emplace_back(name);
  };
  std::vector<StoredNames> names;
  for (const Axis& axis : layout.grid) {
    names.push_back({axis.design.empty() ? free_name(axis) : axis.name});
    std::ranges::transform(axis.coordinates, std::back_inserter(names.back().coordinates),
                           free_name);
  }
  return names;
}

void add_grid_axis(hid_t file, const Axis& axis, const StoredNames& names) {
  add_axis(file, axis, names.axis);
  if (axis.design.empty()) {
    return;
  }
  const Handle scale(H5Dopen2(file, names.axis.c_str(), H5P_DEFAULT));
  std::vector<std::string> factors;
  for (std::size_t k = 0; k < axis.coordinates.size(); ++k) {
    const Handle dataset = add_values(file, axis.coordinates[k], names.coordinates[k]);
    check(H5DSattach_scale(dataset, scale, 0));
    put(dataset, "stands_for", axis.coordinates[k].name);
    factors.insert(factors.end(), axis.coordinates[k].labels.empty() ? 1 : 0, names.coordinates[k]);
  }
  put(scale, "design", axis.design);
  put(scale, "factors", factors);
}

void add_dataset(hid_t file, const Layout& layout, const Dataset& spec) {
  std::vector<std::string> axes;
  std::vector<std::string> coordinates;
  for (int k = 0; const StoredNames& names : stored_names(layout)) {
    if (!spec.late_over || std::ranges::count(*spec.late_over, k) > 0) {
      axes.push_back(names.axis);
      append(coordinates, names.coordinates);
    }
    ++k;
  }
  append(axes, spec.axes);
  std::vector<Handle> scales;
  std::vector<std::int64_t> shape;
  for (const std::string& axis : axes) {
    scales.emplace_back(H5Dopen2(file, axis.c_str(), H5P_DEFAULT));
    shape.push_back(h5::shape_of(Handle(H5Dget_space(scales.back()))).at(0));
  }
  const Handle dataset = create(file, spec.name, spec.description, stored_type(spec.type), shape,
                                &spec.fill, layout.is_large(spec));
  for (unsigned i = 0; i < scales.size(); ++i) {
    check(H5DSattach_scale(dataset, scales[i], i));
  }
  if (!coordinates.empty()) {
    put(dataset, "coordinates", join(coordinates, " ")); // By this, xarray knows them as such.
  }
  if (spec.type == Dataset::category) {
    std::vector<std::int8_t> codes(spec.categories.size());
    std::iota(codes.begin(), codes.end(), 0);
    put(dataset, "flag_values", H5T_NATIVE_INT8, {std::ssize(codes)}, codes.data());
    put(dataset, "flag_meanings", join(spec.categories, " "));
  }
}

/// Names the late datasets that a run is to get. One that a released version began has no such
/// list.
constexpr const char* late_list = "late_datasets";

void add_own_parts(hid_t file, const Layout& layout, bool is_late) {
  std::vector<Dataset> datasets = layout.datasets;
  const bool is_older = is_late && H5Aexists(file, late_list) <= 0;
  std::erase_if(datasets, [&](const Dataset& own) {
    return own.is_late() != is_late || (is_older && own.is_optional);
  });
  for (const Axis& axis : layout.axes) {
    const auto has_it = [&](const Dataset& own) {
      return std::ranges::count(own.axes, axis.name) > 0;
    };
    if (std::ranges::count(layout.late_axes, axis.name) > 0 ? std::ranges::any_of(datasets, has_it)
                                                            : !is_late) {
      add_axis(file, axis, axis.name);
    }
  }
  for (const Dataset& dataset : datasets) {
    add_dataset(file, layout, dataset);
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
  Handle file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, unbuffered_access()));
  put(file, "format_version", format_version);
  for (const auto& [name, value] : attributes) {
    put(file, name, value);
  }
  for (std::size_t k = 0; const StoredNames& names : stored_names(layout)) {
    add_grid_axis(file, layout.grid[k++], names);
  }
  std::vector<Dataset> late = layout.datasets;
  std::erase_if(late, std::not_fn(&Dataset::is_late));
  put(file, late_list, names_of(late));
  add_own_parts(file, layout, false);
  file.close();
  FileSink(path, layout).fill_new();
}

void add_late_datasets(const std::filesystem::path& path, const Layout& layout) {
  edit(path, [&](hid_t file) { add_own_parts(file, layout, true); });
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
