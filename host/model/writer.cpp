#include "host/model/writer.hpp"

#include "host/base/text.hpp"
#include "host/model/lexer.hpp"

#include <fmt/core.h>

#include <charconv>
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

std::string line_for(const std::string& key, const std::string& value) {
  double number = 0;
  const bool is_number = std::from_chars(value.data(), value.data() + value.size(), number).ptr ==
                             value.data() + value.size() &&
                         fmt::format("{}", number) == value && std::abs(number) < 1e15;
  return fmt::format("{} = {}\n", is_name(key) ? key : in_quotes(key),
                     is_number ? value : in_quotes(value));
}

std::string table_for(const std::string& name, const std::vector<Definition>& definitions) {
  std::string text = definitions.empty() ? "" : "\n[" + name + "]\n";
  for (const Definition& definition : definitions) {
    text += line_for(definition.name, definition.expression.text);
  }
  return text;
}

std::string table_for(const std::string& name, const Entry& table) {
  std::vector<Definition> scalars;
  std::string inner;
  for (const Entry& entry : table.children) {
    if (entry.kind == Entry::table) {
      inner += table_for(name + "." + entry.name, entry);
    } else {
      scalars.push_back({entry.name, entry.value});
    }
  }
  return table_for(name, scalars) + inner;
}

} // namespace

std::string to_toml(const ModelSource& source) {
  if (!is_ode_file(source.file)) {
    return source.text;
  }
  std::string text = "title = " + in_quotes(source.title) + "\n";
  if (!source.wiener.empty()) {
    std::vector<std::string> names;
    for (const Definition& noise : source.wiener) {
      names.push_back(in_quotes(noise.name));
    }
    if (!source.is_map) {
      text += line_for("calculus", source.calculus == Calculus::ito ? "ito" : "stratonovich");
    }
    text += "wiener = [" + join(names) + "]\n";
  }
  std::vector<Definition> functions;
  functions.reserve(source.functions.size());
  for (const UserFunction& function : source.functions) {
    functions.push_back({function.name + "(" + join(function.arguments) + ")", function.body});
  }
  return text + table_for("parameters", source.parameters) + table_for("state", source.state) +
         table_for("functions", functions) + table_for("define", source.pieces) +
         table_for(source.is_map ? "map" : "equations", source.equations) +
         table_for("outputs", source.outputs) + table_for("defaults", source.defaults);
}

} // namespace shoal
