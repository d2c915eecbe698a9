// A result as any reader sees it, wherever it lies: named arrays with axes and attributes.
#pragma once

#include "host/base/span.hpp"
#include "host/io/layout.hpp"

#include <filesystem>
#include <functional>
#include <memory>

namespace shoal {

struct StoredDataset {
  enum Type { real, whole, category, text };
  std::string name;
  Type type = real;
  std::vector<std::string> axes{}; ///< The values of an axis lie along that axis itself.
  std::vector<std::int64_t> shape{};
  Attributes attributes{};

  [[nodiscard]] bool is_axis() const { return axes.size() == 1 && axes[0] == name; }
};

/// Every `stride`-th index along one axis.
struct Selection {
  std::int64_t first = 0;
  std::int64_t count = 1;
  std::int64_t stride = 1;
};

/// One selection for each axis.
using Hyperslab = std::vector<Selection>;

std::int64_t values_in(const Hyperslab& box);

/// Calls `visit(box, offset)` for the few boxes that make up a span of values in row-major order.
/// `offset` counts from the span's first.
void for_each_box(const std::vector<std::int64_t>& shape, Span values,
                  const std::function<void(const Hyperslab&, std::int64_t)>& visit);

/// Several threads may read one at the same time.
class Store {
public:
  virtual ~Store() = default;

  /// Writes the values of a box that is not empty to `out`, in row-major order.
  virtual void read(const StoredDataset& dataset, const Hyperslab& box, double* out) const = 0;
  [[nodiscard]] virtual std::vector<std::string> texts(const StoredDataset& dataset,
                                                       Span entries) const = 0;

  Attributes attributes;
  std::vector<StoredDataset> datasets;
};

/// Also reads a result that xarray has saved again as netCDF-4. Throws std::runtime_error.
std::unique_ptr<Store> open_file_store(const std::filesystem::path& path);

class MemorySink;
/// What a file with these attributes and the sink's datasets would hold.
std::unique_ptr<Store> memory_store(MemorySink sink, Attributes attributes);

} // namespace shoal
