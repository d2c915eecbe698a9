#include "host/analysis/basins/continuation.hpp"

#include "host/analysis/basins/yardstick.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// A set may move this far in one step, in units of its Yardstick.
constexpr double longest_move = 0.05;
/// As shares of the way between two values. A cycle that grows as the root of a parameter moves
/// less than a hundredth in the shortest step.
constexpr double shortest_step = 0x1p-18;
constexpr double longest_step = 0.236;
constexpr int most_steps_of_walk = 400;
/// A walk goes on past this many values at which no start has reached its attractor.
constexpr int most_gaps = 12;

bool is_near(const Separation& apart) {
  return apart.both_ways() <= longest_move + apart.gaps;
}

/// A window in chaos, or a cycle on a torus, lies within the set around it and is no stranger to
/// it. Nor is the part of a cycle that its samples have locked on to. A fixed point that gives way
/// to a large set has met a fold.
bool is_continuation(const Separation& apart, const Attractor& first, const Attractor& second) {
  const double limit = longest_move + apart.gaps;
  const auto [narrow, wide] = std::minmax(apart.first_width, apart.second_width);
  const auto may_hold = [is_alike = narrow > wide / 2](const Attractor& set) {
    return is_alike || set.regime > Regime::periodic;
  };
  return is_near(apart) ||
         (narrow >= longest_move / 10 && ((may_hold(second) && apart.from_first <= limit) ||
                                          (may_hold(first) && apart.from_second <= limit)));
}

} // namespace

struct Continuation::Walk {
  int origin = 0;
  int axis = 0;
  int direction = 1;
  std::int64_t from = 0; ///< The groups between which it is,
  std::int64_t to = 0;
  double share = 0; ///< and how far.
  Yardstick yardstick{};
  double step = longest_step / 2;
  int steps = 0;
  int gaps = 0;
  int retries = 0;
  bool has_jumped = false;
  Attractor last{};              ///< That it has settled on.
  std::vector<double> restart{}; ///< For a retry, in place of the end of that.

  [[nodiscard]] double next_share() const { return share + 1.2 * step >= 1 ? 1 : share + step; }

  template <class P>
  void fields(P& p) {
    p(origin, axis, direction, from, to, share, yardstick, step, steps, gaps, retries, has_jumped,
      last, restart);
  }
};

struct Continuation::Progress {
  bool has_begun = false;
  std::vector<Walk> walks;
  std::vector<Arrival> arrivals;

  template <class P>
  void fields(P& p) {
    p(has_begun, walks, arrivals);
  }
};

Continuation::Continuation(const Setup& setup, std::vector<Attractor> known,
                           const OffGridStarts& starts, Settle settle)
    : setup_(setup), known_(std::move(known)), starts_(starts), settle_(std::move(settle)),
      neighbours_(setup.grid) {
  for (int index = 0; index < std::ssize(known_); ++index) {
    if (known_[index].attracts) {
      groups_[known_[index].group].push_back(index);
    }
  }
}

const std::vector<int>& Continuation::members(std::int64_t group) const {
  static const std::vector<int> none;
  const auto found = groups_.find(group);
  return found == groups_.end() ? none : found->second;
}

std::vector<double> Continuation::range_of_all(std::int64_t group, std::int64_t other) const {
  const int n = coordinates_of(setup_.model);
  std::vector<double> scale(n);
  for (int i = 0; i < n; ++i) {
    Interval all;
    for (const std::int64_t end : {group, other}) {
      for (const int index : members(end)) {
        const Interval own = range_of(known_[index].points, i, n);
        all.add(own.low);
        all.add(own.high);
        scale[i] = std::max({all.width(), known_[index].scale[i], scale[i]});
      }
    }
  }
  return scale;
}

