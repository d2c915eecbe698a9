// The translator's walk through a formula's tree.
#include "host/base/text.hpp"
#include "host/model/functions.hpp"
#include "host/model/parser.hpp"
#include "host/model/xpp/translator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace shoal::xpp {
namespace {

constexpr std::size_t longest_phrase = 100'000;
constexpr int deepest_translation = 500;
/// Each part of a formula counts as 100 characters, beside those of its text.
constexpr std::size_t most_work = 150'000'000;

} // namespace

void Translator::fail(const std::string& message) const {
  throw InputError(now_.place, message);
}

void Translator::need_caller() const {
  if (now_.is_function) {
    throw NeedsCaller();
  }
}

void Translator::check_size() const {
  if (work_ > most_work) {
    fail("with their sums and functions written out, the formulas exceed the limit of about a "
         "million terms.");
  }
}

const Tree& Translator::tree_of(const Located& formula) {
  const auto known = trees_.find(formula.text);
  return known != trees_.end()
             ? known->second
             : trees_.emplace(formula.text, parse_formula(formula, file_, source_)).first->second;
}

Phrase Translator::within(Situation situation, const Tree& tree) {
  struct Return {
    Translator& self;
    Situation outer;
    int depth;
    ~Return() {
      self.now_ = std::move(outer);
      self.depth_ = depth;
    }
  };
  const Return back{*this, std::exchange(now_, std::move(situation)), depth_};
  return translate(tree);
}

Phrase Translator::along_path(const Located& formula) {
  return within({Mode::path, formula.place}, tree_of(formula));
}

Phrase Translator::in_reset(const Located& formula, Values& values) {
  return within({Mode::reset, formula.place, &values}, tree_of(formula));
}

Phrase Translator::at_start(const Located& formula, Values& values) {
  return within({Mode::start, formula.place, &values}, tree_of(formula));
}

std::optional<double> Translator::number_at_start(const Located& formula) {
  try {
    Values values;
    return number_in(within({Mode::number, formula.place, &values}, tree_of(formula)));
  } catch (const InputError&) {
    return std::nullopt;
  }
}

double Translator::number_in(const Phrase& phrase) const {
  double value = 0;
  const char* end = phrase.text.data() + phrase.text.size();
  const auto [stop, error] = std::from_chars(phrase.text.data(), end, value);
  return stop == end && error == std::errc() ? value : parse_number({phrase.text, now_.place});
}

Phrase Translator::translate(const Tree& tree) {
  if (++depth_ > deepest_translation) {
    fail("too many definitions wait on each other here. Put each after the ones that it uses.");
  }
  check_size();
  Phrase result;
  switch (tree.kind) {
  case Tree::number: result = {tree.word}; break;
  case Tree::name: result = translate_name(tree.word); break;
  case Tree::call: result = translate_call(tree); break;
  case Tree::chain: result = translate_chain(tree); break;
  case Tree::prefix:
    result = tree.word == "-" ? negated(translate(tree.parts[0]))
                              : joined(translate(tree.parts[0]), "==", {"0"});
  }
  work_ += 100 + result.text.size();
  if (result.text.size() > longest_phrase) {
    fail(fmt::format("written out, the formula is longer than the limit of {} characters.",
                     with_commas(longest_phrase)));
  }
  --depth_;
  return result;
}

Phrase Translator::translate_chain(const Tree& chain) {
  Phrase result = translate(chain.parts[0]);
  for (std::size_t k = 1; k < chain.parts.size() && result.text.size() <= longest_phrase; ++k) {
    const std::string& op = chain.operators[k - 1];
    Phrase next = translate(chain.parts[k]);
    if (op == "/" && remedies_.guards_divisions && now_.mode != Mode::number &&
        chain.parts[k].kind != Tree::number) {
      next = called(supplied("xpp_divisor", {"a"}, "if(a == 0, 2.23e-15, a)"), {next});
    }
    result = joined(std::move(result), op, next);
  }
  return result;
}

Phrase Translator::time() const {
  if (now_.time) {
    return *now_.time;
  }
  if (now_.mode == Mode::start || now_.mode == Mode::number) {
    return Phrase::of(numerics_.start);
  }
  if (numerics_.runs_backwards) {
    return {fmt::format("({} - t)", numerics_.start)};
  }
  return {numerics_.start == 0 ? "t" : fmt::format("(t + {})", numerics_.start)};
}

Phrase Translator::translate_name(const std::string& word) {
  if (const auto* own = now_.frame.arguments; own != nullptr && own->contains(word)) {
    const Argument& argument = own->at(word);
    if (argument.mode == now_.mode) {
      return argument.phrase;
    }
    if (argument.tree == nullptr) {
      throw NeedsCaller();
    }
    Situation caller = now_;
    caller.frame = argument.frame;
    return within(caller, *argument.tree);
  }
  if (const Symbol* symbol = file_.find(word)) {
    return value_of(*symbol);
  }
  if (word == sum_index) {
    return index_value();
  }
  if (word == "t") {
    if (now_.is_index && !now_.time) {
      fail("an index of shift or a limit of sum depends on t, which shoal cannot run.");
    }
    uses_.state |= now_.mode == Mode::path || now_.mode == Mode::reset;
    return time();
  }
  if (word == "pi" || word == "π" || word.starts_with("mouse_")) {
    return {word[0] == 'm' ? "0" : "pi"};
  }
  const bool is_short = file_.symbols.size() < 2000; // Many faults must not take long.
  fail(fmt::format("unknown name '{}'.{}", excerpt(word),
                   is_short ? suggest(word, names_of(file_.symbols)) : ""));
}

