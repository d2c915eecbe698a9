// What a model gives a kernel that fires its reactions one at a time, and what a tile keeps.
//
// A count is a variable that has no equation, and holds whole numbers. A chain is a model in which
// nothing changes between two reactions: no variable, no rate, and nothing that is observed.
#pragma once

#include "kernels/portability.hpp"

namespace shoal::kernel {

/// The functions of the time and the state, with their inputs and outputs.
enum class Reacting {
  rates,   ///< -> each reaction's
  react,   ///< 1 for the reaction that fires and 0 for the others -> the state after it
  ceiling, ///< each variable's least value, and then its greatest -> a CeilingValue
  truths,  ///< -> whether each event's condition holds
  fire,    ///< whether that held before, or whether a timed event is due -> the state after them
  count
};

/// These hold from the time up to that in the model's clock.
struct CeilingValue {
  enum Place {
    total_rate, ///< Which the sum of the rates does not exceed.
    may_switch, ///< Whether an equation may switch by the time alone, or a condition may change.
    count
  };
};

/// The bits of a variable's traits.
enum JumpTrait {
  is_count = 1,
  drives_rates = 2, ///< Or else it is a running total, which cannot make a path explode.
  flows = 4         ///< It changes between reactions.
};

struct JumpRows {
  enum Row {
    time,      ///< Up to which the observer has seen the path.
    last_jump, ///< Of a chain: when that was.
    step = last_jump,
    generator, ///< The bits of its random generator, in two rows. Zeros until it is seeded.
    generator_rest,
    tally,  ///< Its steps since the host last counted them.
    effort, ///< What counts towards the limit on its steps.
    count
  };
};

/// A diffusion is a poor stand-in for counts that come this near to zero.
inline constexpr int few_individuals = 5;

template <class Model>
inline constexpr bool has_jump_traits = requires {
  &Model::jump_traits;
};

} // namespace shoal::kernel
