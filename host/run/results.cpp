#include "host/run/results.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {

Field Packing::add(const Layout& layout, DatasetId dataset) {
  return datasets_[dataset.index] =
             add(std::llround(layout.values_per_cell(layout.datasets.at(dataset.index))));
}

Packing Packing::of(const Layout& layout, std::initializer_list<DatasetId> left_out) {
  Packing packing;
  for (int index = 0; index < std::ssize(layout.datasets); ++index) {
    if (!layout.datasets[index].is_late() &&
        std::ranges::count(left_out, index, &DatasetId::index) == 0) {
      packing.add(layout, {index});
    }
  }
  return packing;
}

void Packing::write(const Results& results, std::int64_t first_cell, Sink& out) const {
  for (const auto& [index, field] : datasets_) {
    out.write_cells({index}, first_cell, results[field]);
  }
}

void Packing::write(const Results& results, std::span<const std::int64_t> cells, Sink& out) const {
  for (const auto& [index, field] : datasets_) {
    out.write_scattered({index}, cells, results[field]);
  }
}

} // namespace shoal
