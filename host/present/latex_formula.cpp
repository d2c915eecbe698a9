#include "host/present/latex_formula.hpp"

#include "host/base/text.hpp"
#include "host/io/plot/symbols.hpp"
#include "host/model/lexer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace shoal {
namespace {

std::string latex_word(const std::string& word) {
  if (word == "eps" || word == "omicron") { // LaTeX has no commands of these names.
    return word == "eps" ? "\\varepsilon " : "o";
  }
  if (plot::is_greek(word)) {
    return "\\" + word + " ";
  }
  const auto starts_character = [](char c) { return (c & 0xc0) != 0x80; };
  std::string escaped;
  for (const char c : word) {
    escaped += c == '_' ? "\\_" : std::string(1, c);
  }
  const bool is_plain = std::ranges::count_if(word, starts_character) == 1 ||
                        word.find_first_not_of("0123456789") == std::string::npos;
  return is_plain ? escaped : "\\mathrm{" + escaped + "}";
}

/// As pictures set names: r_max and x0 get a subscript, and the indices of a member follow it.
std::string latex_name(const std::string& name, std::vector<std::string> indices = {}) {
  std::string base = name;
  if (const std::size_t end = name.find_first_of("_0123456789");
      end != std::string::npos && plot::symbol(name) != name) {
    base = name.substr(0, end);
    indices.insert(indices.begin(), latex_word(name.substr(end + (name[end] == '_' ? 1 : 0))));
  }
  return latex_word(base) + (indices.empty() ? "" : "_{" + join(indices, ",") + "}");
}

std::string latex_number(double value) {
  const std::string text = fmt::format("{}", value);
  const std::size_t e = text.find('e');
  return e == std::string::npos
             ? text
             : fmt::format("{}10^{{{}}}",
                           text.starts_with("1e") ? "" : text.substr(0, e) + "\\cdot ",
                           std::stoi(text.substr(e + 1)));
}

/// Precedence climbing, with the levels of the model's parser.
class FormulaSetter {
public:
  enum Level { disjunction, conjunction, negation, comparison, sum, product, sign, power, atom };

  struct Part {
    std::string text;
    Level level = atom;

    /// In parentheses, unless it binds as tightly as this.
    [[nodiscard]] std::string at(int needed) const {
      return level >= needed ? text : "\\left(" + text + "\\right)";
    }
  };

  explicit FormulaSetter(const std::string& text) : tokens_(tokenize({text, {}})) {}

  Part whole() {
    Part part = expression();
    expect("");
    return part;
  }

  [[nodiscard]] const std::vector<std::string>& ranges() const { return ranges_; }

private:
  struct Operator {
    Level level;
    const char* latex;
  };

  [[nodiscard]] const Token& peek(std::size_t ahead = 0) const {
    return tokens_[std::min(at_ + ahead, tokens_.size() - 1)];
  }
  bool take(std::string_view text) {
    const bool is_next = text.empty() ? peek().kind == Token::end : peek().text == text;
    at_ += is_next ? 1 : 0;
    return is_next;
  }
  void expect(std::string_view text) {
    if (!take(text)) {
      throw InputError("this is no expression.");
    }
  }

  Part expression(int least = disjunction) {
    static const std::map<std::string, Operator> operators{
        {"or", {disjunction, " \\text{ or } "}},
        {"and", {conjunction, " \\text{ and } "}},
        {"<", {comparison, " < "}},
        {">", {comparison, " > "}},
        {"<=", {comparison, " \\le "}},
        {">=", {comparison, " \\ge "}},
        {"==", {comparison, " = "}},
        {"!=", {comparison, " \\ne "}},
        {"+", {sum, " + "}},
        {"-", {sum, " - "}},
        {"*", {product, "\\,"}},
        {"/", {product, ""}},
        {"^", {power, ""}}};
    Part left = prefixed();
    for (auto found = operators.find(peek().text);
         found != operators.end() && found->second.level >= least;
         found = operators.find(peek().text)) {
      ++at_;
      const auto [level, latex] = found->second;
      const Part right = expression(level == power ? sign : level + 1);
      if (level == power) {
        left = {left.at(atom) + "^{" + right.text + "}", power};
      } else if (found->first == "/") {
        left = {"\\frac{" + left.text + "}{" + right.text + "}", power};
      } else {
        const std::string second = right.at(right.text.starts_with('-') ? power : level + 1);
        // Side by side, 2 and 3 would read as 23, and 2 and a third as a mixed number.
        const bool needs_dot =
            level == product && (std::isdigit(static_cast<unsigned char>(second[0])) != 0 ||
                                 second.starts_with("\\frac"));
        left = {left.at(level == comparison ? sum : level) + (needs_dot ? " \\cdot " : latex) +
                    second,
                level};
      }
    }
    return left;
  }

