// A model made ready for a kernel: simplified, differentiated and written as C++.
#pragma once

#include "host/model/model.hpp"
#include "kernels/delays/layout.hpp"

#include <cmath>

namespace shoal {

enum class Precision { double_precision, single_precision };

/// How many records of its past a trajectory has room for.
struct RingSize {
  double per_time = 0; ///< Of its longest lag.
  double least = 0;
  double longest_lag = 0; ///< Of all cells.
  bool grows = false;

  [[nodiscard]] double first_records(double lag) const {
    return std::ldexp(1, std::ilogb(lag * per_time + least) + 1);
  }
  /// What a tile is planned for.
  [[nodiscard]] double usual_records() const {
    return first_records(longest_lag) * (grows ? 2 : 1);
  }
};

/// The parts of a model that a kernel uses, beyond its drift.
struct ModelParts {
  bool jacobian = false;
  int tangents = 0; ///< How many tangent vectors are carried.
  Calculus calculus =
      Calculus::none; ///< The one that the stepper solves; `none` leaves out the noise.
  int stages = 1;     ///< Evaluations in one step.
  int kept_rows = 0;  ///< That the stepper has in a tile.
  kernel::PastLayout past{};
  RingSize ring{};
  bool is_for_cpu = false;
  int series_order = 0;  ///< Of Taylor's method.
  bool implicit = false; ///< Whether the stepper solves with the Jacobian.
  /// Whether each parameter is the same in all cells. Terms in those are then stored once. If this
  /// is empty, each trajectory has all its own.
  std::vector<bool> common{};
};

struct Program {
  Graph graph;
  /// The terms that depend on parameters alone. The host computes them, one tile row each.
  std::vector<NodeId> coefficients;
  std::vector<NodeId> common; ///< Those of them that take no row.
  /// Defines `template <class R> struct Model`. It holds no text from the user.
  std::string source;
  int operations = 0;   ///< In one evaluation, with the tangent vectors.
  int state_values = 0; ///< That a step carries, likewise.
  int stages = 1;
  int triggers = 0;                ///< Switches and events on which steps end.
  bool has_many_variables = false; ///< Too many for the registers of a GPU.
  bool steps_whole = false;        ///< See kernel::Variational.
  bool is_noisy = false;
  bool has_delays = false;
  bool magnifies_tiny_values = false;

  /// Whether to unroll and inline a whole step. Compiling one takes more than linear time.
  [[nodiscard]] bool is_small() const {
    return operations <= 400 && operations * stages <= 2800 && state_values <= 40 && triggers <= 8;
  }
};

Program generate_program(const Model& model, const ModelParts& parts);

} // namespace shoal
