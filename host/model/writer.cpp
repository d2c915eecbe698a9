#include "host/model/writer.hpp"

#include "host/base/text.hpp"
#include "host/model/lexer.hpp"
#include "host/model/xpp/ranges.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

std::string in_quotes(const std::string& text) {
  std::string quoted = "\"";
  for (const char c : printable(text)) {
    quoted.append(c == '"' || c == '\\' ? "\\" : "").push_back(c);
  }
  return quoted + '"';
}

std::string key_for(const std::string& key) {
  const bool is_ascii = std::ranges::all_of(key, [](unsigned char c) { return c < 128; });
  return is_name(key) && is_ascii ? key : in_quotes(key);
}

std::string pair_for(const std::string& key, const std::string& value) {
  const std::optional<double> number = plain_number(value);
  const bool is_number = number && fmt::format("{}", *number) == value && std::abs(*number) < 1e15;
  return fmt::format("{} = {}", key_for(key), is_number ? value : in_quotes(value));
}

std::string line_for(const std::string& key, const std::optional<Located>& value) {
  return value ? pair_for(key, value->text) + "\n" : "";
}

std::string lines_for(const std::vector<Definition>& definitions) {
  std::string text;
  for (const Definition& definition : definitions) {
    text += line_for(definition.name, definition.expression);
  }
  return text;
}

std::string table_for(const std::string& name, const std::string& lines) {
  return lines.empty() ? "" : "\n[" + name + "]\n" + lines;
}

std::string inline_table_for(const std::string& key, const std::vector<Definition>& definitions) {
  std::vector<std::string> pairs;
  pairs.reserve(definitions.size());
  for (const auto& [name, value] : definitions) {
    pairs.push_back(pair_for(name, value.text));
  }
  return fmt::format("{} = {{ {} }}\n", key_for(key), join(pairs));
}

std::string settings_for(const std::string& name, const Entry& table) {
  std::string lines;
  std::string inner;
  for (const Entry& entry : table.children) {
    if (entry.kind == Entry::table) {
      inner += settings_for(name + "." + entry.name, entry);
    } else {
      lines += entry.kind == Entry::boolean ? entry.name + " = " + entry.value.text + "\n"
                                            : line_for(entry.name, entry.value);
    }
  }
  return table_for(name, lines) + inner;
}

std::string head_for(const ModelSource& source) {
  std::string text = "title = " + in_quotes(source.title) + "\n";
  if (source.calculus != Calculus::none) {
    text += pair_for("calculus", source.calculus == Calculus::ito ? "ito" : "stratonovich") + "\n";
  }
  std::vector<std::string> names = names_of(source.wiener);
  std::ranges::transform(names, names.begin(), in_quotes);
  text += names.empty() ? "" : "wiener = [" + join(names) + "]\n";
  return text + (source.seeded.empty() ? "" : pair_for("seeded", source.seeded) + "\n");
}

std::string jumps_for(const ModelSource& source) {
  std::string text;
  for (const Reaction& reaction : source.reactions) {
    text += table_for("[reactions]", line_for("rate", reaction.rate) +
                                         inline_table_for("change", reaction.changes));
  }
  for (const EventSource& event : source.events) {
    text += table_for("[events]", line_for("for", event.ranges) + line_for("when", event.when) +
                                      line_for("every", event.period) +
                                      inline_table_for("set", event.resets));
  }
  return text;
}

/// With their values, so that the model needs no other file.
std::string tables_for(const std::vector<TableSource>& tables) {
  std::string text;
  for (const TableSource& table : tables) {
    std::string values;
    for (std::size_t k = 0; k < table.y.size(); ++k) {
      const double y = table.y[k];
      values += k % 8 == 0 ? "\n  " : " ";
      // TOML takes a number without a point or an exponent for an integer of 64 bits.
      values += std::abs(y) < 1e15 ? fmt::format("{},", y) : fmt::format("{:.16e},", y);
    }
    text += table_for("tables." + key_for(table.name), line_for("from", table.from) +
                                                           line_for("to", table.to) + "y = [" +
                                                           values + "\n]\n");
  }
  return text;
}

} // namespace

std::string to_toml(const ModelSource& given) {
  if (!is_ode_file(given.file)) {
    return given.text;
  }
  const ModelSource source = xpp::with_ranges(given);
  std::string functions;
  for (const UserFunction& function : source.functions) {
    functions += line_for(function.name + "(" + join(function.arguments) + ")", function.body);
  }
  std::string cases;
  for (const NamedCase& named : source.cases) {
    cases += inline_table_for(named.name, named.values);
  }
  return head_for(source) + table_for("parameters", lines_for(source.parameters)) +
         table_for("state", lines_for(source.state)) + table_for("functions", functions) +
         table_for("define", lines_for(source.pieces)) +
         table_for(source.is_map ? "map" : "equations", lines_for(source.equations)) +
         table_for("history", lines_for(source.histories)) + jumps_for(source) +
         table_for("outputs", lines_for(source.outputs)) + table_for("cases", cases) +
         settings_for("defaults", source.defaults) + tables_for(source.tables);
}

} // namespace shoal
