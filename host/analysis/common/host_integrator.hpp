// One trajectory of a flow on the host, by Tsitouras's pair. It knows no events, and passes a
// switch by shortening its steps. Its cost is bounded, however stiff the equations are.
#pragma once

#include "host/analysis/common/host_model.hpp"
#include "kernels/steppers/tsitouras.hpp"

namespace shoal {

/// An accepted step. Its theta runs from 0 to 1.
struct HostStep {
  double start = 0;
  double length = 0;
  std::vector<kernel::Quartic<double>> curves{};

  [[nodiscard]] double time(double theta) const { return start + theta * length; }
  [[nodiscard]] HostState state(double theta) const;
  /// Where `holds(theta)` becomes true, if it is false at 0 and true at 1.
  template <class Holds>
  [[nodiscard]] static double bisect(Holds holds) {
    double before = 0;
    double after = 1;
    for (int k = 0; k < 40; ++k) {
      const double middle = (before + after) / 2;
      (holds(middle) ? after : before) = middle;
    }
    return after;
  }
};

class HostIntegrator {
public:
  struct Options {
    std::int64_t attempts = 0; ///< At steps, in all.
    double tolerance = 1e-9;
    double longest = INFINITY; ///< Of a step.
    bool is_backward = false;  ///< The rates change their sign, and the time still rises.
  };

  /// Starts at t = 0.
  HostIntegrator(HostModel& model, HostState start, const Options& options);

  /// Takes one step, which does not pass `until`. False once it is there, if it fails, and if it
  /// has used up its attempts.
  bool advance(double until = INFINITY);
  /// Goes on from another state.
  void jump(double time, HostState state);

  /// In place of those that are left.
  void set_attempts(std::int64_t attempts) { options_.attempts = attempts; }

  [[nodiscard]] std::int64_t attempts() const { return options_.attempts; }
  [[nodiscard]] double time() const { return time_; }
  [[nodiscard]] const HostState& state() const { return state_; }
  [[nodiscard]] const HostStep& step() const { return step_; }

private:
  /// What a stepper sees.
  struct Block {
    HostModel& model;
    bool is_backward;

    [[nodiscard]] int size() const { return model.size(); }
    static double at(double time) { return time; }
    void drift(double time, const double* x, double* rate) const;
  };

  [[nodiscard]] double first_step() const;
  [[nodiscard]] double error_ratio(double h) const;
  [[nodiscard]] double time_scale() const;
  void allow_for_switches(double h);
  void accept(double h);

  Block block_;
  Options options_;
  double time_ = 0;
  double h_ = 0;
  HostState state_;
  HostState next_;
  HostState peaks_;         ///< The largest size that each variable has had.
  HostState switch_errors_; ///< Allowed in each variable, while the steps pass a switch.
  kernel::Slopes<kernel::Tsitouras::stages, max_variables, double> slopes_{};
  HostStep step_;
};

} // namespace shoal
