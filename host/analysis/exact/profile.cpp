#include "host/analysis/exact/profile.hpp"

#include "host/analysis/commands.hpp"
#include "host/analysis/exact/errors.hpp"
#include "host/analysis/exact/exact.hpp"
#include "host/analysis/exact/problem.hpp"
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

} // namespace

struct ExactStudy::Parts {
  explicit Parts(const ResultFile& result) : setup(Record::of(result).setup(all_commands())) {}

  [[nodiscard]] exact::Diffusion diffusion(std::int64_t cell) const {
    return diffusion_of(equation, setup.grid, cell);
  }

  Setup setup;
  exact::Equation equation{setup.model};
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
  return thresholds_of(parts_->diffusion(cell));
}

Profile ExactStudy::profile(std::int64_t cell) const {
  exact::Diffusion diffusion = parts_->diffusion(cell);
  const std::vector<exact::Tilt> errors = errors_in(parts_->setup).in_cell(parts_->setup, cell);
  Profile profile{profile_starts(diffusion)};
  profile.bounds.resize(errors.size());
  for (const double place : profile.places) {
    diffusion.start = place;
    for (int k = 0; const exact::Moments& logs : moments_and_bounds(diffusion, errors)) {
      MomentCurves& curves = k == 0 ? profile.moments : profile.bounds[(k - 1) / 2][(k - 1) % 2];
      curves[0].push_back(logs.mean * std::numbers::log10e);
      curves[1].push_back(logs.deviation * std::numbers::log10e);
      ++k;
    }
  }
  return profile;
}

} // namespace shoal
