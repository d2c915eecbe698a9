// Shares a tile between an explicit method and the stiff one. Each has its own routines, and while
// one runs, the trajectories of the other are parked under a status that makes them wait.
#include "host/run/batch.hpp"

#include "kernels/integrate/stiffness.hpp"
#include "kernels/observers/diagnosis.hpp"

#include <bit>
#include <utility>

namespace shoal {
namespace {

constexpr int parked = 64; ///< Added to a status. It is beyond every outcome.

} // namespace

Batch::StiffTapes Batch::write_stiff_tapes() const {
  const std::int64_t row =
      layout_.integrator(kernel::EmbeddedPair::stiffness_row, kernel::EmbeddedPair::row_count);
  const auto tape_of = [&](auto write) { return write_tape(run_.model, run_.grid, write); };
  StiffTapes tapes;
  tapes.count = tape_of([&](TapeWriter& tape) {
    const Term is_new = equal(tape.row(row), kernel::is_newly_stiff);
    tape.put(tape.column(), is_new);
    tape.store(row, tape.row(row) + is_new);
  });
  // Argument 0 is 1 to park the stiff ones, 0 to park the others, and else frees all.
  tapes.park = tape_of([&](TapeWriter& tape) {
    const Term status = modulo(tape.row(kernel::status_row), parked);
    const Term waits = equal(less(kernel::may_be_stiff, tape.row(row)), tape.argument(0));
    tape.store(kernel::status_row, status + waits * parked);
  });
  // Argument 0 is the stride.
  tapes.coefficients = tape_of([&](TapeWriter& tape) {
    tape.depart(shape_.departure);
    const Coefficients coefficients = device_.stiff_coefficients();
    const TapeWriter::Terms terms = tape.terms_of(*coefficients.graph);
    for (const NodeId node : coefficients.nodes) {
      tape.put(tape.column() + static_cast<double>(tapes.rows++) * tape.argument(0), terms(node));
    }
  });
  tapes.common = common_values_of(device_.stiff_coefficients());
  return tapes;
}

const Batch::StiffTapes& Batch::stiff_tapes() {
  return stiff_tapes_ ? *stiff_tapes_ : stiff_tapes_.emplace(write_stiff_tapes());
}

void Batch::remark_on_large_loops() {
  if (!run_.stepping.is_guarded &&
      (part_.stiff > 0 || run_.stepping.stiff == kernel::StiffLanes::all)) {
    run_.remark.offer("many variables feed back on each other here, so stiff steps can damp a "
                      "slight oscillation that should grow. If a cell comes to rest, check it with "
                      "equilibria, or with --method stiff and a --dt below any period.");
  }
}

void Batch::count_stiff_lanes() {
  if (std::exchange(has_new_stiff_, false)) {
    part_.stiff += std::llround(sum(stiff_tapes().count));
  }
}

std::int64_t Batch::next_stiffness_test(std::int64_t step) const {
  constexpr std::int64_t first = 128;
  constexpr std::int64_t widest_gap = 4096;
  if (run_.stepping.stiff != kernel::StiffLanes::by_evidence) {
    return INT64_MAX;
  }
  const std::int64_t gap = std::min(
      static_cast<std::int64_t>(std::bit_floor(static_cast<std::uint64_t>(step))), widest_gap);
  return step < first ? first : step - step % gap + gap;
}

void Batch::test_stiffness(std::int64_t lanes) {
  ++mark_;
  worker_->run(Routine::diagnose, launch(lanes), settings_of(kernel::Diagnosis::Settings{}));
  wait();
  count_stiff_lanes();
}

void Batch::run_both_methods(Routine routine, kernel::Launch slice, SettingsBytes settings) {
  const StiffTapes& tapes = stiff_tapes();
  const Span columns{0, std::min(padded(slice.count), padded(count_))};
  run_tape(tapes.park, {{1}}, columns, nullptr);
  worker_->run(routine, slice, settings);
  run_tape(tapes.park, {{0}}, columns, nullptr);
  // Columns move between slices, and these do not move with them.
  slice.stiff_coefficients = worker_->reserve(Worker::stiff_terms, (tapes.rows + 1) * stride_);
  run_tape(tapes.coefficients, {{static_cast<double>(stride_)}}, columns, slice.stiff_coefficients);
  slice.common = share(tapes.common);
  slice.stiff = kernel::StiffLanes::all;
  worker_->run(routine, slice, settings);
  run_tape(tapes.park, {{2}}, columns, nullptr);
}

} // namespace shoal
