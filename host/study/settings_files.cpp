#include "host/study/settings_files.hpp"

#include "host/base/files.hpp"
#include "host/base/text.hpp"
#include "host/study/shared_settings.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

void add_entry(const Entry& entry, const std::vector<Flag>& flags, Layer layer, FlagText& text) {
  // A model may come from anyone, so it does not get to destroy or read other files.
  if (entry.name == "config" || entry.name == "size" ||
      ((entry.name == "force" || entry.name == "cases") && layer != Layer::config_file)) {
    throw InputError(
        entry.place(),
        fmt::format("'{0}' cannot be set here. Give --{0} on the command line.", entry.name));
  }
  if (const auto index = index_of(flags, entry.name)) {
    text.add(entry, flags[*index], layer);
  }
}

void add_table(const Entry& table, const Command& command, Layer layer, FlagText& text) {
  const std::vector<Flag> flags = flags_of(command);
  table.allow_only(names_of(flags));
  for (const Entry& entry : table.children) {
    add_entry(entry, flags, layer, text);
  }
}

/// A --config file's flags, with those of the [sizes.NAME] that --size names in place of the
/// others.
Entry with_size(Entry file, const Located* chosen) {
  const Entry sizes = file.find("sizes") != nullptr ? *file.find("sizes") : Entry{};
  std::erase_if(file.children, [](const Entry& entry) { return entry.name == "sizes"; });
  const std::string name = chosen != nullptr ? chosen->text : "quick";
  const Entry* size = sizes.find(name);
  if (size == nullptr && name != "quick") {
    throw InputError(chosen->place, fmt::format("the file has no [sizes.{}].{}", printable(name),
                                                suggest(name, names_of(sizes.children))));
  }
  for (const Entry& entry :
       size != nullptr ? size->as_table("[sizes.paper]") : std::vector<Entry>()) {
    std::erase_if(file.children, [&](const Entry& other) { return other.name == entry.name; });
    file.children.push_back(entry);
  }
  return file;
}

/// `convergence` judges the steps that `simulate` takes, unless its own table chooses others.
void add_steps_of_simulate(const Entry& defaults, const std::vector<Flag>& flags, FlagText& text) {
  const auto chooses_steps = [](const Entry& entry) {
    return entry.name == "method" || entry.name == "dt" || entry.name == "tolerance";
  };
  const Entry* own = defaults.find("convergence");
  const Entry* table = defaults.find("simulate");
  if (table == nullptr || (own != nullptr && std::ranges::any_of(own->children, chooses_steps))) {
    return;
  }
  for (const Entry& entry : table->children) {
    if (chooses_steps(entry)) {
      add_entry(entry, flags, Layer::command_defaults, text);
    }
  }
}

/// [defaults] may hold any command's flags, and a table for each command.
void add_defaults(const Entry& defaults, Commands commands, const Command& command,
                  FlagText& text) {
  std::vector<std::string> known = names_of(flags_of(command));
  for (const Command& other : commands) {
    known.push_back(other.name);
    std::ranges::copy(names_of(other.read({}, nullptr)->flags()), std::back_inserter(known));
  }
  defaults.allow_only(known);
  const std::vector<Flag> flags = flags_of(command);
  for (const Entry& entry : defaults.children) {
    if (!index_of(commands, entry.name)) {
      add_entry(entry, flags, Layer::model_defaults, text);
      continue;
    }
    FlagText unused;
    const Entry table{
        entry.name, Entry::table, {}, entry.as_table("[defaults." + entry.name + "]")};
    add_table(table, find_command(commands, entry.name), Layer::command_defaults,
              entry.name == command.name ? text : unused);
  }
  if (command.name == "convergence") {
    add_steps_of_simulate(defaults, flags, text);
  }
}

} // namespace

void add_flags_from_files(Commands commands, const Command& command, const ModelSource& model,
                          FlagText& flags) {
  const Located* size = flags.find("size");
  if (const Located* config = flags.find("config")) {
    const std::string& file = config->text;
    add_table(with_size(parse_document(read_text_file(file), file), size), command,
              Layer::config_file, flags);
  } else if (size != nullptr) {
    throw InputError(size->place,
                     "this chooses among the [sizes] of a --config file, and none is given.");
  }
  add_defaults(model.defaults, commands, command, flags);
}

} // namespace shoal
