// Names as a book sets them, and text as runs of one size.
#pragma once

#include <string>
#include <vector>

namespace shoal::plot {

/// Whether it names a Greek letter, as "lambda" does.
bool is_greek(const std::string& word);

/// "λ" for lambda, "x₀" for x0, and r with a lowered "max" for r_max. Other names stay as they are.
std::string symbol(const std::string& name);

/// The text with each of these names as its symbol, wherever it stands as a word or in a rate
/// such as dN/dt, and with ≤, ≥ and ·. The `phrases` are the user's, and stay as they are.
std::string with_symbols(const std::string& text, const std::vector<std::string>& names,
                         const std::vector<std::string>& phrases = {});

/// Text that is drawn exactly as it is typed.
std::string verbatim(std::string text);

/// For a message: with an underscore before each subscript.
std::string plain_text(const std::string& text);

struct TextRun {
  std::string text; ///< Valid UTF-8, with only characters that XML allows.
  bool is_subscript = false;
};

std::vector<TextRun> runs_of(const std::string& text);

} // namespace shoal::plot
