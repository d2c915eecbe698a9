#include "host/study/analysis.hpp"

#include "host/base/text.hpp"

namespace shoal {

namespace {

Axis coordinate_of(const std::string& name, bool is_start, const Sequence& values,
                   bool logarithmic) {
  return {.name = name,
          .description = is_start ? name + " at the start" : name,
          .values = values,
          .logarithmic = logarithmic};
}

Axis stored_axis(const GridAxis& axis) {
  if (axis.kind == GridAxis::varied) {
    return coordinate_of(axis.name, axis.is_start, axis.values, axis.logarithmic);
  }
  Axis stored = counted_axis(axis.name, axis.name, axis.labels.empty() ? axis.values.size() : 0);
  stored.labels = axis.labels;
  stored.design = axis.kind == GridAxis::cases ? cases_design : draws_design;
  for (const Factor& factor : axis.factors) {
    stored.coordinates.push_back(coordinate_of(factor.name, factor.is_start, factor.values,
                                               factor.law && factor.law->is_logarithmic()));
  }
  if (!axis.labels.empty()) {
    stored.coordinates.push_back(
        {.name = "name", .description = "name of the case", .labels = axis.labels});
  }
  return stored;
}

} // namespace

Analysis::Analysis(const Setup& setup) : setup_(setup) {
  std::ranges::transform(setup.grid.axes(), std::back_inserter(layout_.grid), stored_axis);
  std::vector<std::string> statuses{"ok", "diverged", "not_a_number", "not_computed"};
  if (setup.method.is_adaptive || setup.model.has_modes()) {
    statuses.emplace_back("stiff");
  }
  if (setup.model.has_modes() || setup.method.jumps) {
    statuses.emplace_back("piled_up");
  }
  if (setup.method.jumps) {
    statuses.insert(statuses.end(), {"negative_rate", "not_whole"});
  }
  layout_.add({"status",
               "how the computation ended",
               {},
               Dataset::category,
               statuses,
               kernel::not_computed});
}

Axis variable_axis(const Model& model, const std::string& name) {
  return {.name = name, .description = "state variable", .labels = names_of(model.variables)};
}

Axis counted_axis(const std::string& name, const std::string& description, std::int64_t size) {
  return {.name = name, .description = description, .counted = size};
}

} // namespace shoal
