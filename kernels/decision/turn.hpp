// Hands a cell whose task has ended to an inquiry, and lets it wait for its next turn.
#pragma once

#include "kernels/decision/cell.hpp"

namespace shoal::kernel {

template <template <class> class Inquiry>
struct JudgeBy {
  static constexpr bool takes_noise = false;
  using Settings = DecisionSettings;

  /// Leaves running only the cells whose turn it is.
  template <class Stepper, class Model>
  SHOAL_INLINE static void run(const Model& model, const Columns<double>& columns,
                               const Launch& launch, const Settings& settings) {
    const JudgedCell<Model> cell{model, columns, settings, launch};
    const auto status = static_cast<int>(columns[status_row]);
    auto task = cell.template get<Task>(Value::task);
    if (task == Task::done) {
      return;
    }
    int failure = ok;
    if (task == Task::fresh || (status != ok && status < decided_status)) {
      failure = Inquiry<Model>(cell).after(task, status);
      task = cell.template get<Task>(Value::task);
    }
    columns[status_row] = failure != ok                    ? failure
                          : task == Task::done             ? decided_status
                          : turn_of(task) == settings.turn ? ok
                                                           : waiting_for(turn_of(task));
  }
};

} // namespace shoal::kernel
