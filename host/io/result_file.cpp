#include "host/io/result_file.hpp"

#include "host/base/error.hpp"
#include "host/base/text.hpp"
#include "host/io/hdf5.hpp"
#include "kernels/status.hpp"

#include <fmt/core.h>
#include <hdf5_hl.h>

#include <numeric>

namespace shoal {
namespace {

using h5::check;
using h5::Handle;

/// `read` fills an array of `count` pointers.
std::vector<std::string> read_texts(std::int64_t count,
                                    const std::function<herr_t(hid_t, void*)>& read) {
  std::vector<char*> pointers(count);
  check(read(h5::text_type(), pointers.data()));
  std::vector<std::string> texts;
  for (char* pointer : pointers) {
    texts.emplace_back(pointer != nullptr ? pointer : "");
    H5free_memory(pointer);
  }
  return texts;
}

/// Those of an object's attributes that are of a kind that shoal writes.
std::map<std::string, Attribute> attributes_of(hid_t object) {
  std::vector<std::string> names;
  const auto collect = [](hid_t, const char* name, const H5A_info_t*, void* list) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  check(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, collect, &names));
  std::map<std::string, Attribute> result;
  for (const std::string& name : names) {
    const Handle attribute(H5Aopen(object, name.c_str(), H5P_DEFAULT));
    const Handle type(H5Aget_type(attribute));
    const Handle space(H5Aget_space(attribute));
    const std::int64_t count = check(H5Sget_simple_extent_npoints(space));
    if (H5Tis_variable_str(type) > 0 && H5Tget_cset(type) == H5T_CSET_UTF8 && count > 0) {
      const auto texts =
          read_texts(count, [&](hid_t t, void* out) { return H5Aread(attribute, t, out); });
      result[name] = h5::shape_of(space).empty() ? Attribute(texts[0]) : Attribute(texts);
    } else if (count == 1 && H5Tget_class(type) == H5T_INTEGER) {
      check(H5Aread(attribute, H5T_NATIVE_INT64, &result[name].emplace<std::int64_t>()));
    } else if (count == 1 && H5Tget_class(type) == H5T_FLOAT) {
      check(H5Aread(attribute, H5T_NATIVE_DOUBLE, &result[name].emplace<double>()));
    }
  }
  return result;
}

std::string text_of(const std::map<std::string, Attribute>& attributes, const std::string& name) {
  const auto as_text = []<class T>(const T& value) {
    if constexpr (std::is_same_v<T, std::vector<std::string>>) {
      return join(value, "; ");
    } else {
      return fmt::format("{}", value);
    }
  };
  return attributes.contains(name) ? std::visit(as_text, attributes.at(name)) : "";
}

std::string scale_name(hid_t dataset, unsigned dimension) {
  std::string name;
  const auto take_name = [](hid_t, unsigned, hid_t scale, void* out) {
    std::string& text = *static_cast<std::string*>(out);
    text.resize(std::max<ssize_t>(H5Iget_name(scale, nullptr, 0), 1));
    H5Iget_name(scale, text.data(), text.size() + 1);
    text.erase(0, 1);
    return 1;
  };
  H5DSiterate_scales(dataset, dimension, nullptr, take_name, &name);
  return name;
}

/// A cell has `each` values, and those of the first start after `skipped`.
void fill_missing(const std::vector<double>& status, std::int64_t each, std::int64_t skipped,
                  std::vector<double>& values) {
  for (std::int64_t k = 0; k < std::ssize(values); ++k) {
    values[k] =
        values[k] == 0 && status[(skipped + k) / each] == kernel::not_computed ? NAN : values[k];
  }
}

DatasetInfo describe(hid_t dataset, const std::string& name) {
  const auto attributes = attributes_of(dataset);
  const Handle type(H5Dget_type(dataset));
  DatasetInfo info;
  info.name = name;
  info.description = text_of(attributes, "long_name");
  info.shape = h5::shape_of(Handle(H5Dget_space(dataset)));
  info.is_text = H5Tget_class(type) == H5T_STRING;
  info.is_whole = H5Tget_class(type) == H5T_INTEGER;
  info.is_axis = H5DSis_scale(dataset) > 0;
  info.logarithmic = text_of(attributes, "spacing") == "log";
  info.design = text_of(attributes, "design");
  info.stands_for = text_of(attributes, "stands_for");
  if (attributes.contains("factors")) {
    info.factors = split(text_of(attributes, "factors"), ';');
  }
  if (attributes.contains("flag_meanings")) {
    info.categories = split(text_of(attributes, "flag_meanings"), ' ');
  }
  for (unsigned i = 0; i < info.shape.size(); ++i) {
    info.axes.push_back(info.is_axis ? name : scale_name(dataset, i));
  }
  return info;
}

} // namespace

struct ResultFile::File {
  Handle handle;

  [[nodiscard]] Handle open(const DatasetInfo& info) const {
    return Handle(H5Dopen2(handle, info.name.c_str(), H5P_DEFAULT));
  }
};

std::int64_t DatasetInfo::size() const {
  return std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies());
}

