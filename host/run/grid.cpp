#include "host/run/grid.hpp"

#include "host/base/text.hpp"
#include "host/model/parser.hpp"
#include "host/run/options.hpp"
#include "kernels/math/exponential.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

const char* const axis_form = "NAME=A:B:COUNT, NAME=A:B:COUNT:log or NAME=V1,V2";

void fill_range(GridAxis& axis, const std::vector<std::string>& parts, const Place& place) {
  if (parts.size() < 3 || parts.size() > 4) {
    throw InputError(place, fmt::format("a range is A:B:COUNT. Did you mean {}={}:{}:100?",
                                        axis.name, printable(parts[0]), printable(parts[1])));
  }
  axis.logarithmic = parts.size() == 4;
  if (axis.logarithmic && parts[3] != "log") {
    throw InputError(place,
                     fmt::format("unknown spacing '{}'. Did you mean 'log'?", printable(parts[3])));
  }
  const double first = parse_number({parts[0], place});
  const double last = parse_number({parts[1], place});
  const std::int64_t count =
      parse_count({parts[2], place}, "COUNT in A:B:COUNT", 1, max_axis_values);
  if ((first == last) != (count == 1)) {
    throw InputError(
        place,
        fmt::format("{}. For one value, did you mean --set {}={}?",
                    count == 1 ? "a range includes both ends, so it needs a COUNT of 2 or more"
                               : "the range is empty, since its ends are equal",
                    axis.name, first));
  }
  if (axis.logarithmic && (first <= 0 || last <= 0)) {
    throw InputError(place, "both ends of a logarithmic range must be positive.");
  }
  const double from = axis.logarithmic ? kernel::log10(first) : first;
  const double to = axis.logarithmic ? kernel::log10(last) : last;
  axis.values = {count, [=, logarithmic = axis.logarithmic](std::int64_t i) {
                   if (i == 0 || i == count - 1) {
                     return i == 0 ? first : last;
                   }
                   // Weighting the ends keeps a range such as -1:1 symmetric, with an exact zero in
                   // it.
                   const double value =
                       (from * static_cast<double>(count - 1 - i) + to * static_cast<double>(i)) /
                       static_cast<double>(count - 1);
                   return logarithmic ? kernel::pow(10.0, value) : value;
                 }};
}

} // namespace

GridAxis parse_axis(const Located& text) {
  const auto [name, values] = parse_assignment(text, axis_form);
  GridAxis axis;
  axis.name = name;
  if (const auto parts = split(values.text, ':'); parts.size() > 1) {
    fill_range(axis, parts, text.place);
  } else {
    std::vector<double> listed;
    for (const std::string& part : split(values.text, ',')) {
      listed.push_back(parse_number({part, text.place}));
    }
    axis.is_in_order =
        std::ranges::is_sorted(listed) || std::ranges::is_sorted(listed, std::greater());
    axis.values = std::move(listed);
  }
  return axis;
}

void Grid::add(GridAxis axis, const Place& place) {
  if (index_of(axes_, axis.name)) {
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

std::int64_t Grid::run_of(int axis) const {
  std::int64_t run = 1;
  for (std::size_t later = axis + 1; later < axes_.size(); ++later) {
    run *= axes_[later].values.size();
  }
  return run;
}

std::optional<Column> Grid::column(const std::string& name,
                                   std::span<const std::int64_t> cells) const {
  const auto axis = index_of(axes_, name);
  if (!axis) {
    return std::nullopt;
  }
  const Sequence& values = axes_[*axis].values;
  const std::int64_t run = run_of(*axis);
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
