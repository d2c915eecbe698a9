#include "host/analysis/driver.hpp"

#include "host/analysis/report.hpp"
#include "host/analysis/settings_files.hpp"
#include "host/analysis/view.hpp"
#include "host/base/files.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

namespace fs = std::filesystem;

Layout full_layout(const Setup& setup, const Analysis& analysis) {
  Layout layout = analysis.layout();
  for (const GridAxis& axis : setup.grid.axes()) {
    layout.grid.push_back({.name = axis.name,
                           .description = axis.is_start ? axis.name + " at the start" : axis.name,
                           .values = axis.values,
                           .logarithmic = axis.logarithmic});
  }
  layout.datasets.push_back({"status",
                             "how the computation ended",
                             {},
                             Dataset::category,
                             {"ok", "diverged", "not_a_number", "not_computed"},
                             kernel::not_computed});
  return layout;
}

fs::path result_path(const Command& command, const Setup& setup) {
  fs::path path =
      setup.options.text("output", setup.model.source.name + "-" + command.name + ".h5");
  if (!path.has_filename() || fs::is_directory(path)) {
    throw InputError(setup.options.place("output"),
                     "this is a folder. Give a file name, as in map.h5.");
  }
  if (!path.has_extension()) {
    return path.replace_extension(".h5");
  }
  for (const char* other : {".png", ".svg", ".pdf", ".csv", ".toml"}) {
    if (path.extension() == other) {
      throw InputError(setup.options.place("output"),
                       fmt::format("a run writes HDF5, with a picture beside it. Did you mean {}?",
                                   fs::path(path).replace_extension(".h5").string()));
    }
  }
  return path;
}

void check_room(const fs::path& path, double bytes) {
  std::error_code unknown;
  const fs::space_info space = fs::space(path, unknown);
  if (!unknown && space.capacity > 0 && bytes > static_cast<double>(space.available)) {
    throw InputError(fmt::format("the result would take {}B, and its disk has {}B free. Ask for "
                                 "fewer cells or samples, or write elsewhere with -o.",
                                 with_prefix(bytes),
                                 with_prefix(static_cast<double>(space.available))));
  }
}

class Run {
public:
  Run(const Command& command, Setup setup, const Console& console)
      : command_(command), setup_(std::move(setup)), console_(console),
        analysis_(command.prepare(setup_)), layout_(full_layout(setup_, *analysis_)),
        path_(result_path(command, setup_)) {}

  Finished plan() {
    const auto device = open();
    const Workload work = analysis_->workload();
    const Tiling tiling = plan_tiles(work, *device, setup_.tile_size);
    constexpr double program_bytes = 25e6;
    Report report;
    report.add("model",
               fmt::format("{} ({}, {})", printable(setup_.model.source.title), setup_.model.kind(),
                           count_of(setup_.model.size(), "variable")));
    report.add("work", fmt::format("{} × {} of {} = {}steps",
                                   count_of(setup_.grid.cells() * setup_.paths, "path"),
                                   count_of(work.steps, "step"), setup_.method.name,
                                   with_prefix(total_steps())));
    report.add("device", device->description());
    report.add("kernel", device->kernel_description());
    report.add("memory",
               fmt::format("about {}B, in {} of {}", with_prefix(program_bytes + tiling.bytes),
                           count_of(tiling.tiles, "tile"),
                           count_of(tiling.size * work.paths_per_unit, "path")));
    report.add("file", fmt::format("{}, about {}B", path_.string(), with_prefix(layout_.bytes())));
    return {{}, join(report.lines, "\n") + "\n"};
  }

  Finished execute() {
    if (path_is_taken()) {
      throw InputError({path_.string()},
                       "this result exists already. Give another name with -o, or add --force.");
    }
    PendingFile file(path_);
    check_room(file.path(), layout_.bytes());
    const auto device = open();
    ResultWriter out(file.path(), layout_);
    write_settings(out, *device);

    Finished finished{path_, {}};
    std::exception_ptr failure;
    try {
      compute(*device, out);
    } catch (const Interrupted&) {
      finished.interrupted = true;
    } catch (const std::runtime_error&) {
      failure = std::current_exception();
    }
    out.close();
    // A part of a result must not replace a whole one, nor may one run replace another's.
    if (path_is_taken() || ((failure || finished.interrupted) && fs::exists(path_))) {
      finished.result = keep_aside(file.path());
    } else {
      file.commit();
    }
    if (failure) {
      console_.warn(fmt::format("the finished cells are kept in {}.", finished.result.string()));
      std::rethrow_exception(failure);
    }
    present(finished);
    return finished;
  }

private:
  [[nodiscard]] double total_steps() const {
    return static_cast<double>(setup_.grid.cells() * setup_.paths) *
           static_cast<double>(analysis_->workload().steps);
  }

