#include "host/run/options.hpp"

#include "host/base/text.hpp"
#include "host/model/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace shoal {

void Options::add(const std::string& name, Located value, Layer layer) {
  values_[name][layer].push_back(std::move(value));
}

void Options::add(const Entry& entry, const Flag& flag, Layer layer) {
  const std::string example = fmt::format("{} = \"{}\"", flag.name, flag.value);
  if (flag.value.empty()) {
    if (entry.kind != Entry::boolean) {
      throw InputError(entry.place(),
                       fmt::format("'{}' is true or false, without quotes.", flag.name));
    }
    add(flag.name, entry.value, layer);
  } else if (entry.kind == Entry::array || (entry.kind == Entry::table && flag.repeatable)) {
    // set = { a = 1 } and set = ["a=1"] repeat the flag; at = [1, 2] is one list.
    std::vector<std::string> items;
    for (const Entry& item : entry.children) {
      items.push_back((item.name.empty() ? "" : item.name + "=") + item.as_scalar(example).text);
      if (flag.repeatable) {
        add(flag.name, {items.back(), item.place()}, layer);
      }
    }
    if (!flag.repeatable) {
      add(flag.name, {join(items), entry.place()}, layer);
    }
  } else {
    add(flag.name, entry.as_scalar(example), layer);
  }
}

std::optional<Options::Layer> Options::layer_of(const std::string& name) const {
  return has(name) ? std::optional(values_.at(name).begin()->first) : std::nullopt;
}

std::vector<Located> Options::all(const std::string& name) const {
  return all(name, layer_of(name).value_or(command_line));
}

std::vector<Located> Options::all(const std::string& name, Layer layer) const {
  return has(name) && values_.at(name).contains(layer) ? values_.at(name).at(layer)
                                                       : std::vector<Located>();
}

std::vector<std::string> Options::spelt(Layer layer) const {
  std::vector<std::string> texts;
  for (const auto& [name, layers] : values_) {
    for (const Located& value : all(name, layer)) {
      texts.push_back(name + "=" + value.text);
    }
  }
  return texts;
}

Place Options::place(const std::string& name) const {
  return has(name) ? all(name).back().place : Place{"--" + name};
}

std::string Options::text(const std::string& name, const std::string& fallback) const {
  return has(name) ? all(name).back().text : fallback;
}

double Options::number(const std::string& name, double fallback, bool may_be_zero) {
  const double value = has(name) ? parse_number(all(name).back()) : fallback;
  if (value < 0 || (value == 0 && !may_be_zero)) {
    throw InputError(place(name),
                     fmt::format("{} must be {}, not {}.", name,
                                 may_be_zero ? "zero or positive" : "positive", value));
  }
  note(name, value);
  return value;
}

double Options::positive(const std::string& name, double fallback) {
  return number(name, fallback, false);
}

double Options::non_negative(const std::string& name, double fallback) {
  return number(name, fallback, true);
}

std::int64_t Options::count(const std::string& name, std::int64_t fallback, std::int64_t least,
                            std::int64_t most) {
  const std::int64_t value =
      has(name) ? parse_count(all(name).back(), name, least, most) : fallback;
  note(name, value);
  return value;
}

std::string Options::choice(const std::string& name, const std::string& fallback,
                            const std::vector<std::string>& choices) {
  std::string value = trim(text(name, fallback));
  if (std::ranges::find(choices, value) == choices.end()) {
    throw InputError(place(name), fmt::format("unknown {} '{}'.{}", name, printable(value),
                                              suggest(value, choices)));
  }
  note(name, value);
  return value;
}

std::int64_t parse_count(const Located& text, const std::string& what, std::int64_t least,
                         std::int64_t most) {
  // Plain digits are read as they are, since a double would round a long seed.
  std::int64_t count = 0;
  const char* end = text.text.data() + text.text.size();
  const auto [stop, error] = std::from_chars(text.text.data(), end, count);
  bool whole = true;
  if (error != std::errc() || stop != end) {
    const double value = parse_number(text);
    whole = value == std::floor(value) && std::abs(value) < 0x1p63;
    count = whole ? static_cast<std::int64_t>(value) : 0;
  }
  if (!whole || count < least || count > most) {
    throw InputError(text.place,
                     fmt::format("{} must be a whole number from {} to {}, not {}.", what,
                                 with_commas(least), with_commas(most), printable(text.text)));
  }
  return count;
}

std::pair<std::string, Located> parse_assignment(const Located& text, const std::string& form) {
  const std::size_t equals = text.text.find('=');
  if (equals == std::string::npos) {
    throw InputError(text.place, fmt::format("an '=' is missing. Write {}, without spaces.", form));
  }
  return {trim(text.text.substr(0, equals)), {trim(text.text.substr(equals + 1)), text.place}};
}

} // namespace shoal
