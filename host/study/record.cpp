#include "host/study/record.hpp"

#include "host/base/text.hpp"
#include "host/study/settings_files.hpp"

#include <algorithm>

namespace shoal {
namespace {

std::string name_in(const std::string& flag) {
  return flag.substr(0, flag.find('='));
}

std::vector<std::string> lasting(std::vector<std::string> flags) {
  std::erase_if(flags, [](const std::string& flag) {
    const std::string name = name_in(flag);
    // The reference has bits of its own.
    return name == "output" || name == "force" ||
           (std::ranges::count(machine_flags(), name) > 0 && flag != "device=reference" &&
            name != "no-plot");
  });
  return flags;
}

/// Leaves only the last of the flags with this name.
void keep_last(std::vector<std::string>& flags, const std::string& name) {
  const auto has_name = [&](const std::string& flag) { return name_in(flag) == name; };
  while (std::ranges::count_if(flags, has_name) > 1) {
    flags.erase(std::ranges::find_if(flags, has_name));
  }
}

} // namespace

const std::vector<std::string>& machine_flags() {
  static const std::vector<std::string> names{"device",     "threads", "vectors", "tile",
                                              "checkpoint", "no-plot", "quiet"};
  return names;
}

Record Record::of(const std::string& command, const ModelSource& model, const FlagText& flags) {
  Record record{command, model.file, model.text, flags.spelt(Layer::command_line),
                flags.spelt(Layer::config_file)};
  std::erase_if(record.flags, [](const std::string& flag) {
    return name_in(flag) == "config" || name_in(flag) == "size";
  });
  return record;
}

Record Record::of(const ResultFile& result) {
  Record record{result.text("command"), result.text("model_file"),   result.text("model"),
                result.list("flags"),   result.list("config_flags"), cases_in(result)};
  const std::vector<std::string> names = result.list("data_file_names");
  std::vector<std::string> texts = result.list("data_files");
  for (std::size_t k = 0; k < std::min(names.size(), texts.size()); ++k) {
    record.files[names[k]] = std::move(texts[k]);
  }
  // A run that follows several axes lists them. Any other follows that of its last flag, though
  // an earlier release may have recorded flags for other axes before it.
  if (result.list("follow").size() < 2) {
    keep_last(record.flags, "follow");
    keep_last(record.config_flags, "follow");
  }
  return record;
}

Attributes Record::attributes() const {
  std::vector<std::string> names;
  std::vector<std::string> texts;
  for (const auto& [name, text] : files) {
    names.push_back(name);
    texts.push_back(text);
  }
  return {{"command", command},
          {"data_file_names", names},
          {"data_files", texts},
          {"model_file", std::filesystem::path(model_file).filename().string()},
          {"model", model_text},
          {"flags", lasting(flags)},
          {"config_flags", lasting(config_flags)}};
}

ModelSource Record::model() const {
  return read_model(model_text, model_file, ModelFiles(files));
}

Setup Record::setup(Commands commands) const {
  const ModelSource source = model();
  const Command& chosen = find_command(commands, command);
  FlagText all = flag_text();
  add_flags_from_files(commands, chosen, source, all);
  return make_setup(chosen, source, all, cases);
}

FlagText Record::flag_text() const {
  FlagText text;
  for (const auto layer : {Layer::command_line, Layer::config_file}) {
    for (const std::string& flag : layer == Layer::command_line ? flags : config_flags) {
      const std::string name = name_in(flag);
      const std::string value = flag.substr(std::min(name.size() + 1, flag.size()));
      text.add(name, {value, flag_place(printable(name), value, '=')}, layer);
    }
  }
  return text;
}

} // namespace shoal
