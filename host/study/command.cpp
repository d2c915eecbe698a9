#include "host/study/command.hpp"

#include "host/base/text.hpp"
#include "host/study/plot_request.hpp"
#include "host/study/shared_settings.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {

const Command& find_command(Commands commands, const std::string& name) {
  const auto index = index_of(commands, name);
  if (!index) {
    throw InputError(
        fmt::format("unknown command '{}'.{}", printable(name), suggest(name, names_of(commands))));
  }
  return commands[*index];
}

std::vector<Flag> flags_of(const Command& command) {
  std::vector<Flag> flags = command.read({}, nullptr)->flags();
  const SharedSettings shared;
  flags.insert(flags.end(), shared.flags().begin(), shared.flags().end());
  std::ranges::copy(picture_flags(), std::back_inserter(flags));
  return flags;
}

} // namespace shoal
