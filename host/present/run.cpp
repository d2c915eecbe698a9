#include "host/present/run.hpp"

#include "host/base/text.hpp"
#include "host/present/picture.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

std::string work_text(const DryRun& plan) {
  if (plan.method.empty()) {
    return count_of(plan.cells, "cell");
  }
  const std::string paths = count_of(std::llround(plan.paths), "path");
  if (std::isinf(plan.duration)) {
    return paths + ", each until it is decided";
  }
  if (plan.dt == 0) {
    return fmt::format("{} × a time of {}{}", paths, plan.duration,
                       plan.method == "gillespie" ? ", one reaction at a time"
                                                  : " in adaptive steps");
  }
  const double steps = std::round(plan.duration / plan.dt);
  return fmt::format("{} × {} of {} = {}steps", paths, count_of(std::llround(steps), "step"),
                     plan.method, with_prefix(steps * plan.paths));
}

} // namespace

Summary present_run(const std::filesystem::path& path, bool with_picture) {
  const ResultFile result(path);
  Summary summary = summary_of(result);
  std::string written = path.string();
  if (with_picture) {
    const auto picture = std::filesystem::path(path).replace_extension(".png");
    try {
      plot::render(figure_of(result, plot_request(with_recorded_flags(result, {}))), picture);
      written += " and " + picture.string();
    } catch (const std::exception& error) {
      summary.warnings.push_back(
          fmt::format("the result is saved, but not its picture: {}", error.what()));
    }
  }
  summary.add("wrote", written);
  return summary;
}

Summary summary_of(const DryRun& plan) {
  Summary summary;
  summary.add("model", fmt::format("{} ({}, {})", printable(plan.title), plan.kind,
                                   count_of(plan.variables, "variable")));
  summary.add("work", work_text(plan));
  summary.add("device", plan.device);
  summary.add("kernel", plan.kernel);
  summary.add("memory",
              fmt::format("about {}B, in {} of {}", with_prefix(plan.memory_bytes),
                          count_of(plan.tiles, "tile"), count_of(plan.tile_paths, "path")));
  summary.add("file", fmt::format("{}, about {}B",
                                  plan.file.empty() ? "none; the result stays in memory"
                                                    : plan.file.string(),
                                  with_prefix(plan.file_bytes)));
  return summary;
}

} // namespace shoal
