// The loop that a user would write for a model with events, one trajectory at a time: Dormand and
// Prince's 5(4) pair with its quartic interpolant, as in Hairer's DOPRI5.
#include "events.hpp"

namespace {

using peers::Pair;

template <class Model>
class DormandPrince {
public:
  using System = Model;
  using State = typename System::State;
  static constexpr int lanes = 1;
  std::array<System, lanes> systems;

  explicit DormandPrince(double tolerance) : tolerance_(tolerance) {}

  [[nodiscard]] State state(int /*lane*/) const { return x_; }
  void set_state(int /*lane*/, const State& state) { x_ = state; }
  void restart() {
    t_ = 0;
    h_ = 0.01;
  }

  void advance(double end) {
    integrate(end, [](double /*until*/, double /*h*/) {});
  }

  void sample(const std::vector<double>& times, Pair* out) {
    auto next = times.begin();
    integrate(times.back(), [&](double until, double h) {
      for (; next != times.end() && *next <= until; ++next) {
        *out++ = interpolate(h, (*next - t_) / h);
      }
    });
  }

private:
  static constexpr std::size_t size = std::tuple_size_v<State>;
  double tolerance_, t_ = 0, h_ = 0;
  State x_{}, y_{}; ///< At the start and the end of a step.
  std::array<State, 7> k_{};

  [[nodiscard]] State rate(const State& s, double t) const {
    return System::rate(s, systems[0].parameters, t);
  }

  template <std::size_t N>
  [[nodiscard]] double sum(std::size_t i, const double (&weights)[N]) const {
    double total = weights[0] * k_[0][i];
    for (std::size_t j = 1; j < N; ++j) {
      total += weights[j] * k_[j][i];
    }
    return total;
  }

  template <std::size_t N>
  void stage(double h, double node, const double (&weights)[N]) {
    for (std::size_t i = 0; i < size; ++i) {
      y_[i] = x_[i] + h * sum(i, weights);
    }
    k_[N] = rate(y_, t_ + node * h);
  }

  /// Returns the mean square of the error ratios. Only the model's two variables count.
  double attempt(double h) {
    stage(h, 0.2, {0.2});
    stage(h, 0.3, {3. / 40, 9. / 40});
    stage(h, 0.8, {44. / 45, -56. / 15, 32. / 9});
    stage(h, 8. / 9, {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729});
    stage(h, 1, {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656});
    stage(h, 1, {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84});
    double squares = 0;
    for (std::size_t i = 0; i < 2; ++i) {
      const double error = h * sum(i, {71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200,
                                       22. / 525, -1. / 40});
      const double ratio = error / (tolerance_ * (1 + std::max(std::abs(x_[i]), std::abs(y_[i]))));
      squares += ratio * ratio / 2;
    }
    return squares;
  }

  [[nodiscard]] State interpolate(double h, double theta) const {
    State s;
    for (std::size_t i = 0; i < size; ++i) {
      const double change = y_[i] - x_[i];
      const double second = h * k_[0][i] - change;
      const double third = change - h * k_[6][i] - second;
      const double fourth = h * sum(i, {-12715105075. / 11282082432, 0, 87487479700. / 32700410799,
                                        -10690763975. / 1880347072, 701980252875. / 199316789632,
                                        -1453857185. / 822651844, 69997945. / 29380423});
      s[i] = x_[i] +
             theta * (change + (1 - theta) * (second + theta * (third + (1 - theta) * fourth)));
    }
    return s;
  }

  /// The theta of an event in this step, or 0. It looks at the step's end and, to catch a grazing
  /// impact, at a turning point. Newton's method follows, with bisection as a safeguard.
  [[nodiscard]] double locate(double h) const {
    const auto event = [&](double theta) { return System::event(interpolate(h, theta)[0]); };
    double high = 1;
    if (System::event(y_[0]) <= 0) {
      high = k_[0][0] / (k_[0][0] - k_[6][0]);
      if (k_[0][0] * k_[6][0] >= 0 || event(high) <= 0) {
        return 0;
      }
    }
    for (double low = 0, theta = high;;) {
      const double value = event(theta);
      (value > 0 ? high : low) = theta;
      const double change = value * 1e-7 / (event(theta + 1e-7) - value);
      theta -= change;
      theta = theta >= low && theta <= high && theta > 0 ? theta : (low + high) / 2;
      if (std::abs(change) < 1e-6 * theta || high - low < 1e-12) {
        return theta;
      }
    }
  }

  template <class Observer>
  [[gnu::flatten]] void integrate(double end, const Observer& observe) {
    k_[0] = rate(x_, t_);
    while (t_ < end) {
      const double h = std::min(h_, end - t_);
      const double squares = attempt(h);
      h_ = h * std::clamp(0.9F * std::pow(static_cast<float>(squares), -0.1F), 0.2F, 5.0F);
      if (squares > 1) {
        continue;
      }
      const double theta = locate(h);
      const double until = theta > 0 ? t_ + theta * h : h < end - t_ ? t_ + h : end;
      observe(until, h);
      t_ = until;
      if (theta > 0) {
        x_ = interpolate(h, theta);
        systems[0].reset(x_);
        k_[0] = rate(x_, t_);
      } else {
        x_ = y_;
        k_[0] = k_[6];
      }
    }
  }
};

} // namespace

int main(int argc, char** argv) {
  peers::Tasks tasks;
  peers::add_events<DormandPrince>(tasks, "dopri5");
  return peers::run(tasks, argc, argv);
}
