#include "host/analysis/equilibria/missing_roots.hpp"

#include "host/model/expr.hpp"

#include <Eigen/LU>

#include <algorithm>

namespace shoal {
namespace {

/// Where the residual changes its sign, if it has that of `sign` just above `low`, and the other
/// just below `high`. Nothing at a pole, or if it is undefined on the way.
template <class Residual>
std::optional<double> sign_change_between(double low, double high, double sign, Residual residual) {
  double largest = 0;
  for (int halvings = 0; halvings < 200; ++halvings) {
    const double middle = low < 0 && high > 0 ? 0 : (low + high) / 2;
    const double value = residual(middle);
    if (value == 0 || middle == low || middle == high) {
      return std::abs(value) <= largest / 4 ? std::optional(middle) : std::nullopt;
    }
    if (!std::isfinite(value)) {
      break;
    }
    largest = std::max(largest, std::abs(value));
    (value * sign > 0 ? low : high) = middle;
  }
  return std::nullopt;
}

} // namespace

MissingRoots::Linearized MissingRoots::linearize() const {
  Linearized made{setup_.model, {}};
  for (const Variable& variable : made.model.variables) {
    made.terms.push_back(variable.drift);
  }
  for (int j = 0; j < box_.size(); ++j) {
    Differentiator by_variable(j);
    for (const Variable& variable : made.model.variables) {
      made.terms.push_back(by_variable({&made.model.graph, variable.drift}).id);
    }
  }
  return made;
}

void MissingRoots::add_to(CellRoots& found, CellValues& cell) const {
  if (!box_.is_from_user && !setup_.model.has_angles() && !found.is_full()) {
    search_on_own_scale(found, cell);
  }
  if (box_.size() == 1) {
    search_between_neighbours(found, cell);
  }
}

/// In one variable, a root, a pole or a jump lies between two roots whose slopes have one sign.
void MissingRoots::search_between_neighbours(CellRoots& found, CellValues& cell) const {
  const std::vector<FoundRoot>& roots = found.roots();
  std::optional<HostTerms> terms;
  std::array<double, 2> values{};
  const auto residual = [&](double x) {
    terms->evaluate(0, &x, values.data());
    return values[0] - shift_ * x;
  };
  for (std::size_t k = 1; k < roots.size() && !found.is_full();) {
    const double sign = kernel::apply(Op::sign, roots[k - 1].jacobian[0] - shift_, 0.0, 0.0);
    bool is_new = false;
    if (sign * (roots[k].jacobian[0] - shift_) > 0) {
      if (!terms) {
        terms.emplace(linearized_->model, cell, linearized_->terms);
      }
      const double low = roots[k - 1].state[0];
      const double high = roots[k].state[0];
      const std::optional<double> x = sign_change_between(low, high, sign, residual);
      is_new = x && found.add_missing({{*x}, {values[1]}, {}}, {low, high});
    }
    k += is_new ? 0 : 1;
  }
}

/// Empty unless the roots are so small in some variable that the starts in the box pass them by.
std::vector<double> MissingRoots::box_around(const std::vector<FoundRoot>& roots) const {
  std::vector<double> ends = box_.ends;
  bool is_smaller = false;
  for (int i = 0; i < box_.size(); ++i) {
    double size = 0;
    for (const FoundRoot& root : roots) {
      size = std::max(size, std::abs(root.state[i]));
    }
    const double low = std::max(-2 * size, ends[2 * i]);
    const double high = std::min(2 * size, ends[2 * i + 1]);
    if (low < high && size < 1e-5 * box_.width(i)) {
      ends[2 * i] = low;
      ends[2 * i + 1] = high;
      is_smaller = true;
    }
  }
  return is_smaller ? ends : std::vector<double>();
}

std::optional<FoundRoot> MissingRoots::newton(HostTerms& terms, HostState x,
                                              const std::vector<double>& ends) const {
  const int n = box_.size();
  Eigen::MatrixXd values(n, n + 1);
  Eigen::PartialPivLU<Eigen::MatrixXd> factors(n);
  Eigen::VectorXd step(n);
  for (int iteration = 0; iteration < 30; ++iteration) {
    terms.evaluate(0, x.data(), values.data());
    factors.compute(values.rightCols(n) - shift_ * Eigen::MatrixXd::Identity(n, n));
    step = factors.solve(values.col(0) - shift_ * Eigen::Map<Eigen::VectorXd>(x.data(), n));
    if (!step.allFinite()) {
      break;
    }
    bool is_close = true;
    for (int i = 0; i < n; ++i) {
      const double size = std::abs(x[i]) + 1e-6 * (ends[2 * i + 1] - ends[2 * i]);
      is_close = is_close && std::abs(step[i]) <= 1e-11 * size;
      x[i] = std::clamp(x[i] - step[i], box_.ends[2 * i], box_.ends[2 * i + 1]);
    }
    if (is_close) {
      return FoundRoot{x, {values.data() + n, values.data() + values.size()}, {}};
    }
  }
  return std::nullopt;
}

/// Newton's method from the middle between each two roots in turn, and from a box of their size.
void MissingRoots::search_on_own_scale(CellRoots& found, CellValues& cell) const {
  const std::vector<FoundRoot>& roots = found.roots();
  const std::vector<double> ends = box_around(roots);
  if (ends.empty()) {
    return;
  }
  const int n = box_.size();
  std::vector<double> starts = starts_in(ends, n == 1 ? 8 : 32);
  for (std::size_t k = 1; k < roots.size(); ++k) {
    for (int i = 0; i < n; ++i) {
      starts.push_back((roots[k - 1].state[i] + roots[k].state[i]) / 2);
    }
  }
  HostTerms terms(linearized_->model, cell, linearized_->terms);
  for (auto start = starts.begin(); start != starts.end(); start += n) {
    if (std::optional<FoundRoot> root = newton(terms, {start, start + n}, ends)) {
      found.add_missing(std::move(*root), ends);
    }
  }
}

} // namespace shoal
