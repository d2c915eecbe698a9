#include "host/analysis/exact/profile.hpp"

#include "host/analysis/commands.hpp"
#include "host/analysis/exact/errors.hpp"
#include "host/analysis/exact/exact.hpp"
#include "host/analysis/exact/problem.hpp"
#include "host/exact/chain/first_passage.hpp"
#include "host/study/record.hpp"

#include <algorithm>
#include <numbers>

namespace shoal {
namespace {

/// Whether any of these terms changes with a parameter, directly or through others.
bool depends_on_parameter(const Setup& setup, std::vector<NodeId> terms, const std::string& name) {
  const Model& model = setup.model;
  std::vector<bool> is_seen(model.parameters.size());
  std::erase(terms, no_node);
  while (!terms.empty()) {
    for (const NodeId id : model.graph.reachable(std::exchange(terms, {}))) {
      const Node node = model.graph[id];
      if (node.op != Op::parameter || is_seen[node.index]) {
        continue;
      }
      is_seen[node.index] = true;
      const Parameter& parameter = model.parameters[node.index];
      if (parameter.name == name) {
        return true;
      }
      if (!setup.grid.find(parameter.name)) {
        terms.push_back(parameter.value);
      }
    }
  }
  return false;
}

/// From a single threshold on this side, the starts go twice as far as the cell's own. Above a
/// positive threshold they go to ten times that instead, or just beyond the cell's own.
double farthest_start(exact::Diffusion diffusion, double threshold, int side) {
  const int away = side == 0 ? 1 : -1;
  const double own = away * (diffusion.start - threshold);
  const double length = side == 0 && threshold > 0 ? std::max(9 * threshold, 1.1 * own)
                        : own > 0                  ? 2 * own
                                                   : diffusion.unit();
  diffusion.start = own > 0 ? diffusion.start : threshold + away * 1e-3 * length;
  diffusion.has_thresholds = false;
  try {
    const double room = std::abs(exact::Side(diffusion, 1 - side).boundary - threshold);
    return threshold + away * std::min(length, 0.98 * room);
  } catch (const exact::Unsolvable&) {
    return diffusion.start;
  }
}

/// They crowd towards a threshold, where the time changes fastest.
std::vector<double> profile_starts(const exact::Diffusion& diffusion) {
  const std::array<double, 2> ends = thresholds_of(diffusion);
  const int side = std::isnan(ends[0]) ? 1 : 0;
  if (std::isnan(ends[side])) {
    return {};
  }
  const bool has_two = !std::isnan(ends[1 - side]);
  const double far = has_two ? ends[1] : farthest_start(diffusion, ends[side], side);
  constexpr int gaps = 40;
  std::vector<double> starts;
  for (int k = 0; k <= gaps; ++k) {
    const double u = static_cast<double>(k) / gaps;
    starts.push_back(std::lerp(ends[side], far, u * u * (has_two ? 3 - 2 * u : u)));
  }
  return starts;
}

/// The moments, and then the lower and the upper bounds for each error.
std::vector<exact::Moments> moments_and_bounds(const exact::Diffusion& diffusion,
                                               const std::vector<exact::Tilt>& errors) {
  const double log_time = condition_met(diffusion) ? -INFINITY : NAN;
  std::vector<exact::Moments> all(1 + 2 * errors.size(), {log_time, log_time});
  try {
    if (std::isnan(log_time)) {
      const exact::Problem problem(diffusion);
      all[0] = exact::moments_of(problem);
      for (std::size_t k = 0; k < errors.size(); ++k) {
        std::ranges::copy(exact::bounds_of(problem, errors[k]), &all[1 + 2 * k]);
      }
    }
  } catch (const exact::Unsolvable&) { // The curves have a gap there.
  }
  return all;
}

void add_logs(MomentCurves& curves, const exact::Moments& logs) {
  curves[0].push_back(logs.mean * std::numbers::log10e);
  curves[1].push_back(logs.deviation * std::numbers::log10e);
}

/// One solution gives the moments from every state that the start can reach. Up to 40 of those are
/// kept, from the threshold to twice the start's distance.
Profile chain_profile(const exact::Chain& chain) {
  const std::array ends{chain.threshold(0), chain.threshold(1)};
  if (chain.condition_at(chain.start) >= 0) {
    return {};
  }
  const exact::ChainPassage passage(chain, 0);
  const std::vector<double>& states = passage.truncated().network().states;
  const int side = std::isnan(ends[0]) ? 1 : 0;
  const bool has_two = !std::isnan(ends[1 - side]);
  const double length = std::max(2 * std::abs(chain.start - ends[side]), 20.0);
  std::vector<std::pair<double, exact::Moments>> all;
  for (std::size_t k = 0; const exact::Moments& moments : passage.all_moments()) {
    const double state = states[k++];
    if (passage.truncated().is_inner(state) &&
        (has_two || std::abs(state - ends[side]) <= length)) {
      all.emplace_back(state, moments);
    }
  }
  for (const double end : ends) {
    if (!std::isnan(end)) {
      all.push_back({end, {-INFINITY, -INFINITY}});
    }
  }
  std::ranges::stable_sort(all, {},
                           [&](const auto& entry) { return (1 - 2 * side) * entry.first; });
  Profile profile;
  constexpr std::size_t gaps = 40;
  for (std::size_t k = 0; k <= gaps && k < all.size(); ++k) {
    const double u = static_cast<double>(k) / gaps;
    const auto skipped = static_cast<double>(all.size() - std::min(all.size(), gaps + 1));
    const auto& [state, moments] =
        all[k + std::lround(skipped * u * u * (has_two ? 3 - 2 * u : u))];
    profile.places.push_back(state);
    add_logs(profile.moments, moments);
  }
  return profile;
}

} // namespace

struct ExactStudy::Parts {
  explicit Parts(const ResultFile& result)
      : setup(Record::of(result).setup(all_commands())),
        equation(setup.model, is_discrete(result)) {
    if (is_discrete(result)) {
      reactions.emplace(setup.model);
    }
  }

