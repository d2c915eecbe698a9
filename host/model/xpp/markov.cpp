// "markov z n" is followed by n rows of n rates in braces: from the row's state to the column's.
#include "host/model/xpp/flags.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal::xpp {
namespace {

constexpr int most_markov_states = 50;

struct Transition {
  int from;
  int to;
  Located rate;
};

/// The diagonal has no effect.
std::vector<Transition> transitions_of(const Symbol& chain) {
  const auto& [text, place] = chain.formula;
  const double states = leading_number(text.substr(0, text.find('{')));
  const int n = states >= 2 && states <= most_markov_states ? static_cast<int>(states) : 0;
  if (n == 0 || std::ranges::count(text, '}') != std::ptrdiff_t{n} * n) {
    throw InputError(place, fmt::format("a Markov variable has from 2 to {} states, and a line for "
                                        "each, with as many rates in braces, as in {{0}} {{k}}.",
                                        most_markov_states));
  }
  std::vector<Transition> transitions;
  std::size_t close = 0;
  for (int k = 0; k < n * n; ++k) {
    close = text.find('}', close + 1);
    const std::size_t first = text.rfind('{', close) + 1;
    const std::string rate = without_spaces(text.substr(first, close - first));
    if (k / n != k % n && rate != "0") {
      transitions.push_back({k / n, k % n, {rate, place}});
    }
  }
  return transitions;
}

void add_reactions(const Symbol& chain, Translator& translator, ModelSource& source) {
  for (const auto& [from, to, rate] : transitions_of(chain)) {
    const std::string own = translator.along_path(rate).text;
    source.reactions.push_back(
        {{fmt::format("if({} == {}, {}, 0)", chain.name, from, own), rate.place},
         {{chain.name, {std::to_string(to - from), rate.place}}}});
  }
}

/// As in XPPAUT, each transition has the chance of its rate times the step.
Definition next_state(const Symbol& chain, Translator& translator, double dt) {
  const Place& place = chain.formula.place;
  const std::string draw = translator.draw_in_reset(place).text;
  std::map<int, Phrase> totals;
  std::string text;
  const std::vector<Transition> transitions = transitions_of(chain);
  for (const auto& [from, to, rate] : transitions) {
    Translator::Values values;
    const Phrase own = translator.in_reset(rate, values);
    totals[from] = totals.contains(from) ? joined(totals[from], "+", own) : own;
    text += fmt::format("if({} == {} and {} <= {}, {}, ", chain.name, from, draw,
                        joined(totals[from], "*", Phrase::of(dt)).text, to);
  }
  return {chain.name, {text + chain.name + std::string(transitions.size(), ')'), place}};
}

} // namespace

void add_markov_variables(const Declarations& file, Translator& translator,
                          const Numerics& numerics, bool has_noise, ModelSource& source) {
  EventSource step;
  for (const Symbol& chain : file.symbols) {
    if (chain.role != Symbol::markov) {
      continue;
    }
    const Place& place = chain.formula.place;
    if (source.is_map || (has_noise && !numerics.has_fixed_step())) {
      throw InputError(place, "shoal cannot run a Markov variable in a map, nor beside other noise "
                              "unless the step is fixed.");
    }
    if (!numerics.draws_noise) {
      warn(source, place, "with this method XPPAUT never changes a Markov variable. shoal does.");
    }
    const std::size_t reactions = source.reactions.size();
    if (has_noise) {
      step.period = {Phrase::of(numerics.dt).text, place};
      step.resets.push_back(next_state(chain, translator, numerics.dt));
    } else {
      add_reactions(chain, translator, source);
    }
    if (source.reactions.size() == reactions) {
      source.equations.push_back({chain.name, {"0", place}});
    }
  }
  if (step.period) {
    source.events.push_back(std::move(step));
  }
}

} // namespace shoal::xpp
