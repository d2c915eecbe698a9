// What the translator makes of a name that the file defines.
#include "host/base/text.hpp"
#include "host/model/lexer.hpp"
#include "host/model/xpp/translator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal::xpp {

void Uses::inherit(const Uses& other) {
  variables |= other.variables;
  state |= other.state;
  changing_parameter |= other.changing_parameter;
  chance |= other.chance;
  key |= other.key;
  past |= other.past;
}

void Translator::resume_uses(Uses earlier, const Uses& more) {
  earlier.inherit(more);
  earlier.symbols.insert(more.symbols.begin(), more.symbols.end());
  earlier.noises.insert(earlier.noises.end(), more.noises.begin(), more.noises.end());
  uses_ = std::move(earlier);
}

void Translator::let_change(const Symbol& parameter) {
  if (!changing_.contains(&parameter)) {
    changing_[&parameter] = file_.fresh_name(parameter.name + "_now");
  }
}

std::string Translator::variable_of(const Symbol& symbol) const {
  return changing_.contains(&symbol) ? changing_.at(&symbol) : symbol.name;
}

void Translator::prepare() {
  for (const Symbol& symbol : file_.symbols) {
    if (symbol.role == Symbol::derived || symbol.role == Symbol::temporary ||
        symbol.role == Symbol::function) {
      now_.place = symbol.formula.place;
      define(symbol);
      check_size();
    }
  }
  uses_ = {};
}

const Translator::Defined& Translator::define(const Symbol& symbol) {
  const auto [entry, is_new] = defined_.try_emplace(&symbol);
  Defined& defined = entry->second;
  if (!is_new) {
    if (defined.status == Defined::open) {
      fail(fmt::format("'{}' is defined in a circle, where XPPAUT would take its value from the "
                       "evaluation before. To remember a value, set a variable with 'global'.",
                       symbol.name));
    }
    return defined;
  }
  Uses outer = take_uses();
  try {
    if (symbol.role == Symbol::function) {
      define_function(symbol, defined);
    } else if (symbol.role == Symbol::derived) {
      define_derived(symbol, defined);
    } else if (symbol.role == Symbol::wiener) {
      defined.phrase = within({Mode::path, symbol.formula.place},
                              tree_of({fmt::format("normal(0,{})", 1 / std::sqrt(numerics_.dt)),
                                       symbol.formula.place}));
    } else {
      defined.phrase = along_path(symbol.formula);
    }
    defined.status = Defined::done;
  } catch (const NeedsCaller&) {
    defined.status = Defined::written_out;
  } catch (const InputError&) {
    defined.status = Defined::failed;
    defined.fault = std::current_exception();
  }
  defined.uses = std::exchange(uses_, std::move(outer));
  return defined;
}

/// An argument hides the name that it is spelt like. Of two that are spelt alike, the first counts.
std::vector<std::string> Translator::argument_names(const Symbol& function) const {
  std::vector<std::string> names;
  for (const std::string& word : function.arguments) {
    const Symbol* hidden = file_.find(word);
    std::string name = hidden != nullptr && lower_case(hidden->name) == word ? hidden->name : word;
    while (std::ranges::count(names, name) > 0) {
      name += "_unused";
    }
    names.push_back(name);
  }
  return names;
}

void Translator::define_function(const Symbol& function, Defined& defined) {
  constexpr std::size_t most_arguments = 64;
  const Place& place = function.formula.place;
  if (!std::ranges::all_of(function.arguments, is_name) ||
      function.arguments.size() > most_arguments) {
    throw InputError(place, fmt::format("a function has up to {} arguments, and each is a name, as "
                                        "in f(v,n)=.",
                                        most_arguments));
  }
  const std::vector<std::string> names = argument_names(function);
  std::map<std::string, Argument> arguments;
  for (std::size_t k = 0; k < names.size(); ++k) {
    arguments.try_emplace(function.arguments[k], Argument{{names[k]}});
  }
  Situation body{Mode::path, place, nullptr, {&arguments, std::nullopt}};
  body.is_function = true;
  defined.phrase = within(body, tree_of(function.formula));
}

void Translator::warn_of_early_use(const Symbol& symbol) {
  warn(source_, now_.place,
       fmt::format("shoal gives '{}' its value here, where XPPAUT has not computed it yet.",
                   symbol.name));
}

/// XPPAUT computes it at the start, and again when an event has set a parameter.
void Translator::define_derived(const Symbol& symbol, Defined& defined) {
  Values values;
  defined.phrase = at_start(symbol.formula, values);
  // It goes through the derived parameters a few times, which makes up for one that comes late.
  const auto late_in = [](const Symbol& reader, const Uses& uses) {
    const auto late = std::ranges::find_if(uses.symbols, [&](const Symbol* read) {
      return read->role == Symbol::derived && std::less()(&reader, read);
    });
    return late == uses.symbols.end() ? nullptr : *late;
  };
  if (const Symbol* late = late_in(symbol, uses_);
      late != nullptr && late_in(*late, defined_.at(late).uses) != nullptr) {
    warn(source_, symbol.formula.place,
         fmt::format("'{}' comes later, and rests on a still later line. shoal gives it its value "
                     "here, which XPPAUT may not have yet.",
                     late->name));
  }
  if (uses_.changing_parameter) {
    const Phrase present = along_path(symbol.formula);
    if (uses_.state || uses_.chance) {
      throw InputError(symbol.formula.place,
                       "events change this derived parameter, and it reads the state, the time or "
                       "a random number too. Make it a variable that the events set.");
    }
    defined.present = {file_.fresh_name(symbol.name + "_now"),
                       {present.text, symbol.formula.place}};
  }
}

