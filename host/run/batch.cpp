#include "host/run/batch.hpp"

#include <algorithm>
#include <chrono>

namespace shoal {

Batch::Batch(RunState& run, int worker_index)
    : run_(run), worker_(run.device.worker(worker_index)),
      coefficients_(run.device.coefficients()) {}

void Batch::prepare(std::int64_t rows, Span cells) {
  const std::int64_t all_rows = rows + std::ssize(coefficients_.nodes);
  tile_.reset(all_rows, cells.count, run_.device.advise(all_rows).granule);
  // Spare lanes repeat the last cell, so that they take no path that the others do not.
  const auto fill = [&](std::int64_t row, const Column& column) {
    double* out = std::ranges::copy(column.values, tile_.row(row)).out;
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

void Batch::run_slice(std::int64_t begin, std::int64_t end, const void* settings) {
  if (run_.abandoned || (run_.interrupt != nullptr && *run_.interrupt)) {
    throw Interrupted();
  }
  const auto started = std::chrono::steady_clock::now();
  kernel::Launch launch{};
  launch.coefficient_row = tile_.rows() - std::ssize(coefficients_.nodes);
  launch.begin = begin;
  launch.end = end;
  launch.dt = run_.dt;
  worker_->run(launch, settings);
  run_.steps += (end - begin) * tile_.count();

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
