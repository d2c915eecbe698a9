// Expressions and names in LaTeX. Only names, numbers and operators get through the lexer, so no
// text of the user's can become a command.
#pragma once

#include "host/base/error.hpp"

namespace shoal {

/// An expression, or a list of them in brackets. Throws InputError for any other text.
std::string latex_formula(const std::string& expression);
/// The same in parentheses, if it could not be a factor without them.
std::string latex_factor(const std::string& expression);

/// The same if it could not be a term of a sum. It may begin with a minus sign.
std::string latex_term(const std::string& expression);

struct LatexKey {
  std::string name;
  std::string ranges; ///< Of the indices, or empty.
};

/// A name or a member of an array, such as "x[i=1..3]".
LatexKey latex_key(const std::string& key);

/// Any text, as words.
std::string latex_words(const std::string& text);

} // namespace shoal
