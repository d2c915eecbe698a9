#include "host/io/result_file.hpp"

#include "host/base/error.hpp"
#include "host/base/text.hpp"
#include "host/io/stored_layout.hpp"
#include "kernels/status.hpp"

#include <fmt/core.h>

#include <numeric>

namespace shoal {
namespace {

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

/// A cell has `each` values, and those of the first start after `skipped`.
void fill_missing(const std::vector<double>& status, std::int64_t each, std::int64_t skipped,
                  std::vector<double>& values) {
  for (std::int64_t k = 0; k < std::ssize(values); ++k) {
    values[k] =
        values[k] == 0 && status[(skipped + k) / each] == kernel::not_computed ? NAN : values[k];
  }
}

DatasetInfo describe(const StoredDataset& stored) {
  const Attributes& attributes = stored.attributes;
  DatasetInfo info;
  info.name = stored.name;
  info.description = text_of(attributes, "long_name");
  info.axes = stored.axes;
  info.shape = stored.shape;
  info.is_text = stored.type == StoredDataset::text;
  info.is_whole = stored.type == StoredDataset::whole || stored.type == StoredDataset::category;
  info.is_axis = stored.is_axis();
  info.logarithmic = text_of(attributes, "spacing") == "log";
  info.design = text_of(attributes, "design");
  info.stands_for = text_of(attributes, "stands_for");
  if (attributes.contains("factors")) {
    info.factors = split(text_of(attributes, "factors"), ';');
  }
  if (attributes.contains("flag_meanings")) {
    info.categories = split(text_of(attributes, "flag_meanings"), ' ');
  }
  return info;
}

std::unique_ptr<Store> opened(const std::filesystem::path& path) {
  try {
    return open_file_store(path);
  } catch (const std::runtime_error& error) {
    throw InputError({path.string()},
                     fmt::format("this cannot be opened as a result ({}). Give the .h5 file that a "
                                 "run wrote.",
                                 error.what()));
  }
}

} // namespace

std::int64_t DatasetInfo::size() const {
  return std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies());
}

ResultFile::ResultFile(const std::filesystem::path& path) : ResultFile(opened(path), path) {}

ResultFile::ResultFile(std::unique_ptr<Store> store, const std::filesystem::path& path)
    : path_(path) {
  std::ranges::sort(store->datasets, {}, &StoredDataset::name);
  std::ranges::transform(store->datasets, std::back_inserter(datasets_), describe);
  store_ = std::move(store);
  if (!attributes().contains("shoal_version") || !has("status")) {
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
  return text_of(attributes(), attribute);
}

std::vector<std::string> ResultFile::list(const std::string& attribute) const {
  if (!attributes().contains(attribute)) {
    return {};
  }
  // netCDF saves a list of one as that one alone.
  const auto* texts = std::get_if<std::vector<std::string>>(&attributes().at(attribute));
  return texts != nullptr ? *texts : std::vector{text(attribute)};
}

double ResultFile::number(const std::string& attribute) const {
  const auto as_number = []<class T>(const T& value) -> double {
    if constexpr (std::is_arithmetic_v<T>) {
      return static_cast<double>(value);
    } else {
      return NAN;
    }
  };
  return attributes().contains(attribute) ? std::visit(as_number, attributes().at(attribute)) : NAN;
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

void ResultFile::check_shapes() const {
  const auto refuse = [&](const std::string& change) {
    throw InputError({path_.string()},
                     change +
                         ". Give the whole result, and choose with --select, --xlim or --ylim. "
                         "Or draw this one with xarray's own plot().");
  };
  for (const std::string& entry : list(shape_list)) {
    const std::vector<std::string> words = split(entry, ' ');
    if (words.size() < 2 || !has(words[0])) {
      continue;
    }
    const StoredDataset& own = stored(words[0]);
    const std::span sizes = std::span(words).subspan(2);
    const auto is_along = [](const std::string& size, const std::string& axis) {
      return size.starts_with(axis + "=");
    };
    if (!std::ranges::equal(sizes, own.axes, is_along)) {
      refuse(fmt::format("'{}' no longer has the axes that shoal gave it", own.name));
    }
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      const bool may_be_cut = own.shape[k] > 0 && !attributes().contains(late_list) &&
                              std::ranges::count(grid_axes(), own.axes[k]) > 0;
      if (!may_be_cut && sizes[k] != fmt::format("{}={}", own.axes[k], own.shape[k])) {
        refuse(fmt::format("this result is cut along '{}', of which shoal needs all", own.axes[k]));
      }
    }
    if (words[1] != kind_of(own)) {
      refuse(fmt::format("'{}' no longer holds {}, as after a mask or new coordinates", own.name,
                         printable(words[1])));
    }
  }
}

const StoredDataset& ResultFile::stored(const std::string& dataset) const {
  return store_->datasets[&info(dataset) - datasets_.data()];
}

std::vector<double> ResultFile::read(const std::string& dataset, std::int64_t first,
                                     std::int64_t count) const {
  const StoredDataset& own = stored(dataset);
  if (count > 0 && (first < 0 || first + count > info(dataset).size())) {
    throw std::out_of_range("values are read past the end of " + dataset);
  }
  std::vector<double> values(count);
  for_each_box(own.shape, {first, count}, [&](const Hyperslab& box, std::int64_t offset) {
    store_->read(own, box, &values[offset]);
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
  const StoredDataset& own = stored(dataset);
  const auto fits = [](const Selection& part, std::int64_t size) {
    return part.count == 0 || (part.count > 0 && part.first >= 0 && part.stride > 0 &&
                               part.first + (part.count - 1) * part.stride < size);
  };
  if (!std::ranges::equal(box, own.shape, fits)) {
    throw std::out_of_range("values are read outside " + dataset);
  }
  std::vector<double> values(values_in(box));
  if (!values.empty()) {
    store_->read(own, box, values.data());
  }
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
    return store_->texts(stored(axis), {0, info(axis).size()});
  }
  std::vector<std::string> texts;
  scan(axis, [&](std::int64_t, double value) { texts.push_back(fmt::format("{}", value)); });
  return texts;
}

std::string ResultFile::label(const std::string& axis, std::int64_t index) const {
  return store_->texts(stored(axis), {index, 1}).at(0);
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
