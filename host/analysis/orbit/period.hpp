// Reads an orbit's returns. docs/methods.md gives the rules in words.
#pragma once

#include <array>
#include <span>
#include <vector>

namespace shoal {

/// Whether a variable is at rest, from its ranges r1, r2 and r3 in the thirds of the run. It is if
/// r3 is at most `ripple`, the numerical noise; or r3 is below `small` and each range is under 0.9
/// of the one before; or each is under a quarter of the one before, and that decay is not slowing
/// by a factor of 3.
bool is_at_rest(const std::array<double, 3>& ranges, double ripple, double small);

/// The fewest returns after which they repeat, or -1. `states` holds one return after the other,
/// and two count as equal if they differ by no more than `allowed` in each variable.
int period_of(std::span<const double> states, std::span<const double> allowed, int longest);

/// How many of the returns at these times fall in one period of a closed orbit, or -1.
int returns_in_period(std::span<const double> times, double period, int longest);

/// The fewest strobes that last a whole number of periods, to within this share of one, or -1.
int strobes_in_period(double strobe, double period, double tolerance, int longest);

/// The least divisor of a period after which the last returns repeat as well.
int least_repeat(std::span<const double> states, std::span<const double> allowed, int period);

} // namespace shoal
