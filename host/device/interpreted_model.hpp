#pragma once

#include "host/codegen/program.hpp"
#include "host/device/interpreter.hpp"
#include "kernels/launch.hpp"

namespace shoal {

/// Stands where a generated Model does in a kernel.
class InterpretedModel {
public:
  static constexpr int capacity = max_variables;
  static constexpr int tangent_capacity = max_linearized;
  static constexpr int process_capacity = max_processes;
  static constexpr int condition_capacity = max_conditions;
  struct Forcing {
    double time;
    const double* white = nullptr;
  };
  struct Jacobian {
    double column[max_linearized][max_linearized];
    double trace;
  };

  InterpretedModel(const Model& model, const ModelParts& parts);
  /// Takes up the parameters of one trajectory.
  void load(const kernel::Columns<double>& columns, kernel::i64 row);
  std::vector<double>& parameters() { return parameters_; }

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int tangents() const { return parts_.tangents; }
  [[nodiscard]] int processes() const { return static_cast<int>(noise_.size()); }
  [[nodiscard]] int conditions() const { return static_cast<int>(model_.conditions.size()); }
  [[nodiscard]] bool is_strict(int c) const { return model_.conditions[c].is_strict; }
  [[nodiscard]] bool is_population(int i) const { return model_.variables[i].is_population; }
  [[nodiscard]] bool is_map() const { return model_.is_map(); }
  static Forcing at(double time) { return {time}; }
  void drift(Forcing forcing, const double* x, double* rate) const;
  void linearize(Forcing forcing, const double* x, double* rate, Jacobian& jacobian) const;
  void apply(const Jacobian& jacobian, const double* v, double* out) const;
  void confine(double* x) const;
  [[nodiscard]] bool has_walls() const { return model_.has_walls(); }
  void find_pinned(Forcing forcing, const double* x, double* pinned) const;
  void event_functions(Forcing forcing, const double* x, double* value, double* variance) const;

  using Vector = std::array<double, capacity>;
  /// A process's coefficients at x or, if a `direction` is given, how fast they change along it.
  Vector coefficients(int process, double time, const double* x,
                      const double* direction = nullptr) const;

private:
  const Model& model_;
  ModelParts parts_;
  int size_;
  std::vector<double> parameters_;
  mutable Interpreter drift_;
  mutable Interpreter confined_;
  mutable Interpreter pinned_;
  mutable Interpreter events_;
  mutable std::vector<Interpreter> noise_;
};

} // namespace shoal
