// A result in an HDF5 file.
#include "host/io/store.hpp"

#include "host/io/hdf5.hpp"

#include <hdf5_hl.h>

namespace shoal {
namespace {

using h5::check;
using h5::Handle;

/// `read(type, out)` gives `count` texts of a stored type. netCDF has some of a fixed length.
std::vector<std::string> read_texts(hid_t stored, std::int64_t count,
                                    const std::function<herr_t(hid_t, void*)>& read) {
  std::vector<std::string> texts;
  if (H5Tis_variable_str(stored) > 0) {
    const Handle type = h5::text_type();
    check(H5Tset_cset(type, H5Tget_cset(stored)));
    std::vector<char*> pointers(count);
    check(read(type, pointers.data()));
    for (char* pointer : pointers) {
      texts.emplace_back(pointer != nullptr ? pointer : "");
      H5free_memory(pointer);
    }
    return texts;
  }
  const std::size_t size = H5Tget_size(stored);
  std::string all(count * size, '\0');
  check(read(stored, all.data()));
  for (std::int64_t k = 0; k < count; ++k) {
    const std::string_view padded = std::string_view(all).substr(k * size, size);
    texts.emplace_back(padded.substr(0, padded.find('\0')));
  }
  return texts;
}

/// Those of an object's attributes that are of a kind that shoal writes.
Attributes attributes_of(hid_t object) {
  std::vector<std::string> names;
  const auto collect = [](hid_t, const char* name, const H5A_info_t*, void* list) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  check(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, collect, &names));
  // The bookkeeping of dimension scales and of netCDF.
  std::erase_if(names, [](const std::string& name) {
    return name == "CLASS" || name == "NAME" || name.starts_with('_');
  });
  Attributes result;
  for (const std::string& name : names) {
    const Handle attribute(H5Aopen(object, name.c_str(), H5P_DEFAULT));
    const Handle type(H5Aget_type(attribute));
    const Handle space(H5Aget_space(attribute));
    const std::int64_t count = check(H5Sget_simple_extent_npoints(space));
    if (H5Tget_class(type) == H5T_STRING && count == 0) {
      result[name] = "";
    } else if (H5Tget_class(type) == H5T_STRING) {
      const auto texts =
          read_texts(type, count, [&](hid_t t, void* out) { return H5Aread(attribute, t, out); });
      result[name] = h5::shape_of(space).empty() ? Attribute(texts[0]) : Attribute(texts);
    } else if (count == 1 && H5Tget_class(type) == H5T_INTEGER) {
      check(H5Aread(attribute, H5T_NATIVE_INT64, &result[name].emplace<std::int64_t>()));
    } else if (count == 1 && H5Tget_class(type) == H5T_FLOAT) {
      check(H5Aread(attribute, H5T_NATIVE_DOUBLE, &result[name].emplace<double>()));
    }
  }
  return result;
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

StoredDataset header_of(hid_t dataset, const std::string& name) {
  const Handle type(H5Dget_type(dataset));
  const H5T_class_t kind = H5Tget_class(type);
  StoredDataset header{name,
                       kind == H5T_STRING    ? StoredDataset::text
                       : kind != H5T_INTEGER ? StoredDataset::real
                       : H5Tget_size(type) == 1 && H5Tget_sign(type) == H5T_SGN_2
                           ? StoredDataset::category
                           : StoredDataset::whole,
                       {},
                       h5::shape_of(Handle(H5Dget_space(dataset))),
                       attributes_of(dataset)};
  const bool is_axis = H5DSis_scale(dataset) > 0;
  for (unsigned i = 0; i < header.shape.size(); ++i) {
    header.axes.push_back(is_axis ? name : scale_name(dataset, i));
  }
  return header;
}

class FileStore : public Store {
public:
  /// The caller holds the lock.
  explicit FileStore(const std::filesystem::path& path) {
    const Handle access = h5::file_access();
    // HDF5 opens a file only once in a process, so a reader would keep a run from resuming it, and
    // clash with an h5py that shares the library. Under another driver it counts as another file,
    // and the log driver without flags is the usual one by another name.
    check(H5Pset_fapl_log(access, nullptr, 0, 0));
    file_ = Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access));
    attributes = attributes_of(file_);
    if (is_unfinished()) {
      // Readers do share what they know, and the run may have gone on since an earlier one began.
      Handle fresh(H5Fopen(path.c_str(), H5F_ACC_RDONLY, h5::file_access()));
      attributes = attributes_of(fresh);
      if (!is_unfinished()) {
        file_ = std::move(fresh);
      }
    }
    std::vector<std::string> names;
    const auto collect = [](hid_t, const char* name, const H5L_info_t*, void* list) {
      static_cast<std::vector<std::string>*>(list)->emplace_back(name);
      return 0;
    };
    check(H5Literate(file_, H5_INDEX_NAME, H5_ITER_INC, nullptr, collect, &names));
    for (const std::string& name : names) {
      const Handle object(H5Oopen(file_, name.c_str(), H5P_DEFAULT));
      if (H5Iget_type(object) == H5I_DATASET) {
        datasets.push_back(header_of(object, name));
      }
    }
  }
  FileStore(const FileStore&) = delete;
  FileStore& operator=(const FileStore&) = delete;
  ~FileStore() override {
    const h5::Lock lock;
    file_ = Handle();
  }

  void read(const StoredDataset& dataset, const Hyperslab& box, double* out) const override {
    const h5::Lock lock;
    const Handle handle(H5Dopen2(file_, dataset.name.c_str(), H5P_DEFAULT));
    std::vector<std::int64_t> shape;
    std::ranges::transform(box, std::back_inserter(shape), &Selection::count);
    check(H5Dread(handle, H5T_NATIVE_DOUBLE, h5::space_of(shape), h5::selected(handle, box),
                  H5P_DEFAULT, out));
  }

  [[nodiscard]] std::vector<std::string> texts(const StoredDataset& dataset,
                                               Span entries) const override {
    const h5::Lock lock;
    const Handle handle(H5Dopen2(file_, dataset.name.c_str(), H5P_DEFAULT));
    const Hyperslab box(dataset.shape.size(), {entries.first, entries.count});
    return read_texts(Handle(H5Dget_type(handle)), entries.count, [&](hid_t type, void* out) {
      return H5Dread(handle, type, h5::space_of({entries.count}), h5::selected(handle, box),
                     H5P_DEFAULT, out);
    });
  }

private:
  [[nodiscard]] bool is_unfinished() const {
    return attributes.contains("finished") && attributes.at("finished") == Attribute(0.0);
  }

  Handle file_;
};

} // namespace

std::unique_ptr<Store> open_file_store(const std::filesystem::path& path) {
  const h5::Lock lock;
  return std::make_unique<FileStore>(path);
}

} // namespace shoal