ResultFile::ResultFile(const std::filesystem::path& path)
    : path_(path), file_(std::make_shared<File>()) {
  std::vector<std::string> names;
  try {
    file_->handle = Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, h5::file_access()));
    attributes_ = attributes_of(file_->handle);
    const auto collect = [](hid_t, const char* name, const H5L_info_t*, void* list) {
      static_cast<std::vector<std::string>*>(list)->emplace_back(name);
      return 0;
    };
    check(H5Literate(file_->handle, H5_INDEX_NAME, H5_ITER_INC, nullptr, collect, &names));
    for (const std::string& name : names) {
      const Handle object(H5Oopen(file_->handle, name.c_str(), H5P_DEFAULT));
      if (H5Iget_type(object) == H5I_DATASET) {
        datasets_.push_back(describe(object, name));
      }
    }
  } catch (const std::runtime_error& error) {
    throw InputError({path.string()},
                     fmt::format("this cannot be opened as a result ({}). Give the .h5 file that a "
                                 "run wrote.",
                                 error.what()));
  }
  if (!attributes_.contains("shoal_version") || !has("status")) {
    throw InputError({path.string()}, "this is an HDF5 file, but not one that shoal wrote.");
  }
  if (!(number("format_version") <= format_version)) {
    throw InputError(
        {path.string()},
        fmt::format("this is a result in format {}, from shoal {}. Upgrade to read it.",
                    text("format_version"), printable(text("shoal_version"))));
  }
}

std::string ResultFile::text(const std::string& attribute) const {
  return text_of(attributes_, attribute);
}

double ResultFile::number(const std::string& attribute) const {
  const auto as_number = []<class T>(const T& value) -> double {
    if constexpr (std::is_arithmetic_v<T>) {
      return static_cast<double>(value);
    } else {
      return NAN;
    }
  };
  return attributes_.contains(attribute) ? std::visit(as_number, attributes_.at(attribute)) : NAN;
}

bool ResultFile::has(const std::string& dataset) const {
  return index_of(datasets_, dataset).has_value();
}

const DatasetInfo& ResultFile::info(const std::string& dataset) const {
  const auto index = index_of(datasets_, dataset);
  if (!index) {
    throw InputError({path_.string()},
                     fmt::format("there is no dataset '{}'.{}", printable(dataset),
                                 suggest(dataset, names_of(datasets_))));
  }
  return datasets_[*index];
}

const DatasetInfo* ResultFile::design_axis(std::string_view design) const {
  const auto found = std::ranges::find(datasets_, design, &DatasetInfo::design);
  return found == datasets_.end() ? nullptr : &*found;
}

std::vector<double> ResultFile::read(const std::string& dataset) const {
  return read(dataset, 0, info(dataset).size());
}

std::vector<double> ResultFile::read(const std::string& dataset, std::int64_t first,
                                     std::int64_t count) const {
  const Handle handle = file_->open(info(dataset));
  std::vector<double> values(count);
  h5::for_each_box(handle, first, count, [&](hid_t memory, hid_t disk, std::int64_t offset) {
    check(H5Dread(handle, H5T_NATIVE_DOUBLE, memory, disk, H5P_DEFAULT, &values[offset]));
  });
  if (may_lack_fill(dataset) && count > 0) {
    const std::int64_t each = info(dataset).size() / cells();
    const std::int64_t cell = first / each;
    fill_missing(read("status", cell, (first + count - 1) / each + 1 - cell), each, first % each,
                 values);
  }
  return values;
}

std::vector<double> ResultFile::read(const std::string& dataset,
                                     const std::vector<Selection>& box) const {
  if (box.empty()) {
    return read(dataset);
  }
  std::vector<hsize_t> first;
  std::vector<hsize_t> stride;
  std::vector<hsize_t> count;
  for (const Selection& selection : box) {
    first.push_back(selection.first);
    stride.push_back(selection.stride);
    count.push_back(selection.count);
  }
  const Handle handle = file_->open(info(dataset));
  const Handle space(H5Dget_space(handle));
  check(H5Sselect_hyperslab(space, H5S_SELECT_SET, first.data(), stride.data(), count.data(),
                            nullptr));
  std::vector<double> values(H5Sget_select_npoints(space));
  check(H5Dread(handle, H5T_NATIVE_DOUBLE, h5::space_of({count.begin(), count.end()}), space,
                H5P_DEFAULT, values.data()));
  if (may_lack_fill(dataset) && !values.empty()) {
    const std::vector<double> status =
        read("status", {box.begin(), box.begin() + std::ssize(grid_axes())});
    fill_missing(status, std::ssize(values) / std::ssize(status), 0, values);
  }
  return values;
}

bool ResultFile::may_lack_fill(const std::string& dataset) const {
  const DatasetInfo& own = info(dataset);
  return number("finished") == 0 && !own.is_whole && !own.is_axis && own.stands_for.empty() &&
         own.axes.size() >= grid_axes().size() &&
         std::equal(grid_axes().begin(), grid_axes().end(), own.axes.begin());
}

std::vector<std::string> ResultFile::labels(const std::string& axis) const {
  if (info(axis).is_text) {
    const Handle handle = file_->open(info(axis));
    return read_texts(info(axis).size(), [&](hid_t type, void* out) {
      return H5Dread(handle, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, out);
    });
  }
  std::vector<std::string> texts;
  scan(axis, [&](std::int64_t, double value) { texts.push_back(fmt::format("{}", value)); });
  return texts;
}

std::string ResultFile::label(const std::string& axis, std::int64_t index) const {
  const Handle handle = file_->open(info(axis));
  std::string text;
  h5::for_each_box(handle, index, 1, [&](hid_t memory, hid_t disk, std::int64_t /*offset*/) {
    text = read_texts(1, [&](hid_t type, void* out) {
      return H5Dread(handle, type, memory, disk, H5P_DEFAULT, out);
    })[0];
  });
  return text;
}

void ResultFile::scan(const std::string& dataset,
                      const std::function<void(std::int64_t, double)>& visit) const {
  for_each_block(info(dataset).size(), 1 << 18, [&](Span block) {
    for (const double value : read(dataset, block.first, block.count)) {
      visit(block.first++, value);
    }
  });
}

} // namespace shoal
