// heyoka's batch integrator, called from C++. Its terminal events have compiled callbacks, and a
// method is the size of a batch. It needs heyoka's headers and C++23, so CMake does not know it.
#include "events.hpp"
#include "flows.hpp"

#include <heyoka/kw.hpp>
#include <heyoka/math/cos.hpp>
#include <heyoka/math/exp.hpp>
#include <heyoka/math/time.hpp>
#include <heyoka/taylor.hpp>

namespace {

namespace hy = heyoka;
using peers::Pair;

template <class Model, int Lanes>
class Taylor {
public:
  using System = Model;
  using State = typename System::State;
  static constexpr int lanes = Lanes;
  std::array<System, lanes> systems;

  explicit Taylor(double tolerance) {
    std::array<hy::expression, size> s;
    for (std::size_t i = 0; i < size; ++i) {
      s[i] = hy::expression("s" + std::to_string(i));
    }
    const auto rates = System::rate(s, {hy::par[0], hy::par[1]}, hy::time);
    std::vector<std::pair<hy::expression, hy::expression>> equations;
    for (std::size_t i = 0; i < size; ++i) {
      equations.emplace_back(s[i], rates[i]);
    }
    std::vector<Batch::t_event_t> events;
    if constexpr (requires { &System::reset; }) {
      const auto reset = [this](Batch& /*batch*/, int /*sign*/, std::uint32_t lane) {
        State x = state(lane);
        systems[lane].reset(x);
        set_state(lane, x);
        return true;
      };
      // The cooldown hides the root at the start of a step, and is shorter than any bounce.
      events.emplace_back(System::event(s[0]), hy::kw::callback = reset,
                          hy::kw::direction = hy::event_direction::positive,
                          hy::kw::cooldown = 1e-9);
    }
    batch_ = Batch(equations, lanes, hy::kw::tol = tolerance, hy::kw::fast_math = true,
                   hy::kw::t_events = events);
  }
  Taylor(const Taylor&) = delete;

  [[nodiscard]] State state(std::size_t lane) const {
    State x;
    const double* data = batch_.get_state_data();
    for (std::size_t i = 0; i < size; ++i) {
      x[i] = data[i * lanes + lane];
    }
    return x;
  }

  void set_state(std::size_t lane, const State& x) {
    double* data = batch_.get_state_data();
    for (std::size_t i = 0; i < size; ++i) {
      data[i * lanes + lane] = x[i];
    }
  }

  void restart() {
    for (std::size_t k = 0; k < batch_.get_pars().size(); ++k) {
      batch_.get_pars_data()[k] = systems[k % lanes].parameters[k / lanes];
    }
    batch_.set_time(0.0);
    if (batch_.with_events()) {
      batch_.reset_cooldowns();
    }
  }

  void advance(double end) { batch_.propagate_until(end); }

  void sample(const std::vector<double>& times, Pair* out) {
    batch_.propagate_until(std::vector(times.begin(), times.begin() + lanes));
    const auto states = std::get<1>(batch_.propagate_grid(times));
    const std::size_t count = times.size() / lanes;
    for (std::size_t k = 0; k < count; ++k) {
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        out[lane * count + k] = {states[2 * k * lanes + lane], states[(2 * k + 1) * lanes + lane]};
      }
    }
  }

private:
  using Batch = hy::taylor_adaptive_batch<double>;
  static constexpr std::size_t size = std::tuple_size_v<State>;
  Batch batch_;
};

template <int Lanes>
struct Batches {
  template <class Model>
  using Of = Taylor<Model, Lanes>;

  static void add(peers::Tasks& tasks) {
    peers::add_flows<Of>(tasks, std::to_string(Lanes));
    peers::add_events<Of>(tasks, std::to_string(Lanes));
  }
};

} // namespace

int main(int argc, char** argv) {
  peers::Tasks tasks;
  Batches<4>::add(tasks);
  Batches<8>::add(tasks);
  Batches<16>::add(tasks);
  return peers::run(tasks, argc, argv);
}
