#include "host/study/jumps.hpp"

#include "host/base/text.hpp"
#include "host/model/delays.hpp"
#include "host/run/reactions.hpp"
#include "host/run/terms.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// Throws unless all the model's noise comes from reactions.
void check_noise_is_reactions(const Setup& setup) {
  const ModelSource& source = setup.model.source;
  if (source.reactions.empty()) {
    throw InputError(
        setup.settings.method.place(),
        "'gillespie' fires [[reactions]] one at a time, and this model has none. Write "
        "its births and deaths as reactions, or leave the method out.");
  }
  if (!source.noise.empty() || !source.wiener.empty()) {
    throw InputError(
        source.noise.empty() ? source.wiener[0].expression.place
                             : source.noise[0].coefficient.place,
        fmt::format("--method gillespie takes all its noise from [[reactions]], and cannot add {}. "
                    "Remove that, or leave the method out to have both as a diffusion.",
                    source.noise.empty() ? "white noise (wiener)" : "[noise]"));
  }
}

bool is_fraction(double value) {
  return std::isfinite(value) &&
         std::abs(value - std::round(value)) > nearly_whole * std::max(std::abs(value), 1.0);
}

/// Tries what is added to counts, or put in their place, in some cells of the grid.
class CountCheck {
public:
  explicit CountCheck(const Setup& setup)
      : setup_(setup), model_(setup.model), cells_(setup.spread_cells(4096)),
        values_(model_, setup.grid, cells_), traits_(jump_traits_of(model_)) {}

  struct Fault {
    Place place;
    std::string text;
  };

  /// The first start, bound, change or reset that is no whole number.
  std::optional<Fault> find_fraction() {
    for (int i = 0; i < model_.size(); ++i) {
      const Variable& variable = model_.variables[i];
      const Place& place =
          setup_.grid.find(variable.name) ? setup_.place_of(variable.name) : variable.place;
      note(i, values_.start(i), place, "starts at", "Round the start");
      for (const NodeId bound : {variable.lower, variable.upper}) {
        if (bound != no_node) {
          note(i, values_(bound), bound_place(variable.name), "has a bound at", "Round the bound");
        }
      }
    }
    for (std::size_t e = 0; e < model_.events.size(); ++e) {
      for (const auto& [name, text] : model_.source.events[e].resets) {
        const int i = index_of(model_.variables, name).value();
        try_near_start(i, model_.events[e].resets.at(i), text.place, "would be set to");
      }
    }
    return find_fractional_change();
  }

  std::optional<Fault> find_fractional_change() {
    for (std::size_t j = 0; j < model_.reactions.size(); ++j) {
      for (const auto& [name, text] : model_.source.reactions[j].changes) {
        const int i = index_of(model_.variables, name).value();
        try_near_start(i, model_.reactions[j].changes.at(i), text.place, "would change by");
      }
    }
    return fault_;
  }

private:
  [[nodiscard]] const Place& bound_place(const std::string& name) const {
    return std::ranges::find(model_.source.bounds, name, &Bound::variable)->place;
  }

  void note(int i, const Column& column, const Place& place, const char* verb, const char* cure) {
    const auto found = std::ranges::find_if(column.values, is_fraction);
    if (fault_ || (traits_[i] & kernel::is_count) == 0 || found == column.values.end()) {
      return;
    }
    fault_ = {
        place,
        fmt::format("'{0}' counts individuals, but {1} {2}{3}, which is no whole number. {4}. "
                    "If it is an amount, add {0} = \"0\" under [equations].",
                    model_.variables[i].name, verb, *found,
                    column.values.size() == 1
                        ? ""
                        : where_in_grid(model_, setup_.grid, cells_[found - column.values.begin()]),
                    cure)};
  }

  /// At the start, and with one more of each count that changes by one. The kernel checks the rest.
  void try_near_start(int i, NodeId term, const Place& place, const char* verb) {
    for (const int rise : {0, 1}) {
      Evaluator evaluate = term_evaluator(model_, values_,
                                          [&](int k) {
                                            Column column = values_.start(k);
                                            for (double& value : column.values) {
                                              value += has_unit_change(k) ? rise : 0;
                                            }
                                            return column;
                                          },
                                          {{0}});
      note(i, evaluate(term), place, verb, "Put round() or floor() around it");
    }
  }

