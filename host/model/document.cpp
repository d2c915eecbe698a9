#include "host/model/document.hpp"

#include "host/base/text.hpp"

// Compiled here, not linked, in order to accept bare keys such as β1.
#define TOML_HEADER_ONLY 1
#define TOML_ENABLE_UNRELEASED_FEATURES 1
#define TOML_ENABLE_FORMATTERS 0
// Some of its assertions fail on bad input, such as "[=", just before it reports that properly.
// With NDEBUG it would assume them instead.
#undef NDEBUG
#define TOML_ASSERT(condition) static_cast<void>(0)
#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <sstream>

namespace shoal {
namespace {

Entry to_entry(const std::string& key, const toml::node& node, const std::string& file) {
  Entry entry{.name = key, .kind = Entry::scalar};
  entry.value.place = {file, static_cast<int>(node.source().begin.line)};
  if (const auto* table = node.as_table()) {
    std::vector<std::pair<const toml::key*, const toml::node*>> items;
    for (const auto& [name, child] : *table) {
      items.emplace_back(&name, &child);
    }
    std::ranges::sort(items, [](const auto& a, const auto& b) {
      return a.first->source().begin < b.first->source().begin;
    });
    entry.kind = Entry::table;
    for (const auto& [name, child] : items) {
      entry.children.push_back(to_entry(std::string(name->str()), *child, file));
    }
  } else if (const auto* array = node.as_array()) {
    entry.kind = Entry::array;
    for (const toml::node& child : *array) {
      entry.children.push_back(to_entry("", child, file));
    }
  } else if (const auto* text = node.as_string()) {
    entry.value.text = text->get();
  } else if (const auto* whole = node.as_integer()) {
    entry.value.text = std::to_string(whole->get());
  } else if (const auto* truth = node.as_boolean()) {
    entry.kind = Entry::boolean;
    entry.value.text = truth->get() ? "true" : "false";
  } else if (const auto* real = node.as_floating_point(); real && std::isfinite(real->get())) {
    entry.value.text = fmt::format("{}", real->get());
  } else {
    throw InputError(entry.place(),
                     fmt::format("'{}' needs a finite number or text in quotes.", printable(key)));
  }
  return entry;
}

bool contains_any(std::string_view text, std::initializer_list<std::string_view> parts) {
  return std::ranges::any_of(
      parts, [&](std::string_view part) { return text.find(part) != std::string_view::npos; });
}

/// The likely fix for a line that is not TOML.
std::string advice(const std::string& line, std::string_view complaint) {
  const std::size_t equals = line.find('=');
  if (contains_any(complaint, {"redefine"})) {
    return "Each name and each table may appear once.";
  }
  if (contains_any(line, {"“", "”", "‘", "’", "„"})) {
    return "Replace the curly quotes with straight ones (\").";
  }
  if (contains_any(line, {"\u00a0", "\u202f", "\u200b", "\u3000"})) {
    return "The line holds an invisible or non-breaking space. Replace it with a plain one.";
  }
  if (equals == std::string::npos) {
    return "A line is [table], name = value, or a comment after #.";
  }
  const std::string key = trim(line.substr(0, equals));
  const std::string value = trim(line.substr(equals + 1, line.find('#', equals) - equals - 1));
  if (key.ends_with(')') && !key.ends_with("(t)") && !key.ends_with("(t+1)")) {
    return fmt::format(R"(Under [functions], the left side goes in quotes too: "{}" = ...)", key);
  }
  if (contains_any(key, {"'", "/", "("})) {
    return "Name the variable alone, as in x = \"-x\".";
  }
  if (value.empty() || contains_any(value, {"\"", "'", "[", "{"})) {
    return "A value is a number, or an expression between two straight quotes.";
  }
  if (value.find_first_not_of("0123456789,-+e") == std::string::npos &&
      contains_any(value, {","})) {
    std::string mended = value;
    std::ranges::replace(mended, ',', '.');
    return fmt::format("Decimals take a point, and thousands no separator: {} = {}", key, mended);
  }
  return fmt::format("{} goes in quotes: {} = \"{}\"",
                     contains_any(value, {"−", "–"}) ? "A value with a typographic minus sign (−)"
                                                     : "Anything but a plain number",
                     key, value);
}

} // namespace

const Entry* Entry::find(const std::string& key) const {
  const auto index = index_of(children, key);
  return index ? &children[*index] : nullptr;
}

const Located& Entry::as_scalar(const std::string& example) const {
  if (kind != scalar) {
    throw InputError(place(), fmt::format("'{}' needs a single value, as in {}", printable(name),
                                          printable(example)));
  }
  return value;
}

const std::vector<Entry>& Entry::as_table(const std::string& example) const {
  if (kind != table) {
    throw InputError(place(), fmt::format("'{}' should be a table, as in {}", printable(name),
                                          printable(example)));
  }
  return children;
}

void Entry::allow_only(const std::vector<std::string>& keys) const {
  for (const Entry& child : children) {
    if (std::ranges::find(keys, child.name) == keys.end()) {
      throw InputError(child.place(),
                       fmt::format("unknown {} '{}'.{}", child.kind == table ? "table" : "key",
                                   printable(child.name), suggest(child.name, keys)));
    }
  }
}

Entry parse_document(const std::string& text, const std::string& name) {
  try {
    return to_entry("", toml::parse(text), name);
  } catch (const toml::parse_error& error) {
    const auto number = static_cast<int>(error.source().begin.line);
    std::istringstream lines(text);
    std::string line;
    for (int i = 0; i < number && std::getline(lines, line); ++i) {
    }
    constexpr std::size_t longest = 200;
    line = printable(line.substr(0, longest));
    throw InputError({name, number}, fmt::format("this is not valid TOML ({}).\n    {}\n{}",
                                                 printable(error.description()), line,
                                                 advice(line, error.description())));
  }
}

} // namespace shoal
