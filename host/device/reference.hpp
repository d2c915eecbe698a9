// The reference device: the kernels' steppers and observers around an interpreted model, one
// trajectory at a time and always in double precision.
#pragma once

#include "host/device/device.hpp"
#include "host/device/interpreted_model.hpp"

namespace shoal {

template <class Observer>
inline constexpr bool takes_jumps = requires {
  Observer::takes_jumps;
};

template <class Observer>
inline constexpr bool takes_series = requires {
  Observer::takes_series;
};

template <class Observer>
inline constexpr bool needs_delays = requires {
  requires Observer::needs_delays;
};

template <class Observer>
void run_on_reference(const Method& method, InterpretedModes& model, const kernel::Launch& launch,
                      const void* settings) {
  const auto& own = *static_cast<const typename Observer::Settings*>(settings);
  const auto run_if_chosen = [&]<class Stepper>(const MethodRow<Stepper>& row) {
    if constexpr (Stepper::jumps     ? takes_jumps<Observer>
                  : Stepper::expands ? takes_series<Observer>
                                     : (Observer::takes_noise || !Stepper::stochastic) &&
                                           !(needs_delays<Observer> && Stepper::implicit)) {
      for (kernel::i64 i = 0; row.stepper == method.stepper && i < launch.count; ++i) {
        const kernel::Columns<double> columns(launch, i);
        model.load(columns, launch.layout.coefficients);
        model.attach_past(launch, i);
        if (!model.has_modes()) {
          // With delays, only a method of one stage steps without modes.
          if constexpr (!needs_delays<Observer> || Stepper::stages == 1 || Stepper::stochastic) {
            Observer::template run<Stepper, InterpretedModel>(model, columns, launch, own);
          }
        } else if constexpr (!Stepper::stochastic && !Stepper::iterates && !Stepper::jumps &&
                             !Stepper::expands) {
          Observer::template run<Stepper>(model, columns, launch, own);
        }
      }
    }
  };
  std::apply([&](const auto&... row) { (run_if_chosen(row), ...); }, method_rows);
}

void add_diagnosis(KernelSpec& spec);

/// A request for `Observer`, whose name and header these are, on any device.
template <class Observer>
KernelSpec kernel_for(std::string name, std::string header, ModelParts parts = {}) {
  KernelSpec spec{.parts = std::move(parts)};
  spec.add<Observer>(Routine::observe, std::move(name), std::move(header));
  add_diagnosis(spec);
  return spec;
}

std::unique_ptr<Device> open_reference(const Model& model, const KernelSpec& spec, int threads);

} // namespace shoal