  [[nodiscard]] bool has_unit_change(int i) const {
    return std::ranges::any_of(model_.reactions, [&](const Channel& reaction) {
      const auto change = reaction.changes.find(i);
      if (change == reaction.changes.end()) {
        return false;
      }
      Graph folded;
      const Expr value = Simplifier(model_.graph, folded)(change->second);
      return value.is(1) || value.is(-1);
    });
  }

  const Setup& setup_;
  const Model& model_;
  std::vector<std::int64_t> cells_;
  CellValues values_;
  std::vector<int> traits_;
  std::optional<Fault> fault_;
};

/// A rate that is negative or undefined at the start of some cells marks those. In all, it is a
/// mistake.
void check_first_rates(const Setup& setup) {
  std::optional<BadRate> found;
  for (const std::int64_t cell : setup.spread_cells(64)) {
    CellValues values(setup.model, setup.grid, {cell});
    std::vector<double> start(setup.model.size());
    for (int i = 0; i < setup.model.size(); ++i) {
      start[i] = values.start(i)[0];
    }
    found = find_bad_rate(setup.model, setup.grid, cell, 0, start);
    if (!found) {
      return;
    }
  }
  throw InputError(found.value().place, found.value().text);
}

void read_jump_limits(Setup& setup) {
  const SharedSettings& settings = setup.settings;
  const Jumps& jumps = setup.model.jumps.value();
  setup.stepping.most_steps = static_cast<double>(
      settings.max_steps.within(10'000'000'000, 100, static_cast<std::int64_t>(max_steps)));
  if (!jumps.moves) {
    setup.stepping.dt = INFINITY;
    setup.used->erase("dt");
    setup.used->erase("tolerance");
    for (const Number* flag : {&settings.dt, &settings.tolerance}) {
      if (flag->is_from_user()) {
        setup.warnings.push_back(fmt::format(
            "--{} has no effect, since these paths are exact and take no steps in time.",
            flag->name()));
      }
    }
  }
}

} // namespace

bool asks_for_jumps(const Setup& setup) {
  const Word& flag = setup.settings.method;
  return flag.is_given() && trim(flag.text().text) == "gillespie" && setup.traits.jumps &&
         !setup.settings.no_noise.is_on();
}

void prepare_jumps(Setup& setup) {
  Model& model = setup.model;
  const ModelSource& source = model.source;
  if (!setup.method.jumps && !source.reactions.empty() && is_ode_file(source.file)) {
    throw InputError(source.reactions[0].rate.place,
                     "a Markov variable needs --method gillespie and its noise, in simulate, "
                     "ensemble, passage or measure.");
  }
  if (!setup.method.jumps) {
    if (setup.settings.max_count.is_from_user()) {
      throw InputError(setup.settings.max_count.place(),
                       "this limit is for --method gillespie. Add that, or leave this out.");
    }
    if (setup.traits.jumps && setup.is_noisy() && !source.reactions.empty() &&
        source.noise.empty() && source.wiener.empty() &&
        !CountCheck(setup).find_fractional_change()) {
      model.jump_traits = jump_traits_of(model);
    }
    return;
  }
  check_noise_is_reactions(setup);
  refuse_delays(model, "'gillespie' takes no delays. Leave the method out to have the reactions as "
                       "a diffusion, or replace the delay by a chain of stages.");
  if (const auto fault = CountCheck(setup).find_fraction()) {
    throw InputError(fault->place, fault->text);
  }
  make_jumps(model, setup.stepping.tolerance, setup.is_single());
  check_first_rates(setup);
  const std::string_view stepper = model.jumps.value().is_chain ? "DirectMethod" : "Thinning";
  setup.method = *std::ranges::find(methods, stepper, &Method::stepper);
  read_jump_limits(setup);
}

} // namespace shoal
