// XPPAUT takes any run of characters for a name, and finds the longest that fits in a formula.
#include "host/base/text.hpp"
#include "host/model/lexer.hpp"
#include "host/model/parser.hpp"
#include "host/model/xpp/declarations.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal::xpp {
namespace {

/// XPPAUT 6 keeps no more of a name.
constexpr std::size_t kept_letters = 10;
constexpr std::size_t longest_odd_name = 32;

bool is_plain_letter(unsigned char c) {
  return c < 128 && std::isalpha(c) != 0;
}

bool is_ordinary(const std::string& lower) {
  return is_name(lower) && !is_reserved(lower);
}

bool can_be_name(const std::string& lower) {
  const auto is_allowed = [](unsigned char c) {
    return c > ' ' && c < 127 &&
           std::string_view("(),[]{}=").find(static_cast<char>(c)) == std::string_view::npos;
  };
  return lower != "t" && lower != "pi" &&
         (is_name(lower) ||
          (lower.size() <= longest_odd_name && std::ranges::any_of(lower, is_plain_letter) &&
           std::ranges::all_of(lower, is_allowed)));
}

} // namespace

void Declarations::drop_losers() {
  std::map<std::string, const Symbol*> winners;
  for (const Symbol& symbol : symbols) {
    const std::string lower = lower_case(symbol.name);
    const bool is_firm = symbol.standing == Symbol::firm;
    if (is_firm && !can_be_name(lower)) {
      throw InputError(symbol.formula.place,
                       fmt::format("'{}' cannot be a name. Use letters, digits and '_', start with "
                                   "a letter, and write decimals with a point.",
                                   excerpt(symbol.name)));
    }
    if (!is_firm && !is_ordinary(lower)) {
      continue;
    }
    const Symbol*& winner = winners[lower];
    if (winner != nullptr && winner->standing == Symbol::firm && is_firm) {
      throw InputError(symbol.formula.place,
                       fmt::format("'{}' is defined twice. Rename or remove one; letter case makes "
                                   "no difference in an .ode file.",
                                   excerpt(symbol.name)));
    }
    winner = winner == nullptr || symbol.standing < winner->standing ? &symbol : winner;
  }
  std::vector<Symbol> kept;
  std::ranges::copy_if(symbols, std::back_inserter(kept), [&](const Symbol& symbol) {
    return winners[lower_case(symbol.name)] == &symbol;
  });
  symbols = std::move(kept);
}

void Declarations::respell(Symbol& symbol, ModelSource& source) {
  const std::string lower = lower_case(symbol.name);
  const bool hides_ours = (symbol.role == Symbol::function || symbol.role == Symbol::table) &&
                          (symbol.name == "uniform" || symbol.name == "poisson_quantile");
  if (is_ordinary(lower) && !is_function(symbol.name) && !hides_ours) {
    return;
  }
  const std::string given = symbol.name;
  if (!is_name(given)) {
    std::ranges::replace_if(
        symbol.name, [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
  }
  symbol.name = fresh_name((is_name(symbol.name) ? "" : "_") + symbol.name);
  positions_[lower_case(symbol.name)] = positions_.at(lower);
  if (!is_ordinary(lower)) {
    odd_names_.insert(lower);
  }
  if (!is_name(given) && (symbol.role == Symbol::parameter || symbol.role == Symbol::variable)) {
    warn(source, symbol.formula.place,
         fmt::format("flags and results call '{}' by the name {}.", given, symbol.name));
  }
}

void Declarations::name_symbols(ModelSource& source) {
  drop_losers();
  for (std::size_t k = 0; k < symbols.size(); ++k) {
    positions_[lower_case(symbols[k].name)] = k;
    taken_.insert(lower_case(symbols[k].name));
    taken_.insert(symbols[k].arguments.begin(), symbols[k].arguments.end());
  }
  for (std::size_t k = 0; k < symbols.size(); ++k) {
    if (const std::string kept = lower_case(symbols[k].name.substr(0, kept_letters));
        is_name(kept)) {
      positions_.try_emplace(kept, k);
      taken_.insert(kept);
    }
  }
  for (Symbol& symbol : symbols) {
    respell(symbol, source);
  }
}

const Symbol* Declarations::find(const std::string& name) const {
  const auto found = positions_.find(lower_case(name));
  return found != positions_.end() ? &symbols[found->second] : nullptr;
}

std::string Declarations::odd_name_at(std::string_view lower_text) const {
  for (std::size_t size = odd_names_.empty() ? 0 : std::min(lower_text.size(), longest_odd_name);
       size > 0; --size) {
    if (std::string name(lower_text.substr(0, size)); odd_names_.contains(name)) {
      return name;
    }
  }
  return "";
}

std::string Declarations::fresh_name(const std::string& wish) {
  std::string name = wish;
  for (int attempt = 1; !taken_.insert(lower_case(name)).second; ++attempt) {
    name = wish + "_" + (attempt > 1 ? std::to_string(attempt) : "");
  }
  return name;
}

} // namespace shoal::xpp
