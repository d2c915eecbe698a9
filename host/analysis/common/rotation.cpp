#include "host/analysis/common/rotation.hpp"

#include "host/base/text.hpp"
#include "kernels/decision/rows.hpp"

namespace shoal {

using kernel::Winding;

Rotation::Rotation(const Setup& setup, Layout& layout, std::int64_t first_row)
    : setup_(setup), rows_{first_row, setup.model.has_angles() ? setup.model.size() : 0, true} {
  if (rows_.angles == 0) {
    return;
  }
  if (!index_of(layout.axes, "variable")) {
    layout.axes.push_back(variable_axis(setup.model));
  }
  rotation_ =
      layout.add({.name = "rotation",
                  .description = "turns of each angle per unit of time; NaN for other variables",
                  .axes = {"variable"}});
  error_ = layout.add(
      {.name = "rotation_error", .description = "its standard error", .axes = {"variable"}});
  start_ = setup.tape([&](TapeWriter& tape) {
    for (int i = 0; i < rows_.angles; ++i) {
      tape.store(rows_.of(Winding::phase, i), kernel::winding_starts);
    }
  });
  read_rotation_ = reader(Winding::rotation);
  read_error_ = reader(Winding::error);
}

/// A straggler writes too, and again once it is decided.
Tape Rotation::reader(Winding value) const {
  return setup_.tape([&](TapeWriter& tape) {
    const Term is_ok =
        equal(tape.status(), kernel::ok) + equal(tape.status(), kernel::decided_status);
    for (int i = 0; i < rows_.angles; ++i) {
      const Variable& variable = setup_.model.variables[i];
      tape.put(tape.place() * rows_.angles + i,
               variable.is_angle() && variable.counts_turns
                   ? choose(is_ok, tape.row(rows_.of(value, i)), NAN)
                   : NAN);
    }
  });
}

void Rotation::seed(TapeWriter& tape) const {
  for (int i = 0; i < rows_.angles; ++i) {
    tape.store(rows_.of(Winding::rotation, i), NAN);
    tape.store(rows_.of(Winding::error, i), NAN);
  }
}

void Rotation::start(Batch& batch) const {
  if (rotation_) {
    batch.evaluate(start_);
  }
}

void Rotation::read(Batch& batch, const std::function<double*(DatasetId)>& place_of) const {
  if (rotation_) {
    batch.evaluate(read_rotation_, {}, place_of(rotation_));
    batch.evaluate(read_error_, {}, place_of(error_));
  }
}

} // namespace shoal
