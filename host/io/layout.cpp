#include "host/io/layout.hpp"

#include "host/base/text.hpp"

namespace shoal {

void Layout::resize_late_axis(std::int64_t size) {
  axes[index_of(axes, late_axis).value()].counted = size;
}

double Layout::values(const Dataset& dataset) const {
  double values = values_per_cell(dataset);
  for (const Axis& axis : grid) {
    values *= is_late(dataset) ? 1 : static_cast<double>(axis.size());
  }
  return values;
}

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
    total += is_late(dataset)
                 ? 0
                 : values_per_cell(dataset) * (dataset.type == Dataset::category ? 1 : 8);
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

} // namespace shoal
