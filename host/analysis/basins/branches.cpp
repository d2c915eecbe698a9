#include "host/analysis/basins/branches.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"

#include <algorithm>
#include <numeric>
#include <set>

namespace shoal {
namespace {

/// A set may move this far in one step, as a share of the range of the attractors at both ends.
constexpr double longest_move = 0.05;
/// As shares of the way between two values. A cycle that grows as the root of a parameter moves
/// less than a hundredth in the shortest step.
constexpr double shortest_step = 0x1p-14;
constexpr double longest_step = 0.236;
constexpr int most_steps_of_walk = 400;
/// A walk goes on past this many values at which no start has reached its attractor.
constexpr int most_gaps = 4;

bool is_near(const Separation& apart) {
  return apart.both_ways() <= longest_move + apart.gaps;
}

/// A window in chaos, or a cycle on a torus, lies within the set around it and is no stranger to
/// it. A fixed point that gives way to a large set has met a fold.
bool is_continuation(const Separation& apart, const Attractor& first, const Attractor& second) {
  const double limit = longest_move + apart.gaps;
  const bool has_point = std::min(apart.first_width, apart.second_width) < longest_move / 10;
  return is_near(apart) ||
         (!has_point && ((second.regime > Regime::periodic && apart.from_first <= limit) ||
                         (first.regime > Regime::periodic && apart.from_second <= limit)));
}

} // namespace

std::vector<int> branches_of(const std::vector<Attractor>& known, const std::vector<int>& order,
                             const Arrivals& arrivals) {
  std::set<std::pair<int, int>> arrived;
  for (const Arrival& arrival : arrivals.all) {
    arrived.insert({arrival.from, arrival.to});
  }
  std::vector<Arrival> links = arrivals.all;
  std::erase_if(links, [&](const Arrival& link) {
    return !arrived.contains({link.to, link.from});
  });
  // Around a cusp, two sheets are linked. The closest links are kept.
  std::ranges::sort(
      links, {}, [](const Arrival& link) { return std::tuple(link.distance, link.from, link.to); });

  std::vector<int> branch(known.size());
  std::iota(branch.begin(), branch.end(), 0);
  std::vector<std::set<std::int64_t>> groups;
  std::ranges::transform(known, std::back_inserter(groups),
                         [](const Attractor& a) { return std::set{a.group}; });
  for (const Arrival& link : links) {
    const int kept = branch[link.from];
    const int joined = branch[link.to];
    if (std::ranges::none_of(groups[joined],
                             [&](std::int64_t group) { return groups[kept].contains(group); })) {
      groups[kept].merge(groups[joined]);
      std::ranges::replace(branch, joined, kept);
    }
  }
  std::map<int, int> numbers;
  std::vector<int> ordered;
  std::ranges::transform(order, std::back_inserter(ordered), [&](int index) {
    return numbers.try_emplace(branch[index], numbers.size()).first->second;
  });
  return ordered;
}

OffGridStarts::OffGridStarts(const Setup& setup, int first_row)
    : setup_(setup), first_row_(first_row), names_(setup.grid.varied_names()) {
  std::erase_if(names_, [&](const std::string& name) {
    return index_of(setup.model.variables, name).has_value();
  });
  departure_ = [this](TapeWriter& tape, const std::string& name) {
    const auto found = std::ranges::find(names_, name);
    return found == names_.end() ? std::nullopt
                                 : std::optional(tape.row(first_row_ + (found - names_.begin())));
  };
}

void OffGridStarts::add(std::vector<double>& table, std::int64_t from, std::int64_t to,
                        double share, std::span<const double> state) const {
  table.push_back(static_cast<double>(from));
  for (const std::string& name : names_) {
    const Column ends = setup_.grid.column(name, std::array{from, to}).value();
    table.push_back(share == 1 ? ends[1] : ends[0] + share * (ends[1] - ends[0]));
  }
  append(table, state);
}

void OffGridStarts::begin_trajectory(TapeWriter& tape) const {
  const Model& model = setup_.model;
  const auto names = static_cast<int>(names_.size());
  const auto entry = [&](int k) {
    return tape.look_up(tape.place() * (1 + names + model.size()) + k);
  };
  tape.depart(departure());
  tape.begin_trajectory([&](Term /*number*/) {
    for (int k = 0; k < names; ++k) {
      tape.store(first_row_ + k, entry(1 + k));
    }
    return entry(0);
  });
  const TapeWriter::Terms terms =
      tape.terms_of(model.graph, [&](int i) { return entry(1 + names + i); });
  for (int i = 0; i < model.size(); ++i) {
    const NodeId clamped = model.variables[i].clamped;
    tape.store(kernel::state_row + i, clamped == no_node ? entry(1 + names + i) : terms(clamped));
  }
}

struct Continuation::Walk {
  int origin = 0;
  int axis = 0;
  int direction = 1;
  std::int64_t from = 0; ///< The groups between which it is,
  std::int64_t to = 0;
  std::vector<double> scale{};
  double share = 0; ///< and how far.
  double step = longest_step / 2;
  int steps = 0;
  int gaps = 0;
  int retries = 0;
  Attractor last{};              ///< That it has settled on.
  std::vector<double> restart{}; ///< For a retry, in place of the end of that.

