// Cuts an expression into tokens. Signs pasted from a paper, such as − × ≤ and ², become their
// ASCII forms here.
#pragma once

#include "host/base/error.hpp"

#include <string_view>
#include <vector>

namespace shoal {

struct Token {
  enum Kind { number, name, symbol, end };
  Kind kind = end;
  std::string text;
  std::size_t offset = 0; ///< In bytes, into the expression.
  double value = 0;
};

/// Ends with one Token::end.
std::vector<Token> tokenize(const Located& expression);

/// Whether the text could stand as a name in an expression.
bool is_name(std::string_view text);

/// An error that shows the expression with a mark under the byte at `offset`.
InputError error_in(const Located& expression, std::size_t offset, const std::string& message);

} // namespace shoal
