#include "host/model/parser.hpp"

#include "host/base/text.hpp"
#include "host/model/evaluator.hpp"
#include "host/model/functions.hpp"
#include "host/model/lexer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace shoal {
namespace {

constexpr int max_nesting = 200;

const Function* find_function(const std::string& name) {
  if (name == "ln" || name == "if" || name == "pow") {
    return &function_of(name == "ln" ? Op::log : name == "if" ? Op::choose : Op::pow);
  }
  const auto index = index_of(named_functions(), name);
  return index ? &named_functions()[*index] : nullptr;
}

/// Recursive descent, one function per level of precedence from the loosest down.
class Parser {
public:
  Parser(const Located& expression, Graph& graph, Scope& scope)
      : expression_(expression), tokens_(tokenize(expression)), graph_(graph), scope_(scope) {}

  NodeId run() {
    const NodeId result = disjunction();
    if (next().kind != Token::end) {
      refuse_after_value("an operator");
    }
    return result;
  }

private:
  [[nodiscard]] const Token& next() const { return tokens_[at_]; }
  [[nodiscard]] bool sees(std::string_view symbol) const {
    return next().kind == Token::symbol && next().text == symbol;
  }
  bool accept(std::string_view symbol) {
    const bool found = sees(symbol);
    at_ += found ? 1 : 0;
    return found;
  }
  [[noreturn]] void fail(const Token& token, const std::string& message) const {
    throw error_in(expression_, token.offset, message);
  }

  NodeId negation_of(NodeId a) { return graph_.apply(Op::equal, a, graph_.constant(0)); }

  NodeId disjunction() {
    NodeId left = conjunction();
    while (accept("or")) {
      const NodeId right = negation_of(negation_of(conjunction()));
      left = graph_.apply(Op::choose, left, graph_.constant(1), right);
    }
    return left;
  }

  NodeId conjunction() {
    NodeId left = negation();
    while (accept("and")) {
      const NodeId right = negation_of(negation_of(negation()));
      left = graph_.apply(Op::choose, left, right, graph_.constant(0));
    }
    return left;
  }

  NodeId negation() {
    int count = 0;
    while (accept("not")) {
      ++count;
    }
    NodeId result = comparison();
    for (; count > 0; --count) {
      result = negation_of(result);
    }
    return result;
  }

  [[nodiscard]] bool sees_comparison() const {
    return sees("<") || sees("<=") || sees(">") || sees(">=") || sees("==") || sees("!=");
  }

  NodeId comparison() {
    const NodeId left = sum();
    if (!sees_comparison()) {
      return left;
    }
    const std::string symbol = tokens_[at_++].text;
    const NodeId right = sum();
    if (sees_comparison()) {
      fail(next(), "comparisons do not chain. Write a < x and x < b.");
    }
    if (symbol == "==" || symbol == "!=") {
      const NodeId equal = graph_.apply(Op::equal, left, right);
      return symbol == "==" ? equal : negation_of(equal);
    }
    const Op op = symbol.size() == 1 ? Op::less : Op::less_equal;
    return symbol[0] == '<' ? graph_.apply(op, left, right) : graph_.apply(op, right, left);
  }

  NodeId sum() {
    NodeId left = product();
    while (sees("+") || sees("-")) {
      const Op op = tokens_[at_++].text == "+" ? Op::add : Op::subtract;
      left = graph_.apply(op, left, product());
    }
    return left;
  }

  NodeId product() {
    NodeId left = signed_power();
    while (sees("*") || sees("/")) {
      const Op op = tokens_[at_++].text == "*" ? Op::multiply : Op::divide;
      left = graph_.apply(op, left, signed_power());
    }
    return left;
  }

  NodeId signed_power() {
    if (++nesting_ > max_nesting) {
      fail(next(),
           fmt::format("the expression is nested deeper than the limit of {}.", max_nesting));
    }
    NodeId result = no_node;
    if (accept("-")) {
      result = graph_.apply(Op::negate, signed_power());
    } else if (accept("+")) {
      result = signed_power();
    } else {
      result = value();
      result = accept("^") ? graph_.apply(Op::pow, result, signed_power()) : result;
    }
    --nesting_;
    return result;
  }

  NodeId value() {
    const Token& token = next();
    if (accept("(")) {
      const NodeId inner = disjunction();
      close(token);
      return inner;
    }
    if (token.kind == Token::end) {
      fail(token,
           at_ == 0 ? "a value is missing." : "the expression ends where a value should be.");
    }
    if (token.kind == Token::symbol) {
      fail(token, fmt::format("a number or a name should come before '{}'.", token.text));
    }
    ++at_;
    if (token.kind == Token::number) {
      return graph_.constant(token.value);
    }
    return sees("(") ? function_call(token) : name(token);
  }

  void close(const Token& opening) {
    if (next().kind == Token::end) {
      fail(opening, "this '(' is never closed.");
    }
    if (!accept(")")) {
      refuse_after_value("')'");
    }
  }