void Translator::depend_on(const Symbol& symbol) {
  const Defined& defined = define(symbol);
  if (defined.status == Defined::failed) {
    std::rethrow_exception(defined.fault);
  }
  uses_.symbols.insert(&symbol);
  uses_.inherit(defined.uses);
  uses_.last_temporary = std::max(uses_.last_temporary,
                                  symbol.role == Symbol::temporary  ? &symbol
                                  : symbol.role == Symbol::function ? defined.uses.last_temporary
                                                                    : nullptr,
                                  std::less());
}

Phrase Translator::value_of(const Symbol& symbol) {
  if (now_.values != nullptr && now_.values->contains(&symbol)) {
    return now_.values->at(&symbol);
  }
  switch (symbol.role) {
  case Symbol::parameter: return parameter_value(symbol);
  case Symbol::wiener: return wiener_value(symbol);
  case Symbol::variable:
  case Symbol::markov: return variable_value(symbol);
  case Symbol::derived:
  case Symbol::temporary: return defined_value(symbol);
  case Symbol::algebraic:
    throw InputError(symbol.formula.place, "shoal cannot run algebraic equations (solv and 0=).");
  default: fail(fmt::format("'{0}' is a function. Write {0}(...).", symbol.name));
  }
}

Phrase Translator::parameter_value(const Symbol& symbol) {
  mentioned_.insert(&symbol);
  const bool changes = changing_.contains(&symbol);
  if (now_.is_index && changes) {
    return variable_value(symbol);
  }
  if (now_.mode == Mode::number) {
    if (now_.is_index) {
      indexing_.insert(&symbol);
    }
    return Phrase::of(number_in({symbol.formula.text}));
  }
  uses_.changing_parameter |= changes;
  return {now_.mode == Mode::start ? symbol.name : variable_of(symbol)};
}

Phrase Translator::variable_value(const Symbol& symbol) {
  if (now_.mode == Mode::path || now_.mode == Mode::reset) {
    uses_.state = uses_.variables = true;
    return {symbol.name};
  }
  if (now_.is_index) {
    fail(fmt::format("an index of shift or a limit of sum depends on '{}', which changes. shoal "
                     "cannot run that.",
                     symbol.name));
  }
  if (now_.mode == Mode::number && symbol.array_start) {
    Situation start = now_;
    start.frame = {};
    return within(start, tree_of(*symbol.array_start));
  }
  if (now_.mode == Mode::start) {
    warn(
        source_, now_.place,
        fmt::format("this is computed once, from the start that the file gives {}. No flag changes "
                    "that value here.",
                    symbol.name));
  }
  return Phrase::of(number_in({symbol.start.text}));
}

/// Whether the definition that shoal gets for it has the value that is wanted here.
bool Translator::can_name(const Symbol& symbol) {
  if (now_.mode == Mode::number) {
    return false;
  }
  const Defined& defined = define(symbol);
  const Uses& uses = defined.uses;
  if (now_.mode == Mode::path) {
    return defined.status != Defined::written_out;
  }
  // The later resets of an event see the new state, but the temporaries as they were.
  const bool sees_resets = symbol.role == Symbol::function && !now_.values->empty();
  const bool differs =
      now_.mode == Mode::start ? uses.state || uses.changing_parameter : uses.state && sees_resets;
  return defined.status == Defined::done && !differs && !uses.chance;
}

Phrase Translator::defined_value(const Symbol& symbol) {
  if (now_.mode == Mode::start && (symbol.role == Symbol::temporary || now_.time)) {
    warn_of_early_use(symbol);
  }
  if (now_.is_index && symbol.role == Symbol::derived) {
    indexing_.insert(&symbol);
  }
  if (can_name(symbol)) {
    depend_on(symbol);
    const std::optional<Definition>& present = defined_.at(&symbol).present;
    return {present ? present->name : symbol.name};
  }
  Situation own = now_;
  own.place = symbol.formula.place;
  own.frame = {};
  const Phrase phrase = within(own, tree_of(symbol.formula));
  return (*now_.values)[&symbol] =
             now_.mode == Mode::number ? Phrase::of(number_in(phrase)) : phrase;
}

Phrase Translator::call_function(const Symbol& function, const Tree& call) {
  check_arity(call, function.arguments.size());
  const std::vector<Phrase> given = arguments_of(call);
  if (can_name(function)) {
    depend_on(function);
    return called(function.name, given);
  }
  need_caller();
  std::map<std::string, Argument> arguments;
  for (std::size_t k = 0; k < given.size(); ++k) {
    arguments.try_emplace(function.arguments[k],
                          Argument{given[k], now_.mode, &call.parts[k], now_.frame});
  }
  Situation body = now_;
  body.place = function.formula.place;
  body.frame.arguments = &arguments;
  return within(body, tree_of(function.formula));
}

} // namespace shoal::xpp
