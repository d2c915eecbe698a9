#include "host/io/layout.hpp"

#include "host/base/text.hpp"

namespace shoal {

void Layout::finish(const std::vector<std::int64_t>& sizes) {
  for (std::size_t k = 0; k < late_axes.size(); ++k) {
    axes[index_of(axes, late_axes[k]).value()].counted = sizes.at(k);
  }
  is_finished = true;
}

double Layout::values(const Dataset& dataset) const {
  double values = dataset.is_late() && !is_finished ? 0 : values_per_cell(dataset);
  for (int k = 0; k < std::ssize(grid); ++k) {
    const bool has_axis = !dataset.late_over || std::ranges::count(*dataset.late_over, k) > 0;
    values *= has_axis ? static_cast<double>(grid[k].size()) : 1;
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
    total += dataset.is_late()
                 ? 0
                 : values_per_cell(dataset) * (dataset.type == Dataset::category ? 1 : 8);
  }
  double coordinates = 0;
  for (const Axis& axis : grid) {
    total *= static_cast<double>(axis.size());
    coordinates += 8 * static_cast<double>(axis.size() * (1 + std::ssize(axis.coordinates)));
  }
  for (const Axis& axis : axes) {
    coordinates += 8 * static_cast<double>(axis.size());
  }
  constexpr double metadata = 20e3;
  return total + coordinates + metadata;
}

} // namespace shoal
