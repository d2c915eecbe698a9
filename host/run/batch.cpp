// A tile's memory, and what is done to it between slices. slices.cpp advances it.
#include "host/run/batch.hpp"

#include "host/model/delays.hpp"
#include "host/model/table_domain.hpp"
#include "kernels/observers/diagnosis.hpp"

#include <numeric>
#include <utility>

namespace shoal {

Batch::Batch(RunState& run, const Device& device, int worker_index, Save save)
    : run_(run), device_(device), worker_(device.worker(worker_index)), save_(std::move(save)) {
  // What a running adaptive lane has covered since the time in argument 0.
  time_covered_ = write_tape(run.model, run.grid, [](TapeWriter& tape) {
    tape.put(tape.column(), choose(equal(tape.row(kernel::status_row), kernel::ok),
                                   tape.shifted_row(0) - tape.argument(0), 0));
  });
  negative_counts_ = write_tape(run.model, run.grid, [&](TapeWriter& tape) {
    Term count = 0;
    for (int i = 0; i < run.model.size() && run.model.conditions.empty(); ++i) {
      if (run.model.is_count(i)) {
        count = count + less(0, tape.start(i)) * less(tape.row(kernel::state_row + i), 0);
      }
    }
    tape.put(tape.column(), count);
  });
  not_numbers_ = write_tape(run.model, run.grid, [](TapeWriter& tape) {
    tape.put(tape.column(), equal(tape.row(kernel::status_row), kernel::not_a_number_status));
  });
  bad_rates_ = write_tape(run.model, run.grid, [](TapeWriter& tape) {
    const Term status = tape.row(kernel::status_row);
    tape.put(tape.column(),
             equal(status, kernel::negative_rate) + equal(status, kernel::not_a_number_status));
  });
}

void Batch::begin(Part part) {
  part_ = std::move(part);
  stage_ = {};
  set_steps(0, run_.stepping.dt);
  saved_ = reported_ = std::chrono::steady_clock::now();
}

std::int64_t Batch::padded(std::int64_t columns) const {
  return kernel::divide_up(kernel::divide_up(columns, granule_) * granule_, kernel::widest_pack) *
         kernel::widest_pack;
}

Table<> Batch::common_values_of(const Coefficients& coefficients) const {
  CellValues first(run_.model, run_.grid, {0});
  return table_of(
      coefficients.common_values([&](const Node& leaf) { return first.parameter(leaf.index); }));
}

void Batch::prepare(const TileShape& shape) {
  if (!coefficients_.code || shape.rows != shape_.rows || shape.departure != shape_.departure) {
    layout_ = device_.tile_rows(shape.rows);
    stiff_tapes_.reset();
    past_start_ = has_past() ? write_past_tape(shape) : Tape();
    granule_ = device_.advise(layout_.count).granule;
    take_count_ = write_tape(run_.model, run_.grid, [&](TapeWriter& tape) {
      const std::int64_t row =
          run_.model.jumps ? layout_.integrator(kernel::JumpRows::tally, kernel::JumpRows::count)
                           : layout_.integrator(-1, run_.model.size());
      tape.put(tape.column(), tape.row(row));
      tape.store(row, 0);
    });
    coefficients_ = write_tape(run_.model, run_.grid, [&](TapeWriter& tape) {
      tape.depart(shape.departure);
      const Coefficients coefficients = device_.coefficients();
      const TapeWriter::Terms terms = tape.terms_of(*coefficients.graph);
      for (std::int64_t row = layout_.coefficients; const NodeId node : coefficients.nodes) {
        tape.store(row++, terms(node));
      }
    });
  }
  if (!common_values_) {
    common_values_ = common_values_of(device_.coefficients());
  }
  common_ = share(common_values_);
  model_tables_ = share(Table<>(run_.model.graph.tables));
  shape_ = shape;
  // An odd number of cache lines, or all rows would compete for the same few cache sets.
  stride_ = padded(shape.columns) + 8;
  rows_ = worker_->reserve(Worker::tile, layout_.count * stride_);
  store_ = worker_->reserve(Worker::store, shape.store);
  results_ = worker_->reserve(Worker::results, shape.units * shape.width);
}

void Batch::start(const Tape& tape, const Paths& paths, const TapeInputs& inputs,
                  std::int64_t kept) {
  running_ = count_ = kept + paths.places.count;
  is_untested_ = true;
  const Span fresh{kept, padded(count_) - kept};
  Regions regions;
  if (has_past() && kept > 0) {
    regions = {read_row(kernel::PastRow::region), read_row(kernel::PastRow::capacity)};
  }
  run_tape(tape, inputs, fresh, results_, paths);
  run_tape(coefficients_, {}, fresh, nullptr);
  if (has_past()) {
    run_tape(past_start_, {}, fresh, nullptr);
    start_rings(kept, std::move(regions));
  }
}

void Batch::run_tape(const Tape& tape, const TapeInputs& inputs, Span columns, double* output,
                     const Paths& paths) {
  kernel::Evaluate::Settings settings{
      share(tape.code),
      std::ssize(*tape.code),
      columns.first,
      inputs.shift,
      output,
      {share(tape.lists), share(inputs.table), share(run_.grid.design())},
      {inputs.arguments[0], inputs.arguments[1]},
      shape_.idle};
  const auto set = [&](Argument which, std::int64_t value) {
    settings.arguments[static_cast<int>(which)] = static_cast<double>(value);
  };
  set(Argument::units, shape_.units);
  set(Argument::count, count_);
  set(Argument::place_offset, paths.places.first - columns.first);
  set(Argument::first_path, paths.first_path);
  set(Argument::paths_per_cell, paths.per_cell);
  set(Argument::first_cell, paths.first_cell);
  if (settings.length > 0) {
    run<kernel::Evaluate>({columns.end(), tape.temporaries * stride_}, settings);
  }
}

void Batch::evaluate(const Tape& tape, const TapeInputs& inputs, double* output) {
  run_tape(tape, inputs, {0, count_}, output != nullptr ? output : results_);
}

double Batch::sum(const Tape& tape, const TapeInputs& inputs) {
  const std::int64_t shares = std::min<std::int64_t>(count_ / 256 + 1, 1024);
  double* values = worker_->reserve(Worker::spare, 2 * stride_ + 1);
  evaluate(tape, inputs, values);
  run<kernel::SumColumns>({shares}, {values, values + count_});
  const std::vector<double> sums = read(values + count_, shares);
  return std::reduce(sums.begin(), sums.end());
}

kernel::Compaction Batch::pair_columns(std::uint64_t statuses, std::int64_t columns) {
  auto* ranks = reinterpret_cast<std::int64_t*>(worker_->reserve(Worker::spare, 2 * stride_ + 1));
  const kernel::Compaction compaction{statuses, ranks, ranks + stride_, shape_.idle};
  worker_->rank_columns(launch(columns), compaction);
  worker_->run(operation<kernel::PairColumns>, {columns}, launch(columns), settings_of(compaction));
  return compaction;
}

void Batch::compact(std::uint64_t statuses, std::int64_t columns) {
  if (columns > 0) {
    const kernel::Compaction compaction = pair_columns(statuses, columns);
    worker_->run(operation<kernel::SwapColumns>,
                 {layout_.count - shape_.idle.count, 0, columns / 32}, launch(columns),
                 settings_of(compaction));
  }
  running_ = columns > 0 ? wait() : 0;
}

void Batch::return_columns() {
  const std::int64_t rows = layout_.count - shape_.idle.count;
  run<kernel::ReturnColumns>({rows, count_, count_}, {shape_.idle, false});
  run<kernel::ReturnColumns>({1, 0, count_}, {shape_.idle, true});
}

void Batch::diagnose() {
  if (!run_.stepping.is_adaptive()) {
    worker_->run(Routine::diagnose, launch(count_), settings_of(kernel::Diagnosis::Settings{}));
  }
  remark_on_tables();
  remark_on_reactions();
  remark_on_large_loops();
}

void Batch::remark_on_tables() {
  if (has_own_lags(run_.model) && run_.remark.text().empty() && sum(not_numbers_) > 0) {
    run_.remark.offer("a path fails as not_a_number where a lag falls below 0, or rises above "
                      "the greatest value that delay(x, lag, greatest) gives it.");
  }
  if (run_.model.graph.tables && run_.remark.text().empty() && sum(not_numbers_) > 0) {
    run_.remark.offer(note_on_table_ends(run_.model));
  }
}

std::vector<double> Batch::read(const double* first, std::int64_t count) {
  std::vector<double> values(count);
  worker_->read(first, values);
  queued_steps_ = queued_slices_ = 0;
  return values;
}

Results Batch::take_results(std::optional<std::int64_t> width) {
  queued_steps_ = queued_slices_ = 0;
  return {shape_.units, worker_->take_results(shape_.units * width.value_or(shape_.width))};
}

void Batch::load(const Table<>& table) {
  if (is_resuming()) {
    restore();
  }
  table_ = share(table);
  turn_steps_ = 0;
  // Slices start short again, since the last tile may have been fast only because its trajectories
  // had all failed.
  slice_steps_ = std::min(slice_steps_, 64 * kernel::leg_steps);
}

void Batch::restore() {
  const Snapshot& snapshot = part_.snapshot;
  const std::int64_t stride = std::ssize(snapshot.rows) / kept_rows();
  if (stride < count_ ||
      (has_past() ? std::ssize(snapshot.store) < shape_.store
                  : std::ssize(snapshot.store) != shape_.store) ||
      std::ssize(snapshot.results) != shape_.units * shape_.width) {
    throw std::logic_error("a snapshot does not fit its tile");
  }
  for (std::int64_t row = 0; row < kept_rows(); ++row) {
    worker_->write(std::span(snapshot.rows).subspan(row * stride, count_), rows_ + row * stride_);
  }
  const std::span<const double> stored = snapshot.store;
  worker_->write(stored.first(shape_.store), store_);
  if (has_past()) {
    pool_used_ = std::ssize(stored) - shape_.store;
    enlarge_pool(0);
    worker_->write(stored.subspan(shape_.store), pool_);
    needs_room_ = true;
  }
  worker_->write(snapshot.results, results_);
  // The device that saved the snapshot may have had other coefficients.
  run_tape(coefficients_, {}, {0, count_}, nullptr);
}

void Batch::save_if_due(std::int64_t step) {
  const bool is_stopping = run_.is_stopping();
  const auto now = std::chrono::steady_clock::now();
  if (is_stopping ||
      std::chrono::duration<double>(now - saved_).count() > run_.checkpoint_seconds) {
    const auto copy_of = [&](const double* first, std::int64_t count) {
      Buffer values(count);
      worker_->read(first, values);
      return values;
    };
    Buffer stored(shape_.store + pool_used_);
    worker_->read(store_, std::span<double>(stored).first(shape_.store));
    if (has_past()) {
      worker_->read(pool_, std::span<double>(stored).subspan(shape_.store));
    }
    Part part = part_;
    part.snapshot = {round_,
                     step,
                     running_,
                     copy_of(rows_, kept_rows() * stride_),
                     std::move(stored),
                     copy_of(results_, shape_.units * shape_.width)};
    queued_steps_ = queued_slices_ = 0;
    save_(std::move(part));
    saved_ = std::chrono::steady_clock::now();
  }
  if (is_stopping) {
    throw Interrupted();
  }
}

kernel::Launch Batch::launch(std::int64_t count) const {
  kernel::Launch launch{};
  launch.rows = rows_;
  launch.table = table_;
  launch.model_tables = model_tables_;
  launch.common = common_;
  launch.store = store_;
  launch.past = pool_;
  launch.stride = stride_;
  launch.count = count;
  launch.layout = layout_;
  launch.dt = dt_;
  launch.origin = origin_;
  launch.seed = run_.stepping.seed;
  launch.tolerance = run_.stepping.tolerance;
  launch.most_steps = run_.stepping.most_steps;
  launch.brisk_weight = run_.stepping.brisk_weight;
  launch.most_count = run_.stepping.most_count;
  launch.stiff = run_.stepping.stiff;
  launch.is_guarded = run_.stepping.is_guarded;
  launch.least_gain = run_.stepping.least_gain;
  launch.mark = mark_;
  launch.stiff_coefficients = rows_ + layout_.coefficients * stride_;
  return launch;
}

} // namespace shoal
