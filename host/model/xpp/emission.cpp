// Gives the model the definitions that the translator has made.
#include "host/base/append.hpp"
#include "host/model/xpp/translator.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal::xpp {

std::set<const Symbol*> Translator::reached_from(const Uses& uses) const {
  std::set<const Symbol*> reached;
  std::vector<const Symbol*> waiting(uses.symbols.begin(), uses.symbols.end());
  while (!waiting.empty()) {
    const Symbol* symbol = waiting.back();
    waiting.pop_back();
    if (reached.insert(symbol).second && defined_.contains(symbol)) {
      std::ranges::copy(defined_.at(symbol).uses.symbols, std::back_inserter(waiting));
    }
  }
  return reached;
}

void Translator::emit_parameter(const Symbol& symbol) {
  const Place& place = symbol.formula.place;
  if (symbol.standing == Symbol::in_comment) {
    if (!mentioned_.contains(&symbol) && !changing_.contains(&symbol)) {
      return;
    }
    warn(source_, place,
         fmt::format("XPPAUT knows no comment after parameters, and so this line defines {}={}.",
                     symbol.name, symbol.formula.text));
  }
  if (indexing_.contains(&symbol)) {
    warn(source_, place,
         fmt::format("{} sets an index or the limit of a sum, so only the file can change it.",
                     symbol.name));
  }
  (indexing_.contains(&symbol) ? source_.pieces : source_.parameters)
      .push_back({symbol.name, symbol.formula});
}

void Translator::emit_definition(const Symbol& symbol, const Defined& defined) {
  const Located text{defined.phrase.text, symbol.formula.place};
  if (symbol.role == Symbol::function) {
    source_.functions.push_back({symbol.name, argument_names(symbol), text});
  } else {
    const bool is_settable = symbol.role == Symbol::derived && !indexing_.contains(&symbol);
    (is_settable ? source_.parameters : source_.pieces).push_back({symbol.name, text});
  }
  if (defined.present) {
    source_.pieces.push_back(*defined.present);
  }
}

/// A wiener that no equation reads makes no model noisy.
void Translator::emit_noises(const Uses& of_trajectory, const std::set<const Symbol*>& needed) {
  const auto is_white = [&](const Symbol* symbol) {
    return symbol->role == Symbol::wiener && !remedies_.holds_noise;
  };
  const bool has_wiener = std::ranges::any_of(needed, is_white);
  for (const Symbol& symbol : file_.symbols) {
    if (has_wiener && is_white(&symbol) &&
        (symbol.standing != Symbol::in_comment || needed.contains(&symbol))) {
      source_.wiener.push_back({symbol.name, symbol.formula});
    }
  }
  // XPPAUT holds a wiener fixed across a step's stages, which all but Euler's method read as
  // Stratonovich does. It draws ran and normal anew in each stage.
  const Calculus calculus =
      has_wiener && numerics_.method != "euler" ? Calculus::stratonovich : Calculus::ito;
  for (const Symbol* symbol : needed) {
    if (defined_.contains(symbol)) {
      append(source_.wiener, defined_.at(symbol).uses.noises);
    }
  }
  append(source_.wiener, of_trajectory.noises);
  if (of_trajectory.key) {
    const Place place{source_.file};
    source_.wiener.push_back({file_.fresh_name("ran_noise"), {"", place}});
    source_.state.push_back({key_, {"0", place}});
    source_.equations.push_back({key_, {source_.wiener.back().name, place}});
  }
  source_.calculus = source_.wiener.empty() || source_.is_map ? Calculus::none : calculus;
}

void Translator::warn_of_late_temporaries(const std::set<const Symbol*>& needed) {
  const auto reads_late = [&](const Symbol* symbol) {
    const Symbol* last =
        symbol->role == Symbol::temporary ? defined_.at(symbol).uses.last_temporary : nullptr;
    return last != nullptr && (std::less()(symbol, last) || last->role == Symbol::network);
  };
  const auto first = std::ranges::find_if(needed, reads_late);
  if (first == needed.end()) {
    return;
  }
  const auto others = std::ranges::count_if(needed, reads_late) - 1;
  warn(source_, (*first)->formula.place,
       fmt::format("'{}' is used before it is defined{}. shoal takes its present value, where "
                   "XPPAUT takes that of the step before, so the two differ by an error of the "
                   "order of the step.",
                   defined_.at(*first).uses.last_temporary->name,
                   others > 0 ? fmt::format(", as are names in {} more temporaries", others) : ""));
}

void Translator::finish(const Uses& of_trajectory, const Uses& of_outputs) {
  std::set<const Symbol*> needed = reached_from(of_trajectory);
  for (const Symbol& symbol : file_.symbols) {
    if (symbol.role == Symbol::parameter) {
      emit_parameter(symbol);
    }
  }
  for (const auto& [symbol, defined] : defined_) {
    if (defined.status == Defined::done && (!defined.uses.chance || needed.contains(symbol))) {
      emit_definition(*symbol, defined);
    }
  }
  append(source_.functions, supplied_);
  if (!source_.seeded.empty()) {
    source_.parameters.push_back({source_.seeded, {"1", {source_.file}}});
  }
  emit_noises(of_trajectory, needed);
  needed.merge(reached_from(of_outputs));
  warn_of_late_temporaries(needed);
}

} // namespace shoal::xpp
