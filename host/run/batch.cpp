#include "host/run/batch.hpp"

#include "host/base/append.hpp"
#include "kernels/observers/diagnosis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace shoal {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

std::vector<Bundle> bundles_of(Span range, std::int64_t paths_per_cell) {
  std::vector<Bundle> bundles;
  for (std::int64_t next = range.first; next < range.end(); next += bundles.back().paths.count) {
    const std::int64_t first = next % paths_per_cell;
    bundles.push_back(
        {next / paths_per_cell, {first, std::min(paths_per_cell - first, range.end() - next)}});
  }
  return bundles;
}

std::vector<Bundle> bundles_in(std::span<const std::int64_t> cells, std::int64_t paths) {
  std::vector<Bundle> bundles;
  bundles.reserve(cells.size());
  for (const std::int64_t cell : cells) {
    bundles.push_back({cell, {0, paths}});
  }
  return bundles;
}

Batch::Batch(RunState& run, int worker_index, Save save)
    : run_(run), worker_(run.device.worker(worker_index)), save_(std::move(save)),
      coefficients_(run.device.coefficients()) {}

void Batch::begin(Part part) {
  part_ = part.snapshot.rows.empty() ? Part{part.span} : std::move(part);
  stage_ = {};
  saved_ = reported_ = Clock::now();
}

void Batch::prepare(std::int64_t rows, const std::vector<Bundle>& bundles) {
  running_ = 0;
  cells_.clear();
  for (const Bundle& bundle : bundles) {
    running_ += bundle.paths.count;
    cells_.push_back(bundle.cell);
  }
  layout_ = run_.device.tile_rows(rows);
  granule_ = run_.device.advise(layout_.count).granule;
  tile_.reset(layout_.count, running_, granule_);
  columns_.resize(running_);
  std::iota(columns_.begin(), columns_.end(), 0);
  std::iota(tile_.row(layout_.place), tile_.row(layout_.place) + running_, 0.0);
  std::fill(tile_.row(kernel::status_row) + running_,
            tile_.row(kernel::status_row) + tile_.padded_count(), kernel::not_computed);
  is_shuffled_ = false;

  double* cell = tile_.row(kernel::cell_row);
  double* path = tile_.row(kernel::path_row);
  for (const Bundle& bundle : bundles) {
    cell = std::fill_n(cell, bundle.paths.count, static_cast<double>(bundle.cell));
    std::iota(path, path + bundle.paths.count, static_cast<double>(bundle.paths.first));
    path += bundle.paths.count;
  }
  const auto spread = [&](std::int64_t row, const Column& column) {
    double* out = tile_.row(row);
    for (std::size_t i = 0; i < bundles.size(); ++i) {
      out = std::fill_n(out, bundles[i].paths.count, column[i]);
    }
    // Spare lanes repeat the last cell, so that they hold no values that are slow to compute with.
    std::fill(out, tile_.row(row) + tile_.padded_count(), column.values.back());
  };
  CellValues values(run_.model, run_.grid, cells_);
  for (int i = 0; i < run_.model.size(); ++i) {
    spread(kernel::state_row + i, values.start(i));
  }
  Evaluator evaluate = values.evaluator(*coefficients_.graph);
  for (std::int64_t row = layout_.coefficients; const NodeId node : coefficients_.nodes) {
    spread(row++, evaluate(node));
  }
}

int Batch::status(std::int64_t place) {
  const auto code = static_cast<int>(at(kernel::status_row, place));
  return code == kernel::arrived ? kernel::ok : code;
}

void Batch::fill(std::int64_t row, double value) {
  std::fill_n(tile_.row(row), tile_.padded_count(), value);
}

void Batch::load(std::span<const double> table) {
  if (std::ssize(part_.snapshot.rows) == kept_rows() * count()) {
    restore();
  } else if (is_resuming()) {
    part_ = {part_.span};
  }
  table_ = table;
  turn_steps_ = 0;
  worker_->load(tile_, table);
  // Slices start short again, since the last tile may have been fast only because its trajectories
  // had all failed.
  slice_steps_ = std::min(slice_steps_, 64 * kernel::leg_steps);
}

