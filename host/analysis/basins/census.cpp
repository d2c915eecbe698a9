#include "host/analysis/basins/census.hpp"

#include "host/analysis/basins/attractor.hpp"
#include "host/base/text.hpp"
#include "host/statistics/boundaries.hpp"
#include "host/study/analysis.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {

Census::Census(const Setup& setup, const Count& box, Layout& layout, const std::string& number_axis)
    : grid_(setup.grid) {
  for (int number = 0; const GridAxis& axis : grid_.axes()) {
    (axis.is_start ? start_axes_ : parameter_axes_).push_back(number++);
    sets_ *= axis.is_start ? 1 : axis.values.size();
  }
  share_ = layout.add_late({"attractor_share", "share of all cells", {number_axis}});
  const std::size_t first_new = layout.datasets.size();
  share_error_ =
      layout.add_late({"attractor_share_error", "standard error of that share", {number_axis}});
  const auto for_each_set = [&](const char* name, const char* description,
                                std::vector<std::string> axes = {}) {
    return layout.add_late({name, description, std::move(axes)}, parameter_axes_);
  };
  if (has_parameters()) {
    // A parameter of that name keeps it.
    const std::string axis = index_of(grid_.axes(), "branch") ? "branch_number" : "branch";
    layout.axes.push_back(counted_axis(axis, "branch", 0));
    layout.late_axes.push_back(axis);
    branch_ = layout.add_late(
        {"attractor_branch", "the branch that it lies on", {number_axis}, Dataset::whole, {}, 0});
    branch_share_ =
        for_each_set("branch_share", "share of the starts that reach each branch", {axis});
    branch_error_ = for_each_set("branch_share_error", "standard error of that share", {axis});
    divergent_ = for_each_set("divergent_share", "share of the starts that diverge");
    undecided_ = for_each_set("undecided_share", "share of the starts that reach no attractor");
  }
  const auto is_side = [&](int number) {
    const GridAxis& axis = grid_.axes()[number];
    return axis.kind == GridAxis::varied && axis.is_in_order && axis.values.size() >= 5;
  };
  if (start_axes_.size() == 2 && std::ranges::all_of(start_axes_, is_side)) {
    const auto side = [&](int k) { return grid_.axes()[start_axes_[k]].values.size(); };
    box_ = static_cast<int>(box.within(5, 2, std::min<std::int64_t>({side(0), side(1), 1000})));
    entropy_ = for_each_set("basin_entropy", "mean entropy of the basins in a box of starts");
    boundary_entropy_ = for_each_set("boundary_entropy", "the same over the boxes on a boundary");
    exponent_ = for_each_set("uncertainty_exponent", "2 less the dimension of the boundaries");
    exponent_error_ = for_each_set("uncertainty_exponent_error", "standard error of that exponent");
  } else if (box.is_from_user()) {
    throw InputError(box.place(), "boxes need a plane of starts. Vary two starting values, each "
                                  "over at least 5 values in order.");
  }
  for (Dataset& dataset : std::span(layout.datasets).subspan(first_new)) {
    dataset.is_optional = true;
  }
}

std::int64_t Census::set_of(std::int64_t cell) const {
  std::int64_t set = 0;
  for (const int axis : parameter_axes_) {
    const std::int64_t size = grid_.axes()[axis].values.size();
    set = set * size + cell / grid_.run_of(axis) % size;
  }
  return set;
}

void Census::count_shares(Sink& out, DatasetId labels, const std::vector<std::int64_t>& groups,
                          const std::vector<int>& branches) const {
  std::vector<double> counts(groups.size());
  std::vector<double> divergent(sets_);
  std::vector<double> undecided(sets_);
  for_each_block(grid_.cells(), 1 << 18, [&](Span block) {
    for (const double label : out.read_cells(labels, block)) {
      ++(label >= 0 ? counts[static_cast<std::size_t>(label)]
                    : (label == divergent_label ? divergent : undecided)[set_of(block.first)]);
      ++block.first;
    }
  });
  const auto cells = static_cast<double>(grid_.cells());
  const double starts = cells / static_cast<double>(sets_);
  const std::size_t count = branches.empty() ? 0 : std::ranges::max(branches) + 1;
  std::vector<double> shares(sets_ * count);
  std::vector<double> errors(sets_ * count);
  Cells table;
  for (std::size_t number = 0; number < groups.size(); ++number) {
    // That of independent starts. A grid and Sobol's points do better.
    const double share = counts[number] / starts;
    const double error = std::sqrt(share * (1 - share) / starts);
    table[share_].push_back(counts[number] / cells);
    table[share_error_].push_back(error / static_cast<double>(sets_));
    if (has_parameters()) {
      table[branch_].push_back(branches[number]);
      shares[set_of(groups[number]) * count + branches[number]] = share;
      errors[set_of(groups[number]) * count + branches[number]] = error;
    }
  }
  out.write_cells(0, table);
  if (has_parameters()) {
    out.write(branch_share_, 0, shares);
    out.write(branch_error_, 0, errors);
    for (const auto& [dataset, values] :
         {std::pair(divergent_, &divergent), {undecided_, &undecided}}) {
      std::ranges::for_each(*values, [&](double& value) { value /= starts; });
      out.write(dataset, 0, *values);
    }
  }
}

/// The cells that share a value on the first axis of starts hold one row of each of several planes.
void Census::measure_boundaries(Sink& out, DatasetId labels) const {
  if (box_ == 0) {
    return;
  }
  const std::int64_t rows = grid_.axes()[start_axes_[0]].values.size();
  const std::int64_t columns = grid_.axes()[start_axes_[1]].values.size();
  const std::int64_t line = grid_.run_of(start_axes_[0]);
  const std::int64_t stride = grid_.run_of(start_axes_[1]);
  for (std::int64_t first = 0; first < grid_.cells(); first += rows * line) {
    std::vector<BoundaryCensus> planes(line / columns, BoundaryCensus(rows, columns, box_));
    const auto corner_of = [&](std::int64_t plane) {
      return plane / stride * stride * columns + plane % stride;
    };
    for (std::int64_t y = 0; y < rows; ++y) {
      const std::vector<double> values = out.read_cells(labels, {first + y * line, line});
      for (std::int64_t plane = 0; plane < std::ssize(planes); ++plane) {
        std::vector<BoundaryCensus::Label> row(columns);
        for (std::int64_t x = 0, at = corner_of(plane); x < columns; ++x, at += stride) {
          row[x] = values[at] == undecided_label ? BoundaryCensus::unknown
                                                 : static_cast<BoundaryCensus::Label>(values[at]);
        }
        planes[plane].add_row(std::move(row));
      }
    }
    for (std::int64_t plane = 0; plane < std::ssize(planes); ++plane) {
      const kernel::Estimate exponent = planes[plane].uncertainty_exponent();
      Cells table;
      table[entropy_] = {planes[plane].basin_entropy()};
      table[boundary_entropy_] = {planes[plane].boundary_entropy()};
      table[exponent_] = {exponent.value};
      table[exponent_error_] = {exponent.error};
      out.write_cells(set_of(first + corner_of(plane)), table);
    }
  }
}

} // namespace shoal
