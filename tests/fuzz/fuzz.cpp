// libFuzzer's entry to the readers of models and of flags; see tools/fuzz. Any input must give a
// result or an InputError.
#include "host/analysis/commands.hpp"
#include "host/base/files.hpp"
#include "host/base/process.hpp"
#include "host/base/text.hpp"
#include "host/model/writer.hpp"
#include "host/study/analysis.hpp"
#include "host/study/plot_request.hpp"
#include "host/study/settings_files.hpp"

namespace shoal {
namespace {

/// As a matrix, and as a table with and without a choice of columns.
void read_as_sheet(const std::string& text) {
  for (const char* use : {"[parameters]\nA = 't.csv'", "[tables]\nf = 't.csv'",
                          "[tables]\nf = { file = 't.csv', y = 'rain', gaps = 'interpolate' }"}) {
    try {
      build_model(read_model(std::string(use) + "\n[state]\nx = 0\n[map]\nx = 1", "m.toml",
                             ModelFiles(ModelFiles::Copies{{"t.csv", text}})));
    } catch (const InputError&) {
      continue;
    }
  }
}

void read_as_model(const std::string& bytes) {
  const std::string text = decode_text(bytes, "m");
  if (text.starts_with("# a sheet\n")) {
    return read_as_sheet(text.substr(text.find('\n') + 1));
  }
  // An .ode file may include what follows its `done`, or read that as a table.
  const std::size_t done = text.find("\ndone\n");
  const ModelFiles files(
      ModelFiles::Copies{{"m.csv", "1,2,3\n4,5,6\n7,8,9"},
                         {"t.csv", "day,y\n0,1\n1,\n2,3"},
                         {"rest", done == std::string::npos ? "" : text.substr(done + 6)}});
  const ModelSource source =
      read_model(text, text.find("[state]") != std::string::npos ? "m.toml" : "m.ode", files);
  const Model model = build_model(source);
  generate_program(model,
                   {model.size() < 8, 1, model.processes.empty() ? Calculus::none : Calculus::ito});
  const std::string converted = to_toml(source);
  try {
    build_model(read_model(converted, "m.toml", files));
  } catch (const InputError& error) {
    throw std::logic_error(std::string("a converted model is refused: ") + error.what());
  }
}

/// A command, a built-in model, and then one flag a line. A table follows the line `cases`.
void read_as_flags(const std::string& bytes) {
  const std::vector<std::string> lines = split(bytes + "\n\n", '\n');
  const Command& command = find_command(all_commands(), lines[0]);
  const ModelSource source = builtin_model(lines.size() > 1 ? lines[1] : "");
  FlagText flags;
  for (const std::string& line : std::span(lines).subspan(2)) {
    const std::string name = line.substr(0, line.find(' '));
    if (name == "cases") {
      static const TemporaryFolder folder;
      write_bytes(folder.path() / "t.csv", bytes.substr(bytes.find("cases") + name.size()));
      flags.add(name, {folder.path() / "t.csv", {"--cases"}});
      break;
    }
    if (name != "config" && index_of(flags_of(command), name)) {
      flags.add(name, {line == name ? "true" : line.substr(name.size() + 1), {"--" + name}});
    }
  }
  add_flags_from_files(all_commands(), command, source, flags);
  plot_request(flags);
  Setup setup = make_setup(command, source, flags);
  static_cast<void>(setup.own_settings->prepare(setup)->layout().bytes());
}

} // namespace
} // namespace shoal

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  static const bool is_flags = shoal::environment("FUZZ_TARGET") == "flags";
  try {
    (is_flags ? shoal::read_as_flags : shoal::read_as_model)({data, size});
  } catch (const shoal::InputError&) {
    return 0;
  }
  return 0;
}
