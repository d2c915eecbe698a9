#include "shoal/shoal.hpp"

#include "host/analysis/commands.hpp"
#include "host/base/files.hpp"
#include "host/base/packages.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/model/writer.hpp"
#include "host/model/xpp/ranges.hpp"
#include "host/present/latex.hpp"
#include "host/present/run.hpp"
#include "host/study/driver.hpp"
#include "host/study/in_memory.hpp"
#include "host/study/repeats.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ostream>

namespace shoal {

namespace {

Console console_for(const Observers& observers) {
  Console console{.progress = observers.progress,
                  .progress_is_terminal = observers.progress_is_terminal,
                  .interrupt = observers.interrupt};
  if (observers.warn) {
    console.warn = observers.warn;
  }
  if (observers.progress != nullptr) {
    console.note = [&](const std::string& text) {
      *observers.progress << "note: " << text << '\n';
    };
  }
  if (observers.note) {
    console.note = observers.note;
  }
  console.on_progress = observers.on_progress;
  if (observers.cluster != nullptr) {
    console.ranks = &observers.cluster->ranks();
    if (!console.ranks->problem().empty()) {
      console.warn(console.ranks->problem());
    }
  }
  return console;
}

Outcome outcome_of(const Finished& finished, const Console& console) {
  switch (finished.kind) {
  case Finished::interrupted: return {finished.result, "", true};
  case Finished::dry: return {{}, summary_of(finished.dry_run).text()};
  case Finished::was_finished:
    return {finished.result, finished.result.string() + " is finished already.\n"};
  case Finished::computed: break;
  }
  const Summary summary = present_run(finished.result, finished.wants_picture);
  for (const std::string& warning : summary.warnings) {
    console.warn(warning);
  }
  return {finished.result, finished.wants_summary ? summary.text() : ""};
}

} // namespace

std::string version() {
  return SHOAL_VERSION;
}

void look_for_tools_in(const std::vector<std::string>& folders) {
  set_package_folders(folders);
}

ModelFile::ModelFile(ModelSource source)
    : source_(std::make_shared<ModelSource>(std::move(source))) {}

ModelFile ModelFile::load(const std::string& file_or_name) {
  return ModelFile(load_model_source(file_or_name));
}

ModelFile ModelFile::parse(const std::string& text, const std::string& name) {
  return ModelFile(read_model(decode_text(text, name), name, ModelFiles::beside(name)));
}

ModelFile ModelFile::builtin(const std::string& name) {
  return ModelFile(builtin_model(name));
}

std::vector<std::string> ModelFile::builtin_names() {
  return builtin_model_names();
}

std::string ModelFile::name() const {
  return source_->file;
}

std::string ModelFile::title() const {
  return source_->title;
}

std::string ModelFile::text() const {
  return source_->text;
}

std::string ModelFile::toml() const {
  build_model(*source_);
  return to_toml(*source_);
}

std::vector<std::string> ModelFile::warnings() const {
  return source_->warnings;
}

std::string ModelFile::kind() const {
  const Model model = build_model(*source_);
  return model.kind() + ", " + count_of(model.size(), "variable");
}

std::string ModelFile::latex() const {
  build_model(*source_);
  return latex_of(is_ode_file(source_->file) ? xpp::with_ranges(*source_) : *source_);
}

std::vector<CommandInfo> commands() {
  std::vector<CommandInfo> infos;
  for (const Command& command : all_commands()) {
    infos.push_back({command.name, command.summary, command.example, {}});
    for (const Flag& flag : flags_of(command)) {
      infos.back().flags.push_back({flag.name, flag.value, flag.help, flag.repeatable});
    }
  }
  return infos;
}

std::string suggestion(const std::string& word, const std::vector<std::string>& choices) {
  return suggest(word, choices);
}

std::vector<std::string> repeat_warnings(const std::string& flag,
                                         const std::vector<std::string>& values) {
  return conflicts_among(flag, values);
}

Study::Study(std::string command, ModelFile model)
    : command_(std::move(command)), model_(std::move(model)) {}

Study& Study::with(const std::string& flag, const std::string& value) {
  const std::vector<std::string> known = names_of(flags_of(find_command(all_commands(), command_)));
  if (std::ranges::find(known, flag) == known.end()) {
    throw InputError(
        fmt::format("{} has no flag '{}'.{}", command_, printable(flag), suggest(flag, known)));
  }
  if (flag == "colormap") { // A fault in it should not wait for the end of the run.
    plot::Colormap::named(trim(value));
  }
  flags_.emplace_back(flag, value);
  return *this;
}

Study& Study::with(const std::string& flag, double value) {
  return with(flag, fmt::format("{}", value));
}

Study& Study::with_cases(CaseColumns cases) {
  cases_ = std::move(cases);
  return with("cases", "(given as columns)");
}

Request Study::request() const {
  Request request{all_commands(), command_, *model_.source_, {}, true};
  for (const auto& [flag, value] : flags_) {
    request.flags.add(flag, {value, flag_place(flag, value)});
  }
  if (cases_) {
    request.cases = {cases_->headings, cases_->columns, cases_->names, CaseTable::unchecked};
  }
  return request;
}

Outcome Study::run(const Observers& observers) const {
  const Console console = console_for(observers);
  return outcome_of(run_study(request(), console), console);
}

Computed Study::compute(const Observers& observers) const {
  if (observers.cluster != nullptr) {
    throw InputError("a study without a file runs in one process. Use run() with a cluster.");
  }
  const Console console = console_for(observers);
  try {
    const Plan plan(request(), console);
    if (plan.setup.settings.dry_run.is_on()) {
      DryRun dry_run = plan.dry_run(*plan.open());
      dry_run.file.clear();
      return {std::nullopt, summary_of(dry_run).text()};
    }
    Result result;
    result.file_ = std::make_shared<ResultFile>(run_to_store(plan), "the result");
    const Summary summary = summary_of(*result.file_);
    std::ranges::for_each(summary.warnings, console.warn);
    return {result, summary.text()};
  } catch (const Interrupted&) {
    return {.interrupted = true};
  }
}

std::vector<FlagInfo> resume_flags() {
  std::vector<FlagInfo> infos;
  const SharedSettings shared;
  for (const Flag& flag : shared.flags()) {
    if (std::ranges::count(machine_flags(), flag.name) > 0) {
      infos.push_back({flag.name, flag.value, flag.help, flag.repeatable});
    }
  }
  return infos;
}

Outcome resume(const std::filesystem::path& result, const std::vector<std::string>& flags,
               const Observers& observers) {
  for (const std::string& flag : flags) {
    if (const std::string name = flag.substr(0, flag.find('='));
        std::ranges::count(machine_flags(), name) == 0) {
      throw InputError(fmt::format("resume has no flag '{}'.{}", printable(name),
                                   suggest(name, machine_flags())));
    }
  }
  const Console console = console_for(observers);
  const Record given{
      .command = "", .model_file = "", .model_text = "", .flags = flags, .config_flags = {}};
  std::ranges::for_each(conflicts_in(given.flag_text(), SharedSettings().flags()), console.warn);
  return outcome_of(resume_study(all_commands(), result, flags, console), console);
}

Cluster::Cluster() : ranks_(std::make_shared<Ranks>()) {}
bool Cluster::would_lead() {
  return Ranks::launched_rank() == 0;
}

bool Cluster::is_leader() const {
  return ranks_->is_leader();
}
void Cluster::assist(const std::atomic<bool>* interrupt) const {
  assist_study(all_commands(), *ranks_, interrupt);
}

} // namespace shoal
