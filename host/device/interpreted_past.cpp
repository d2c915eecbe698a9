// The delayed values of an interpreted model.
#include "host/device/interpreted_model.hpp"

namespace shoal {

void InterpretedModel::attach_past(const kernel::Launch& launch, kernel::i64 column) const {
  if (reads_ > 0) {
    const kernel::i64 first =
        launch.layout.coefficients - parts_.kept_rows - model_.mark_rows() - parts_.past.rows();
    kernel::Past<InterpretedModel, double>(*this).attach(
        launch, launch.rows + first * launch.stride + column);
  }
}

void InterpretedModel::evaluate(Interpreter& function, double time, const double* x,
                                const double* direction, OtherLeaves others) const {
  others.modes = mode;
  others.clocks = clock;
  if (reads_ == 0) {
    function.evaluate(parameters_.data(), time, x, direction, others);
    return;
  }
  const std::function<Dual(const Node&, double)> read = [&](const Node& leaf, double lag) {
    const kernel::Past<InterpretedModel, double> own(*this);
    const int number = static_cast<int>(leaf.value);
    return read_traits(number) == 0 ? Dual{x[leaf.index]}
                                    : Dual{own.value(number, time, lag, x[leaf.index]),
                                           own.slope(number, time, lag, x[leaf.index])};
  };
  others.past = &read;
  function.evaluate(parameters_.data(), time, x, direction, others);
}

void InterpretedModel::history_of(int i, double time, const std::vector<double>& starts,
                                  double* out) const {
  Interpreter& history = histories_[i];
  history.evaluate(parameters_.data(), time, nullptr, nullptr,
                   {.clocks = starts.data(), .time_direction = 1});
  const Dual found = history.size() > 0 ? history[0] : Dual{starts[i]};
  out[0] = found.value;
  out[1] = std::isfinite(found.slope) ? found.slope : 0;
}

void InterpretedModel::push_by_past(Forcing forcing, const double* x, Jacobian& jacobian) const {
  if (reads_ == 0) {
    return;
  }
  jacobian.pushes.clear();
  std::vector<double> direction(reads_);
  for (int k = 0; k < tangents(); ++k) {
    for (int r = 0; r < reads_; ++r) {
      direction[r] = kernel::Past<InterpretedModel, double>(*this).tangent(r, k);
    }
    evaluate(drift_, forcing.time, x, nullptr,
             {.noise = forcing.white, .past_direction = direction.data()});
    for (int i = 0; i < size_; ++i) {
      jacobian.pushes.push_back(drift_[i].slope);
    }
  }
}

void InterpretedModel::add_past(const Jacobian& jacobian, int k, double* rate) const {
  for (int i = 0; i < size_ && reads_ > 0; ++i) {
    rate[i] += jacobian.pushes[k * size_ + i];
  }
}

} // namespace shoal
