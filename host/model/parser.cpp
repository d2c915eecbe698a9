#include "host/model/parser.hpp"

#include "host/base/text.hpp"
#include "host/model/evaluator.hpp"
#include "host/model/functions.hpp"
#include "host/model/indices.hpp"
#include "host/model/lexer.hpp"
#include "host/model/members.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace shoal {
namespace {

constexpr int max_nesting = 200;
constexpr std::size_t max_summed = 4'000'000;
constexpr const char* sum_form =
    "a sum names its index, its range and its term: sum(j=1..3, x[j]).";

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

  int run_index() {
    const Token& first = next();
    return whole_number(run(), first);
  }

private:
  /// An `if` whose branch is being read.
  struct Branch {
    NodeId condition;
    bool is_first;
  };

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
      refuse_array_symbol();
      fail(token, fmt::format("a number or a name should come before '{}'.", token.text));
    }
    ++at_;
    if (token.kind == Token::number) {
      return graph_.constant(token.value);
    }
    if (token.text == "sum" && sees_range_after("(")) {
      return summation(token);
    }
    const Token whole = sees("[") ? member(token) : token;
    return sees("(") ? function_call(whole) : name(whole);
  }

  /// Whether an `if` rules this place out before the run, as if(i > 1, x[i - 1], 0) does for i = 1.
  bool is_ruled_out() {
    return std::ranges::any_of(branches_, [&](const Branch& branch) {
      const std::optional<double> test = fixed_value(graph_, scope_, branch.condition);
      return test && (*test != 0) != branch.is_first;
    });
  }

  int whole_number(NodeId id, const Token& first) {
    const std::optional<double> value = fixed_value(graph_, scope_, id);
    const std::string fault = fault_of_index(value);
    if (!fault.empty() && !is_ruled_out()) {
      fail(first, fault);
    }
    return fault.empty() ? static_cast<int>(std::lround(value.value_or(0))) : 0;
  }

  int index() {
    const Token& first = next();
    return whole_number(sum(), first);
  }

  /// One token for x[i + 1], with the member's own name.
  Token member(Token token) {
    const Token& opening = tokens_[at_++];
    Subscripts subscripts{index()};
    while (accept(",")) {
      subscripts.push_back(index());
    }
    if (next().kind == Token::end) {
      fail(opening, "this '[' is never closed.");
    }
    if (!accept("]")) {
      refuse_after_value("']'");
    }
    if (sees("[")) {
      fail(next(), fmt::format("indices share one pair of brackets, as in {}[i,j].", token.text));
    }
    token.text = member_name(token.text, subscripts);
    token.text += next().text == "_next" ? tokens_[at_++].text : "";
    return token;
  }

  [[nodiscard]] bool sees_range_after(std::string_view symbol) const {
    return sees(symbol) && tokens_[at_ + 1].kind == Token::name && tokens_[at_ + 2].text == "=";
  }

  /// No call of a user's own `sum` has an '=', so that keeps its meaning.
  NodeId summation(const Token& token) {
    const Token& opening = next();
    const NodeId total = add_terms(no_node, token);
    close(opening);
    return total == no_node ? graph_.constant(0) : total;
  }

  /// Adds the terms of the next range from left to right, as if they were typed out.
  NodeId add_terms(NodeId total, const Token& token) {
    const Token& name = tokens_[at_ + 1];
    if (is_reserved(name.text) || scope_.has(name.text) || indices_.contains(name.text)) {
      fail(name, taken_index_message(name.text));
    }
    at_ += 3;
    const int first = index();
    const int last = accept("..") ? index() : (fail(next(), sum_form), 0);
    if (!sees(",") || std::ssize(indices_) > max_nesting) {
      fail(next(), sum_form);
    }
    if (last < first - 1 && !is_ruled_out()) {
      fail(name, backward_range_message(first, last));
    }
    const std::size_t body = at_;
    for (int value = first; value <= last; ++value) {
      at_ = body;
      indices_[name.text] = value;
      total = sees_range_after(",") ? add_terms(total, token) : add_term(total);
      if (scope_.summed += at_ - body; scope_.summed > max_summed) {
        fail(token, fmt::format("written out, the sums exceed the limit of {} symbols.",
                                with_commas(max_summed)));
      }
    }
    indices_.erase(name.text);
    skip_to_close();
    return total;
  }

  NodeId add_term(NodeId total) {
    ++at_;
    const NodeId term = disjunction();
    if (next().kind != Token::end && !sees(")")) {
      refuse_after_value("')'");
    }
    return total == no_node ? term : graph_.apply(Op::add, total, term);
  }

  /// Passes over the term of an empty sum.
  void skip_to_close() {
    for (int depth = 0; next().kind != Token::end && (depth > 0 || !sees(")")); ++at_) {
      depth += static_cast<int>(sees("(")) - static_cast<int>(sees(")"));
      ++scope_.summed;
    }
  }

  void refuse_array_symbol() const {
    if (sees("=") || sees("[") || sees("..")) {
      fail(next(), misplaced_symbol_message(next().text));
    }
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
    refuse_array_symbol();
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
    if (const auto index = indices_.find(token.text); index != indices_.end()) {
      return graph_.constant(index->second);
    }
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
    if (token.text.ends_with(']') && is_ruled_out()) {
      return graph_.constant(0);
    }
    fail(token,
         fault_of_member(token.text, scope_.names())
             .value_or(fmt::format("unknown name '{}'.{}", token.text, hint_for(token.text))));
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

  std::vector<NodeId> call_arguments(bool is_choice) {
    std::vector<NodeId> arguments{disjunction()};
    const std::size_t outer = branches_.size();
    while (accept(",")) {
      if (is_choice) {
        branches_.push_back({arguments[0], arguments.size() == 1});
      }
      arguments.push_back(disjunction());
      branches_.resize(outer);
    }
    return arguments;
  }

  NodeId delayed(const Token& token) {
    const Token& opening = tokens_[at_++];
    std::vector<NodeId> arguments = call_arguments(false);
    close(opening);
    if (arguments.size() != 2 && arguments.size() != 3) {
      fail(token, scope_.has("delay") && arguments.size() == 1
                      ? "an operator is missing. Did you mean 'delay*('?"
                      : "delay takes a value and a lag, as in delay(x, tau). A lag that varies "
                        "also needs its greatest value: delay(x, 1 + sin(t), 2).");
    }
    arguments.resize(3, no_node);
    try {
      return scope_.delay(arguments[0], arguments[1], arguments[2], expression_.place);
    } catch (const InputError& error) {
      fail(token, error.what());
    }
  }

  NodeId function_call(const Token& token) {
    if (token.text == "delay" && scope_.arity(token.text) < 0) {
      return delayed(token);
    }
    const Function* function = scope_.arity(token.text) < 0 ? find_function(token.text) : nullptr;
    const int arity = function != nullptr ? function->arity : scope_.arity(token.text);
    if (arity < 0) {
      if (token.text == "sum" && !scope_.has("sum")) {
        fail(token, sum_form);
      }
      if (const auto own = scope_.find(token.text); own && graph_[*own].varies_along_path() &&
                                                    tokens_[at_ + 1].text == "t" &&
                                                    tokens_[at_ + 2].text == "-") {
        fail(token, fmt::format("for an earlier value, write delay({}, tau).", token.text));
      }
      if (is_reserved(token.text) || indices_.contains(token.text) || scope_.find(token.text)) {
        refuse_after_value("an operator");
      }
      if (!extent_of(token.text, scope_.names()).empty()) {
        fail(token,
             fmt::format("'{0}' is an array, and takes square brackets: {0}[1].", token.text));
      }
      fail(token, fmt::format("unknown function '{}'.{}", token.text,
                              suggest(token.text, names_of(named_functions()))));
    }
    const Token& opening = tokens_[at_++];
    std::vector<NodeId> arguments =
        call_arguments(function != nullptr && function->op == Op::choose);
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
  std::map<std::string, int> indices_; ///< Of the sums that are being written out.
  std::vector<Branch> branches_;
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

int parse_index(const Located& expression, Graph& graph, Scope& scope) {
  return Parser(expression, graph, scope).run_index();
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
