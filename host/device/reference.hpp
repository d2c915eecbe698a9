// The reference device: the kernels' steppers and observers around an interpreted model, one
// trajectory at a time and always in double precision.
#pragma once

#include "host/device/device.hpp"
#include "host/device/interpreter.hpp"

namespace shoal {

/// Stands where a generated Model does in a kernel.
class InterpretedModel {
public:
  static constexpr int capacity = max_variables;
  static constexpr int tangent_capacity = max_variables;
  using Forcing = double; ///< The time itself.
  struct Jacobian {
    double column[capacity][capacity];
    double trace;
  };

  InterpretedModel(const Model& model, const ModelParts& parts);
  /// Takes up the parameters of one trajectory.
  void load(const kernel::Columns<double>& columns, kernel::i64 row);

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int tangents() const { return parts_.tangents; }
  [[nodiscard]] bool is_map() const { return model_.is_map(); }
  static Forcing at(double time) { return time; }
  void drift(Forcing time, const double* x, double* rate) const;
  void linearize(Forcing time, const double* x, double* rate, Jacobian& jacobian) const;
  void apply(const Jacobian& jacobian, const double* v, double* out) const;

private:
  const Model& model_;
  ModelParts parts_;
  int size_;
  std::vector<double> parameters_;
  mutable Interpreter drift_;
};

template <class Observer>
void run_on_reference(const Method& method, InterpretedModel& model, const kernel::Launch& launch,
                      const void* settings) {
  const auto run_if_chosen = [&]<class Stepper>(const MethodRow<Stepper>& row) {
    for (kernel::i64 i = 0; row.name == method.name && i < launch.count; ++i) {
      const kernel::Columns<double> columns(launch, i);
      model.load(columns, launch.coefficient_row);
      Observer::template run<Stepper>(model, columns, launch,
                                      *static_cast<const typename Observer::Settings*>(settings));
    }
  };
  std::apply([&](const auto&... row) { (run_if_chosen(row), ...); }, method_rows);
}

/// A request for `Observer`, whose name and header these are, on any device.
template <class Observer>
KernelSpec kernel_for(std::string name, std::string header, ModelParts parts = {}) {
  return {std::move(name), std::move(header), run_on_reference<Observer>, parts};
}

std::unique_ptr<Device> open_reference(const Model& model, const KernelSpec& spec, int threads);

} // namespace shoal
