#include "host/model/source.hpp"

#include "host/base/embedded.hpp"
#include "host/base/files.hpp"
#include "host/base/text.hpp"
#include "host/model/event_reader.hpp"
#include "host/model/table_reader.hpp"
#include "host/model/xpp/reader.hpp"
#include "host/model/xpp/statements.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// A list as it would be typed in a flag. The parentheses keep "0,5" one entry.
std::string text_of_list(const Entry& entry, const std::string& example) {
  if (entry.kind != Entry::array) {
    const std::string& text = entry.as_scalar(example).text;
    return text.find(',') == std::string::npos ? text : "(" + text + ")";
  }
  std::vector<std::string> entries;
  entries.reserve(entry.children.size());
  for (const Entry& child : entry.children) {
    entries.push_back(text_of_list(child, example));
  }
  return "[" + join(entries) + "]";
}

Located value_of_entry(const Entry& entry) {
  return entry.kind == Entry::array
             ? Located{text_of_list(entry, entry.name + " = [1, 2]"), entry.place()}
             : entry.as_scalar(entry.name + " = 0.5 or \"an expression\"");
}

std::vector<Definition> definitions(const Entry& root, const std::string& table) {
  std::vector<Definition> result;
  if (const Entry* entry = root.find(table)) {
    for (const Entry& child : entry->as_table("[" + table + "]")) {
      result.push_back({child.name, value_of_entry(child)});
    }
  }
  return result;
}

/// Whether a key is the first of its two possible words.
bool is_first_choice(const Entry& entry, const std::string& first, const std::string& second) {
  const std::string& word = entry.as_scalar(fmt::format("{} = \"{}\"", entry.name, first)).text;
  if (word != first && word != second) {
    throw InputError(entry.place(), fmt::format("unknown {} '{}'.{}", entry.name, printable(word),
                                                suggest(word, {first, second})));
  }
  return word == first;
}

std::vector<NoiseTerm> read_noise(const Entry& table) {
  std::vector<NoiseTerm> terms;
  for (const Entry& variable : table.as_table("[noise]")) {
    const std::string example = variable.name + R"( = "sigma" or { weather = "sigma" })";
    if (variable.kind != Entry::table) {
      terms.push_back({variable.name, "", variable.as_scalar(example)});
    }
    for (const Entry& process : variable.children) {
      terms.push_back({variable.name, "named " + process.name, process.as_scalar(example)});
    }
  }
  return terms;
}

std::vector<Reaction> read_reactions(const Entry& list) {
  const std::string form =
      R"(each reaction is [[reactions]], in double brackets, with a rate and a change, as in rate = "b*n" and change = { n = 1 }.)";
  if (list.kind != Entry::array) {
    throw InputError(list.place(), form);
  }
  std::vector<Reaction> reactions;
  for (const Entry& entry : list.children) {
    entry.allow_only({"rate", "change", "for"});
    const Entry* change = entry.find("change");
    if (entry.find("rate") == nullptr || change == nullptr || change->kind != Entry::table) {
      throw InputError(entry.place(), form);
    }
    reactions.push_back({entry.find("rate")->as_scalar("rate = \"b*n\""),
                         definitions(entry, "change"), read_ranges(entry)});
  }
  return reactions;
}

Bound read_bound(const Entry& entry) {
  const std::string example = entry.name + " = { lower = 0, rule = \"absorb\" }";
  const Entry table{entry.name, Entry::table, {}, entry.as_table(example)};
  table.allow_only({"lower", "upper", "rule"});
  const auto side = [&](const char* key) {
    return table.find(key) != nullptr ? std::optional(table.find(key)->as_scalar(example))
                                      : std::nullopt;
  };
  if (table.find("rule") == nullptr || (!side("lower") && !side("upper"))) {
    throw InputError(entry.place(), fmt::format("a bound needs 'lower' or 'upper', and a 'rule' "
                                                "that is \"absorb\" or \"reflect\", as in {}",
                                                printable(example)));
  }
  return {entry.name, entry.place(), side("lower"), side("upper"),
          is_first_choice(*table.find("rule"), "absorb", "reflect")};
}

UserFunction read_function(const Definition& definition) {
  const std::string head = trim(definition.name);
  const std::size_t open = head.find('(');
  if (open == std::string::npos || !head.ends_with(')')) {
    throw InputError(
        definition.expression.place,
        R"*(a function names its arguments, in quotes: "hill(x, n)" = "x^n/(1 + x^n)". What has none belongs in [define].)*");
  }
  return {trim(head.substr(0, open)), split(head.substr(open + 1, head.size() - open - 2), ','),
          definition.expression};
}

