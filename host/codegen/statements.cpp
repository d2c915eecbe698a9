#include "host/codegen/statements.hpp"

#include "host/codegen/loops.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {

Operand Body::add(Statement statement) {
  statements.push_back(std::move(statement));
  return {.index = static_cast<int>(statements.size()) - 1};
}

std::string text_around(const Operand& argument, const std::string& name) {
  return argument.before + name + argument.after;
}

std::string text_of(const Operand& argument) {
  return text_around(argument, argument.number           ? fmt::format("{:a}", *argument.number)
                               : argument.is_statement() ? fmt::format("v{}", argument.index)
                               : argument.index >= 0
                                   ? fmt::format("{}[{}]", argument.array, argument.index)
                                   : "");
}

std::string filled_in(const std::string& form, const std::vector<std::string>& arguments) {
  std::string text;
  std::size_t at = 0;
  for (const std::string& argument : arguments) {
    const std::size_t gap = form.find("{}", at);
    text.append(form, at, gap - at).append(argument);
    at = gap + 2;
  }
  return text.append(form, at);
}

std::string Body::text() const {
  // Up to here a compiler keeps values in registers, and takes well under a second.
  constexpr int most_written_out = 800;
  int cost = 0;
  for (const Statement& statement : statements) {
    cost += statement.cost;
  }
  if (cost > most_written_out && statements.size() > 200) {
    return in_loops(*this);
  }
  std::string text;
  for (std::size_t k = 0; const Statement& statement : statements) {
    std::vector<std::string> arguments(statement.arguments.size());
    std::ranges::transform(statement.arguments, arguments.begin(),
                           [](const Operand& argument) { return text_of(argument); });
    text += fmt::format("    const {} v{} = {};\n", statement.type, k++,
                        filled_in(statement.form, arguments));
  }
  for (const auto& [target, value] : assignments) {
    text += fmt::format("    {} = {};\n", target, text_of(value));
  }
  return text;
}

} // namespace shoal