void Batch::restore() {
  for (std::int64_t row = 0; row < kept_rows(); ++row) {
    std::copy_n(&part_.snapshot.rows[row * count()], count(), tile_.row(row));
  }
  is_shuffled_ = true;
  find_columns();
  for (std::int64_t row = kept_rows(); row < tile_.rows(); ++row) {
    const std::vector<double> in_order(tile_.row(row), tile_.row(row) + count());
    for (std::int64_t place = 0; place < count(); ++place) {
      at(row, place) = in_order[place];
    }
  }
}

void Batch::save_if_due(std::int64_t step) {
  const bool is_stopping = run_.is_stopping();
  if (is_stopping || Seconds(Clock::now() - saved_).count() > run_.checkpoint_seconds) {
    worker_->fetch({0, kept_rows()});
    Part part = part_;
    part.snapshot = {round_, step, running_, {}};
    for (std::int64_t row = 0; row < kept_rows(); ++row) {
      append(part.snapshot.rows, {tile_.row(row), static_cast<std::size_t>(count())});
    }
    save_(std::move(part));
    saved_ = Clock::now();
  }
  if (is_stopping) {
    throw Interrupted();
  }
}

kernel::Launch Batch::launch(std::int64_t count) const {
  kernel::Launch launch{};
  launch.count = count;
  launch.layout = layout_;
  launch.dt = run_.stepping.dt;
  launch.seed = run_.stepping.seed;
  launch.tolerance = run_.stepping.tolerance;
  launch.most_steps = run_.stepping.most_steps;
  launch.brisk_weight = run_.stepping.brisk_weight;
  return launch;
}

void Batch::find_columns() {
  for (std::int64_t column = 0; is_shuffled_ && column < count(); ++column) {
    columns_.at(static_cast<std::size_t>(tile_.row(layout_.place)[column])) = column;
  }
}

void Batch::fetch(std::int64_t rows) {
  worker_->fetch({0, rows});
  if (is_shuffled_) {
    worker_->fetch({layout_.place, 1});
    find_columns();
  }
  const double* status = tile_.row(kernel::status_row);
  if (std::any_of(status, status + count(), kernel::awaits_diagnosis<double>)) {
    worker_->run(Routine::diagnose, launch(count()), settings_of(kernel::Diagnosis::Settings{}));
    worker_->fetch({kernel::status_row, 1});
  }
}

void Batch::edit(const std::function<void()>& change) {
  fetch(tile_.rows());
  std::replace(tile_.row(kernel::status_row), tile_.row(kernel::status_row) + count(),
               +kernel::arrived, +kernel::ok);
  change();
  running_ = tile_.partition(count());
  is_shuffled_ = true;
  find_columns();
  worker_->load(tile_, table_);
}

void Batch::cover(double time) {
  part_.effort.covered += time;
  run_.covered += time;
}

void Batch::count_on_host() {
  if (run_.is_stopping()) {
    throw Interrupted();
  }
  cover(1);
}

void Batch::run_once(double time, SettingsBytes settings) {
  kernel::Launch slice = launch(count());
  slice.begin = slice.end = run_.stepping.is_adaptive() ? 0 : std::llround(time / slice.dt);
  slice.until = time;
  worker_->run(Routine::observe, slice, settings);
}

