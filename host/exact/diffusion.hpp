// A one-variable equation as a diffusion. With Ito's drift a and the variance b of its noise, the
// potential is phi = the integral of 2 a/b, the scale density s = e^-phi, and the speed density
// m = e^phi/b (Karlin and Taylor, A Second Course in Stochastic Processes, chapter 15).
#pragma once

#include "host/model/evaluator.hpp"
#include "host/model/expr.hpp"
#include "host/model/model.hpp"

#include <cmath>
#include <functional>
#include <memory>
#include <stdexcept>

namespace shoal::exact {

/// Why the theory does not apply to one set of parameters.
class Unsolvable : public std::runtime_error {
public:
  explicit Unsolvable(const std::string& message, Place place = {})
      : std::runtime_error(message), place(std::move(place)) {}

  Place place; ///< Empty for the model as a whole.
};

/// The sum of the sizes of an expression's terms, once its products are multiplied out.
Expr gross_of(Expr e, std::map<NodeId, Expr>& done);

/// The terms that the theory needs, derived once for all parameters.
struct Equation {
  /// Throws InputError unless the model is one autonomous equation with noise.
  /// `clips_rates` reads a negative rate as zero, in a model that has only reactions.
  explicit Equation(const Model& model, bool clips_rates = false);

  const Model& model;
  Graph graph;
  NodeId drift;      ///< As the model states it.
  NodeId gross;      ///< See gross_of().
  NodeId correction; ///< What turns that into Ito's.
  NodeId variance;
  NodeId variance_slope;
  std::vector<NodeId> events;
  std::vector<NodeId> marks; ///< See marks_of().
  bool mixes_calculi = false;
  bool is_stratonovich = false; ///< In all of its noise.
};

/// Of all equations whose per-capita rate is off by up to `drift` and whose noise is off by up to
/// the share `noise`, the one that pushes hardest up (`direction` 1) or down (-1) everywhere.
struct Tilt {
  double drift = 0;
  double noise = 0;
  /// Lets the noise take its extreme for each term of the drift apart, which no equation can do.
  bool is_termwise = false;
  int direction = 0;
};

/// The coefficients at some points.
struct Local {
  std::vector<double> slope;     ///< Of the potential,
  std::vector<double> own_slope; ///< and its part without Stratonovich's correction.
  std::vector<double> variance;
  std::vector<double> variance_slope;

  [[nodiscard]] bool is_regular(std::size_t k = 0) const {
    return variance[k] > 0 && std::isfinite(variance[k] + slope[k]);
  }
};

/// An equation's terms for one set of parameters. For one thread's use.
class Terms {
public:
  Terms(const Graph& graph, std::vector<double> parameters);
  Terms(const Terms&) = delete;
  Terms& operator=(const Terms&) = delete;

  /// Its columns last until the next call.
  Evaluator& at(const std::vector<double>& points);

private:
  const std::vector<double>* points_ = nullptr;
  Evaluator evaluate_;
};

struct Diffusion {
  const Equation& equation;
  std::shared_ptr<Terms> terms;
  double start;
  std::array<double, 2> bounds; ///< The lower side is 0, and the upper 1.
  bool reflects;
  Tilt tilt{};
  bool has_thresholds = true;     ///< False to leave the equation's conditions out.
  bool ends_at_thresholds = true; ///< False where the densities beyond them are wanted.
  /// The size of the problem, if the start was moved off a boundary and so does not give one.
  double extent = 0;
  int most_trials = 1'000'000; ///< Of panels on one side, with those that prove too long.

  [[nodiscard]] Local at(const std::vector<double>& points) const;
  [[nodiscard]] std::vector<double> event(int condition, const std::vector<double>& points) const;
  /// A length that is neither tiny nor huge for this variable.
  [[nodiscard]] double unit() const { return start != 0 ? std::abs(start) : 1; }
};

/// The last point from `inside` towards `outside` at which a test holds.
double bisect(double inside, double outside, const std::function<bool(double)>& holds,
              int rounds = 120);

} // namespace shoal::exact
