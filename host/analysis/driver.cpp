#include "host/analysis/driver.hpp"

#include "host/analysis/destination.hpp"
#include "host/analysis/record.hpp"
#include "host/analysis/report.hpp"
#include "host/analysis/settings_files.hpp"
#include "host/analysis/view.hpp"
#include "host/base/text.hpp"
#include "host/device/reference.hpp"
#include "host/run/scheduler.hpp"

#include <fmt/core.h>

#include <random>
#include <thread>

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
                             status_names(setup),
                             kernel::not_computed});
  return layout;
}

std::map<std::string, double> numbers_of(const Ledger& ledger, bool is_finished) {
  return {{"compute_seconds", ledger.seconds},
          {"steps_taken", ledger.effort.steps},
          {"lane_steps", ledger.effort.lane_steps},
          {"finished", is_finished ? 1 : 0}};
}

Setup setup_of(const Command& command, const ModelSource& model, Options options,
               const Ranks* ranks) {
  add_settings_from_files(command, model, options);
  Setup setup = make_setup(command.name, command.traits, model, std::move(options));
  if (ranks != nullptr && ranks->size() > 1) {
    setup.device.threads = setup.options.has("threads") ? setup.device.threads : ranks->threads;
    setup.device.gpu_turn = ranks->gpu_turn;
    setup.device.gpu_sharers = ranks->gpu_sharers;
  }
  return setup;
}

class Run {
public:
  Run(const Command& command, const ModelSource& model, Options options, const Console& console)
      : console_(console), setup_(setup_of(command, model, std::move(options), console.ranks)),
        record_(Record::of(command.name, model, setup_.options)),
        analysis_(command.prepare(setup_)), layout_(full_layout(setup_, *analysis_)),
        checkpoint_seconds_(setup_.options.positive("checkpoint", 10)) {
    for (const std::string& warning : setup_.warnings) {
      console.warn(warning);
    }
  }

  [[nodiscard]] bool is_dry() const { return setup_.options.is_on("dry-run"); }

  Finished plan() {
    const fs::path path = result_path(setup_);
    open();
    const Harvest nothing;
    const Workload work = analysis_->pass(0, nothing).value().work;
    const Tiling tiling = plan_tiles(work, *device_, device_->workers(), setup_.tile_size);
    constexpr double program_bytes = 25e6;
    Report report;
    report.add("model",
               fmt::format("{} ({}, {})", printable(setup_.model.source.title), setup_.model.kind(),
                           count_of(setup_.model.size(), "variable")));
    report.add("work", work_text());
    report.add("device", device_->description());
    report.add("kernel", device_->kernel_description());
    report.add("memory",
               fmt::format("about {}B, in {} of {}", with_prefix(program_bytes + tiling.bytes),
                           count_of(tiling.tiles, "tile"),
                           count_of(tiling.size * work.paths_per_unit, "path")));
    report.add("file", fmt::format("{}, about {}B", path.string(), with_prefix(layout_.bytes())));
    return {{}, join(report.lines, "\n") + "\n"};
  }

  Finished start() {
    const Destination place(result_path(setup_));
    const bool replaces = fs::exists(place.result());
    if (replaces && !setup_.options.is_on("force")) {
      throw InputError(
          {place.result().string()},
          fs::exists(place.checkpoint())
              ? "this result exists already, unfinished. Go on with 'shoal resume', give another "
                "name with -o, or add --force."
              : "this result exists already. Give another name with -o, or add --force.");
    }
    if (replaces && !fs::is_regular_file(place.result())) {
      throw InputError({place.result().string()},
                       "this is not a plain file. Give a file name to -o.");
    }
    check_room(place.result(), layout_.bytes());
    open();
    std::random_device random;
    const Ledger ledger{fmt::format("{:08x}{:08x}", random(), random())};
    const fs::path path = replaces ? place.aside() : place.result();
    PendingFile file(path, PendingFile::under_lock);
    try {
      create_result(file.path(), layout_, attributes(ledger));
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("cannot write {} ({}). It needs {}B.",
                                           place.result().string(), error.what(),
                                           with_prefix(layout_.bytes())));
    }
    file.commit();
    return finish(place, path, ledger);
  }

  Finished resume(const Destination& place, const fs::path& path, const std::string& run_id) {
    const std::optional<Ledger> ledger = load_checkpoint(place.checkpoint(), run_id);
    if (!ledger && fs::exists(place.checkpoint())) {
      console_.warn(place.checkpoint().string() +
                    " is damaged or of another run, so this one starts over.");
    }
    open();
    return finish(place, path, ledger.value_or(Ledger{run_id}));
  }

  void assist() {
    open();
    RunState state = run_state();
    shoal::assist(state, passes(), *console_.ranks);
  }

