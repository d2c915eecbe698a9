#include "host/io/plot/symbols.hpp"

#include "host/io/plot/ticks.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <map>
#include <memory>

namespace shoal::plot {
namespace {

// Unicode has no lowered form of most letters. These two noncharacters, which it keeps for a
// program's own use, stand around a subscript.
constexpr std::int32_t lowering_code = 0xfdd0;
constexpr std::int32_t raising_code = 0xfdd1;
constexpr std::string_view lowering = "\xef\xb7\x90";
constexpr std::string_view raising = "\xef\xb7\x91";

const std::map<std::string, std::string>& greek_letters() {
  static const std::map<std::string, std::string> letters{
      {"alpha", "α"},   {"beta", "β"},   {"gamma", "γ"},   {"delta", "δ"},  {"epsilon", "ε"},
      {"eps", "ε"},     {"zeta", "ζ"},   {"eta", "η"},     {"theta", "θ"},  {"iota", "ι"},
      {"kappa", "κ"},   {"lambda", "λ"}, {"mu", "μ"},      {"nu", "ν"},     {"xi", "ξ"},
      {"omicron", "ο"}, {"pi", "π"},     {"rho", "ρ"},     {"sigma", "σ"},  {"tau", "τ"},
      {"upsilon", "υ"}, {"phi", "φ"},    {"chi", "χ"},     {"psi", "ψ"},    {"omega", "ω"},
      {"Gamma", "Γ"},   {"Delta", "Δ"},  {"Theta", "Θ"},   {"Lambda", "Λ"}, {"Xi", "Ξ"},
      {"Pi", "Π"},      {"Sigma", "Σ"},  {"Upsilon", "Υ"}, {"Phi", "Φ"},    {"Psi", "Ψ"},
      {"Omega", "Ω"}};
  return letters;
}

bool is_in_word(unsigned char c) {
  return std::isalnum(c) != 0 || c == '_' || c >= 0x80;
}

/// The code of the first character and its length. A byte that is no UTF-8 reads as U+FFFD.
std::pair<std::int32_t, std::size_t> first_character(std::string_view text) {
  std::int32_t code = 0;
  const utf8proc_ssize_t length =
      utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                       static_cast<utf8proc_ssize_t>(text.size()), &code);
  return length > 0 ? std::pair(code, static_cast<std::size_t>(length))
                    : std::pair<std::int32_t, std::size_t>(0xfffd, 1);
}

} // namespace

bool is_greek(const std::string& word) {
  return greek_letters().contains(word);
}

std::string symbol(const std::string& name) {
  const std::size_t end = std::min(name.find_first_of("_0123456789"), name.size());
  std::string base = name.substr(0, end);
  if (const auto greek = greek_letters().find(base); greek != greek_letters().end()) {
    base = greek->second;
  }
  if (base.empty() || first_character(base).second != base.size()) {
    return name; // A word, such as prey_density.
  }
  if (end == name.size()) {
    return base;
  }
  std::string index = name.substr(end + (name[end] == '_' ? 1 : 0));
  if (index.empty()) {
    return name;
  }
  if (index.find_first_not_of("0123456789") == std::string::npos) {
    for (const char digit : index) {
      base += subscript(digit - '0');
    }
    return base;
  }
  if (name[end] != '_') {
    return name; // Such as H2O.
  }
  std::ranges::replace(index, '_', ',');
  const auto greek = greek_letters().find(index);
  return base.append(lowering)
      .append(greek != greek_letters().end() ? greek->second : index)
      .append(raising);
}

std::string with_symbols(const std::string& text, const std::vector<std::string>& names,
                         const std::vector<std::string>& phrases) {
  const auto is_name = [&](const std::string& word) { return std::ranges::count(names, word) > 0; };
  std::string set;
  for (std::string_view rest = text; !rest.empty();) {
    const auto phrase = std::ranges::find_if(phrases, [&](const std::string& own) {
      return !own.empty() && rest.starts_with(own) &&
             (rest.size() == own.size() || !is_in_word(rest[own.size()]));
    });
    const std::string word(rest.begin(), std::ranges::find_if_not(rest, is_in_word));
    std::size_t length = std::max<std::size_t>(word.size(), 1);
    if (phrase != phrases.end()) {
      set += *phrase;
      length = phrase->size();
    } else if (word.starts_with('d') && rest.substr(length).starts_with("/dt") &&
               is_name(word.substr(1))) {
      set += "d" + symbol(word.substr(1));
    } else if (!word.empty()) {
      set += is_name(word) ? symbol(word) : word;
    } else if (rest.starts_with("<=") || rest.starts_with(">=")) {
      set += rest[0] == '<' ? "≤" : "≥";
      length = 2;
    } else {
      set += rest[0] == '*' ? "·" : rest.substr(0, 1);
    }
    rest.remove_prefix(length);
  }
  return set;
}

std::string verbatim(std::string text) {
  for (const std::string_view mark : {lowering, raising}) {
    for (std::size_t at = text.find(mark); at != std::string::npos; at = text.find(mark)) {
      text.replace(at, mark.size(), "�");
    }
  }
  return text;
}

std::string plain_text(const std::string& text) {
  std::string plain;
  for (const TextRun& run : runs_of(text)) {
    plain += (run.is_subscript ? "_" : "") + run.text;
  }
  return plain;
}

std::vector<TextRun> runs_of(const std::string& text) {
  std::vector<TextRun> runs(1);
  for (std::string_view rest = text; !rest.empty();) {
    const auto [code, length] = first_character(rest);
    if (code == lowering_code || code == raising_code) {
      runs.push_back({"", code == lowering_code});
    } else if (code < 0x20 || code == 0x7f) {
      runs.back().text += ' ';
    } else if (code == 0xfffd || (code & 0xfffe) == 0xfffe || (code >= 0xfdd0 && code <= 0xfdef)) {
      runs.back().text += "�";
    } else {
      runs.back().text += rest.substr(0, length);
    }
    rest.remove_prefix(length);
  }
  std::erase_if(runs, [](const TextRun& run) { return run.text.empty(); });
  for (TextRun& run : runs) { // Cairo does not place a separate accent, which macOS types.
    const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> composed(
        utf8proc_NFC(reinterpret_cast<const utf8proc_uint8_t*>(run.text.c_str())), std::free);
    run.text = composed ? reinterpret_cast<const char*>(composed.get()) : run.text;
  }
  return runs;
}

} // namespace shoal::plot
