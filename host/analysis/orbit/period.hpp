// Reads an orbit's returns. docs/methods.md gives the rules in words.
#pragma once

#include <array>
#include <span>
#include <vector>

namespace shoal {

/// Whether a variable is at rest: its ranges in the thirds of the run are ripple, or shrink
/// steadily and fast, or are `small` and still shrinking.
bool is_at_rest(const std::array<double, 3>& ranges, double ripple, double small);

/// The fewest returns after which they repeat, or -1. `states` holds one return after the other,
/// and two count as equal if they differ by no more than `allowed` in each variable.
int period_of(std::span<const double> states, std::span<const double> allowed, int longest);

} // namespace shoal
