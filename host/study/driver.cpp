#include "host/study/driver.hpp"

#include "host/base/text.hpp"
#include "host/device/compiler.hpp"
#include "host/io/file_sink.hpp"
#include "host/io/result_structure.hpp"
#include "host/run/agreement.hpp"
#include "host/run/scheduler.hpp"
#include "host/study/destination.hpp"
#include "host/study/run_attributes.hpp"
#include "host/study/stepping.hpp"

#include <fmt/core.h>

#include <thread>

namespace shoal {
namespace {

namespace fs = std::filesystem;

class Run {
public:
  Run(Request request, const Console& console)
      : console_(console), plan_(std::move(request), console) {}

  [[nodiscard]] bool is_dry() const { return settings_.dry_run.is_on(); }

  Finished describe() {
    result_path(setup_); // A bad -o is refused before compiling.
    return open() ? Finished{Finished::dry, {}, plan_.dry_run(*device_)}
                  : Finished{Finished::interrupted};
  }

  Finished start() {
    const Destination place(result_path(setup_));
    const bool replaces = fs::exists(place.result());
    if (replaces && !settings_.force.is_on()) {
      throw InputError(
          {place.result().string()},
          fs::exists(place.checkpoint())
              ? "this result exists already, unfinished. Go on with 'shoal resume', give another "
                "name with -o, or add --force."
              : "this result exists already. Give another name with -o, or add --force.");
    }
    // A model may come from anyone, so the name that it gives must not cost the user a picture.
    if (const fs::path picture = fs::path(place.result()).replace_extension(".png");
        settings_.output.is_given() && !settings_.output.is_from_user() &&
        !settings_.force.is_on() && fs::exists(picture)) {
      throw InputError({picture.string()},
                       "this picture exists already, and the model's 'output' "
                       "would replace it. Give another name with -o, or add --force.");
    }
    if (replaces && !fs::is_regular_file(place.result())) {
      throw InputError({place.result().string()},
                       "this is not a plain file. Give a file name to -o.");
    }
    check_room(place.result(), layout_.bytes());
    const bool is_open = open();
    const Checkpoint checkpoint = fresh(new_run_id());
    const fs::path path = replaces ? place.aside() : place.result();
    create(place, path, checkpoint);
    return is_open ? finish(place, path, checkpoint) : stopped(place, path);
  }

  Finished resume(const Destination& place, const fs::path& path, const std::string& run_id,
                  const std::string& first_device) {
    Checkpoint checkpoint = load(place, run_id);
    if (!open()) {
      return stopped(place, path);
    }
    if (first_device == no_device) {
      create(place, path, checkpoint); // Now it can name its device.
    } else {
      compare_devices(first_device);
    }
    return finish(place, path, std::move(checkpoint));
  }

  void assist() {
    if (!open()) {
      throw Interrupted();
    }
    report_ready(*console_.ranks, *device_);
    RunState state = plan_.run_state(*device_);
    shoal::assist(state, plan_.passes(), *console_.ranks);
  }

private:
  /// False if it was interrupted.
  bool open() {
    const bool leads = console_.ranks != nullptr && console_.ranks->is_leader() && !is_dry();
    if (leads) {
      console_.ranks->send_to_all(Message::study, plan_.record);
    }
    try {
      device_ = plan_.open();
      workers_ = leads ? await_agreement(*console_.ranks, *device_, console_.interrupt) : workers_;
    } catch (const Interrupted&) {
      return false;
    }
    return true;
  }

  /// The reference has other bits than the rest, and must not take their place unasked.
  void compare_devices(const std::string& first) const {
    const bool interprets = device_->kind() == Device::Kind::reference && plan_.analysis->kernel();
    if (interprets == first.starts_with("reference")) {
      return;
    }
    if (interprets && setup_.device.kind != DeviceChoice::reference) {
      throw std::runtime_error(
          "this run began with compiled kernels, and no C++ compiler works here. " +
          compiler_advice() + " Or accept other last bits with --device reference.");
    }
    console_.warn(fmt::format("this run began on {}, so the remaining cells get other last bits "
                              "than they would have there.",
                              printable(first)));
  }

