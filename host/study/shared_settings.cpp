#include "host/study/shared_settings.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

namespace shoal {

FollowedAxis parse_followed_axis(const Located& text) {
  const std::vector<std::string> parts = split(text.text, ':');
  const std::string direction = parts.size() == 2 ? parts[1] : "";
  return {parts[0], direction == "up" || direction == "both",
          direction == "down" || direction == "both"};
}

DeviceChoice parse_device(const Located& text) {
  const std::string name = trim(text.text);
  if (name.starts_with("gpu:")) {
    return {DeviceChoice::gpu,
            static_cast<int>(parse_count({name.substr(4), text.place}, "N in gpu:N", 0, 1023))};
  }
  return {static_cast<DeviceChoice::Kind>(
      checked_choice({name, text.place}, "device", {"auto", "gpu", "cpu", "reference"}))};
}

int parse_architecture(const Located& text) {
  const std::string name = trim(text.text);
  if (!name.starts_with("sm_") || name.size() < 5 || name.size() > 6 ||
      name.find_first_not_of("0123456789", 3) != std::string::npos) {
    throw InputError(text.place,
                     "an architecture is written like sm_80, for compute capability 8.0.");
  }
  return std::stoi(name.substr(3));
}

std::string method_names(bool (*test)(const Method&)) {
  std::vector<std::string> names;
  for (const Method& method : methods) {
    if (test(method)) {
      names.emplace_back(method.name);
    }
  }
  return join(names);
}

std::string method_help() {
  return fmt::format(
      "{}; with a fixed step {}; with noise {}",
      method_names([](const Method& m) { return m.is_adaptive; }),
      method_names([](const Method& m) { return !m.is_adaptive && !m.for_maps && !m.is_noisy(); }),
      method_names([](const Method& m) { return m.is_noisy(); }));
}

} // namespace shoal
