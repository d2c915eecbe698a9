#include "host/io/result_writer.hpp"

#include "host/base/text.hpp"
#include "host/io/hdf5.hpp"

#include <hdf5_hl.h>

#include <map>
#include <numeric>

namespace shoal {
namespace {

using h5::check;
using h5::Handle;

std::vector<const char*> pointers_to(const std::vector<std::string>& texts) {
  std::vector<const char*> pointers;
  pointers.reserve(texts.size());
  for (const std::string& text : texts) {
    pointers.push_back(text.c_str());
  }
  return pointers;
}

void put(hid_t object, const std::string& name, hid_t type, const std::vector<std::int64_t>& shape,
         const void* data) {
  if (H5Aexists(object, name.c_str()) > 0) {
    check(H5Adelete(object, name.c_str()));
  }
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

} // namespace

double Layout::values_per_cell(const Dataset& dataset) const {
  double values = 1;
  for (const std::string& name : dataset.axes) {
    values *= static_cast<double>(axes[index_of(axes, name).value()].size());
  }
  return values;
}

double Layout::bytes() const {
  double total = 0;
  for (const Dataset& dataset : datasets) {
    total += values_per_cell(dataset) * (dataset.type == Dataset::category ? 1 : 8);
  }
  double coordinates = 0;
  for (const Axis& axis : grid) {
    total *= static_cast<double>(axis.size());
    coordinates += 8 * static_cast<double>(axis.size());
  }
  for (const Axis& axis : axes) {
    coordinates += 8 * static_cast<double>(axis.size());
  }
  constexpr double metadata = 20e3;
  return total + coordinates + metadata;
}

struct ResultWriter::File {
  struct Open {
    Handle handle;
    std::int64_t size; ///< Of an axis, or of one cell of a dataset.
  };

  Handle file;
  std::map<std::string, Open> datasets;

  hid_t create(const std::string& name, const std::string& description, hid_t type,
               const std::vector<std::int64_t>& shape, std::int64_t size,
               const double* fill = nullptr) {
    const Handle links(H5Pcreate(H5P_LINK_CREATE));
    check(H5Pset_char_encoding(links, H5T_CSET_UTF8));
    const Handle properties(H5Pcreate(H5P_DATASET_CREATE));
    check(H5Pset_obj_track_times(properties, false));
    if (fill != nullptr) {
      check(H5Pset_fill_value(properties, H5T_NATIVE_DOUBLE, fill));
    }
    Handle dataset(
        H5Dcreate2(file, name.c_str(), type, h5::space_of(shape), links, properties, H5P_DEFAULT));
    put(dataset, "long_name", description);
    return datasets.emplace(name, Open{std::move(dataset), size}).first->second.handle;
  }

  void write(const std::string& name, std::int64_t first, std::span<const double> values) const {
    if (values.empty()) {
      return;
    }
    const hid_t dataset = datasets.at(name).handle;
    h5::for_each_box(
        dataset, first, std::ssize(values), [&](hid_t memory, hid_t disk, auto offset) {
          check(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, memory, disk, H5P_DEFAULT, &values[offset]));
        });
  }

  void add_axis(const Axis& axis, const std::string& name) {
    const Handle text = h5::text_type();
    const hid_t type = !axis.labels.empty()
                           ? text
                           : stored_type(axis.counted > 0 ? Dataset::whole : Dataset::real);
    const hid_t dataset = create(name, axis.description, type, {axis.size()}, axis.size());
    if (!axis.labels.empty()) {
      check(
          H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, pointers_to(axis.labels).data()));
    }
    write(name, 0, axis.values);
    constexpr std::int64_t block = 1 << 20;
    for (std::int64_t first = 0; first < axis.counted; first += block) {
      std::vector<double> numbers(std::min(block, axis.counted - first));
      std::iota(numbers.begin(), numbers.end(), static_cast<double>(axis.counted_from + first));
      write(name, first, numbers);
    }
    if (axis.logarithmic) {
      put(dataset, "spacing", "log");
    }
    check(H5DSset_scale(dataset, name.c_str()));
  }

  void add_dataset(const Dataset& spec, const std::vector<std::string>& axes,
                   std::int64_t per_cell) {
    std::vector<std::int64_t> shape;
    shape.reserve(axes.size());
    for (const std::string& axis : axes) {
      shape.push_back(datasets.at(axis).size);
    }
    const hid_t dataset =
        create(spec.name, spec.description, stored_type(spec.type), shape, per_cell, &spec.fill);
    for (unsigned i = 0; i < axes.size(); ++i) {
      check(H5DSattach_scale(dataset, datasets.at(axes[i]).handle, i));
    }
    if (spec.type == Dataset::category) {
      std::vector<std::int8_t> codes(spec.categories.size());
      std::iota(codes.begin(), codes.end(), 0);
      put(dataset, "flag_values", H5T_NATIVE_INT8, {std::ssize(codes)}, codes.data());
      put(dataset, "flag_meanings", join(spec.categories, " "));
    }
  }
};

ResultWriter::ResultWriter(const std::filesystem::path& path, const Layout& layout)
    : file_(std::make_unique<File>()) {
  file_->file = Handle(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, h5::file_access()));
  set_attribute("format_version", format_version);
  std::vector<std::string> grid;
  for (const Axis& axis : layout.grid) {
    std::string name = axis.name;
    while (index_of(layout.axes, name) || index_of(layout.datasets, name) ||
           (name != axis.name && index_of(layout.grid, name))) {
      name += "_axis";
    }
    file_->add_axis(axis, name);
    grid.push_back(name);
  }
  for (const Axis& axis : layout.axes) {
    file_->add_axis(axis, axis.name);
  }
  for (const Dataset& dataset : layout.datasets) {
    std::vector<std::string> axes = grid;
    axes.insert(axes.end(), dataset.axes.begin(), dataset.axes.end());
    file_->add_dataset(dataset, axes, std::llround(layout.values_per_cell(dataset)));
  }
}

ResultWriter::~ResultWriter() = default;

void ResultWriter::set_attribute(const std::string& name, const Attribute& value) {
  put(file_->file, name, value);
}

void ResultWriter::write_cells(const std::string& dataset, std::int64_t first_cell,
                               std::span<const double> values) {
  write(dataset, first_cell * file_->datasets.at(dataset).size, values);
}

void ResultWriter::write(const std::string& dataset, std::int64_t first,
                         std::span<const double> values) {
  file_->write(dataset, first, values);
}

void ResultWriter::close() {
  check(H5Fflush(file_->file, H5F_SCOPE_GLOBAL));
  file_.reset();
}

} // namespace shoal
