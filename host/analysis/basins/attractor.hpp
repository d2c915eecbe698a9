// What `basins` knows of the places where trajectories end.
#pragma once

#include "host/analysis/common/cylinder.hpp"
#include "host/analysis/lyapunov/regime.hpp"
#include "host/base/interval.hpp"
#include "host/run/tape.hpp"
#include "kernels/reduce/catalogue.hpp"

#include <map>
#include <memory>

namespace shoal {

using kernel::divergent_label;
using kernel::undecided_label;

/// Of a point of an attractor: the variables, and with delays their kernel::Echoes.
int coordinates_of(const Model& model);

/// The first cell with the same parameters.
std::int64_t group_of(const Grid& grid, std::int64_t cell);
Term group_of(const Grid& grid, TapeWriter& tape);

/// How much a variable's start differs between these cells. For an angle, a turn is the most.
double start_spread(const Model& model, CellValues& cells, int i);

struct Attractor {
  std::int64_t group = 0; ///< The first cell that has its parameters.
  Regime regime = Regime::undecided;
  bool attracts = false; ///< Else it is a saddle or a neutral orbit, which is known only so as to
                         ///< be passed over.
  double radius = 0;     ///< A state this near a point, in units of `scale`, is on it.
  std::vector<double> scale{};
  std::vector<double> exponents{};
  std::vector<double> errors{};
  std::vector<double> points{}; ///< One state after the other.

  template <class P>
  void fields(P& p) {
    p(group, regime, attracts, radius, scale, exponents, errors, points);
  }
  [[nodiscard]] std::vector<double> centre() const;
  [[nodiscard]] kernel::Estimate transverse() const {
    return kernel::transverse_of({exponents.data()}, {errors.data()},
                                 static_cast<int>(exponents.size()));
  }
};

/// Of variable i, in states of n variables that come one after the other.
Interval range_of(std::span<const double> states, int i, int n);

/// The points, scale and radius of an attractor on which these states lie.
Attractor outline_of(std::span<const double> seen, const Cylinder& cylinder,
                     const std::vector<double>& least_scale, double least_radius);

/// How far apart two sets of states lie. Each distance is that within which nine in ten states of
/// one set have a state of the other.
struct Separation {
  double from_first = 0;
  double from_second = 0;
  double gaps = 0;        ///< The same within a set, which is all that sampling explains.
  double first_width = 0; ///< Of each, in the variable in which it is widest.
  double second_width = 0;

  [[nodiscard]] double both_ways() const { return std::max(from_first, from_second); }
};

/// In units of the `scale` of each variable. Angles lie on their circles.
Separation separation_of(std::span<const double> first, std::span<const double> second,
                         const std::vector<double>& scale, const Cylinder& cylinder);

} // namespace shoal