  [[nodiscard]] double next_share() const { return share + 1.2 * step >= 1 ? 1 : share + step; }

  template <class P>
  void fields(P& p) {
    p(origin, axis, direction, from, to, scale, share, step, steps, gaps, retries, last, restart);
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
    : setup_(setup), known_(std::move(known)), starts_(starts), settle_(std::move(settle)) {
  for (int index = 0; index < std::ssize(known_); ++index) {
    if (known_[index].attracts) {
      groups_[known_[index].group].push_back(index);
    }
  }
  std::vector<std::int64_t> all_groups{0};
  for (int axis = 0; const GridAxis& varied : setup.grid.axes()) {
    std::vector<std::int64_t>& order =
        orders_.emplace_back(varied.is_start ? 1 : varied.values.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::int64_t index) { return varied.values[index]; });
    for (const std::int64_t group : std::exchange(all_groups, {})) {
      for (const std::int64_t index : order) {
        all_groups.push_back(group + index * setup.grid.run_of(axis));
      }
    }
    ++axis;
  }
  for (int axis = 0; axis < std::ssize(orders_); ++axis) {
    for (const std::int64_t group : all_groups) {
      if (neighbour(group, axis, 1)) {
        intervals_.push_back({group, axis});
      }
    }
  }
}

std::optional<std::int64_t> Continuation::neighbour(std::int64_t group, int axis,
                                                    int direction) const {
  const std::vector<std::int64_t>& order = orders_[axis];
  const std::int64_t run = setup_.grid.run_of(axis);
  const std::int64_t index = group / run % std::ssize(order);
  const std::int64_t place = std::ranges::find(order, index) - order.begin() + direction;
  return place < 0 || place >= std::ssize(order)
             ? std::nullopt
             : std::optional(group + (order[place] - index) * run);
}

const std::vector<int>& Continuation::members(std::int64_t group) const {
  static const std::vector<int> none;
  const auto found = groups_.find(group);
  return found == groups_.end() ? none : found->second;
}

std::vector<double> Continuation::scale_of(std::int64_t group, std::int64_t other) const {
  const int n = setup_.model.size();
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
  const std::vector<double> scale = scale_of(group, other);
  const Cylinder cylinder(setup_, group);
  std::map<int, Arrival> matches;
  for (const int index : members(group)) {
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

void Continuation::set_out(const Between& between, Progress& progress) const {
  const std::int64_t other = neighbour(between.group, between.axis, 1).value();
  if (match_directly(between.group, other, progress)) {
    return;
  }
  const std::vector<double> scale = scale_of(between.group, other);
  for (const auto& [from, to, direction] :
       {std::tuple(between.group, other, 1), {other, between.group, -1}}) {
    for (const int index : members(from)) {
      progress.walks.push_back({.origin = index,
                                .axis = between.axis,
                                .direction = direction,
                                .from = from,
                                .to = to,
                                .scale = scale,
                                .last = known_[index]});
    }
  }
}

/// A state that lies exactly on a point or in a plane could not leave it once that repels. It moves
/// away from zero, so a population keeps its sign.
std::vector<double> Continuation::nudged(const Walk& walk) const {
  const int n = setup_.model.size();
  const std::span end = std::span(walk.retries > 0 ? walk.restart : walk.last.points).last(n);
  std::vector<double> state(end.begin(), end.end());
  for (int i = 0; i < n; ++i) {
    const Variable& variable = setup_.model.variables[i];
    const double size =
        (variable.is_population && state[i] < -1e-4 * walk.scale[i] ? -1e-4 : 1e-4) * (i + 1) / n;
    state[i] += setup_.model.is_discrete(i) || variable.absorbs ? 0 : size * walk.scale[i];
  }
  return state;
}

bool Continuation::advance(Walk& walk, Attractor settled, Progress& progress) const {
  const Cylinder cylinder(setup_, walk.from);
  const std::size_t n = walk.scale.size();
  const std::span<const double> points = settled.points;
  // A trajectory that is on its way from one set to another would seem to hold both.
  if (const std::size_t third = points.size() / n / 3 * n;
      third > 0 && settled.regime > Regime::periodic && walk.retries < 2 &&
      !is_near(separation_of(points.first(third), points.last(third), walk.scale, cylinder))) {
    ++walk.retries;
    walk.restart.assign(points.end() - static_cast<std::ptrdiff_t>(n), points.end());
    return true;
  }
  walk.retries = 0;
  const Separation apart =
      points.empty() ? Separation{} : separation_of(walk.last.points, points, walk.scale, cylinder);
  if (points.empty() || !is_continuation(apart, walk.last, settled)) {
    walk.step = (walk.next_share() - walk.share) / 2;
    return walk.step >= shortest_step && ++walk.steps < most_steps_of_walk;
  }
  walk.share = walk.next_share();
  walk.last = std::move(settled);
  const bool is_easy =
      std::min(apart.from_first, apart.from_second) < longest_move / 2 + apart.gaps;
  walk.step = std::min(is_easy ? 2 * walk.step : walk.step, longest_step);
  return walk.share == 1 ? arrive(walk, progress) : ++walk.steps < most_steps_of_walk;
}

bool Continuation::arrive(Walk& walk, Progress& progress) const {
  std::optional<Arrival> nearest;
  for (const int index : members(walk.to)) {
    const Separation apart =
        separation_of(walk.last.points, known_[index].points, walk.scale, {setup_, walk.to});
    if (is_continuation(apart, walk.last, known_[index]) &&
        (!nearest || apart.both_ways() < nearest->distance)) {
      nearest = {walk.origin, index, apart.both_ways()};
    }
  }
  if (nearest) {
    progress.arrivals.push_back(*nearest);
    return false;
  }
  const std::optional<std::int64_t> next = neighbour(walk.to, walk.axis, walk.direction);
  if (!next || ++walk.gaps > most_gaps) {
    return false;
  }
  walk.from = std::exchange(walk.to, *next);
  walk.share = 0;
  walk.steps = 0;
  std::ranges::transform(walk.scale, scale_of(walk.from, walk.to), walk.scale.begin(),
                         std::ranges::max);
  return true;
}

std::vector<Arrival> Continuation::run(Batch& batch, Span intervals) const {
  auto& progress = batch.scratch<Progress>();
  if (!std::exchange(progress.has_begun, true)) {
    for (const Between& between : std::span(intervals_).subspan(intervals.first, intervals.count)) {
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
