#pragma once

#include "host/io/store.hpp"

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <span>

namespace shoal {

struct DatasetInfo {
  std::string name;
  std::string description;
  std::vector<std::string> axes; ///< The grid's first. A coordinate dataset is its own axis.
  std::vector<std::int64_t> shape;
  std::vector<std::string> categories;
  bool is_text = false;
  bool is_whole = false;
  bool is_axis = false;
  bool logarithmic = false;
  std::string design;               ///< Of an axis of cases or draws,
  std::vector<std::string> factors; ///< and the datasets of the values that it sets.
  std::string stands_for;           ///< The model's name for such a dataset.

  [[nodiscard]] std::int64_t size() const;
};

/// A result, opened for reading. Unknown names throw InputError with a suggestion.
class ResultFile {
public:
  explicit ResultFile(const std::filesystem::path& path);
  /// A result that is no file. `path` stands for it in messages and legends.
  ResultFile(std::unique_ptr<Store> store, const std::filesystem::path& path);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] const Attributes& attributes() const { return store_->attributes; }
  /// Any attribute as text; empty if it is absent.
  [[nodiscard]] std::string text(const std::string& attribute) const;
  /// Empty if it is absent.
  [[nodiscard]] std::vector<std::string> list(const std::string& attribute) const;
  /// NaN if it is absent.
  [[nodiscard]] double number(const std::string& attribute) const;

  [[nodiscard]] const std::vector<DatasetInfo>& datasets() const { return datasets_; }
  [[nodiscard]] bool has(const std::string& dataset) const;
  [[nodiscard]] const DatasetInfo& info(const std::string& dataset) const;
  [[nodiscard]] const StoredDataset& stored(const std::string& dataset) const;
  [[nodiscard]] const std::vector<std::string>& grid_axes() const { return info("status").axes; }
  /// The axis of the cases or of the draws, or null.
  [[nodiscard]] const DatasetInfo* design_axis(std::string_view design) const;
  [[nodiscard]] std::int64_t cells() const { return info("status").size(); }

  /// Throws InputError if another program has changed the datasets in a way that summaries and
  /// pictures would misread. It may have cut the grid, unless some datasets describe all of that.
  void check_shapes() const;

  /// Values in row-major order.
  [[nodiscard]] std::vector<double> read(const std::string& dataset) const;
  [[nodiscard]] std::vector<double> read(const std::string& dataset, std::int64_t first,
                                         std::int64_t count) const;
  [[nodiscard]] std::vector<double> read(const std::string& dataset,
                                         const std::vector<Selection>& box) const;
  /// The values of an axis as text, whether they are names or numbers.
  [[nodiscard]] std::vector<std::string> labels(const std::string& axis) const;
  /// One entry of an axis of names.
  [[nodiscard]] std::string label(const std::string& axis, std::int64_t index) const;

  /// Visits each value with its position, in little memory.
  void scan(const std::string& dataset,
            const std::function<void(std::int64_t, double)>& visit) const;

private:
  /// See Layout::fills_late().
  [[nodiscard]] bool may_lack_fill(const std::string& dataset) const;

  std::filesystem::path path_;
  std::shared_ptr<const Store> store_;
  std::vector<DatasetInfo> datasets_;
};

} // namespace shoal
