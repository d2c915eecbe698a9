#include "host/analysis/settings_files.hpp"

#include "host/analysis/shared_flags.hpp"
#include "host/base/files.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

void add_entry(const Entry& entry, const std::vector<Flag>& flags, Options::Layer layer,
               Options& options) {
  // A model may come from anyone, so it does not get to destroy or read other files.
  if (entry.name == "config" || entry.name == "size" ||
      (entry.name == "force" && layer != Options::config_file)) {
    throw InputError(
        entry.place(),
        fmt::format("'{0}' cannot be set here. Give --{0} on the command line.", entry.name));
  }
  if (const auto index = index_of(flags, entry.name)) {
    options.add(entry, flags[*index], layer);
  }
}

void add_table(const Entry& table, const Command& command, Options::Layer layer, Options& options) {
  const std::vector<Flag> flags = flags_of(command);
  table.allow_only(names_of(flags));
  for (const Entry& entry : table.children) {
    add_entry(entry, flags, layer, options);
  }
}

/// A --config file's flags, with those of the [sizes.NAME] that --size names in place of the
/// others.
Entry with_size(Entry file, const Options& options) {
  const Entry sizes = file.find("sizes") != nullptr ? *file.find("sizes") : Entry{};
  std::erase_if(file.children, [](const Entry& entry) { return entry.name == "sizes"; });
  const std::string name = options.text("size", "quick");
  const Entry* size = sizes.find(name);
  if (size == nullptr && name != "quick") {
    throw InputError(options.place("size"),
                     fmt::format("the file has no [sizes.{}].{}", printable(name),
                                 suggest(name, names_of(sizes.children))));
  }
  for (const Entry& entry :
       size != nullptr ? size->as_table("[sizes.paper]") : std::vector<Entry>()) {
    std::erase_if(file.children, [&](const Entry& other) { return other.name == entry.name; });
    file.children.push_back(entry);
  }
  return file;
}

/// [defaults] may hold any command's flags, and a table for each command.
void add_defaults(const Entry& defaults, const Command& command, Options& options) {
  std::vector<std::string> known = names_of(shared_flags());
  for (const Command& other : all_commands()) {
    known.push_back(other.name);
    std::ranges::copy(names_of(other.flags), std::back_inserter(known));
  }
  defaults.allow_only(known);
  for (const Entry& entry : defaults.children) {
    if (!index_of(all_commands(), entry.name)) {
      add_entry(entry, flags_of(command), Options::model_defaults, options);
      continue;
    }
    Options unused;
    const Entry table{
        entry.name, Entry::table, {}, entry.as_table("[defaults." + entry.name + "]")};
    add_table(table, find_command(entry.name), Options::command_defaults,
              entry.name == command.name ? options : unused);
  }
}

} // namespace

std::vector<Flag> flags_of(const Command& command) {
  std::vector<Flag> flags = command.flags;
  flags.insert(flags.end(), shared_flags().begin(), shared_flags().end());
  return flags;
}

void add_settings_from_files(const Command& command, const ModelSource& model, Options& options) {
  if (options.has("config")) {
    const std::string file = options.text("config");
    add_table(with_size(parse_document(read_text_file(file), file), options), command,
              Options::config_file, options);
  } else if (options.has("size")) {
    throw InputError(options.place("size"),
                     "this chooses among the [sizes] of a --config file, and none is given.");
  }
  add_defaults(model.defaults, command, options);
}

} // namespace shoal