void Translator::check_arity(const Tree& call, std::size_t count) const {
  if (call.parts.size() != count) {
    fail(fmt::format("{} takes {}, not {}.", excerpt(call.word),
                     count_of(static_cast<long long>(count), "argument"), call.parts.size()));
  }
}

std::vector<Phrase> Translator::arguments_of(const Tree& call) {
  std::vector<Phrase> arguments;
  arguments.reserve(call.parts.size());
  for (const Tree& part : call.parts) {
    arguments.push_back(translate(part));
  }
  return arguments;
}

Phrase Translator::translate_call(const Tree& call) {
  const std::string& word = call.word;
  const Symbol* own = file_.find(word);
  if (own != nullptr && own->role == Symbol::function) {
    return call_function(*own, call);
  }
  if (own != nullptr && (own->role == Symbol::table || own->role == Symbol::network)) {
    check_arity(call, 1);
    return own->role == Symbol::table ? table_value(*own, call) : network_value(*own, call);
  }
  if (word == "shift") {
    check_arity(call, 2);
    return stored_after(call.parts[0].word, index_in(call.parts[1]));
  }
  if (word == "ishift" || word == "hom_bcs") {
    fail(fmt::format("shoal cannot run {}.", word));
  }
  return word == "sum"                                            ? summed(call)
         : word == "delay" || word == "del_shft"                  ? delayed(call)
         : word == "ran" || word == "normal" || word == "poisson" ? drawn(call)
                                                                  : built_in(call);
}

Phrase Translator::built_in(const Tree& call) {
  const std::string name = call.word == "flr" ? "floor" : call.word;
  const auto index = index_of(named_functions(), name);
  if (!index && name != "if" && name != "ln" && name != "pow") {
    fail(file_.find(name) != nullptr
             ? fmt::format("'{0}' is no function. For a product, write {0}*(...).", excerpt(name))
             : fmt::format("unknown function '{}'.{}", excerpt(name),
                           suggest(name, names_of(named_functions()))));
  }
  check_arity(call, index          ? named_functions()[*index].arity
                    : name == "if" ? 3
                    : name == "ln" ? 1
                                   : 2);
  const std::vector<Phrase> arguments = arguments_of(call);
  return name == "mod" ? remainder(arguments[0], arguments[1]) : called(name, arguments);
}

/// XPPAUT's and shoal's differ only for a negative divisor.
Phrase Translator::remainder(const Phrase& a, const Phrase& b) {
  if (now_.mode == Mode::number) {
    const double rest = std::fmod(number_in(a), number_in(b));
    return Phrase::of(rest < 0 ? rest + number_in(b) : rest);
  }
  const bool is_plain = b.text.find_first_not_of("0123456789.*pi") == std::string::npos &&
                        b.text != "p" && b.text != "i";
  return called(is_plain ? "mod"
                         : supplied("xpp_mod", {"a", "b"},
                                    "if(b > 0, mod(a, b), if(a >= 0 or mod(a, b) == 0, mod(a, -b), "
                                    "mod(a, b) + b))"),
                {a, b});
}

/// delay(x, tau) or del_shft(x, k, tau). The variable's past is its Symbol::history.
Phrase Translator::delayed(const Tree& call) {
  check_arity(call, call.word == "delay" ? 2 : 3);
  const Phrase variable =
      stored_after(call.parts[0].word, call.word == "delay" ? 0 : index_in(call.parts[1]));
  if (now_.mode == Mode::start || now_.mode == Mode::number || numerics_.runs_backwards) {
    fail(numerics_.runs_backwards ? "equations with a delay cannot run backwards."
                                  : "a delay has no value before the run.");
  }
  Uses outer = take_uses();
  const Phrase lag = translate(call.parts.back());
  const Uses of_lag = take_uses();
  resume_uses(std::move(outer), of_lag);
  uses_.past = true;
  const bool varies = of_lag.state || of_lag.changing_parameter;
  if (numerics_.longest_delay <= 0) {
    if (varies) {
      fail("this lag varies, so it needs its greatest value. Add a line such as @ delay=10.");
    }
    warn(source_, now_.place,
         "without @ delay=, XPPAUT reads the present value in place of a delayed one. shoal keeps "
         "the delay.");
  }
  return varies ? called("delay", {variable, lag, Phrase::of(numerics_.longest_delay)})
                : called("delay", {variable, lag});
}

Phrase Translator::before_start(const Located& formula) {
  Values values;
  return within({Mode::start, formula.place, &values, {}, Phrase{"t"}}, tree_of(formula));
}

std::string Translator::supplied(const std::string& wish, const std::vector<std::string>& arguments,
                                 const std::string& body) {
  const auto [entry, is_new] = supplied_names_.try_emplace(wish);
  if (is_new) {
    entry->second = file_.fresh_name(wish);
    supplied_.push_back({entry->second, arguments, {body, now_.place}});
  }
  return entry->second;
}

} // namespace shoal::xpp
