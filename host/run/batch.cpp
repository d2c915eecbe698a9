#include "host/run/batch.hpp"

#include "kernels/observers/diagnosis.hpp"

#include <algorithm>
#include <chrono>
#include <numeric>
#include <utility>

namespace shoal {

std::vector<Bundle> bundles_of(Span range, std::int64_t paths_per_cell) {
  std::vector<Bundle> bundles;
  for (std::int64_t next = range.first; next < range.end(); next += bundles.back().paths.count) {
    const std::int64_t first = next % paths_per_cell;
    bundles.push_back(
        {next / paths_per_cell, {first, std::min(paths_per_cell - first, range.end() - next)}});
  }
  return bundles;
}

Batch::Batch(RunState& run, int worker_index)
    : run_(run), worker_(run.device.worker(worker_index)),
      coefficients_(run.device.coefficients()) {}

void Batch::prepare(std::int64_t rows, const std::vector<Bundle>& bundles) {
  running_ = 0;
  for (const Bundle& bundle : bundles) {
    running_ += bundle.paths.count;
  }
  rows += run_.model.size();
  const std::int64_t all_rows = rows + std::ssize(coefficients_.nodes);
  granule_ = run_.device.advise(all_rows).granule;
  tile_.reset(all_rows, running_, granule_);

  const Span cells{bundles.front().cell, bundles.back().cell - bundles.front().cell + 1};
  double* cell = tile_.row(kernel::cell_row);
  double* path = tile_.row(kernel::path_row);
  for (const Bundle& bundle : bundles) {
    cell = std::fill_n(cell, bundle.paths.count, static_cast<double>(bundle.cell));
    std::iota(path, path + bundle.paths.count, static_cast<double>(bundle.paths.first));
    path += bundle.paths.count;
  }
  const auto fill = [&](std::int64_t row, const Column& column) {
    double* out = tile_.row(row);
    for (const Bundle& bundle : bundles) {
      out = std::fill_n(out, bundle.paths.count, column[bundle.cell - cells.first]);
    }
    // Spare lanes repeat the last cell, so that they hold no values that are slow to compute with.
    std::fill(out, tile_.row(row) + tile_.padded_count(), column.values.back());
  };
  CellValues values(run_.model, run_.grid, cells);
  for (int i = 0; i < run_.model.size(); ++i) {
    fill(kernel::state_row + i, values.start(i));
  }
  Evaluator evaluate = values.evaluator(*coefficients_.graph);
  for (const NodeId node : coefficients_.nodes) {
    fill(rows++, evaluate(node));
  }
}

void Batch::start(std::span<const double> table) {
  worker_->load(tile_, table);
  // The last tile may have been cheap only because its trajectories had all failed.
  slice_steps_ = std::min(slice_steps_, 64 * kernel::leg_steps);
}

std::int64_t Batch::end_of_slice(std::int64_t begin, std::int64_t end) const {
  return std::min(end, (begin + slice_steps_) / kernel::leg_steps * kernel::leg_steps);
}

kernel::Launch Batch::launch(std::int64_t count) const {
  kernel::Launch launch{};
  launch.count = count;
  launch.coefficient_row = tile_.rows() - std::ssize(coefficients_.nodes);
  launch.dt = run_.dt;
  launch.seed = run_.seed;
  return launch;
}

std::int64_t Batch::compact(std::int64_t steps_left) {
  const std::int64_t before = std::exchange(running_, worker_->compact(running_));
  run_.covered += static_cast<double>(before - running_) * static_cast<double>(steps_left);
  return running_;
}

void Batch::fetch(std::int64_t rows) {
  worker_->fetch({0, rows});
  const double* status = tile_.row(kernel::status_row);
  if (std::any_of(status, status + tile_.count(), kernel::awaits_diagnosis<double>)) {
    worker_->run(Routine::diagnose, launch(tile_.count()),
                 settings_of(kernel::Diagnosis::Settings{}));
    worker_->fetch({kernel::status_row, 1});
  }
}

void Batch::run_slice(std::int64_t begin, std::int64_t end, Settings settings) {
  if (run_.abandoned || (run_.interrupt != nullptr && *run_.interrupt)) {
    throw Interrupted();
  }
  const auto started = std::chrono::steady_clock::now();
  kernel::Launch slice = launch(running_);
  slice.begin = begin;
  slice.end = end;
  worker_->run(Routine::observe, slice, settings);
  run_.steps += (end - begin) * running_;
  run_.lane_steps += (end - begin) * ((running_ + granule_ - 1) / granule_ * granule_);
  run_.covered += static_cast<double>((end - begin) * running_);

  // Far below a display's 2 s limit, even if the next phase's steps cost thirty times more.
  constexpr double target_seconds = 0.03;
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - started;
  if (end - begin > slice_steps_ / 2 || took.count() > target_seconds) {
    const double growth = std::min(target_seconds / std::max(took.count(), 1e-9), 8.0);
    const double steps = std::min(static_cast<double>(end - begin) * growth, 0x1p50);
    slice_steps_ = std::max<std::int64_t>(static_cast<std::int64_t>(steps), kernel::leg_steps);
  }
}

} // namespace shoal
