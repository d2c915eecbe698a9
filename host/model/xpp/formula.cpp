// XPPAUT has three levels, each taken from left to right: + - and |, then * / & and the sign, then
// ^ and the comparisons.
#include "host/model/xpp/formula.hpp"

#include "host/base/text.hpp"
#include "host/model/lexer.hpp"
#include "host/model/xpp/statements.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace shoal::xpp {
namespace {

/// How tightly a text binds in shoal's own grammar.
enum Level { logic, comparison, sum, product, sign, power, atom };

struct Text {
  std::string text;
  Level level;

  [[nodiscard]] std::string at_least(Level needed) const {
    return level >= needed ? text : "(" + text + ")";
  }
};

const std::map<std::string, std::string> refused{{"delay", "delays"},
                                                 {"del_shft", "delays"},
                                                 {"shift", "shifted indices"},
                                                 {"ishift", "shifted indices"},
                                                 {"sum", "sums over an index"},
                                                 {"ran", "random numbers other than wiener"},
                                                 {"normal", "random numbers other than wiener"},
                                                 {"poisson", "random numbers other than wiener"},

                                                 {"lgamma", "special functions"},
                                                 {"besselj", "special functions"},
                                                 {"bessely", "special functions"},
                                                 {"besseli", "special functions"},
                                                 {"hom_bcs", "boundary conditions"}};

const std::vector<UserFunction> supplied{
    {"xpp_mod",
     {"a", "b"},
     {"if(b > 0, mod(a, b), if(a >= 0 or mod(a, b) == 0, mod(a, -b), mod(a, b) + b))", {}}}};

class Translator {
public:
  Translator(const Located& formula, const Vocabulary& vocabulary)
      : formula_(formula), vocabulary_(vocabulary) {
    // XPPAUT drops every space. The lexer knows its two logical signs only doubled.
    formula_.text.clear();
    for (const char c : formula.text) {
      formula_.text.append(c == ' ' || c == '\t' ? 0 : c == '&' || c == '|' ? 2 : 1, c);
    }
    const std::string plain = lower_case(formula_.text);
    for (const auto& [name, what] : refused) {
      const std::size_t at = plain.find(name + "(");
      if (at != std::string::npos && (at == 0 || !is_name(std::string("a") + plain[at - 1])) &&
          !vocabulary.name(name)) {
        throw InputError(formula.place, fmt::format("shoal cannot run {} ({}).", what, name));
      }
    }
    tokens_ = tokenize(formula_);
  }

  std::string run() {
    const Text result = loosest();
    if (tokens_[at_].kind != Token::end) {
      fail("an operator is missing.");
    }
    return result.text;
  }

private:
  [[noreturn]] void fail(const std::string& message) const {
    throw error_in(formula_, tokens_[at_].offset, message);
  }

  /// The first of these words or signs, if it comes next.
  std::string accept(std::initializer_list<const char*> words) {
    const std::string next = lower_case(tokens_[at_].text);
    const bool found = std::ranges::find(words, next) != words.end();
    at_ += found ? 1 : 0;
    return found ? next : "";
  }

  void expect(const char* word) {
    if (accept({word}).empty()) {
      fail(fmt::format("expected '{}' here.", word));
    }
  }

  [[nodiscard]] Text joined(const Text& a, const std::string& op, const Text& b) const {
    if (a.text.size() > 100'000) {
      fail("the formula is longer than the limit of 100,000 characters.");
    }
    if (op == "and" || op == "or") {
      return {a.at_least(comparison) + " " + op + " " + b.at_least(comparison), logic};
    }
    if (op == "+" || op == "-") {
      return {a.at_least(sum) + " " + op + " " + b.at_least(product), sum};
    }
    if (op == "*" || op == "/") {
      return {a.at_least(product) + op + b.at_least(power), product};
    }
    return op == "^" ? Text{a.at_least(atom) + "^" + b.at_least(atom), power}
                     : Text{a.at_least(sum) + " " + op + " " + b.at_least(sum), comparison};
  }

  Text loosest() {
    Text left = middle();
    for (std::string op; !(op = accept({"+", "-", "or"})).empty();) {
      left = joined(left, op, middle());
    }
    return left;
  }

  Text middle() {
    Text left = signed_value(true);
    for (std::string op; !(op = accept({"*", "/", "and"})).empty();) {
      left = joined(left, op, signed_value(true));
    }
    return left;
  }

  /// XPPAUT refuses a sign after an operator. Here it has its usual meaning.
  Text signed_value(bool with_powers) {
    if (++depth_ > 100) {
      fail("the formula is nested deeper than the limit of 100.");
    }
    const std::string op = accept({"-", "+", "not"});
    Text result = op.empty() ? value() : signed_value(with_powers);
    if (op == "-" || op == "not") {
      result = op == "-" ? Text{"-" + result.at_least(power), sign}
                         : Text{result.at_least(sum) + " == 0", comparison};
    }
    for (std::string next;
         with_powers && !(next = accept({"^", "<", ">", "<=", ">=", "==", "!="})).empty();) {
      result = joined(result, next, signed_value(false));
    }
    --depth_;
    return result;
  }

  std::vector<std::string> arguments() {
    expect("(");
    std::vector<std::string> texts{loosest().text};
    while (!accept({","}).empty()) {
      texts.push_back(loosest().text);
    }
    expect(")");
    return texts;
  }

  Text value() {
    const Token& token = tokens_[at_];
    if (!accept({"("}).empty()) {
      Text inner = loosest();
      expect(")");
      return inner;
    }
    if (token.kind != Token::number && token.kind != Token::name) {
      fail("a number or a name should come here.");
    }
    ++at_;
    if (token.kind == Token::number) {
      return {token.text, atom};
    }
    const std::string word = lower_case(token.text);
    if (word == "if") {
      const std::string condition = join(arguments());
      expect("then");
      const std::string yes = join(arguments());
      expect("else");
      return {fmt::format("if({}, {}, {})", condition, yes, join(arguments())), atom};
    }
    const std::optional<std::string> own = vocabulary_.name(word);
    if (tokens_[at_].text != "(") {
      return {own.value_or(word), atom};
    }
    const std::vector<std::string> given = arguments();
    return {fmt::format("{}({})", own ? *own : built_in(word, given), join(given)), atom};
  }

  [[nodiscard]] std::string built_in(const std::string& word,
                                     const std::vector<std::string>& given) const {
    // The two remainders differ only for a negative divisor.
    const bool is_plain = given.back().find_first_not_of("0123456789.*pi") == std::string::npos &&
                          given.back() != "p" && given.back() != "i";
    std::string name = word == "flr" ? "floor" : word == "mod" && !is_plain ? "xpp_mod" : word;
    if (const auto index = index_of(supplied, name);
        index && !index_of(vocabulary_.functions, name)) {
      vocabulary_.functions.push_back(supplied[*index]);
      vocabulary_.functions.back().body.place = formula_.place;
    }
    return name;
  }

  Located formula_;
  const Vocabulary& vocabulary_;
  std::vector<Token> tokens_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

} // namespace

std::string translate(const Located& formula, const Vocabulary& vocabulary) {
  return Translator(formula, vocabulary).run();
}

} // namespace shoal::xpp
