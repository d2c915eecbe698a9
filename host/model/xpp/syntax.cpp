// XPPAUT has three levels, each taken from left to right: + - and |, then * / & and the sign, then
// ^ and the comparisons.
#include "host/model/xpp/syntax.hpp"

#include "host/base/text.hpp"
#include "host/model/lexer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace shoal::xpp {
namespace {

constexpr std::size_t longest_formula = 100'000;
constexpr int deepest_formula = 100;

std::size_t word_length(std::string_view text) {
  return std::ranges::find_if(
             text, [](unsigned char c) { return c > 127 || (std::isalnum(c) == 0 && c != '_'); }) -
         text.begin();
}

/// A '%' starts a comment, unless it looks like a remainder.
std::string without_remark(const std::string& text, const Declarations& file) {
  const std::size_t mark = std::min(text.find('%'), text.size());
  const std::string rest = trim(text.substr(std::min(mark + 1, text.size())));
  const std::string word = rest.substr(0, word_length(rest));
  const bool is_remark = is_name(word) && file.find(word) == nullptr && lower_case(word) != "t" &&
                         lower_case(word) != "pi";
  return is_remark ? text.substr(0, mark) : text;
}

void refuse_brackets(const Located& formula) {
  const std::string& text = formula.text;
  const std::size_t open = text.find('[');
  if (lower_case(text).find("int") < text.find('{') && text.find('{') != std::string::npos) {
    throw InputError(formula.place, "shoal cannot run Volterra terms (int).");
  }
  if (open == std::string::npos) {
    return;
  }
  const std::size_t close = text.find_first_of("[]", open + 1);
  if (close == std::string::npos || text[close] == '[') {
    throw InputError(formula.place, "a '[' is never closed. Add the ']' after its index.");
  }
  throw InputError(formula.place,
                   fmt::format("'{}' is no index. In an array such as x[1..10], write [j], [j+1], "
                               "[j-1] or [j*2].",
                               excerpt(text.substr(open, close - open + 1))));
}

/// XPPAUT drops every space. shoal's lexer knows the two logical signs only doubled, and odd names
/// only in its own spelling.
std::string for_lexer(const std::string& formula, const Declarations& file) {
  const std::string text = without_spaces(without_remark(formula, file));
  const std::string lower = lower_case(text);
  std::string result;
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view rest = std::string_view(lower).substr(at);
    const std::string odd = rest.starts_with("i'") ? "i'" : file.odd_name_at(rest);
    const std::size_t word = word_length(rest);
    if (!odd.empty() && odd.size() >= word) {
      result += odd == "i'" ? sum_index : file.find(odd)->name;
      at += odd.size();
    } else {
      const std::size_t length = std::max<std::size_t>(word, 1);
      result += rest[0] == '&' ? "&&" : rest[0] == '|' ? "||" : text.substr(at, length);
      at += length;
    }
  }
  return result;
}

class FormulaParser {
public:
  FormulaParser(const Located& formula, ModelSource& source)
      : formula_(formula), source_(source), tokens_(tokenize(formula)) {}

  Tree run() {
    Tree result = loosest();
    if (tokens_[at_].kind != Token::end) {
      fail("an operator is missing.");
    }
    return result;
  }

private:
  using Words = std::initializer_list<const char*>;

  [[noreturn]] void fail(const std::string& message) const {
    throw error_in(formula_, tokens_[at_].offset, message);
  }

  /// The first of these words or signs, if it comes next.
  std::string accept(Words words) {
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

  template <class Next>
  Tree chained(Tree first, Words operators, Next next) {
    Tree chain{Tree::chain, ""};
    chain.parts.push_back(std::move(first));
    for (std::string op; !(op = accept(operators)).empty();) {
      check_not(op);
      chain.operators.push_back(op);
      chain.parts.push_back(next());
    }
    return chain.operators.empty() ? std::move(chain.parts[0]) : std::move(chain);
  }

  /// XPPAUT applies the operator before `not` too early, unless that binds more loosely.
  void check_not(const std::string& op) {
    if (op != "+" && op != "-" && op != "or" && lower_case(tokens_[at_].text) == "not") {
      warn(source_, formula_.place,
           "XPPAUT miscalculates a 'not' that follows this operator, unless it stands in "
           "parentheses. shoal gives it the usual meaning.");
    }
  }

  Tree loosest() {
    return chained(middle(), {"+", "-", "or"}, [&] { return middle(); });
  }

  Tree middle() {
    return chained(signed_value(true), {"*", "/", "and"}, [&] { return signed_value(true); });
  }

  /// XPPAUT refuses a sign after an operator. Here it has its usual meaning.
  Tree signed_value(bool with_powers) {
    if (++depth_ > deepest_formula) {
      fail(fmt::format("the formula is nested deeper than the limit of {}.", deepest_formula));
    }
    const std::string op = accept({"-", "+", "not"});
    Tree result = op.empty() ? value() : signed_value(with_powers);
    if (op == "-" || op == "not") {
      Tree operand = std::exchange(result, {Tree::prefix, op});
      result.parts.push_back(std::move(operand));
    }
    if (with_powers) {
      result = chained(std::move(result), {"^", "<", ">", "<=", ">=", "==", "!="},
                       [&] { return signed_value(false); });
    }
    --depth_;
    return result;
  }

  void add_arguments(Tree& call) {
    expect("(");
    call.parts.push_back(loosest());
    while (!accept({","}).empty()) {
      call.parts.push_back(loosest());
    }
    expect(")");
  }

  Tree value() {
    const Token& token = tokens_[at_];
    if (!accept({"("}).empty()) {
      Tree inner = loosest();
      expect(")");
      return inner;
    }
    if (token.kind != Token::number && token.kind != Token::name) {
      fail("a number or a name should come here.");
    }
    ++at_;
    if (token.kind == Token::number || tokens_[at_].text != "(") {
      return {token.kind == Token::number ? Tree::number : Tree::name, lower_case(token.text)};
    }
    Tree call{Tree::call, lower_case(token.text)};
    add_arguments(call);
    if (call.word == "if") {
      expect("then");
      add_arguments(call);
      expect("else");
      add_arguments(call);
    } else if (call.word == "sum" && !accept({"of"}).empty()) {
      add_arguments(call);
    }
    return call;
  }

  const Located& formula_;
  ModelSource& source_;
  std::vector<Token> tokens_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

} // namespace

Tree parse_formula(const Located& formula, const Declarations& file, ModelSource& source) {
  const Located plain{for_lexer(formula.text, file), formula.place};
  if (plain.text.size() > longest_formula) {
    throw InputError(formula.place, fmt::format("the formula is longer than the limit of {} "
                                                "characters.",
                                                with_commas(longest_formula)));
  }
  refuse_brackets(plain);
  return FormulaParser(plain, source).run();
}

} // namespace shoal::xpp
