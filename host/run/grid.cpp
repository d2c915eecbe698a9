#include "host/run/grid.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

namespace shoal {

void Grid::add(GridAxis axis, const Place& place) {
  if (axis.kind == GridAxis::varied && find(axis.name)) {
    throw InputError(place, fmt::format("'{}' is varied twice. Keep one of the two.", axis.name));
  }
  const double cells = static_cast<double>(cells_) * static_cast<double>(axis.values.size());
  if (cells > max_cells || axes_.size() == max_axes) {
    throw InputError(place, fmt::format("the grid would have {:.3g} cells on {} axes. The limits "
                                        "are {:.0e} cells and {} axes.",
                                        cells, axes_.size() + 1, static_cast<double>(max_cells),
                                        max_axes));
  }
  cells_ *= axis.values.size();
  axes_.push_back(std::move(axis));
}

std::optional<Varied> Grid::find(const std::string& name) const {
  for (int number = 0; const GridAxis& axis : axes_) {
    if (axis.kind == GridAxis::varied && axis.name == name) {
      return Varied{number, nullptr, axis.values};
    }
    if (const auto factor = index_of(axis.factors, name)) {
      return Varied{number, &axis.factors[*factor], axis.factors[*factor].values};
    }
    ++number;
  }
  return std::nullopt;
}

std::optional<int> Grid::axis_of(GridAxis::Kind kind) const {
  const auto found = std::ranges::find(axes_, kind, &GridAxis::kind);
  return found == axes_.end() ? std::nullopt : std::optional<int>(found - axes_.begin());
}

std::vector<std::string> Grid::varied_names() const {
  std::vector<std::string> names;
  for (const GridAxis& axis : axes_) {
    append(names, axis.kind == GridAxis::varied ? std::vector{axis.name} : names_of(axis.factors));
  }
  return names;
}

std::int64_t Grid::run_of(int axis) const {
  std::int64_t run = 1;
  for (std::size_t later = axis + 1; later < axes_.size(); ++later) {
    run *= axes_[later].values.size();
  }
  return run;
}

std::optional<Column> Grid::column(const std::string& name,
                                   std::span<const std::int64_t> cells) const {
  const std::optional<Varied> varied = find(name);
  if (!varied) {
    return std::nullopt;
  }
  const Sequence& values = varied->values;
  const std::int64_t run = run_of(varied->axis);
  Column column;
  column.values.reserve(cells.size());
  for (const std::int64_t cell : cells) {
    column.values.push_back(values[cell / run % values.size()]);
  }
  return column;
}

CellValues::CellValues(const Model& model, const Grid& grid, std::vector<std::int64_t> cells)
    : model_(model), grid_(grid), cells_(std::move(cells)), values_(evaluator(model.graph)) {}

Column CellValues::parameter(int index) {
  const Parameter& parameter = model_.parameters[index];
  auto varied = grid_.column(parameter.name, cells_);
  return varied ? std::move(*varied) : Column(values_(parameter.value));
}

Column CellValues::start(int variable) {
  auto varied = grid_.column(model_.variables[variable].name, cells_);
  return varied ? std::move(*varied) : Column(values_(model_.variables[variable].start));
}

std::vector<double> CellValues::first_parameters() {
  std::vector<double> values(model_.parameters.size());
  for (int i = 0; i < std::ssize(values); ++i) {
    values[i] = parameter(i)[0];
  }
  return values;
}

Evaluator CellValues::evaluator(const Graph& graph) {
  return {graph, [this](const Node& leaf) { return parameter(leaf.index); }};
}

} // namespace shoal