private:
  [[nodiscard]] std::string work_text() const {
    const Extent extent = analysis_->extent();
    const std::string paths = count_of(std::llround(extent.paths), "path");
    if (!setup_.options.used().contains("method")) {
      return count_of(setup_.grid.cells(), "cell");
    }
    if (setup_.method.is_adaptive) {
      return fmt::format("{} × a time of {} in adaptive steps", paths, extent.duration);
    }
    const double steps = std::round(extent.duration / setup_.stepping.dt);
    return fmt::format("{} × {} of {} = {}steps", paths, count_of(std::llround(steps), "step"),
                       setup_.method.name, with_prefix(steps * extent.paths));
  }

  void open() {
    if (console_.ranks != nullptr && console_.ranks->is_leader() && !is_dry()) {
      console_.ranks->send_to_all(Message::study, record_);
    }
    std::optional<KernelSpec> spec = analysis_->kernel();
    if (!spec) {
      device_ = open_reference(setup_.model, {}, setup_.device.threads);
      return;
    }
    if (spec->parts.jacobian && setup_.model.size() > max_linearized) {
      throw InputError({setup_.model.source.file},
                       fmt::format("the model has {} variables, and the limit for {} is {}.",
                                   setup_.model.size(), setup_.command, max_linearized));
    }
    spec->method = setup_.method;
    spec->precision = setup_.precision;
    spec->parts.calculus = setup_.method.calculus;
    const Extent extent = analysis_->extent();
    setup_.device.is_narrow = (extent.side_by_side > 0 ? extent.side_by_side : extent.paths) <= 8;
    const Notify silent = [](const std::string&) {};
    device_ = open_device(setup_.model, *spec, setup_.device, console_.warn,
                          setup_.options.is_on("quiet") ? silent : console_.note);
  }

  [[nodiscard]] RunState run_state() const {
    return {setup_.model,    setup_.grid,         *device_,
            setup_.stepping, checkpoint_seconds_, console_.interrupt};
  }

  [[nodiscard]] Passes passes() const {
    return [this](std::int64_t number, const Harvest& given) {
      return analysis_->pass(number, given);
    };
  }

  [[nodiscard]] Attributes attributes(const Ledger& ledger) const {
    Attributes all = record_.attributes();
    all["shoal_version"] = SHOAL_VERSION;
    all["run_id"] = ledger.run_id;
    all["model_name"] = setup_.model.source.name;
    all["model_kind"] = setup_.model.kind();
    all["title"] = setup_.model.source.title;
    const int ranks = console_.ranks != nullptr ? console_.ranks->size() : 1;
    all["device"] =
        device_->description() + (ranks > 1 ? fmt::format(" on each of {} ranks", ranks) : "");
    all.insert(setup_.options.used().begin(), setup_.options.used().end());
    all.merge(Attributes(numbers(ledger)));
    return all;
  }

  static Attributes numbers(const Ledger& ledger) {
    const auto values = numbers_of(ledger, false);
    return {values.begin(), values.end()};
  }

  void compute(const Destination& place, const fs::path& path, Ledger& ledger) const {
    ResultWriter out(path, layout_);
    RunState state = run_state();
    const Extent extent = analysis_->extent();
    double left = extent.paths * extent.duration - ledger.effort.covered;
    for (const auto& [first, part] : ledger.parts) {
      left -= part.effort.covered;
    }
    ProgressBar progress(setup_.options.is_on("quiet") ? nullptr : console_.progress,
                         console_.progress_is_terminal, left);
    const auto checkpoint = [&] {
      out.sync();
      save_checkpoint(ledger, place.checkpoint());
    };
    lead(state, {passes(), setup_.tile_size, checkpoint}, ledger, out, progress, console_.ranks);
    out.sync();
  }

  void conclude(const fs::path& path, const Ledger& ledger) {
    if (layout_.late_axis.empty()) {
      update_numbers(path, numbers_of(ledger, true));
      return;
    }
    PendingFile copy(path, PendingFile::under_lock);
    fs::copy_file(path, copy.path(), fs::copy_options::overwrite_existing);
    layout_.axes[index_of(layout_.axes, layout_.late_axis).value()].counted =
        analysis_->late_size(ledger.totals);
    add_late_datasets(copy.path(), layout_);
    ResultWriter out(copy.path(), layout_);
    analysis_->conclude(ledger.totals, out);
    update_numbers(copy.path(), numbers_of(ledger, true));
    copy.commit();
  }

  Finished finish(const Destination& place, const fs::path& path, Ledger ledger) {
    const std::string advice =
        fmt::format("the finished cells are kept in {}. Go on with: shoal resume {}", path.string(),
                    quoted(place.result()));
    try {
      compute(place, path, ledger);
      conclude(path, ledger);
    } catch (const Interrupted&) {
      update_numbers(path, numbers_of(ledger, false));
      console_.warn("interrupted: " + advice);
      return {path, {}, true};
    } catch (const std::exception& error) {
      console_.warn(advice);
      throw std::runtime_error(error.what());
    }
    fs::rename(path, place.result());
    fs::remove(place.checkpoint());
    fs::remove(place.checkpoint().string() + ".part");
    return present(place.result());
  }

  static std::string quoted(const fs::path& path) {
    return path.string().find(' ') == std::string::npos ? path.string() : "'" + path.string() + "'";
  }

  [[nodiscard]] Finished present(const fs::path& path) const {
    const ResultFile result(path);
    Report report = report_on(result);
    std::string written = path.string();
    if (!setup_.options.is_on("no-plot")) {
      const fs::path picture = fs::path(path).replace_extension(".png");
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
    return {path, setup_.options.is_on("quiet") ? "" : join(report.lines, "\n") + "\n"};
  }

  const Console& console_;
  Setup setup_;
  Record record_;
  std::unique_ptr<Analysis> analysis_;
  Layout layout_;
  double checkpoint_seconds_;
  std::unique_ptr<Device> device_;
};