/// On a fine grid, each attractor has hardly moved, and no walk is needed.
bool Continuation::match_directly(std::int64_t group, std::int64_t other,
                                  Progress& progress) const {
  if (members(group).size() != members(other).size()) {
    return false;
  }
  const std::vector<double> range = range_of_all(group, other);
  const Cylinder cylinder(setup_, group);
  std::map<int, Arrival> matches;
  for (const int index : members(group)) {
    const std::vector<double> scale = Yardstick::of(known_[index], range).units(cylinder);
    int near = 0;
    for (const int candidate : members(other)) {
      if (const Separation apart =
              separation_of(known_[index].points, known_[candidate].points, scale, cylinder);
          is_near(apart)) {
        matches[candidate] = {index, candidate, apart.both_ways()};
        ++near;
      }
    }
    if (near != 1) {
      return false;
    }
  }
  if (matches.size() != members(other).size()) {
    return false;
  }
  for (const auto& [candidate, match] : matches) {
    progress.arrivals.insert(progress.arrivals.end(),
                             {match, {match.to, match.from, match.distance}});
  }
  return true;
}

/// A walk through chaos can be caught by a window, and be led on to a small attractor beside it.
void Continuation::match_chaos(const Neighbours::Pair& between, const std::vector<double>& range,
                               Progress& progress) const {
  const Cylinder cylinder(setup_, between.group);
  const auto is_chaos = [&](int index) {
    return known_[index].regime == Regime::chaotic || known_[index].regime == Regime::hyperchaotic;
  };
  for (const int index : members(between.group)) {
    for (const int other : members(between.other)) {
      if (is_chaos(index) && is_chaos(other)) {
        const auto apart = [&](const std::vector<double>& units) {
          return separation_of(known_[index].points, known_[other].points, units, cylinder);
        };
        if (is_continuation(apart(Yardstick::of(known_[index], range).units(cylinder)),
                            known_[index], known_[other])) {
          const double distance = apart(range).both_ways();
          progress.arrivals.insert(progress.arrivals.end(),
                                   {{index, other, distance}, {other, index, distance}});
        }
      }
    }
  }
}

/// The nearest attractor at the far end shows how far this one may have to go.
void Continuation::aim(Walk& walk) const {
  const std::vector<double> range = range_of_all(walk.from, walk.to);
  const Cylinder cylinder(setup_, walk.from);
  const Attractor* nearest = nullptr;
  double least = INFINITY;
  for (const int index : members(walk.to)) {
    if (const double distance =
            separation_of(walk.last.points, known_[index].points, range, cylinder).both_ways();
        distance < least) {
      least = distance;
      nearest = &known_[index];
    }
  }
  if (nearest != nullptr) {
    walk.yardstick.widen(nearest->points);
  }
}

void Continuation::set_out(const Neighbours::Pair& between, Progress& progress) const {
  // Between few values, attractors may have taken each other's places.
  const bool may_swap =
      members(between.group).size() > 1 && setup_.grid.axes()[between.axis].values.size() <= 12;
  if (!may_swap && match_directly(between.group, between.other, progress)) {
    return;
  }
  const std::vector<double> range = range_of_all(between.group, between.other);
  match_chaos(between, range, progress);
  for (const auto& [from, to, direction] :
       {std::tuple(between.group, between.other, 1), {between.other, between.group, -1}}) {
    for (const int index : members(from)) {
      progress.walks.push_back({.origin = index,
                                .axis = between.axis,
                                .direction = direction,
                                .from = from,
                                .to = to,
                                .yardstick = Yardstick::of(known_[index], range),
                                .last = known_[index]});
      aim(progress.walks.back());
    }
  }
}

/// A state that lies exactly on a point or in a plane could not leave it once that repels. It moves
/// away from zero, so a population keeps its sign.
std::vector<double> Continuation::nudged(const Walk& walk) const {
  const int n = coordinates_of(setup_.model);
  const std::span end = std::span(walk.retries > 0 ? walk.restart : walk.last.points).last(n);
  std::vector<double> state(end.begin(), end.end());
  const std::vector<double> units = walk.yardstick.units({setup_, walk.from});
  for (int i = 0, count = setup_.model.size(); i < count; ++i) {
    const double size = (setup_.is_single() ? 1e-4 : 1e-6) * (i + 1) / count * units[i];
    state[i] += setup_.model.is_discrete(i) || setup_.model.variables[i].absorbs ? 0
                : state[i] < -size                                               ? -size
                                                                                 : size;
  }
  return state;
}

