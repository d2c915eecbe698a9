#include "host/study/run_attributes.hpp"

#include <fmt/core.h>

#include <random>

namespace shoal {

std::string new_run_id() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}", random(), random());
}

std::map<std::string, double> numbers_of(const Checkpoint& checkpoint, bool is_finished) {
  return {{"compute_seconds", checkpoint.seconds},
          {"steps_taken", checkpoint.effort.steps},
          {"lane_steps", checkpoint.effort.lane_steps},
          {"stiff_trajectories", checkpoint.stiff},
          {"finished", is_finished ? 1 : 0}};
}

Attributes run_attributes(const Plan& plan, const Device* device, const Checkpoint& checkpoint,
                          bool is_finished) {
  const Setup& setup = plan.setup;
  Attributes all = plan.record.attributes();
  all["shoal_version"] = SHOAL_VERSION;
  all["run_id"] = checkpoint.run_id;
  all["model_name"] = setup.model.source.name;
  all["title"] = setup.model.source.title;
  const int ranks = plan.console.ranks != nullptr ? plan.console.ranks->size() : 1;
  all["device"] =
      device == nullptr
          ? no_device
          : device->description() + (ranks > 1 ? fmt::format(" on each of {} ranks", ranks) : "");
  all.insert(setup.used->begin(), setup.used->end());
  all.try_emplace("model_kind", setup.model.kind());
  const auto numbers = numbers_of(checkpoint, is_finished);
  all.insert(numbers.begin(), numbers.end());
  return all;
}

} // namespace shoal