void Batch::run_slices(double from, double to, SettingsBytes settings, Ends ends) {
  const bool is_adaptive = run_.stepping.is_adaptive();
  const double dt = run_.stepping.dt;
  const std::int64_t first = is_adaptive ? 0 : std::llround(from / dt);
  const std::int64_t last = is_adaptive ? std::int64_t{1} << 60 : std::llround(to / dt);
  std::int64_t step = first;
  if (const Snapshot resumed = std::exchange(part_.snapshot, {}); !resumed.rows.empty()) {
    step = resumed.step;
    running_ = resumed.running;
  } else if (is_adaptive) {
    running_ = count(); // Those that arrived go on, and only the kernel can tell which they are.
  } else {
    cover((to - from) * static_cast<double>(count() - running_));
  }
  const bool thins = is_adaptive || ends == often;
  double under_way = 0; // What has been reported of the adaptive lanes that are still running.
  while (running_ > 0) {
    save_if_due(step);
    // A lane that ends idles until its slice does, so slices are 1/16 of the steps so far.
    const std::int64_t length =
        thins ? std::min(slice_steps_, (step - first) / 16 + 2 * kernel::leg_steps) : slice_steps_;
    kernel::Launch slice = launch(running_);
    slice.begin = step;
    slice.end = step = std::min(last, (step + length) / kernel::leg_steps * kernel::leg_steps);
    slice.until = to;
    run_slice(Routine::observe, slice, settings);
    if (thins) {
      running_ = worker_->compact(running_);
      is_shuffled_ = true;
    }
    const auto ended = static_cast<double>(slice.count - running_);
    cover(is_adaptive ? (to - from) * ended
                      : dt * (static_cast<double>((step - slice.begin) * slice.count) +
                              static_cast<double>(last - step) * ended));
    if (is_adaptive && (running_ == 0 || is_progress_due())) {
      const double now = running_ == 0 ? 0 : time_covered(from);
      run_.covered += now - std::exchange(under_way, now);
    }
    if (step == last) {
      break;
    }
  }
}

/// By the adaptive lanes that are still running.
double Batch::time_covered(double from) {
  const std::int64_t row = layout_.coefficients - kernel::EmbeddedPair::row_count;
  worker_->fetch({row + kernel::EmbeddedPair::time_row, 1});
  const double* times = tile_.row(row + kernel::EmbeddedPair::time_row);
  return std::accumulate(times, times + running_, -from * static_cast<double>(running_));
}

void Batch::take_turn(Routine routine, SettingsBytes settings, SettingsBytes judge, bool is_last) {
  const auto judge_first = [&](std::int64_t lanes) {
    worker_->run(Routine::judge, launch(lanes), judge);
    running_ = worker_->compact(lanes);
    is_shuffled_ = true;
  };
  part_.snapshot = {};
  judge_first(count());
  // Stragglers wait for those that other turns will send, and progress is reported between turns.
  const std::int64_t few = is_last ? 0 : running_ / 16;
  for (int slices = 0; running_ > few && (slices < 32 || is_last); ++slices) {
    save_if_due(0);
    // A lane idles from the end of its task to that of the slice. Tasks grow with the work done,
    // but short ones go on beside them.
    kernel::Launch slice = launch(running_);
    slice.end = std::min({slice_steps_, turn_steps_ / 128 + 2 * kernel::leg_steps,
                          64 * kernel::leg_steps}) /
                kernel::leg_steps * kernel::leg_steps;
    turn_steps_ += slice.end;
    run_slice(routine, slice, settings);
    judge_first(running_);
  }
}

std::int64_t Batch::count_status(int status) const {
  const double* row = tile_.row(kernel::status_row);
  return std::count(row, row + count(), status);
}

bool Batch::is_progress_due() {
  const auto now = Clock::now();
  return Seconds(now - reported_).count() > 0.1 && (reported_ = now, true);
}

void Batch::run_slice(Routine routine, const kernel::Launch& slice, SettingsBytes settings) {
  const auto started = Clock::now();
  worker_->run(routine, slice, settings);
  const std::int64_t length = slice.end - slice.begin;
  const std::int64_t lanes = (slice.count + granule_ - 1) / granule_ * granule_;
  part_.effort +=
      {static_cast<double>(length * slice.count), static_cast<double>(length * lanes), 0};
  run_.steps += static_cast<double>(length * slice.count);

  // A GPU that drives a display ends a kernel after 2 s. A slice stays below that even if the next
  // phase's steps cost 30 times more.
  constexpr double target_seconds = 0.03;
  const double took = Seconds(Clock::now() - started).count();
  if (length > slice_steps_ / 2 || took > target_seconds) {
    const double growth = std::min(target_seconds / std::max(took, 1e-9), 8.0);
    const double steps = std::min(static_cast<double>(length) * growth, 0x1p50);
    slice_steps_ = std::max<std::int64_t>(static_cast<std::int64_t>(steps), kernel::leg_steps);
  }
}

} // namespace shoal
