#include "host/study/flag_text.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

namespace shoal {

Place flag_place(const std::string& name, const std::string& value, char separator) {
  constexpr std::size_t longest = 200;
  return {"--" + name + separator + (value.size() > longest ? excerpt(value) : printable(value))};
}

void FlagText::add(const std::string& name, Located value, Layer layer) {
  values_[name][layer].push_back(std::move(value));
}

void FlagText::add(const Entry& entry, const Flag& flag, Layer layer) {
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

FlagText::Layers FlagText::layers(const std::string& name) const {
  const auto found = values_.find(name);
  return found != values_.end() ? found->second : Layers();
}

const Located* FlagText::find(const std::string& name) const {
  const auto found = values_.find(name);
  return found != values_.end() ? &found->second.rbegin()->second.back() : nullptr;
}

std::vector<std::string> FlagText::spelt(Layer layer) const {
  std::vector<std::string> texts;
  for (const auto& [name, layers] : values_) {
    if (const auto found = layers.find(layer); found != layers.end()) {
      for (const Located& value : found->second) {
        texts.push_back(name + "=" + value.text);
      }
    }
  }
  return texts;
}

} // namespace shoal
