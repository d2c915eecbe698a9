#include "host/analysis/driver.hpp"

#include "host/analysis/destination.hpp"
#include "host/analysis/picture.hpp"
#include "host/analysis/plan.hpp"
#include "host/analysis/report.hpp"
#include "host/base/text.hpp"
#include "host/run/scheduler.hpp"

#include <fmt/core.h>

#include <random>
#include <thread>

namespace shoal {
namespace {

namespace fs = std::filesystem;

/// The device of a run that was stopped while it compiled.
constexpr const char* no_device = "none yet";

std::map<std::string, double> numbers_of(const Ledger& ledger, bool is_finished) {
  return {{"compute_seconds", ledger.seconds},
          {"steps_taken", ledger.effort.steps},
          {"lane_steps", ledger.effort.lane_steps},
          {"finished", is_finished ? 1 : 0}};
}

class Run {
public:
  Run(const Command& command, const ModelSource& model, Options options, const Console& console)
      : console_(console), plan_(command, model, std::move(options), console.ranks) {
    for (const std::string& warning : setup_.warnings) {
      console.warn(warning);
    }
  }

  [[nodiscard]] bool is_dry() const { return plan_.is_dry(); }

  Finished describe() {
    result_path(setup_); // A bad -o is refused before compiling.
    return open() ? Finished{{}, plan_.describe(*device_)} : Finished{{}, {}, true};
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
    check_room(place.result(), plan_.layout.bytes());
    const bool is_open = open();
    std::random_device random;
    const Ledger ledger{fmt::format("{:08x}{:08x}", random(), random())};
    const fs::path path = replaces ? place.aside() : place.result();
    create(place, path, ledger);
    return is_open ? finish(place, path, ledger) : stopped(place, path);
  }

  Finished resume(const Destination& place, const fs::path& path, const std::string& run_id,
                  bool is_blank) {
    const std::optional<Ledger> ledger = load_checkpoint(place.checkpoint(), run_id);
    if (!ledger && fs::exists(place.checkpoint())) {
      console_.warn(place.checkpoint().string() +
                    " is damaged or of another run, so this one starts over.");
    }
    if (!open()) {
      return stopped(place, path);
    }
    if (is_blank) {
      create(place, path, {run_id}); // Now it can name its device.
    }
    return finish(place, path, ledger.value_or(Ledger{run_id}));
  }

  void assist() {
    if (!open()) {
      throw Interrupted();
    }
    RunState state = run_state();
    shoal::assist(state, passes(), *console_.ranks);
  }

private:
  /// False if it was interrupted.
  bool open() {
    if (console_.ranks != nullptr && console_.ranks->is_leader() && !is_dry()) {
      console_.ranks->send_to_all(Message::study, plan_.record);
    }
    try {
      device_ = plan_.open(console_.warn, console_.note, console_.interrupt);
    } catch (const Interrupted&) {
      return false;
    }
    return true;
  }

  void create(const Destination& place, const fs::path& path, const Ledger& ledger) const {
    PendingFile file(path, PendingFile::under_lock);
    try {
      create_result(file.path(), plan_.layout, attributes(ledger));
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("cannot write {} ({}). It needs {}B.",
                                           place.result().string(), error.what(),
                                           with_prefix(plan_.layout.bytes())));
    }
    file.commit();
  }

  [[nodiscard]] RunState run_state() const {
    return {setup_.model,      setup_.grid, *device_, setup_.stepping, plan_.checkpoint_seconds,
            console_.interrupt};
  }

  [[nodiscard]] Passes passes() const {
    return [this](std::int64_t number, const Harvest& given) {
      return plan_.analysis->pass(number, given);
    };
  }

  [[nodiscard]] Attributes attributes(const Ledger& ledger) const {
    Attributes all = plan_.record.attributes();
    all["shoal_version"] = SHOAL_VERSION;
    all["run_id"] = ledger.run_id;
    all["model_name"] = setup_.model.source.name;
    all["model_kind"] = setup_.model.kind();
    all["title"] = setup_.model.source.title;
    const int ranks = console_.ranks != nullptr ? console_.ranks->size() : 1;
    all["device"] = !device_ ? no_device
                             : device_->description() +
                                   (ranks > 1 ? fmt::format(" on each of {} ranks", ranks) : "");
    all.insert(setup_.options.used().begin(), setup_.options.used().end());
    const auto numbers = numbers_of(ledger, false);
    all.insert(numbers.begin(), numbers.end());
    return all;
  }

  void compute(const Destination& place, const fs::path& path, Ledger& ledger) const {
    ResultWriter out(path, plan_.layout);
    RunState state = run_state();
    const Extent extent = plan_.analysis->extent();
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
    if (plan_.layout.late_axis.empty()) {
      update_numbers(path, numbers_of(ledger, true));
      return;
    }
    PendingFile copy(path, PendingFile::under_lock);
    fs::copy_file(path, copy.path(), fs::copy_options::overwrite_existing);
    plan_.layout.axes[index_of(plan_.layout.axes, plan_.layout.late_axis).value()].counted =
        plan_.analysis->late_size(ledger.totals);
    add_late_datasets(copy.path(), plan_.layout);
    ResultWriter out(copy.path(), plan_.layout);
    plan_.analysis->conclude(ledger.totals, out);
    update_numbers(copy.path(), numbers_of(ledger, true));
    copy.commit();
  }

  Finished finish(const Destination& place, const fs::path& path, Ledger ledger) {
    try {
      compute(place, path, ledger);
      conclude(path, ledger);
    } catch (const Interrupted&) {
      update_numbers(path, numbers_of(ledger, false));
      return stopped(place, path);
    } catch (const std::exception& error) {
      console_.warn(advice(place, path));
      throw std::runtime_error(error.what());
    }
    fs::rename(path, place.result());
    fs::remove(place.checkpoint());
    fs::remove(place.checkpoint().string() + ".part");
    return present(place.result());
  }

  static std::string advice(const Destination& place, const fs::path& path) {
    const std::string name = place.result();
    return fmt::format("the finished cells are kept in {}. Go on with: shoal resume {}",
                       path.string(),
                       name.find(' ') == std::string::npos ? name : "'" + name + "'");
  }

  [[nodiscard]] Finished stopped(const Destination& place, const fs::path& path) const {
    console_.warn("interrupted: " + advice(place, path));
    return {path, {}, true};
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
  Plan plan_;
  const Setup& setup_ = plan_.setup;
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
  return run.is_dry() ? run.describe() : run.start();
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
  const bool is_blank = file->text("device") == no_device;
  file.reset();
  record.flags.insert(record.flags.end(), flags.begin(), flags.end());
  return Run(find_command(record.command), record.model(), record.options(), console)
      .resume(place, path, run_id, is_blank);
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
    } catch (const Interrupted&) {
      ranks.send(0, Message::failure, std::string());
    } catch (const std::exception& error) {
      ranks.send(0, Message::failure, std::string(error.what()));
    }
  }
  ranks.send(0, Message::farewell);
}

} // namespace shoal
