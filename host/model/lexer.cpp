#include "host/model/lexer.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>
#include <utf8proc.h>

#include <algorithm>
#include <charconv>

namespace shoal {
namespace {

struct Spelling {
  std::string_view typed;
  std::string_view meant;
};

// Longer spellings come before their prefixes.
constexpr Spelling symbols[] = {
    {"**", "^"},  {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"&&", "and"},
    {"||", "or"}, {"+", "+"},   {"-", "-"},   {"*", "*"},   {"/", "/"},   {"^", "^"},
    {"(", "("},   {")", ")"},   {",", ","},   {"<", "<"},   {">", ">"},   {"−", "-"},
    {"–", "-"},   {"‐", "-"},   {"‑", "-"},   {"×", "*"},   {"·", "*"},   {"⋅", "*"},
    {"∗", "*"},   {"÷", "/"},   {"∕", "/"},   {"≤", "<="},  {"≥", ">="},  {"≠", "!="},
    {"[", "["},   {"]", "]"},   {"=", "="},   {"..", ".."},
};

constexpr Spelling superscripts[] = {{"⁻", "-"}, {"⁰", "0"}, {"¹", "1"}, {"²", "2"},
                                     {"³", "3"}, {"⁴", "4"}, {"⁵", "5"}, {"⁶", "6"},
                                     {"⁷", "7"}, {"⁸", "8"}, {"⁹", "9"}};

template <std::size_t N>
const Spelling* match(const Spelling (&spellings)[N], std::string_view text) {
  const auto* found =
      std::ranges::find_if(spellings, [&](const Spelling& s) { return text.starts_with(s.typed); });
  return found == std::end(spellings) ? nullptr : found;
}

struct Character {
  utf8proc_int32_t code = 0;
  std::size_t bytes = 1;
  utf8proc_category_t category = UTF8PROC_CATEGORY_CN;

  explicit Character(std::string_view text) {
    const auto length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                         std::ssize(text), &code);
    if (length > 0) {
      bytes = length;
      category = utf8proc_category(code);
    }
  }

  [[nodiscard]] bool is_space() const {
    return (code >= '\t' && code <= '\r') || category == UTF8PROC_CATEGORY_ZS ||
           category == UTF8PROC_CATEGORY_CF;
  }
  [[nodiscard]] bool starts_name() const {
    return code == '_' || (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO);
  }
  [[nodiscard]] bool continues_name() const {
    const bool subscript_digit = code >= 0x2080 && code <= 0x2089;
    return starts_name() || category == UTF8PROC_CATEGORY_ND || category == UTF8PROC_CATEGORY_MN ||
           subscript_digit;
  }
};

std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size()) {
    const Character next(text.substr(length));
    if (!(length == 0 ? next.starts_name() : next.continues_name())) {
      break;
    }
    length += next.bytes;
  }
  return length;
}

bool is_digit(std::string_view text, std::size_t at) {
  return at < text.size() && text[at] >= '0' && text[at] <= '9';
}

class Lexer {
public:
  explicit Lexer(const Located& expression) : expression_(expression) {}

  std::vector<Token> run() {
    while (!rest().empty()) {
      const Character next(rest());
      if (next.is_space()) {
        at_ += next.bytes;
      } else if (is_digit(rest(), 0) || (rest()[0] == '.' && is_digit(rest(), 1))) {
        read_number();
      } else if (next.starts_name()) {
        const std::string_view word = rest().substr(0, name_length(rest()));
        const bool is_operator = word == "and" || word == "or" || word == "not";
        add(is_operator ? Token::symbol : Token::name, word, word.size());
      } else if (const Spelling* symbol = match(symbols, rest())) {
        add(Token::symbol, symbol->meant, symbol->typed.size());
      } else if (match(superscripts, rest()) != nullptr) {
        read_superscript();
      } else {
        refuse(next);
      }
    }
    add(Token::end, "", 0);
    return std::move(tokens_);
  }

private:
  [[nodiscard]] std::string_view rest() const {
    return std::string_view(expression_.text).substr(at_);
  }

  void add(Token::Kind kind, std::string_view text, std::size_t bytes) {
    tokens_.push_back({kind, std::string(text), at_});
    at_ += bytes;
  }

  void add_number(const std::string& text, std::size_t bytes) {
    double value = 0;
    if (std::from_chars(text.data(), text.data() + text.size(), value).ec != std::errc()) {
      throw error_in(expression_, at_,
                     fmt::format("'{}' is not a number that double precision can hold.", text));
    }
    add(Token::number, text, bytes);
    tokens_.back().value = value;
  }

  void read_number() {
    const std::string_view text = rest();
    std::size_t length = 0;
    const auto digits = [&] {
      const std::size_t start = length;
      while (is_digit(text, length)) {
        ++length;
      }
      return std::string(text.substr(start, length - start));
    };
    std::string plain = digits();
    if (text.substr(length).starts_with('.') && !text.substr(length).starts_with("..")) {
      ++length;
      plain += "." + digits();
    }
    if (text.substr(length).starts_with('e') || text.substr(length).starts_with('E')) {
      const Spelling* sign = match(symbols, text.substr(length + 1));
      const bool has_sign = sign != nullptr && (sign->meant == "-" || sign->meant == "+");
      const std::size_t first = length + 1 + (has_sign ? sign->typed.size() : 0);
      if (is_digit(text, first)) {
        length = first;
        plain += fmt::format("e{}{}", has_sign ? sign->meant : "", digits());
      }
    }
    add_number(plain, length);
  }

  void read_superscript() {
    std::string plain;
    std::size_t length = 0;
    while (const Spelling* digit = match(superscripts, rest().substr(length))) {
      plain += digit->meant;
      length += digit->typed.size();
    }
    add(Token::symbol, "^", 0);
    add_number(plain, length);
  }

  [[noreturn]] void refuse(const Character& character) const {
    const std::string typed = printable(rest().substr(0, character.bytes));
    std::string message = fmt::format("'{}' cannot stand in an expression.", typed);
    if (character.code < 0) {
      message = "this is not UTF-8 text.";
    } else if (typed == ":" || typed == "…") {
      message += " A range has two points, as in sum(j=1..3, x[j]).";
    } else if (typed == "{") {
      message += " Group with round parentheses.";
    } else if (typed == "%") {
      message += " Write a remainder as mod(a, b), and 5 % as 0.05.";
    } else if (typed == "√") {
      message += " Write sqrt(x).";
    } else if (typed == "|") {
      message += " Write abs(x), or 'or' between conditions.";
    }
    throw error_in(expression_, at_, message);
  }

  const Located& expression_;
  std::size_t at_ = 0;
  std::vector<Token> tokens_;
};

} // namespace

std::vector<Token> tokenize(const Located& expression) {
  return Lexer(expression).run();
}

bool is_name(std::string_view text) {
  return !text.empty() && name_length(text) == text.size();
}

InputError error_in(const Located& expression, std::size_t offset, const std::string& message) {
  const std::string_view text = expression.text;
  const auto starts_character = [](unsigned char c) { return (c & 0xc0U) != 0x80U; };
  const auto boundary = [&](std::size_t at) {
    while (at < text.size() && !starts_character(text[at])) {
      ++at;
    }
    return std::min(at, text.size());
  };
  constexpr std::size_t context = 50;
  const std::size_t first = offset > context ? boundary(offset - context) : 0;
  const auto column = std::ranges::count_if(text.substr(first, offset - first), starts_character);
  return {expression.place,
          fmt::format("{}\n    {}\n    {}^", message,
                      printable(text.substr(first, boundary(offset + context) - first)),
                      std::string(column, ' '))};
}

} // namespace shoal
