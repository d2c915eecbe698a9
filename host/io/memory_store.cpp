// A result that was computed without a file.
#include "host/io/store.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/io/sink.hpp"
#include "host/io/stored_layout.hpp"

namespace shoal {
namespace {

/// Copies a box of the array at `from`, and returns where the output ends.
double* copy_box(const double* from, std::span<const std::int64_t> shape,
                 std::span<const Selection> box, double* out) {
  if (box.empty()) {
    *out = *from;
    return out + 1;
  }
  std::int64_t each = 1;
  bool is_whole = true; // Of the axes after the first.
  for (std::size_t k = 1; k < shape.size(); ++k) {
    each *= shape[k];
    is_whole = is_whole && box[k].count == shape[k];
  }
  if (is_whole && box[0].stride == 1) {
    return std::copy_n(from + box[0].first * each, box[0].count * each, out);
  }
  for (std::int64_t i = 0; i < box[0].count; ++i) {
    out = copy_box(from + (box[0].first + i * box[0].stride) * each, shape.subspan(1),
                   box.subspan(1), out);
  }
  return out;
}

class MemoryStore : public Store {
public:
  MemoryStore(MemorySink sink, Attributes given) : sink_(std::move(sink)) {
    const Layout& layout = sink_.layout();
    parts_ = early_parts(layout);
    append(parts_, late_parts(layout, true));
    attributes = root_attributes(layout, std::move(given));
    datasets.assign(parts_.begin(), parts_.end());
    for (const StoredPart& part : parts_) { // An axis may compute its values from a study's parts.
      const bool is_listed = part.axis != nullptr && part.type != StoredDataset::text;
      axes_.push_back(is_listed ? numbers_on(*part.axis, {0, part.shape[0]})
                                : std::vector<double>());
    }
  }

  void read(const StoredDataset& dataset, const Hyperslab& box, double* out) const override {
    const int index = index_of(parts_, dataset.name).value();
    const Dataset* own = parts_[index].dataset;
    const std::vector<double>& values =
        own == nullptr ? axes_[index]
                       : sink_.values({static_cast<int>(own - sink_.layout().datasets.data())});
    copy_box(values.data(), dataset.shape, box, out);
  }

  [[nodiscard]] std::vector<std::string> texts(const StoredDataset& dataset,
                                               Span entries) const override {
    const auto& labels = parts_[index_of(parts_, dataset.name).value()].axis->labels;
    return {labels.begin() + entries.first, labels.begin() + entries.end()};
  }

private:
  MemorySink sink_;
  std::vector<StoredPart> parts_;
  std::vector<std::vector<double>> axes_; ///< By part.
};

} // namespace

std::unique_ptr<Store> memory_store(MemorySink sink, Attributes attributes) {
  return std::make_unique<MemoryStore>(std::move(sink), std::move(attributes));
}

} // namespace shoal
