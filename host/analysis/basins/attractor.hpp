// What `basins` knows of the places where trajectories end, and how it recognises them.
#pragma once

#include "host/analysis/lyapunov/regime.hpp"
#include "host/base/interval.hpp"
#include "host/run/grid.hpp"

#include <map>
#include <memory>

namespace shoal {

/// The labels of cells that are on no attractor.
inline constexpr int divergent_label = -1;
inline constexpr int undecided_label = -2;

/// The first cell with the same parameters.
std::int64_t group_of(const Grid& grid, std::int64_t cell);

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
};

/// The first exponent that is known to be negative, or else the last.
Exponent transverse_of(std::span<const Exponent> exponents);

/// Of variable i, in states of n variables that come one after the other.
Interval range_of(std::span<const double> states, int i, int n);

/// The points, scale and radius of an attractor on which these states lie.
Attractor outline_of(std::span<const double> states, const std::vector<double>& least_scale,
                     double least_radius);

/// Finds the distance to the nearest of an attractor's points.
class Cloud {
public:
  explicit Cloud(Attractor attractor);
  [[nodiscard]] const Attractor& attractor() const { return attractor_; }

  [[nodiscard]] double distance(const double* state) const;
  [[nodiscard]] bool holds(const double* state) const;
  /// Of states that come one after the other.
  [[nodiscard]] double share_held(std::span<const double> states) const;

private:
  struct Tree;
  Attractor attractor_;
  std::vector<double> low_;
  std::vector<double> high_;
  std::shared_ptr<const Tree> tree_;
};

class Catalogue {
public:
  explicit Catalogue(const std::vector<Attractor>& known);

  [[nodiscard]] int size() const { return static_cast<int>(clouds_.size()); }
  [[nodiscard]] const Attractor& operator[](int index) const { return clouds_[index].attractor(); }
  /// The tightest entry that holds a state, or -1.
  [[nodiscard]] int recognise(std::int64_t group, const double* state) const;
  /// The entry on which a cell of this regime lies, or -1. The first of its states shows a point or
  /// a cycle, whose `transverse` exponent must agree too. For anything else, or if it is
  /// `undecided`, nine in ten must lie on chaos or a torus.
  [[nodiscard]] int match(std::int64_t group, Regime regime, std::span<const double> states,
                          const Exponent& transverse) const;
  /// The entry that is the same as this one, or -1.
  [[nodiscard]] int find(const Attractor& attractor) const;
  void insert(Attractor attractor);
  /// Inserts it if it is new, and says so.
  bool add(const Attractor& attractor);
  /// The attractors proper, by group, regime and place. It does not depend on which was found
  /// first.
  [[nodiscard]] std::vector<int> order() const;

private:
  [[nodiscard]] const std::vector<int>& members(std::int64_t group) const;

  std::vector<Cloud> clouds_;
  std::map<std::int64_t, std::vector<int>> groups_;
};

} // namespace shoal