  [[nodiscard]] exact::Diffusion diffusion(std::int64_t cell) const {
    exact::Diffusion found = diffusion_of(equation, setup.grid, cell);
    // A picture solves it for many starts.
    found.most_trials = reactions ? trials_beside_chain / 5 : found.most_trials;
    return found;
  }
  /// A start on the threshold has no curve, so this one starts next to it.
  [[nodiscard]] exact::Chain chain(std::int64_t cell) const {
    exact::Chain found = chain_of(*reactions, setup.grid, cell);
    for (const double start : {found.start, found.start + 1, found.start - 1}) {
      found.start = start;
      if (found.condition_at(start) < 0) {
        break;
      }
    }
    return found;
  }

  Setup setup;
  exact::Equation equation;
  std::optional<exact::Reactions> reactions;
};

ExactStudy::ExactStudy(const ResultFile& result) : parts_(std::make_shared<Parts>(result)) {}

const std::string& ExactStudy::variable() const {
  return parts_->setup.model.variables[0].name;
}

std::vector<std::string> ExactStudy::error_captions() const {
  return errors_in(parts_->setup).captions();
}

bool ExactStudy::moves_only_start(int axis) const {
  const Setup& setup = parts_->setup;
  const Model& model = setup.model;
  const Variable& x = model.variables[0];
  const GridAxis& own = setup.grid.axes().at(axis);
  if (own.kind != GridAxis::varied || setup.grid.find(x.name)) {
    return own.kind == GridAxis::varied && own.is_start;
  }
  std::vector<NodeId> rest = model.extras;
  rest.insert(rest.end(), {x.drift, x.lower, x.upper});
  for (const Process& process : model.processes) {
    for (const auto& [variable, coefficient] : process.coefficients) {
      rest.push_back(coefficient);
    }
  }
  for (const Condition& condition : model.conditions) {
    rest.push_back(condition.event);
  }
  return depends_on_parameter(setup, {x.start}, own.name) &&
         !depends_on_parameter(setup, rest, own.name);
}

double ExactStudy::start(std::int64_t cell) const {
  return CellValues(parts_->setup.model, parts_->setup.grid, {cell}).start(0)[0];
}

std::array<double, 2> ExactStudy::thresholds(std::int64_t cell) const {
  if (parts_->reactions) {
    const exact::Chain chain = parts_->chain(cell);
    if (chain.condition_at(chain.start) < 0) {
      return {chain.threshold(0), chain.threshold(1)};
    }
  }
  return thresholds_of(parts_->diffusion(cell));
}

Profile ExactStudy::profile(std::int64_t cell) const {
  exact::Diffusion diffusion = parts_->diffusion(cell);
  if (parts_->reactions) {
    try {
      Profile profile = chain_profile(parts_->chain(cell));
      const bool has_diffusion = !std::isnan(moments_and_bounds(diffusion, {})[0].mean);
      for (const double place : profile.places) {
        diffusion.start = place;
        add_logs(profile.diffusion,
                 has_diffusion ? moments_and_bounds(diffusion, {})[0] : exact::Moments{NAN, NAN});
      }
      return profile;
    } catch (const exact::Unsolvable&) {
      return {};
    }
  }
  const std::vector<exact::Tilt> errors = errors_in(parts_->setup).in_cell(parts_->setup, cell);
  Profile profile{profile_starts(diffusion)};
  profile.bounds.resize(errors.size());
  for (const double place : profile.places) {
    diffusion.start = place;
    for (int k = 0; const exact::Moments& logs : moments_and_bounds(diffusion, errors)) {
      MomentCurves& curves = k == 0 ? profile.moments : profile.bounds[(k - 1) / 2][(k - 1) % 2];
      add_logs(curves, logs);
      ++k;
    }
  }
  return profile;
}

std::array<std::vector<double>, 2>
ExactStudy::diffusion_curves(std::int64_t cell, const std::vector<double>& times) const {
  try {
    const exact::Problem problem(parts_->diffusion(cell));
    if (problem.mesh.panels() > 1000) {
      return {};
    }
    exact::Curves curves = exact::curves_of(problem, times);
    return {std::move(curves.survival), std::move(curves.density)};
  } catch (const exact::Unsolvable&) {
    return {};
  }
}

} // namespace shoal
