#include "host/exact/chain/chain.hpp"

#include "host/exact/landmarks.hpp"
#include "host/model/expr.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal::exact {
namespace {

void check_kind(const Model& model) {
  const ModelSource& source = model.source;
  const auto refuse = [](const Place& place, const std::string& cause) {
    throw InputError(place, "--discrete " + cause);
  };
  if (model.reactions.empty()) {
    refuse({source.file}, "counts the individuals that [[reactions]] add and remove, and this "
                          "model has none. Write its births and deaths as reactions, or leave the "
                          "flag out.");
  }
  if (model.size() != 1) {
    refuse({source.file}, fmt::format("solves one species, and this model has {} variables. "
                                      "Simulate it with passage --method gillespie.",
                                      model.size()));
  }
  if (!source.noise.empty() || !source.wiener.empty()) {
    refuse(source.noise.empty() ? source.wiener[0].expression.place
                                : source.noise[0].coefficient.place,
           "takes its chance from the reactions alone, and [noise] would move the count off the "
           "whole numbers. Remove the noise, or leave the flag out.");
  }
  if (!source.equations.empty()) {
    refuse(source.equations[0].expression.place,
           "needs a count that only reactions change, and this one has a term in [equations]. "
           "Write that term as a reaction, or leave the flag out.");
  }
  if (!source.angles.empty()) {
    refuse(source.angles[0].expression.place, "counts individuals, which are no angle.");
  }
  const auto check_time = [&](NodeId id, const Place& place, const char* what) {
    if ((model.graph[id].needs & needs_time) != 0) {
      refuse(place, fmt::format("needs {} that do not depend on t. Simulate this model with "
                                "passage --method gillespie.",
                                what));
    }
  };
  for (const Channel& reaction : model.reactions) {
    check_time(reaction.rate, reaction.place, "rates");
    for (const auto& [variable, change] : reaction.changes) {
      check_time(change, reaction.place, "changes");
    }
  }
  for (std::size_t c = 0; c < model.conditions.size(); ++c) {
    check_time(model.conditions[c].event, source.conditions[c].place, "thresholds");
  }
}

} // namespace

Reactions::Reactions(const Model& model) : model(model), graph(model.graph) {
  check_kind(model);
  std::map<NodeId, Expr> sizes;
  std::vector<NodeId> roots;
  for (const Channel& reaction : model.reactions) {
    gross.push_back(gross_of({&graph, reaction.rate}, sizes).id);
    roots.push_back(reaction.rate);
    for (const auto& [variable, change] : reaction.changes) {
      roots.push_back(change);
    }
  }
  marks = marks_of(graph, roots);
}

Moves Chain::at(const std::vector<double>& states) const {
  const Model& model = reactions.model;
  Evaluator& evaluate = terms->at(states);
  Moves moves{model.reactions.size(), std::vector<Jump>(states.size() * model.reactions.size()),
              std::vector(states.size(), -1)};
  for (std::size_t r = 0; r < moves.width; ++r) {
    const Channel& reaction = model.reactions[r];
    const Column& rate = evaluate(reaction.rate);
    const Column& gross = evaluate(reactions.gross[r]);
    const Column change =
        reaction.changes.empty() ? Column{{0}} : evaluate(reaction.changes.begin()->second);
    for (std::size_t k = 0; k < states.size(); ++k) {
      const double n = states[k];
      const double target = std::clamp(n + snapped(change[k]), bounds[0], bounds[1]);
      // r n - r n^2/K misses zero at n = K by a rounding error, of either sign.
      const bool is_off = std::abs(rate[k]) < 4e-16 * gross[k] || (target == n && rate[k] > 0) ||
                          (absorbs && (n == bounds[0] || n == bounds[1]));
      moves.jumps[k * moves.width + r] = {is_off ? 0 : rate[k], target};
    }
  }
  for (int c = conditions() - 1; c >= 0; --c) {
    const Column& event = evaluate(model.conditions[c].event);
    for (std::size_t k = 0; k < states.size(); ++k) {
      if (event[k] < 0 || (event[k] == 0 && !model.conditions[c].is_strict)) {
        moves.conditions[k] = c;
      }
    }
  }
  return moves;
}

std::vector<double> Chain::event(int condition, const std::vector<double>& states) const {
  std::vector<double> values =
      terms->at(states)(reactions.model.conditions[condition].event).values;
  values.resize(states.size(), values[0]);
  return values;
}

void Chain::check_start() const {
  if (start != std::floor(start) || std::abs(start) > largest_count / 4) {
    const Variable& species = reactions.model.variables[0];
    throw Unsolvable(
        fmt::format("--discrete counts whole individuals, up to 1e14, and the start is {} = {}. "
                    "Move it with --set, or put round() around it.",
                    species.name, start),
        species.place);
  }
}

void Chain::check(double state, std::size_t reaction, Jump jump) const {
  const Model& model = reactions.model;
  const auto refuse = [&](const std::string& what, double value, const char* advice) {
    throw Unsolvable(fmt::format("{} is {:g} at {} = {}, which the chain can reach. {}", what,
                                 value, model.variables[0].name, state, advice),
                     model.reactions[reaction].place);
  };
  if (!(jump.rate >= 0 && jump.rate < INFINITY)) {
    refuse(fmt::format("the rate '{}'", model.source.reactions[reaction].rate.text), jump.rate,
           jump.rate < 0 ? "A rate cannot be negative: write it as max(..., 0), or give the count "
                           "[bounds]."
                         : "Give it a finite value there with if(), or give the count [bounds].");
  }
  if (jump.target != std::floor(jump.target)) {
    if (jump.target == bounds[0] || jump.target == bounds[1]) {
      refuse("the bound that this reaction ends on", jump.target,
             "--discrete needs a bound that is a whole number.");
    }
    refuse("this reaction's change", jump.target - state,
           "--discrete needs a whole number: put round() or floor() around it.");
  }
}

double Chain::threshold(int side) const {
  const double last = side == 0 ? std::max(std::floor(bounds[0]), -largest_count)
                                : std::min(std::ceil(bounds[1]), largest_count);
  const std::vector<double> states = strides(start, last);
  const std::vector<int> met = at(states).conditions;
  const auto k = std::ranges::find_if(met, [](int c) { return c >= 0; }) - met.begin();
  return k == std::ssize(met) ? NAN
         : k == 0             ? start
                              : first_whole(states[k - 1], states[k],
                                            [&](double n) { return condition_at(n) >= 0; });
}

double snapped(double x) {
  const double whole = std::rint(x);
  return std::abs(x - whole) <= 1e-13 * std::abs(x) ? whole : x;
}

std::vector<double> strides(double first, double last) {
  std::vector<double> states;
  for (double distance = 0; distance < std::abs(last - first);
       distance = std::floor(1.09 * distance) + 1) {
    states.push_back(first + std::copysign(distance, last - first));
  }
  states.push_back(last);
  return states;
}

double first_whole(double outside, double inside, const std::function<bool(double)>& holds) {
  while (std::abs(inside - outside) > 1) {
    const double middle = std::floor((inside + outside) / 2);
    (holds(middle) ? inside : outside) = middle;
  }
  return inside;
}

} // namespace shoal::exact