bool Continuation::advance(Walk& walk, Attractor settled, Progress& progress) const {
  const Cylinder cylinder(setup_, walk.from);
  const std::size_t n = coordinates_of(setup_.model);
  const std::span<const double> points = settled.points;
  walk.yardstick.widen(points);
  const std::vector<double> units = walk.yardstick.units(cylinder);
  // A trajectory that is on its way from one set to another would seem to hold both.
  if (const std::size_t third = points.size() / n / 3 * n;
      third > 0 && settled.regime > Regime::periodic && walk.retries < 2 &&
      !is_near(separation_of(points.first(third), points.last(third), units, cylinder))) {
    ++walk.retries;
    walk.restart.assign(points.end() - static_cast<std::ptrdiff_t>(n), points.end());
    return true;
  }
  walk.retries = 0;
  const double reached = walk.next_share();
  const Separation apart =
      points.empty() ? Separation{} : separation_of(walk.last.points, points, units, cylinder);
  if (points.empty() || !(walk.has_jumped || is_continuation(apart, walk.last, settled))) {
    if (const double half = (reached - walk.share) / 2; half >= shortest_step && !walk.has_jumped) {
      walk.step = half;
      return ++walk.steps < most_steps_of_walk;
    }
    if (points.empty()) {
      return false;
    }
    walk.has_jumped = true;
    walk.step = longest_step;
  }
  walk.share = reached;
  walk.last = std::move(settled);
  const bool is_easy =
      std::min(apart.from_first, apart.from_second) < longest_move / 2 + apart.gaps;
  walk.step = std::min(is_easy ? 2 * walk.step : walk.step, longest_step);
  return walk.share == 1 ? arrive(walk, progress) : ++walk.steps < most_steps_of_walk;
}

bool Continuation::arrive(Walk& walk, Progress& progress) const {
  const Cylinder cylinder(setup_, walk.to);
  std::optional<Arrival> nearest;
  for (const int index : members(walk.to)) {
    const Separation apart = separation_of(walk.last.points, known_[index].points,
                                           walk.yardstick.units(cylinder), cylinder);
    if (is_continuation(apart, walk.last, known_[index]) &&
        (!nearest || apart.both_ways() < nearest->distance)) {
      nearest = {walk.origin, index, apart.both_ways(), walk.has_jumped};
    }
  }
  if (nearest) {
    nearest->distance = separation_of(known_[walk.origin].points, known_[nearest->to].points,
                                      range_of_all(known_[walk.origin].group, walk.to), cylinder)
                            .both_ways();
    progress.arrivals.push_back(*nearest);
    return false;
  }
  const std::optional<std::int64_t> next = neighbours_.next(walk.to, walk.axis, walk.direction);
  if (!next || ++walk.gaps > most_gaps) {
    return false;
  }
  walk.from = std::exchange(walk.to, *next);
  walk.share = 0;
  walk.steps = 0;
  aim(walk);
  return true;
}

std::vector<Arrival> Continuation::run(Batch& batch, Span intervals) const {
  auto& progress = batch.scratch<Progress>();
  if (!std::exchange(progress.has_begun, true)) {
    for (const Neighbours::Pair& between :
         std::span(neighbours_.pairs()).subspan(intervals.first, intervals.count)) {
      batch.stop_if_asked();
      set_out(between, progress);
    }
  }
  while (!progress.walks.empty()) {
    std::vector<double> table;
    for (const Walk& walk : progress.walks) {
      starts_.add(table, walk.from, walk.to, walk.next_share(), nudged(walk));
    }
    std::vector<Attractor> settled =
        settle_(batch, std::ssize(progress.walks), table_of(std::move(table)));
    for (std::size_t k = 0; Walk & walk : std::exchange(progress.walks, {})) {
      if (advance(walk, std::move(settled[k++]), progress)) {
        progress.walks.push_back(std::move(walk));
      }
    }
  }
  return progress.arrivals;
}

} // namespace shoal
