// What a result file holds, as an analysis declares it before anything is computed.
#pragma once

#include "host/base/sequence.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace shoal {

inline constexpr std::int64_t format_version = 1;

using Attribute = std::variant<std::int64_t, double, std::string, std::vector<std::string>>;
using Attributes = std::map<std::string, Attribute>;

/// The values of Axis::design.
inline constexpr const char* cases_design = "cases";
inline constexpr const char* draws_design = "draws";

struct Axis {
  std::string name;
  std::string description;
  Sequence values{};
  std::vector<std::string> labels{}; ///< In place of values.
  std::int64_t counted = 0;          ///< In place of both: this many whole numbers,
  std::int64_t counted_from = 0;     ///< from this one up.
  bool logarithmic = false;
  std::string design{};            ///< Of a grid's axis that only counts,
  std::vector<Axis> coordinates{}; ///< and the values along it.

  [[nodiscard]] std::int64_t size() const { return values.size() + std::ssize(labels) + counted; }
};

struct Dataset {
  enum Type { real, whole, category };
  std::string name;
  std::string description;
  std::vector<std::string> axes{}; ///< After the grid's.
  Type type = real;
  std::vector<std::string> categories{}; ///< The meanings of 0, 1, 2, ...
  double fill = NAN;                     ///< In cells that are not computed.
  /// A released version did not have it. A run that such a version began is finished without it.
  bool is_optional = false;
  /// A late dataset is added once all cells are done. It has only these of the grid's axes.
  std::optional<std::vector<int>> late_over{};

  [[nodiscard]] bool is_late() const { return late_over.has_value(); }

  [[nodiscard]] std::int64_t value_bytes() const { return type == category ? 1 : 8; }
};

/// Only Layout::add() gives a valid one, so nothing can be written that was not declared.
struct DatasetId {
  int index = -1;

  explicit operator bool() const { return index >= 0; }
};

/// The first dataset of every result.
inline constexpr DatasetId status_dataset{0};

struct Layout {
  std::vector<Axis> grid;
  std::vector<Axis> axes;
  std::vector<Dataset> datasets;
  /// The axes whose sizes only the finished run knows. Only late datasets have them.
  std::vector<std::string> late_axes{};
  bool is_finished = false; ///< Until then, late datasets have no values.
  /// Whether each dataset is written once, from its first cell to its last.
  bool is_written_in_order = false;

  DatasetId add(Dataset dataset) {
    datasets.push_back(std::move(dataset));
    return {static_cast<int>(datasets.size()) - 1};
  }

  DatasetId add_late(Dataset dataset, std::vector<int> over = {}) {
    dataset.late_over = std::move(over);
    return add(std::move(dataset));
  }

  /// Gives the late axes their sizes.
  void finish(const std::vector<std::int64_t>& sizes);

  [[nodiscard]] bool has_late_datasets() const {
    return std::ranges::any_of(datasets, &Dataset::is_late);
  }

  /// The number of values in one cell of a dataset.
  [[nodiscard]] double values_per_cell(const Dataset& dataset) const;
  /// The number in all of it.
  [[nodiscard]] double values(const Dataset& dataset) const;
  [[nodiscard]] double bytes() const;

  /// FileSink fills such a dataset, and HDF5 the others.
  [[nodiscard]] bool is_large(const Dataset& dataset) const {
    return !dataset.is_late() &&
           values(dataset) * static_cast<double>(dataset.value_bytes()) >= 1 << 19;
  }
  /// Filling a result of gigabytes first would take as long as a quick run that then overwrites it.
  /// Its numbers get their fill values only while the run lasts, and are zero until then.
  [[nodiscard]] bool fills_late(const Dataset& dataset) const {
    return is_written_in_order && is_large(dataset) && std::isnan(dataset.fill) && bytes() > 256e6;
  }
};

} // namespace shoal
