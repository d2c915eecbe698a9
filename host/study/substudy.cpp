#include "host/study/substudy.hpp"

#include "host/study/in_memory.hpp"

#include <set>

namespace shoal {

MemorySink run_substudy(const Substudy& study, Commands commands, const Record& record,
                        const FlagText& flags, const std::atomic<bool>* interrupt) {
  Request request{commands, study.command, record.model(), {}, false, record.cases};
  request.model.defaults = {}; // Those that count are among the flags.
  const std::set<std::string> own{"transient", "time",    "method", "dt",     "tolerance", "paths",
                                  "follow",    "dry-run", "arch",   "config", "size"};
  const SharedSettings shared;
  for (const Flag& flag : shared.flags()) {
    for (const auto& [layer, values] :
         own.contains(flag.name) ? FlagText::Layers() : flags.layers(flag.name)) {
      for (const Located& value : values) {
        request.flags.add(flag.name, value, layer);
      }
    }
  }
  for (const auto& [name, value] : study.flags) {
    request.flags.add(name, {value, {"--" + name + " " + value}});
  }
  return run_in_memory(std::move(request), {.interrupt = interrupt}).datasets;
}

} // namespace shoal
