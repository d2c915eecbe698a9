#include "host/study/repeats.hpp"

#include "host/base/text.hpp"
#include "host/model/parser.hpp"
#include "host/study/parse.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <utility>

namespace shoal {
namespace {

/// Whether a flag takes one NAME=VALUE for each name. --vary refuses a name that comes twice.
bool assigns_by_name(const std::string& flag) {
  return flag == "set" || flag == "let" || flag == "within" || flag == "select";
}

/// The name that a value is for, if the flag takes one value for each name.
std::string name_in_value(const std::string& flag, const std::string& value) {
  return flag == "follow"        ? trim(value.substr(0, value.find(':')))
         : assigns_by_name(flag) ? trim(value.substr(0, find_outside_brackets(value, '=')))
                                 : "";
}

std::string without_spaces(std::string text) {
  std::erase(text, ' ');
  return text;
}

bool is_same_item(const std::string& a, const std::string& b) {
  if (without_spaces(a) == without_spaces(b)) {
    return true;
  }
  try {
    // Two long seeds can round to the same double.
    return parse_number({a, {}}) == parse_number({b, {}}) &&
           parse_whole({a, {}}) == parse_whole({b, {}});
  } catch (const InputError&) {
    return false;
  }
}

/// The parts of a list or a range, after the name if there is one.
std::vector<std::string> items_of(const std::string& flag, const std::string& value) {
  const std::string text =
      assigns_by_name(flag) ? value.substr(find_outside_brackets(value, '=') + 1) : value;
  return split(text, flag == "at" ? ',' : ':');
}

bool is_same_value(const std::string& flag, const std::string& a, const std::string& b) {
  if (flag == "output" || flag == "config") {
    return std::filesystem::path(a).lexically_normal() ==
           std::filesystem::path(b).lexically_normal();
  }
  return std::ranges::equal(items_of(flag, a), items_of(flag, b), is_same_item);
}

std::vector<std::string> conflicts_in_layers(const std::string& flag,
                                             const FlagText::Layers& layers) {
  std::map<std::string, std::pair<Layer, std::vector<std::string>>> by_name;
  for (const auto& [layer, values] : layers) {
    if (flag == "follow") { // A layer replaces all the axes of those below it.
      by_name.clear();
    }
    for (const Located& value : values) {
      auto& [top, texts] = by_name[name_in_value(flag, value.text)];
      if (std::exchange(top, layer) != layer) {
        texts.clear();
      }
      texts.push_back(value.text);
    }
  }
  std::vector<std::string> warnings;
  for (const auto& [name, given] : by_name) {
    const std::vector<std::string>& texts = given.second;
    if (!std::ranges::all_of(texts, [&](const std::string& text) {
          return is_same_value(flag, text, texts.back());
        })) {
      warnings.push_back(printable(fmt::format(
          "--{0} is given more than once{1}, as '{2}'. The last counts: --{0} {3}.", flag,
          name.empty() ? "" : " for " + name, join(texts, "' and '"), texts.back())));
    }
  }
  return warnings;
}

} // namespace

std::vector<std::string> conflicts_among(const std::string& flag,
                                         const std::vector<std::string>& values) {
  FlagText text;
  for (const std::string& value : values) {
    text.add(flag, {value, {}});
  }
  return conflicts_in_layers(flag, text.layers(flag));
}

std::vector<std::string> conflicts_in(const FlagText& text, const std::vector<Flag>& flags) {
  std::vector<std::string> warnings;
  for (const Flag& flag : flags) {
    if (!flag.repeatable || assigns_by_name(flag.name) || flag.name == "follow") {
      std::ranges::move(conflicts_in_layers(flag.name, text.layers(flag.name)),
                        std::back_inserter(warnings));
    }
  }
  return warnings;
}

} // namespace shoal
