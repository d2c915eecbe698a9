// Boost.odeint on std::array, one trajectory at a time.
#include "flows.hpp"

#include <boost/numeric/odeint/stepper/generation/generation_controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_runge_kutta_dopri5.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_runge_kutta_fehlberg78.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta4_classic.hpp>

namespace {

namespace odeint = boost::numeric::odeint;
using namespace peers;

/// With a stepper that has no error estimate, the setting is the step.
template <class Model, class Stepper>
class Odeint {
public:
  using System = Model;
  using State = typename System::State;
  static constexpr int lanes = 1;
  std::array<System, lanes> systems;

  explicit Odeint(double setting) : setting_(setting) {}

  [[nodiscard]] State state(int /*lane*/) const { return x_; }
  void set_state(int /*lane*/, const State& state) { x_ = state; }
  void restart() {
    t_ = 0;
    h_ = 1e-3;
  }

  [[gnu::flatten]] void advance(double end) {
    using Real = typename State::value_type;
    const System& model = systems[0];
    const std::array<Real, 2> p{Real(model.parameters[0]), Real(model.parameters[1])};
    const auto system = [&](const State& s, State& rate, Real t) { rate = model.rate(s, p, t); };
    State x = x_;
    if constexpr (requires { Stepper::error_order_value; }) {
      auto stepper = odeint::make_controlled<Stepper>(setting_ * 1e-3, setting_);
      for (double t = t_; end - t > 1e-12 * end;) {
        double step = std::min(h_, end - t);
        const bool is_last = step < h_;
        const bool failed = stepper.try_step(system, x, t, step) == odeint::fail;
        h_ = is_last && !failed ? h_ : step;
      }
    } else {
      Stepper stepper;
      for (long step = 0, steps = std::lround((end - t_) / setting_); step < steps; ++step) {
        stepper.do_step(system, x, Real(t_ + static_cast<double>(step) * setting_), Real(setting_));
      }
    }
    x_ = x;
    t_ = end;
  }

  void sample(const std::vector<double>& times, Pair* out) {
    for (const double time : times) {
      advance(time);
      *out++ = x_;
    }
  }

private:
  double setting_, t_ = 0, h_ = 0;
  State x_{};
};

template <class Model, class State = typename Model::State, class Real = typename State::value_type>
using Rk4 = Odeint<Model, odeint::runge_kutta4_classic<State, Real, State, Real>>;
template <class Model>
using Dopri5 = Odeint<Model, odeint::runge_kutta_dopri5<typename Model::State>>;
template <class Model>
using Fehlberg78 = Odeint<Model, odeint::runge_kutta_fehlberg78<typename Model::State>>;

/// Sixteen competitors, with the strength of competition as the parameter.
template <std::size_t Vectors>
struct Community {
  static constexpr std::size_t n = 16, size = n * (Vectors + 1);
  using State = std::array<double, size>;
  static constexpr double transient = 0, observed = 400;
  static constexpr State start = [] {
    State s{};
    std::fill_n(s.begin(), n, 0.1);
    return s;
  }();
  Pair parameters{};
  /// [j][i]: of species j on i.
  std::array<std::array<double, n>, n> effect = [this] {
    std::array<std::array<double, n>, n> all{};
    for (std::size_t k = 0; k < n * n; ++k) {
      const std::size_t i = k % n;
      const std::size_t j = k / n;
      const auto weight = static_cast<double>((7 * i + 3 * j * j + i * j) % 11 + 1);
      all[j][i] = i == j ? 1 : parameters[0] * weight / 11;
    }
    return all;
  }();

  [[nodiscard]] State rate(const State& s, const Pair& /*p*/, double /*t*/) const {
    State f;
    std::array<double, n> growth{};
    for (std::size_t k = 0; k < size; k += n) {
      std::array<double, n> load{};
      for (std::size_t j = 0; j < n; ++j) {
        for (std::size_t i = 0; i < n; ++i) {
          load[i] += effect[j][i] * s[k + j];
        }
      }
      for (std::size_t i = 0; i < n; ++i) {
        growth[i] = k == 0 ? 1 - load[i] : growth[i];
        f[k + i] = growth[i] * s[k + i] - (k == 0 ? 0 : s[i] * load[i]);
      }
    }
    return f;
  }
};

} // namespace

int main(int argc, char** argv) {
  using Predators = Rk4<TwoPredators<0>>;
  Tasks tasks{{"lorenz rk4", time_task<EarlyState<Rk4<Lorenz<double, 1>>>>},
              {"lorenz-single rk4", time_task<EarlyState<Rk4<Lorenz<float, 1>>>>},
              {"trajectory rk4", time_task<EarlyState<Rk4<Lorenz<double, 20'000>>>>},
              {"trajectory dopri5", time_task<EarlyState<Dopri5<Lorenz<double, 20'000>>>>},
              {"trajectory fehlberg78", time_task<EarlyState<Fehlberg78<Lorenz<double, 20'000>>>>},
              {"spectrum rk4", time_task<Spectrum<Predators, Rk4<TwoPredators<3>>, 3125>>},
              {"community rk4", time_task<Spectrum<Rk4<Community<0>>, Rk4<Community<16>>, 100>>}};
  add_flows<Dopri5>(tasks, "dopri5");
  add_flows<Fehlberg78>(tasks, "fehlberg78");
  return run(tasks, argc, argv);
}
