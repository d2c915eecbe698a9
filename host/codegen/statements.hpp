// The body of a generated function, before it is text.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace shoal {

/// One of: an element of an array, an earlier statement's value, a finite number, or plain text.
struct Operand {
  std::string array{};
  int index = -1; ///< In the array or, without one, among the statements.
  std::optional<double> number{};
  std::string before{}; ///< The text around it, such as a conversion.
  std::string after{};

  [[nodiscard]] bool is_statement() const { return array.empty() && index >= 0; }
};

struct Statement {
  std::string type;
  std::string form; ///< With {} for each argument.
  std::vector<Operand> arguments;
  bool commutes = false; ///< Whether the first two may change places, with the same bits.
  int cost = 1;          ///< A rough count of instructions.
};

struct Outcome {
  std::string target;
  Operand value;
};

/// Each statement uses only earlier ones, and no target is written before all have been computed.
struct Body {
  std::vector<Statement> statements;
  std::vector<Outcome> assignments;

  /// Returns the argument that stands for its value.
  Operand add(Statement statement);
  /// A short body is written statement by statement, and a long one in loops. A CPU gains if
  /// independent statements are interleaved, where a GPU would only need more registers.
  [[nodiscard]] std::string text(bool interleaves) const;
};

/// `name` stands for the argument, within its `before` and `after`.
std::string text_around(const Operand& argument, const std::string& name);
/// With `v` and its number for a statement.
std::string text_of(const Operand& argument);
std::string filled_in(const std::string& form, const std::vector<std::string>& arguments);

} // namespace shoal
