// Joins the attractors of neighbouring sets of parameters into branches, by continuation.
//
// A walk starts on an attractor, and takes small steps in the parameters towards the neighbour.
// After each, the trajectory settles. Where the set that it settles on has moved far, the step is
// halved. A move that no halving makes small is a jump, at a fold or a crisis. Two attractors are
// linked if each one's walk arrives on the other, and one of them without a jump. The other may
// seem to jump, since a trajectory is slow to leave an orbit that has only just turned unstable.
#pragma once

#include "host/analysis/basins/branches.hpp"
#include "host/analysis/basins/neighbours.hpp"
#include "host/analysis/basins/off_grid.hpp"

namespace shoal {

/// Plays so many trajectories from a table of starts. Gives the regime and the points of what each
/// has settled on, and no points if it has failed.
using Settle =
    std::function<std::vector<Attractor>(Batch&, std::int64_t count, const Table<>& starts)>;

class Continuation {
public:
  Continuation(const Setup& setup, std::vector<Attractor> known, const OffGridStarts& starts,
               Settle settle);

  [[nodiscard]] std::int64_t intervals() const { return std::ssize(neighbours_.pairs()); }
  [[nodiscard]] std::vector<Arrival> run(Batch& batch, Span intervals) const;

private:
  struct Walk;
  struct Progress;

  [[nodiscard]] const std::vector<int>& members(std::int64_t group) const;
  [[nodiscard]] std::vector<double> range_of_all(std::int64_t group, std::int64_t other) const;
  void aim(Walk& walk) const;
  void match_chaos(const Neighbours::Pair& between, const std::vector<double>& range,
                   Progress& progress) const;
  [[nodiscard]] bool match_directly(std::int64_t group, std::int64_t other,
                                    Progress& progress) const;
  void set_out(const Neighbours::Pair& between, Progress& progress) const;
  [[nodiscard]] std::vector<double> nudged(const Walk& walk) const;
  /// These return whether the walk goes on.
  bool advance(Walk& walk, Attractor settled, Progress& progress) const;
  bool arrive(Walk& walk, Progress& progress) const;

  const Setup& setup_;
  std::vector<Attractor> known_;
  const OffGridStarts& starts_;
  Settle settle_;
  std::map<std::int64_t, std::vector<int>> groups_;
  Neighbours neighbours_;
};

} // namespace shoal