  [[noreturn]] void refuse_after_value(const std::string& expected) const {
    const Token& before = tokens_[at_ - 1];
    if (sees(")")) {
      fail(next(), "this ')' closes nothing.");
    }
    if (sees(",") && before.kind == Token::number && tokens_[at_ + 1].kind == Token::number) {
      fail(next(), fmt::format("decimals take a point, and thousands no separator. Did you mean "
                               "'{}.{}'?",
                               before.text, tokens_[at_ + 1].text));
    }
    if (next().kind != Token::symbol || sees("(")) {
      fail(next(),
           fmt::format("an operator is missing. Did you mean '{}*{}'?", before.text, next().text));
    }
    fail(next(), fmt::format("expected {}, not '{}'.", expected, next().text));
  }

  /// dx/dt is one name where the scope has it, unless both dx and dt are names too.
  std::optional<NodeId> rate(const Token& token) {
    if (!sees("/") || tokens_[at_ + 1].text != "dt" ||
        (scope_.find(token.text) && scope_.find("dt"))) {
      return std::nullopt;
    }
    const std::optional<NodeId> node = scope_.find(token.text + "/dt");
    at_ += node ? 2 : 0;
    return node;
  }

  NodeId name(const Token& token) {
    if (const auto node = rate(token)) {
      return *node;
    }
    if (const auto node = scope_.find(token.text)) {
      return *node;
    }
    if (token.text == "t") {
      return graph_.time();
    }
    if (token.text == "pi" || token.text == "π") {
      return graph_.constant(std::numbers::pi);
    }
    if (find_function(token.text) != nullptr || scope_.arity(token.text) >= 0) {
      fail(token, fmt::format("'{0}' is a function. Write {0}(...).", token.text));
    }
    fail(token, fmt::format("unknown name '{}'.{}", token.text, hint_for(token.text)));
  }

  [[nodiscard]] std::string hint_for(const std::string& word) const {
    const std::vector<std::string> known = scope_.names();
    if (word == "e") {
      return " For the exponential, write exp(x).";
    }
    for (const std::string& first : known) {
      if (word == "d" + first && sees("/") && std::ranges::count(known, first + "_next") > 0 &&
          std::ranges::count(known, word + "/dt") == 0) {
        return fmt::format(" A map has no rate. Its next value is '{}_next'.", first);
      }
      if (word == first + "_next" && std::ranges::count(known, "d" + first + "/dt") > 0) {
        return fmt::format(" Only a map has a next value. The rate is 'd{}/dt'.", first);
      }
      if (word.starts_with(first) &&
          std::ranges::find(known, word.substr(first.size())) != known.end()) {
        return fmt::format(" Did you mean '{}*{}'?", first, word.substr(first.size()));
      }
    }
    return known.empty() ? " A number is needed here." : suggest(word, known);
  }

  NodeId function_call(const Token& token) {
    const Function* function = scope_.arity(token.text) < 0 ? find_function(token.text) : nullptr;
    const int arity = function != nullptr ? function->arity : scope_.arity(token.text);
    if (arity < 0) {
      if (is_reserved(token.text) || scope_.find(token.text)) {
        refuse_after_value("an operator");
      }
      fail(token, fmt::format("unknown function '{}'.{}", token.text,
                              suggest(token.text, names_of(named_functions()))));
    }
    const Token& opening = tokens_[at_++];
    std::vector<NodeId> arguments{disjunction()};
    while (accept(",")) {
      arguments.push_back(disjunction());
    }
    close(opening);
    if (std::ssize(arguments) != arity) {
      fail(token, fmt::format("{} takes {}, not {}.", token.text, count_of(arity, "argument"),
                              arguments.size()));
    }
    if (function == nullptr) {
      return scope_.call(token.text, arguments);
    }
    arguments.resize(3, no_node);
    return graph_.apply(function->op, arguments[0], arguments[1], arguments[2]);
  }

  const Located& expression_;
  std::vector<Token> tokens_;
  Graph& graph_;
  Scope& scope_;
  std::size_t at_ = 0;
  int& nesting_ = scope_.nesting;
};

class NoNames : public Scope {
public:
  std::optional<NodeId> find(const std::string& /*name*/) override { return std::nullopt; }
  [[nodiscard]] std::vector<std::string> names() const override { return {}; }
};

} // namespace

NodeId parse_expression(const Located& expression, Graph& graph, Scope& scope) {
  return Parser(expression, graph, scope).run();
}

double parse_number(const Located& expression) {
  Graph graph;
  NoNames scope;
  const NodeId root = parse_expression(expression, graph, scope);
  const double value = Evaluator(graph, [](const Node&) { return Column{{NAN}}; })(root)[0];
  if (!std::isfinite(value)) {
    throw InputError(expression.place,
                     fmt::format("'{}' is not a finite number.", printable(expression.text)));
  }
  return value;
}

bool is_function(const std::string& name) {
  const Function* function = find_function(name);
  return function != nullptr && function->op < Op::asin;
}

bool is_reserved(const std::string& name) {
  return name == "t" || name == "pi" || name == "and" || name == "or" || name == "not";
}

} // namespace shoal
