// shoal's C++ interface as the module shoal._core. The package around it makes that Pythonic.
#include "python/binding/module.hpp"

#include <cfenv>
#include <sstream>

namespace shoal::python {
namespace {

/// Other libraries change the rounding, or flush subnormal numbers to zero, and a new thread
/// inherits that. A study must compute as a fresh process does.
class DefaultArithmetic {
public:
  DefaultArithmetic() {
    std::fegetenv(&saved_);
    std::fesetenv(FE_DFL_ENV);
  }
  DefaultArithmetic(const DefaultArithmetic&) = delete;
  DefaultArithmetic& operator=(const DefaultArithmetic&) = delete;
  ~DefaultArithmetic() { std::fesetenv(&saved_); }

private:
  std::fenv_t saved_{};
};

using Working = nb::call_guard<nb::gil_scoped_release, DefaultArithmetic>;
using Tell = std::function<void(const std::string&)>;

/// What a run tells Python, and the means to stop it.
struct Listener {
  Listener(Tell warn, Tell note, std::function<void(double, const std::string&)> progress,
           bool redraws)
      : observers{.warn = std::move(warn),
                  .progress_is_terminal = redraws,
                  .interrupt = &is_stopped,
                  .on_progress = std::move(progress),
                  .note = std::move(note)} {}

  std::atomic<bool> is_stopped = false;
  Observers observers;
};

/// Hands on what has been written at each flush, and ends the writer's work once it is stopped.
class Report : public std::stringbuf {
public:
  explicit Report(const Listener& listener) : listener_(listener) {}

private:
  int sync() override {
    listener_.observers.note(str());
    str("");
    return listener_.is_stopped ? -1 : 0;
  }

  const Listener& listener_;
};

CheckOutcome check_devices(const ModelFile* model, const std::string& only, bool speed,
                           const Listener& listener) {
  Report buffer(listener);
  std::ostream report(&buffer);
  report.exceptions(std::ios::badbit);
  const CheckOutcome outcome = speed ? check_speed(only, report) : check(model, only, report);
  report.flush();
  return outcome;
}

void bind_flags(nb::module_& module) {
  nb::class_<FlagInfo>(module, "FlagInfo")
      .def_ro("name", &FlagInfo::name)
      .def_ro("value", &FlagInfo::value)
      .def_ro("help", &FlagInfo::help)
      .def_ro("repeatable", &FlagInfo::repeatable);
  nb::class_<CommandInfo>(module, "CommandInfo")
      .def_ro("name", &CommandInfo::name)
      .def_ro("summary", &CommandInfo::summary)
      .def_ro("example", &CommandInfo::example)
      .def_ro("flags", &CommandInfo::flags);
  module.def("commands", commands);
  module.def("resume_flags", resume_flags);
  module.def("plot_flags", plot_flags);
  module.def("suggestion", suggestion);
}

void bind_models(nb::module_& module) {
  nb::class_<ModelFile>(module, "ModelFile")
      .def_static("load", &ModelFile::load, Working())
      .def_static("parse", &ModelFile::parse, Working())
      .def_static("builtin", &ModelFile::builtin, Working())
      .def_static("builtin_names", &ModelFile::builtin_names)
      .def("name", &ModelFile::name)
      .def("title", &ModelFile::title)
      .def("text", &ModelFile::text)
      .def("warnings", &ModelFile::warnings)
      .def("toml", &ModelFile::toml, Working())
      .def("kind", &ModelFile::kind, Working())
      .def("latex", &ModelFile::latex, Working());
}

void bind_studies(nb::module_& module) {
  nb::class_<Listener>(module, "Listener")
      .def(nb::init<Tell, Tell, std::function<void(double, const std::string&)>, bool>())
      .def("stop", [](Listener& listener) { listener.is_stopped = true; });
  nb::class_<Outcome>(module, "Outcome")
      .def_ro("result", &Outcome::result)
      .def_ro("summary", &Outcome::summary);
  nb::class_<Computed>(module, "Computed")
      .def_ro("result", &Computed::result)
      .def_ro("summary", &Computed::summary);
  nb::class_<Study>(module, "Study")
      .def(nb::init<std::string, ModelFile>())
      .def("add", [](Study& study, const std::string& flag,
                     const std::string& value) { study.with(flag, value); })
      .def("add_cases",
           [](Study& study, std::vector<std::string> headings, const std::vector<Numbers>& columns,
              std::vector<std::string> names) {
             CaseColumns cases{std::move(headings), {}, std::move(names)};
             std::ranges::transform(columns, std::back_inserter(cases.columns), to_vector);
             study.with_cases(std::move(cases));
           })
      .def(
          "run", [](const Study& study, const Listener& to) { return study.run(to.observers); },
          Working())
      .def(
          "compute",
          [](const Study& study, const Listener& to) { return study.compute(to.observers); },
          Working());
  module.def(
      "resume",
      [](const std::filesystem::path& file, const std::vector<std::string>& flags,
         const Listener& to) { return resume(file, flags, to.observers); },
      Working());
}

void bind_devices(nb::module_& module) {
  nb::class_<CheckOutcome>(module, "CheckOutcome")
      .def_ro("rows", &CheckOutcome::rows)
      .def_ro("failures", &CheckOutcome::failures);
  module.def("check", check_devices, nb::arg("model").none(), nb::arg("only"), nb::arg("speed"),
             nb::arg("listener"), Working());
  module.def("describe_devices", describe_devices, Working());
  module.def("look_for_tools_in", look_for_tools_in);
}

} // namespace
} // namespace shoal::python

NB_MODULE(_core, module) {
  using namespace shoal::python;
  // A result that a notebook still holds at its end is no leak.
  nanobind::set_leak_warnings(false);
  module.def("version", shoal::version);
  bind_flags(module);
  bind_models(module);
  bind_drawing(module);
  bind_results(module);
  bind_studies(module);
  bind_devices(module);
}
