#include "host/model/source.hpp"

#include "host/base/embedded.hpp"
#include "host/base/files.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

std::vector<Definition> definitions(const Entry& root, const std::string& table) {
  std::vector<Definition> result;
  if (const Entry* entry = root.find(table)) {
    for (const Entry& child : entry->as_table("[" + table + "]")) {
      result.push_back({child.name, child.as_scalar(child.name + " = 0.5 or \"an expression\"")});
    }
  }
  return result;
}

std::string name_of(const EmbeddedFile& file) {
  return std::filesystem::path(file.path).stem();
}

} // namespace

ModelSource read_toml_model(const std::string& text, const std::string& file) {
  const Entry root = parse_document(text, file);
  root.allow_only({"title", "parameters", "state", "define", "equations", "map", "defaults"});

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
  source.equations = definitions(root, source.is_map ? "map" : "equations");
  if (const Entry* defaults = root.find("defaults")) {
    source.defaults.children = defaults->as_table("[defaults]");
  }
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
      if (file.path().extension() == ".toml") {
        names.push_back(folder / file.path().filename());
      }
    }
    throw InputError(fmt::format("'{}' is neither a file nor a built-in model.{}",
                                 printable(file_or_name), suggest(file_or_name, names)));
  }
  return read_toml_model(read_text_file(file_or_name), file_or_name);
}

} // namespace shoal