Message wait_for_leader(Ranks& ranks) {
  for (;; std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
    if (auto message = ranks.receive()) {
      return std::move(*message);
    }
  }
}

} // namespace

Finished run_study(const Command& command, const ModelSource& model, Options options,
                   const Console& console) {
  Run run(command, model, std::move(options), console);
  return run.is_dry() ? run.plan() : run.start();
}

Finished resume_study(fs::path result, const std::vector<std::string>& flags,
                      const Console& console) {
  if (result.extension() == Destination::aside_suffix) {
    result.replace_extension();
  }
  const Destination place(result);
  const fs::path path = fs::exists(place.aside()) ? place.aside() : place.result();
  std::optional<ResultFile> file(path);
  if (file->number("finished") != 0) {
    fs::rename(path, place.result());
    fs::remove(place.checkpoint());
    return {place.result(), place.result().string() + " is finished already.\n"};
  }
  Record record = Record::of(*file);
  const std::string run_id = file->text("run_id");
  file.reset();
  record.flags.insert(record.flags.end(), flags.begin(), flags.end());
  return Run(find_command(record.command), record.model(), record.options(), console)
      .resume(place, path, run_id);
}

void assist_study(Ranks& ranks, const std::atomic<bool>* interrupt) {
  if (ranks.size() == 1) {
    return;
  }
  for (Message message = wait_for_leader(ranks); message.kind != Message::quit;
       message = wait_for_leader(ranks)) {
    try {
      if (message.kind == Message::study) {
        const auto record = unpack<Record>(message.body);
        const Console console{.interrupt = interrupt, .ranks = &ranks};
        Run(find_command(record.command), record.model(), record.options(), console).assist();
        break;
      }
    } catch (const std::exception& error) {
      ranks.send(0, Message::failure, std::string(error.what()));
    }
  }
  ranks.send(0, Message::farewell);
}

} // namespace shoal
