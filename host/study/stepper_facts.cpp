#include "host/study/stepper_facts.hpp"

#include "host/base/text.hpp"
#include "host/device/methods.hpp"

namespace shoal {

StepperFacts stepper_of(const ResultFile& result) {
  const auto index = index_of(methods, result.text("method"));
  if (!index) {
    return {};
  }
  const Method& method = methods.at(*index);
  const bool is_noisy_map = result.text("model_kind").find("noisy") != std::string::npos &&
                            result.text("no-noise").empty();
  return {method.for_maps, !method.for_maps && !method.is_adaptive, method.is_adaptive,
          method.is_noisy() || is_noisy_map, method.jumps};
}

} // namespace shoal