  void create(const Destination& place, const fs::path& path, const Checkpoint& checkpoint) {
    has_created_ = true;
    PendingFile file(path, PendingFile::under_lock);
    try {
      create_result(file.path(), layout_, run_attributes(plan_, device_.get(), checkpoint, false));
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("cannot write {} ({}). It needs {}B.",
                                           place.result().string(), error.what(),
                                           with_prefix(layout_.bytes())));
    }
    file.commit();
  }

  [[nodiscard]] Checkpoint fresh(const std::string& run_id) const {
    return {run_id, std::ssize(plan_.command.method_changes)};
  }

  [[nodiscard]] bool is_within(MethodChange::Scope scope) const {
    switch (scope) {
    case MethodChange::single_precision: return setup_.is_single();
    case MethodChange::hybrid_models: return setup_.model.is_hybrid();
    case MethodChange::default_method:
      return setup_.stepping.stiff == kernel::StiffLanes::by_evidence;
    case MethodChange::adaptive: return setup_.stepping.is_adaptive() && !setup_.model.jumps;
    case MethodChange::series: return setup_.method.expands;
    case MethodChange::walls: return locates_walls(setup_);
    case MethodChange::decided: return setup_.decides;
    case MethodChange::groups: return setup_.stepping.is_adaptive() && setup_.model.has_groups();
    default: return true;
    }
  }

  [[nodiscard]] Checkpoint load(const Destination& place, const std::string& run_id) const {
    std::optional<Checkpoint> loaded = load_checkpoint(
        place.checkpoint(), run_id, std::bind_front(&Analysis::migrate, plan_.analysis.get()));
    if (!loaded) {
      if (fs::exists(place.checkpoint())) {
        console_.warn(place.checkpoint().string() +
                      " is damaged or of another run, so this one starts over.");
      }
      return fresh(run_id);
    }
    const std::vector<MethodChange>& changes = plan_.command.method_changes;
    if (loaded->revision > std::ssize(changes)) {
      throw InputError(
          {place.checkpoint().string()},
          "a newer shoal began this run, with a method that this one lacks. Upgrade to "
          "go on with it.");
    }
    std::vector<std::string> news;
    for (const MethodChange& change : std::span(changes).subspan(loaded->revision)) {
      if (is_within(change.scope)) {
        news.emplace_back(change.text);
      }
    }
    loaded->revision = std::ssize(changes);
    if (!news.empty()) {
      console_.warn(fmt::format("the method of {} has changed since this run began: {}. Finished "
                                "cells are kept, and the others use the new method.",
                                setup_.command, join(news, "; ")));
      loaded->parts.clear();
    }
    return std::move(*loaded);
  }

  /// Gives the tiles' remark, if they have one.
  std::string compute(const Destination& place, const fs::path& path,
                      Checkpoint& checkpoint) const {
    FileSink out(path, layout_);
    RunState state = plan_.run_state(*device_);
    const Extent extent = plan_.analysis->extent();
    double left = extent.paths * extent.duration - checkpoint.effort.covered;
    for (const auto& [first, part] : checkpoint.parts) {
      left -= part.effort.covered;
    }
    ProgressBar progress = plan_.progress_bar(left);
    std::optional<std::chrono::steady_clock::time_point> deadline;
    // A stop leaves large tiles this long. One that is not saved keeps its last state on the disk.
    const auto has_time = [&] {
      const auto now = std::chrono::steady_clock::now();
      deadline = deadline || !state.is_stopping() ? deadline : now + std::chrono::milliseconds(600);
      return !deadline || now < *deadline;
    };
    const auto save = [&] {
      out.sync();
      save_checkpoint(checkpoint, place.checkpoint(), has_time);
      if (has_created_ && has_time()) {
        out.fill_some();
      }
    };
    lead(state, {plan_.passes(), setup_.tile_size, save, plan_.narrow_device(*device_), workers_},
         checkpoint, out, progress, console_.ranks);
    out.sync();
    return state.remark.text();
  }

  void conclude(const fs::path& path, Checkpoint& checkpoint) const {
    if (!layout_.has_late_datasets()) {
      update_numbers(path, numbers_of(checkpoint, true));
      return;
    }
    PendingFile copy(path, PendingFile::under_lock);
    duplicate_file(path, copy.path());
    Layout layout = layout_;
    layout.finish(plan_.analysis->late_sizes(checkpoint.totals));
    add_late_datasets(copy.path(), layout);
    FileSink out(copy.path(), layout);
    plan_.analysis->conclude(checkpoint.totals, out);
    out.flush();
    update_numbers(copy.path(), numbers_of(checkpoint, true));
    copy.commit();
  }