  Part prefixed() {
    if (take("not")) {
      return {"\\text{not } " + expression(negation).at(comparison), negation};
    }
    if (take("-")) {
      return {"-" + expression(sign).at(power), sign};
    }
    if (take("+")) {
      return expression(sign);
    }
    if (take("(")) {
      Part inside = expression();
      expect(")");
      return inside;
    }
    if (take("[")) {
      return {"\\left[" + join(texts_of(items("]")), ",\\ ") + "\\right]"};
    }
    const Token token = peek();
    ++at_;
    if (token.kind == Token::number) {
      const std::string text = latex_number(token.value);
      return {text, text.find('^') == std::string::npos ? atom : product};
    }
    if (token.kind != Token::name) {
      throw InputError("this is no expression.");
    }
    if (token.text == "sum" && peek().text == "(" && peek(2).text == "=") {
      return summation();
    }
    return take("(") ? call(token.text, items(")"))
                     : Part{latex_name(token.text, take("[") ? texts_of(items("]"))
                                                             : std::vector<std::string>())};
  }

  /// Up to the closing bracket. An index with a range stands as the index alone.
  std::vector<Part> items(std::string_view closing) {
    std::vector<Part> parts;
    do {
      parts.push_back(expression());
      if (take("=")) {
        const std::string from = expression().text;
        ranges_.push_back(parts.back().text + " = " + from +
                          (take("..") ? ", \\ldots, " + expression().text : ""));
      } else if (take("..")) {
        parts.back().text += " \\ldots " + expression().text;
      }
    } while (take(",") && peek().text != closing);
    expect(closing);
    return parts;
  }

  static std::vector<std::string> texts_of(const std::vector<Part>& parts) {
    std::vector<std::string> texts;
    std::ranges::transform(parts, std::back_inserter(texts), &Part::text);
    return texts;
  }

  Part summation() {
    expect("(");
    std::string signs;
    while (peek(1).text == "=") {
      const std::string index = expression().text;
      expect("=");
      const std::string from = expression().text;
      expect("..");
      signs += fmt::format("\\sum_{{{}={}}}^{{{}}} ", index, from, expression().text);
      expect(",");
    }
    const Part term = expression();
    expect(")");
    return {signs + term.at(product), sum};
  }

  static Part call(const std::string& name, const std::vector<Part>& given) {
    const std::string& first = given[0].text;
    if (given.size() == 1 && (name == "sqrt" || name == "abs")) {
      return {name == "sqrt" ? "\\sqrt{" + first + "}" : "\\left|" + first + "\\right|"};
    }
    if (given.size() == 2 && name == "pow") {
      return {given[0].at(atom) + "^{" + given[1].text + "}", power};
    }
    if (given.size() == 3 && name == "if") {
      return {fmt::format("\\begin{{cases}} {} & \\text{{if }} {} \\\\ {} & \\text{{otherwise}} "
                          "\\end{{cases}}",
                          given[1].text, first, given[2].text),
              sum};
    }
    if (given.size() >= 2 && name == "delay") {
      const std::string then = "t - " + given[1].at(product);
      return {given[0].level == atom ? first + "(" + then + ")"
                                     : "\\left[" + first + "\\right]_{" + then + "}",
              power};
    }
    return {latex_name(name) + "\\!\\left(" + join(texts_of(given)) + "\\right)", power};
  }

  std::vector<Token> tokens_;
  std::size_t at_ = 0;
  std::vector<std::string> ranges_;
};

} // namespace

std::string latex_formula(const std::string& expression) {
  return FormulaSetter(expression).whole().text;
}

std::string latex_factor(const std::string& expression) {
  const FormulaSetter::Part part = FormulaSetter(expression).whole();
  return part.at(part.text.starts_with('-') ? FormulaSetter::power : FormulaSetter::product);
}

std::string latex_term(const std::string& expression) {
  return FormulaSetter(expression).whole().at(FormulaSetter::product);
}

LatexKey latex_key(const std::string& key) {
  FormulaSetter setter(key);
  const std::string name = setter.whole().text;
  return {name, join(setter.ranges(), ",\\ ")};
}

std::string latex_words(const std::string& text) {
  std::string plain = excerpt(text);
  std::ranges::replace_if(
      plain, [](char c) { return std::string_view("\\{}$&#%_^~<>`").find(c) != std::string::npos; },
      ' ');
  return "\\text{" + plain + "}";
}

} // namespace shoal
