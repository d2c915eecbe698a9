// Lyapunov exponents by the algorithm of Benettin et al., Meccanica 15 (1980) 9 and 21.
#pragma once

#include "kernels/integrate/integrate.hpp"
#include "kernels/observers/growth_records.hpp"
#include "kernels/observers/past_frame.hpp"
#include "kernels/systems/variational.hpp"

namespace shoal::kernel {

/// Tangent vectors follow v' = J(x) v, and all would turn towards the fastest-growing direction.
/// So every few steps they are made orthogonal again and scaled back to a length near 1. What the
/// k-th vector has grown in all, ln |v_k|, then rises with the k-th exponent as its slope.
template <class Stepper, class Model, class R, bool HasDelays = false>
struct Benettin : Observer {
  using Frame = Choose<HasDelays, PastFrame<Model, R>, TangentFrame<Model, R>>;
  static constexpr i64 interval = Frame::template interval<Stepper>;
  Frame& frame;
  GrowthRecords<Model, R> records;

  template <class Path>
  SHOAL_INLINE void after_interval(Path& path, Mask<R> moved, i64 step) {
    if constexpr (HasDelays) {
      frame.after_steps(moved);
    } else {
      frame.template after_steps<Stepper>(
          path, moved, step, [&]() SHOAL_LAMBDA { frame.template orthogonalize<Stepper>(moved); });
    }
    if constexpr (Stepper::adaptive) {
      if (step % LyapunovRows::attempts_per_record == 0) {
        records.add_at_own_time(frame, path.time());
        frame.restart_growth();
      }
    }
  }

  template <class Path>
  SHOAL_INLINE void after_jump(Path& /*path*/, const Jump<R>& jump) {
    if (records.model.triggers() > records.model.switches()) {
      records.add_jump(jump);
    }
  }

  template <class Path>
  SHOAL_INLINE void after_leg(Path& /*path*/, i64 begin, i64 end) {
    if constexpr (!Stepper::adaptive) {
      records.add_for_steps(frame, begin, end);
      frame.restart_growth();
    }
  }

  template <class Path>
  SHOAL_INLINE void begin_leg(Path& path, i64 /*step*/) {
    if constexpr (Stepper::adaptive) {
      records.last_time = path.time();
    }
    if constexpr (HasDelays) {
      frame.begin_leg(path.running());
    }
  }
};

template <bool HasDelays>
struct LyapunovFor {
  static constexpr bool takes_noise = HasDelays;
  static constexpr bool needs_delays = HasDelays;
  static constexpr bool carries_tangents = true;
  using Rows = LyapunovRows;
  using Settings = LyapunovPhase;

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    if (settings.phase == Settings::settling) {
      integrate_slice<Stepper>(model, columns, launch);
    } else {
      measure<Stepper>(model, columns, launch, settings);
    }
  }

  template <class Stepper, class Model, class R>
  SHOAL_OUTLINE static void measure(const Model& model, const Columns<R>& columns,
                                    const Launch& launch, const Settings& settings) {
    VariationalFor<Stepper, Model, R> system(model, columns, launch);
    auto frame = [&]() SHOAL_LAMBDA {
      if constexpr (HasDelays) {
        return PastFrame<Model, R>(model, columns, state_row + model.size(),
                                   Stepper::adaptive ? 0 : launch.dt, settings.longest_gap);
      } else {
        return TangentFrame<Model, R>(model, columns);
      }
    }();
    Benettin<Stepper, Model, R, HasDelays> observer{{}, frame, {model, columns, launch, settings}};
    integrate<Stepper>(system, frame.values, columns, launch, launch.begin, launch.end, observer);
    frame.save_vectors(columns);
  }
};

using Lyapunov = LyapunovFor<false>;
using DelayedLyapunov = LyapunovFor<true>;

} // namespace shoal::kernel
