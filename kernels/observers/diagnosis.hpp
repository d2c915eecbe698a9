// Tells a trajectory that ran off to infinity from one that left its equations' domain. Both end
// as NaN, since inf - inf is one, so the failed leg is run again and watched stage by stage.
// With the default method, this routine finds the trajectories that are stiff instead.
#pragma once

#include "kernels/integrate/integrate.hpp"
#include "kernels/observers/stiffness_test.hpp"

namespace shoal::kernel {

template <class T>
SHOAL_SHARED bool awaits_diagnosis(T status) {
  return status < 0;
}

struct Diagnosis {
  static constexpr bool takes_noise = true;
  static constexpr bool takes_series = true;
  struct Settings {
    int unused;
  };

  /// A model that notes the first thing to go wrong with what enters or leaves it.
  template <class Model, class R>
  struct Watched {
    static constexpr int capacity = Model::capacity;
    static constexpr int process_capacity = Model::process_capacity;
    const Model& model;
    R& finding;

    [[nodiscard]] SHOAL_INLINE int size() const { return model.size(); }
    [[nodiscard]] SHOAL_INLINE int processes() const { return model.processes(); }
    [[nodiscard]] SHOAL_INLINE auto at(double t) const { return model.at(t); }
    SHOAL_INLINE void confine(R* x) const { model.confine(x); }

    template <class Forcing>
    SHOAL_OUTLINE void drift(const Forcing& forcing, const R* x, R* rate) const {
      model.drift(forcing, x, rate);
      inspect(x);
      inspect(rate);
    }

    SHOAL_INLINE void inspect(const R* values) const {
      // Past this size a low power overflows, and the NaN that follows is part of the divergence.
      const R huge = huge_state<R>();
      R largest(0);
      for (int i = 0; i < size(); ++i) {
        largest = select(abs(values[i]) > largest, abs(values[i]), largest);
      }
      const R other = select(all_finite(model, values), R(ok), R(not_a_number_status));
      finding = select(finding == R(ok), select(largest > huge, R(diverged), other), finding);
    }
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& /*settings*/) {
    // Where lanes keep their own times, the integrator names the cause itself.
    if constexpr (!Stepper::adaptive && !has_switches<Model>) {
      replay<Stepper>(model, columns, launch);
    } else if constexpr (Stepper::hands_over) {
      StiffnessTest<Model, R>(model, columns, launch).run();
    }
  }

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void replay(const Model& model, const Columns<R>& columns,
                                  const Launch& launch) {
    // Lanes that failed in the same leg are settled together.
    SHOAL_NO_UNROLL
    for (int index = 0; index < LaneTraits<R>::count; ++index) {
      const auto status = columns.template load<Wide<R>>(status_row);
      if (!awaits_diagnosis(lane(status, index))) {
        continue;
      }
      R x[Model::capacity];
      for (int i = 0; i < model.size(); ++i) {
        x[i] = columns.load(launch.layout.integrator(i, model.size()));
      }
      R finding(ok);
      const Watched<Model, R> watched{model, finding};
      const auto begin = static_cast<i64>(-1 - lane(status, index));
      using System = SystemFor<Stepper, Watched<Model, R>, R>;
      System system(watched, columns, launch);
      FixedIntegrator<Stepper, System, R> path(system, x, columns, launch);
      Observer nobody;
      take_steps(path, begin, begin + leg_steps, nobody);
      watched.inspect(x);
      const auto cause =
          convert<Wide<R>>(select(finding == R(ok), R(not_a_number_status), finding));
      columns.store(status_row, select(status == Wide<R>(lane(status, index)), cause, status));
    }
  }
};

} // namespace shoal::kernel
