// The command line: flags and printing only.
#include "shoal/shoal.hpp"

#include <CLI/CLI.hpp>
#include <fmt/core.h>
#include <sys/time.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <fstream>
#include <iostream>
#include <optional>

namespace {

enum ExitStatus { done = 0, failed = 1, bad_input = 2, interrupted = 130 };

std::atomic<bool> stop_requested = false;

/// Some work cannot be cut short, such as NVRTC's or a slow disk's. The files are safe against a
/// crash at any moment, so the program may leave it behind.
void leave_at_once(int /*signal*/) {
  constexpr std::string_view text = "warning: interrupted without a last checkpoint. If there is a "
                                    "result, go on with 'shoal resume'.\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, text.data(), text.size());
  _exit(interrupted);
}

/// The first signal stops the run in good order or within two seconds, and a second one at once.
void stop_on_signals() {
  std::signal(SIGALRM, leave_at_once);
  struct sigaction action {};
  action.sa_handler = [](int) {
    constexpr itimerval grace{{}, {1, 750'000}};
    if (!stop_requested.exchange(true)) {
      setitimer(ITIMER_REAL, &grace, nullptr);
    }
  };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

/// What each subcommand does once it is parsed.
using Actions = std::map<std::string, std::function<int(const CLI::App&)>>;

std::string value_of(const CLI::App& command, const std::string& option) {
  return command.count(option) > 0 ? command[option]->results().back() : "";
}

void warn(const std::string& text) {
  std::cerr << "warning: " << text << '\n';
}

/// For flags that the library never sees, because value_of() takes the last value.
void warn_of_repeats(const CLI::App& command, const std::vector<std::string>& flags) {
  for (const std::string& flag : flags) {
    std::ranges::for_each(shoal::repeat_warnings(flag, command["--" + flag]->results()), warn);
  }
}

/// Each use takes one value, so that a flag cannot swallow the model's name.
CLI::Option* add_value(CLI::App* command, const std::string& names, const std::string& form,
                       const std::string& help) {
  return command->add_option(names)->description(help)->type_name(form)->take_all();
}

/// Runs with the signals caught, and prints the outcome.
int run_and_report(const shoal::Cluster* cluster,
                   const std::function<shoal::Outcome(const shoal::Observers&)>& run) {
  stop_on_signals();
  const shoal::Outcome outcome =
      run({warn, &std::cerr, isatty(STDERR_FILENO) != 0, &stop_requested, cluster});
  std::cout << outcome.summary;
  return outcome.interrupted ? interrupted : done;
}

void add_flags(CLI::App* command, const std::vector<shoal::FlagInfo>& flags) {
  for (const shoal::FlagInfo& flag : flags) {
    const std::string names = (flag.name == "output" ? "-o,--" : "--") + flag.name;
    if (flag.value.empty()) {
      command->add_flag(names)->description(flag.help)->disable_flag_override();
    } else {
      add_value(command, names, flag.value, flag.help + (flag.repeatable ? " (repeatable)" : ""));
    }
  }
}

/// As NAME=VALUE.
std::vector<std::string> given_flags(const CLI::App& parsed,
                                     const std::vector<shoal::FlagInfo>& flags) {
  std::vector<std::string> given;
  for (const shoal::FlagInfo& flag : flags) {
    for (const std::string& value : parsed["--" + flag.name]->results()) {
      given.push_back(flag.name + "=" + value);
    }
  }
  return given;
}

void add_analysis(CLI::App& app, Actions& actions, const shoal::CommandInfo& info,
                  const shoal::Cluster* cluster) {
  CLI::App* command = app.add_subcommand(info.name, info.summary);
  command->footer("Example:\n  " + info.example);
  command->add_option("MODEL")
      ->description("A .toml or .ode file, or a name from 'shoal models'")
      ->required();
  add_flags(command, info.flags);
  for (const shoal::FlagInfo& flag : shoal::plot_flags()) {
    if (CLI::Option* option = command->get_option_no_throw("--" + flag.name)) {
      option->group("Picture");
    }
  }
  actions[info.name] = [info, cluster](const CLI::App& parsed) {
    shoal::Study study(info.name, shoal::ModelFile::load(value_of(parsed, "MODEL")));
    for (const shoal::FlagInfo& flag : info.flags) {
      for (const std::string& value : parsed["--" + flag.name]->results()) {
        study.with(flag.name, value);
      }
    }
    return run_and_report(cluster,
                          [&](const shoal::Observers& observers) { return study.run(observers); });
  };
}

void add_resume(CLI::App& app, Actions& actions, const shoal::Cluster* cluster) {
  CLI::App* command = app.add_subcommand("resume", "Finish a run that was stopped or killed");
  command->footer("Example:\n  shoal resume map.h5");
  command->add_option("FILE")->description("The run's result")->required();
  add_flags(command, shoal::resume_flags());
  actions["resume"] = [cluster](const CLI::App& parsed) {
    const std::vector<std::string> flags = given_flags(parsed, shoal::resume_flags());
    return run_and_report(cluster, [&](const shoal::Observers& observers) {
      return shoal::resume(value_of(parsed, "FILE"), flags, observers);
    });
  };
}

void add_plot(CLI::App& app, Actions& actions) {
  CLI::App* command = app.add_subcommand("plot", "Draw results as PNG, SVG or PDF");
  command->footer(
      "Example:\n  shoal plot map.h5 --z kaplan_yorke --figsize 8.6x7 -o dimension.pdf");
  command->add_option("FILE")
      ->description("A result, or several to draw over each other")
      ->required()
      ->expected(1, -1)
      ->allow_extra_args();
  add_value(command, "-o,--output", "PICTURE", "Ends in .png, .svg or .pdf (default FILE.png)");
  add_flags(command, shoal::plot_flags());
  command->add_flag("--force")->group(""); // Pictures are always redrawn.
  actions["plot"] = [](const CLI::App& parsed) {
    warn_of_repeats(parsed, {"output"});
    const std::vector<std::string> files = parsed["FILE"]->results();
    const std::vector<shoal::Result> results(files.begin(), files.end());
    // A picture of several must not take the place of the first one's own.
    const std::string picture = parsed.count("-o") > 0
                                    ? value_of(parsed, "-o")
                                    : std::filesystem::path(files[0]).replace_extension().string() +
                                          (files.size() > 1 ? "-together.png" : ".png");
    shoal::plot_together(results, picture,
                         {.warn = warn, .flags = given_flags(parsed, shoal::plot_flags())});
    std::cout << "wrote " << picture << '\n';
    return done;
  };
}

void add_show(CLI::App& app, Actions& actions) {
  CLI::App* command = app.add_subcommand("show", "Summarise a result, or print a dataset as CSV");
  command->footer("Example:\n  shoal show map.h5 --csv exponents");
  command->add_option("FILE")->description("A result")->required();
  add_value(command, "--csv", "DATASET", "Print this dataset, one value a line");
  actions["show"] = [](const CLI::App& parsed) {
    warn_of_repeats(parsed, {"csv"});
    const shoal::Result result(value_of(parsed, "FILE"));
    if (parsed.count("--csv") > 0) {
      result.write_csv(value_of(parsed, "--csv"), std::cout);
    } else {
      std::cout << result.describe();
    }
    return done;
  };
}

void add_models(CLI::App& app, Actions& actions) {
  CLI::App* command = app.add_subcommand("models", "List the built-in models, or print one's file");
  command->footer("Example:\n  shoal models lorenz > my-model.toml");
  command->add_option("NAME")->description("The model to print");
  actions["models"] = [](const CLI::App& parsed) {
    if (parsed.count("NAME") > 0) {
      std::cout << shoal::ModelFile::builtin(value_of(parsed, "NAME")).text();
      return done;
    }
    for (const std::string& name : shoal::ModelFile::builtin_names()) {
      const auto model = shoal::ModelFile::builtin(name);
      std::cout << fmt::format("{:<21} {} ({})\n", name, model.title(), model.kind());
    }
    return done;
  };
}

void add_convert(CLI::App& app, Actions& actions) {
  CLI::App* command = app.add_subcommand("convert", "Write an XPPAUT .ode file as a TOML model");
  command->footer("Example:\n  shoal convert lecar.ode -o lecar.toml");
  command->add_option("MODEL")->description("An .ode file")->required();
  add_value(command, "-o,--output", "FILE.toml", "Write here, in place of standard output");
  command->add_flag("--force")->description("Overwrite an existing file");
  actions["convert"] = [](const CLI::App& parsed) {
    const auto model = shoal::ModelFile::load(value_of(parsed, "MODEL"));
    const std::string text = model.toml();
    std::ranges::for_each(model.warnings(), warn);
    warn_of_repeats(parsed, {"output"});
    const std::string file = value_of(parsed, "-o");
    if (!file.empty() && std::filesystem::exists(file) && parsed.count("--force") == 0) {
      throw std::invalid_argument(file + " exists already. Give another name, or add --force.");
    }
    if (file.empty()) {
      std::cout << text;
    } else if (!(std::ofstream(file) << text).flush()) {
      throw std::runtime_error("cannot write " + file);
    }
    return done;
  };
}

void add_devices(CLI::App& app, Actions& actions) {
  app.add_subcommand("devices", "List the CPU and the GPUs")->footer("Example:\n  shoal devices");
  actions["devices"] = [](const CLI::App&) {
    std::cout << shoal::describe_devices();
    return done;
  };
}

void add_check(CLI::App& app, Actions& actions) {
  CLI::App* command =
      app.add_subcommand("check", "Compare this machine's GPUs, CPU and reference path");
  command->footer("Example:\n  shoal check my-model.toml");
  command->add_option("MODEL")->description("Check this model, in place of the built-in table");
  add_value(command, "--only", "TEXT", "Run only the rows whose name holds this text");
  command->add_flag("--speed")->description("Time a set of workloads on the CPU and on each GPU");
  actions["check"] = [](const CLI::App& parsed) {
    warn_of_repeats(parsed, {"only"});
    if (parsed.count("--speed") > 0 && parsed.count("MODEL") > 0) {
      throw std::invalid_argument("--speed times shoal's own workloads. Leave out the model, or "
                                  "time a study of it with --device cpu and --device gpu.");
    }
    if (parsed.count("--speed") > 0) {
      return shoal::check_speed(value_of(parsed, "--only"), std::cout).failures == 0 ? done
                                                                                     : failed;
    }
    std::optional<shoal::ModelFile> model;
    if (parsed.count("MODEL") > 0) {
      model = shoal::ModelFile::load(value_of(parsed, "MODEL"));
    }
    const auto outcome =
        shoal::check(model ? &*model : nullptr, value_of(parsed, "--only"), std::cout);
    return outcome.failures == 0 ? done : failed;
  };
}

/// CLI11 only lists what it did not expect; a misspelling deserves a suggestion.
void refuse_leftovers(const CLI::App& app) {
  const CLI::App* command = app.get_subcommands().empty() ? &app : app.get_subcommands()[0];
  const std::vector<std::string> leftovers = app.remaining(true);
  if (leftovers.empty()) {
    return;
  }
  const std::string word = leftovers[0].substr(0, leftovers[0].find('='));
  std::vector<std::string> choices;
  if (command == &app) {
    for (const CLI::App* other : app.get_subcommands({})) {
      choices.push_back(other->get_name());
    }
    throw std::invalid_argument("unknown command '" + word + "'." +
                                shoal::suggestion(word, choices));
  }
  if (word.starts_with("–") || word.starts_with("—") || word.starts_with("−")) {
    throw std::invalid_argument("'" + word +
                                "' starts with a typographic dash. Type '--' instead.");
  }
  if (!word.starts_with('-')) {
    throw std::invalid_argument("'" + leftovers[0] +
                                "' is not expected here. Each value needs its "
                                "own flag before it, and a value with spaces needs quotes.");
  }
  for (const CLI::Option* option : command->get_options()) {
    if (option->nonpositional()) {
      choices.push_back(option->get_name());
    }
  }
  throw std::invalid_argument("unknown flag '" + word + "' for " + command->get_name() + "." +
                              shoal::suggestion(word, choices));
}

int run(int argc, char** argv, const shoal::Cluster* cluster) {
  CLI::App app("Millions of trajectories of a small dynamical system, at once.", "shoal");
  app.set_version_flag("--version", "shoal " + shoal::version());
  app.allow_extras()->require_subcommand(0, 1);
  app.get_formatter()->column_width(32);
  Actions actions;
  for (shoal::CommandInfo& info : shoal::commands()) {
    // CLI11 takes some milliseconds over each command's flags, and only the named one needs them.
    if (std::find(argv, argv + argc, info.name) == argv + argc) {
      info.flags.clear();
    }
    add_analysis(app, actions, info, cluster);
  }
  add_resume(app, actions, cluster);
  add_plot(app, actions);
  add_show(app, actions);
  add_models(app, actions);
  add_convert(app, actions);
  add_devices(app, actions);
  add_check(app, actions);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    refuse_leftovers(app);
    throw std::invalid_argument(std::string(error.what()) + ". See --help.");
  }
  refuse_leftovers(app);
  if (app.get_subcommands().empty()) {
    std::cerr << app.help();
    return bad_input;
  }
  const CLI::App& command = *app.get_subcommands()[0];
  const int status = actions.at(command.get_name())(command);
  if (!std::cout.flush()) {
    throw std::runtime_error("cannot write to standard output");
  }
  return status;
}

/// Only a study needs MPI. All ranks see the same words, and so agree on that without it.
bool computes(const std::vector<std::string>& words) {
  const auto is_command = [&](const shoal::CommandInfo& info) { return info.name == words[0]; };
  const auto only_prints = [](const std::string& word) {
    return word == "--help" || word == "-h" || word == "--version" || word == "--dry-run";
  };
  return !words.empty() && std::ranges::none_of(words, only_prints) &&
         (words[0] == "resume" || std::ranges::any_of(shoal::commands(), is_command));
}

} // namespace

int main(int argc, char** argv) {
  std::signal(SIGXFSZ, SIG_IGN); // A limit on the size of files then reads as a full disk does.
  std::optional<shoal::Cluster>
      cluster; // It dismisses the other ranks only after an error is printed.
  try {
    if (computes({argv + 1, argv + argc})) {
      cluster.emplace();
    }
    if (cluster && !cluster->is_leader()) {
      stop_on_signals();
      cluster->assist(&stop_requested);
      return done;
    }
    return cluster || shoal::Cluster::would_lead() ? run(argc, argv, cluster ? &*cluster : nullptr)
                                                   : done;
  } catch (const std::invalid_argument& error) {
    std::cerr << "error: " << error.what() << '\n';
    return bad_input;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return failed;
  }
}
