#include "host/study/analysis.hpp"

#include "host/base/text.hpp"

namespace shoal {

Analysis::Analysis(const Setup& setup) : setup_(setup) {
  for (const GridAxis& axis : setup.grid.axes()) {
    layout_.grid.push_back({.name = axis.name,
                            .description = axis.is_start ? axis.name + " at the start" : axis.name,
                            .values = axis.values,
                            .logarithmic = axis.logarithmic});
  }
  std::vector<std::string> statuses{"ok", "diverged", "not_a_number", "not_computed"};
  if (setup.method.is_adaptive || setup.model.has_modes()) {
    statuses.emplace_back("stiff");
  }
  if (setup.model.has_modes()) {
    statuses.emplace_back("piled_up");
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
