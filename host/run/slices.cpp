// Advances a batch in slices, and reports its progress.
#include "host/run/batch.hpp"

#include <cmath>
#include <utility>

namespace shoal {

void Batch::cover(double time) {
  part_.effort.covered += time;
  run_.covered += time;
}

void Batch::stop_if_asked() const {
  if (run_.is_stopping()) {
    throw Interrupted();
  }
}

void Batch::count_on_host(double amount) {
  stop_if_asked();
  cover(amount);
}

bool Batch::is_progress_due() {
  const auto now = std::chrono::steady_clock::now();
  return std::chrono::duration<double>(now - reported_).count() > 0.1 && (reported_ = now, true);
}

void Batch::run_once(double time, SettingsBytes settings) {
  kernel::Launch slice = launch(count());
  slice.begin = slice.end = run_.stepping.is_adaptive() ? 0 : std::llround(time / slice.dt);
  slice.until = time;
  worker_->run(Routine::observe, slice, settings);
}

void Batch::run_slices(double from, double to, SettingsBytes settings, Ends ends) {
  const bool is_adaptive = run_.stepping.is_adaptive();
  const double dt = dt_;
  const std::int64_t first = is_adaptive ? 0 : std::llround((from - origin_) / dt);
  const std::int64_t last = is_adaptive ? std::int64_t{1} << 60 : std::llround((to - origin_) / dt);
  std::int64_t step = first;
  if (const Snapshot resumed = std::exchange(part_.snapshot, {}); !resumed.rows.empty()) {
    step = resumed.step;
    running_ = resumed.running;
    is_untested_ = false;
  } else if (is_adaptive) {
    running_ = count(); // Those that arrived go on, and only the kernel can tell which they are.
  } else {
    cover((to - from) * static_cast<double>(count() - running_));
  }
  if (std::exchange(is_untested_, false) && next_stiffness_test(0) < last) {
    test_stiffness(count());
  }
  const bool thins = is_adaptive || ends == often;
  const bool jumps = run_.model.jumps.has_value();
  const bool stays = ends == in_place && !jumps;
  double under_way = 0; // What has been reported of the adaptive lanes that are still running.
  while (running_ > 0) {
    make_room();
    save_if_due(step);
    // A lane that ends idles until its slice does, so slices are a small share of the steps so far.
    // Jump paths often end within their first few.
    const std::int64_t brief =
        jumps ? step / 32 + kernel::leg_steps : (step - first) / 16 + 2 * kernel::leg_steps;
    const std::int64_t length = thins ? std::min(slice_steps_, brief) : slice_steps_;
    const std::int64_t began = running_;
    kernel::Launch slice = launch(stays ? count() : running_);
    slice.begin = step;
    const std::int64_t test = next_stiffness_test(step);
    slice.end = step =
        std::min({last, test, (step + length) / kernel::leg_steps * kernel::leg_steps});
    slice.until = to;
    run_slice(Routine::observe, slice, settings);
    if (thins && stays) {
      pair_columns(kernel::status_bit(kernel::ok), count());
      running_ = wait();
    } else if (thins) {
      compact(kernel::status_bit(kernel::ok), running_);
    } else if (queued_steps_ > slice_steps_ / 2 || queued_slices_ == 128) {
      wait();
    }
    if (step == test && running_ > 0) {
      test_stiffness(stays ? count() : running_);
    }
    const auto ended = static_cast<double>(began - running_);
    cover(is_adaptive ? (to - from) * ended
                      : dt * (static_cast<double>((step - slice.begin) * began) +
                              static_cast<double>(last - step) * ended));
    if (is_adaptive && (running_ == 0 || is_progress_due())) {
      using Pair = kernel::EmbeddedPair;
      using kernel::JumpRows;
      const std::int64_t row = jumps ? layout_.integrator(JumpRows::time, JumpRows::count)
                                     : layout_.integrator(Pair::time_row, Pair::row_count);
      const double now = running_ == 0 ? 0 : sum(time_covered_, {{from}, {}, row});
      run_.covered += now - std::exchange(under_way, now);
    }
    if (step == last) {
      break;
    }
  }
  if (jumps) {
    part_.effort.steps += sum(take_count_);
    if (ends == in_place) {
      return_columns();
    }
  }
}

void Batch::take_turn(Routine routine, SettingsBytes settings, SettingsBytes judge, bool is_last) {
  const auto judge_first = [&](std::int64_t lanes) {
    ++mark_;
    worker_->run(Routine::judge, launch(lanes), judge);
    compact(kernel::status_bit(kernel::ok), lanes);
    count_stiff_lanes();
  };
  part_.snapshot = {};
  judge_first(count());
  // Stragglers wait for those that other turns will send, and progress is reported between turns.
  const std::int64_t few = is_last ? 0 : running_ / 16;
  const bool has_warps = device_.advise(layout_.count).least > 1;
  for (int slices = 0; running_ > few && (slices < 32 || is_last); ++slices) {
    make_room();
    save_if_due(0);
    // A lane idles from the end of its task to that of the slice. Tasks grow with the work done,
    // but short ones go on beside them. A warp idles with its threads, so a GPU's slice is only
    // long enough to outweigh the launches around it, which take some tens of microseconds.
    const double enough = has_warps ? 0.4e-3 / step_seconds_ : INFINITY;
    const auto longest = static_cast<std::int64_t>(
        std::clamp<double>(enough, kernel::leg_steps, 64 * kernel::leg_steps));
    kernel::Launch slice = launch(running_);
    slice.end = std::min({slice_steps_, turn_steps_ / 128 + 2 * kernel::leg_steps, longest}) /
                kernel::leg_steps * kernel::leg_steps;
    turn_steps_ += slice.end;
    run_slice(routine, slice, settings);
    judge_first(running_);
  }
}

void Batch::advance_to_ends(SettingsBytes settings) {
  const auto count_running = [&] {
    pair_columns(kernel::status_bit(kernel::ok), count());
    return running_ = wait();
  };
  for (std::int64_t step = std::exchange(part_.snapshot, {}).step; count_running() > 0;) {
    save_if_due(step);
    kernel::Launch slice = launch(count());
    slice.begin = step;
    // Slices grow from short ones, since the last may have been fast only for want of lanes.
    step += std::min(slice_steps_, step + 16 * kernel::leg_steps);
    slice.end = step = step / kernel::leg_steps * kernel::leg_steps;
    run_slice(Routine::observe, slice, settings);
    const auto idle = static_cast<double>((slice.end - slice.begin) * (count() - running_));
    part_.effort += {-idle, 0, 0};
    run_.steps -= idle;
  }
}

void Batch::run_slice(Routine routine, const kernel::Launch& slice, SettingsBytes settings) {
  if (part_.stiff > 0) {
    run_both_methods(routine, slice, settings);
  } else {
    worker_->run(routine, slice, settings);
  }
  const std::int64_t length = slice.end - slice.begin;
  const std::int64_t lanes = kernel::divide_up(slice.count, granule_) * granule_;
  // Jump paths count their own steps.
  part_.effort += {run_.model.jumps ? 0 : static_cast<double>(length * slice.count),
                   static_cast<double>(length * lanes), 0};
  run_.steps += static_cast<double>(length * slice.count);
  queued_steps_ += length;
  ++queued_slices_;
}

// Returns the number of columns that go on, and fits the next slices to the time of the last.
std::int64_t Batch::wait() {
  const auto [count, took, mark] = worker_->wait();
  has_new_stiff_ = mark == mark_ && run_.stepping.stiff == kernel::StiffLanes::by_evidence;
  // A mark outside this range is old, or the device's memory has never held one.
  needs_room_ = needs_room_ || (has_past() && mark >= room_mark_ && mark <= mark_);
  const std::int64_t length = std::exchange(queued_steps_, 0);
  // A GPU that drives a display ends a kernel after 2 s. A slice stays below that even if the next
  // phase's steps cost 30 times more.
  constexpr double target_seconds = 0.03;
  if (length > slice_steps_ / 2 || took > target_seconds) {
    const double growth = std::min(target_seconds / std::max(took, 1e-9), 8.0);
    const double steps = std::min(static_cast<double>(length) * growth, 0x1p50);
    slice_steps_ = std::max<std::int64_t>(static_cast<std::int64_t>(steps), kernel::leg_steps);
  }
  step_seconds_ = length > 0 && took > 0 ? took / static_cast<double>(length) : step_seconds_;
  queued_slices_ = 0;
  return count;
}

} // namespace shoal
