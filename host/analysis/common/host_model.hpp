// The equations of one cell without their noise, for the few trajectories that the host follows
// itself. They use the kernels' functions in double precision, so every machine gets the same bits.
#pragma once

#include "host/base/interval.hpp"
#include "host/run/grid.hpp"
#include "kernels/steppers/stepper.hpp"

namespace shoal {

using HostState = std::vector<double>;

/// Some terms of a model in the time and the state, as a list of instructions.
class HostTerms {
public:
  HostTerms(const Model& model, CellValues& cell, const std::vector<NodeId>& roots);

  /// A variable at an earlier time, or else this present value.
  using Past = std::function<double(int variable, double time, double present)>;

  /// Writes one value for each root.
  void evaluate(double time, const double* x, double* out, const Past& past = {});
  [[nodiscard]] std::int64_t instructions() const { return std::ssize(instructions_); }

private:
  struct Instruction {
    Op op;
    std::array<int, 3> arguments;
    int result;
  };

  std::shared_ptr<const std::vector<double>> tables_;
  int variables_;
  std::vector<double> values_; ///< The state, the time, and then constants and results.
  std::vector<Instruction> instructions_;
  std::vector<int> roots_;
};

/// How one cell's equations depend on the time.
struct CellForcing {
  bool is_forced = false;
  double period = INFINITY;  ///< The shortest,
  double longest_period = 0; ///< and the longest.
  bool may_pulse = false;    ///< It is more than arithmetic on sines, and may be brief.
  bool repeats = true;
};

CellForcing forcing_in(const Model& model, const Grid& grid, std::int64_t cell);

class HostModel {
public:
  HostModel(const Model& model, const Grid& grid, std::int64_t cell);

  [[nodiscard]] int size() const { return model_.size(); }
  [[nodiscard]] bool is_map() const { return model_.is_map(); }
  [[nodiscard]] bool is_population(int i) const { return model_.variables[i].is_population; }
  [[nodiscard]] const HostState& start() const { return start_; }
  /// The length of an angle's circle, and 0 for any other variable.
  [[nodiscard]] double circle(int i) const { return circles_[i]; }
  [[nodiscard]] HostTerms terms(const std::vector<NodeId>& roots) {
    return {model_, values_, roots};
  }

  /// A flow's rate. A bound holds a variable that is pushed against it.
  void drift(double time, const double* x, double* rate);
  /// The same, or a map's next state.
  [[nodiscard]] HostState right_side(double time, const HostState& x);
  /// With delays, drift() reads these steps. Within a step the present stands in for the past,
  /// which is good enough for a time scale only.
  void remember(double start, double length, const std::vector<kernel::Quartic<double>>& curves);
  void forget() { past_.clear(); }
  /// Moves a state that lies beyond a bound on to it.
  void clamp(HostState& x) const;
  /// The Runge-Kutta steps that take about this many arithmetic operations.
  [[nodiscard]] std::int64_t steps_within(double operations) const;

private:
  struct PastStep {
    double length;
    std::vector<kernel::Quartic<double>> curves;
  };
  double earlier(int variable, double time, double present);

  const Model& model_;
  CellValues values_;
  HostTerms drift_;
  HostTerms confined_;
  HostState start_;
  std::vector<Interval> bounds_;
  std::vector<double> circles_;
  HostState inside_;
  std::map<double, PastStep> past_; ///< By their starts.
  std::map<int, HostTerms> histories_;
};

/// The host follows every map and every flow without events, unless it has delays.
inline bool host_can_follow(const Model& model) {
  return (model.is_map() || model.events.empty()) && model.delays.empty();
}

} // namespace shoal