  [[nodiscard]] bool path_is_taken() const {
    return fs::exists(path_) && !setup_.options.is_on("force");
  }

  [[nodiscard]] fs::path keep_aside(const fs::path& written) const {
    fs::path other = path_;
    for (int number = 2; fs::exists(other); ++number) {
      other.replace_filename(fmt::format("{}-{}.h5", path_.stem().string(), number));
    }
    fs::rename(written, other);
    console_.warn(
        fmt::format("{} is left as it is, and this run is in {}.", path_.string(), other.string()));
    return other;
  }

  [[nodiscard]] std::unique_ptr<Device> open() const {
    KernelSpec spec = analysis_->kernel();
    spec.method = setup_.method;
    spec.precision = setup_.precision;
    spec.parts.calculus = setup_.method.calculus;
    const Notify silent = [](const std::string&) {};
    return open_device(setup_.model, spec, setup_.device, console_.warn,
                       setup_.options.is_on("quiet") ? silent : console_.note);
  }

  void write_settings(ResultWriter& out, const Device& device) const {
    for (const auto& [name, value] : setup_.options.used()) {
      out.set_attribute(name, value);
    }
    out.set_attribute("shoal_version", SHOAL_VERSION);
    out.set_attribute("command", command_.name);
    out.set_attribute("model", setup_.model.source.text);
    out.set_attribute("model_name", setup_.model.source.name);
    out.set_attribute("model_kind", setup_.model.kind());
    out.set_attribute("title", setup_.model.source.title);
    out.set_attribute("device", device.description());
  }

  void compute(const Device& device, ResultWriter& out) const {
    const auto started = std::chrono::steady_clock::now();
    RunState state{setup_.model, setup_.grid, device, setup_.dt, setup_.seed, console_.interrupt};
    ProgressBar progress(setup_.options.is_on("quiet") ? nullptr : console_.progress,
                         console_.progress_is_terminal, total_steps());
    const auto pass = [&](const Workload& work, const TileWork& job) {
      run_tiles(state, work, plan_tiles(work, device, setup_.tile_size), job, progress);
    };
    analysis_->run(pass, out);
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - started;
    out.set_attribute("compute_seconds", took.count());
    out.set_attribute("steps_taken", state.steps.load());
    out.set_attribute("lane_steps", state.lane_steps.load());
  }

  void present(Finished& finished) const {
    const ResultFile result(finished.result);
    Report report = report_on(result);
    std::string written = finished.result.string();
    if (!setup_.options.is_on("no-plot") && !finished.interrupted) {
      const fs::path picture = fs::path(finished.result).replace_extension(".png");
      try {
        plot::render(figure_of(result, {}), picture);
        written += " and " + picture.string();
      } catch (const std::exception& error) {
        report.warnings.push_back(
            fmt::format("the result is saved, but not its picture: {}", error.what()));
      }
    }
    report.add("wrote", written);
    for (const std::string& warning : report.warnings) {
      console_.warn(warning);
    }
    finished.summary = setup_.options.is_on("quiet") ? "" : join(report.lines, "\n") + "\n";
  }

  const Command& command_;
  Setup setup_;
  const Console& console_;
  std::unique_ptr<Analysis> analysis_;
  Layout layout_;
  fs::path path_;
};

} // namespace

Finished run_study(const Command& command, const ModelSource& model, Options options,
                   const Console& console) {
  add_settings_from_files(command, model, options);
  const bool dry = options.is_on("dry-run");
  Run run(command, make_setup(model, std::move(options)), console);
  return dry ? run.plan() : run.execute();
}

} // namespace shoal
