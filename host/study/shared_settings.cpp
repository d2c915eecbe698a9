#include "host/study/shared_settings.hpp"

#include "host/base/text.hpp"
#include "host/model/members.hpp"

#include <fmt/core.h>

namespace shoal {

FollowedAxis parse_followed_axis(const Located& text) {
  const std::vector<std::string> parts = split(text.text, ':');
  const std::string direction = parts.size() == 2 ? parts[1] : "";
  return {plain_key(parts[0]), direction == "up" || direction == "both",
          direction == "down" || direction == "both"};
}

Drawn parse_drawn(const Located& text) {
  const std::vector<std::string> forms{"uniform:A:B", "loguniform:A:B", "normal:MEAN:SD",
                                       "lognormal:MEDIAN:SIGMA"};
  const auto [name, value] = parse_assignment(text, "NAME=uniform:A:B");
  const std::vector<std::string> parts = split(value.text, ':');
  const Place& place = text.place;
  if (parts[0].find_first_of("0123456789(") != std::string::npos) {
    throw InputError(
        place, fmt::format("a draw names its distribution, as in {}=uniform:1:2. Choose from: {}.",
                           printable(name), join(forms)));
  }
  const int kind = checked_choice({parts[0], place}, "distribution",
                                  {"uniform", "loguniform", "normal", "lognormal"});
  if (parts.size() != 3) {
    throw InputError(place, fmt::format("this takes two numbers: {}={}. --draws gives the count.",
                                        printable(name), forms[kind]));
  }
  const DrawLaw law{static_cast<DrawLaw::Kind>(kind), parse_number({parts[1], place}),
                    parse_number({parts[2], place})};
  const bool has_ends = law.kind == DrawLaw::uniform || law.kind == DrawLaw::loguniform;
  if (law.second <= (has_ends ? law.first : 0)) {
    throw InputError(place, fmt::format("in {}, {}. For one value, use --set.", forms[kind],
                                        has_ends ? "A must be less than B"
                                                 : "the last number must be positive"));
  }
  if (law.is_logarithmic() && law.first <= 0) {
    throw InputError(place, fmt::format("in {}, the first number is a value itself and not its "
                                        "logarithm, so it must be positive.",
                                        forms[kind]));
  }
  if (!std::isfinite(law.quantile(0x1p-33)) || !std::isfinite(law.quantile(1 - 0x1p-33))) {
    throw InputError(place, "the largest draws would overflow. Narrow the distribution.");
  }
  return {name, law};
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
    if (test(method) && std::ranges::count(names, method.name) == 0) {
      names.emplace_back(method.name);
    }
  }
  return join(names);
}

std::string method_help() {
  return fmt::format(
      "{}; with a fixed step {}; with noise {}; for exact [[reactions]] gillespie",
      method_names([](const Method& m) { return m.is_adaptive && !m.jumps; }),
      method_names([](const Method& m) { return !m.is_adaptive && !m.for_maps && !m.is_noisy(); }),
      method_names([](const Method& m) { return m.is_noisy() && !m.for_maps && !m.jumps; }));
}

} // namespace shoal
