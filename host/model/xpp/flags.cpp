#include "host/model/xpp/flags.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/model/model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

namespace shoal::xpp {
namespace {

/// XPPAUT takes no crossing for one that starts on its threshold. Moving the threshold by this
/// much, which is far below the 1e-10 that XPPAUT resolves, puts the start on its far side.
constexpr const char* nudge = "1e-12";

} // namespace

FlagReader::FlagReader(const Declarations& file, Translator& translator, ModelSource& source)
    : file_(file), translator_(translator), source_(source) {
  for (const Flag& flag : file.flags) {
    if (std::abs(flag.sign) > 1) {
      warn(source, flag.condition.place,
           "the sign of a global is 1, -1 or 0. With any other it never fires, as in XPPAUT.");
    } else if (std::vector<Reset> resets = resets_of(flag); !resets.empty()) {
      events_.push_back({&flag, std::move(resets), translator.number_at_start(flag.condition)});
    }
  }
  for (const Symbol* parameter : changing_) {
    translator.let_change(*parameter);
  }
}

std::vector<FlagReader::Reset> FlagReader::resets_of(const Flag& flag) {
  std::vector<Reset> resets;
  for (const auto& [name, formula] : flag.resets) {
    const Symbol* target = file_.find(name);
    const std::string lower = lower_case(name);
    const bool is_output = std::ranges::any_of(
        file_.outputs, [&](const Definition& output) { return lower_case(output.name) == lower; });
    if (target != nullptr && (target->role == Symbol::variable || target->role == Symbol::markov ||
                              target->role == Symbol::parameter)) {
      resets.push_back({target, formula});
      if (target->role == Symbol::parameter) {
        changing_.insert(target);
      }
    } else if (lower == "arret") {
      warn(source_, formula.place,
           "shoal runs on where 'arret' would stop XPPAUT. To stop there, use passage --until.");
    } else if (lower != "out_put" && !is_output) {
      throw InputError(formula.place,
                       fmt::format("a global sets variables and parameters, and '{}' is neither.",
                                   excerpt(name)));
    }
  }
  return resets;
}

void FlagReader::fire_at_start(Translator::Values& starts) {
  std::vector<Reset> resets;
  for (const Event& event : events_) {
    if (event.flag->sign != 0 || event.first_value != 0) {
      continue;
    }
    if (lower_case(without_spaces(event.flag->condition.text)) != "t") {
      warn(source_, event.flag->condition.place,
           "this condition is zero at the file's start, so shoal applies the resets to the "
           "starting values, whatever the flags, and at no later time.");
    }
    append(resets, event.resets);
  }
  std::vector<Phrase> first;
  std::vector<bool> is_drawn;
  for (const auto& [target, formula] : resets) {
    const int draws = translator_.draws();
    first.push_back(translator_.at_start(formula, starts));
    starts[target] = first.back();
    is_drawn.push_back(translator_.draws() != draws);
  }
  // XPPAUT applies them twice. To draw a number anew would change nothing but the number.
  for (std::size_t k = 0; k < resets.size(); ++k) {
    const auto& [target, formula] = resets[k];
    starts[target] = is_drawn[k] ? first[k] : translator_.at_start(formula, starts);
    if (starts[target].text != first[k].text) {
      warn(source_, formula.place,
           "XPPAUT applies the resets at the start twice, and so does shoal. The second time gives "
           "this one another value.");
    }
  }
}

/// The sign with which XPPAUT fires a global of sign 0 in the variables, or 0 if it never does. It
/// takes a crossing only along with another global's: on the same threshold, or of a counter.
int FlagReader::sign_by_others(const Event& event) const {
  const auto text_of = [](const Flag& flag) {
    return lower_case(without_spaces(flag.condition.text));
  };
  const std::string text = text_of(*event.flag);
  for (const Flag& other : file_.flags) {
    if (std::abs(other.sign) == 1 && text_of(other) == text) {
      return other.sign;
    }
  }
  const auto is_letter = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
  for (auto word = text.begin(); word != text.end();) {
    const auto end = std::find_if_not(word, text.end(), is_letter);
    const Symbol* symbol = file_.find({word, end});
    if (symbol != nullptr ? symbol->role != Symbol::parameter && symbol->role != Symbol::derived &&
                                without_spaces(symbol->formula.text) != "0"
                          : std::string_view(word, end) == "t") {
      return 0;
    }
    word = std::find_if(end, text.end(), is_letter);
  }
  return !event.first_value ? 0 : *event.first_value < 0 ? 1 : -1;
}

/// Nothing, if it never fires after the start.
std::optional<Located> FlagReader::condition_of(const Event& event) {
  const Located& condition = event.flag->condition;
  int sign = event.flag->sign;
  if (sign == 0 && event.first_value == 0) {
    return std::nullopt;
  }
  Uses outer = translator_.take_uses();
  const Phrase value = translator_.along_path(condition);
  const Uses uses = translator_.take_uses();
  translator_.resume_uses(std::move(outer), uses);
  if (!uses.state && !uses.changing_parameter && !uses.chance) {
    return std::nullopt;
  }
  if (sign == 0 && source_.is_map) {
    return Located{called("abs", {value}).text + " <= 0", condition.place};
  }
  if (sign == 0 && (uses.variables || !event.first_value)) {
    sign = sign_by_others(event);
    warn(source_, condition.place,
         sign == 0 ? "with the sign 0, XPPAUT fires only if a step ends exactly on the threshold, "
                     "or another global moves the state across it. shoal passes this one over. For "
                     "a crossing, give the sign 1 or -1."
                   : "shoal fires this global at each crossing in one direction. With the sign 0, "
                     "XPPAUT fires it in both, but only along with another global.");
    if (sign == 0) {
      return std::nullopt;
    }
  }
  if (sign == 0) {
    warn(source_, condition.place,
         "shoal fires this global once, when its time comes. XPPAUT does so only if a step ends "
         "exactly then.");
    sign = *event.first_value < 0 ? 1 : -1;
  }
  const bool starts_on_it = event.first_value == 0 && !source_.is_map;
  const std::string level = starts_on_it ? std::string(sign > 0 ? "-" : "") + nudge : "0";
  return Located{joined(value, sign > 0 ? ">=" : "<=", {level}).text, condition.place};
}

void FlagReader::add_events() {
  for (const Event& event : events_) {
    EventSource made{condition_of(event), {}, {}, {}};
    if (!made.when) {
      continue;
    }
    if (source_.events.size() == max_events) {
      throw InputError(made.when->place, fmt::format("the limit is {} globals.", max_events));
    }
    // Each reset sees the variables that those before it have set, but not the parameters.
    Translator::Values values;
    for (const auto& [target, formula] : event.resets) {
      const Phrase value = translator_.in_reset(formula, values);
      const std::string name = translator_.variable_of(*target);
      std::erase_if(made.resets, [&](const Definition& reset) { return reset.name == name; });
      made.resets.push_back({name, {value.text, formula.place}});
      if (target->role != Symbol::parameter) {
        values[target] = value;
      }
    }
    source_.events.push_back(std::move(made));
  }
  if (!source_.events.empty()) {
    warn(
        source_, source_.events[0].when.value().place,
        source_.is_map
            ? "in a map, shoal fires a global after the iteration. XPPAUT interpolates between "
              "two iterates, and then iterates once more."
            : "shoal locates each global itself. XPPAUT interpolates across a step, and can miss a "
              "crossing or count it several times, so the two can differ.");
  }
}

} // namespace shoal::xpp