void read_randomness(const Entry& root, ModelSource& source) {
  if (const Entry* names = root.find("wiener")) {
    for (const Entry& name : names->kind == Entry::array ? names->children : std::vector{*names}) {
      source.wiener.push_back({name.as_scalar(R"(wiener = ["w"])").text, name.value});
    }
  }
  if (const Entry* seeded = root.find("seeded")) {
    source.seeded = seeded->as_scalar(R"(seeded = "key")").text;
    if (!index_of(source.parameters, source.seeded)) {
      throw InputError(seeded->place(), "'seeded' names the parameter that takes the seed." +
                                            suggest(source.seeded, names_of(source.parameters)));
    }
  }
  if (const Entry* calculus = root.find("calculus")) {
    source.calculus =
        is_first_choice(*calculus, "ito", "stratonovich") ? Calculus::ito : Calculus::stratonovich;
  }
  if (const Entry* noise = root.find("noise")) {
    source.noise = read_noise(*noise);
  }
  if (const Entry* reactions = root.find("reactions")) {
    if (source.is_map) {
      throw InputError(reactions->place(), "a [map] cannot have reactions, which have rates in "
                                           "continuous time. Give it [noise], or write the model "
                                           "with [equations].");
    }
    source.reactions = read_reactions(*reactions);
  }
  if (source.is_map && source.calculus == Calculus::stratonovich &&
      !(source.noise.empty() && source.wiener.empty())) {
    throw InputError(root.find("calculus")->place(),
                     "a map takes its noise at the present state, so it has no Stratonovich "
                     "reading. Remove this line, or write the model with [equations].");
  }
}

std::string name_of(const EmbeddedFile& file) {
  return std::filesystem::path(file.path).stem();
}

} // namespace

ModelSource read_toml_model(const std::string& text, const std::string& file) {
  const Entry root = parse_document(text, file);
  root.allow_only({"title",     "calculus", "parameters", "state",     "define",
                   "equations", "map",      "noise",      "reactions", "bounds",
                   "defaults",  "outputs",  "functions",  "wiener",    "events",
                   "angles",    "tables",   "cases",      "seeded",    "history"});

  ModelSource source;
  source.name = std::filesystem::path(file).stem();
  source.file = file;
  source.text = text;
  const Entry* title = root.find("title");
  source.title = title != nullptr ? title->as_scalar("title = \"My model\"").text : source.name;
  source.is_map = root.find("map") != nullptr;
  if (source.is_map && root.find("equations") != nullptr) {
    throw InputError(
        root.find("map")->place(),
        "a model has [equations] (time derivatives) or [map] (next values), not both.");
  }
  source.parameters = definitions(root, "parameters");
  source.state = definitions(root, "state");
  source.pieces = definitions(root, "define");
  source.outputs = definitions(root, "outputs");
  std::ranges::transform(definitions(root, "functions"), std::back_inserter(source.functions),
                         read_function);
  source.equations = definitions(root, source.is_map ? "map" : "equations");
  read_randomness(root, source);
  source.histories = definitions(root, "history");
  source.angles = definitions(root, "angles");
  if (const Entry* events = root.find("events")) {
    source.events = read_events(*events);
  }
  if (const Entry* bounds = root.find("bounds")) {
    std::ranges::transform(bounds->as_table("[bounds]"), std::back_inserter(source.bounds),
                           read_bound);
  }
  if (const Entry* tables = root.find("tables")) {
    source.tables = read_tables(*tables);
  }
  if (const Entry* cases = root.find("cases")) {
    for (const Entry& named : cases->as_table("[cases.NAME]")) {
      source.cases.push_back({named.name, definitions(*cases, named.name)});
    }
  }
  if (const Entry* defaults = root.find("defaults")) {
    source.defaults.children = defaults->as_table("[defaults]");
  }
  return source;
}

bool is_ode_file(const std::string& file) {
  return lower_case(file).ends_with(".ode");
}

ModelSource read_model(const std::string& text, const std::string& file, ModelFiles files) {
  if (is_ode_file(file)) {
    return xpp::read(text, file, std::move(files));
  }
  ModelSource source = read_toml_model(text, file);
  source.files = std::move(files);
  return source;
}

std::vector<std::string> builtin_model_names() {
  std::vector<std::string> names;
  for (const EmbeddedFile& file : model_files()) {
    names.push_back(name_of(file));
  }
  std::ranges::sort(names);
  return names;
}

ModelSource builtin_model(const std::string& name) {
  for (const EmbeddedFile& file : model_files()) {
    if (name_of(file) == name) {
      return read_toml_model(std::string(file.text), name);
    }
  }
  throw InputError(fmt::format("there is no built-in model '{}'.{}", printable(name),
                               suggest(name, builtin_model_names())));
}

ModelSource load_model_source(const std::string& file_or_name) {
  std::error_code ignored;
  const auto status = std::filesystem::status(file_or_name, ignored);
  std::vector<std::string> names = builtin_model_names();
  const bool is_builtin = std::ranges::find(names, file_or_name) != names.end();
  if (is_builtin && (!exists(status) || is_directory(status))) {
    return builtin_model(file_or_name);
  }
  if (status.type() == std::filesystem::file_type::not_found) {
    const std::filesystem::path folder = std::filesystem::path(file_or_name).parent_path();
    for (const auto& file : std::filesystem::directory_iterator("." / folder, ignored)) {
      if (file.path().extension() == ".toml" || is_ode_file(file.path())) {
        names.push_back(folder / file.path().filename());
      }
    }
    throw InputError(fmt::format("'{}' is neither a file nor a built-in model.{}",
                                 printable(file_or_name), suggest(file_or_name, names)));
  }
  return read_model(read_text_file(file_or_name), file_or_name, ModelFiles::beside(file_or_name));
}

} // namespace shoal
