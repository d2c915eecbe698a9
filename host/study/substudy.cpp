#include "host/study/substudy.hpp"

#include "host/study/driver.hpp"

namespace shoal {

MemorySink run_substudy(const Substudy& study, Commands commands, const Record& record,
                        const FlagText& flags, const std::atomic<bool>* interrupt) {
  Request request{commands, study.command, record.model(), {}, false, record.cases};
  request.model.defaults = {}; // Those that count are among the flags.
  for (const char* name :
       {"set", "let", "vary", "cases", "case", "draw", "draws", "seed", "no-noise", "no-angles",
        "max-steps", "precision", "device", "threads", "vectors", "tile"}) {
    for (const auto& [layer, values] : flags.layers(name)) {
      for (const Located& value : values) {
        request.flags.add(name, value, layer);
      }
    }
  }
  for (const auto& [name, value] : study.flags) {
    request.flags.add(name, {value, {"--" + name + " " + value}});
  }
  return run_in_memory(std::move(request), {.interrupt = interrupt}).datasets;
}

} // namespace shoal