  Finished finish(const Destination& place, const fs::path& path, Checkpoint checkpoint) {
    try {
      if (const std::string remark = compute(place, path, checkpoint); !remark.empty()) {
        console_.warn(remark);
      }
      conclude(path, checkpoint);
      move_file(path, place.result());
    } catch (const Interrupted&) {
      update_numbers(path, numbers_of(checkpoint, false));
      return stopped(place, path);
    } catch (const std::exception& error) {
      console_.warn(advice(place, path));
      throw std::runtime_error(error.what());
    }
    place.remove_checkpoint();
    return {Finished::computed,
            place.result(),
            {},
            !settings_.quiet.is_on(),
            !settings_.no_plot.is_on()};
  }

  static std::string advice(const Destination& place, const fs::path& path) {
    const std::string name = place.result();
    return fmt::format("the finished cells are kept in {}. Go on with: shoal resume {}",
                       path.string(),
                       name.find(' ') == std::string::npos ? name : "'" + name + "'");
  }

  [[nodiscard]] Finished stopped(const Destination& place, const fs::path& path) const {
    console_.warn("interrupted: " + advice(place, path));
    return {Finished::interrupted, path};
  }

  const Console& console_;
  Plan plan_;
  const Setup& setup_ = plan_.setup;
  const SharedSettings& settings_ = setup_.settings;
  const Layout& layout_ = plan_.analysis->layout();
  std::unique_ptr<Device> device_;
  std::vector<int> workers_; ///< Of each rank.
  bool has_created_ = false; ///< The file.
};

Request request_of(Commands commands, const Record& record) {
  return {commands, record.command, record.model(), record.flag_text(), false, record.cases};
}

/// A run that an earlier release began goes on as its finished cells did: for that release's
/// default times, where a new one would run until it is decided, with each turn of an angle apart,
/// and with samples that are not refined for a cycle.
void keep_meaning(Commands commands, const ResultFile& result, Record& record) {
  const Setup setup = record.setup(commands);
  if (result.attributes().contains("time") && setup.decides) {
    for (const char* name : {"transient", "time"}) {
      record.config_flags.push_back(fmt::format("{}={}", name, result.number(name)));
    }
  }
  if (!result.attributes().contains("circles") && setup.used->contains("circles")) {
    record.config_flags.emplace_back("no-angles=true");
  }
  if ((setup.command == "simulate" || setup.command == "ensemble") &&
      result.attributes().contains("samples") && !result.attributes().contains("cycle_time")) {
    record.config_flags.push_back("samples=" + result.text("samples"));
  }
}

Message wait_for_leader(Ranks& ranks) {
  for (;; std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
    if (auto message = ranks.receive()) {
      return std::move(*message);
    }
  }
}

} // namespace

Finished run_study(Request request, const Console& console) {
  Run run(std::move(request), console);
  return run.is_dry() ? run.describe() : run.start();
}

Finished resume_study(Commands commands, fs::path result, const std::vector<std::string>& flags,
                      const Console& console) {
  if (result.extension() == Destination::aside_suffix) {
    result.replace_extension();
  }
  const Destination place(result);
  const fs::path path = fs::exists(place.aside()) ? place.aside() : place.result();
  std::optional<ResultFile> file(path);
  if (file->number("finished") != 0) {
    move_file(path, place.result());
    place.remove_checkpoint();
    return {Finished::was_finished, place.result()};
  }
  Record record = Record::of(*file);
  const std::string run_id = file->text("run_id");
  const std::string device = file->text("device");
  keep_meaning(commands, *file, record);
  file.reset();
  record.flags.insert(record.flags.end(), flags.begin(), flags.end());
  return Run(request_of(commands, record), console).resume(place, path, run_id, device);
}

void assist_study(Commands commands, Ranks& ranks, const std::atomic<bool>* interrupt) {
  if (ranks.size() == 1) {
    return;
  }
  for (Message message = wait_for_leader(ranks); message.kind != Message::quit;
       message = wait_for_leader(ranks)) {
    try {
      if (message.kind == Message::study) {
        const auto record = unpack<Record>(message.body);
        const Console console{.interrupt = interrupt, .ranks = &ranks};
        Run(request_of(commands, record), console).assist();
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
