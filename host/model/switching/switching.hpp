// A model's switches and events, in the form that kernels/switching/layout.hpp describes.
#pragma once

#include "host/model/graph.hpp"
#include "kernels/switching/layout.hpp"

#include <numeric>

namespace shoal {

struct Model;

/// Beyond this many, switches are stepped over as they are written.
inline constexpr int max_switches = 64;

struct Switching {
  using Outputs = std::vector<NodeId>;

  std::vector<NodeId> drifts; ///< Under fixed modes. None if events follow the steps.
  int switches = 0;
  int clocks = 0;
  int table_rows = 0; ///< How many of both those are the rows of a table.
  int own_traits = 0;
  std::vector<int> trigger_traits;
  std::vector<int> guard_traits;
  std::array<Outputs, static_cast<int>(kernel::Hybrid::count)> functions;
  std::array<Outputs, static_cast<int>(kernel::Timed::count)> time_functions;

  Outputs& operator[](kernel::Hybrid which) { return functions.at(static_cast<int>(which)); }
  Outputs& operator[](kernel::Timed which) { return time_functions.at(static_cast<int>(which)); }
  [[nodiscard]] int triggers() const { return static_cast<int>(trigger_traits.size()); }
  /// Those that any trigger has.
  [[nodiscard]] int traits() const {
    return std::reduce(trigger_traits.begin(), trigger_traits.end(), own_traits, std::bit_or());
  }
  [[nodiscard]] bool follows_steps() const { return drifts.empty(); }
};

/// What steps end on, beside events. Each includes those before it. Switches bring the bounds that
/// they or the quantities read.
enum class Locates { nothing, switches, walls };

/// The bounds that a path can reach, which are all but a population's at zero.
int count_walls(const Model& model);

/// The operations in a flow's equations at which they jump or have a kink.
struct SwitchCount {
  int jumps = 0;
  int kinks = 0;
};
SwitchCount count_switches(const Model& model);

/// Gives a flow its `switching`, if it has events or anything else to locate. False if the switches
/// were too many.
bool lock_modes(Model& model, Locates locates, bool is_single);

/// The same for events that act at the ends of noisy steps of this length.
void add_step_events(Model& model, double step, bool is_single);

} // namespace shoal
