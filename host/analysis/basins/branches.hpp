// Joins the attractors of neighbouring sets of parameters into branches, by continuation.
//
// A walk starts on an attractor, and takes small steps in the parameters towards the neighbour.
// After each, the trajectory settles. Where the set that it settles on has moved far, the step is
// halved. A move that no halving makes small is a jump, at a fold or a crisis. Two attractors are
// linked if each one's walk arrives on the other.
#pragma once

#include "host/analysis/basins/attractor.hpp"

namespace shoal {

/// A walk that has arrived. It counts attractors by their place among those known.
struct Arrival {
  int from = 0;
  int to = 0;
  double distance = 0;

  template <class P>
  void fields(P& p) {
    p(from, to, distance);
  }
};

/// What the last pass of `basins` leaves.
struct Arrivals {
  std::vector<Arrival> all;
  bool is_complete = false;

  template <class P>
  void fields(P& p) {
    // A checkpoint from before there were branches ends here.
    if constexpr (requires { p.is_at_end(); }) {
      if (p.is_at_end()) {
        return;
      }
    }
    p(all, is_complete);
  }
};

/// The branch of each of these attractors. Branches count from 0 in this order, and none has two
/// attractors for one set of parameters.
std::vector<int> branches_of(const std::vector<Attractor>& known, const std::vector<int>& order,
                             const Arrivals& arrivals);

/// Starts trajectories at any state, and at any parameters between those of the grid.
class OffGridStarts {
public:
  /// It takes rows from this one on.
  OffGridStarts(const Setup& setup, int first_row);
  OffGridStarts(const OffGridStarts&) = delete;
  OffGridStarts& operator=(const OffGridStarts&) = delete;

  [[nodiscard]] int rows() const { return first_row_ + static_cast<int>(names_.size()); }
  [[nodiscard]] const Departure* departure() const { return &departure_; }

  /// In place of TapeWriter::begin_trajectory(). The inputs' table is one that add() has filled.
  void begin_trajectory(TapeWriter& tape) const;
  /// A start at this share of the way from one cell's parameters to another's.
  void add(std::vector<double>& table, std::int64_t from, std::int64_t to, double share,
           std::span<const double> state) const;

private:
  const Setup& setup_;
  int first_row_;
  std::vector<std::string> names_; ///< Of the parameters that the grid sets.
  Departure departure_;
};

/// Plays so many trajectories from a table of starts. Gives the regime and the points of what each
/// has settled on, and no points if it has failed.
using Settle =
    std::function<std::vector<Attractor>(Batch&, std::int64_t count, const Table<>& starts)>;

class Continuation {
public:
  Continuation(const Setup& setup, std::vector<Attractor> known, const OffGridStarts& starts,
               Settle settle);

  /// The pairs of neighbouring sets of parameters.
  [[nodiscard]] std::int64_t intervals() const { return std::ssize(intervals_); }
  [[nodiscard]] std::vector<Arrival> run(Batch& batch, Span intervals) const;

private:
  struct Walk;
  struct Progress;

  struct Between {
    std::int64_t group;
    int axis;
  };

  [[nodiscard]] std::optional<std::int64_t> neighbour(std::int64_t group, int axis,
                                                      int direction) const;
  [[nodiscard]] const std::vector<int>& members(std::int64_t group) const;
  [[nodiscard]] std::vector<double> scale_of(std::int64_t group, std::int64_t other) const;
  [[nodiscard]] bool match_directly(std::int64_t group, std::int64_t other,
                                    Progress& progress) const;
  void set_out(const Between& between, Progress& progress) const;
  [[nodiscard]] std::vector<double> nudged(const Walk& walk) const;
  /// These return whether the walk goes on.
  bool advance(Walk& walk, Attractor settled, Progress& progress) const;
  bool arrive(Walk& walk, Progress& progress) const;

  const Setup& setup_;
  std::vector<Attractor> known_;
  const OffGridStarts& starts_;
  Settle settle_;
  std::map<std::int64_t, std::vector<int>> groups_;
  std::vector<std::vector<std::int64_t>>
      orders_; ///< The indices of each axis of parameters, by value.
  std::vector<Between> intervals_;
};

} // namespace shoal
